"""Places a lot of several tasks, such as a pickup and its delivery, by a beam search."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gavel.protocol.messages import Offer
from gavel.protocol.pricing.queue import TimedQueue, wait_terms
from gavel.protocol.pricing.slots import Offers, Terms, price, trips_for

_BEAM = 6  # Ways to place the start of a lot that are followed up.


class Placement(NamedTuple):
    """One way to place the first tasks of a lot. With the rest too, it costs `least` or more."""

    rank: float
    least: float
    cost: float
    waits: float
    travel: float
    slack: float
    slots: tuple[int, ...]


def place_group(queue: TimedQueue, lot: Sequence[Offer], terms: Terms) -> Placement | None:
    """Insert the lot's tasks one by one, keeping the few cheapest ways so far."""
    ways = [Placement(0.0, -math.inf, 0.0, 0.0, 0.0, math.inf, ())]
    for index, offer in enumerate(lot):
        mates = tuple(mate.task.id for mate in lot[:index]) if offer.task.after else ()
        offers = Offers([dataclasses.replace(offer, follows=offer.follows + mates)])
        delivery = next((mate for mate in lot if mate.task.pickup == offer.task.id), None)
        is_last = index == len(lot) - 1
        longer: list[Placement] = []
        for way in ways:
            if not (is_last and longer and way.least >= longer[0].rank):
                so_far = queue.with_offers(lot[:index], way.slots) if index else queue
                found = _extend(way, so_far, offers, terms, delivery)
                longer += itertools.islice(found, 1 if is_last else _BEAM)
                longer.sort(key=lambda each: each.rank)
        ways = longer[:_BEAM]
    return ways[0] if ways else None


def _extend(
    way: Placement, queue: TimedQueue, offers: Offers, terms: Terms, delivery: Offer | None
) -> Iterator[Placement]:
    """The ways to add one offer, the best first."""
    (offer,), robot = offers.each, queue.robot
    insertions, costs, slacks, waits = price(queue, offers, terms, trips_for(queue, offers))
    ranks, finish = costs[:, 0], insertions.start[:, 0] + offer.task.duration
    least = (insertions.costs(terms.alpha) + waits)[:, 0] - terms.alpha * queue.now
    if terms.counts_waits and offer.is_pickup:  # Its delivery's wait is still to come.
        ranks = ranks + wait_terms(dataclasses.replace(offer, is_pickup=False), True).cost(finish)
    if terms.counts_waits and delivery:
        carry = robot.travel_time(queue.router.distance(offer.task.at, delivery.task.at))
        least += wait_terms(delivery, True).cost(finish + carry + delivery.task.duration)
    so_far = (1 - terms.alpha) * way.travel + way.waits
    for slot in ranks.argsort(kind="stable").tolist():
        if costs[slot, 0] == math.inf:
            return
        if delivery and not offer.task.pickup:  # Its load counts only once it has a delivery.
            has_room = queue.loads[slot] < robot.capacity
        else:
            has_room = queue.with_offers([offer], [slot]).fits_capacity
        if not has_room:
            continue
        yield Placement(
            float(ranks[slot]) + so_far,
            float(least[slot]) + so_far,
            float(costs[slot, 0]) + so_far,
            way.waits + float(waits[slot, 0]),
            way.travel + float(insertions.added_travel[slot, 0]),
            min(way.slack, float(slacks[slot, 0])),
            (*way.slots, slot),
        )
