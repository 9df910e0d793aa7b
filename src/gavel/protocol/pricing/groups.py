"""Places a lot of several tasks, such as a pickup and its delivery, by a beam search."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from gavel.protocol.loads import loads_between
from gavel.protocol.messages import Offer
from gavel.protocol.pricing.queue import TimedQueue
from gavel.protocol.pricing.slots import Offers, Terms, price, trips_for

_BEAM = 6  # Ways to place the start of a lot that are followed up.


class Placement(NamedTuple):
    """One way to place the first tasks of a lot."""

    rank: float
    cost: float
    waits: float
    travel: float
    slack: float
    slots: tuple[int, ...]
    queue: TimedQueue


def place_group(queue: TimedQueue, lot: Sequence[Offer], terms: Terms) -> Placement | None:
    """Insert the lot's tasks one by one, keeping the few cheapest ways so far."""
    pickups = {offer.task.pickup for offer in lot}
    ways = [Placement(0.0, 0.0, 0.0, 0.0, math.inf, (), queue)]
    for index, offer in enumerate(lot):
        mates = tuple(mate.task.id for mate in lot[:index]) if offer.task.after else ()
        offers = Offers([dataclasses.replace(offer, follows=offer.follows + mates)])
        loads_up = offer.task.id in pickups and not offer.task.pickup
        limit = 1 if index == len(lot) - 1 else _BEAM
        longer = [each for way in ways for each in _extend(way, offers, terms, loads_up, limit)]
        ways = sorted(longer, key=lambda way: way.rank)[:_BEAM]
    return ways[0] if ways else None


def _extend(
    way: Placement, offers: Offers, terms: Terms, loads_up: bool, limit: int
) -> list[Placement]:
    queue, (offer,) = way.queue, offers.each
    insertions, costs, slacks, waits = price(queue, offers, terms, trips_for(queue, offers))
    ranks = costs[:, 0]
    if terms.counts_waits and offer.is_pickup:  # Its delivery's wait is still to come.
        own = terms.of(dataclasses.replace(offer, is_pickup=False))
        ranks = ranks + own.cost(insertions.start[:, 0] + offer.task.duration)
    so_far = (1 - terms.alpha) * way.travel + way.waits
    loads = loads_between([entry.task for entry in queue.entries], queue.schedule.carrying)
    longer: list[Placement] = []
    for slot in ranks.argsort(kind="stable").tolist():
        if costs[slot, 0] == math.inf or len(longer) == limit:
            break
        if loads_up and loads[slot] >= queue.robot.capacity:
            continue
        trial = queue.with_offers([offer], [slot])
        if trial.fits_capacity:
            longer.append(
                Placement(
                    float(ranks[slot]) + so_far,
                    float(costs[slot, 0]) + so_far,
                    way.waits + float(waits[slot, 0]),
                    way.travel + float(insertions.added_travel[slot, 0]),
                    min(way.slack, float(slacks[slot, 0])),
                    (*way.slots, slot),
                    trial,
                )
            )
    return longer
