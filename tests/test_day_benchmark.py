import pytest

from benchmarks._nearest_free import nearest_free
from benchmarks.day import compare
from gavel import Battery, Mission, Pose, Robot, Task
from gavel.travel.site import Site
from tests.support.days import errands
from tests.support.fleets import robot, task, write


def test_the_oldest_order_goes_to_the_nearest_robot_that_is_free():
    battery = Battery(lasts=100, charges_in=10)
    robots = Robot("a", Pose(0, 0), 1.0, battery=battery), Robot("b", Pose(30, 0), 1.0)
    tasks = (
        Task("third", Pose(21, 0), submit_at=2),  # Waits for a, which is free at 20 s.
        Task("pick", Pose(10, 0)),
        Task("drop", Pose(20, 0), after=("pick",), same_robot_as="pick"),
        Task("second", Pose(0, 0), earliest_start=1),  # Only b is free, 30 m away.
    )
    done, waits, lowest = nearest_free(Mission(robots, tasks), Site())
    assert (done, waits.mean, waits.worst) == (4, pytest.approx((20 + 30 + 19) / 3), 30)
    assert lowest == pytest.approx(1 - 31 / 100)


def test_gavel_sets_out_ahead_of_a_window_and_the_dispatcher_does_not(tmp_path):
    tasks = [task("t", 20, earliest_start=100)]
    baseline, ours = compare(write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks))
    assert (baseline[2:4], ours[2:4]) == (("1 of 1", "25.0"), ("1 of 1", "5.0"))


def test_the_dispatcher_refuses_what_it_would_get_wrong(tmp_path):
    with pytest.raises(ValueError, match="only single tasks and deliveries"):
        compare(errands(tmp_path))
