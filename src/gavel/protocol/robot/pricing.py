"""What a robot bids: the cheapest place in its STN for each lot on offer."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gavel.mission.model import EPSILON, Robot, Task
from gavel.planning.stn import Insertions, Stn, Window, Windows
from gavel.planning.waits import WAIT_CHARGE, Followers, WaitTerms, stacked, terms_for
from gavel.protocol.eligibility import (
    BATTERY_MARGIN,
    RELUCTANCE,
    SESSION,
    is_gaining_charge,
    known_arrival,
    suits,
)
from gavel.protocol.loads import fits_capacity, loads_between
from gavel.protocol.messages import Entry, Offer, Phase, Progress, Schedule
from gavel.travel.router import Floats, Router, travel_times

_SHORTFALL_WEIGHT = 10.0  # What a second too little in hand costs, against a second of makespan.
_BEAM = 6  # Ways to place the start of a lot that are followed up.


class Quote(NamedTuple):
    task: str
    cost: float
    slack: float
    slot: int


class Terms(NamedTuple):
    """`margin` is the slack that a bid should leave, or None to bid as the thesis does."""

    alpha: float
    margin: float | None
    counts_waits: bool = False
    battery_low: float = 0.0

    def of(self, each: Offer | Entry) -> WaitTerms:
        counts = self.counts_waits and not each.is_pickup
        return terms_for(each.task, each.ready, each.weight, counts_wait=counts)


class _Prices(NamedTuple):
    """For every slot and offer. `waits` is the part of `costs` that waiting and lateness add."""

    insertions: Insertions
    costs: Floats
    slacks: Floats
    waits: Floats


def entry_for(offer: Offer) -> Entry:
    window = offer.earliest_start, min(offer.wanted_by, offer.task.latest_start)
    return Entry(offer.task, *window, (), offer.ready, offer.weight, offer.is_pickup)


@dataclass(frozen=True)
class TimedQueue:
    """A robot's queue with its STN, from where the robot is now."""

    robot: Robot
    router: Router
    progress: Progress
    schedule: Schedule
    now: float

    @property
    def entries(self) -> tuple[Entry, ...]:
        return self.schedule.entries

    def with_entries(self, entries: Sequence[Entry]) -> "TimedQueue":
        schedule = dataclasses.replace(self.schedule, entries=tuple(entries))
        return TimedQueue(self.robot, self.router, self.progress, schedule, self.now)

    def with_offer(self, offer: Offer, slot: int) -> "TimedQueue":
        return self.with_entries([*self.entries[:slot], entry_for(offer), *self.entries[slot:]])

    @cached_property
    def _busy_until(self) -> float | None:
        progress, permit = self.progress, self.schedule.permit
        if progress.phase is Phase.PERFORMING:
            return max(self.now, progress.expected)
        if permit.task and progress.outcome.attempt != permit.attempt:
            return max(self.now, permit.finish)
        return None

    def _known_first_leg(self, task: Task) -> float | None:
        arrival = None if self._busy_until else known_arrival(self.progress, task, self.now)
        return None if arrival is None else arrival - self.now

    @cached_property
    def stn(self) -> Stn:
        """A task that is late already may stay as late, but no later."""
        legs: list[float] = []
        windows = []
        place, time = self.progress.pose, self._busy_until or self.now
        for entry in self.entries:
            task = entry.task
            leg = None if legs else self._known_first_leg(task)
            if leg is None:
                leg = self.robot.travel_time(self.router.distance(place, task.at))
            start = max(entry.earliest_start, time + leg)
            legs.append(leg)
            windows.append(
                Window(entry.earliest_start, max(entry.latest_start, start), task.duration)
            )
            place, time = task.at, start + task.duration
        return Stn(self._busy_until or self.now, windows, legs)

    @property
    def late(self) -> set[str]:
        return {
            entry.task.id
            for entry, start in zip(self.entries, self.stn.starts, strict=True)
            if start > entry.task.latest_start + EPSILON or start == math.inf
        }

    @property
    def fits_capacity(self) -> bool:
        tasks = [entry.task for entry in self.entries]
        return fits_capacity(tasks, self.schedule.carrying, self.robot.capacity)

    def quote(self, offers: Sequence[Offer], terms: Terms) -> list[Quote]:
        """A quote for every task of every lot that fits."""
        lots: dict[str, list[Offer]] = {}
        for offer in offers:
            lots.setdefault(offer.lot, []).append(offer)
        singles, quotes = [], []
        for lot in lots.values():
            if not all(suits(self.robot, self.router, offer.task) for offer in lot):
                continue
            if len(lot) == 1 and not lot[0].task.pickup:
                singles += lot
            else:
                quotes += self._quote_lot(lot, terms)
        if singles:
            _, costs, slacks, _ = self._price(singles, terms)
            slots, columns = costs.argmin(axis=0), np.arange(len(singles))
            rows = costs[slots, columns].tolist(), slacks[slots, columns].tolist(), slots.tolist()
            quotes += [
                Quote(offer.task.id, cost, slack, slot)
                for offer, cost, slack, slot in zip(singles, *rows, strict=True)
                if cost < math.inf
            ]
        if terms.counts_waits:  # So that bids read as seconds of waiting.
            return [quote._replace(cost=quote.cost / WAIT_CHARGE) for quote in quotes]
        return quotes

    def _price(self, offers: Sequence[Offer], terms: Terms) -> _Prices:
        """The slack is how late the robot could be and still do."""
        queued = [entry.task.at for entry in self.entries]
        offered = [offer.task.at for offer in offers]
        inbound = travel_times(
            self.robot, self.router.distances([self.progress.pose, *queued], offered)
        )
        outbound = np.zeros_like(inbound)
        if queued:
            outbound[:-1] = travel_times(self.robot, self.router.distances(offered, queued)).T
        for column, offer in enumerate(offers):
            if (leg := self._known_first_leg(offer.task)) is not None:
                inbound[0, column] = leg
        earliest, latest, duration, wanted_by = np.array(
            [(o.earliest_start, o.task.latest_start, o.task.duration, o.wanted_by) for o in offers]
        ).T
        insertions = self.stn.price(Windows(earliest, latest, duration), inbound, outbound)
        # Makespans count from now, so that bids read as seconds whatever the clock says.
        costs = insertions.costs(terms.alpha) - terms.alpha * self.now
        self._apply_fences(offers, costs)

        finishes = (s + e.task.duration for s, e in zip(self.stn.starts, self.entries, strict=True))
        leaves = np.array([self._busy_until or self.now, *finishes])[:, None]
        with np.errstate(invalid="ignore"):
            slacks = np.minimum(insertions.slack, wanted_by - insertions.start)
            slacks += (insertions.start - leaves - inbound) * (slacks >= -EPSILON)
            slacks = np.where(costs < math.inf, slacks - self.progress.delay, 0.0)
        if terms.margin is not None:
            shortfall = np.maximum(terms.margin - slacks, 0.0)
            costs += terms.alpha * self.progress.delay + _SHORTFALL_WEIGHT * shortfall
            if self.progress.pace < 1:
                costs += self._cost_of_pace(insertions, terms)
        waits, pause = np.zeros_like(costs), self._charging(leaves, inbound + duration, terms)
        tasks = [offer.task for offer in offers] + [entry.task for entry in self.entries]
        if terms.counts_waits or any(task.due < math.inf for task in tasks):
            own, finish = (
                stacked([terms.of(offer) for offer in offers]),
                insertions.start + duration,
            )
            late = self._lateness(insertions, leaves + inbound, pause)
            waits = own.cost(finish + late) + self._followers(terms).cost(finish + outbound)
            slacks = np.where(finish > own.due, slacks, np.minimum(slacks, own.due - finish - late))
        return _Prices(insertions, costs + waits + terms.alpha * pause, slacks, waits)

    def _charging(self, leaves: Floats, seconds: Floats, terms: Terms) -> Floats | float:
        """What counts against a task that would end a charge, or that would call for one first."""
        battery, progress = self.robot.battery, self.progress
        if battery is None or progress.level < 0 or any(e.task.charger for e in self.entries):
            return 0.0
        if progress.charging:
            return RELUCTANCE * (not self.entries and is_gaining_charge(progress))
        low_at = self.now + (progress.level - terms.battery_low - BATTERY_MARGIN) * progress.lasts
        is_too_much = (leaves <= low_at) & (leaves + seconds > low_at)
        return np.where(is_too_much, SESSION * battery.charges_in, 0.0)

    def _lateness(self, insertions: Insertions, arrival: Floats, pause: Floats | float) -> Floats:
        """The seconds by which a start should be taken to be later than the STN has it."""
        progress = self.progress
        with np.errstate(invalid="ignore"):
            delay = progress.delay + pause + (1 / progress.pace - 1) * (arrival - self.now)
            late: Floats = np.nan_to_num(np.maximum(arrival + delay - insertions.start, 0.0))
        return late

    def _followers(self, terms: Terms) -> Followers:
        durations = np.array([*(entry.task.duration for entry in self.entries), 0.0])
        columns = stacked([*map(terms.of, self.entries), WaitTerms()])
        is_last = np.arange(len(durations)) == len(self.entries)
        return Followers(self.stn.slots, durations, columns, is_last)

    def _cost_of_pace(self, insertions: Insertions, terms: Terms) -> Floats:
        """A slow robot may recover, so it bids on all that fits at full speed, but dearly."""
        places = [self.progress.pose, *(entry.task.at for entry in self.entries)]
        legs = (self.router.distance(*leg) for leg in itertools.pairwise(places))
        driving = terms.alpha * sum(map(self.robot.travel_time, legs))
        added = np.nan_to_num(insertions.added_travel, nan=0.0, posinf=0.0, neginf=0.0)
        cost: Floats = (1 / self.progress.pace - 1) * (driving + added)
        return cost - terms.alpha * self.progress.delay

    def _apply_fences(self, offers: Sequence[Offer], costs: Floats) -> None:
        position = {entry.task.id: index for index, entry in enumerate(self.entries)}
        charge = max((at for at, each in enumerate(self.entries) if each.task.charger), default=-1)
        for column, offer in enumerate(offers):
            if offer.task.id not in self.schedule.carrying:
                costs[: charge + 1, column] = math.inf
            for name in offer.follows:
                costs[: position.get(name, -1) + 1, column] = math.inf
            for name in offer.precedes:
                costs[position.get(name, len(position)) + 1 :, column] = math.inf

    def _quote_lot(self, lot: list[Offer], terms: Terms) -> list[Quote]:
        """Insert the lot's tasks one by one, keeping the few cheapest ways so far."""
        pickups = {offer.task.pickup for offer in lot}
        ways = [_Way(0.0, 0.0, 0.0, 0.0, math.inf, (), self)]
        for index, offer in enumerate(lot):
            mates = tuple(mate.task.id for mate in lot[:index]) if offer.task.after else ()
            offer = dataclasses.replace(offer, follows=offer.follows + mates)
            loads_up = offer.task.id in pickups and not offer.task.pickup
            limit = 1 if index == len(lot) - 1 else _BEAM
            longer = [
                next_way
                for way in ways
                for next_way in way.queue._extend(way, offer, terms, loads_up, limit)
            ]
            ways = sorted(longer, key=lambda way: way.rank)[:_BEAM]
        return [
            Quote(offer.task.id, way.cost, way.slack, slot)
            for way in ways[:1]
            for offer, slot in zip(lot, way.slots, strict=True)
        ]

    def _extend(
        self, way: "_Way", offer: Offer, terms: Terms, loads_up: bool, limit: int
    ) -> list["_Way"]:
        insertions, costs, slacks, waits = self._price([offer], terms)
        ranks = costs[:, 0]
        if terms.counts_waits and offer.is_pickup:  # Its delivery's wait is still to come.
            own = terms.of(dataclasses.replace(offer, is_pickup=False))
            ranks = ranks + own.cost(insertions.start[:, 0] + offer.task.duration)
        so_far = (1 - terms.alpha) * way.travel + way.waits
        loads = loads_between([entry.task for entry in self.entries], self.schedule.carrying)
        longer: list[_Way] = []
        for slot in ranks.argsort(kind="stable").tolist():
            if costs[slot, 0] == math.inf or len(longer) == limit:
                break
            if loads_up and loads[slot] >= self.robot.capacity:
                continue
            queue = self.with_offer(offer, slot)
            if queue.fits_capacity:
                longer.append(
                    _Way(
                        float(ranks[slot]) + so_far,
                        float(costs[slot, 0]) + so_far,
                        way.waits + float(waits[slot, 0]),
                        way.travel + float(insertions.added_travel[slot, 0]),
                        min(way.slack, float(slacks[slot, 0])),
                        (*way.slots, slot),
                        queue,
                    )
                )
        return longer


class _Way(NamedTuple):
    """One way to place the first tasks of a lot."""

    rank: float
    cost: float
    waits: float
    travel: float
    slack: float
    slots: tuple[int, ...]
    queue: TimedQueue
