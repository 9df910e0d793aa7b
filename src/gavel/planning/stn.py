"""A robot's simple temporal network, and the price of adding a task to it.

The tasks follow one another, so one pass each way makes the network minimal. It leaves each slot
with the few numbers from which a task can be priced there without another pass.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gavel.mission.model import EPSILON
from gavel.travel.router import Floats


class Window(NamedTuple):
    """When one task may start, and how long it takes."""

    earliest_start: float
    latest_start: float
    duration: float


class Windows(NamedTuple):
    """`Window` for many tasks."""

    earliest_start: Floats
    latest_start: Floats
    duration: Floats


class Insertions(NamedTuple):
    """What each task (column) would do in each slot (row). Slot k is before the k-th task.

    `slack` is the seconds by which the task could start later with every window still kept.
    """

    start: Floats
    makespan: Floats
    added_travel: Floats
    slack: Floats

    def costs(self, alpha: float) -> Floats:
        """Bids: `alpha` weighs makespan against added travel. Infinite where it does not fit."""
        fits = self.slack >= -EPSILON
        if alpha == 1:
            return np.where(fits, self.makespan, math.inf)
        with np.errstate(invalid="ignore"):
            cost = alpha * self.makespan
            cost += (1 - alpha) * self.added_travel
        fits &= np.isfinite(cost)
        return np.where(fits, cost, math.inf)


class Stn:
    """Tasks in order, for a robot free from `free_at`. `legs[k]` is the travel time to task k."""

    def __init__(self, free_at: float, windows: Sequence[Window], legs: Sequence[float]) -> None:
        # This runs after every award, so it compares by hand: calls to min and max would double it.
        self.starts: list[float] = []
        clock, leaves = free_at, [free_at]
        for (earliest_start, _, duration), leg in zip(windows, legs, strict=True):
            clock += leg
            if clock < earliest_start:
                clock = earliest_start
            self.starts.append(clock)
            clock += duration
            leaves.append(clock)
        self.makespan = clock

        # From each slot on: the latest arrival, the work left, and the makespan that waits force.
        latest, work, floor = math.inf, 0.0, 0.0
        onward, table = 0.0, [clock, 0.0, latest, work, floor]
        for index in range(len(legs) - 1, -1, -1):
            earliest_start, latest_start, duration = windows[index]
            latest -= duration + onward
            work += duration + onward
            if not latest < latest_start:
                latest = latest_start
            if floor < earliest_start + work:
                floor = earliest_start + work
            onward = legs[index]
            table += (leaves[index], onward, latest, work, floor)
        self.latest_starts = table[-3:2:-5]
        self.slots = np.array(table, dtype=np.float64).reshape(-1, 5, 1)[::-1].swapaxes(0, 1)

    @property
    def slack(self) -> float:
        """The least room that any task has; negative if the network is inconsistent."""
        pairs = zip(self.latest_starts, self.starts, strict=True)
        return min((latest - start for latest, start in pairs), default=math.inf)

    @property
    def is_consistent(self) -> bool:
        return math.isfinite(self.makespan) and self.slack >= -EPSILON

    def price(self, tasks: Windows, inbound: Floats, outbound: Floats) -> Insertions:
        """Try every task in every slot.

        `inbound[k, t]` is the travel time to task t from the place before slot k, and
        `outbound[k, t]` that from t to the task after slot k: zero in the last row.
        """
        return price_slots(self.slots, tasks, inbound, outbound)


def slots_of_many(free_at: float, windows: Windows, legs: Floats) -> Floats:
    """`Stn.slots` for many queues of one length, whose tasks run along the arrays' first axis.

    A task that is late already may stay as late, but no later.
    """
    table = np.zeros((5, len(legs) + 1, *legs.shape[1:]))
    leaves, onward, latest, work, floor = table
    leaves[0], onward[:-1], latest[-1] = free_at, legs, math.inf
    for at, (earliest_start, latest_start, duration) in enumerate(zip(*windows, strict=True)):
        start = np.maximum(leaves[at] + legs[at], earliest_start)
        leaves[at + 1], latest[at] = start + duration, np.maximum(latest_start, start)
    steps = windows.duration + onward[1:]
    work[:-1] = steps[::-1].cumsum(axis=0)[::-1]
    floor[:-1] = windows.earliest_start + work[:-1]
    floor[:] = np.maximum.accumulate(floor[::-1])[::-1]
    with np.errstate(invalid="ignore"):
        for at in range(len(legs) - 1, -1, -1):
            np.fmin(latest[at + 1] - steps[at], latest[at], out=latest[at])
    return table


def price_slots(slots: Floats, tasks: Windows, inbound: Floats, outbound: Floats) -> Insertions:
    """`Stn.price` for any slots, such as those of several robots joined along axis 1."""
    leaves, replaced, latest, work, floor = slots
    start = np.maximum(tasks.earliest_start, leaves + inbound)
    onward = start + tasks.duration
    onward += outbound
    with np.errstate(invalid="ignore"):
        slack = np.minimum(tasks.latest_start - start, latest - onward)
        added_travel = inbound + outbound - replaced
    onward += work
    return Insertions(start, np.maximum(onward, floor, out=onward), added_travel, slack)
