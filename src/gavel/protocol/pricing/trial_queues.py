"""Many copies of a robot's queue, each with the first tasks of one lot in some of its slots.

Arrays are indexed by position in the queue (or slot), then by way to place a lot, then by lot.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gavel.planning.stn import Windows, slots_of_many
from gavel.planning.waits import Followers, WaitTerms, stacked
from gavel.protocol.messages import Offer
from gavel.protocol.pricing.queue import TimedQueue, entry_for, wait_terms
from gavel.protocol.pricing.slots import (
    Flags,
    Indices,
    Offers,
    Surroundings,
    Terms,
    Trips,
    allowed_slots,
    trips_for,
)
from gavel.travel.router import Floats

Array = TypeVar("Array", bound=NDArray[Any])


class _Tasks:
    """Those of the queue and then those of the lots, numbered in that order."""

    def __init__(self, queue: TimedQueue, lots: Sequence[Sequence[Offer]], terms: Terms) -> None:
        self.entries = [*queue.entries, *(entry_for(offer) for lot in lots for offer in lot)]
        tasks = [entry.task for entry in self.entries]
        self.firsts = len(queue.entries) + np.cumsum([0, *map(len, lots[:-1])])
        self.windows = np.array(
            [(each.earliest_start, each.latest_start, each.task.duration) for each in self.entries]
        ).T
        numbers = {task.id: number for number, task in enumerate(tasks)}
        self.pickups = np.array([numbers.get(task.pickup or "", -1) for task in tasks])
        self.is_carried = np.array([task.id in queue.schedule.carrying for task in tasks])
        on_board = queue.schedule.on_board
        self.delivers = np.array(
            [on_board.get(t.id, tasks[p].load) for t, p in zip(tasks, self.pickups, strict=True)]
        )
        self.wait_terms = None
        if terms.counts_waits or any(task.due < math.inf for task in tasks):
            self.wait_terms = stacked([wait_terms(e, terms.counts_waits) for e in self.entries])


@dataclass(frozen=True)
class TrialQueues:
    """All `lots` have the same length, and `slots` says where the tasks so far were inserted."""

    queue: TimedQueue
    lots: Sequence[Sequence[Offer]]
    slots: Indices
    _tasks: _Tasks
    _order: Indices
    _legs: Floats
    _loads: Indices

    @classmethod
    def of(cls, queue: TimedQueue, lots: Sequence[Sequence[Offer]], terms: Terms) -> "TrialQueues":
        def for_each_lot(values: Array) -> Array:
            return values[:, None, None].repeat(len(lots), axis=2)  # type: ignore[return-value]

        return cls(
            queue,
            lots,
            for_each_lot(np.arange(0)),
            _Tasks(queue, lots, terms),
            for_each_lot(np.arange(len(queue.entries))),
            for_each_lot(queue.stn.slots[1, :-1, 0]),
            for_each_lot(np.array(queue.loads)),
        )

    def next_offers(self) -> Offers:
        return Offers.of([lot[len(self.slots)] for lot in self.lots])

    def trips(self, offers: Offers) -> Trips:
        _, inbound, outbound = trips_for(self.queue, offers)
        inbound, outbound = inbound[:, None], outbound[:, None]
        time, distance = self.queue.robot.travel_time, self.queue.router.distance
        for index, slot in enumerate(self.slots):
            pairs = zip((lot[index].task.at for lot in self.lots), offers.places, strict=True)
            there, back = np.array(
                [(time(distance(a, b)), time(distance(b, a))) for a, b in pairs]
            ).T
            inbound, outbound = _insert(inbound, slot + 1, there), _insert(outbound, slot, back)
        return Trips(np.arange(len(inbound))[:, None, None], inbound, outbound)

    def surroundings(self, offers: Offers, slots: Indices) -> Surroundings:
        queue, terms = self.queue, self._tasks.wait_terms
        windows = Windows(*self._tasks.windows[:, self._order])
        table = queue.stn.slots[..., None]
        if len(self.slots):
            table = slots_of_many(table[0].item(0), windows, self._legs)
        first, last = self._allowed_slots(offers)
        is_barred = (slots < first) | (slots > last) | ~self._has_room()
        driving = self._driving() if queue.progress.pace < 1 else 0.0

        def followers(arrival: Floats) -> Floats:
            assert terms is not None
            after = np.concatenate([self._order, np.full((1, *arrival.shape[1:]), -1)]).T.ravel()
            is_last = after < 0
            rows = np.broadcast_to(table, (5, *arrival.shape)).transpose(0, 3, 2, 1)
            durations = np.append(self._tasks.windows[2], 0.0)[after]
            own = WaitTerms(
                *(np.append(*pair)[after] for pair in zip(terms, WaitTerms(), strict=True))
            )
            delayed = Followers(rows.reshape(5, -1, 1), durations, own, is_last)
            return delayed.cost(arrival.T.reshape(-1, 1)).reshape(arrival.T.shape).T

        is_empty = not len(self._order)
        return Surroundings(table, is_barred, is_empty, driving, followers if terms else None)

    def extended(self, ways: Indices, slots: Indices, trips: Trips) -> "TrialQueues":
        """Those `ways` of each lot, with its next task in `slots`."""
        lots, number = np.arange(len(self.lots)), self._tasks.firsts + len(self.slots)
        loads, gain = self._loads_with_next()
        loads = _insert(loads[:, ways, lots], slots + 1, loads[slots, ways, lots])
        loads += gain[ways, lots] * (np.arange(len(loads))[:, None, None] > slots)
        legs = np.concatenate([self._legs[:, ways, lots], np.zeros((1, *ways.shape))])
        np.put_along_axis(legs, slots[None], trips.outbound[slots, ways, lots], axis=0)
        return dataclasses.replace(
            self,
            slots=np.concatenate([self.slots[:, ways, lots], slots[None]]),
            _order=_insert(self._order[:, ways, lots], slots, number),
            _legs=_insert(legs, slots, trips.inbound[slots, ways, lots])[:-1],
            _loads=loads,
        )

    def _allowed_slots(self, offers: Offers) -> tuple[Indices, Indices]:
        """A task that comes after any other also follows the earlier ones of its lot."""
        first, last = allowed_slots(self.queue, offers)
        for index, slot in enumerate(self.slots):
            pairs = list(zip((lot[index].task.id for lot in self.lots), offers.each, strict=True))
            follows = [bool(offer.task.after) or mate in offer.follows for mate, offer in pairs]
            precedes = [mate in offer.precedes for mate, offer in pairs]
            first, last = first + (slot < first), last + (slot <= last)
            first = np.where(follows, np.maximum(first, slot + 1), first)
            last = np.where(precedes, np.minimum(last, slot), last)
        return first, last

    def _loads_with_next(self) -> tuple[Indices, Indices]:
        """Those on board in each slot once the next task is in the queue, and what it adds itself.

        A load counts only when the queue has both its pickup and its delivery.
        """
        tasks, order = self._tasks, self._order
        number = tasks.firsts + len(self.slots)
        is_its_pickup, is_its_delivery = (
            order == tasks.pickups[number],
            tasks.pickups[order] == number,
        )
        loads = self._loads.copy()
        loads[1:] += is_its_pickup.cumsum(axis=0) * tasks.delivers[number]
        loads[1:] -= ((is_its_delivery & ~tasks.is_carried[order]) * tasks.delivers[order]).cumsum(
            axis=0
        )
        unloads = is_its_pickup.any(axis=0) | tasks.is_carried[number]
        return loads, (is_its_delivery * tasks.delivers[order]).sum(
            axis=0
        ) - unloads * tasks.delivers[number]

    def _has_room(self) -> Flags:
        capacity, index = self.queue.robot.capacity, len(self.slots)
        loads, gain = self._loads_with_next()
        most = np.maximum(
            np.maximum.accumulate(loads), np.maximum.accumulate(loads[::-1])[::-1] + gain
        )
        only_loads = [
            not lot[index].task.pickup and any(o.task.pickup == lot[index].task.id for o in lot)
            for lot in self.lots
        ]
        fits = most <= max(capacity, sum(self.queue.schedule.loads))
        return np.where(
            only_loads, self._loads + [lot[index].task.load for lot in self.lots] <= capacity, fits
        )

    def _driving(self) -> Floats | float:
        """The first leg is taken over the map, and not as the executor estimates it."""
        if not len(self._order):
            return 0.0
        queue, heads = self.queue, self._order[0]
        places = (self._tasks.entries[head].task.at for head in heads.flat)
        first = [
            queue.robot.travel_time(queue.router.distance(queue.progress.pose, at)) for at in places
        ]
        total: Floats = np.reshape(first, heads.shape) + self._legs[1:].sum(axis=0)
        return total


def _insert(rows: NDArray[Any], at: Indices, values: NDArray[Any]) -> NDArray[Any]:
    """`rows` with one more, which is at another position for each way and lot."""
    longer = np.empty((len(rows) + 1, *at.shape), rows.dtype)
    longer[1:] = rows
    np.copyto(longer[:-1], rows, where=np.arange(len(rows))[:, None, None] < at)
    np.put_along_axis(longer, at[None], values, axis=0)
    return longer
