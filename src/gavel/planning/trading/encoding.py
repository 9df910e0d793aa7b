"""From a snapshot to the kernel's arrays, and back."""

import numpy as np
from numpy.typing import NDArray

from gavel.mission.model import EPSILON
from gavel.planning.links import inherited
from gavel.planning.loads import MOST_LOAD
from gavel.planning.objectives import objective_weights
from gavel.planning.snapshot import Orders, Snapshot
from gavel.planning.trading import layout
from gavel.planning.trading.budget import schedule_for
from gavel.planning.trading.distances import NodeDistances
from gavel.planning.trading.layout import NEVER, NONE, Chain, Instance, Records, Scratch, Solution
from gavel.planning.trading.repair import Repaired
from gavel.planning.waits import stacked

NEIGHBOURS = 18

_INSTANT = 1e-7  # Seconds that a crew takes at least, so that times show where two would deadlock.


def encode_problem(
    snapshot: Snapshot, distances: NodeDistances, start: Repaired, objective: str, keep_placed: bool
) -> Instance:
    count, robot_count = len(snapshot.tasks), len(snapshot.routes)
    records = np.zeros(count + robot_count, layout.TASK)
    records["place"] = distances.places
    records["x"], records["y"] = distances.points[distances.places].T
    tasks = records[:count]
    tasks["earliest_start"] = [task.earliest_start for task in snapshot.tasks]
    tasks["latest_start"] = np.minimum(np.add(start.latest_starts, EPSILON), NEVER / 2)
    tasks["duration"] = [task.duration for task in snapshot.tasks]
    tasks["stays"][list(start.staying)] = True
    records["locked"][list(start.locked)] = True
    _fill_groups(tasks, start)
    _fill_levels(tasks, snapshot, start, keep_placed)
    links = _fill_links(tasks, start)
    _fill_ties(tasks, snapshot, start)
    allowed = _allowed(snapshot, distances, start)
    tasks["hopeless"][_hopeless(snapshot, distances, start, allowed)] = True

    rules = np.zeros(1, layout.RULES)
    rules["first_tied"] = len(links) - len(start.tied)
    rules["makespan_weight"], rules["fare_weight"] = objective_weights(objective, robot_count)
    if snapshot.terms:
        rules["has_terms"] = True
        for name, column in stacked(snapshot.terms)._asdict().items():
            tasks[name] = np.minimum(column, NEVER)
    for name, value in schedule_for(objective, count, robot_count)._asdict().items():
        rules[name] = value
    robots = _robots(snapshot, distances, objective)
    triangles = distances.packed.triangles if distances.packed else np.empty((0, 0), np.float32)
    return Instance(records, robots, links, allowed, distances.tables, triangles, rules)


def _robots(snapshot: Snapshot, distances: NodeDistances, objective: str) -> Records:
    robots = np.zeros(len(snapshot.routes), layout.ROBOT)
    robots["pace"] = [1 / route.robot.speed for route in snapshot.routes]
    robots["overhead"] = [route.robot.overhead for route in snapshot.routes]
    robots["capacity"] = [min(route.robot.capacity, MOST_LOAD) for route in snapshot.routes]
    robots["table"] = distances.table_of_robot
    if distances.packed:
        robots["triangles"] = distances.packed.rows[distances.table_of_robot]
    robots["rate"] = 1 if objective == "distance" else robots["pace"]
    robots["fee"] = 0 if objective == "distance" else robots["overhead"]
    return robots


def _fill_groups(tasks: Records, start: Repaired) -> None:
    count = len(tasks)
    partners, pickups, deliveries = list(range(count)), [NONE] * count, [NONE] * count
    for task, group in enumerate(start.groups):
        if task == group[0]:
            for member, partner in zip(group, group[1:] + group[:1], strict=True):
                partners[member] = partner
    for task in start.carried:
        pickups[task] = count + start.robot_of[task]
    for delivery, pickup in start.pickups.items():
        pickups[delivery], deliveries[pickup] = pickup, delivery
    tasks["load"][list(start.loads)] = [min(load, MOST_LOAD) for load in start.loads.values()]
    tasks["partner"], tasks["pickup"], tasks["delivery"] = partners, pickups, deliveries


def _fill_levels(tasks: Records, snapshot: Snapshot, start: Repaired, keep_placed: bool) -> None:
    """With `keep_placed`, a placed task outranks the unplaced ones of its own priority."""
    claims = [
        (task.priority, keep_placed and number in start.robot_of)
        for number, task in enumerate(snapshot.tasks)
    ]
    ranks = {claim: rank for rank, claim in enumerate(sorted(set(claims), reverse=True))}
    levels = [ranks[claim] for claim in claims]
    needs = [1 if task in start.staying else -level for task, level in enumerate(levels)]
    tasks["level"], tasks["urgency"] = levels, np.negative(inherited(snapshot.tasks, needs))


def _fill_links(tasks: Records, start: Repaired) -> NDArray[np.uint32]:
    links: list[int] = []
    bounds = [0]
    for both in zip(start.predecessors, start.successors, strict=True):
        for others in both:
            links += others
            bounds.append(len(links))
    tasks["first_predecessor"], tasks["first_successor"] = bounds[:-1:2], bounds[1::2]
    tasks["end_of_links"] = bounds[2::2]
    return np.array([*links, *start.tied], dtype=np.uint32)


