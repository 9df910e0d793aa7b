"""Times over the whole fleet: along precedence edges and along every robot's order."""

import math
from collections.abc import Sequence

from gavel.mission.model import EPSILON
from gavel.planning.schedules import Schedules
from gavel.planning.stn import Window


def retime(fleet: Schedules, *, loose: bool) -> None:
    """Derive the windows of all scheduled and awaited tasks afresh from the fleet's `limits`.

    With `loose`, a task may be delayed as far as the whole fleet can absorb. Such windows price
    exactly one insertion, after which they must be derived again. Otherwise a predecessor's window
    ends where its successor's begins, and robots can again change their schedules independently.
    """
    workload, holders, limits = fleet.workload, fleet.holders, fleet.limits
    sequence, releases = _forward(fleet)
    fleet.is_loose, fleet.awaited = loose, releases.keys() - holders.keys()
    latest_starts: dict[int, float] = {}
    latest_finishes = [math.inf] * len(fleet.schedules)
    touched = set()
    for task, leg in reversed(sequence):
        robot = holders.get(task)
        _, latest, duration = limits[task]
        for child in workload.children[task]:
            if child in releases and (robot is None or holders.get(child) != robot):
                latest = min(latest, (latest_starts if loose else releases)[child] - duration)
        window = Window(releases[task], latest, duration)
        is_new, fleet.windows[task] = window != fleet.windows[task], window
        latest_starts[task] = latest
        if robot is not None:
            if is_new:
                touched.add(robot)
            latest_starts[task] = min(latest, latest_finishes[robot] - duration)
            latest_finishes[robot] = latest_starts[task] - leg if leg < math.inf else math.inf
    fleet.rebuild(touched)


def take_stock(fleet: Schedules) -> None:
    """Time the snapshot's own orders, and limit their tasks by all that comes after them.

    A task that is late already holds no other to its window.
    """
    limits, spans_robots = fleet.limits, fleet.workload.spans_robots
    if spans_robots and fleet.holders:
        retime(fleet, loose=True)
    late = [
        task
        for order, _, _, stn, _ in fleet.schedules
        for task, start in zip(order, stn.starts, strict=True)
        if start > limits[task].latest_start + EPSILON
    ]
    for task in late:
        limits[task] = limits[task]._replace(latest_start=math.inf)
    if late:
        retime(fleet, loose=spans_robots)
    for task in fleet.holders if spans_robots else ():
        limits[task] = limits[task]._replace(latest_start=fleet.windows[task].latest_start)


def _forward(fleet: Schedules) -> tuple[list[tuple[int, float]], dict[int, float]]:
    """The tasks in an order that can be carried out, each with its leg; and their releases.

    A predecessor that has no robot is timed as a queue of its own, with no way to go.
    """
    parents, holders, limits = fleet.workload.parents, fleet.holders, fleet.limits
    queues: list[tuple[Sequence[int], Sequence[float], float]] = [
        (schedule.order, schedule.legs, route.free_at)
        for schedule, route in zip(fleet.schedules, fleet.workload.routes, strict=True)
    ]
    sequence: list[tuple[int, float]] = []
    releases: dict[int, float] = {}
    finishes: dict[int, float] = {}
    waiting_for: dict[int, list[tuple[int, int]]] = {}
    runnable = [(queue, 0) for queue in range(len(queues))]
    while runnable:
        queue, first = runnable.pop()
        order, legs, free_at = queues[queue]
        clock = finishes[order[first - 1]] if first else free_at
        for position in range(first, len(order)):
            task = order[position]
            release, _, duration = limits[task]
            if unfinished := [parent for parent in parents[task] if parent not in finishes]:
                if unfinished[0] not in holders and unfinished[0] not in waiting_for:
                    runnable.append((len(queues), 0))
                    queues.append((unfinished[:1], [0.0], 0.0))
                waiting_for.setdefault(unfinished[0], []).append((queue, position))
                break
            for parent in parents[task]:
                if holders.get(parent) != queue:
                    release = max(release, finishes[parent])
            releases[task] = release
            finishes[task] = clock = max(release, clock + legs[position]) + duration
            sequence.append((task, legs[position]))
            runnable.extend(waiting_for.pop(task, ()))
    if waiting_for:
        raise RuntimeError("The robots' orders deadlock.")
    return sequence, releases
