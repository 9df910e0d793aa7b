"""The cheapest slot for each of many single tasks, kept up to date as the queue grows."""

import math
from collections.abc import Sequence

import numpy as np

from gavel.mission.model import EPSILON
from gavel.protocol.pricing.queue import TimedQueue
from gavel.protocol.pricing.slots import (
    Flags,
    Indices,
    Offers,
    Terms,
    Trips,
    counts_finishes,
    least_cost,
    price,
    surroundings,
    trips_for,
)


class BestSlots:
    """`costs`, `slacks` and `slots` have an element for each offer.

    A task that joins the queue replaces one slot by two. In the others, an offer adds the same
    travel as before, and that puts a bound on its cost there. So mostly only three slots need
    pricing: the two new ones, and the one that was best.
    """

    def __init__(self, queue: TimedQueue, offers: Offers, terms: Terms) -> None:
        self._offers, self._terms = offers, terms
        self._columns = np.arange(count := len(offers.each))
        self.slots = np.zeros_like(self._columns)
        self.costs, self.slacks, self._inbound, self._outbound = np.zeros((4, count))
        self._next_least_travel = np.zeros(count)  # Of the other slots in which it fits.
        self._price_afresh(queue, self._columns)

    def update(self, queue: TimedQueue, gained: Sequence[int], wanted: Flags) -> None:
        """The queue has `gained` tasks in these slots. Only `wanted` offers need be right."""
        offers, terms = self._offers, self._terms
        is_bounded = queue.progress.pace >= 1 and math.isfinite(queue.stn.makespan)
        if len(gained) == 1 and is_bounded and not counts_finishes(queue, offers, terms):
            wanted = wanted & self._price_three_slots(queue, gained[0])
        if wanted.any():
            self._price_afresh(queue, np.flatnonzero(wanted))

    def _price_three_slots(self, queue: TimedQueue, slot: int) -> Flags:
        """Returns which offers might yet be cheaper in some other slot."""
        offers, others = self._offers, self._next_least_travel.copy()
        new = trips_for(queue, offers, range(slot, slot + 2))
        slots = np.broadcast_to(new.slots, new.inbound.shape)
        trips = Trips(
            np.vstack([self.slots + (self.slots > slot), slots]),
            np.vstack([np.where(self.slots == slot, math.inf, self._inbound), new.inbound]),
            np.vstack([self._outbound, new.outbound]),
        )
        self._choose(queue, offers, trips, self._columns)
        np.minimum(self._next_least_travel, others, out=self._next_least_travel)
        bound = least_cost(queue, offers, self._terms, self._next_least_travel)
        return (self.costs > bound - EPSILON) & (bound < math.inf)

    def _price_afresh(self, queue: TimedQueue, columns: Indices) -> None:
        offers = self._offers.only(columns)
        self._choose(queue, offers, trips_for(queue, offers), columns)

    def _choose(self, queue: TimedQueue, offers: Offers, trips: Trips, columns: Indices) -> None:
        around = surroundings(queue, offers, self._terms, trips.slots)
        insertions, costs, slacks, _ = price(queue, offers, self._terms, trips, around)
        best = costs.argmin(axis=0), np.arange(len(columns))
        self.costs[columns], self.slacks[columns] = costs[best], slacks[best]
        self.slots[columns] = np.broadcast_to(trips.slots, costs.shape)[best]
        self._inbound[columns], self._outbound[columns] = trips.inbound[best], trips.outbound[best]
        travel = np.where(costs < math.inf, insertions.added_travel, math.inf)
        travel[best] = math.inf
        self._next_least_travel[columns] = travel.min(axis=0)
