"""An order is one thing, and a retry is told from a new order."""

import dataclasses
import math

import pytest

from gavel.mission import Action, Pose
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import EVERY_ROBOT, Amend, Cancel, SetRobotMode, Submit
from tests.support.runs import Run, fault, robot, task


def order(name, start=10, end=30, **both):
    """At 1 m/s from 0, it is picked up from 10 to 20 s after it is sent, and done at 50 s."""
    pickup = f"{name}-pickup"
    links = {"after": (pickup,), "same_robot_as": pickup}
    return task(pickup, start, **both), task(name, end, **links, **both)


def operate(requests, tasks=(), faults=(), robots=None, **settings):
    robots = robots or [robot("a", 0, capabilities=("fridge",))]
    options = {"standing": True, "method": "auction", **settings}
    return Run(robots, tasks, faults, requests=requests, **options)


def verdicts(run, number):
    return [answer.accepted for answer in run.answers(number)]


def started(run):
    return [start[0] for start in run.witness.starts]


@pytest.mark.parametrize("time", [5, 100], ids=["open", "ended"])
@pytest.mark.parametrize("taken", ["o", "o-pickup"])
def test_an_order_with_a_taken_id_is_refused_whole(taken, time):
    run = operate([(time, Submit(1, order("o")))], [task(taken, 3)]).finish()
    assert verdicts(run, 1) == [False, False]
    assert started(run) == [taken]


@pytest.mark.parametrize("is_retry", [False, True])
def test_deliveries_of_one_pickup_are_refused_together(is_retry):
    pickup, delivery = order("o")
    hopeless = dataclasses.replace(delivery, id="p", latest_finish=1.0)
    before = (pickup, delivery) if is_retry else (pickup,)
    run = operate([(1, Submit(1, before)), (2, Submit(2, (delivery, hopeless)))]).finish()
    assert verdicts(run, 2) == [False, False]
    assert run.answers(2)[0].text == 'its partner "p" was refused'


def test_an_open_orders_id_with_another_destination_is_refused_whole():
    run = operate([(1, Submit(1, order("o"))), (2, Submit(2, order("o", end=31)))]).finish()
    assert verdicts(run, 2) == [False, False]


def test_an_order_is_a_retry_until_its_delivery_ends_and_is_then_refused_with_its_end():
    run = operate([(time, Submit(time, order("o"))) for time in (1, 2, 30, 531)]).finish()
    assert [verdicts(run, time) for time in (2, 30, 531)] == [[True] * 2, [True] * 2, [False] * 2]
    assert "was done by a at 51 s, 8 min ago" in run.answers(531)[1].text
    assert started(run) == ["o-pickup", "o"]


def test_what_comes_after_a_reused_id_does_not_run_after_the_old_task():
    again = (task("load", 5), task("leave", 6, after=("load",)))
    run = operate([(100, Submit(1, again))], [task("load", 1)]).finish()
    assert verdicts(run, 1) == [False, False]


@pytest.mark.parametrize("faults", [[], [fault("kill_auctioneer", 60)]], ids=["calm", "failover"])
def test_the_same_key_gets_the_first_answer_and_another_request_cannot_have_it(faults):
    requests = [
        (1, Submit(1, order("o"), "k")),
        (200, Submit(2, order("o"), "k")),
        (210, Submit(3, order("p"), "k")),
    ]
    robots = [robot("a", 0), robot("b", 200), robot("c", 300)]
    run = operate(requests, faults=faults, robots=robots).finish()
    assert run.answers(2) == run.answers(1)
    assert run.answers(2)[1].text == "accepted; a should finish it at 51 s"
    assert [answer.code for answer in run.answers(3)] == ["key_reused"] * 2
    assert started(run) == ["o-pickup", "o"]


