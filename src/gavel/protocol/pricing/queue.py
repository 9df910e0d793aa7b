"""A robot's queue with its STN."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gavel.mission.model import EPSILON, Robot, Task
from gavel.planning.loads import fits_capacity, loads_between
from gavel.planning.stn import Stn, Window
from gavel.planning.waits import Followers, WaitTerms, stacked, terms_for
from gavel.protocol.eligibility import known_arrival
from gavel.protocol.messages import Entry, Offer, Phase, Progress, Schedule
from gavel.travel.router import Router


def wait_terms(each: Offer | Entry, counts_waits: bool) -> WaitTerms:
    counts = counts_waits and not each.is_pickup
    return terms_for(each.task, each.ready, each.weight, counts_wait=counts)


def entry_for(offer: Offer) -> Entry:
    window = offer.earliest_start, min(offer.wanted_by, offer.task.latest_start)
    return Entry(offer.task, *window, (), offer.ready, offer.weight, offer.is_pickup)


@dataclass(frozen=True)
class TimedQueue:
    """From where the robot is now."""

    robot: Robot
    router: Router
    progress: Progress
    schedule: Schedule
    now: float
    _followers: dict[bool, Followers] = dataclasses.field(default_factory=dict, compare=False)

    @property
    def entries(self) -> tuple[Entry, ...]:
        return self.schedule.entries

    def with_entries(self, entries: Sequence[Entry]) -> "TimedQueue":
        schedule = dataclasses.replace(self.schedule, entries=tuple(entries))
        return TimedQueue(self.robot, self.router, self.progress, schedule, self.now)

    def with_offers(self, offers: Iterable[Offer], slots: Iterable[int]) -> "TimedQueue":
        """Each slot counts the offers before it as inserted."""
        entries = list(self.entries)
        for offer, slot in zip(offers, slots, strict=True):
            entries.insert(slot, entry_for(offer))
        return self.with_entries(entries)

    @cached_property
    def _busy_until(self) -> float | None:
        progress, permit = self.progress, self.schedule.permit
        if progress.phase is Phase.PERFORMING:
            return max(self.now, progress.expected)
        if permit.task and progress.outcome.attempt != permit.attempt:
            return max(self.now, permit.finish)
        return None

    def known_first_leg(self, task: Task) -> float | None:
        """The executor's own estimate of the trip, if it is on its way to `task`."""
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
            leg = None if legs else self.known_first_leg(task)
            if leg is None:
                leg = self.robot.travel_time(self.router.distance(place, task.at))
            start = max(entry.earliest_start, time + leg)
            legs.append(leg)
            windows.append(
                Window(entry.earliest_start, max(entry.latest_start, start), task.duration)
            )
            place, time = task.at, start + task.duration
        return Stn(self._busy_until or self.now, windows, legs)

    def followers(self, counts_waits: bool) -> Followers:
        if counts_waits not in self._followers:
            durations = np.array([*(entry.task.duration for entry in self.entries), 0.0])
            terms = stacked([*(wait_terms(e, counts_waits) for e in self.entries), WaitTerms()])
            is_last = np.arange(len(durations)) == len(self.entries)
            self._followers[counts_waits] = Followers(self.stn.slots, durations, terms, is_last)
        return self._followers[counts_waits]

    @cached_property
    def loads(self) -> list[int]:
        """On board in each slot."""
        return loads_between([entry.task for entry in self.entries], self.schedule.on_board)

    @cached_property
    def has_dues(self) -> bool:
        return any(entry.task.due < math.inf for entry in self.entries)

    @cached_property
    def fixed(self) -> int:
        """How many entries at its head end with a charge. No new task may come among them."""
        return max((at for at, each in enumerate(self.entries, 1) if each.task.charger), default=0)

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
        return fits_capacity(tasks, self.schedule.on_board, self.robot.capacity)
