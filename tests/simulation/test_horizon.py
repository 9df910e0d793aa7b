"""A long backlog is sold a horizon at a time, and nothing urgent waits in it."""

import pytest

from gavel.protocol.auctioneer import role
from gavel.protocol.auctioneer.selling import auction, horizon
from gavel.protocol.messages import Assignment
from gavel.protocol.requests import Amend, Cancel, Submit
from tests.support import chaos
from tests.support.runs import Run, fault, robot, task


@pytest.fixture(autouse=True)
def short_horizon(monkeypatch):
    monkeypatch.setattr(horizon, "TASKS_A_ROBOT", 4)
    monkeypatch.setattr(horizon, "_CHANGES_A_COUNT", 2)


def backlog(count=30, **fields):
    return [task(f"t{n}", n % 5, **fields) for n in range(count)]


def chain(count=30, name="t"):
    return [task(f"{name}{n}", n % 5, after=(f"{name}{n - 1}",) * bool(n)) for n in range(count)]


def run(robots, tasks, *faults, **options):
    return Run(robots, tasks, faults, method="auction", **options)


@pytest.mark.parametrize("tasks", [backlog(), chain()])
def test_no_queue_outgrows_the_horizon_and_the_robot_never_waits_for_work(tasks):
    seen = []
    done = run([robot("r", 0)], tasks, spy=lambda *told: seen.append(told[-1]))
    assert done.until(1)["t29"].waiting_for == "its turn in the backlog"
    result = done.finish().result
    assert max(len(each.schedule.entries) for each in seen if isinstance(each, Assignment)) == 4
    assert result.succeeded == 30
    assert result.makespan == pytest.approx(300 + result.distance)


@pytest.mark.parametrize("urgency", [{"priority": 1}, {"latest_finish": 30}, {"due": 30}])
def test_an_urgent_task_does_not_wait_in_the_backlog_and_nor_does_what_it_needs(urgency):
    urgent = task("urgent", 4, after=("t29",), **urgency)
    statuses = run([robot("r", 0)], [*backlog(), urgent]).until(1)
    assert [statuses[name].holder for name in ("urgent", "t29", "t28")] == ["r", "r", ""]


def test_a_robot_is_not_kept_idle_by_the_backlog_of_another():
    tasks = [*backlog(robot="r1"), task("other", 9, robot="r2")]
    assert run([robot("r1", 0), robot("r2", 9)], tasks).finish().tasks["other"].start == 0


def test_a_new_task_does_not_wait_behind_a_chain_that_leaves_a_robot_idle():
    requests = [(25, Submit(1, (task("new", 50),)))]
    done = run([robot("r1", 0), robot("r2", 50)], chain(), requests=requests).finish()
    assert done.tasks["new"].start == pytest.approx(25)


def test_a_task_in_the_backlog_can_be_cancelled_hurried_and_depended_on():
    requests = [
        (1, Cancel(1, "c20")),
        (2, Amend(2, "t28", ("priority",), priority=1)),
        (3, Submit(3, (task("next", 1, after=("t27",)),))),
    ]
    fleet = run([robot("r", 0)], [*backlog(), *chain(22, "c")], requests=requests)
    assert [fleet.until(time)["t28"].holder for time in (1.5, 2.5)] == ["", "r"]
    tasks = fleet.finish().tasks
    assert (tasks["c20"].status, tasks["c21"].status) == ("cancelled", "failed")
    assert tasks["next"].start >= tasks["t27"].finish


def test_the_backlog_outlives_the_auctioneer():
    done = run([robot("r", 0)], chain(), fault("kill_auctioneer", 50, 5)).finish()
    assert done.result.succeeded == 30


@pytest.mark.parametrize("seed", range(12))
def test_the_guarantees_hold_in_chaos_with_all_the_shortcuts_of_a_large_fleet(monkeypatch, seed):
    monkeypatch.setattr(role, "_REVIEWED_AT_ONCE", -400)
    monkeypatch.setattr(auction, "_CALLS_A_TURN", 1)
    monkeypatch.setattr(horizon, "TASKS_A_ROBOT", 1)
    monkeypatch.setattr(horizon, "_LEAD", 20.0)
    assert chaos.failure(seed) is None