def test_a_late_copy_of_a_resume_does_not_undo_a_pause():
    modes = [(1, "k", "active"), (2, "", "paused"), (3, "k", "active")]
    run = operate([(n, SetRobotMode(n, "a", RobotMode(mode), key)) for n, key, mode in modes])
    run.until(10)
    assert run.fleet.status().robots[0].record.mode == "paused"


def test_ids_keys_predecessors_and_counts_outlast_the_ledgers_memory():
    requests = [(20 * n, Submit(n, (task(f"t{n}", 0),))) for n in range(1, 251)]
    requests += [
        (6000, Submit(900, (task("t1", 0),))),
        (6000, Submit(901, (task("t1", 0),), key="1")),
        (6000, Submit(902, (task("next", 0, after=("t2",)),))),
    ]
    run = operate(requests, history=10)
    assert run.until(6100)["next"].record.state == "succeeded"
    assert "was done by a at 30 s" in run.answers(900)[0].text
    assert run.answers(901) == run.answers(1)
    status = run.fleet.status()
    assert len(status.tasks) + status.unlisted.succeeded == 251 > 10 * len(status.tasks)


@pytest.mark.parametrize(
    ("wish", "words"),
    [({"robot": "aa"}, 'Did you mean "a"'), ({"requires": ("fridg",)}, 'Did you mean "fridge"')],
)
def test_a_misspelt_robot_or_capability_is_refused_so_that_it_can_be_mended(wish, words):
    run = operate([(1, Submit(1, order("o", **wish))), (2, Submit(2, order("o")))]).finish()
    assert (verdicts(run, 1), verdicts(run, 2)) == ([False] * 2, [True] * 2)
    assert words in run.answers(1)[0].text


def test_a_robot_that_is_switched_off_is_still_known_after_a_restart():
    faults = [fault("restart", 1, 100, robot="a"), fault("kill_auctioneer", 10, 5)]
    run = operate([(50, Submit(1, order("o", requires=("fridge",))))], faults=faults).finish()
    assert run.tasks["o"].status == "succeeded"


def test_a_trial_is_answered_and_adds_nothing():
    trial = Submit(1, (*order("o"), task("x", 1, latest_finish=10.5)), trial=True)
    run = operate([(1, trial)])
    assert run.until(100) == {}
    assert verdicts(run, 1) == [True, True, False]


@pytest.mark.parametrize("named", ["o", "o-pickup"])
@pytest.mark.parametrize(
    ("time", "pickup", "is_stranded"),
    [(5, "cancelled", False), (15, "cancelled", False), (25, "succeeded", True)],
    ids=["before", "during", "after"],
)
def test_either_id_cancels_the_order_and_no_half_fails(named, time, pickup, is_stranded):
    later = task("later", 30, after=("o",))
    run = operate([(time, Cancel(1, named))], [*order("o"), later]).finish()
    assert [each.status for each in run.tasks.values()] == [pickup, "cancelled", "failed"]
    assert bool(run.result.stranded) == is_stranded
    assert verdicts(run, 1) == [True]


def test_a_cancelled_order_whose_pickup_is_in_doubt_keeps_the_room_for_its_load():
    tasks, faults = order("o", action=Action("load")), [fault("die", 15, robot="a")]
    run = operate([(60, Cancel(1, "o"))], tasks, faults).finish()
    assert [each.status for each in run.tasks.values()] == ["cancelled"] * 2
    assert [(load.robot, load.delivery) for load in run.result.stranded] == [("a", "o")]


def test_cancelling_a_recurring_order_by_its_pickup_fails_nothing():
    tasks = order("o", every=100, earliest_start=50)
    run = operate([(120, Cancel(1, "o-pickup"))], tasks)
    states = {name: each.record.state.value for name, each in run.until(1000).items()}
    assert states["o@1"] == "succeeded"
    assert {states["o@2"], states["o-pickup@2"]} == {"cancelled"}
    assert "failed" not in states.values()


