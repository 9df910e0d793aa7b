"""A robot's simple temporal network, and the price of adding a task to it.

The network is a chain, so one pass each way makes it minimal. With each task's earliest start,
latest start and remaining work kept, an insertion is judged in constant time.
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
        with np.errstate(invalid="ignore"):
            cost = alpha * self.makespan + (1 - alpha) * self.added_travel
            return np.where((self.slack >= -EPSILON) & np.isfinite(cost), cost, math.inf)


class Stn:
    """Tasks in order, for a robot free from `free_at`. `legs[k]` is the travel time to task k."""

    def __init__(self, free_at: float, windows: Sequence[Window], legs: Sequence[float]) -> None:
        count = len(windows)
        self.starts: list[float] = []
        leaves = [free_at]
        for window, leg in zip(windows, legs, strict=True):
            self.starts.append(max(window.earliest_start, leaves[-1] + leg))
            leaves.append(self.starts[-1] + window.duration)
        self.makespan = leaves[-1]

        # From each slot on: the latest arrival, the work left, and the makespan that waits force.
        latest, work, floor = [math.inf] * (count + 1), [0.0] * (count + 1), [0.0] * (count + 1)
        onward = [*legs, 0.0]
        for index in reversed(range(count)):
            window = windows[index]
            step = window.duration + onward[index + 1]
            latest[index] = min(window.latest_start, latest[index + 1] - step)
            work[index] = work[index + 1] + step
            floor[index] = max(floor[index + 1], window.earliest_start + work[index])
        self.latest_starts = latest[:count]
        self.slots = np.array([leaves, onward, latest, work, floor])[:, :, None]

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


def price_slots(slots: Floats, tasks: Windows, inbound: Floats, outbound: Floats) -> Insertions:
    """`Stn.price` for any slots, such as those of several robots joined along axis 1."""
    leaves, replaced, latest, work, floor = slots
    start = np.maximum(tasks.earliest_start, leaves + inbound)
    onward = start + tasks.duration + outbound
    with np.errstate(invalid="ignore"):
        slack = np.minimum(tasks.latest_start - start, latest - onward)
        added_travel = inbound + outbound - replaced
    return Insertions(start, np.maximum(onward + work, floor), added_travel, slack)
