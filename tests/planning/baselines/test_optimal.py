import itertools
import json
import sys

import pytest

from gavel.errors import GavelError, InputError
from gavel.mission import load
from gavel.planning import PlanOptions, plan
from gavel.planning.generate import precedence_mission, windows_mission
from tests.support.missions import on_a_line, task_at, thesis_example
from tests.support.plans import checked_plan, left_out

pytest.importorskip("ortools")


def test_it_finds_the_15_s_that_tessi_misses_in_section_4_4():
    result = checked_plan(thesis_example((2, 4, 2, 4)), "optimal")
    assert (result.makespan, result.proven) == (pytest.approx(15), True)


def test_one_robot_takes_the_best_of_all_permutations():
    mission = precedence_mission(6, 1, seed=2)
    makespans = []
    for order in itertools.permutations(mission.tasks):
        names = [task.id for task in order]
        if all(names.index(name) < names.index(task.id) for task in order for name in task.after):
            stops = itertools.pairwise(stop.at for stop in (*mission.robots, *order))
            makespans.append(6 * 10 + sum(a.distance_to(b) for a, b in stops))
    assert checked_plan(mission, "optimal").makespan == pytest.approx(min(makespans))


def test_alpha_trades_makespan_for_travel():
    mission = on_a_line([0, 10], task_at("a", 1, 10), task_at("b", 1, 10))
    fastest, duo = (checked_plan(mission, "optimal", alpha=alpha) for alpha in (1, 0.5))
    assert (fastest.makespan, fastest.distance) == (19, 10)
    assert (duo.makespan, duo.distance) == (21, 1)


def test_it_places_two_tasks_where_the_auction_takes_the_one_nearby():
    far = (task_at(f"far{n}", -9, latest_finish=9) for n in (1, 2))
    mission = on_a_line([0], task_at("near", 1, latest_finish=9), *far)
    assert left_out(checked_plan(mission, "optimal")) == {"near"}


def test_without_time_it_returns_a_valid_plan_and_claims_no_proof():
    result = checked_plan(precedence_mission(20, 3), "optimal", time_limit=0)
    assert (result.unallocated, result.to_json()["proven"]) == ((), False)


def test_once_time_is_up_the_solver_is_not_started_for_any_priority(monkeypatch):
    monkeypatch.delattr("ortools.sat.python.cp_model.CpSolver")
    tasks = (task_at(f"t{n}", 1, 10, latest_finish=11, priority=n) for n in range(3))
    result = checked_plan(on_a_line([0], *tasks), "optimal", time_limit=0)
    assert (left_out(result), result.proven) == ({"t0", "t1"}, False)


def test_a_mission_far_too_large_is_refused():
    with pytest.raises(InputError, match="over its limit of 100,000"):
        plan(windows_mission(400, 2), PlanOptions(method="optimal"))


def test_a_missing_solver_is_named_with_its_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools.sat.python", None)
    with pytest.raises(GavelError, match="pip install ortools"):
        plan(thesis_example(), PlanOptions(method="optimal"))


def test_it_proves_the_optima_of_a_separate_model(shared):
    reference = json.loads((shared / "missions/reference.json").read_text())
    for path in sorted((shared / "missions/small").glob("*.json")):
        result = checked_plan(load(path), "optimal")
        expected = reference[f"small/{path.stem}"]["optimal_makespan"]
        assert (result.makespan, result.proven) == (pytest.approx(expected, abs=0.051), True)