def test_clearing_an_orders_earliest_start_frees_its_pickup_too():
    amend = Amend(1, "o", ("earliest_start", "priority"), priority=2)
    run = operate([(5, amend)], order("o", earliest_start=9000))
    tasks = run.until(100)
    assert tasks["o"].record.finish == pytest.approx(50)  # It had set out already.
    assert tasks["o-pickup"].record.task.priority == 2


def test_a_pickups_own_window_and_place_stay_when_its_delivery_is_amended():
    pickup, delivery = order("o", earliest_start=100)
    tasks = [dataclasses.replace(pickup, earliest_start=50, latest_finish=70), delivery]
    amend = Amend(1, "o", ("earliest_start", "at"), earliest_start=195, at=Pose(20, 0))
    run = operate([(5, amend)], tasks).finish()
    assert [each.start for each in run.tasks.values()] == pytest.approx([50, 200])


def test_an_amendment_that_one_half_cannot_meet_changes_neither():
    amend = Amend(1, "o", ("latest_start", "priority"), latest_start=2, priority=2)
    run = operate([(1, amend)], order("o", start=50))
    tasks = [each.record.task for each in run.until(2).values()]
    assert run.answers(1)[0].text.startswith("for o-pickup, earliest arrival 51 s")
    assert [(each.priority, each.latest_finish) for each in tasks] == [(0, math.inf)] * 2


def test_a_pause_stops_a_drained_robot_on_its_way_home_and_a_resume_leaves_it_drained():
    robots = [robot("a", 0, home=Pose(-50, 0)), robot("b", 9), robot("c", 20)]
    requests = [
        (1, SetRobotMode(1, "a", RobotMode.DRAINED)),
        (10, SetRobotMode(2, EVERY_ROBOT, RobotMode.PAUSED)),
        (11, SetRobotMode(3, EVERY_ROBOT, RobotMode.PAUSED)),
        (40, SetRobotMode(4, EVERY_ROBOT, RobotMode.ACTIVE)),
        (41, SetRobotMode(5, EVERY_ROBOT, RobotMode.ACTIVE)),
    ]
    faults = [fault("disconnect", 9, 10, robot="c"), fault("kill_auctioneer", 25, 2)]
    run = operate(requests, faults=faults, robots=robots, failover=False)
    run.until(39)
    assert run.fleet.pose("a").x == pytest.approx(-10, abs=0.1)
    assert [each.code for each in run.answers(2)] == ["confirmed", "confirmed", "unconfirmed"]
    run.until(100)
    assert [each.record.mode for each in run.fleet.status().robots] == ["drained", *["active"] * 2]
    assert run.fleet.pose("a").x == pytest.approx(-50, abs=0.5)


def test_draining_a_paused_robot_does_not_set_it_going():
    modes = [(1, "paused"), (5, "drained"), (30, "active")]
    requests = [(time, SetRobotMode(time, "a", RobotMode(mode))) for time, mode in modes]
    run = operate(requests, robots=[robot("a", 0, home=Pose(50, 0))])
    run.until(29)
    assert run.fleet.pose("a").x == pytest.approx(1, abs=0.1)
    assert run.answers(5)[0].text == "it is paused, and will be drained once it is resumed"
    run.until(31)
    assert run.fleet.status().robots[0].record.mode == "drained"


def test_an_order_is_judged_whole_when_it_is_submitted_and_amended():
    """Alone, each half has time: the delivery is 30 m away, but starts after 40 s."""
    requests = [
        (0, Submit(1, order("tight", latest_finish=45))),
        (0, Submit(2, order("o", latest_finish=100))),
        (1, Amend(3, "o-pickup", ("earliest_start",), earliest_start=70)),
    ]
    run = operate(requests).finish()
    assert [verdicts(run, n) for n in (1, 2, 3)] == [[False] * 2, [True] * 2, [False]]
    assert "after tight-pickup, earliest arrival 40 s" in run.answers(1)[1].text
    assert run.tasks["o"].status == "succeeded"
