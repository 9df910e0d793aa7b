"""`evaluate` is the definition, and every fast copy of a queue's timing or price is held to it."""

import dataclasses
import math
import random

import networkx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gavel
from gavel.mission import Battery, Pose, Robot, Task
from gavel.planning.auctions.quotes import price_in_a_row, quote_lot
from gavel.planning.auctions.slots import Slots
from gavel.planning.bids import BidTerms
from gavel.planning.evaluation import Stop, evaluate
from gavel.planning.objectives import objective_weights
from gavel.planning.schedules import Schedules
from gavel.planning.snapshot import Condition, Route, Snapshot
from gavel.planning.trading import encoding, loading
from gavel.planning.trading.distances import NodeDistances
from gavel.planning.trading.queues import QueueModel
from gavel.planning.trading.repair import Repaired
from gavel.planning.workload import Workload
from gavel.travel.router import StraightRouter
from gavel.travel.site import Site
from tests.support.missions import FEATURES, missions, on_a_line, random_mission, task_at
from tests.support.runs import Run

seeded = settings(max_examples=120, derandomize=True, deadline=None)
FLOOR = StraightRouter()


def test_a_schedule_worked_out_by_hand():
    robot = Robot("r", Pose(0, 0), speed=0.5, overhead=2, battery=Battery(1000, 100, 0.9))
    stops = [Stop(Task("a", Pose(3, 4), 8)), Stop(Task("b", Pose(3, 0), 5, 40, 44), release=35)]
    schedule = evaluate(Route.at_rest(robot), stops, FLOOR)
    assert schedule.visits == (("a", 12, 20), ("b", 40, 45))
    assert (schedule.finish, schedule.distance, schedule.driving) == (45, 9, 22)
    assert schedule.level == pytest.approx(0.9 - 45 / 1000)
    assert schedule.late == {"b"}
    with pytest.raises(dataclasses.FrozenInstanceError):
        schedule.finish = 0


def fleet_under_way(seed, terms):
    """Robots in all conditions, with queues of up to six tasks, and the lots that are left."""
    dice = random.Random(seed)
    mission = random_mission(seed, tasks=14, robots=2, features=FEATURES - {"after"}, slack=3)
    dues = (dataclasses.replace(t, due=dice.choice([math.inf] * 9 + [60])) for t in mission.tasks)
    mission = dataclasses.replace(mission, tasks=tuple(dues))
    snapshot = Snapshot.of(mission, counts_waits=terms.counts_waits)
    routes = tuple(
        dataclasses.replace(
            route,
            free_at=dice.choice([0, 7]),
            condition=Condition(
                delay=dice.choice([0, 6]),
                pace=dice.choice([1, 1, 0.5]),
                low_at=dice.uniform(0, 90),
                session=dice.choice([0, 100]),
                reluctance=dice.choice([0, 60]),
                done_by=dice.choice([math.inf, 40]),
            ),
        )
        for route in snapshot.routes
    )
    fleet = Schedules(Workload(dataclasses.replace(snapshot, routes=routes), Site()))
    number = {index: int(task.id[1:]) for index, task in enumerate(mission.tasks)}
    lots = sorted({tuple(sorted(group, key=number.get)) for group in fleet.workload.group_of})
    for lot in lots[::2]:
        robot = dice.randrange(2)
        quote = quote_lot(fleet, robot, lot, terms)
        if quote and len(fleet.schedules[robot].order) + len(lot) <= 5:
            for task, slot in zip(lot, quote.slots, strict=True):
                fleet.insert(robot, slot, task)
    return fleet, [lot for lot in lots if lot[0] not in fleet.holders]


def plainly(fleet, robot, lot=(), slots=()):
    order = list(fleet.schedules[robot].order)
    for task, slot in zip(lot, slots, strict=True):
        order.insert(slot, task)
    return evaluate(fleet.workload.routes[robot], fleet.stops(order), FLOOR)


any_terms = st.sampled_from(
    [
        BidTerms(0.5),
        BidTerms(0.3, margin=15),
        BidTerms(0, counts_waits=True, margin=15),
        BidTerms(0, counts_metres=True),
    ]
)


