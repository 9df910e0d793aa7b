"""Plans with tasks that are tied in time."""

import random
from dataclasses import replace

import pytest

import gavel
from gavel.analysis.risk.confidence import confident_plan
from gavel.errors import InputError
from gavel.planning.evaluation import Stop, evaluate
from gavel.planning.options import METHODS, PlanOptions
from gavel.planning.snapshot import Route
from gavel.travel.router import StraightRouter
from gavel.travel.site import Site
from tests.support.check_plan import check_plan
from tests.support.missions import on_a_line, random_mission, task_at, with_ties
from tests.support.plans import checked_plan, left_out

OPTIONS = {"auction": {}, "trade": {"iterations": 300}, "optimal": {}}
every_method = pytest.mark.parametrize("method", OPTIONS)


def starts(method, robots, *tasks, **options):
    plan = checked_plan(on_a_line(robots, *tasks), method, **OPTIONS[method], **options)
    return {visit.task: round(visit.start, 3) for own in plan.schedules.values() for visit in own}


@every_method
def test_a_chain_of_three_waits_for_the_farthest_robot(method):
    tasks = task_at("a", 1, 5), task_at("b", 2, 5, starts_with="a")
    last = task_at("c", 3, 5, starts_with="b", robot="r3")
    assert starts(method, [0, 0, 403], *tasks, last) == {"a": 400, "b": 400, "c": 400}


@every_method
def test_the_only_robot_for_the_second_task_is_not_spent_on_the_first(method):
    tasks = task_at("a", 1), task_at("b", 1, starts_with="a", requires=("arm",))
    assert starts(method, [{"at": 0, "capabilities": ("arm",)}, 31], *tasks) == {"a": 30, "b": 30}


@every_method
def test_glue_dries_and_a_sample_is_taken_only_when_the_lab_can_have_it(method):
    glue = task_at("glue", 2, 3), task_at("press", 2, after=("glue",), min_gap=600)
    lab = task_at("lab", 10, earliest_start=900, after=("draw",), max_gap=15)
    times = starts(method, [0], *glue, task_at("draw", 2, 5), lab)
    assert times == {"glue": 2, "press": 605, "draw": 880, "lab": 900}


@every_method
def test_a_gap_from_a_start_is_exact_unless_it_has_a_greatest(method):
    first, second = task_at("a", 1, 50, robot="r1"), task_at("b", 5, starts_with="a", min_gap=4)
    assert starts(method, [0, 25], first, second) == {"a": 16, "b": 20}
    assert starts(method, [0, 25], first, replace(second, max_gap=10)) == {"a": 10, "b": 20}


@every_method
def test_tied_tasks_are_left_out_together(method):
    first, second = task_at("a", 1, latest_finish=10), task_at("b", 1, starts_with="a")
    mission = on_a_line([0, 50], first, second, task_at("c", 2))
    plan = checked_plan(mission, method, **OPTIONS[method])
    assert left_out(plan) == {"a", "b"}
    assert all("keep their ties" in entry.reason for entry in plan.unallocated)


def test_a_robot_that_declines_its_half_leaves_it_to_another():
    rules = {"r2": lambda robot, before, after: None}
    tasks = task_at("a", 1), task_at("b", 1, starts_with="a")
    assert starts("trade", [0, 0, 21], *tasks, bid_rule=rules) == {"a": 20, "b": 20}


@pytest.mark.parametrize("method", sorted(set(METHODS) - set(OPTIONS)))
@pytest.mark.parametrize("key", ["starts_with", "min_gap", "max_gap"])
def test_the_other_methods_refuse_ties(method, key):
    tie = {"starts_with": "a"} if key == "starts_with" else {"after": ("a",), key: 5}
    with pytest.raises(InputError, match=f'cannot honour {key}, which task "b" has'):
        gavel.plan(on_a_line([0, 1], task_at("a", 1), task_at("b", 2, **tie)), method=method)


def test_random_missions_keep_their_ties_and_trading_loses_no_task():
    for seed in range(25):
        dice = random.Random(seed)
        size = {"tasks": dice.randint(3, 12), "robots": dice.randint(1, 4)}
        mission = with_ties(random_mission(seed, **size, slack=3), seed)
        plans = [checked_plan(mission, method, **OPTIONS[method]) for method in list(OPTIONS)[:2]]
        auction, trade = (
            sorted((t.priority for t in mission.tasks if t.id not in left_out(plan)), reverse=True)
            for plan in plans
        )
        assert trade >= auction


def test_a_robot_sees_the_ties_within_its_own_queue():
    route = Route(on_a_line([0]).robots[0])

    def schedule(*tasks):
        return evaluate(route, [Stop(task) for task in tasks], StraightRouter())

    first, second = task_at("a", 1, 2), task_at("b", 4, earliest_start=50, after=("a",), max_gap=5)
    assert [visit.start for visit in schedule(first, second).visits] == [43, 50]
    assert schedule(first, second).stn().edges[("a", "start"), ("b", "start")]["weight"] == 7
    assert schedule(first, task_at("far", 30), second).late == {"b"}
    assert schedule(task_at("a", 0), task_at("b", 0, starts_with="a")).late == {"a", "b"}


def test_a_confident_plan_has_no_gap_that_a_slow_trip_would_break():
    def planned(max_gap):
        mission = on_a_line([0], task_at("a", 1), task_at("b", 101, after=("a",), max_gap=max_gap))
        mission = replace(mission, robots=(replace(mission.robots[0], spread=0.2),))
        return confident_plan(mission, PlanOptions(method="auction"), Site(), 0.95)

    assert left_out(planned(200)) == set()
    assert left_out(plan := planned(105)) == {"a", "b"}
    assert any("with its ties kept, in" in entry.reason for entry in plan.unallocated)


def test_the_checker_notices_a_broken_tie():
    mission = on_a_line([0, 9], task_at("a", 1), task_at("b", 2, robot="r2"))
    plan = checked_plan(mission, "auction").to_json()
    tied = replace(mission, tasks=(mission.tasks[0], replace(mission.tasks[1], starts_with="a")))
    with pytest.raises(AssertionError, match=r"b starts 6\.0 s after the start of a"):
        check_plan(tied, plan)
