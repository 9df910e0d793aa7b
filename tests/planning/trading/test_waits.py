"""The objective `wait` and lateness, against a plain sum and against trying every plan."""

import dataclasses
import math
import random

import pytest

from gavel.errors import InputError
from gavel.mission import Mission
from gavel.planning import PlanOptions, plan
from gavel.planning.objectives import why_waits
from tests.planning.trading.test_trading import every_plan
from tests.support.missions import on_a_line, random_mission, task_at
from tests.support.orders import timed
from tests.support.plans import checked_plan, left_out


def with_dues(mission, seed):
    dice = random.Random(seed)
    dues = (dice.choice([math.inf, dice.uniform(10, 60)]) for _ in mission.tasks)
    tasks = (dataclasses.replace(t, due=due) for t, due in zip(mission.tasks, dues, strict=True))
    return dataclasses.replace(mission, tasks=tuple(tasks))


@pytest.mark.parametrize("method", ["auction", "trade"])
def test_plans_for_short_waits_keep_every_constraint_and_place_as_many_tasks(method):
    missing = {"wait": 0, "balanced": 0}
    for seed in range(60):
        mission = with_dues(random_mission(seed, slack=3), seed)
        for objective in missing:
            result = checked_plan(mission, method, objective=objective, iterations=200)
            missing[objective] += len(left_out(result))
    assert missing["wait"] <= missing["balanced"] + 6  # Of 720.


@pytest.mark.parametrize("seed", range(6))
def test_five_tasks_miss_as_few_dues_and_then_wait_as_little_as_by_trying_every_plan(seed):
    mission = with_dues(random_mission(seed, tasks=5, robots=2, features={"mixed_robots"}), seed)

    def merit(document):
        visits = [visit for visits in document["schedules"].values() for visit in visits]
        late = sum(visit.get("late", 0) > 0 for visit in visits)
        return -len(visits), late, sum(visit["finish"] for visit in visits)

    best = min(merit(timed(mission, orders)) for orders in every_plan(mission))
    found = merit(checked_plan(mission, "trade", objective="wait", iterations=2000).to_json())
    assert found[:2] == best[:2]
    assert found[2] <= 1.3 * best[2]  # It also keeps a margin, and weighs long waits more.


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({}, ""),
        ({"earliest_start": 5}, ""),
        ({"earliest_start": 900}, "spread over time"),
        ({"submit_at": 5}, "spread over time"),
        ({"due": 500}, "due"),
        ({"priority": 1}, "priorities"),
    ],
)
def test_it_is_picked_where_the_makespan_is_the_wrong_question(fields, why):
    mission = on_a_line([0], task_at("a", 5, 60), task_at("b", 9, 60, **fields))
    assert why in why_waits(mission)
    assert plan(mission, PlanOptions(method="auction")).objective == ("wait" if why else "balanced")


def test_it_is_not_picked_for_a_batch_whose_tasks_all_have_windows():
    tasks = (task_at(f"t{n}", n, 5, earliest_start=99 * n, latest_finish=999) for n in range(5))
    assert not why_waits(on_a_line([0], *tasks))
    assert why_waits(Mission(()), standing=True)


def test_the_thesiss_methods_refuse_what_they_cannot_honour():
    with pytest.raises(InputError, match="cannot honour due"):
        plan(on_a_line([0], task_at("a", 5, due=9)), PlanOptions(method="tessi"))
    with pytest.raises(InputError, match="is for trade and auction"):
        PlanOptions(method="tessi", objective="wait")
