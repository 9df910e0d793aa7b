"""The shortcuts that keep a live auction quick leave its result as it would be without them."""

import random

import pytest

from gavel.planning.pricer import Cost, Pricer
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.recovery import Recovery
from gavel.protocol.messages import Award, Inquiry
from gavel.protocol.reports import Decision, EventKind
from gavel.protocol.robot.bidder import Bidder
from tests.support.missions import FEATURES, random_mission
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


def predict_nothing(monkeypatch):
    monkeypatch.setattr(Member, "is_mispredicted", property(lambda _: True, lambda *_: None))


def test_each_robot_gets_one_award_for_many_rounds():
    run, awards = run_with(Award, ROBOTS, scattered(60))
    assert run.result.succeeded == 60
    assert len(awards) == len(ROBOTS)
    assert sum(len(award.rounds) for award in awards) == 60


def test_a_robot_that_names_another_price_than_predicted_is_asked_from_then_on(monkeypatch):
    """r1 asks a hundred times the built-in bid for its awards, and does not say so."""
    cost = Pricer.cost
    on_award = Bidder._on_award

    def dearly(bidder, *rest):
        with monkeypatch.context() as patch:
            if bidder._robot.id == "r1":
                patch.setattr(Pricer, "cost", lambda *given: Cost(100 * cost(*given).total))
            return on_award(bidder, *rest)

    monkeypatch.setattr(Bidder, "_on_award", dearly)
    run, seen = run_with(Inquiry | Decision, ROBOTS, scattered(60))
    assert run.result.succeeded == 60
    assert {each.robot for each in seen if isinstance(each, Inquiry)} == {"r1"}
    won = [each for each in seen if isinstance(each, Decision) and each.robot == "r1"]
    assert max(each.prices[0].total for each in won) < 500  # What it bid, when asked.


@pytest.mark.parametrize("objective", ["balanced", "wait"])
@pytest.mark.parametrize("seed", range(8))
def test_predicted_rounds_end_as_those_do_in_which_every_robot_is_asked(
    monkeypatch, objective, seed
):
    mission = random_mission(seed, tasks=24, features=FEATURES - {"same_robot_as"})
    predicted, _ = run_with(Award, mission.robots, mission.tasks, objective=objective)
    predict_nothing(monkeypatch)
    asked, inquiries = run_with(Inquiry, mission.robots, mission.tasks, objective=objective)
    assert inquiries
    assert {n: t.robot for n, t in predicted.tasks.items()} == {
        n: t.robot for n, t in asked.tasks.items()
    }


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


@pytest.mark.parametrize("seed", range(6))
def test_timing_only_the_next_tasks_finds_the_same_delays(monkeypatch, seed):
    mission = random_mission(seed, tasks=20, slack=2.0)
    stop = fault("block", 20, 120, robot=mission.robots[0].id)
    quick, _ = run_with(Award, mission.robots, mission.tasks, stop)
    monkeypatch.setattr(Recovery, "_next_if_all_is_in_time", lambda *_: None)
    thorough, _ = run_with(Award, mission.robots, mission.tasks, stop)
    assert outcomes(quick) == outcomes(thorough)
    assert len(quick.told(EventKind.HANDED_OVER)) == len(thorough.told(EventKind.HANDED_OVER))
