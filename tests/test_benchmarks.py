"""The benchmarks draw the missions that docs/benchmarks.md describes, and their peers are right."""

import json
from collections import Counter

import pytest

from benchmarks import _floors, _home_care, day, kiva
from benchmarks._nearest_free import nearest_free
from gavel import Battery, Mission, Pose, Robot, Task, bundled, load
from gavel.mission import validate
from gavel.travel.route_graph import read_graph
from gavel.travel.site import Site
from tests.support.days import errands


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


def test_gavel_sets_out_ahead_of_a_window_and_the_dispatcher_does_not():
    mission = Mission((Robot("r", Pose(0, 0), 1.0),), (Task("t", Pose(20, 0), 5, 100),))
    baseline, ours = day.compare("one task", mission)
    assert (baseline[2:4], ours[2:4]) == (("1 of 1", "25.0"), ("1 of 1", "5.0"))


def test_the_dispatcher_refuses_what_it_would_get_wrong(tmp_path):
    with pytest.raises(ValueError, match="only single tasks and deliveries"):
        day.compare("errands", load(errands(tmp_path)))


def test_a_live_shift_has_the_same_orders_and_hears_of_each_when_it_is_ready():
    known, live = day.shift(30), day.shift(30, is_live=True)
    assert [task.at for task in known.tasks] == [task.at for task in live.tasks]
    assert {task.submit_at for task in known.tasks} == {0}
    ready = [task.earliest_start for task in known.tasks if not task.pickup]
    assert [task.submit_at for task in live.tasks] == sorted(ready * 2)


def test_the_kiva_warehouse_has_ma_et_al_s_cells_and_no_order_at_a_robots_start(tmp_path):
    mission = kiva.warehouse(tmp_path, robots=50, rate=2)
    graph, stops = read_graph(mission.graph), {task.at for task in mission.tasks}
    assert len(graph.nodes) == 35 * 21 - 100
    assert {tuple(stop[:2]) for stop in stops} <= set(map(tuple, graph.nodes))
    assert not stops & {robot.at for robot in mission.robots}
    pickups = Counter(task.submit_at for task in mission.tasks if not task.pickup)
    assert pickups == dict.fromkeys(range(250), 2)


def test_homes_and_stations_on_a_map_leave_room_for_each_other():
    mission = _floors.mission_on(bundled.folder("maps") / "hall.yaml", 3, 4, 10)
    validate(mission)
    spots = {each.at for each in (*mission.robots, *mission.tasks)}
    assert (len(mission.robots), len(mission.tasks), len(spots)) == (3, 20, 7)
    assert min(a.distance_to(b) for a in spots for b in spots - {a}) > 1.3


def test_home_care_is_read_with_windows_that_its_best_known_solution_keeps(tmp_path):
    needs = [{"service": name, "duration": 10} for name in ("wash", "lift")]
    patient = {"location": [3, 4], "time_window": [0, 60], "required_caregivers": needs}
    instance = {
        "central_offices": [{"location": [0, 0]}],
        "caregivers": [{"id": "c1", "abilities": ["wash"]}, {"id": "c2", "abilities": ["lift"]}],
        "patients": [
            {**patient, "id": "a", "synchronization": {"type": "simultaneous"}},
            {**patient, "id": "b", "synchronization": {"type": "sequential", "distance": [5, 9]}},
        ],
    }
    routes = [
        {"locations": [{"patient": "a", "arrival_time": 5}, {"patient": "b", "arrival_time": at}]}
        for at in (58, 64.5)
    ]
    files = tmp_path / "instance.json", tmp_path / "solution.json"
    for file, content in zip(files, (instance, {"routes": routes}), strict=True):
        file.write_text(json.dumps(content))
    mission, distance = _home_care.read(*files)
    _, together, _, later = mission.tasks
    assert distance == 10
    assert {task.latest_start for task in mission.tasks} == {60 + 5 + 1}
    assert (together.together_with, together.requires) == ("a_wash", ("lift",))
    assert (later.starts_with, later.min_gap, later.max_gap) == ("b_wash", 5, 9)
