"""What waiting and lateness cost, in seconds of travel. Bids, trades and the search share it."""

import graphlib
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gavel.mission.model import EPSILON, Task
from gavel.planning.links import inherited_priorities
from gavel.travel.router import Floats

WAIT_CHARGE = 5.0
"""A second of waiting against one of travel, which is left to break ties."""

LONG_WAIT = 120.0
"""Seconds of waiting that cost twice their length. The square lets no task starve."""

LATE_CHARGE, MISS_CHARGE = 50.0, 5e6
"""For each second from `DUE_MARGIN` before a task is due, and for missing that at all."""

DUE_MARGIN = 15.0
LONGEST = 1e7

_PER_PRIORITY = 100.0
_MOST_STEPS = 3
_FOLLOWERS = 6  # Tasks after a slot whose delay is worked out. The rest are estimated.


class WaitTerms(NamedTuple):
    """How a task's finish is priced. Each field is a number, or an array for many tasks."""

    ready: Any = 0.0
    wait_weight: Any = 0.0
    due: Any = math.inf
    late_weight: Any = 0.0

    def cost(self, finish: Any) -> Any:
        wait = np.minimum(np.maximum(finish - self.ready, 0.0), LONGEST)
        cost = self.wait_weight * wait * (1 + wait / LONG_WAIT)
        if np.count_nonzero(self.late_weight):
            over = np.minimum(finish, self.ready + LONGEST) - self.due
            late = LATE_CHARGE * np.maximum(over + DUE_MARGIN, 0.0) + MISS_CHARGE * (over > EPSILON)
            cost = cost + self.late_weight * late
        return cost

    def rate(self, finish: Any) -> Any:
        """What one more second would cost, short of a miss."""
        wait = np.minimum(np.maximum(finish - self.ready, 0.0), LONGEST)
        is_pressed = finish > self.due - DUE_MARGIN
        return (
            self.wait_weight * (1 + 2 * wait / LONG_WAIT)
            + self.late_weight * LATE_CHARGE * is_pressed
        )


def terms_for(task: Task, ready: float, weight: float, *, counts_wait: bool) -> WaitTerms:
    """A pickup's wait does not count, as its delivery's runs from the same moment."""
    late_weight = weight * (task.due < math.inf)
    return WaitTerms(ready, WAIT_CHARGE * weight * counts_wait, task.due, late_weight)


def planned_terms(tasks: Sequence[Task], *, counts_waits: bool) -> tuple[WaitTerms, ...]:
    """The terms of a mission's tasks, or none if neither waits nor lateness count.

    A task is ready once its predecessors could be done, and a delivery with its pickup.
    """
    if not (counts_waits or any(task.due < math.inf for task in tasks)):
        return ()
    by_id, ready = {task.id: task for task in tasks}, dict[str, float]()
    for name in graphlib.TopologicalSorter(
        {task.id: task.follows for task in tasks}
    ).static_order():
        task = by_id[name]
        earlier = (ready[p] + task.least_lag(by_id[p]) * (p != task.pickup) for p in task.follows)
        ready[name] = max([0.0, task.earliest_start, *earlier])
    priorities, pickups = inherited_priorities(tasks), {task.pickup for task in tasks}
    weights = weights_of(priorities)
    return tuple(
        terms_for(t, ready[t.id], weights[level], counts_wait=counts_waits and t.id not in pickups)
        for t, level in zip(tasks, priorities, strict=True)
    )


def stacked(terms: Sequence[WaitTerms]) -> WaitTerms:
    return WaitTerms(*np.array(terms, dtype=np.float64).reshape(-1, 4).T)


def weights_of(priorities: Iterable[int]) -> dict[int, float]:
    """Each priority weighs a hundred times the next lower one, or less if there are many."""
    levels = sorted(set(priorities))
    step = min(1.0, _MOST_STEPS / max(len(levels) - 1, 1))
    return {priority: _PER_PRIORITY ** (step * rank) for rank, priority in enumerate(levels)}


class Followers:
    """The tasks that an insertion pushes back, for the slots of one robot or of several in a row.

    `slots` is `Stn.slots`. `durations` and `terms` are those of the task after each slot, and
    `is_last` marks the slots that have none.
    """

    def __init__(
        self, slots: Floats, durations: Floats, terms: WaitTerms, is_last: "np.ndarray[Any, Any]"
    ) -> None:
        leaves, legs = slots[0, :, 0], slots[1, :, 0]
        rows = np.arange(len(leaves))
        chains = np.minimum(np.arange(_FOLLOWERS + 1)[:, None] + rows, _next_marked(is_last))
        finishes = np.where(is_last, math.inf, leaves[chains[1]])
        self._latest_arrival = (finishes - durations)[:, None]
        # A delay runs on until the robot would have waited for a window.
        with np.errstate(invalid="ignore"):
            idle = np.where(finishes < math.inf, finishes - leaves - legs - durations, math.inf)
        idle[idle <= EPSILON] = 0.0
        rates = np.append(np.cumsum(terms.rate(finishes)[::-1])[::-1], 0.0)
        self._rates = (rates[rows] - rates[_next_marked(idle > 0)])[chains[-1], None]
        # These are indexed by follower, slot and nothing.
        self._absorbed = np.zeros((*chains.shape, 1))
        np.cumsum(idle[chains[1:]], axis=0, out=self._absorbed[1:, :, 0])
        priced = chains[:-1, :, None]
        self._terms = WaitTerms(*(column[priced] for column in terms))
        self._finishes = finishes[priced]
        self._costs = self._terms.cost(self._finishes)

    def cost(self, arrival: Floats) -> Floats:
        """What it adds if the robot gets to the task after each slot (row) only at these times."""
        arrival = np.where(np.isfinite(arrival), arrival, 0.0)
        delays = np.maximum(arrival - self._latest_arrival - self._absorbed, 0.0)
        added = self._terms.cost(self._finishes + delays[:-1]) - self._costs
        total: Floats = added.sum(axis=0) + delays[-1] * self._rates
        return total


def _next_marked(marks: "np.ndarray[Any, Any]") -> "np.ndarray[Any, Any]":
    """For each position, the first from there on that is marked. The last one must be."""
    return np.minimum.accumulate(np.where(marks, np.arange(len(marks)), len(marks))[::-1])[::-1]
