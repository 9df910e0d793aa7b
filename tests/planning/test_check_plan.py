"""The checker is only worth something if it catches what it claims to."""

from dataclasses import replace

import pytest

from tests.support.check_plan import check_plan
from tests.support.missions import on_a_line, task_at


def document(r1, r2=(), *, distance=0, unallocated=()):
    schedules = {
        robot: [{"task": task, "start": start, "finish": finish} for task, start, finish in visits]
        for robot, visits in (("r1", r1), ("r2", r2))
    }
    return {
        "version": 1,
        "makespan": max(finish for *_, finish in (*r1, *r2)),
        "distance": distance,
        "schedules": schedules,
        "unallocated": [{"task": task, "reason": reason} for task, reason in unallocated],
    }


A, B = task_at("a", 0, 1), task_at("b", 0, 1)
IN_TURN, SIDE_BY_SIDE = [("a", 0, 1), ("b", 1, 2)], ([("a", 0, 1)], [("b", 0, 1)])


def test_a_sound_plan_passes():
    assert check_plan(on_a_line([0, 0], A, replace(B, after=("a",))), document(IN_TURN)) is None


@pytest.mark.parametrize(
    ("b", "plan", "complaint"),
    [
        ({}, document(IN_TURN[:1]), "appears once"),
        ({}, document(IN_TURN, [("b", 0, 1)]), "appears once"),
        ({}, document(IN_TURN, distance=1), "distance"),
        ({}, document(IN_TURN) | {"makespan": 1}, "makespan"),
        ({}, document([("a", 0, 1), ("b", 0.5, 1.5)]), "before r1 arrives"),
        ({"at": task_at("x", 3).at}, document(IN_TURN, distance=3), "before r1 arrives"),
        ({"duration": 2}, document(IN_TURN), "wrong duration"),
        ({"earliest_start": 1.5}, document(IN_TURN), "before its window"),
        ({"latest_finish": 1.5}, document(IN_TURN), "after its window"),
        ({"robot": "r2"}, document(IN_TURN), "pinned"),
        ({"requires": ("arm",)}, document(IN_TURN), "cannot do"),
        ({"after": ("a",)}, document(*SIDE_BY_SIDE), "before a ends"),
        ({"after": ("a",)}, document([("b", 0, 1)], unallocated=[("a", "1 s")]), "without a"),
        ({"same_robot_as": "a"}, document(*SIDE_BY_SIDE), "parted"),
        ({"same_robot_as": "a"}, document(IN_TURN[:1], unallocated=[("b", "1 s")]), "parted"),
        ({"same_robot_as": "a", "after": ("a",)}, document(IN_TURN), "over capacity"),
        ({}, document(IN_TURN[:1], unallocated=[("b", "no room")]), "reason with numbers"),
    ],
)
def test_a_broken_plan_is_caught(b, plan, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_plan(on_a_line([{"at": 0, "capacity": 0}, 0], A, replace(B, **b)), plan)


def test_a_deadlock_that_the_times_hide_is_caught():
    mission = on_a_line([0, 0], task_at("a", 0), task_at("b", 0, after=("a",)))
    with pytest.raises(AssertionError, match="deadlock"):
        check_plan(mission, document([("b", 0, 0), ("a", 0, 0)]))
