"""The deadline-aware auction and its constraints. `trade` must keep them all."""

from dataclasses import replace

import pytest

from gavel.mission import Mission, Pose, Robot, Task
from gavel.planning.auctions import deadline_aware
from gavel.planning.generate import combined_mission
from gavel.travel.site import Site
from tests.support.floors import two_rooms, write_map
from tests.support.missions import on_a_line, task_at
from tests.support.plans import checked_plan, left_out, orders


@pytest.fixture(params=["auction", "trade"])
def planned(request):
    return lambda mission, site=None: checked_plan(mission, request.param, site, iterations=100)


def delivery(name, source, target, *, due=float("inf"), **fields):
    pick = task_at(f"pick_{name}", source, **fields)
    links = {"after": (pick.id,), "same_robot_as": pick.id}
    return pick, task_at(f"drop_{name}", target, latest_finish=due, **links)


def test_a_successor_s_deadline_hurries_its_predecessor_where_pia_strands_it(planned):
    mission = on_a_line(
        [0],
        task_at("errand", 0, 5),
        task_at("prepare", 0, 10),
        task_at("urgent", 0, 1, after=("prepare",), latest_finish=11),
    )
    assert left_out(checked_plan(mission, "pia")) == {"urgent"}
    assert orders(planned(mission)) == {"r1": ["prepare", "urgent", "errand"]}


def test_a_chain_over_two_robots_moves_aside_for_a_task_that_comes_late(planned):
    mission = on_a_line(
        [0, 0],
        task_at("head", 0, 10, robot="r1"),
        task_at("tail", 0, 10, robot="r2", after=("head",)),
        task_at("now", 0, 1, robot="r1", latest_finish=1),
    )
    assert planned(mission).schedules["r2"] == (("tail", 11, 21),)


def test_an_impossible_successor_does_not_drag_its_predecessor_out(planned):
    mission = on_a_line([0], task_at("a", 5), task_at("b", 0, after=("a",), latest_finish=6))
    assert left_out(planned(mission)) == {"b"}


def test_one_urgent_task_beats_any_number_of_lesser_ones(planned):
    lesser = (task_at(f"t{n}", n, latest_finish=9) for n in range(1, 8))
    mission = on_a_line([0], *lesser, task_at("urgent", -9, latest_finish=9, priority=1))
    assert orders(planned(mission)) == {"r1": ["urgent"]}


def test_an_ancestor_inherits_priority(planned):
    mission = on_a_line(
        [0],
        task_at("middling", 1, latest_finish=9, priority=1),
        task_at("ancestor", -9, latest_finish=9),
        task_at("urgent", -9, after=("ancestor",), priority=2),
    )
    assert left_out(planned(mission)) == {"middling"}


def test_an_ancestor_loses_that_priority_when_its_heir_cannot_be_done(planned):
    mission = on_a_line(
        [0],
        task_at("middling", 1, latest_finish=9, priority=1),
        task_at("ancestor", -9, latest_finish=9),
        task_at("urgent", 5, after=("ancestor",), latest_finish=15, priority=2),
    )
    assert orders(planned(mission)) == {"r1": ["middling"]}


def test_the_ancestor_of_a_lost_cause_does_not_shut_out_another_of_equal_priority(planned):
    mission = on_a_line(
        [0],
        task_at("decoy", 1, latest_finish=9),
        task_at("lost", -8, after=("decoy",), latest_finish=9, priority=1),
        task_at("ancestor", -9, latest_finish=9),
        task_at("urgent", -9, after=("ancestor",), priority=1),
    )
    assert orders(planned(mission)) == {"r1": ["ancestor", "urgent"]}


def test_speed_and_overhead_decide_who_is_in_time(planned):
    robots = [{"at": 0, "speed": 0.5}, {"at": 0, "speed": 5, "overhead": 20}, {"at": -2}]
    result = planned(on_a_line(robots, task_at("a", 10, latest_finish=15)))
    assert result.schedules["r3"] == (("a", 12, 12),)


def test_capabilities_and_pins_outweigh_distance(planned):
    robots = [0, {"at": 50, "capabilities": ("arm",)}, 90]
    mission = on_a_line(robots, task_at("lift", 0, requires=("arm",)), task_at("b", 0, robot="r3"))
    assert orders(planned(mission)) == {"r1": [], "r2": ["lift"], "r3": ["b"]}


