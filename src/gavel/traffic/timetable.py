"""Every robot's route, and the order in which they pass wherever two come close.

Robots follow the order, not the times (Hönig et al. 2019). The order is taken from times at which
no two robots are close, so it has no cycle, and no delay can cause a contact or a deadlock.

A robot holds the points from the one behind it to the last that it was granted. The one behind
counts because Nav2 stops short of a goal.
"""

import copy
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gavel.traffic.geometry import gaps, lengths
from gavel.travel.grid_geometry import Flags, Indices
from gavel.travel.router import Floats

Span = tuple[float, float]

_TRACKING = (
    0.1  # Metres between bodies, beyond the clearance, as robots cut corners to their goals.
)
_NO_NEARER = 0.05  # Metres.
_TICK = 1e-3  # Seconds that anything takes at least, which keeps the order strict.


class Wait(NamedTuple):
    """A robot is granted its `point` only once `robot` has left point `until` of its route."""

    point: int
    robot: str
    until: int


@dataclass
class TimedRoute:
    """The robot is `at` one of the `points`, whose indices on the wire count from `first`.

    It may stay at the end for ever. At `stop` it does a task, which starts no sooner than
    `ready_at` and takes `dwell`. One that `is_frozen` may never leave any point that it holds.
    """

    points: Floats
    radius: float
    speed: float
    first: int = 0
    at: int = 0
    granted: int = 0
    stop: int = -1
    ready_at: float = -math.inf
    dwell: float = 0.0
    busy_until: float = -math.inf
    is_frozen: bool = False
    waits: tuple[Wait, ...] = ()
    arrive: Floats = field(default_factory=lambda: np.empty(0))
    depart: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def tail(self) -> int:
        return max(self.at - 1, 0)

    @property
    def last(self) -> int:
        return len(self.points) - 1

    @property
    def held(self) -> Floats:
        return self.points[self.tail : self.granted + 1]

    @property
    def kept(self) -> Floats:
        """The points that it is never going to leave."""
        return self.held if self.is_frozen else self.points[max(self.last - 1, self.tail) :]

    @cached_property
    def seconds(self) -> list[float]:
        """For each step."""
        steps: list[float] = (lengths(self.points) / self.speed + _TICK).tolist()
        return steps

    def occupancy(self) -> tuple[Floats, Floats]:
        """From when to when it needs each point."""
        enter = np.append(-math.inf, self.depart[:-1])
        enter[: self.granted + 1] = -math.inf
        leave = np.append(self.arrive, [math.inf, math.inf])[2:]
        return enter, np.full_like(leave, math.inf) if self.is_frozen else leave

    def continued(self, points: Floats) -> "TimedRoute":
        """What it holds, and then `points` in place of the rest."""
        tail, stop = self.tail, self.stop - self.tail if self.stop <= self.granted else -1
        return dataclasses.replace(
            self,
            points=np.concatenate([self.held, points]),
            first=self.first + tail,
            at=self.at - tail,
            granted=self.granted - tail,
            stop=max(stop, -1),
            waits=(),
            arrive=self.arrive[tail : self.granted + 1],
            depart=self.depart[tail : self.granted + 1],
        )


