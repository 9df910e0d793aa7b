"""Robots decide: users' rules set who gets what, in plans and in runs."""

import logging
import math
import sys
import threading

import pytest

import gavel
from gavel.mission import Mission
from gavel.planning import bid_rules
from gavel.planning.generate import (
    combined_mission,
    delivery_mission,
    precedence_mission,
    windows_mission,
)
from gavel.protocol.reports import Decision
from tests.support.check_plan import check_plan
from tests.support.runs import Run, fault, robot, task

MISSION = precedence_mission(18, 3, seed=1)


def planned(mission, method, bid_rule):
    plan = gavel.plan(mission, method=method, bid_rule=bid_rule, iterations=300)
    check_plan(mission, plan.to_json())
    return {visit.task: name for name, visits in plan.schedules.items() for visit in visits}


def simulated(mission, method, bid_rule):
    run = Run(mission.robots, mission.tasks, method=method, bid_rule=bid_rule, iterations=300)
    return {name: each.robot for name, each in run.finish().tasks.items() if each.robot}


@pytest.fixture(params=[(how, m) for how in (planned, simulated) for m in ("auction", "trade")])
def holders(request):
    how, method = request.param
    return lambda mission, bid_rule: how(mission, method, bid_rule)


def dearly(robot, before, after):
    return 100 * gavel.built_in_bid(robot, before, after) + 1000


@pytest.mark.parametrize("mission", [MISSION, delivery_mission(16, 3, capacity=2)])
def test_a_robot_that_declines_gets_nothing(holders, mission):
    held = holders(mission, {"r1": lambda *_: None})
    assert len(held) == len(mission.tasks)
    assert "r1" not in held.values()


def test_a_dear_robot_gets_only_what_nobody_else_can_do(holders):
    robots = (robot("dear", 0, capabilities=("arm",)), robot("r2", 30), robot("r3", 40))
    tasks = (task("lift", 1, requires=("arm",)), *(task(f"t{n}", n) for n in range(12)))
    held = holders(Mission(robots, tasks), {"dear": dearly})
    assert len(held) == 13
    assert [name for name in held if held[name] == "dear"] == ["lift"]


def test_each_robot_gets_the_tasks_that_its_rule_likes(holders):
    def by_number(robot, before, after):
        new = set(after.tasks) - set(before.tasks)
        return sum(1 if robot.id == f"r{int(each.id[1:]) % 3 + 1}" else 50 for each in new)

    assert holders(MISSION, by_number) == {f"t{n}": f"r{n % 3 + 1}" for n in range(1, 19)}


def test_a_rule_is_offered_only_what_is_feasible(holders):
    seen = []

    def watchful(robot, before, after):
        seen.append(after)
        return after.finish

    holders(delivery_mission(16, 2), watchful)
    for schedule in seen:
        loads = [sum(1 - 2 * bool(t.pickup) for t in schedule.tasks[:n]) for n in range(17)]
        assert set(loads) <= {0, 1}
        assert all(
            v.finish <= t.latest_finish + 1e-6
            for v, t in zip(schedule.visits, schedule.tasks, strict=True)
        )
    assert seen


def spin(*_):
    while True:
        pass


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda *_: 1 / 0, "raised ZeroDivisionError: division by zero (test_bid_rules.py:"),
        (lambda *_: sys.exit(3), "raised SystemExit: 3"),
        (lambda *_: "cheap", "returned 'cheap', and not a number"),
        (lambda *_: math.nan, "returned nan"),
        (spin, "did not return within 0.05 s"),
        (lambda *_: threading.Event().wait(5), "did not return within 0.05 s"),
    ],
)
def test_a_faulty_rule_costs_only_its_robot_and_is_told_once(
    holders, monkeypatch, caplog, rule, words
):
    if "within" in words:
        monkeypatch.setattr(bid_rules, "CALL_SECONDS", 0.05)
    with caplog.at_level(logging.WARNING, "gavel.planning.bid_rules"):
        held = holders(MISSION, {"r1": rule})
    assert len(held) == 18
    assert "r1" not in held.values()
    [message] = [text for text in caplog.messages if "bid rule" in text]
    assert f"r1's bid rule {words}" in message


def test_a_rule_that_fails_on_one_task_still_wins_the_others(holders):
    def fragile(robot, before, after):
        return after.finish / all(each.id != "b" for each in after.tasks)

    mission = Mission((robot("r", 0),), (task("a", 1), task("b", 2), task("c", 3)))
    assert set(holders(mission, fragile)) == {"a", "c"}


def test_a_task_that_every_robot_declines_says_so():
    mission = Mission((robot("r", 0),), (task("a", 1),))
    [(_, reason)] = gavel.plan(mission, bid_rule=lambda *_: None).unallocated
    assert "no robot's bid rule names a price" in reason
    assert "r: its bid rule raised" in gavel.simulate(mission, bid_rule=lambda: 1).tasks["a"].reason


def capped(most):
    def rule(robot, before, after):
        is_declined = len(after.visits) > most or "odd" in (each.id for each in after.tasks)
        return None if is_declined else after.distance - before.distance

    return rule


