"""What holds for every plan. `checked_plan` runs the independent checker on each."""

import itertools
import logging
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gavel
from gavel.errors import InputError
from gavel.mission import Mission
from gavel.planning import PlanOptions, distances, plan, trading, ways
from gavel.planning.auctions import slots
from gavel.planning.options import METHODS, OBJECTIVES
from gavel.travel.site import Site
from tests.support.missions import (
    features_of,
    missions,
    on_a_line,
    random_mission,
    task_at,
    write_one_way_graph,
)
from tests.support.plans import checked_plan, left_out, orders

HEURISTICS = [method for method in METHODS if method != "optimal"]
seeded = settings(max_examples=80, derandomize=True, deadline=None)


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    path = tmp_path_factory.mktemp("ring") / "ring.geojson"
    return write_one_way_graph(path), Site(graph=path)


def losses(mission, result):
    """How many tasks are left out at each priority, highest first."""
    lost = [task.priority for task in mission.tasks if task.id in left_out(result)]
    return [lost.count(priority) for priority in (2, 1, 0)]


@pytest.mark.parametrize("method", HEURISTICS)
@seeded
@given(data=st.data())
def test_plans_pass_the_checker_and_repeat_exactly(method, ring, data):
    places, site = data.draw(st.sampled_from([(None, None), (None, None), ring]))
    mission = data.draw(missions(max_tasks=16, features=features_of(method), places=places))
    result = checked_plan(mission, method, site, iterations=50)
    assert plan(mission, PlanOptions(method=method, iterations=50), site) == result


@pytest.mark.parametrize("method", METHODS)
def test_a_mission_without_tasks_has_an_empty_plan(method):
    if method == "optimal":
        pytest.importorskip("ortools")
    result = checked_plan(on_a_line([0]), method)
    assert (result.schedules, result.makespan, result.distance) == ({"r1": ()}, 0, 0)


@seeded
@given(missions(max_tasks=16), st.sampled_from([1, 2]))
def test_lesser_tasks_make_no_difference_to_which_higher_ones_are_placed(mission, priority):
    higher = {task.id for task in mission.tasks if task.priority >= priority}
    needed = set(higher)
    for task in mission.tasks * len(mission.tasks):
        if task.id in needed or task.same_robot_as in needed:
            needed |= {task.id, *task.after, task.same_robot_as or task.id}
    alone = replace(mission, tasks=tuple(task for task in mission.tasks if task.id in needed))
    with_all, without = (left_out(checked_plan(m, "auction")) for m in (mission, alone))
    assert with_all & higher == without & higher


@seeded
@given(missions(max_tasks=16), st.sampled_from(OBJECTIVES[:3]))
def test_trading_never_ends_worse_than_the_auction(mission, objective):
    def cost(result):
        places = {task.id: task.at for task in mission.tasks}
        travel = 0.0
        for robot in mission.robots:
            stops = [robot.at, *(places[name] for name in orders(result)[robot.id])]
            travel += sum(robot.travel_time(a.distance_to(b)) for a, b in itertools.pairwise(stops))
        balanced = result.makespan + travel / len(mission.robots) / 2
        return {"balanced": balanced, "makespan": result.makespan, "distance": result.distance}

    before = checked_plan(mission, "auction", objective=objective)
    after = checked_plan(mission, "trade", objective=objective, iterations=50)
    assert (losses(mission, after), cost(after)[objective]) <= (
        losses(mission, before),
        cost(before)[objective] + 1e-6,
    )


@settings(seeded, max_examples=50)
@given(data=st.data())
def test_nothing_beats_a_proven_optimum(ring, data):
    pytest.importorskip("ortools")
    places, site = data.draw(st.sampled_from([(None, None), (None, None), ring]))
    features = features_of(data.draw(st.sampled_from(["trade", "pia", "cbba"])))
    mission = data.draw(missions(max_tasks=6, features=features, places=places))
    best = checked_plan(mission, "optimal", site)
    assert best.proven
    for method in HEURISTICS:
        if features <= features_of(method):
            other = checked_plan(mission, method, site, objective="makespan", iterations=200)
            assert (losses(mission, best), best.makespan - 1e-4) <= (
                losses(mission, other),
                other.makespan,
            )


@pytest.mark.parametrize("on_graph", [False, True])
def test_the_layouts_for_large_missions_give_the_same_plans(monkeypatch, ring, on_graph):
    places, site = ring if on_graph else (None, None)
    samples = [random_mission(seed, tasks=20, places=places) for seed in range(10)]
    expected = [orders(checked_plan(mission, "auction", site)) for mission in samples]
    monkeypatch.setattr(distances, "_MANY_PLACES", 2)
    monkeypatch.setattr(ways, "_MOST_SQUARE_ENTRIES", 1)
    monkeypatch.setattr(slots, "_BLOCK", 8)
    assert [orders(checked_plan(mission, "auction", site)) for mission in samples] == expected


def test_without_the_compiled_search_the_auction_stands_and_one_message_says_why(
    monkeypatch, caplog
):
    monkeypatch.setattr(trading, "prepare", lambda: "numba is not installed")
    mission = random_mission(1)
    with caplog.at_level(logging.WARNING):
        result = checked_plan(mission, "trade")
    assert result.schedules == checked_plan(mission, "auction").schedules
    assert ["numba is not installed" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("mission", "cause"),
    [
        (Mission(robots=()), "no robots"),
        (on_a_line([0], task_at("a", 0, after=("b",)), task_at("b", 0, after=("a",))), "cycle"),
    ],
)
def test_a_bad_mission_built_in_python_is_refused(mission, cause):
    with pytest.raises(InputError, match=cause):
        gavel.plan(mission)
