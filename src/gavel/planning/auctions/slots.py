"""The places at which tasks could join robots' schedules, as the rows of one table."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gavel.planning.distances import Ints
from gavel.planning.schedules import Schedules
from gavel.planning.stn import Insertions, Windows, price_slots
from gavel.planning.waits import Followers, WaitTerms
from gavel.travel.router import Floats

Flags = NDArray[np.bool_]

_BLOCK = 16_000
"""Insertions priced in one numpy expression: few enough to stay in the processor's cache."""


class Columns(NamedTuple):
    """Tasks on offer, as the columns of a table. `windows` has their three fields as rows."""

    tasks: Ints
    places: Ints
    windows: Floats

    @classmethod
    def of(cls, fleet: Schedules, tasks: Sequence[int]) -> "Columns":
        places = np.array([fleet.workload.place_of[task] for task in tasks])
        windows = np.array(list(zip(*(fleet.windows[task] for task in tasks), strict=True)))
        return cls(np.array(tasks), places, windows)

    def take(self, some: Ints | list[int]) -> "Columns":
        return Columns(
            self.tasks.take(some), self.places.take(some), self.windows.take(some, axis=1)
        )


class Slots:
    """The slots of some robots, by default all. `table` is their `Stn.slots`, joined."""

    def __init__(self, fleet: Schedules, robots: Sequence[int] | None = None) -> None:
        self._fleet, self._workload = fleet, fleet.workload
        self.owners = range(len(fleet.schedules)) if robots is None else robots
        self._schedules = schedules = [fleet.schedules[robot] for robot in self.owners]
        if len(schedules) == 1:  # After each award, so it is worth its own way.
            self.table, self._stops = schedules[0].stn.slots, schedules[0].stops
            return
        self.table = np.concatenate([schedule.stn.slots for schedule in schedules], axis=1)
        self._stops = np.concatenate([schedule.stops for schedule in schedules])

    def __len__(self) -> int:
        return int(self.table.shape[1])

    @cached_property
    def counts(self) -> Ints:
        """How many rows each of the `owners` has."""
        return np.array([len(schedule.stops) - 1 for schedule in self._schedules])

    @cached_property
    def first_rows(self) -> Ints:
        rows: Ints = self.counts.cumsum() - self.counts
        return rows

    @cached_property
    def robots(self) -> Ints:
        return np.asarray(self.owners).repeat(self.counts)

    @cached_property
    def positions(self) -> Ints:
        return np.arange(len(self)) - self.first_rows.repeat(self.counts)

    @cached_property
    def _rows_of_stops(self) -> Ints:
        """For each slot, the stop before it. Each robot has one more stop than slots."""
        rows: Ints = np.arange(len(self)) + np.arange(len(self.owners)).repeat(self.counts)
        return rows

    def figure(self, name: str) -> Any:
        """One of the workload's `figures`, in a form that broadcasts with the table."""
        figures = self._workload.figures.get(name)
        if figures is None:
            return 0.0
        if len(self.owners) == 1 or name in self._workload.uniform:
            return figures.item(self.owners[0])
        return figures[self.robots, None]

    @cached_property
    def driving(self) -> Floats:
        """The seconds that each slot's robot drives in all."""
        return np.array([sum(each.legs) for each in self._schedules]).repeat(self.counts)[:, None]

    @cached_property
    def spare_capacity(self) -> Ints:
        """The room that the robot has left through each slot."""
        loads = np.concatenate([schedule.loads for schedule in self._schedules])
        spare: Ints = self._workload.capacities.take(self.robots) - loads
        return spare

    @cached_property
    def deadlines(self) -> Floats:
        """The latest arrival after each slot by the tasks' `limits`, however tight the windows."""
        limits = self._fleet.limits
        for order, legs, _, stn, _ in self._schedules:
            if stn.deadlines is None:
                latest, column, onward = math.inf, [math.inf], 0.0
                for index in range(len(order) - 1, -1, -1):
                    _, limit, duration = limits[order[index]]
                    latest -= duration + onward
                    latest, onward = latest if latest < limit else limit, legs[index]
                    column.append(latest)
                stn.deadlines = np.array(column)[::-1, None]
        columns = [schedule.stn.deadlines for schedule in self._schedules]
        return columns[0] if len(columns) == 1 else np.concatenate(columns)  # type: ignore

    @cached_property
    def followers(self) -> Followers:
        tasks = np.array([task for each in self._schedules for task in (*each.order, -1)])
        *terms, durations = self._workload.term_columns[:, tasks]
        return Followers(self.table, durations, WaitTerms(*terms), tasks < 0)

    def allowed(self, run: Sequence[int]) -> Flags:
        """In which slots these tasks, one straight after another, cause no deadlock or overload.

        A load whose delivery is not yet placed counts until the route's end, and the delivery must
        come before that overloads the robot.
        """
        fleet, workload = self._fleet, self._workload
        allowed = np.ones(len(self), dtype=bool)
        load = most = 0
        for task in run:
            first, last = fleet.first_slots(task), fleet.last_slots(task)
            for robot in (*first, *last):
                if robot in self.owners:
                    number = self.owners.index(robot)
                    rows = allowed[self.first_rows[number] :][: self.counts[number]]
                    rows[: first.get(robot, 0)] = rows[last.get(robot, len(rows)) + 1 :] = False
            load += workload.load_change[task]
            most = max(most, load)
        if most:
            allowed &= self.spare_capacity >= most
        is_delivery = workload.tasks[run[0]].pickup or not workload.carried.isdisjoint(run)
        if is_delivery and workload.has_deliveries and len(self.owners) == 1:
            allowed &= np.minimum.accumulate(self.spare_capacity) >= 0
        return allowed

    def leg(self, source: int, target: int) -> Any:
        """The seconds that each slot's robot takes from one task to another."""
        workload = self._workload
        if len(workload.ways.routers) == 1:
            return self._seconds(workload.metres(0, source, target))
        metres = [workload.metres(robot, source, target) for robot in self.owners]
        return self._seconds(np.repeat(metres, self.counts)[:, None])

    def legs(self, columns: Columns) -> tuple[Floats, Floats]:
        """Seconds into each task (column) from each slot (row), and onward from it."""
        workload = self._workload
        there, back = workload.distances.around(self._stops, columns.places)
        if len(self.owners) == 1 and back is there and not workload.headings:
            seconds = self._seconds(there)
            return seconds[:-1], seconds[1:]
        before = self._rows_of_stops
        inbound, outbound = (
            self._seconds(there.take(before, axis=0)),
            self._seconds(back.take(before + 1, axis=0)),
        )
        for number, robot in enumerate(self.owners if workload.headings else ()):
            task = workload.headings.get(robot)
            if task is not None and task not in self._fleet.holders:
                arrival = workload.routes[robot].condition.arrival
                inbound[self.first_rows[number], columns.tasks == task] = arrival
        return inbound, outbound

    def insertions(self, columns: Columns) -> Insertions:
        return price_slots(self.table, Windows(*columns.windows), *self.legs(columns))

    def metres(self, seconds: Floats) -> Floats:
        """The distances of legs that have a row for each slot."""
        metres: Floats = np.maximum(seconds - self.figure("overhead"), 0.0) * self.figure("speed")
        return metres

    def _seconds(self, metres: Any) -> Any:
        seconds = metres / self.figure("speed")
        if "overhead" in self._workload.figures:
            seconds += self.figure("overhead") * (metres > 0)
        return seconds


def blocks(columns: int, rows: int) -> Iterator[slice]:
    """Split the columns of a table into pieces of a size that prices quickly."""
    width = max(1, _BLOCK // rows)
    return (slice(first, first + width) for first in range(0, columns, width))