@pytest.mark.parametrize(("most", "count", "seconds"), [(2, 16, 20), (1, 12, 20), (2, 7, 150)])
def test_a_backlog_waits_its_turn_at_capped_queues_beyond_its_patience(most, count, seconds):
    tasks = [task("odd", 0), *(task(f"t{n}", n % 3, duration=seconds) for n in range(count))]
    robots = [robot("a", 0), robot("b", 2)]
    run = Run(robots, tasks, bid_rule=capped(most), patience=60, method="auction").finish()
    assert [name for name, each in run.tasks.items() if each.status != "succeeded"] == ["odd"]


def test_amid_nearer_orders_a_far_task_waits_its_turn_and_a_declined_one_ends():
    """Orders come every 10 s until 270 s, and take 12 s each, so a nearer one always waits."""
    orders = [task(f"t{n}", 0, duration=12, submit_at=10 * max(n - 2, 0)) for n in range(30)]
    tasks = [task("odd", 0), task("far", 20), *orders]
    options = {"patience": 100, "method": "auction", "objective": "balanced"}
    run = Run([robot("r", 0)], tasks, bid_rule=capped(1), **options)
    states = run.until(200)
    assert [states[name].record.state.value for name in ("odd", "far")] == ["failed", "open"]
    assert run.finish().result.succeeded == 31


def test_a_lost_robots_tasks_do_not_go_to_one_that_declines():
    robots, tasks = [robot("r1", 0), robot("r2", 5), robot("r3", 90)], [task("a", 1), task("b", 2)]
    run = Run(robots, tasks, [fault("die", 0.5, robot="r1")], bid_rule={"r2": lambda *_: None})
    assert {each.robot for each in run.finish().tasks.values()} == {"r3"}


def decisions(mission, **options):
    seen = []
    Run(mission.robots, mission.tasks, spy=lambda *told: seen.append(told[-1]), **options).finish()
    return [each for each in seen if isinstance(each, Decision)]


def test_a_decision_has_the_winners_price_and_its_rivals_with_their_parts():
    mission = Mission((robot("near", 0), robot("far", 30)), (task("a", 10),))
    [decision] = decisions(mission, method="auction")
    assert (decision.kind, decision.tasks, decision.robot) == ("award", ("a",), "near")
    prices = [(each.robot, each.total, each.parts[:2], each.is_named) for each in decision.prices]
    assert prices == [("near", 15, (10, 5), True), ("far", 25, (15, 10), True)]


def test_a_trade_tells_its_gain_and_both_prices_of_each_task_that_moves():
    whole, *moves = [each for each in decisions(MISSION) if each.kind == "trade"]
    assert whole.gain > 0
    assert moves
    assert {each.robot for each in whole.prices} >= {each.robot for each in moves}
    for move in moves:
        assert [each.robot for each in move.prices] == [move.robot, move.previous_robot]
        assert all(each.total == pytest.approx(sum(each.parts)) for each in move.prices)


def test_under_a_rule_a_trade_moves_a_task_only_to_a_robot_that_asks_less():
    def metres(robot, before, after):
        return after.distance - before.distance

    moves = [
        each
        for seed in range(12)
        for each in decisions(
            precedence_mission(8, 2, seed=seed), bid_rule=metres, objective="distance"
        )
        if each.kind == "trade"
    ]
    assert any(each.tasks for each in moves)
    for each in moves:
        assert each.gain >= 0
        assert not each.tasks or each.prices[0].total < each.prices[1].total


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("energy", "is not FILE.py:NAME"),
        ("missing.py:energy", "does not exist"),
        ("no_such_module:energy", "did not load: ModuleNotFoundError"),
        ("example:enrgy", 'Did you mean "energy"'),
        ({"r9": dearly}, 'names "r9", which is no robot'),
        (5, "must be a function"),
    ],
)
def test_a_rule_that_cannot_be_found_is_refused(name, cause):
    with pytest.raises(gavel.InputError, match=cause):
        gavel.plan(MISSION, bid_rule=name)


def test_a_method_without_bids_refuses_a_rule():
    with pytest.raises(gavel.InputError, match="takes no bids"):
        gavel.plan(MISSION, method="greedy", bid_rule=dearly)


def test_the_examples_spare_the_thirsty_robot_and_keep_robots_near_home():
    mission = Mission((robot("tb1", 0), robot("tb2", 10)), (task("mid", 6), task("far", 30)))
    assert planned(mission, "auction", "example:energy") == {"mid": "tb1", "far": "tb1"}
    assert planned(mission, "auction", "example:near_home") == {"mid": "tb2"}


KINDS = windows_mission, precedence_mission, combined_mission, delivery_mission


@pytest.mark.parametrize("seed", range(100))
def test_a_run_without_faults_gives_each_task_to_the_robot_that_the_plan_does(seed):
    mission = KINDS[seed % 4](8 + seed % 23, 2 + seed % 3, seed=seed)
    plan, run = (how(mission, method="auction") for how in (gavel.plan, gavel.simulate))
    for name, visits in plan.schedules.items():
        assert {run.tasks[visit.task].robot for visit in visits} <= {name}
