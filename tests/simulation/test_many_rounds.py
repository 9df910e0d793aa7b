"""The shortcuts that keep a live auction quick leave its result as it would be without them."""

import dataclasses
import math
import random

import numpy as np
import pytest

from gavel.mission import Pose
from gavel.protocol.auctioneer.recovery import Recovery
from gavel.protocol.messages import Announcement, Award, Bid, Offer, Progress, Schedule
from gavel.protocol.pricing.queue import TimedQueue
from gavel.protocol.pricing.quotes import Lots, Quotes
from gavel.protocol.pricing.slots import Terms
from gavel.protocol.reports import EventKind
from gavel.protocol.robot.bidder import Bidder
from gavel.travel.router import StraightRouter
from tests.support.missions import random_mission
from tests.support.runs import Run, fault, robot, task

ROBOTS = [robot(f"r{n}", 30 * n) for n in range(3)]


def scattered(count, seed=0):
    dice = random.Random(seed)
    return [task(f"t{n}", dice.uniform(0, 60), dice.uniform(0, 60)) for n in range(count)]


def run_with(kind, robots, tasks, *faults, **options):
    seen = []

    def spy(time, machine, message):
        seen.extend([message] * isinstance(message, kind))

    return Run(robots, tasks, faults, method="auction", spy=spy, **options).finish(), seen


def outcomes(run):
    return {
        name: (t.status, t.robot, t.start and round(t.start, 6)) for name, t in run.tasks.items()
    }


def bid_as_the_first_release_did(monkeypatch):
    make_bid = Bidder._make_bid

    def unpredictable(*arguments):
        return [
            dataclasses.replace(each, predictable=False) if isinstance(each, Bid) else each
            for each in make_bid(*arguments)
        ]

    monkeypatch.setattr(Bidder, "_make_bid", unpredictable)


def test_each_robot_gets_one_award_for_many_rounds():
    run, awards = run_with(Award, ROBOTS, scattered(60))
    assert run.result.succeeded == 60
    assert len(awards) == len(ROBOTS)
    assert sum(len(award.rounds) for award in awards) == 60


def test_a_bidder_that_cannot_be_predicted_is_asked_after_every_round(monkeypatch):
    bid_as_the_first_release_did(monkeypatch)
    _, awards = run_with(Award, ROBOTS, scattered(20))
    assert [len(award.tasks) for award in awards] == [1] * 20


@pytest.mark.parametrize("objective", ["balanced", "wait"])
@pytest.mark.parametrize("seed", range(8))
def test_many_rounds_at_once_end_as_one_at_a_time_do(monkeypatch, objective, seed):
    mission = random_mission(seed, tasks=24)
    together, _ = run_with(Award, mission.robots, mission.tasks, objective=objective)
    bid_as_the_first_release_did(monkeypatch)
    singly, _ = run_with(Award, mission.robots, mission.tasks, objective=objective)
    assert outcomes(together) == outcomes(singly)


def test_what_a_robot_refuses_goes_to_the_others(monkeypatch):
    objection = Bidder._objection
    monkeypatch.setattr(
        Bidder, "_objection", lambda b, *q: "no" if b._robot.id == "r1" else objection(b, *q)
    )
    run, _ = run_with(Award, ROBOTS, scattered(30))
    assert run.result.succeeded == 30
    assert {each.robot for each in run.tasks.values()} == {"r0", "r2"}


def test_what_a_winner_never_answers_goes_to_the_others(monkeypatch):
    on_award = Bidder._on_award
    monkeypatch.setattr(
        Bidder, "_on_award", lambda b, *rest: [] if b._robot.id == "r1" else on_award(b, *rest)
    )
    run, _ = run_with(Award, ROBOTS, scattered(30))
    assert run.result.succeeded == 30
    assert {each.robot for each in run.tasks.values()} == {"r0", "r2"}


def test_where_waits_count_a_backlog_is_sold_together_but_later_work_in_turn():
    later = [task(f"later{n}", n, earliest_start=900 + n) for n in range(8)]
    _, announced = run_with(Announcement, ROBOTS, [*scattered(30), *later], objective="wait")
    assert [len(each.offers) for each in announced[:3]] == [30, 4, 4]


@pytest.mark.parametrize("seed", range(6))
def test_timing_only_the_next_tasks_finds_the_same_delays(monkeypatch, seed):
    mission = random_mission(seed, tasks=20, slack=2.0)
    stop = fault("block", 20, 120, robot=mission.robots[0].id)
    quick, _ = run_with(Award, mission.robots, mission.tasks, stop)
    monkeypatch.setattr(Recovery, "_next_if_all_is_in_time", lambda *_: None)
    thorough, _ = run_with(Award, mission.robots, mission.tasks, stop)
    assert outcomes(quick) == outcomes(thorough)
    assert len(quick.told(EventKind.HANDED_OVER)) == len(thorough.told(EventKind.HANDED_OVER))


def empty_queue():
    own, progress = robot("r", 0), Progress(1, 1, 1, 0.0, Pose(0, 0))
    return TimedQueue(own, StraightRouter(), progress, Schedule(1, 1, "r"), 0.0)


@pytest.mark.parametrize("seed", range(10))
def test_prices_that_are_kept_up_to_date_are_those_worked_out_afresh(seed):
    dice, queue, terms = random.Random(seed), empty_queue(), Terms(0.5, 20.0, False, 0.2)
    offers = []
    for each in scattered(40, seed):
        opens = dice.choice([0, dice.uniform(0, 600)])
        closes = dice.choice([math.inf, opens + dice.uniform(60, 600)])
        each = dataclasses.replace(each, earliest_start=opens, latest_finish=closes)
        offers.append(Offer(each, each.id, opens, each.latest_start))
    lots, unsold = Lots(offers), np.ones(len(offers), dtype=bool)
    kept = Quotes(queue, lots, terms, unsold)
    while np.isfinite(kept.costs).any():
        lot = int(kept.costs.argmin())
        queue, unsold[lot] = queue.with_offers(lots[lot], kept.slots(lot)), False
        kept.win(lot, unsold)
        assert kept.costs == pytest.approx(Quotes(queue, lots, terms, unsold).costs)
    assert len(queue.entries) > 10
