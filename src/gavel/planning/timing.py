"""Times over the whole fleet: along precedence edges and along every robot's order."""

import math
from collections.abc import Sequence

from gavel.planning.schedules import Schedules
from gavel.planning.stn import Window


def retime(fleet: Schedules, limits: Sequence[Window], *, loose: bool) -> None:
    """Derive the windows of all scheduled tasks afresh from `limits`.

    With `loose`, a task may be delayed as far as the whole fleet can absorb. Such windows price
    exactly one insertion, after which they must be derived again. Otherwise a predecessor's window
    ends where its successor's begins, and robots can again change their schedules independently.
    """
    workload, holders = fleet.workload, fleet.holders
    sequence, releases = _forward(fleet, limits)
    latest_starts: dict[int, float] = {}
    latest_finishes = [math.inf] * len(fleet.schedules)
    touched = set()
    for task, leg in reversed(sequence):
        robot = holders[task]
        _, latest, duration = limits[task]
        for child in workload.children[task]:
            if holders.get(child, robot) != robot:
                latest = min(latest, (latest_starts if loose else releases)[child] - duration)
        window = Window(releases[task], latest, duration)
        if window != fleet.windows[task]:
            fleet.windows[task] = window
            touched.add(robot)
        latest_starts[task] = min(latest, latest_finishes[robot] - duration)
        latest_finishes[robot] = latest_starts[task] - leg
    fleet.rebuild(touched)


def _forward(
    fleet: Schedules, limits: Sequence[Window]
) -> tuple[list[tuple[int, float]], dict[int, float]]:
    """The tasks in an order that can be carried out, each with its leg; and their releases."""
    parents, holders = fleet.workload.parents, fleet.holders
    sequence: list[tuple[int, float]] = []
    releases: dict[int, float] = {}
    finishes: dict[int, float] = {}
    waiting_for: dict[int, list[tuple[int, int]]] = {}
    runnable = [(robot, 0) for robot in range(len(fleet.schedules))]
    while runnable:
        robot, first = runnable.pop()
        order, legs, *_ = fleet.schedules[robot]
        clock = finishes[order[first - 1]] if first else 0.0
        for position in range(first, len(order)):
            task = order[position]
            release, _, duration = limits[task]
            if unfinished := [parent for parent in parents[task] if parent not in finishes]:
                waiting_for.setdefault(unfinished[0], []).append((robot, position))
                break
            for parent in parents[task]:
                if holders[parent] != robot:
                    release = max(release, finishes[parent])
            releases[task] = release
            finishes[task] = clock = max(release, clock + legs[position]) + duration
            sequence.append((task, legs[position]))
            runnable.extend(waiting_for.pop(task, ()))
    if len(sequence) != len(holders):
        raise RuntimeError("The robots' orders deadlock, or lack a predecessor.")
    return sequence, releases
