"""The live auction, with nothing going wrong."""

import math
import random

import pytest

import gavel
from gavel.planning import PlanOptions, plan
from gavel.planning.generate import combined_mission
from gavel.protocol.commands import Search
from gavel.protocol.messages import Bid, Inquiry, Ratification, Trade
from gavel.travel.site import Site
from tests.support.missions import random_mission, thesis_example
from tests.support.runs import Run, robot, task


def recorded(kind):
    seen = []
    return seen, lambda time, machine, message: isinstance(message, kind) and seen.append(message)


def test_the_thesis_example_has_its_first_bids_and_its_makespan():
    bids, spy = recorded(Bid)
    mission = thesis_example()
    run = Run(mission.robots, mission.tasks, method="tessi", spy=spy).finish()
    assert bids[0].costs == pytest.approx((6, 8, 10.7, 10), abs=0.05)
    assert bids[1].costs == pytest.approx((7.7, 8, 9, 8), abs=0.05)
    assert run.result.makespan == pytest.approx(15)


def test_after_the_first_bids_only_the_winner_speaks():
    messages, spy = recorded(Bid | Inquiry)
    robots = [robot(f"r{n}", 10 * n) for n in range(6)]
    Run(robots, [task(f"t{n}", 3 * n, 5) for n in range(20)], method="tessi", spy=spy).finish()
    asked = [message.robot for message in messages if isinstance(message, Inquiry)]
    assert len(asked) == 19  # After the last round there is nothing left to bid for.
    assert [m.robot for m in messages if isinstance(m, Bid) and m.answers][:19] == asked


@pytest.mark.parametrize("method", ["tessi", "tessi-duo", "sia", "pia", "greedy"])
@pytest.mark.parametrize("seed", range(3))
def test_a_published_method_runs_as_it_was_planned_offline(method, seed):
    mission = combined_mission(12, 3, seed=seed)
    planned = plan(mission, PlanOptions(method=method))
    run = Run(mission.robots, mission.tasks, method=method, recovery="none").finish()
    for name, visits in planned.schedules.items():
        for visit in visits:
            done = run.tasks[visit.task]
            assert (done.robot, done.start) == (name, pytest.approx(visit.start))


def test_a_window_without_slack_is_met_exactly():
    tasks = [task("a", 5, latest_finish=15), task("b", 9, earliest_start=19, latest_finish=29)]
    run = Run([robot("r", 0)], tasks).finish()
    assert [run.tasks[name].start for name in "ab"] == pytest.approx([5, 19])
    assert run.result.distance == pytest.approx(9)


def test_a_mission_without_tasks_ends_at_once():
    assert Run([robot("r", 0)], []).finish().result.makespan == 0


def test_a_task_out_of_reach_fails_with_numbers_and_takes_its_successor_along():
    tasks = [task("far", 100, latest_finish=40), task("next", 1, after=("far",)), task("near", 2)]
    run = Run([robot("r", 0)], tasks).finish()
    assert "earliest arrival" in run.tasks["far"].reason
    assert "30 s" in run.tasks["far"].reason
    assert "far" in run.tasks["next"].reason
    assert run.tasks["near"].status == "succeeded"


def test_trading_is_ratified_by_every_robot_that_it_affects_and_shortens_the_mission():
    messages, spy = recorded(Trade | Ratification)
    mission = random_mission(3, tasks=30, robots=3, features={"after"})
    traded = Run(mission.robots, mission.tasks, spy=spy).finish()
    auctioned = Run(mission.robots, mission.tasks, method="auction").finish()
    asked = {message.robot for message in messages if isinstance(message, Trade)}
    agreed = {m.robot for m in messages if isinstance(m, Ratification) and not m.refusal}
    assert {event.robot for event in traded.told("traded")} <= agreed == asked != set()
    assert traded.result.makespan < auctioned.result.makespan


def test_one_refusal_leaves_every_schedule_as_it_was(monkeypatch):
    def refuse_on_r2(self, trade, now):
        return [Ratification(trade.epoch, trade.trade, trade.robot, "no" * (trade.robot == "r2"))]

    mission = random_mission(3, tasks=30, robots=3, features={"after"})
    auctioned = Run(mission.robots, mission.tasks, method="auction").finish()
    monkeypatch.setattr("gavel.protocol.robot.bidder.Bidder._on_trade", refuse_on_r2)
    trades, spy = recorded(Trade)
    assert Run(mission.robots, mission.tasks, spy=spy).finish().tasks == auctioned.tasks
    assert len({trade.robot for trade in trades}) > 1


def test_without_the_search_the_auction_stands_and_one_message_says_why(monkeypatch):
    monkeypatch.setattr("gavel.planning.trading.prepare", lambda: "numba is missing.")
    searches, spy = recorded(Search)
    mission = combined_mission(12, 3)
    run = Run(mission.robots, mission.tasks, spy=spy).finish()
    assert [event.text for event in run.told("warning")] == ["numba is missing."]
    assert len(searches) == 1
    assert run.result.succeeded


@pytest.mark.parametrize("seed", range(3))
def test_no_task_that_a_plan_holds_is_lost_to_a_trade(shared, seed):
    mission = gavel.load(shared / "cases/fleet/lr101.json")
    assert gavel.simulate(mission, seed=seed).succeeded == 106


@pytest.mark.parametrize("seed", range(6))
def test_a_run_without_faults_does_as_many_tight_deliveries_as_its_plan(seed):
    """The windows are cut round a hidden plan, so that every task fits, but with no margin."""
    dice, tasks = random.Random(seed), []
    for number in range(4):
        place, time = (0, 0), 0.0
        for step in range(6):
            last, place = place, (dice.uniform(-30, 30), dice.uniform(-30, 30))
            time += math.dist(last, place) + 10
            pickup = f"t{number}_{step - 1}"
            links = {"after": (pickup,), "same_robot_as": pickup} if step % 2 else {}
            window = {"earliest_start": time - 15, "latest_finish": time + 5}
            tasks.append(task(f"t{number}_{step}", *place, **window, **links))
    run = Run([robot(f"r{number}", 0) for number in range(4)], tasks, seed=seed).finish()
    assert run.result.succeeded == 24


@pytest.mark.parametrize("method", ["auction", "trade"])
def test_for_the_least_distance_a_slow_robot_nearby_beats_a_fast_one_far_off(method):
    robots = [robot("fast", 60, speed=3), robot("slow", 0, speed=0.2)]
    run = Run(robots, [task("a", 8), task("b", 9)], method=method, objective="distance").finish()
    assert run.result.distance == pytest.approx(9)


def test_with_traffic_a_robot_sets_out_in_time_for_its_overhead():
    visit = task("visit", 4, earliest_start=200, latest_finish=212)
    run = Run([robot("r", 0, speed=0.5, overhead=25)], [visit], site=Site(traffic=True)).finish()
    assert run.tasks["visit"].start == pytest.approx(200)
