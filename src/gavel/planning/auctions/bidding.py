"""Bids on a fleet's slots, and the sequential single-item auction that every method builds on."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gavel.planning.distances import Ints
from gavel.planning.schedules import Schedules
from gavel.planning.stn import Insertions, Windows, price_slots
from gavel.planning.waits import Followers, WaitTerms
from gavel.travel.router import Floats, travel_times

_BLOCK = 16_000
"""Insertions priced in one numpy expression: few enough to stay in the processor's cache."""


class Lot(NamedTuple):
    """Tasks on offer: their places, and their windows as three rows."""

    places: Ints
    windows: Floats

    @classmethod
    def of(cls, fleet: Schedules, tasks: Sequence[int]) -> "Lot":
        places = np.array([fleet.workload.place_of[task] for task in tasks])
        return cls(
            places, np.array(list(zip(*(fleet.windows[task] for task in tasks), strict=True)))
        )

    def take(self, columns: Ints) -> "Lot":
        return Lot(self.places.take(columns), self.windows.take(columns, axis=1))


class Slots:
    """The slots of several robots as the rows of one table, to price them all in one go."""

    def __init__(self, fleet: Schedules, robots: Sequence[int] | None = None) -> None:
        self._workload = workload = fleet.workload
        robots = range(len(workload.robots)) if robots is None else robots
        self._schedules = schedules = [fleet.schedules[robot] for robot in robots]
        counts = np.array([len(schedule.order) + 1 for schedule in schedules])
        self.first_rows: Ints = counts.cumsum() - counts
        self.robots: Ints = np.repeat(robots, counts)
        self.positions: Ints = np.arange(len(self.robots)) - self.first_rows.repeat(counts)
        self.table = np.concatenate([schedule.stn.slots for schedule in schedules], axis=1)
        self._stops = np.concatenate([schedule.stops for schedule in schedules])
        self._before = np.arange(len(self.robots)) + np.arange(len(counts)).repeat(counts)

    def __len__(self) -> int:
        return len(self.robots)

    @cached_property
    def spare_capacity(self) -> Ints:
        """How many more loads the robot could carry through each slot."""
        loads = np.concatenate([schedule.loads for schedule in self._schedules])
        spare: Ints = self._workload.capacities.take(self.robots) - loads
        return spare

    def waits(self, tasks: Sequence[int], start: Floats, outbound: Floats) -> Floats | float:
        """What waiting and lateness cost, if each task (column) has that start in each slot."""
        if not self._workload.terms:
            return 0.0
        *terms, durations = self._workload.term_columns[:, tasks]
        finish = start + durations
        cost: Floats = WaitTerms(*terms).cost(finish) + self._followers.cost(finish + outbound)
        return cost

    @cached_property
    def _followers(self) -> Followers:
        tasks = np.array([task for each in self._schedules for task in (*each.order, -1)])
        *terms, durations = self._workload.term_columns[:, tasks]
        return Followers(self.table, durations, WaitTerms(*terms), tasks < 0)

    def leg(self, source: int, target: int) -> Floats:
        """A column of the seconds that each slot's robot takes from one task to another."""
        workload = self._workload
        stops = np.array(workload.first_stops) + workload.place_of[source]
        metres, _ = workload.distances.around(stops, np.array([workload.place_of[target]]))
        return self.seconds(metres.take(self.robots, axis=0))

    def seconds(self, metres: Floats) -> Floats:
        """Travel times for distances that have a row for each slot."""
        seconds: Floats = metres / self._workload.speeds.take(self.robots)[:, None]
        if self._workload.overheads.any():
            seconds += self._workload.overheads.take(self.robots)[:, None] * (metres > 0)
        return seconds

    def legs(self, places: Ints) -> tuple[Floats, Floats]:
        """Seconds into each place (column) from each slot (row), and onward from it."""
        there, back = self._workload.distances.around(self._stops, places)
        inbound, outbound = there.take(self._before, axis=0), back.take(self._before + 1, axis=0)
        return self.seconds(inbound), self.seconds(outbound)

    def price(self, lot: Lot) -> Insertions:
        return price_slots(self.table, Windows(*lot.windows), *self.legs(lot.places))