@seeded
@example(200000, BidTerms(0, counts_waits=True, margin=15))  # An urgent task is late either way.
@given(st.integers(0, 10**6), any_terms)
def test_the_vectorised_bid_is_the_plain_one_in_every_slot(seed, terms):
    fleet, lots = fleet_under_way(seed, terms)
    slots = Slots(fleet)
    for lot in lots:
        prices = price_in_a_row(fleet, slots, terms, lot)
        for row, (robot, slot) in enumerate(zip(slots.robots, slots.positions, strict=True)):
            before = plainly(fleet, robot)
            after = plainly(fleet, robot, lot, range(slot, slot + len(lot)))
            assert before.finish == pytest.approx(fleet.schedules[robot].stn.makespan)
            assert (prices.ranks[row, 0] < math.inf) == (after.fits_capacity and not after.late)
            if prices.ranks[row, 0] < math.inf:
                parts = pytest.approx(tuple(terms.parts(before, after)), rel=1e-9, abs=1e-6)
                assert tuple(prices.at(row, 0)[0]) == parts


@seeded
@given(st.integers(0, 10**6), any_terms)
def test_a_lot_placed_apart_fits_and_has_the_plain_finish_and_travel(seed, terms):
    fleet, lots = fleet_under_way(seed, terms)
    for lot in lots:
        if quote := quote_lot(fleet, 0, lot, terms):
            before, after = plainly(fleet, 0), plainly(fleet, 0, lot, quote.slots)
            assert after.fits_capacity
            assert not after.late
            assert quote.parts[:2] == pytest.approx(terms.parts(before, after)[:2], abs=1e-6)


@seeded
@given(missions(max_tasks=14), st.sampled_from(["balanced", "makespan", "distance", "wait"]))
def test_the_kernel_has_the_times_and_the_objective_of_evaluate(mission, objective):
    if not mission.tasks:
        return
    snapshot = Snapshot.of(mission, counts_waits=objective == "wait")
    workload = Workload(snapshot, Site())
    distances = NodeDistances(workload.ways)
    start = Repaired(snapshot, distances)
    problem = encoding.encode_problem(snapshot, distances, start, objective, False)
    chain = encoding.new_chain(encoding.encode_plan(snapshot, problem, start), 0)
    loading.kernel()(problem, chain, 60, 0.0, 1.0)

    finishes, schedules = chain.best.nodes["finish"], []
    for route, order in zip(snapshot.routes, encoding.decode_routes(chain.best), strict=True):
        stops = [
            Stop(mission.tasks[task], max(finishes[workload.parents[task]], default=0.0))
            for task in order
        ]
        if snapshot.terms:
            stops = [s._replace(terms=snapshot.terms[t]) for s, t in zip(stops, order, strict=True)]
        schedules.append(schedule := evaluate(route, stops, FLOOR))
        assert [visit.finish for visit in schedule.visits] == pytest.approx(list(finishes[order]))
        assert schedule.fits_capacity
        assert not schedule.late
    of_makespan, of_travel = objective_weights(objective, len(schedules))
    travel = sum(each.distance if objective == "distance" else each.driving for each in schedules)
    cost = of_makespan * max(each.finish for each in schedules) + of_travel * travel
    cost += sum(sum(each.wait_costs) for each in schedules)
    assert chain.best.score[0]["objective"] == pytest.approx(cost)


@settings(seeded, max_examples=60)
@given(missions(max_tasks=12))
def test_a_plan_has_the_times_of_evaluate_and_its_networks_those_of_shortest_paths(mission):
    plan = gavel.plan(mission, method="auction")
    for robot, planned in plan.networks.items():
        plain = evaluate(planned.route, planned.stops, FLOOR)
        assert [v.start for v in plain.visits] == pytest.approx([v.start for v in planned.visits])
        assert plain.distance == pytest.approx(planned.distance)
        graph = plan.stn(robot)
        most = networkx.floyd_warshall(graph)
        for node, times in graph.nodes(data=True):
            assert times["earliest"] == pytest.approx(-most[node]["origin"], abs=1e-6)
            assert times["latest"] == pytest.approx(most["origin"][node], abs=1e-6)


