"""Where routes lead through doors, and how far each may be granted while those are not open."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gavel.mission.building import Door
from gavel.traffic.routes import TimedRoute
from gavel.travel.areas import area_of

_SWING = 0.4  # Metres that a robot's body keeps from a door that is not open.


class Doorway(NamedTuple):
    """The points of a route from `first` to `last` are near a door that the route goes through."""

    first: int
    last: int
    door: str


class Doorways:
    """`open` names the doors that report themselves open."""

    def __init__(self, doors: Sequence[Door]) -> None:
        self._lines = {door.id: area_of(door.between) for door in doors}
        self._known: WeakKeyDictionary[TimedRoute, list[Doorway]] = WeakKeyDictionary()
        self.open: set[str] = set()

    def on(self, route: TimedRoute) -> list[Doorway]:
        """Those that the robot has yet to leave, in order."""
        if self._lines and route not in self._known:
            self._known[route] = sorted(self._find(route))
        return [each for each in self._known.get(route, ()) if each.last >= route.tail]

    def next_shut(self, route: TimedRoute) -> Doorway | None:
        """The first that is not all granted, and not open. A robot that is in one may leave it."""
        for doorway in self.on(route):
            is_ahead = doorway.last > route.granted and doorway.door not in self.open
            if is_ahead and not self.is_in(route, doorway):
                return doorway
        return None

    def gate(self, route: TimedRoute) -> int:
        """The last point that may be granted."""
        doorway = self.next_shut(route)
        return route.last if doorway is None else max(doorway.first - 1, route.granted)

    def is_in(self, route: TimedRoute, doorway: Doorway) -> bool:
        """Whether the robot is in the door, or through it."""
        if route.at < doorway.first:
            return False
        line, rest = self._lines[doorway.door], route.points[route.at : doorway.last + 1]
        near = line.within(rest, route.radius)
        return 0 in near or not (len(near) or line.is_crossed(rest[:-1], rest[1:]).any())

    def _find(self, route: TimedRoute) -> list[Doorway]:
        found = []
        for door, line in self._lines.items():
            near = line.within(route.points, route.radius + _SWING)
            for run in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1) if len(near) else ():
                own = route.points[run]
                if len(line.within(own, route.radius)) or line.is_crossed(own[:-1], own[1:]).any():
                    found.append(Doorway(int(run[0]), int(run[-1]), door))
        return found