def blocks(columns: int, rows: int) -> Iterator[slice]:
    """Split the columns of a table into pieces of a size that prices quickly."""
    width = max(1, _BLOCK // rows)
    return (slice(first, first + width) for first in range(0, columns, width))


def price(fleet: Schedules, robot: int, lot: Lot) -> Insertions:
    """Try every task of the lot in every slot of one robot."""
    workload, schedule = fleet.workload, fleet.schedules[robot]
    there, back = workload.distances.around(schedule.stops, lot.places)
    inbound = travel_times(workload.robots[robot], there)
    outbound = inbound if back is there else travel_times(workload.robots[robot], back)
    return schedule.stn.price(Windows(*lot.windows), inbound[:-1], outbound[1:])


class OfflineAuction:
    """One batch of announced tasks, none of which comes after another, and the bids on them.

    `bids[robot, column]` is the robot's cheapest insertion of `tasks[column]`. An award changes
    only the winner's row, and a task that a robot cannot fit is not priced for it again.
    """

    def __init__(self, fleet: Schedules, tasks: Sequence[int], alpha: float) -> None:
        self._fleet, self._tasks, self._alpha = fleet, tasks, alpha
        self._lot = Lot.of(fleet, tasks)
        self._costs: dict[int, tuple[Ints, Floats]] = {}
        slots, columns = Slots(fleet), np.arange(len(tasks))
        self.bids = np.empty((len(fleet.schedules), len(tasks)))
        for block in blocks(len(tasks), len(slots)):
            costs = slots.price(self._lot.take(columns[block])).costs(alpha)
            self.bids[:, block] = np.minimum.reduceat(costs, slots.first_rows)
        self.bids[~fleet.workload.able[:, tasks]] = math.inf

    def run(self, *, one_each: bool = False) -> set[int]:
        """Award the lowest bid, round after round, until no robot bids. Returns the winners.

        Ties go to the first robot, then the first task. With `one_each` a winner bids no more.
        """
        bids, winners = self.bids, set[int]()
        while True:
            robot, column = divmod(int(bids.argmin()), len(self._tasks))
            if bids[robot, column] == math.inf:
                return winners
            slot = self._best_slot(robot, column)
            if slot is None:
                bids[robot, column] = math.inf
                continue
            self._fleet.insert(robot, slot, self._tasks[column])
            winners.add(robot)
            bids[:, column] = math.inf
            if one_each:
                bids[robot] = math.inf
            else:
                self._bid_again(robot)

    def _bid_again(self, robot: int) -> None:
        row = self.bids[robot]
        (columns,) = (row < math.inf).nonzero()
        rows = len(self._fleet.schedules[robot].stops)
        if len(columns) * rows > _BLOCK:
            self._costs.pop(robot, None)
            for block in blocks(len(columns), rows):
                row[columns[block]] = self._price(robot, columns[block]).min(axis=0)
        elif len(columns):
            costs = self._price(robot, columns)
            self._costs[robot] = columns, costs
            row[columns] = np.minimum.reduce(costs)

    def _price(self, robot: int, columns: Ints) -> Floats:
        return price(self._fleet, robot, self._lot.take(columns)).costs(self._alpha)

    def _best_slot(self, robot: int, column: int) -> int | None:
        """Where the winner puts the task; None if every slot that fits would deadlock."""
        if robot in self._costs:
            columns, table = self._costs[robot]
            costs = table[:, columns.searchsorted(column)]
        else:
            costs = self._price(robot, np.array([column]))[:, 0]
        task, first = self._tasks[column], 0
        if self._fleet.workload.parents[task]:
            first = self._fleet.first_slots(task).get(robot, 0)
        slot = first + int(costs[first:].argmin())
        return slot if costs[slot] < math.inf else None
