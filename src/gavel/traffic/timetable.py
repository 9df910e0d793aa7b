"""Every robot's route, and the order in which they pass wherever two come close.

Robots follow the order, not the times (Hönig et al. 2019). The order is taken from times at which
no two robots are close, so it has no cycle, and no delay can cause a contact or a deadlock.

A robot holds the points from the one behind it to the last that it was granted. The one behind
counts because Nav2 stops short of a goal.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gavel.traffic.geometry import NOTHING, apart
from gavel.traffic.kernel import containers, ordering, timing
from gavel.traffic.kernel.compiling import IntegerRows
from gavel.traffic.kernel.layout import (
    ARRIVE,
    DEPART,
    OTHER,
    ROBOT,
    ROUTE,
    SLOT,
    TICK,
    UNTIL,
    PointIndex,
    RouteTable,
)
from gavel.traffic.routes import TimedRoute
from gavel.travel.router import Floats

LAG = 0.2
"""Seconds from a robot's leaving floor to the next one's grant of it."""

_BETWEEN_LEGS = 1.0  # Seconds, which only fix the order.


class Wait(NamedTuple):
    """A robot's next point is granted only once `robot` has left point `until` of its route."""

    robot: str
    until: int


class Leg(NamedTuple):
    """Points that a robot drives along without a stop, and the seconds of the step to each."""

    robot: str
    points: Floats
    seconds: Floats


class Checkpoint(NamedTuple):
    routes: dict[str, TimedRoute]
    records: Floats
    waits: IntegerRows


def grid(rows: Floats) -> PointIndex:
    """A spatial index of rows that begin with x, y and the distance to keep from there."""
    return PointIndex(*containers.sort_by_square(rows))


