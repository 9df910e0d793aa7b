"""Robots that are slow or stuck."""

import pytest

from gavel.mission import Pose
from gavel.protocol.requests import Submit
from tests.support.runs import Run, fault, robot, task


@pytest.fixture(params=["trade", "auction"])
def method(request):
    return request.param


def test_a_delay_that_the_schedule_can_absorb_moves_no_task(method):
    run = Run(
        [robot("near", 0), robot("spare", 45)],
        [task("inspect", 20, latest_finish=400)],
        [fault("block", 5, 30, robot="near")],
        method=method,
    ).finish()
    assert (run.tasks["inspect"].robot, run.tasks["inspect"].start) == ("near", pytest.approx(50))
    assert run.result.reauctions == 0
    assert run.told("delay_accepted")


def test_a_successor_on_another_robot_waits_for_its_late_predecessor(method):
    run = Run(
        [robot("a", 0), robot("b", 100)],
        [task("first", 20, robot="a"), task("second", 101, after=("first",), robot="b")],
        [fault("slow", 0, robot="a", factor=0.25)],
        method=method,
    ).finish()
    assert run.tasks["first"].finish == pytest.approx(90)
    assert run.tasks["second"].start == pytest.approx(90)


@pytest.mark.parametrize("metres", [30, 120, 165])
def test_a_blocked_robot_hands_over_while_a_far_one_can_still_make_it(metres, method):
    robots, faults = (
        [robot("near", 0), robot("far", 10 + metres)],
        [fault("block", 1, robot="near")],
    )
    run = Run(robots, [task("inspect", 10, latest_finish=200)], faults, method=method).finish()
    assert (run.tasks["inspect"].status, run.tasks["inspect"].robot) == ("succeeded", "far")
    assert run.result.reauctions == 1


@pytest.mark.parametrize("recovery", ["thesis", "none"])
def test_waiting_until_the_holder_cannot_arrive_is_too_late_for_a_far_robot(recovery):
    robots, faults = [robot("near", 0), robot("far", 130)], [fault("block", 1, robot="near")]
    run = Run(robots, [task("inspect", 10, latest_finish=200)], faults, recovery=recovery).finish()
    assert run.tasks["inspect"].status == "failed"


def test_the_thesis_rule_saves_a_task_that_a_nearer_robot_can_reach():
    run = Run(
        [robot("blocked", 0), robot("charging", 52)],
        [],
        [fault("battery", 1, 50, robot="charging", share=0.1), fault("block", 11, robot="blocked")],
        requests=[(10, Submit(1, (task("inspect", 50, latest_finish=200),)))],
        standing=True,
        recovery="thesis",
    ).finish()
    assert run.tasks["inspect"].robot == "charging"
    assert run.tasks["inspect"].start > 200 - 49


def test_a_task_that_nobody_can_save_fails_with_its_descendants_while_the_rest_finish(method):
    tasks = [
        task("doomed", 10, latest_finish=60),
        task("child", 490, after=("doomed",)),
        task("grandchild", 495, after=("child",)),
        task("other", 505),
        task("queued", 12),
    ]
    robots = [robot("near", 0), robot("far", 500)]
    run = Run(robots, tasks, [fault("block", 1, robot="near")], method=method).finish()
    assert [name for name, each in run.tasks.items() if each.status == "succeeded"] == [
        "other",
        "queued",
    ]
    assert "near" in run.tasks["doomed"].reason
    assert "doomed" in run.tasks["child"].reason
    assert "doomed" in run.tasks["grandchild"].reason


def test_a_delay_is_followed_along_another_robots_order(method):
    """`third` has no precedence link to `first`: it is late only through b's order."""
    tasks = [
        task("first", 40),
        task("second", 200, after=("first",), robot="b", latest_finish=500),
        task("third", 201, after=("second",), robot="b", latest_finish=130),
    ]
    robots = [robot("a", 0), robot("b", 200), robot("c", 100)]
    run = Run(robots, tasks, [fault("slow", 0, robot="a", factor=0.3)], method=method).finish()
    assert run.result.succeeded == 3
    assert run.tasks["first"].robot == "c"


def test_a_stuck_robot_wins_nothing_until_it_has_moved_again():
    run = Run(
        [robot("stuck", 0), robot("free", 60, home=Pose(60, 0))],
        [task("first", 10)],
        [fault("block", 1, 300, robot="stuck")],
        requests=[(200, Submit(1, (task("during", 1),))), (500, Submit(2, (task("after", -20),)))],
        standing=True,
    ).finish()
    assert [run.tasks[name].robot for name in ("first", "during", "after")] == [
        "free",
        "free",
        "stuck",
    ]


def test_two_robots_that_stall_in_turn_do_not_toss_a_task_back_and_forth():
    faults = [fault("block", 20 * n, 15, robot="ab"[n % 2]) for n in range(10)]
    run = Run([robot("a", 0), robot("b", 101)], [task("middle", 50)], faults).finish()
    assert run.result.succeeded == 1
    assert run.result.reauctions == 0


def test_the_only_robot_keeps_its_task_through_a_long_block():
    run = Run([robot("r", 0)], [task("t", 10)], [fault("block", 1, 500, robot="r")]).finish()
    assert run.tasks["t"].start == pytest.approx(510)


def test_a_wait_without_a_deadline_ends_too_and_names_its_cause():
    run = Run(
        [robot("r", 0)], [task("t", 10)], [fault("block", 1, robot="r")], patience=100
    ).finish()
    assert "r has not moved" in run.tasks["t"].reason
