"""What operators ask of a standing fleet."""

import math

import pytest

from gavel.mission import Action
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import Cancel, SetRobotMode, Settle, Submit, Verdict
from tests.support.runs import Run, fault, robot, task


def operate(tasks, requests, faults=(), robots=None, **settings):
    robots = robots or [robot("a", 0), robot("b", 50)]
    return Run(robots, tasks, faults, requests=requests, standing=True, **settings)


def test_a_submitted_window_counts_from_now_and_may_follow_an_earlier_task():
    later = task("later", 2, earliest_start=30, latest_finish=45, after=("first",))
    run = operate([task("first", 1)], [(1000, Submit(1, (later,)))]).finish()
    assert run.tasks["later"].start == pytest.approx(1030)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([task("first", 9)], "different task"),
        ([task("x", 1, after=("frist",))], 'Did you mean "first"'),
        ([task("x", math.nan)], "number"),
        ([task("x", 1, latest_finish=3)], "window"),
        ([task("x", 1, after=("y",)), task("y", 1, after=("x",))], "cycle"),
        ([task("x", 1), task("y", 1, same_robot_as="x", after=("x", "nothing"))], '"y"'),
        ([task("x", 1, same_robot_as="first", after=("first",))], "has begun"),
    ],
)
def test_a_bad_task_is_refused_alone_with_its_cause(bad, cause):
    run = operate([task("first", 1)], [(5, Submit(1, (*bad, task("good", 3))))]).finish()
    *refused, good = run.answers(1)
    assert cause in refused[0].text
    assert not any(answer.accepted for answer in refused)
    assert good.accepted
    assert run.tasks["good"].status == "succeeded"


@pytest.mark.parametrize("action", [None, Action("work")])
@pytest.mark.parametrize(("time", "starts"), [(5, 0), (25, 0), (45, 1)])
def test_a_task_is_cancelled_on_the_way_while_waiting_and_while_running(time, starts, action):
    tasks = [task("t", 20, earliest_start=40, action=action), task("child", 21, after=("t",))]
    run = operate(tasks, [(time, Cancel(1, "t")), (time + 1, Cancel(2, "t"))]).finish()
    assert run.tasks["t"].status == "cancelled"
    assert "t was cancelled" in run.tasks["child"].reason
    assert len(run.witness.starts) == starts
    assert run.answers(2)[0].accepted


def test_a_task_with_no_robot_can_be_cancelled_and_one_that_is_done_cannot():
    tasks = [task("done", 1), task("unwanted", 1, requires=("wings",))]
    requests = [(50, Cancel(1, "done")), (50, Cancel(2, "unwanted")), (50, Cancel(3, "dome"))]
    run = operate(tasks, requests).finish()
    assert [run.answers(number)[0].accepted for number in (1, 2, 3)] == [False, True, False]
    assert 'Did you mean "done"' in run.answers(3)[0].text


def test_a_drained_robot_finishes_its_task_hands_on_the_rest_and_can_resume():
    requests = [
        (5, SetRobotMode(1, "a", RobotMode.DRAINED)),
        (200, SetRobotMode(2, "a", RobotMode.ACTIVE)),
        (210, Submit(3, (task("later", -30),))),
    ]
    run = operate([task("begun", 1), task("queued", 2, after=("begun",))], requests).finish()
    assert [each.robot for each in run.tasks.values()] == ["a", "b", "a"]


def test_a_task_without_a_robot_is_offered_again_when_one_comes_back():
    run = operate(
        [],
        [(20, Submit(1, (task("t", 51, robot="b", latest_finish=500),)))],
        [fault("restart", 1, 300, robot="b")],
    )
    assert "only b may do it" in run.until(100)["t"].waiting_for
    assert run.finish().tasks["t"].start == pytest.approx(302, abs=1)


def test_removing_a_lost_robot_ends_the_wait_for_it():
    requests = [(60, SetRobotMode(1, "b", RobotMode.REMOVED))]
    run = operate([task("t", 90, robot="b")], requests, [fault("die", 1, robot="b")]).finish()
    assert "removed" in run.tasks["t"].reason


@pytest.mark.parametrize(
    ("verdict", "status", "starts"),
    [
        (Verdict.DONE, "succeeded", 2),
        (Verdict.FAILED, "failed", 1),
        (Verdict.REPEAT, "succeeded", 3),
    ],
)
def test_an_operator_settles_a_task_in_doubt(verdict, status, starts):
    tasks = [task("dose", 1, action=Action("dose")), task("log", 2, after=("dose",))]
    run = operate(tasks, [(900, Settle(1, "dose", verdict))], [fault("die", 5, robot="a")])
    waiting = run.until(800)
    assert "an operator" in waiting["dose"].waiting_for
    assert waiting["log"].waiting_for == "dose, which is in doubt"
    run.finish()
    assert [each.status for each in run.tasks.values()] == [status, status]
    assert len(run.witness.starts) == starts


def test_a_standing_fleet_remembers_only_so_many_ended_tasks_but_all_that_are_needed():
    requests = [(0.5, Submit(0, (task("patient", 1, after=("t0",), earliest_start=5000),)))]
    requests += [(20 * n, Submit(n, (task(f"t{n}", n % 7),))) for n in range(1, 40)]
    run = operate([task("t0", 1)], requests, history=10)
    assert len(run.until(2000)) <= 12
    assert run.until(6000)["patient"].record.state == "succeeded"