def test_only_the_slim_robot_gets_work_behind_a_narrow_door(planned, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    robots = (Robot("wide", Pose(2, 1.2), radius=0.4), Robot("slim", Pose(0.6, 3), radius=0.1))
    floor = write_map(tmp_path, two_rooms(door_cells=10))
    mission = Mission(robots, (Task("beyond", Pose(4, 1.2)),), map=floor)
    assert orders(planned(mission, Site.of(mission))) == {"wide": [], "slim": ["beyond"]}


def test_a_pickup_is_not_planned_without_its_delivery(planned):
    mission = on_a_line([0], *delivery("a", 10, 0, due=15), task_at("errand", 1))
    assert orders(planned(mission)) == {"r1": ["errand"]}


def test_a_pickup_goes_to_the_robot_that_can_also_deliver(planned):
    pick, drop = delivery("a", 0, 5)
    robots = [0, {"at": 50, "capabilities": ("lift",)}]
    result = planned(on_a_line(robots, pick, replace(drop, requires=("lift",))))
    assert orders(result) == {"r1": [], "r2": ["pick_a", "drop_a"]}


@pytest.mark.parametrize(("capacity", "makespan"), [(1, 30), (2, 10)])
def test_capacity_decides_whether_two_loads_share_a_trip(planned, capacity, makespan):
    robot = {"at": 0, "capacity": capacity}
    assert planned(on_a_line([robot], *delivery("a", 0, 10), *delivery("b", 0, 10))).makespan == (
        makespan
    )


@pytest.mark.parametrize(("second", "makespan"), [(2, 10), (3, 30)])
def test_the_sizes_of_two_loads_decide_whether_they_share_a_trip(planned, second, makespan):
    loads = *delivery("a", 0, 10, load=3), *delivery("b", 0, 10, load=second)
    assert planned(on_a_line([{"at": 0, "capacity": 5}], *loads)).makespan == makespan


def test_a_large_load_goes_to_the_robot_with_room_for_it(planned):
    mission = on_a_line([0, {"at": 90, "capacity": 4}], *delivery("a", 0, 10, load=4))
    assert orders(planned(mission)) == {"r1": [], "r2": ["pick_a", "drop_a"]}


def test_a_load_rides_along_past_a_task_that_cannot_wait(planned):
    fixed = task_at("fixed", 5, earliest_start=5, latest_finish=5, priority=1)
    mission = on_a_line([0], *delivery("a", 0, 10, due=10), fixed)
    assert orders(planned(mission)) == {"r1": ["pick_a", "fixed", "drop_a"]}


def test_a_load_is_handed_from_step_to_step_within_a_capacity_of_one(planned):
    pick, drop = delivery("a", 1, 2)
    onward = task_at("onward", 3, after=(drop.id,), same_robot_as=drop.id)
    assert planned(on_a_line([0], onward, drop, pick)).makespan == 3


def test_another_robot_s_task_may_stand_between_pickup_and_delivery(planned):
    pick, drop = delivery("a", 0, 1, robot="r1")
    door = task_at("door", 1, 5, robot="r2", after=(pick.id,))
    result = planned(on_a_line([0, 1], pick, door, replace(drop, after=(pick.id, "door"))))
    assert result.schedules["r1"] == (("pick_a", 0, 0), ("drop_a", 5, 5))


@pytest.mark.parametrize("method", ["auction", "trade", "pia", "sia", "greedy", "optimal"])
def test_instant_tasks_at_one_place_do_not_wait_for_each_other_in_a_circle(method):
    if method == "optimal":
        pytest.importorskip("ortools")
    mission = on_a_line(
        [0, 0],
        task_at("a", 0, robot="r1"),
        task_at("b", 0, robot="r2", after=("a",)),
        task_at("c", 0, robot="r1", after=("b",)),
    )
    assert orders(checked_plan(mission, method, iterations=100)) == {"r1": ["a", "c"], "r2": ["b"]}


@pytest.mark.parametrize("effort", [0, 300])
def test_plans_stay_valid_with_small_lots_and_when_effort_runs_out(monkeypatch, effort):
    monkeypatch.setattr(deadline_aware, "_LARGEST_BATCH", 3)
    monkeypatch.setattr(deadline_aware, "_EFFORT", effort)
    for seed in range(5):
        mission = combined_mission(60, 2, seed=seed)
        tasks = tuple(replace(task, priority=n % 3) for n, task in enumerate(mission.tasks))
        assert 0 < len(checked_plan(replace(mission, tasks=tasks), "auction").unallocated) < 60
