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


class Stn:
    """Tasks in order, for a robot free from `free_at`. `legs[k]` is the travel time to task k."""

    def __init__(self, free_at: float, windows: Sequence[Window], legs: Sequence[float]) -> None:
        # This runs after every award, so it compares by hand: calls to min and max would double it.
        self.starts: list[float] = []
        self.deadlines: Floats | None = None  # Kept here by `Slots`.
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


def price_slots(slots: Floats, tasks: Windows, inbound: Floats, outbound: Floats) -> Insertions:
    """Try every task in every slot of `Stn.slots`, or of several robots' joined along axis 1.

    `inbound[k, t]` is the travel time to task t from the place before slot k, and
    `outbound[k, t]` that from t to the task after slot k: zero in a robot's last row.
    """
    leaves, replaced, latest, work, floor = slots
    start = np.maximum(tasks.earliest_start, leaves + inbound)
    onward = start + tasks.duration
    onward += outbound
    with np.errstate(invalid="ignore"):
        slack = np.minimum(tasks.latest_start - start, latest - onward)
        added_travel = inbound + outbound - replaced
    onward += work
    return Insertions(start, np.maximum(onward, floor, out=onward), added_travel, slack)
