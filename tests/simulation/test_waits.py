"""Short waits, soft deadlines and timed submissions."""

import math
import random

import pytest

import gavel
from gavel.mission import Mission, Pose
from gavel.protocol.reports import FleetStatus
from gavel.protocol.requests import Amend, Cancel, Submit
from tests.support.runs import Run, fault, robot, task


def order(name, source, target, **fields):
    times = {key: fields.pop(key) for key in ("earliest_start", "submit_at") if key in fields}
    pickup = task(f"get_{name}", *source, **times)
    return [pickup, task(name, *target, after=(pickup.id,), same_robot_as=pickup.id, **fields)]


def orders(count, key):
    dice = random.Random(7)
    for number in range(count):
        places = [(dice.uniform(0, 30), dice.uniform(0, 20)) for _ in range(2)]
        yield from order(f"o{number}", *places, **{key: 25.0 * number + 1})


def test_orders_that_come_all_day_wait_far_less_than_for_the_makespan():
    robots, tasks = [robot(name, 15, 10) for name in "abc"], list(orders(16, "earliest_start"))
    picked, balanced = (
        Run(robots, tasks, objective=objective, iterations=300).finish().result
        for objective in ("auto", "balanced")
    )
    assert (picked.objective, picked.succeeded) == ("wait", 32)
    assert picked.waits.mean < 0.7 * balanced.waits.mean


def test_a_wait_runs_from_the_pickups_opening_to_the_deliverys_finish():
    done = Run([robot("r", 0)], order("load", (10,), (30,), earliest_start=100)).finish()
    assert done.tasks["get_load"].start == 100  # It has set out in time.
    assert (done.tasks["get_load"].wait, done.tasks["load"].wait) == (None, 40)
    assert done.result.waits == (40, 40, 40)
    assert done.result.time_use["r"] == pytest.approx((30, 20, 0, 90))


def test_one_task_in_the_evening_leaves_no_robot_idle_in_the_morning():
    tasks = [task(f"t{n}", 10 + n, duration=120) for n in range(6)]
    tasks.append(task("evening", 10, 3, earliest_start=8 * 3600))
    done = Run([robot(name, 0) for name in "abc"], tasks).finish(limit=30_000)
    assert max(done.tasks[f"t{n}"].finish for n in range(6)) < 260


@pytest.mark.parametrize("submit_at", [0, 5])
def test_a_high_priority_goes_first_even_if_it_is_far_and_long(submit_at):
    tasks = [task(f"dust{n}", 8 + n) for n in range(8)]
    tasks.append(task("spill", -20, duration=200, priority=100, submit_at=submit_at))
    done = Run([robot("r", 0)], tasks).finish()
    assert min(done.tasks.values(), key=lambda each: each.start).task == "spill"


def test_a_far_task_is_not_starved_by_a_stream_of_near_ones():
    near = [task(f"n{n}", 0, duration=30, submit_at=30.0 * n) for n in range(50)]
    assert Run([robot("r", 0)], [task("far", 60), *near]).finish().tasks["far"].finish < 750


def test_the_fleet_hears_of_a_task_only_at_its_submission_but_a_plan_knows_it():
    robots, tasks = [robot("r", 0)], [task("t", 50, submit_at=100), task("u", 50, after=("t",))]
    run = Run(robots, tasks, [fault("kill_auctioneer", 20, 10)], failover=False)
    assert run.until(90)["u"].waiting_for == "its submission at 100 s"
    assert run.fleet.pose("r").x == 0
    assert run.finish().tasks["t"].start == pytest.approx(150)
    assert gavel.plan(Mission(robots, tasks)).schedules["r"][0].start == 100


def test_what_needs_a_cancelled_task_ends_at_once_although_it_is_not_yet_submitted():
    tasks = [*order("load", (5,), (9,), submit_at=5000), task("other", 1)]
    done = Run([robot("r", 0)], tasks, requests=[(2, Cancel(1, "get_load"))]).finish()
    assert [each.status for each in done.tasks.values()] == ["cancelled", "cancelled", "succeeded"]
    assert done.fleet.clock.time < 100


@pytest.mark.parametrize("objective", ["auto", "makespan"])
@pytest.mark.parametrize("method", ["trade", "auction"])
def test_a_due_task_goes_first_where_that_keeps_it_on_time(method, objective):
    robots = [robot("r", 0)]
    tasks = [*(task(f"t{n}", n) for n in range(1, 5)), task("report", -30, due=45)]
    plan = gavel.plan(Mission(robots, tasks), method=method, objective=objective, iterations=200)
    done = Run(robots, tasks, method=method, objective=objective).finish()
    assert (plan.late, done.tasks["report"].late) == ({"report": 0}, 0)


