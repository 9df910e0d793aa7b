"""The search on a fleet that is under way."""

import math
import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gavel.mission.model import Mission, Pose, Robot, Task
from gavel.planning import PlanOptions, plan, trading
from gavel.planning.snapshot import Route, Snapshot
from gavel.travel.site import Site
from tests.support.check_plan import check_plan
from tests.support.missions import missions, write_one_way_graph
from tests.support.orders import timed

WEST, EAST = Robot("west", Pose(0, 0), speed=1), Robot("east", Pose(100, 0), speed=1)


def search(routes, tasks, *, iterations=500, keep_placed=False):
    snapshot, options = Snapshot(tuple(routes), tuple(tasks)), PlanOptions(iterations=iterations)
    return trading.search(snapshot, Site(), options, keep_placed=keep_placed)


def at(name, x, **more):
    return Task(name, Pose(x, 0), **more)


def test_task_under_way_stays_first_though_another_robot_is_nearer():
    routes = [Route(WEST, order=("far",), locked=1), Route(EAST)]
    tasks = [at("far", 99), at("near", 1, robot="west")]
    assert search(routes, tasks) == {"west": ("far", "near"), "east": ()}


def test_delayed_robot_loses_what_it_can_no_longer_make_to_a_neighbour():
    routes = [Route(WEST, free_at=500, order=("due",)), Route(EAST)]
    tasks = [at("due", 10, latest_finish=100)]
    assert search(routes, tasks, iterations=0) == {"west": (), "east": ()}
    assert search(routes, tasks) == {"west": (), "east": ("due",)}


def test_late_task_goes_with_its_descendants_and_its_pickup():
    tasks = [
        at("pick", 1),
        at("drop", 50, latest_finish=10, after=("pick",), same_robot_as="pick"),
        at("sign", 51, after=("drop",)),
        at("sweep", 52),
    ]
    routes = [Route(WEST, order=("pick", "drop", "sign", "sweep"))]
    assert search(routes, tasks) == {"west": ("sweep",)}


@pytest.mark.parametrize("hold", [{"locked": 1}, {"carrying": {"late": 1}}])
def test_late_task_that_must_stay_does_not_stop_the_rest(hold):
    routes = [Route(WEST, order=("late",), **hold), Route(EAST)]
    tasks = [at("late", 20, latest_finish=5), at("next", 21, after=("late",)), at("other", 99)]
    assert search(routes, tasks) == {"west": ("late", "next"), "east": ("other",)}


def test_carried_load_goes_ahead_of_a_task_that_would_make_it_late():
    routes = [Route(WEST, order=("errand", "drop"), carrying={"drop": 1})]
    tasks = [at("errand", -30), at("drop", 20, latest_finish=25)]
    assert search(routes, tasks) == {"west": ("drop", "errand")}


def test_carried_load_is_not_dropped_even_for_an_urgent_task():
    routes = [Route(WEST, order=("drop",), carrying={"drop": 1})]
    tasks = [at("drop", 20, latest_finish=25), at("urgent", -20, latest_finish=25, priority=9)]
    assert search(routes, tasks) == {"west": ("drop",)}


@pytest.mark.parametrize(
    ("capacity", "order"), [(1, ("held", "pick", "drop")), (2, ("pick", "drop", "held"))]
)
def test_carried_load_takes_up_capacity(capacity, order):
    route = Route(replace(WEST, capacity=capacity), order=("held",), carrying={"held": 1})
    tasks = [at("held", 50), at("pick", 1), at("drop", 2, after=("pick",), same_robot_as="pick")]
    assert search([route], tasks) == {"west": order}


def test_delivery_of_a_pickup_under_way_stays_with_its_robot():
    routes = [Route(WEST, order=("pick", "drop"), locked=1), Route(EAST)]
    tasks = [at("pick", 1), at("drop", 99, latest_finish=9, after=("pick",), same_robot_as="pick")]
    assert search(routes, tasks) == {"west": ("pick", "drop"), "east": ()}


def test_carried_load_stays_while_a_predecessor_has_no_robot():
    routes = [Route(WEST, order=("drop",), carrying={"drop": 1})]
    drop = at("drop", 1, after=("unlock",))
    assert search(routes, [drop, at("unlock", 9, requires=("key",))]) == {"west": ("drop",)}
    assert search(routes, [drop, at("unlock", 9)]) == {"west": ("unlock", "drop")}


