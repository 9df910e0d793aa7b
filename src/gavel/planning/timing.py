"""Times over the whole fleet: along precedence edges, ties and every robot's order."""

import itertools
import math
from collections.abc import Iterator, Sequence

from gavel.mission.model import EPSILON
from gavel.mission.ties import hold_back
from gavel.planning.schedules import Schedules
from gavel.planning.stn import Window


class DeadlockError(RuntimeError):
    """The robots' orders have them wait for each other in a circle."""


def retime(fleet: Schedules, *, loose: bool) -> None:
    """Derive the windows of all scheduled and awaited tasks afresh from the fleet's `limits`.

    With `loose`, a task may be delayed as far as the whole fleet can absorb. Such windows price
    exactly one insertion, after which they must be derived again. Otherwise a predecessor's window
    ends where its successor's begins, and robots can again change their schedules independently.
    Either way, no window lets a task be delayed so far that it would hold back another.
    """
    workload, holders, limits = fleet.workload, fleet.holders, fleet.limits
    sequence, releases, starts = _forward(fleet)
    caps = _keep_bounds(fleet, dict(sequence), releases, starts) if workload.bounds else {}
    fleet.is_loose, fleet.awaited = loose, releases.keys() - holders.keys()
    latest_starts: dict[int, float] = {}
    latest_finishes = [math.inf] * len(fleet.schedules)
    touched = set()
    for task, leg in reversed(sequence):
        robot = holders.get(task)
        _, latest, duration = limits[task]
        if task in caps:
            latest = min(latest, caps[task])
        for child in workload.children[task]:
            is_apart = robot is None or holders.get(child) != robot or child in workload.tied
            if is_apart and child in releases:
                lag = workload.lags[child][task]
                latest = min(latest, (latest_starts if loose else releases)[child] - lag)
        window = Window(releases[task], latest, duration)
        is_new, fleet.windows[task] = window != fleet.windows[task], window
        latest_starts[task] = latest
        if robot is not None:
            if is_new:
                touched.add(robot)
            latest_starts[task] = min(latest, latest_finishes[robot] - duration)
            latest_finishes[robot] = latest_starts[task] - leg if leg < math.inf else math.inf
    fleet.rebuild(touched)


def retime_after_tie(fleet: Schedules, before: Schedules) -> bool:
    """Retime a loose fleet that has gained a tied task. False if that has broken anything.

    Such a task may hold back those that it is tied to, which no window can foresee.
    """
    try:
        retime(fleet, loose=True)
    except DeadlockError:
        return False
    return fleet.broken <= before.broken and all(
        new.stn is old.stn or new.stn.is_consistent or not old.stn.is_consistent
        for new, old in zip(fleet.schedules, before.schedules, strict=True)
    )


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


def _keep_bounds(
    fleet: Schedules, legs: dict[int, float], releases: dict[int, float], starts: dict[int, float]
) -> dict[int, float]:
    """Put off the releases as the bounds require. Returns the latest starts that keep them so."""
    workload, holders = fleet.workload, fleet.holders
    behind = dict(pair for order in fleet.orders for pair in itertools.pairwise(order))

    def onward(task: int) -> Iterator[tuple[int, float]]:
        yield from ((child, workload.lags[child][task]) for child in workload.children[task])
        if task in behind:
            yield behind[task], fleet.limits[task].duration + legs[behind[task]]

    bounds = [bound for bound in workload.bounds if bound[0] in holders and bound[1] in holders]
    holds, caps = hold_back(starts, onward, bounds), dict[int, float]()
    fleet.broken = holds.broken
    for task in holds.causes:
        for child in releases.keys() & workload.children[task]:
            if holders.get(child) != holders.get(task, -1) or child in workload.tied:
                releases[child] = max(releases[child], starts[task] + workload.lags[child][task])
    for late, early, most in bounds:
        releases[early] = starts[early]
        caps[late] = min(caps.get(late, math.inf), max(starts[early] + most, starts[late]))
    return caps


def _forward(
    fleet: Schedules,
) -> tuple[list[tuple[int, float]], dict[int, float], dict[int, float]]:
    """The tasks in an order that can be carried out, each with its leg; their releases and starts.

    A predecessor that has no robot is timed as a queue of its own, with no way to go.
    """
    parents, holders, limits = fleet.workload.parents, fleet.holders, fleet.limits
    lags, crews, tied = fleet.workload.lags, fleet.workload.crews, fleet.workload.tied
    queues: list[tuple[Sequence[int], Sequence[float], float]] = [
        (schedule.order, schedule.legs, route.free_at)
        for schedule, route in zip(fleet.schedules, fleet.workload.routes, strict=True)
    ]
    sequence: list[tuple[int, float]] = []
    releases: dict[int, float] = {}
    starts: dict[int, float] = {}
    reached: set[int] = set()  # Tasks of crews that wait for nothing but each other.
    waiting_for: dict[int, list[tuple[int, int]]] = {}
    runnable = [(queue, 0) for queue in range(len(queues))]
    while runnable:
        queue, first = runnable.pop()
        order, legs, free_at = queues[queue]
        clock = starts[order[first - 1]] + limits[order[first - 1]].duration if first else free_at
        for position in range(first, len(order)):
            task = order[position]
            release, _, duration = limits[task]
            if unfinished := [parent for parent in parents[task] if parent not in starts]:
                if unfinished[0] not in holders and unfinished[0] not in waiting_for:
                    runnable.append((len(queues), 0))
                    queues.append((unfinished[:1], [0.0], 0.0))
                waiting_for.setdefault(unfinished[0], []).append((queue, position))
                break
            if task in crews and task in holders:
                if task not in reached:
                    reached.add(task)
                    runnable.extend(waiting_for.pop(task, ()))
                if absent := [m for m in crews[task] if m in holders and m not in reached]:
                    waiting_for.setdefault(absent[0], []).append((queue, position))
                    break
            for parent in parents[task]:
                if holders.get(parent) != queue or task in tied:
                    release = max(release, starts[parent] + lags[task][parent])
            releases[task] = release
            starts[task] = max(release, clock + legs[position])
            clock = starts[task] + duration
            sequence.append((task, legs[position]))
            runnable.extend(waiting_for.pop(task, ()))
    if waiting_for:
        raise DeadlockError
    return sequence, releases, starts