def _fill_ties(tasks: Records, snapshot: Snapshot, start: Repaired) -> None:
    tasks["least_gap"], tasks["most_gap"], tasks["mate"] = start.gaps, NEVER, range(len(tasks))
    for task in start.tied:
        details = snapshot.tasks[task]
        tasks["is_tied"][task] = True
        tasks["has_gaps"][task] = bool(details.tied_to) and not details.together_with
    for late, early, most in start.bounds:
        if early in start.predecessors[late]:
            tasks["most_gap"][late] = most - snapshot.tasks[early].duration
    for task, crew in start.crews.items():
        tasks["mate"][task] = crew[crew.index(task) - 1]
        tasks["duration"][task] = max(tasks["duration"][task], _INSTANT)
        for later in start.successors[task]:
            tasks["least_gap"][later] = max(start.gaps[later], _INSTANT - tasks["duration"][task])


def _allowed(snapshot: Snapshot, distances: NodeDistances, start: Repaired) -> NDArray[np.bool_]:
    """Which robots may take each task, and with it the task's whole group."""
    kinds = {(task.robot, task.requires): task for task in snapshot.tasks}
    rows = {
        kind: np.array([route.open and route.robot.can_do(task) for route in snapshot.routes])
        for kind, task in kinds.items()
    }
    allowed = np.array([rows[task.robot, task.requires] for task in snapshot.tasks])
    allowed &= distances.has_room.T
    allowed[list(start.staying)] = False
    allowed[list(start.robot_of), list(start.robot_of.values())] = True
    for task, group in enumerate(start.groups):
        if task == group[0] and len(group) > 1:
            allowed[group] = allowed[group].all(axis=0)
    return allowed


def _hopeless(
    snapshot: Snapshot, distances: NodeDistances, start: Repaired, allowed: NDArray[np.bool_]
) -> list[int]:
    """Tasks not worth a try: no robot gets there in time, or they need one that none does."""
    count, successors = len(snapshot.tasks), start.successors

    def is_in_reach(task: int, robot: int) -> bool:
        route = snapshot.routes[robot]
        leg = route.robot.travel_time(distances.between(robot, count + robot, task))
        arrival = max(route.free_at + leg, snapshot.tasks[task].earliest_start)
        return arrival <= min(start.latest_starts[task] + EPSILON, NEVER)

    found = [
        task
        for task in range(count)
        if task not in start.robot_of
        and not any(is_in_reach(task, robot) for robot in np.flatnonzero(allowed[task]).tolist())
    ]
    hopeless: set[int] = set()
    while found:
        task = found.pop()
        if task not in hopeless and task not in start.robot_of:
            members = start.groups[task]
            hopeless.update(members)
            for member in members:
                found += (*successors[member], *start.tied.get(member, ()))
    return list(hopeless)


def encode_plan(snapshot: Snapshot, problem: Instance, start: Repaired) -> Solution:
    """The routes and the sequence. The kernel works out the times on its first call."""
    count = len(snapshot.tasks)
    nowhere = count + len(snapshot.routes)
    previous, following = [nowhere] * (nowhere + 1), [nowhere] * (nowhere + 1)
    robots = [layout.LEFT_OUT] * (nowhere + 1)
    for robot, route in enumerate(start.routes):
        depot = count + robot
        for before, node in zip([depot, *route], [*route, depot], strict=True):
            previous[node], following[before], robots[node] = before, node, robot
    nodes = np.zeros(nowhere + 1, layout.NODE)
    nodes["previous"], nodes["next"], nodes["robot"] = previous, following, robots
    nodes["finish"] = [-NEVER] * count + [route.free_at for route in snapshot.routes] + [-NEVER]
    nodes["latest_start"] = NEVER
    nodes["rank"][start.sequence] = np.arange(count)
    nodes["rank"][count:] = count
    tasks = problem.tasks[:count]
    is_missing = (nodes["robot"][:count] == layout.LEFT_OUT) & (tasks["hopeless"] == 0)
    missing = np.bincount(tasks["level"], weights=is_missing).astype(np.int32)
    sequence = np.array(start.sequence, dtype=np.uint32)
    return Solution(nodes, sequence, missing, np.zeros(1, layout.SCORE))


def new_chain(plan: Solution, seed: int) -> Chain:
    state = np.zeros(1, layout.STATE)
    state["random"] = seed * 0x9E3779B97F4A7C15 % 2**63
    stale = np.zeros((2, len(plan.sequence) // 64 + 1), dtype=np.int64)
    count = len(plan.sequence)
    neighbours = np.zeros((count, max(1, min(count - 1, NEIGHBOURS))), dtype=np.uint32)
    scratch = Scratch(state, np.zeros(len(plan.nodes), layout.NOTE), neighbours, stale)
    return Chain(copy_of(plan), copy_of(plan), copy_of(plan), scratch)


def copy_of(plan: Solution) -> Solution:
    return Solution._make(array.copy() for array in plan)


def decode_routes(plan: Solution) -> list[list[int]]:
    count, following = len(plan.sequence), plan.nodes["next"].tolist()
    routes: list[list[int]] = []
    for task in following[count:-1]:
        routes.append([])
        while task < count:
            routes[-1].append(task)
            task = following[task]
    return routes


def orders_of(snapshot: Snapshot, routes: list[list[int]]) -> Orders:
    return {
        route.robot.id: tuple(snapshot.tasks[task].id for task in order)
        for route, order in zip(snapshot.routes, routes, strict=True)
    }
