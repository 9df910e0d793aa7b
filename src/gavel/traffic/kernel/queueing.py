"""Times robots' queues of tasks where each zone serves one at a time, and shortens them."""

import math
from typing import NamedTuple

import numpy as np

from gavel.traffic.kernel.compiling import IntegerRows, Integers, Numbers, Rows, compiled, entry
from gavel.traffic.kernel.containers import pop, push

# The columns of a task's and of a robot's numbers, and of a task's indices.
EARLIEST, LATEST, DURATION, DEPTH = range(4)
FREE_AT, SPEED = range(2)
PLACE, ZONE, NEXT_IN_RUN, FIRST_PARENT, END_PARENT = range(5)
DICE = 5
"""The random numbers that one try takes."""

_TRAVEL_WEIGHT = 0.5
_TOLERANCE = 0.01  # The share by which a move may worsen the cost, at first.


class Queues(NamedTuple):
    """A run is tasks that stay together, and is named by its first. It `fits` some robots.

    `legs` has the seconds to each place: a row for each robot's start, and from a robot's
    `first_leg` on, one for each place.
    """

    tasks: Rows
    links: IntegerRows
    parents: Integers
    robots: Rows
    first_leg: Integers
    legs: Rows
    fits: IntegerRows


class _Scratch(NamedTuple):
    finish: Numbers
    zone_free: Numbers
    zone_user: Integers
    free: Numbers
    state: IntegerRows  # For each robot: its next task, that task's run, and its row of legs.
    keys: Numbers
    items: Integers
    waiting: Integers


@compiled
def _time(queues: Queues, runs: IntegerRows, scratch: _Scratch) -> tuple[float, float]:
    """Robots get a zone in the order in which they come to it."""
    tasks, links, legs, robots = queues.tasks, queues.links, queues.legs, queues.robots
    finish, zone_free, zone_user, free, state, keys, items, waiting = scratch
    for task in range(len(tasks)):
        finish[task], zone_user[task] = math.inf, -1
    for robot in range(len(runs)):
        column = 0 if runs[robot, 0] >= 0 else 1
        state[robot, 0], state[robot, 1], state[robot, 2] = runs[robot, column], column, robot
        free[robot], waiting[robot] = robots[robot, FREE_AT], robot
    count, size, lateness, spent = len(runs), 0, 0.0, 0.0
    while True:
        blocked = 0
        for at in range(count):
            robot = waiting[at]
            task = state[robot, 0]
            if task < 0:
                continue
            start = max(
                free[robot] + legs[state[robot, 2], links[task, PLACE]], tasks[task, EARLIEST]
            )
            for parent in range(links[task, FIRST_PARENT], links[task, END_PARENT]):
                start = max(start, finish[queues.parents[parent]])
            if start == math.inf:
                waiting[blocked], blocked = robot, blocked + 1
            else:
                size = push(
                    keys, items, size, start - tasks[task, DEPTH] / robots[robot, SPEED], robot
                )
        if not size:
            break
        enters, robot = keys[0], items[0]
        size, task = pop(keys, items, size), state[robot, 0]
        zone, entering = links[task, ZONE], tasks[task, DEPTH] / robots[robot, SPEED]
        is_taken = zone_user[zone] >= 0 and zone_user[zone] != robot
        wait = max(zone_free[zone] - enters, 0.0) if is_taken else 0.0
        spent += legs[state[robot, 2], links[task, PLACE]] + wait
        lateness += max(0.0, enters + wait + entering - tasks[task, LATEST])
        free[robot] = finish[task] = enters + wait + entering + tasks[task, DURATION]
        zone_free[zone], zone_user[zone] = free[robot] + entering, robot
        state[robot, 0], state[robot, 2] = (
            links[task, NEXT_IN_RUN],
            queues.first_leg[robot] + links[task, PLACE],
        )
        if state[robot, 0] < 0:
            state[robot, 1] += 1
            state[robot, 0] = runs[robot, state[robot, 1]]
        waiting[blocked], count = robot, blocked + 1
    makespan = 0.0
    for robot in range(len(runs)):
        makespan = max(makespan, free[robot])
    return (
        (math.inf, math.inf)
        if blocked
        else (lateness, makespan + _TRAVEL_WEIGHT * spent / len(runs))
    )


@compiled
def _shift(
    runs: IntegerRows, counts: Integers, source: int, at: int, target: int, to: int, swaps: bool
) -> None:
    """Put a run elsewhere, or swap two. Doing so the other way round undoes it."""
    run = runs[source, at]
    if swaps:
        runs[source, at] = runs[target, to]
    else:
        counts[source] -= 1
        for column in range(at, counts[source] + 2):
            runs[source, column] = runs[source, column + 1]
        counts[target] += 1
        for column in range(counts[target], to, -1):
            runs[target, column] = runs[target, column - 1]
    runs[target, to] = run


@entry
def shorten(queues: Queues, runs: IntegerRows, dice: Rows) -> float:
    """Try a move for each row of `dice`. Leaves the best in `runs`, and returns its cost.

    Each robot's row has a run that cannot move, its other runs, and then -1, with room for all.
    The cost is the makespan and half a robot's mean time in driving and queueing. No move makes the
    tasks later for their windows.
    """
    tasks, robots = len(queues.tasks), len(runs)
    scratch = _Scratch(
        np.empty(tasks),
        np.empty(tasks),
        np.empty(tasks, np.int64),
        np.empty(robots),
        np.empty((robots, 3), np.int64),
        np.empty(robots),
        np.empty(robots, np.int64),
        np.empty(robots, np.int64),
    )
    tried, counts = runs.copy(), np.zeros(robots, np.int64)
    for robot in range(robots):
        while runs[robot, counts[robot] + 1] >= 0:
            counts[robot] += 1
    late, cost = _time(queues, tried, scratch)
    least_late, lowest = late, cost
    for number in range(len(dice) if cost < math.inf else 0):
        source = int(dice[number, 0] * robots)
        target = source if dice[number, 1] < 0.3 else int(dice[number, 2] * robots)
        swaps = counts[target] > 0 and number % 2 == 0
        at = 1 + int(dice[number, 3] * counts[source])
        to = 1 + int(dice[number, 4] * (counts[target] + int(not swaps and source != target)))
        if not counts[source] or (source != target and not queues.fits[tried[source, at], target]):
            continue
        if swaps and source != target and not queues.fits[tried[target, to], source]:
            continue
        _shift(tried, counts, source, at, target, to, swaps)
        new_late, new = _time(queues, tried, scratch)
        limit = cost * (1 + _TOLERANCE * (1 - number / len(dice)) ** 2)
        if not (new_late < late - 1e-6 or (new_late <= late + 1e-9 and new < limit)):
            _shift(tried, counts, target, to, source, at, swaps)
            continue
        late, cost = new_late, new
        if late < least_late - 1e-6 or cost < lowest:
            least_late, lowest = late, cost
            for robot in range(robots):
                column = 1
                while column <= counts[robot] or runs[robot, column] >= 0:
                    runs[robot, column], column = tried[robot, column], column + 1
    return lowest
