"""A robot's price for each lot of an auction."""

import math
from collections.abc import Iterable

import numpy as np

from gavel.mission.model import Robot
from gavel.planning.waits import WAIT_CHARGE
from gavel.protocol.eligibility import suits
from gavel.protocol.messages import Offer
from gavel.protocol.pricing.groups import place_groups
from gavel.protocol.pricing.queue import TimedQueue
from gavel.protocol.pricing.singles import BestSlots
from gavel.protocol.pricing.slots import Flags, Offers, Terms
from gavel.travel.router import Router


class Lots(list[list[Offer]]):
    """An auction's offers, by lot. A lot that `is_single` is one task, and no delivery."""

    def __init__(self, offers: Iterable[Offer]) -> None:
        lots: dict[str, list[Offer]] = {}
        for offer in offers:
            lots.setdefault(offer.lot, []).append(offer)
        super().__init__(lots.values())
        self.is_single = np.array([len(lot) == 1 and not lot[0].task.pickup for lot in self], bool)
        self.firsts = Offers.of([lot[0] for lot in self])
        self._suitable: dict[Robot, Flags] = {}

    def suitable(self, robot: Robot, router: Router) -> Flags:
        if robot not in self._suitable:
            flags = [all(suits(robot, router, offer.task) for offer in lot) for lot in self]
            self._suitable[robot] = np.array(flags, bool)
        return self._suitable[robot]


class Quotes:
    """`costs` and `slacks` have an element for each lot. One that does not fit costs infinity.

    Only the lots that are `wanted` are priced.
    """

    def __init__(self, queue: TimedQueue, lots: Lots, terms: Terms, wanted: Flags) -> None:
        self._queue, self._lots, self._terms = queue, lots, terms
        suitable = wanted & lots.suitable(queue.robot, queue.router)
        singles = self._singles = np.flatnonzero(suitable & lots.is_single)
        self._best = BestSlots(queue, lots.firsts.only(singles), terms) if len(singles) else None
        groups = np.flatnonzero(suitable & ~lots.is_single).tolist()
        self._groups: dict[int, tuple[int, ...]] = dict.fromkeys(groups, ())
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
