"""The search on whole missions: valid, never worse, repeatable, and as good as enumeration."""

import itertools
import math
import random
from dataclasses import replace
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gavel.mission.model import Mission, Pose, Robot, Task
from gavel.planning import PlanOptions, plan, trading
from gavel.planning.generate import combined_mission, delivery_mission, precedence_mission
from gavel.planning.options import OBJECTIVES
from gavel.planning.snapshot import Route, Snapshot
from gavel.planning.trading import encoding, loading
from gavel.planning.trading.distances import NodeDistances
from gavel.planning.trading.repair import Repaired
from gavel.planning.ways import Ways
from gavel.travel.site import Site
from tests.support.check_plan import check_plan, straight_line
from tests.support.missions import missions, random_mission, write_one_way_graph
from tests.support.orders import timed

seeded = settings(max_examples=150, deadline=None, derandomize=True, database=None)
objectives = st.sampled_from(OBJECTIVES[:3])  # Waits are in test_waits.py.


def search(mission, orders=None, site=None, workers=None, **options):
    routes = tuple(Route(r, order=tuple((orders or {}).get(r.id, ()))) for r in mission.robots)
    snapshot = Snapshot(routes, mission.tasks)
    return trading.search(snapshot, site or Site(), PlanOptions(**options), workers=workers)


def auction(mission):
    schedules = plan(mission, PlanOptions(method="auction")).schedules
    return {robot: tuple(visit.task for visit in visits) for robot, visits in schedules.items()}


def merit(mission, orders, objective):
    """Tasks left out, from the highest priority down, then the objective. Checks the orders."""
    document = timed(mission, orders)
    check_plan(mission, document)
    tasks, placed = {task.id: task for task in mission.tasks}, set().union(*orders.values())
    left_out = [task.priority for task in mission.tasks if task.id not in placed]
    travel = sum(
        robot.travel_time(straight_line(robot, source, target))
        for robot in mission.robots
        for source, target in itertools.pairwise(
            [robot.at, *(tasks[name].at for name in orders[robot.id])]
        )
    )
    costs = {**document, "balanced": document["makespan"] + travel / len(mission.robots) / 2}
    return [left_out.count(priority) for priority in (2, 1, 0)], costs[objective]


def is_no_worse(one, other):
    return one <= (other[0], other[1] + 1e-6)


@seeded
@given(missions(max_tasks=25, max_robots=4), objectives, st.sampled_from([0, 1, 10, 300]))
def test_result_is_valid_and_no_worse_than_the_auction(mission, objective, iterations):
    start = auction(mission)
    orders = search(mission, start, objective=objective, iterations=iterations)
    assert is_no_worse(merit(mission, orders, objective), merit(mission, start, objective))


@seeded
@given(missions(max_tasks=15), st.integers(0, 999), st.sampled_from([0, 100]))
def test_orders_drawn_at_random_come_back_valid(mission, seed, iterations):
    generator, orders = random.Random(seed), {}
    for task in mission.tasks:
        for robot in generator.choices(mission.robots, k=generator.choice([0, 1, 1, 1, 1, 2])):
            orders.setdefault(robot.id, []).append(task.id)
    check_plan(mission, timed(mission, search(mission, orders, iterations=iterations)))


def every_plan(mission):
    """The orders that pass the checker, out of all ways to share tasks between two robots."""
    first, second = (robot.id for robot in mission.robots)
    names = [task.id for task in mission.tasks]
    for count in range(len(names) + 1):
        for chosen, cut in itertools.product(
            itertools.permutations(names, count), range(count + 1)
        ):
            orders = {first: chosen[:cut], second: chosen[cut:]}
            try:
                check_plan(mission, timed(mission, orders))
            except (AssertionError, ValueError):  # The latter is a deadlock.
                continue
            yield orders


@pytest.mark.parametrize("seed", range(24))
def test_five_tasks_come_out_as_well_as_by_trying_every_plan(seed):
    mission, objective = random_mission(seed, tasks=5, robots=2, slack=0.3), OBJECTIVES[seed % 3]
    best = min(merit(mission, orders, objective) for orders in every_plan(mission))
    found = search(mission, objective=objective, iterations=3000)
    assert is_no_worse(merit(mission, found, objective), best)


def test_one_way_graph_with_a_dead_end_is_respected(tmp_path):
    places = write_one_way_graph(tmp_path / "graph.geojson")
    site, placed = Site(graph=tmp_path / "graph.geojson"), 0

    def distance(robot, source, target):
        return site.router(robot.radius).distance(source, target)

    for seed in range(40):
        mission = random_mission(seed, places=places, slack=3)
        orders = search(mission, site=site, iterations=200, objective=OBJECTIVES[seed % 3])
        check_plan(mission, timed(mission, orders, distance), distance)
        placed += sum(map(len, orders.values()))
    assert placed > 40 * 4