def planned_snapshot(seed):
    """A plan of all its tasks, and the same as the search's start."""
    mission = random_mission(seed, tasks=10, features=FEATURES & {"after"})
    plan = gavel.plan(mission, method="auction")
    routes = tuple(
        Route.at_rest(robot, tuple(visit.task for visit in plan.schedules[robot.id]))
        for robot in mission.robots
    )
    networks = plan.networks.values()
    return [evaluate(e.route, e.stops, FLOOR) for e in networks], Snapshot(routes, mission.tasks)


@settings(seeded, max_examples=40)
@given(st.integers(0, 10**6), st.integers(0, 9), st.sampled_from([-0.01, 0.01]))
def test_the_searchs_start_drops_a_task_just_if_evaluate_finds_it_late(seed, number, room):
    schedules, snapshot = planned_snapshot(seed)
    finishes = {visit.task: visit.finish for each in schedules for visit in each.visits}
    tasks = list(snapshot.tasks)
    deadline = finishes[tasks[number].id] + room
    tasks[number] = dataclasses.replace(tasks[number], latest_finish=deadline)
    snapshot = dataclasses.replace(snapshot, tasks=tuple(tasks))
    start = Repaired(snapshot, NodeDistances(Workload(snapshot, Site()).ways))
    assert (number in start.robot_of) == (room > 0)


@settings(seeded, max_examples=40)
@given(st.integers(0, 10**6))
def test_where_no_robots_meet_the_model_of_queues_has_the_objective_of_evaluate(seed):
    schedules, snapshot = planned_snapshot(seed)
    if len({task.at[:2] for task in snapshot.tasks}) < len(snapshot.tasks):
        return
    of_makespan, of_travel = objective_weights("balanced", len(schedules))
    cost = of_makespan * max(each.finish for each in schedules)
    cost += of_travel * sum(each.driving for each in schedules)
    orders = {route.robot.id: route.order for route in snapshot.routes}
    assert QueueModel(snapshot, Site(), 0.0).cost(orders) == pytest.approx(cost)


def test_a_robots_network_counts_the_deadline_of_another_robots_task():
    first = task_at("first", 4, 10, robot="r1")
    second = task_at("second", 0, 5, robot="r2", after=("first",), latest_finish=40)
    plan = gavel.plan(on_a_line([0, 0], first, second))
    assert plan.stn("r1").nodes["first", "start"] == {"earliest": 4, "latest": 25}
    assert plan.stn("r2").nodes["second", "finish"] == {"earliest": 19, "latest": 40}
    with pytest.raises(gavel.InputError, match='no robot "r3"'):
        plan.stn("r3")


@pytest.mark.parametrize("seed", range(10))
def test_the_auctioneers_timeline_has_the_times_of_evaluate(seed):
    """Its status gives the planned starts. `evaluate` takes only the releases from them."""
    mission = random_mission(seed, tasks=14, slack=3)
    run = Run(mission.robots, mission.tasks, method="auction")
    statuses, tasks = run.until(0), {task.id: task for task in mission.tasks}
    for robot, status in zip(mission.robots, run.fleet.status().robots, strict=True):
        order = [name for name in status.order if statuses[name].record.state == "open"]
        if not order or order != list(status.order):
            continue  # It has begun a task where it stands.
        finishes = {n: each.planned_start + tasks[n].duration for n, each in statuses.items()}
        finishes |= {n: tasks[n].duration for n in finishes if math.isnan(finishes[n])}
        stops = [Stop(tasks[n], max(map(finishes.get, tasks[n].after), default=0)) for n in order]
        # The first arrival is the robot's own estimate.
        own = Condition(heading=order[0], arrival=statuses[order[0]].planned_start)
        starts = [v.start for v in evaluate(Route(robot, condition=own), stops, FLOOR).visits]
        assert [statuses[name].planned_start for name in order] == pytest.approx(starts, abs=1e-3)
