import math

import pytest

from gavel.mission import validate
from gavel.planning.generate import (
    combined_mission,
    delivery_mission,
    precedence_mission,
    windows_mission,
    with_precedence,
)


def edges(mission):
    return [(name, task.id) for task in mission.tasks for name in task.after]


@pytest.mark.parametrize(
    "make", [windows_mission, precedence_mission, combined_mission, delivery_mission]
)
def test_missions_are_valid_at_any_size_and_follow_their_seed(make):
    for tasks in (0, 1, 2, 3, 31):
        mission = make(tasks, 2, seed=5)
        validate(mission)
        assert (len(mission.tasks), len(mission.robots)) == (tasks, 2)
        assert make(tasks, 2, seed=5) == mission != make(tasks, 2, seed=6)


def test_windows_are_those_of_section_4_5_1():
    for task in windows_mission(200, 1).tasks:
        assert task.duration == 15
        assert 0 <= task.earliest_start <= 100
        assert 1 <= round(task.latest_start - task.earliest_start, 6) <= 15
        assert 0 <= min(task.at[:2]) <= max(task.at[:2]) <= 60


def test_combined_missions_are_those_of_section_6_5_3():
    mission = combined_mission(200, 1)
    assert 0 < len(edges(mission)) <= 600
    for task in mission.tasks:
        assert 20 <= task.duration <= 40
        assert 25 <= task.earliest_start <= 400
        assert 100 <= round(task.latest_finish - task.earliest_start, 6) <= 1200


@pytest.mark.parametrize(("dense", "count"), [(False, 50), (True, 200)])
def test_precedence_replaces_windows_and_follows_their_order(dense, count):
    base = windows_mission(100, 1)
    closes = {task.id: task.latest_finish for task in base.tasks}
    mission = with_precedence(base, dense=dense)
    assert len(edges(mission)) == count
    assert all(closes[first] <= closes[second] for first, second in edges(mission))
    assert {(task.earliest_start, task.latest_finish) for task in mission.tasks} == {(0, math.inf)}


def test_most_edges_between_clusters_are_declined():
    mission = with_precedence(windows_mission(500, 1), dense=True, clusters=[0, 1] * 250)
    between = sum(int(first[1:]) % 2 != int(second[1:]) % 2 for first, second in edges(mission))
    assert between / 1000 == pytest.approx(0.2 / 1.2, abs=0.04)


def test_every_pickup_has_its_delivery():
    mission = delivery_mission(4, 1, capacity=3)
    assert [task.pickup for task in mission.tasks] == [None, "pick1", None, "pick2"]
    assert mission.robots[0].capacity == 3
