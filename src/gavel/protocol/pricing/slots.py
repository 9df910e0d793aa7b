"""What each offer would cost in each slot of a robot's queue."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gavel.mission.model import EPSILON
from gavel.planning.stn import Insertions, Windows, price_slots
from gavel.planning.waits import stacked
from gavel.protocol.eligibility import BATTERY_MARGIN, RELUCTANCE, SESSION, is_gaining_charge
from gavel.protocol.messages import Announcement, Offer, Progress
from gavel.protocol.pricing.queue import TimedQueue, wait_terms
from gavel.protocol.settings import Settings
from gavel.travel.router import Floats, Places, travel_times

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

_SHORTFALL_WEIGHT = 10.0  # What a second too little in hand costs, against a second of makespan.


class Terms(NamedTuple):
    """`margin` is the slack that a bid should leave, or None to bid as the thesis does."""

    alpha: float
    margin: float | None
    counts_waits: bool
    battery_low: float

    @classmethod
    def announced(cls, announcement: Announcement, settings: Settings) -> "Terms":
        margin = settings.margin if announcement.deadline_aware else None
        return cls(announcement.alpha, margin, announcement.counts_waits, settings.battery_low)


@dataclass(frozen=True)
class Offers:
    """Offers as the columns of arrays. Those that are `fenced` follow or precede a queued task."""

    each: Sequence[Offer]
    places: Places
    windows: Windows
    wanted_by: Floats
    dues: Floats
    fenced: Flags

    @classmethod
    def of(cls, offers: Sequence[Offer]) -> "Offers":
        rows = [
            (o.earliest_start, o.task.latest_start, o.task.duration, o.wanted_by, o.task.due)
            for o in offers
        ]
        earliest, latest, duration, wanted_by, dues = np.array(rows).reshape(-1, 5).T.copy()
        places = Places(offer.task.at for offer in offers)
        fenced = np.array([bool(offer.follows or offer.precedes) for offer in offers])
        return cls(offers, places, Windows(earliest, latest, duration), wanted_by, dues, fenced)

    def only(self, columns: Indices) -> "Offers":
        """`columns` are in rising order."""
        if len(columns) == len(self.each):
            return self
        return Offers(
            list(map(self.each.__getitem__, columns.tolist())),
            self.places.only(columns),
            Windows(*(row[columns] for row in self.windows)),
            self.wanted_by[columns],
            self.dues[columns],
            self.fenced[columns],
        )

    @cached_property
    def column(self) -> dict[str, int]:
        return {offer.task.id: column for column, offer in enumerate(self.each)}


class Trips(NamedTuple):
    """The seconds to each offer (column) and on from it, for the `slots` (rows) to be priced.

    `slots` has one column if it is the same for all offers.
    """

    slots: Indices
    inbound: Floats
    outbound: Floats


class Surroundings(NamedTuple):
    """The queue round the slots to be priced, in arrays that broadcast with their trips.

    `table` is as `Stn.slots`. `driving` is the travel time of the whole queue, which only a slow
    robot needs. `followers` is `Followers.cost`, or None if finishes do not count.
    """

    table: Floats
    is_barred: Flags | None
    is_empty: bool
    driving: Floats | float
    followers: Callable[[Floats], Floats] | None


class Prices(NamedTuple):
    """For every slot and offer. `waits` is the part of `costs` that waiting and lateness add."""

    insertions: Insertions
    costs: Floats
    slacks: Floats
    waits: Floats


def trips_for(queue: TimedQueue, offers: Offers, slots: range | None = None) -> Trips:
    """By default, for every slot."""
    slots = slots or range(len(queue.entries) + 1)
    places = [queue.progress.pose, *(entry.task.at for entry in queue.entries)]
    before, after = places[slots.start : slots.stop], places[slots.start + 1 : slots.stop + 1]
    inbound = travel_times(queue.robot, queue.router.distances(before, offers.places))
    outbound = np.zeros_like(inbound)
    if len(after) < len(before) and queue.router.is_two_way([*after, *offers.places]):
        outbound[:-1] = inbound[1:]
    elif after:
        metres = queue.router.distances(offers.places, after)
        outbound[: len(after)] = travel_times(queue.robot, metres).T
    task = queue.progress.task
    column = offers.column.get(task) if task and not slots.start else None
    if column is not None and (leg := queue.known_first_leg(offers.each[column].task)) is not None:
        inbound[0, column] = leg
    return Trips(np.array(slots)[:, None], inbound, outbound)


def counts_finishes(queue: TimedQueue, offers: Offers, terms: Terms) -> bool:
    """Whether waits or lateness are priced. That needs the trips for every slot."""
    return terms.counts_waits or queue.has_dues or bool((offers.dues < math.inf).any())


def surroundings(queue: TimedQueue, offers: Offers, terms: Terms, slots: Indices) -> Surroundings:
    is_barred, driving = None, 0.0
    if queue.fixed or offers.fenced.any():
        first, last = allowed_slots(queue, offers)
        is_barred = (slots < first) | (slots > last)
    if queue.progress.pace < 1:
        places = [queue.progress.pose, *(entry.task.at for entry in queue.entries)]
        legs = (queue.router.distance(*leg) for leg in itertools.pairwise(places))
        driving = sum(map(queue.robot.travel_time, legs))
    counts = counts_finishes(queue, offers, terms)
    followers = queue.followers(terms.counts_waits).cost if counts else None
    table = queue.stn.slots[:, slots, 0]
    return Surroundings(table, is_barred, not queue.entries, driving, followers)


def price(
    queue: TimedQueue, offers: Offers, terms: Terms, trips: Trips, around: Surroundings
) -> Prices:
    """The slack is how late the robot could be and still do."""
    progress, duration, (_, inbound, outbound) = queue.progress, offers.windows.duration, trips
    insertions = price_slots(around.table, offers.windows, inbound, outbound)
    leaves = around.table[0]
    # Makespans count from now, so that bids read as seconds whatever the clock says.
    costs = insertions.costs(terms.alpha) - terms.alpha * queue.now
    if around.is_barred is not None:
        costs[around.is_barred] = math.inf

    with np.errstate(invalid="ignore"):
        slacks = np.minimum(insertions.slack, offers.wanted_by - insertions.start)
        slacks += (insertions.start - leaves - inbound) * (slacks >= -EPSILON)
        slacks = np.where(costs < math.inf, slacks - progress.delay, 0.0)
    if terms.margin is not None:
        shortfall = np.maximum(terms.margin - slacks, 0.0)
        costs += terms.alpha * progress.delay + _SHORTFALL_WEIGHT * shortfall
        if progress.pace < 1:
            costs += _cost_of_pace(queue.progress, around.driving, insertions, terms)
    waits, pause = np.zeros_like(costs), _charging(queue, around, inbound + duration, terms)
    if around.followers:
        own = stacked([wait_terms(offer, terms.counts_waits) for offer in offers.each])
        finish = insertions.start + duration
        late = _lateness(queue, insertions, leaves + inbound, pause)
        with np.errstate(invalid="ignore"):
            waits = own.cost(finish + late) + around.followers(finish + outbound)
            slacks = np.where(finish > own.due, slacks, np.fmin(slacks, own.due - finish - late))
    return Prices(insertions, costs + waits + terms.alpha * pause, slacks, waits)


def least_cost(queue: TimedQueue, offers: Offers, terms: Terms, added_travel: Floats) -> Floats:
    """What a robot at full pace would bid at the least, in any slot that adds so much travel."""
    leaves, first_leg, _, work, _ = queue.stn.slots[:, 0, 0].tolist()
    delay = 0.0 if terms.margin is None else queue.progress.delay
    busy: float = leaves - queue.now + first_leg + work + delay
    return terms.alpha * (busy + offers.windows.duration) + added_travel


def allowed_slots(queue: TimedQueue, offers: Offers) -> tuple[Indices, Indices]:
    """The first and the last for each offer."""
    position = {entry.task.id: index for index, entry in enumerate(queue.entries)}
    first, last = (np.full(len(offers.each), slot) for slot in (queue.fixed, len(position)))
    first[[offers.column[name] for name in queue.schedule.carrying if name in offers.column]] = 0
    for column in np.flatnonzero(offers.fenced).tolist():
        offer = offers.each[column]
        for name in filter(position.__contains__, offer.follows):
            first[column] = max(first[column], position[name] + 1)
        for name in filter(position.__contains__, offer.precedes):
            last[column] = min(last[column], position[name])
    return first, last


def _charging(
    queue: TimedQueue, around: Surroundings, seconds: Floats, terms: Terms
) -> Floats | float:
    """What counts against a task that would end a charge, or that would call for one first."""
    battery, progress, leaves = queue.robot.battery, queue.progress, around.table[0]
    if battery is None or progress.level < 0 or queue.fixed:
        return 0.0
    if progress.charging:
        return RELUCTANCE * (around.is_empty and is_gaining_charge(progress))
    low_at = queue.now + (progress.level - terms.battery_low - BATTERY_MARGIN) * progress.lasts
    is_too_much = (leaves <= low_at) & (leaves + seconds > low_at)
    return np.where(is_too_much, SESSION * battery.charges_in, 0.0)


def _lateness(
    queue: TimedQueue, insertions: Insertions, arrival: Floats, pause: Floats | float
) -> Floats:
    """The seconds by which a start should be taken to be later than the STN has it."""
    progress = queue.progress
    with np.errstate(invalid="ignore"):
        delay = progress.delay + pause + (1 / progress.pace - 1) * (arrival - queue.now)
        late: Floats = np.fmax(arrival + delay - insertions.start, 0.0)
    return late


def _cost_of_pace(
    progress: Progress, driving: Floats | float, insertions: Insertions, terms: Terms
) -> Floats:
    """A slow robot may recover, so it bids on all that fits at full speed, but dearly."""
    added = np.nan_to_num(insertions.added_travel, nan=0.0, posinf=0.0, neginf=0.0)
    cost: Floats = (1 / progress.pace - 1) * (terms.alpha * driving + added)
    return cost - terms.alpha * progress.delay
