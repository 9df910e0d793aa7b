"""Placing several tasks, all or none: pickups with their deliveries, goals with their ancestors."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gavel.planning.auctions.bidding import Lot, Slots
from gavel.planning.distances import Ints
from gavel.planning.schedules import Schedules
from gavel.planning.stn import Window, Windows, price_slots
from gavel.planning.timing import retime
from gavel.travel.router import Floats

_SECOND_THOUGHTS = 24
"""Insertions that may be taken back before the tasks are given up."""

_CHOICES_KEPT = 8
"""How many tasks back the search can return."""


class Placer:
    """Gives each task in turn to its lowest bid, and goes back on that if a later one has none.

    `limits` holds the tasks' own windows. With `loose` the fleet's windows must be loose, and stay
    so. `insertions` counts those tried.
    """

    def __init__(self, alpha: float, limits: Sequence[Window], *, loose: bool) -> None:
        self._alpha, self._limits, self._loose = alpha, limits, loose
        self.insertions = 0

    def place(self, fleet: Schedules, tasks: Sequence[int]) -> Schedules | None:
        """A new fleet with all the tasks, which come predecessors first; None if none is found."""
        fleet = fleet.copy()
        for task in tasks:
            fleet.windows[task] = self._limits[task]
        choices = deque([(0, self._attempts(fleet, tasks[0]))], maxlen=_CHOICES_KEPT)
        last_insertion = self.insertions + len(tasks) + _SECOND_THOUGHTS
        while choices and self.insertions < last_insertion:
            position, attempts = choices[-1]
            attempt = next(attempts, None)
            if attempt is None:
                choices.pop()
            elif position + 1 == len(tasks):
                return attempt
            else:
                choices.append((position + 1, self._attempts(attempt, tasks[position + 1])))
        return None

    def _attempts(self, fleet: Schedules, task: int) -> Iterator[Schedules]:
        """Fleets with the task inserted: each robot's best slot by bid, then each one's next."""
        if self._loose:
            fleet.windows[task] = Window(fleet.release(task), *fleet.windows[task][1:])
        else:
            fleet.announce([task])
        robots = _eligible_robots(fleet, task)
        if not robots:
            return
        slots = Slots(fleet, robots)
        costs = self._costs(fleet, slots, task)
        rows = np.flatnonzero(costs < math.inf)
        waiting = rows[costs[rows].argsort(kind="stable")]
        while len(waiting):
            for row in _first_of_each(waiting, slots.robots):
                attempt = fleet.copy()
                attempt.insert(int(slots.robots[row]), int(slots.positions[row]), task)
                self.insertions += 1
                if self._loose:
                    retime(attempt, self._limits, loose=True)
                yield attempt
                waiting = waiting[waiting != row]

    def _costs(self, fleet: Schedules, slots: Slots, task: int) -> Floats:
        """The task's bid in each slot. The first task of a group looks ahead to the others."""
        workload = fleet.workload
        group = workload.group_of[task]
        is_first = not any(member in fleet.holders for member in group)
        members = [task, *(other for other in group if is_first and other != task)]
        lot = Lot.of(fleet, members)
        inbound, outbound = slots.legs(lot.places)
        table = price_slots(slots.table, Windows(*lot.windows), inbound, outbound)
        alone = table.costs(self._alpha) + slots.waits(members, table.start, outbound)
        costs = np.where(_is_allowed(fleet, slots, task), alone[:, 0], math.inf)
        if len(lot.places) == 1:
            return costs
        fits = alone < math.inf
        has_room = np.logical_and.reduce(np.logical_or.reduceat(fits, slots.first_rows), axis=1)
        costs[~has_room[np.cumsum(slots.positions == 0) - 1]] = math.inf
        if len(group) > 2 or workload.load_change[task] <= 0:
            return costs

        # A pickup bids for the pair, with the delivery straight after it. Where that does not fit,
        # the slot is a last resort, if the load can ride along to a slot that suits the delivery.
        delivery = workload.partners[task][0]
        with np.errstate(invalid="ignore"):
            carry = slots.leg(task, delivery)
            busy = table.start[:, :1] - slots.table[0] + fleet.windows[task].duration
            windows = Windows(*lot.windows[:, 1:])
            pair = price_slots(slots.table, windows, busy + carry, outbound[:, 1:])
            pair = pair._replace(added_travel=pair.added_travel - busy + inbound[:, :1])
        waits = slots.waits([delivery], pair.start, outbound[:, 1:])
        if workload.terms:
            waits += workload.terms[task].cost(table.start[:, :1] + fleet.windows[task].duration)
        direct = (pair.costs(self._alpha) + waits)[:, 0]
        last_resort = costs + direct.max(where=direct < math.inf, initial=0.0)
        last_resort[~_can_ride_along(slots, fits[:, 1], workload.load_change[task])] = math.inf
        return np.where((direct < math.inf) & (costs < math.inf), direct, last_resort)


def _first_of_each(rows: Ints, robots: Ints) -> Iterator[int]:
    """Of these rows, each robot's first. The very first is nearly always the only one needed."""
    yield rows[0]
    _, firsts = np.unique(robots[rows], return_index=True)
    yield from rows[np.sort(firsts)[1:]]


def _eligible_robots(fleet: Schedules, task: int) -> list[int]:
    group = fleet.workload.group_of[task]
    for member in group:
        if member in fleet.holders:
            return [fleet.holders[member]]
    return fleet.workload.able_for_all(group)


def _is_allowed(fleet: Schedules, slots: Slots, task: int) -> NDArray[np.bool_]:
    """In which slots the task causes neither a deadlock nor an overload.

    A load whose delivery is not yet placed counts until the route's end, and the delivery must come
    before that overloads the robot.
    """
    workload = fleet.workload
    first_slots = np.zeros(len(workload.robots), dtype=np.intp)
    for robot, slot in fleet.first_slots(task).items():
        first_slots[robot] = slot
    allowed: NDArray[np.bool_] = slots.positions >= first_slots[slots.robots]
    if workload.load_change[task] > 0:
        allowed &= slots.spare_capacity >= workload.load_change[task]
    if workload.tasks[task].pickup is not None:
        allowed &= np.minimum.accumulate(slots.spare_capacity) >= 0
    return allowed


def _can_ride_along(slots: Slots, fits: NDArray[np.bool_], load: int) -> NDArray[np.bool_]:
    """For each slot, whether a later one that `fits` can be reached with this `load` aboard too."""
    rows, end = np.arange(len(slots)), len(slots)
    blocked = (slots.spare_capacity < load) | (slots.positions == 0)
    next_fit, next_block = (
        np.minimum.accumulate(np.where(flags, rows, end)[::-1])[::-1] for flags in (fits, blocked)
    )
    return np.append(next_fit[1:] < next_block[1:], False)
