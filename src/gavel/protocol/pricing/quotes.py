"""A robot's price for each lot of an auction."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from gavel.planning.waits import WAIT_CHARGE
from gavel.protocol.eligibility import suits
from gavel.protocol.messages import Offer
from gavel.protocol.pricing.groups import place_groups
from gavel.protocol.pricing.queue import TimedQueue
from gavel.protocol.pricing.singles import BestSlots
from gavel.protocol.pricing.slots import Flags, Terms


def lots_of(offers: Iterable[Offer]) -> list[list[Offer]]:
    lots: dict[str, list[Offer]] = {}
    for offer in offers:
        lots.setdefault(offer.lot, []).append(offer)
    return list(lots.values())


def is_single(lot: Sequence[Offer]) -> bool:
    return len(lot) == 1 and not lot[0].task.pickup


class Quotes:
    """`costs` and `slacks` have an element for each lot. One that does not fit costs infinity.

    Only the lots that are `wanted` are priced: by default, all.
    """

    def __init__(
        self,
        queue: TimedQueue,
        lots: Sequence[Sequence[Offer]],
        terms: Terms,
        wanted: Flags | None = None,
    ) -> None:
        self._queue, self._lots, self._terms = queue, lots, terms
        wanted = np.ones(len(lots), dtype=bool) if wanted is None else wanted
        suitable = [
            lot
            for lot in np.flatnonzero(wanted).tolist()
            if all(suits(queue.robot, queue.router, offer.task) for offer in lots[lot])
        ]
        singles = [lot for lot in suitable if is_single(lots[lot])]
        self._singles = np.array(singles, dtype=np.intp)
        self._best = BestSlots(queue, [lots[n][0] for n in singles], terms) if singles else None
        self._groups: dict[int, tuple[int, ...]] = {
            lot: () for lot in suitable if not is_single(lots[lot])
        }
        self.costs, self.slacks = np.full(len(lots), math.inf), np.zeros(len(lots))
        self._first_slots = np.zeros(len(lots), dtype=np.intp)
        self._collect(wanted)

    def slots(self, lot: int) -> tuple[int, ...]:
        """Where its tasks go, each with the earlier ones inserted."""
        return self._groups.get(lot) or (int(self._first_slots[lot]),)

    def win(self, lot: int, wanted: Flags) -> None:
        """Put the lot in the queue, and price again those that are still `wanted`."""
        slots = self.slots(lot)
        self._queue = self._queue.with_offers(self._lots[lot], slots)
        if self._best:
            self._best.update(self._queue, slots, wanted[self._singles])
        self._collect(wanted)

    def _collect(self, wanted: Flags) -> None:
        self.costs[:] = math.inf
        if best := self._best:
            self.costs[self._singles], self.slacks[self._singles] = best.costs, best.slacks
            self._first_slots[self._singles] = best.slots
        groups = [lot for lot in self._groups if wanted[lot]]
        placements = place_groups(self._queue, [self._lots[lot] for lot in groups], self._terms)
        for lot, placement in zip(groups, placements, strict=True):
            self.costs[lot], self.slacks[lot], self._groups[lot] = placement
        self.costs[~wanted] = math.inf
        if self._terms.counts_waits:  # So that bids read as seconds of waiting.
            self.costs /= WAIT_CHARGE
