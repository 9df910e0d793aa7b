"""Places lots of several tasks, such as a pickup and its delivery, by a beam search."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gavel.planning.waits import stacked
from gavel.protocol.messages import Offer
from gavel.protocol.pricing.queue import TimedQueue, wait_terms
from gavel.protocol.pricing.slots import Offers, Terms, price
from gavel.protocol.pricing.trial_queues import TrialQueues
from gavel.travel.router import Floats

_BEAM = 6  # Ways to place the start of a lot that are followed up.
_SLOTS_AT_ONCE = 4000  # Over all lots that are searched together, which bounds the memory.


class Placement(NamedTuple):
    """The cheapest way found for a lot. If it does not fit, the cost is infinite."""

    cost: float
    slack: float
    slots: tuple[int, ...]


def place_groups(
    queue: TimedQueue, lots: Sequence[Sequence[Offer]], terms: Terms
) -> list[Placement]:
    """For each lot, as if it were the only one to join the queue."""
    found: dict[int, Placement] = {}
    for length in set(map(len, lots)):
        alike = [number for number, lot in enumerate(lots) if len(lot) == length]
        count = math.ceil(_SLOTS_AT_ONCE / (len(queue.entries) + length))
        for first in range(0, len(alike), count):
            batch = alike[first : first + count]
            found.update(zip(batch, _search(queue, [lots[n] for n in batch], terms), strict=True))
    return [found[number] for number in range(len(lots))]


def _search(queue: TimedQueue, lots: Sequence[Sequence[Offer]], terms: Terms) -> list[Placement]:
    """Insert each lot's tasks one by one, keeping the few cheapest ways so far."""
    trials, columns = TrialQueues.of(queue, lots, terms), np.arange(len(lots))
    cost, waits, travel = np.zeros((3, 1, len(lots)))  # By way and lot.
    slack = np.full_like(cost, math.inf)
    for left in range(len(lots[0]) - 1, -1, -1):
        offers = trials.next_offers()
        trips = trials.trips(offers)
        with np.errstate(invalid="ignore"):  # Ways that have failed go on, with infinite times.
            prices = price(queue, offers, terms, trips, trials.surroundings(offers, trips.slots))
            so_far = (1 - terms.alpha) * travel + waits
            ranks = prices.costs + _waits_to_come(offers, terms, prices.insertions.start) + so_far
            ranks = np.where((ranks < math.inf) & (cost < math.inf), ranks, math.inf)
            by_way = ranks.swapaxes(0, 1).reshape(-1, len(lots))
            best = by_way.argsort(axis=0, kind="stable")[:_BEAM] if left else by_way.argmin(0)[None]
            ways, slots = np.divmod(best, len(ranks))
            old, new = (ways, columns), (slots, ways, columns)
            cost = np.where(ranks[new] < math.inf, prices.costs[new] + so_far[old], math.inf)
            waits = waits[old] + prices.waits[new]
            travel = travel[old] + prices.insertions.added_travel[new]
            slack = np.minimum(slack[old], prices.slacks[new])
        chosen = np.vstack([trials.slots[:, ways[0], columns], slots[:1]])
        if left:
            trials = trials.extended(ways, slots, trips)
    return list(map(Placement, cost[0].tolist(), slack[0].tolist(), map(tuple, chosen.T.tolist())))


def _waits_to_come(offers: Offers, terms: Terms, start: Floats) -> Floats | float:
    """A pickup has no wait of its own, but holds up its delivery."""
    if not terms.counts_waits or not any(offer.is_pickup for offer in offers.each):
        return 0.0
    as_deliveries = [wait_terms(dataclasses.replace(o, is_pickup=False), True) for o in offers.each]
    costs = stacked(as_deliveries).cost(start + offers.windows.duration)
    return np.where([offer.is_pickup for offer in offers.each], costs, 0.0)
