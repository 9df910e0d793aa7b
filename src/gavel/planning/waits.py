"""What waiting and lateness cost, in seconds of travel. Bids, trades and the search share it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gavel.mission.model import EPSILON, Task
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
        if np.any(self.late_weight):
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
        leaves, self._legs = slots[0, :, 0], slots[1, :, 0]
        rows = np.arange(len(leaves))
        self._next = rows + ~is_last
        self._durations, self._terms = durations, terms
        self._finishes = np.where(is_last, math.inf, leaves[self._next])
        self._costs = terms.cost(self._finishes)
        # A delay runs on until the robot would have waited for a window.
        with np.errstate(invalid="ignore"):
            is_busy = self._finishes <= leaves + self._legs + durations + EPSILON
        rates = np.append(np.cumsum(terms.rate(self._finishes)[::-1])[::-1], 0.0)
        ends = np.minimum.accumulate(np.where(is_busy & ~is_last, len(rows), rows)[::-1])[::-1]
        self._rates = rates[rows] - rates[ends]

    def cost(self, arrival: Floats) -> Floats:
        """What it adds if the robot gets to the task after each slot (row) only at these times."""
        rows, added = np.arange(len(arrival)), np.zeros_like(arrival)
        arrival = np.where(np.isfinite(arrival), arrival, 0.0)
        for _ in range(_FOLLOWERS):
            was = self._finishes[rows, None]
            finish = arrival + self._durations[rows, None]
            if not (finish > was).any():
                return added
            terms = WaitTerms(*(column[rows, None] for column in self._terms))
            added += terms.cost(np.maximum(finish, was)) - self._costs[rows, None]
            rows = self._next[rows]
            arrival = np.where(finish > was, finish + self._legs[rows, None], -math.inf)
        delay = arrival + (self._durations - self._finishes)[rows, None]
        rest: Floats = np.maximum(delay, 0.0) * self._rates[rows, None]
        return added + rest
