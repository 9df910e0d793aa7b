"""`gavel.simulate(plan=...)`."""

import pytest

import gavel
from gavel import Mission, Pose, Robot, Task

MISSION = Mission(
    [Robot("a", Pose(0, 0), speed=1.0), Robot("b", Pose(50, 0), speed=1.0, capabilities=["arm"])],
    [
        Task("near_a", Pose(1, 0), latest_finish=60),
        Task("near_b", Pose(49, 0), requires=["arm"]),
        Task("far", Pose(-100, 0), after=["near_b"]),
    ],
)


@pytest.mark.parametrize("method", ["trade", "auction", "pia", "greedy"])
def test_without_faults_the_run_is_the_plan(method):
    mission = gavel.generate(tasks=25, robots=3, seed=2)
    plan = gavel.plan(mission, method=method, iterations=500, alpha=0.2, seed=5)
    run = gavel.simulate(mission, plan=plan)
    assert run.succeeded == 25 - len(plan.unallocated)
    for robot, visits in plan.schedules.items():
        for task, start, _ in visits:
            assert (run.tasks[task].robot, run.tasks[task].start) == (robot, pytest.approx(start))


def test_a_plan_by_hand_is_kept_however_poor():
    poor = {"b": ["near_b", "near_a", "far"]}
    kept = gavel.simulate(MISSION, plan=poor)
    assert ({task.robot for task in kept.tasks.values()}, kept.makespan) == ({"b"}, 150)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"c": ["far"]}, '"c", which is no robot'),
        ({"a": ["fra"]}, 'Did you mean "far"'),
        ({"a": ["near_a"], "b": ["near_a"]}, "twice"),
        ({"a": ["near_b"]}, "cannot do it"),
        ({"a": ["far"]}, 'but not "near_b"'),
        ({"b": ["near_b", "far", "near_a"]}, "cannot follow the plan"),
        ({"b": ["far", "near_b"]}, "cannot follow the plan"),
        ({"a": "near_a"}, "lists of tasks"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(plan, words):
    with pytest.raises(gavel.InputError, match=words):
        gavel.simulate(MISSION, plan=plan)