class Timetable:
    """The routes, by robot, over one table of flat arrays in which each has a slot."""

    def __init__(self, clearance: float) -> None:
        self.clearance = clearance
        self.routes: dict[str, TimedRoute] = {}
        self.slots: dict[str, int] = {}
        self.names: list[str] = []
        self._table = RouteTable(
            np.zeros(0, ROUTE), np.empty((0, 0, DEPART + 1)), np.empty((0, UNTIL + 1), np.int64)
        )

    def apart(self, radius: float, other_radius: float) -> float:
        return apart(radius, other_radius, self.clearance)

    def others(self, name: str) -> Iterator[tuple[str, TimedRoute]]:
        return ((other, route) for other, route in self.routes.items() if other != name)

    def retime(self, now: float, *, late: str = "", by: float = 0.0) -> None:
        """The earliest times that keep the order. Robot `late` loses `by` seconds at its grant."""
        timing.retime(self._table, now, LAG, self.slots.get(late, -1), by)

    def passages(self, name: str, *, only_kept: bool = False) -> Floats:
        """A row for each point that another robot is to pass, timed by the last `retime`."""
        reach = self.apart(self.routes[name].radius, 0.0)
        return timing.passages(self._table, self.slots[name], reach, only_kept)

    def schedule(self, route: TimedRoute, others: PointIndex, now: float) -> bool:
        """Give `route` its earliest times among the other robots' passages, if it has any."""
        pairs = self._conflicts(route, others)
        return ordering.schedule(others, pairs, route.record, route.rows, now, LAG)

    def commit(self, name: str, route: TimedRoute, others: PointIndex) -> None:
        """Make it the robot's, in the order of its times and those of the others' passages."""
        self._put(name, route)
        waits = ordering.reorder(
            self._table, self.slots[name], others, self._conflicts(route, others)
        )
        self._table = self._table._replace(waits=waits)

    def commit_in_turn(self, legs: Sequence[Leg], now: float) -> bool:
        """Have robots whose routes are all granted drive these legs, after all other routes.

        The times put one leg after the other, but robots wait only where the legs come close.
        Returns False, with nothing changed, if a leg would come too close to a robot that stands.
        """
        self.retime(now)
        before, time = self.checkpoint(), max(self._last_time(), now) + _BETWEEN_LEGS
        names = list(dict.fromkeys(leg.robot for leg in legs))
        times: dict[str, list[Floats]] = {name: [] for name in names}
        for leg in legs:
            arrivals = time + leg.seconds.cumsum() + TICK * np.arange(1, len(leg.points) + 1)
            times[leg.robot].append(np.column_stack([arrivals - leg.seconds, arrivals]))
            time = arrivals.max(initial=time) + _BETWEEN_LEGS
        for name in names:
            own = [leg for leg in legs if leg.robot == name]
            route = self.routes[name].continued(
                np.concatenate([leg.points for leg in own]),
                np.concatenate([leg.seconds for leg in own]),
            )
            route.rows[:, ARRIVE:] = now
            steps = np.concatenate(times[name]).T
            route.rows[route.granted : -1, DEPART], route.rows[route.granted + 1 :, ARRIVE] = steps
            self._put(name, route)
        for name in names:
            route, others = self.routes[name], grid(self.passages(name))
            pairs = self._conflicts(route, others)
            if not ordering.is_in_turn(others, pairs, route.record, route.rows):
                self.restore(before)
                return False
            self.commit(name, route, others)
        return True

    def cut(self, name: str) -> None:
        """End the robot's route where its grant does, whoever else was going to pass there."""
        self._put(name, self.routes[name].continued(NOTHING, np.empty(0)))
        self._forget(name)

    def stand(self, name: str, route: TimedRoute) -> list[str]:
        """Put in a route that is all granted, and cut those that would run into it, and so on.

        Returns the other robots whose routes were cut.
        """
        self._put(name, route)
        self._forget(name)
        stopped = [name]
        for each in stopped:
            for other in self.met_by(each, self.routes[each]):
                if other not in stopped:
                    self.cut(other)
                    stopped.append(other)
        return stopped[1:]

    def remove(self, name: str) -> None:
        if name in self.routes:
            self._forget(name)
            route = self.routes.pop(name)
            route.keep_in(route.record.copy())
            self._table.routes[self.slots[name]] = np.zeros((), ROUTE)
            self._table.routes["blocker"][self.slots[name]] = -1

    def met_by(self, name: str, route: TimedRoute) -> list[str]:
        """The other robots that are ever going to come near a route of this one."""
        others = grid(self.passages(name))
        slots = others.rows[self._conflicts(route, others)[:, 1], SLOT]
        return [self.names[int(slot)] for slot in np.unique(slots)]

    def extend(self) -> list[str]:
        """Grant what the order allows. Returns the robots with a new grant, blocker or arrival."""
        return [self.names[slot] for slot in timing.extend(self._table).tolist()]

    def blocker(self, name: str) -> Wait | None:
        """What keeps the robot's next point from being granted."""
        slot, until = timing.blocker(self._table, self.slots[name])
        return None if slot < 0 else Wait(self.names[slot], until)

    def awaited_longest(self, name: str) -> str:
        """The robot for which this one waits longest on its way, at the last `retime`."""
        slot = self.routes[name].record["longest_for"][0]
        return "" if slot < 0 else self.names[slot]

    def starts(self) -> Floats:
        """By slot, when each robot's task can start, or else when it is at its route's end."""
        routes = self._table.routes
        times: Floats = np.maximum(routes["arrival"], routes["ready_at"])
        return times

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(dict(self.routes), self._table.routes.copy(), self._table.waits)

    def restore(self, checkpoint: Checkpoint) -> None:
        """Undo the cuts and commits since then."""
        for name, route in checkpoint.routes.items():
            if self.routes[name] is not route:
                self._put(name, route)
        self._table.routes[:] = checkpoint.records
        self._table = self._table._replace(waits=checkpoint.waits)

    def _last_time(self) -> float:
        times = np.concatenate(
            [
                self._table.points[self.slots[name], route.at : route.last + 1, ARRIVE]
                for name, route in self.routes.items()
            ]
        )
        return float(times[times < math.inf].max())

    def _conflicts(self, route: TimedRoute, others: PointIndex) -> IntegerRows:
        return ordering.conflicts(self._table, others, route.record, route.rows)

    def _put(self, name: str, route: TimedRoute) -> None:
        slot = self.slots.setdefault(name, len(self.slots))
        if slot == len(self.names):
            self.names.append(name)
        self._make_room(slot + 1, len(route.rows))
        routes, points, _ = self._table
        if name in self.routes:
            self.routes[name].keep_in(self.routes[name].record.copy())
        routes[slot], points[slot, : len(route.rows)] = route.record[0], route.rows
        route.keep_in(routes[slot : slot + 1])
        self.routes[name] = route

    def _make_room(self, slots: int, length: int) -> None:
        """Memory that no route reaches is never touched, so one long route costs only itself."""
        routes, points, waits = self._table
        if slots <= len(routes) and length <= points.shape[1]:
            return
        shape = (
            have if need <= have else 2 * need
            for need, have in zip((slots, length), points.shape, strict=False)
        )
        sheets = np.empty((*shape, DEPART + 1))
        records = np.zeros(len(sheets), ROUTE)
        records["blocker"], records[: len(routes)] = -1, routes
        for name, route in self.routes.items():
            slot = self.slots[name]
            sheets[slot, : route.last + 1] = points[slot, : route.last + 1]
            route.keep_in(records[slot : slot + 1])
        self._table = RouteTable(records, sheets, waits)

    def _forget(self, name: str) -> None:
        waits, slot = self._table.waits, self.slots[name]
        is_kept = (waits[:, ROBOT] != slot) & (waits[:, OTHER] != slot)
        self._table = self._table._replace(waits=waits[is_kept])