def test_robot_stuck_in_a_dead_end_with_a_load_does_not_stop_the_others(tmp_path):
    *ring, dead_end = write_one_way_graph(tmp_path / "graph.geojson")
    stuck = Route(replace(WEST, at=dead_end), order=("drop", "sweep"), carrying={"drop": 1})
    tasks = (Task("drop", ring[0]), Task("sign", ring[2], after=("drop",)), Task("sweep", ring[1]))
    snapshot = Snapshot((stuck, Route(replace(EAST, at=ring[0]))), tasks)
    site = Site(graph=tmp_path / "graph.geojson")
    orders = trading.search(snapshot, site, PlanOptions(iterations=100))
    assert orders == {"west": ("drop",), "east": ("sweep",)}


def test_closed_route_loses_tasks_and_gains_none():
    routes = [Route(WEST, order=("mine", "theirs"), open=False), Route(EAST)]
    tasks = [at("mine", 1, robot="west"), at("theirs", 99), at("new", 2)]
    assert search(routes, tasks) == {"west": ("mine",), "east": ("theirs", "new")}


def test_deadlock_of_instant_tasks_at_one_place_is_undone():
    tasks = [at("a", 0, after=("d",)), at("b", 0), at("c", 0, after=("b",)), at("d", 0)]
    routes = [Route(WEST, order=("a", "b")), Route(replace(EAST, at=WEST.at), order=("c", "d"))]
    mission = Mission(tuple(route.robot for route in routes), tuple(tasks))
    document = timed(mission, search(routes, tasks))
    check_plan(mission, document)
    assert not document["unallocated"]


@pytest.mark.parametrize(
    ("keep_placed", "priority", "placed"),
    [(False, 0, {"new1", "new2"}), (True, 0, {"old"}), (True, 1, {"new1", "new2"})],
)
def test_promised_task_yields_only_to_a_higher_priority(keep_placed, priority, placed):
    newcomers = [at(name, 5, latest_finish=5, priority=priority) for name in ("new1", "new2")]
    tasks = [at("old", -9, latest_finish=9), *newcomers]
    orders = search([Route(WEST, order=("old",))], tasks, keep_placed=keep_placed)
    assert set(orders["west"]) == placed


def under_way(mission, generator):
    """The auction's routes with delays, tasks under way, closed routes and a first pickup done."""
    schedules = plan(mission, PlanOptions(method="auction")).schedules
    tasks, routes = {task.id: task for task in mission.tasks}, []
    for robot in mission.robots:
        order, carrying = [visit.task for visit in schedules[robot.id]], {}
        if order and not tasks[order[0]].after and generator.random() < 0.7:
            done = tasks.pop(order.pop(0))
            carrying = {task.id: done.load for task in tasks.values() if task.pickup == done.id}
            for task in list(tasks.values()):
                if task.same_robot_as == done.id or task.id == done.same_robot_as:
                    task = replace(task, robot=robot.id)
                partner = None if task.same_robot_as == done.id else task.same_robot_as
                after = tuple(name for name in task.after if name != done.id)
                tasks[task.id] = replace(task, after=after, same_robot_as=partner)
        locked = int(bool(order) and not tasks[order[0]].after and generator.random() < 0.5)
        delay, is_open = generator.choice([0, 0, 5, 30]), generator.random() < 0.8
        routes.append(Route(robot, delay, tuple(order), locked, carrying, is_open))
    return routes, tasks


def held_by(route, tasks):
    """The tasks that are locked or carried, and all that must share a robot with them."""
    held = {*route.order[: route.locked], *route.carrying}
    for _ in tasks:
        pairs = [{t.id, t.same_robot_as} for t in tasks.values() if t.same_robot_as]
        held.update(*(pair for pair in pairs if pair & held))
    return held


@settings(max_examples=250, deadline=None, derandomize=True, database=None)
@given(missions(max_tasks=16), st.integers(0, 999))
def test_live_rules_hold(mission, seed):
    routes, tasks = under_way(mission, random.Random(seed))
    feasible = set().union(*search(routes, tasks.values(), iterations=0).values())
    orders = search(routes, tasks.values(), iterations=200, keep_placed=True)
    placed = set().union(*orders.values())

    for route in routes:
        order, held = orders[route.robot.id], held_by(route, tasks)
        assert order[: route.locked] == route.order[: route.locked]
        assert held <= set(order)
        assert route.open or set(order) <= set(route.order)
        loads = dict(route.carrying)
        for name in order:
            loads.pop(name, None)
            loads |= {task.id: tasks[name].load for task in tasks.values() if task.pickup == name}
            assert sum(loads.values()) <= route.robot.capacity
        for name in held:
            after = tuple(other for other in tasks[name].after if other in placed)
            tasks[name] = replace(tasks[name], latest_finish=math.inf, after=after)
    for name in feasible - placed:
        assert any(tasks[new].priority > tasks[name].priority for new in placed - feasible)
    rest = Mission(mission.robots, tuple(tasks.values()))
    check_plan(rest, timed(rest, orders, free_at={r.robot.id: r.free_at for r in routes}))