class Timetable:
    def __init__(self, clearance: float) -> None:
        self.clearance = clearance
        self.routes: dict[str, TimedRoute] = {}

    def copy(self) -> "Timetable":
        other = Timetable(self.clearance)
        other.routes = {name: copy.copy(route) for name, route in self.routes.items()}
        return other

    def apart(self, radius: float, other_radius: float) -> float:
        """The metres that two robots keep between their centres."""
        return radius + other_radius + self.clearance + _TRACKING

    def others(self, name: str) -> Iterator[tuple[str, TimedRoute]]:
        return ((other, route) for other, route in self.routes.items() if other != name)

    def retime(self, now: float, *, late: str = "", by: float = 0.0) -> None:
        """The earliest times that keep the order. Robot `late` loses `by` seconds at its grant."""
        clocks = {name: _Times(route, now) for name, route in self.routes.items()}
        if late:
            clocks[late].extra = by
        moving = list(clocks.values())
        while moving:
            before = sum(times.next for times in moving)
            for times in moving:
                times.advance(clocks)
            if sum(times.next for times in moving) == before:
                break  # The rest wait for a robot that is frozen.
            moving = [times for times in moving if times.next < times.route.last]
        for times in clocks.values():
            times.route.arrive, times.route.depart = np.array(times.arrive), np.array(times.depart)

    def schedule(self, name: str, route: TimedRoute, now: float) -> bool:
        """Give `route` its earliest times among the other robots', if it has any.

        This is safe-interval path planning (Phillips and Likhachev 2011) along one path.
        """
        taken = self._taken(name, route)
        seconds, last = route.seconds, route.last
        here = free_spans(taken[route.tail] + taken[route.at])
        if not here or here[0][0] > now:
            return False
        # For each safe span at a point: its end, the arrival, and the departure and span before.
        reached: list[list[tuple[float, float, float, int]]] = [[(here[0][1], now, now, -1)]]
        for index in range(route.at, last):
            step, options = seconds[index], []
            leaves = [_leaves_at(route, index, each[1]) for each in reached[-1]]
            for begin, end in free_spans(taken[index] + taken[index + 1]):
                if index < route.granted and begin > now:
                    break  # It holds this floor already, so nobody can pass there first.
                for number, (until, *_) in enumerate(reached[-1]):
                    departure = max(leaves[number], begin + _TICK)
                    if departure + step <= min(until, end) - _TICK:
                        options.append((end, departure + step, departure, number))
                        break
            if not options:
                return False
            reached.append(options)
        number = len(reached[-1]) - 1
        if reached[-1][number][0] < math.inf:
            return False
        route.arrive, route.depart = np.full(last + 1, now), np.full(last + 1, now)
        route.depart[last] = math.inf
        for index in range(last, route.at, -1):
            _, route.arrive[index], route.depart[index - 1], number = reached[index - route.at][
                number
            ]
        return True

    def commit(self, name: str, route: TimedRoute) -> None:
        """Make it the robot's, in the order of its times and the others'."""
        self._forget(name)
        self.routes[name] = route
        (enter, _), waits = route.occupancy(), []
        for other_name, other in self.others(name):
            near = self._conflicts(route, other)
            if near is None:
                continue
            mine, theirs = near
            is_second = other.occupancy()[1][theirs] <= enter[mine]
            waits += _waits(mine[is_second], theirs[is_second], other_name)
            its_waits = _waits(theirs[~is_second], mine[~is_second], name)
            other.waits = tuple(sorted((*other.waits, *its_waits)))
        route.waits = tuple(sorted(waits))

    def cut(self, name: str) -> None:
        """End the robot's route where its grant does, whoever else was going to pass there."""
        self._forget(name)
        self.routes[name] = self.routes[name].continued(np.empty((0, 2)))

    def stand(self, name: str, route: TimedRoute) -> list[str]:
        """Put in a route that is all granted, and cut those that would run into it, and so on.

        Returns the other robots whose routes were cut.
        """
        self._forget(name)
        self.routes[name] = route
        stopped = [name]
        for each in stopped:
            for other_name, other in list(self.others(each)):
                near = self._conflicts(other, self.routes[each])
                if other_name not in stopped and near is not None:
                    self.cut(other_name)
                    stopped.append(other_name)
        return stopped[1:]

    def remove(self, name: str) -> None:
        self._forget(name)
        self.routes.pop(name, None)

    def is_clear(self, name: str, route: TimedRoute) -> bool:
        """Whether no other robot is ever going to come near the route."""
        return all(self._conflicts(route, other) is None for _, other in self.others(name))

    def blocker(self, name: str) -> Wait | None:
        """What keeps the robot's next point from being granted."""
        route = self.routes[name]
        for wait in route.waits:
            if wait.point > route.granted + 1:
                break
            if wait.point > route.granted and self.routes[wait.robot].tail <= wait.until:
                return wait
        return None

    def extend(self, name: str, count: int) -> None:
        """Grant up to `count` points ahead of the robot, as far as the order and its stop allow."""
        route = self.routes[name]
        limit = min(route.at + count, route.last if route.stop < 0 else route.stop)
        for wait in route.waits:
            if wait.point > limit:
                break
            if wait.point > route.granted and self.routes[wait.robot].tail <= wait.until:
                limit = wait.point - 1
        route.granted = max(route.granted, limit)

    def _forget(self, name: str) -> None:
        for _, other in self.others(name):
            other.waits = tuple(wait for wait in other.waits if wait.robot != name)

    def _taken(self, name: str, route: TimedRoute) -> list[list[Span]]:
        """For each point of the route, when others are too close to it."""
        taken: list[list[Span]] = [[] for _ in route.points]
        for _, other in self.others(name):
            near = self._conflicts(route, other)
            if near is None:
                continue
            enter, leave = other.occupancy()
            mine, theirs = near
            begins = np.append(True, (np.diff(mine) != 0) | (np.diff(theirs) != 1))
            firsts, lasts = theirs[begins], theirs[np.append(begins[1:], True)]
            spans = zip(enter[firsts].tolist(), leave[lasts].tolist(), strict=True)
            for row, span in zip(mine[begins].tolist(), spans, strict=True):
                taken[row].append(span)
        return taken

    def _conflicts(self, one: TimedRoute, other: TimedRoute) -> tuple[Indices, Indices] | None:
        """The pairs of their points on which they must not be at once, in order, if any."""
        from scipy.spatial import cKDTree

        apart = self.apart(one.radius, other.radius)
        ours, others = one.points[one.tail :], other.points[other.tail :]
        if np.maximum(ours.min(0) - others.max(0), others.min(0) - ours.max(0)).max() > apart:
            return None
        pairs = cKDTree(ours).sparse_distance_matrix(cKDTree(others), apart, output_type="ndarray")
        pairs = pairs[np.lexsort((pairs["j"], pairs["i"]))]
        mine, theirs = pairs["i"] + one.tail, pairs["j"] + other.tail
        counts = (mine > one.granted) | (theirs > other.granted)
        counts &= ~_is_moving_away(mine, theirs, apart, one, other)
        counts &= ~_is_moving_away(theirs, mine, apart, other, one)
        return (mine[counts], theirs[counts]) if counts.any() else None


