"""One robot's route: its points, and how far along them it is and may go."""

import math
from typing import Any, Generic, TypeVar

import numpy as np

from gavel.traffic.geometry import resample
from gavel.traffic.kernel.layout import DEPART, ROUTE, SECONDS, TICK
from gavel.travel.router import Floats

_NO_GATE = 2**62
_Value = TypeVar("_Value")


class _Shared(Generic[_Value]):
    """A field of the route's record, which the compiled loops read and write too."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._kind, self._index = int(ROUTE[name] == np.float64), (ROUTE.names or ()).index(name)

    def __get__(self, route: "TimedRoute", owner: type) -> _Value:
        value: _Value = route.views[self._kind][self._index]
        return value

    def __set__(self, route: "TimedRoute", value: _Value) -> None:
        route.views[self._kind][self._index] = value


class TimedRoute:
    """The robot is `at` one of the `points`, whose indices on the wire count from `first`.

    It may stay at the end for ever. At `stop` it does a task, which starts no sooner than
    `ready_at` and takes `dwell`. One that `is_frozen` may never leave any point that it holds.
    From point `berth` it drives onto a dock and back, off the route.
    `arrival` is at the stop, or else at the end.
    """

    at, granted, stop, berth = _Shared[int](), _Shared[int](), _Shared[int](), _Shared[int]()
    gate, lead = _Shared[int](), _Shared[int]()
    berth_x, berth_y = _Shared[float](), _Shared[float]()
    ready_at, dwell, busy_until = _Shared[float](), _Shared[float](), _Shared[float]()
    is_frozen, is_held, arrival = _Shared[int](), _Shared[int](), _Shared[float]()

    def __init__(self, points: Floats, seconds: Floats, radius: float, lead: int) -> None:
        """`seconds` are those of each step. Its grant grows once it is less than `lead` ahead."""
        self.points, self.radius, self.first, self.last = points, radius, 0, len(points) - 1
        self.delay = 0.0  # The seconds by which other robots put off its task, when last planned.
        self.rows = np.zeros((len(points), DEPART + 1))
        self.rows[:, :SECONDS], self.rows[:-1, SECONDS] = points, np.maximum(seconds, TICK)
        never = -math.inf
        fields = len(points), 0, 0, -1, lead, -1, 0.0, 0.0, radius, never, 0.0, never, False, False
        self.keep_in(np.array([(*fields, _NO_GATE, 0.0, math.inf, -1, -1)], ROUTE))

    def keep_in(self, record: Any) -> None:
        """From now on its fields are those of this array of one record."""
        self.record = record
        self.views: tuple[Any, Any] = record.view(np.int64).data, record.view(np.float64).data

    @property
    def tail(self) -> int:
        return max(self.at - 1, 0)

    @property
    def held(self) -> Floats:
        return self.points[self.tail : self.granted + 1]

    @property
    def floor(self) -> Floats:
        """The points that it holds, with those on the way to its berth."""
        if not self.tail <= self.berth <= self.granted:
            return self.held
        dock = np.array([self.points[self.berth], (self.berth_x, self.berth_y)])
        return np.concatenate([self.held, resample(dock)])

    def seconds(self, first: int, last: int) -> float:
        """Of driving from one point to another."""
        return float(self.rows[first:last, SECONDS].sum())

    def continued(self, points: Floats, seconds: Floats) -> "TimedRoute":
        """What it holds, and then `points` in place of the rest."""
        tail, granted, stop = self.tail, self.granted, self.stop
        route = TimedRoute(
            np.concatenate([self.points[tail : granted + 1], points]),
            np.concatenate([self.rows[tail:granted, SECONDS], seconds]),
            self.radius,
            0,
        )
        route.record[:], route.delay = self.record, self.delay
        route.first, route.record["count"] = self.first + tail, len(route.points)
        route.at, route.granted = self.at - tail, granted - tail
        route.stop = stop - tail if tail <= stop <= granted else -1
        route.berth = self.berth - tail if tail <= self.berth <= granted else -1
        return route

    def lost_time(self, now: float) -> float:
        """The seconds for which the robot waits for others, as far as that puts off its task."""
        end = self.last if self.stop < 0 else self.stop
        unhindered = max(now, self.busy_until) + self.seconds(self.at, end)
        return self.arrival - max(unhindered, self.ready_at)