def test_a_due_task_that_is_held_up_goes_to_another_robot():
    robots, faults = [robot("near", 0), robot("far", 90)], [fault("block", 5, 55, robot="near")]
    done = Run(robots, [task("t", 40, due=90)], faults).finish()
    assert (done.tasks["t"].robot, done.tasks["t"].late) == ("far", 0)


def test_a_load_that_cannot_be_on_time_is_delivered_late():
    tasks = [*order("a", (5,), (25,), due=60), *order("b", (26,), (5,), earliest_start=150)]
    done = Run([robot("r", 0)], tasks, [fault("block", 30, 30, robot="r")]).finish()
    assert (done.result.succeeded, done.tasks["a"].late) == (4, pytest.approx(15, abs=1))
    assert done.result.lateness[:2] == (1, 1)


def test_a_hard_deadline_is_not_given_up_for_a_soft_one():
    tasks = [task("soft", -20, due=30), task("hard", 20, latest_finish=31)]
    done = Run([robot("r", 0)], tasks).finish()
    assert (done.result.succeeded, done.tasks["soft"].late) == (2, 50)


def answer_to(request, tasks=(), time=2):
    robots = [robot("a", 0), robot("b", 100)]
    run = Run(robots, tasks, requests=[(time, request)], standing=True, standing_patience=100.0)
    return run.finish().answers(1)[0], run


@pytest.mark.parametrize(
    ("fields", "accepted", "text"),
    [
        ({}, True, "accepted; b should finish it at 22 s"),
        ({"requires": ("arm",)}, False, 'requires "arm", a capability that no robot has'),
        ({"submit_at": 30}, True, "it waits for its submission at 32 s"),
        ({"latest_finish": 15}, False, "earliest arrival 12 s (b) is past its latest start, 7 s"),
        ({"charger": "dock"}, False, "only for the charges that Gavel plans"),
    ],
)
def test_a_submission_is_answered_with_its_prospects(fields, accepted, text):
    answer, _ = answer_to(Submit(1, (task("t", 90, **fields),)))
    assert (answer.accepted, text in answer.text) == (accepted, True)
    assert (answer.robot, answer.finish) == (("", -1) if fields else ("b", 22))


def test_a_status_follows_an_amendment_within_a_quarter_of_its_period():
    shown = []

    def spy(time, _, output):
        if isinstance(output, FleetStatus) and output.tasks[0].record.task.priority == 5:
            shown.append(time)

    requests = [(10, Amend(1, "t", ("priority",), priority=5))]
    tasks = [task("t", 5, earliest_start=500)]
    Run([robot("a", 0)], tasks, requests=requests, spy=spy, status_period=100.0).finish()
    assert shown[0] < 36


def test_a_task_is_done_at_its_new_place_even_if_its_robot_waits_at_the_old():
    request = Amend(1, "t", ("at", "earliest_start"), earliest_start=0, at=Pose(9, 0))
    answer, run = answer_to(request, [task("t", 5, earliest_start=500)], time=50)
    assert (answer.robot, run.tasks["t"].start) == ("a", pytest.approx(54))


@pytest.mark.parametrize(("key", "value"), [("priority", 5), ("due", 45), ("latest_start", 35)])
def test_an_amended_task_moves_up_its_queue(key, value):
    tasks = [task(f"t{n}", 5 + n, robot="a") for n in range(4)] + [task("last", -25, robot="a")]
    _, run = answer_to(Amend(1, "last", (key,), **{key: value}), tasks)
    assert min(run.tasks.values(), key=lambda each: each.start).task == "last"


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("begun", {"priority": 1}, "it has begun"),
        ("nxet", {"priority": 1}, 'Did you mean "next"'),
        ("next", {"earliest_start": 500}, "window would be too short"),
        ("next", {"latest_finish": 20}, "is past its latest start"),
        ("next", {"at": Pose(math.nan, 0)}, "NaN"),
        ("next", {}, "nothing to change"),
    ],
)
def test_a_bad_amendment_is_refused_and_changes_nothing(name, changes, cause):
    tasks = [task("begun", 0), task("next", 50, latest_finish=200)]
    answer, run = answer_to(Amend(1, name, tuple(changes), **changes), tasks)
    assert (answer.accepted, cause in answer.text, run.result.succeeded) == (False, True, 2)