def _is_moving_away(
    mine: Indices, theirs: Indices, apart: float, one: TimedRoute, other: TimedRoute
) -> Flags:
    """A robot that finds itself too close to one that stands may leave, but come no nearer."""
    allowed = np.zeros(len(mine), dtype=np.bool_)
    standing = other.granted if other.is_frozen else other.at
    for index in theirs[(mine == one.granted) & (theirs <= standing)].tolist():
        along = gaps(other.points[index][None], one.points[one.granted :])[0]
        is_leaving = np.logical_and.accumulate(
            (along < apart + 1e-9) & (along >= along[0] - _NO_NEARER)
        )
        allowed |= (
            (theirs == index) & (mine >= one.granted) & (mine < one.granted + is_leaving.sum())
        )
    return allowed


def _waits(mine: Indices, theirs: Indices, robot: str) -> list[Wait]:
    """Each of my points comes after the one of `robot` beside it."""
    until = np.full(mine.max(initial=-1) + 1, -1)
    np.maximum.at(until, mine, theirs)
    until = np.maximum.accumulate(until)
    changes = np.flatnonzero(np.diff(until, prepend=-1))
    return [Wait(index, robot, int(until[index])) for index in changes.tolist()]


def free_spans(taken: list[Span]) -> list[Span]:
    """The times between those that are taken."""
    free, begin = [], -math.inf
    for enter, leave in sorted(taken):
        if enter > begin:
            free.append((begin, enter))
        begin = max(begin, leave)
    return free if begin == math.inf else [*free, (begin, math.inf)]


def _leaves_at(route: TimedRoute, index: int, arrival: float) -> float:
    """The earliest departure from a point, whatever the other robots do."""
    if index == route.stop:
        arrival = max(arrival, route.ready_at) + route.dwell
    return max(arrival, route.busy_until) if index == route.at else arrival


class _Times:
    """One route's times, worked out as far as the other routes' allow."""

    def __init__(self, route: TimedRoute, now: float) -> None:
        self.route, self.next, self.extra = route, route.at, 0.0
        self.arrive = [now] * (route.at + 1) + [math.inf] * (route.last - route.at)
        self.depart = [now] * route.at + [math.inf] * (route.last - route.at + 1)
        self._seconds = route.seconds
        self._waits = [wait for wait in reversed(route.waits) if wait.point > route.granted]
        self._free_at = now

    def advance(self, clocks: dict[str, "_Times"]) -> None:
        # A large fleet spends much of its time here, so most points take no call at all.
        route, waits, arrive, depart = self.route, self._waits, self.arrive, self.depart
        unusual = route.at, route.granted, route.stop
        for index in range(self.next, route.last):
            while waits and waits[-1].point == index + 1:
                left_at = clocks[waits[-1].robot].leaves(waits[-1].until)
                if left_at == math.inf:
                    self.next = index
                    return
                self._free_at = max(self._free_at, left_at + _TICK)
                waits.pop()
            departure = arrive[index]
            if index in unusual:
                departure = _leaves_at(route, index, departure)
                departure += self.extra * (index == route.granted)
            if departure < self._free_at:
                departure = self._free_at
            depart[index], arrive[index + 1] = departure, departure + self._seconds[index]
        self.next = route.last

    def leaves(self, index: int) -> float:
        return self.arrive[index + 2] if index + 2 < len(self.arrive) else math.inf
