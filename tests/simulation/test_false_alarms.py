"""A run that keeps to its plan reports no delay, and a robot that is stuck stays so."""

import pytest

from gavel.protocol.records import RobotMode
from gavel.protocol.requests import SetRobotMode
from gavel.simulation.body import Imperfections
from tests.support.runs import Run, fault, robot, task


def deliveries(count):
    """All between the same two places, so that the robots keep each other's places clear."""
    for n in range(count):
        yield task(f"pick{n}", 5)
        yield task(f"drop{n}", 60, after=(f"pick{n}",), same_robot_as=f"pick{n}")


def test_robots_that_share_their_stations_are_not_behind():
    run = Run([robot("a", 0), robot("b", 1), robot("c", 2)], list(deliveries(6))).finish()
    assert run.result.succeeded == 12
    assert run.told("delay_accepted") == []


def test_paths_a_little_longer_than_the_maps_are_no_delay():
    tasks = [task("near", 20), task("far", 200)]
    run = Run([robot("r", 0)], tasks, flaws=Imperfections(detour=1.13)).finish()
    assert run.tasks["far"].start == pytest.approx(1.13 * 200 + 10, abs=0.1)
    assert run.told("delay_accepted") == []


def test_a_slow_start_is_not_taken_for_the_pace_of_a_long_trip():
    faults = [fault("slow", 0, 10, robot="a", factor=0.25)]
    robots, tasks = [robot("a", 0), robot("b", -30)], [task("far", 100, latest_finish=170)]
    run = Run(robots, tasks, faults).finish()
    assert (run.tasks["far"].robot, run.tasks["far"].start) == ("a", pytest.approx(107.5))
    assert run.told("delay_accepted") == []


def test_a_robot_that_is_early_for_a_window_is_not_behind():
    tasks = [task("later", 20, earliest_start=200)]
    run = Run([robot("r", 0)], tasks, [fault("block", 5, 30, robot="r")]).finish()
    assert run.tasks["later"].start == 200
    assert run.told("delay_accepted") == []


@pytest.mark.parametrize("metres", [0.3, 0.6])
def test_a_boxed_in_robot_whose_estimate_drifts_wins_no_work_back(metres):
    robots = [robot("boxed", 0, speed=0.26), robot("free", 12, speed=0.26)]
    tasks = [task(f"t{n}", 2 + n, 3 * (n % 2), duration=60) for n in range(8)]
    faults = [fault("block", 1, robot="boxed")]
    run = Run(robots, tasks, faults, flaws=Imperfections(drift=metres)).finish()
    assert {each.robot for each in run.tasks.values()} == {"free"}
    assert len(run.told("robot_stalled")) == 1
    assert run.told("robot_changed") == []
    assert all(event.robot == "free" for event in run.told("handed_over"))


def test_a_stalled_robot_that_is_paused_is_not_moving_again():
    requests = [(30, SetRobotMode(1, "stuck", RobotMode.PAUSED))]
    robots, faults = [robot("stuck", 0), robot("free", 90)], [fault("block", 1, robot="stuck")]
    run = Run(robots, [task("t", 20)], faults, requests=requests).finish()
    assert [event.text for event in run.told("robot_changed")] == ["stuck is paused."]