def test_wide_robot_pays_for_its_own_longer_way():
    class Detour(type(Site().router(0))):
        def distances(self, sources, targets):
            return 10 * super().distances(sources, targets)

    class NarrowDoor(Site):
        def router_for(self, robot):
            return Detour() if robot.radius > 0.3 else super().router_for(robot)

    robots = (Robot("wide", Pose(1, 0), radius=0.5), Robot("slim", Pose(5, 0)))
    mission = Mission(robots, (Task("visit", Pose(0, 0)),))
    orders = search(mission, {"wide": ["visit"]}, NarrowDoor(), iterations=50)
    assert orders == {"wide": (), "slim": ("visit",)}


def test_urgent_task_and_its_humble_predecessor_displace_any_number_of_others():
    chores = [Task(f"chore{n}", Pose(-10, 0), 1, latest_finish=60) for n in range(30)]
    unlock = Task("unlock", Pose(30, 0), 5)
    rescue = Task("rescue", Pose(30, 0), 5, latest_finish=40, after=("unlock",), priority=1)
    mission = Mission((Robot("r", Pose(0, 0), speed=1),), (*chores, unlock, rescue))
    orders = search(mission, {"r": [chore.id for chore in chores]}, iterations=1000)
    assert orders == {"r": ("unlock", "rescue")}


def test_objectives_pull_apart():
    robots = (Robot("near", Pose(0, 0), speed=1), Robot("far", Pose(-20, 0), speed=1))
    mission = Mission(robots, (Task("a", Pose(1, 0), 100), Task("b", Pose(2, 0), 100)))
    assert search(mission, objective="distance", iterations=200) == {"near": ("a", "b"), "far": ()}
    assert search(mission, objective="makespan", iterations=200) == {"near": ("b",), "far": ("a",)}


@pytest.mark.parametrize("make", [combined_mission, delivery_mission, precedence_mission])
def test_hundreds_of_tasks_get_clearly_better(make):
    mission = make(400, 30)
    start = auction(mission)
    left_out, cost = merit(mission, start, "distance")
    orders = search(mission, start, objective="distance", iterations=3000)
    assert merit(mission, orders, "distance") < (left_out, 0.9 * cost)


def test_iterations_repeat_exactly_on_any_number_of_workers():
    mission = precedence_mission(60, 5, dense=True)
    first = search(mission, iterations=500, seed=7, workers=1)
    assert search(mission, iterations=500, seed=7, workers=8) == first
    assert search(mission, iterations=500, seed=8) != first


@pytest.mark.parametrize("time_limit", [0, 0.2])
@pytest.mark.parametrize("workers", [1, None])
def test_timed_search_is_valid_and_no_worse(time_limit, workers):
    mission = combined_mission(60, 4)
    start = auction(mission)
    orders = search(mission, start, workers=workers, time_limit=time_limit)
    assert is_no_worse(merit(mission, orders, "balanced"), merit(mission, start, "balanced"))


def test_no_search_is_set_up_once_the_auction_has_used_all_the_time(monkeypatch):
    monkeypatch.delattr(trading, "search")
    assert plan(precedence_mission(20, 2), PlanOptions(time_limit=0)).unallocated == ()


def test_nothing_to_do_and_nobody_to_do_it():
    mission = random_mission(0, tasks=3, robots=1)
    assert search(replace(mission, tasks=())) == {"r1": ()}
    assert search(replace(mission, robots=())) == {}


def test_default_budgets_are_short_for_a_dozen_tasks_and_bounded_for_any_number():
    assert 0 < trading.default_time_limit(12) < 1
    assert math.isclose(trading.default_time_limit(10_000), trading.default_time_limit(10**6))
    assert all(0 < trading.default_iterations(count) < 10**5 for count in (1, 12, 100, 10**5))


@pytest.mark.parametrize("make", [combined_mission, partial(precedence_mission, dense=True)])
def test_times_that_the_kernel_updates_in_place_never_drift(make):
    mission = make(60, 5)
    snapshot = Snapshot(tuple(map(Route, mission.robots)), mission.tasks)
    distances = NodeDistances(Ways(mission.tasks, mission.robots, Site()))
    start = Repaired(snapshot, distances)
    problem = encoding.encode_problem(snapshot, distances, start, "balanced", keep_placed=False)
    chain = encoding.new_chain(encoding.encode_plan(snapshot, problem, start), seed=0)
    numbers = {task.id: number for number, task in enumerate(mission.tasks)}
    for _ in range(400):
        loading.kernel()(problem, chain, 10, 0.0, 0.0)
        orders = encoding.orders_of(snapshot, encoding.decode_routes(chain.current))
        finishes = chain.current.nodes["finish"]
        for visit in itertools.chain(*timed(mission, orders)["schedules"].values()):
            assert math.isclose(finishes[numbers[visit["task"]]], visit["finish"])
