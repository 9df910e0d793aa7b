"""Gets robots out of one robot's way, and tells what is to blame where that cannot be done."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Pose
from gavel.traffic.geometry import NOTHING, gaps
from gavel.traffic.kernel.layout import APART, SLOT
from gavel.traffic.knots import Knot, Tangled
from gavel.traffic.timetable import Leg
from gavel.traffic.travellers import Holdup, Traveller
from gavel.traffic.trips import Destination, TripPlanner
from gavel.travel.cache import Recent
from gavel.travel.router import Floats

_MOST_IN_A_KNOT = 12
_FAILURES_KEPT = 100
_MARGIN = 0.1  # Metres.


class Untied(NamedTuple):
    """The robots that have new routes, or else what is to blame if waiting will not help."""

    moved: tuple[str, ...] = ()
    holdup: Holdup | None = None


class Clearing:
    def __init__(
        self, planner: TripPlanner, travellers: dict[str, Traveller], now: Callable[[], float]
    ) -> None:
        self._planner, self._timetable = planner, planner.timetable
        self._travellers, self._now = travellers, now
        self._failures: Recent[bytes, bool] = Recent(_FAILURES_KEPT)

    @property
    def _movable(self) -> list[str]:
        return [name for name, traveller in self._travellers.items() if not traveller.immobile]

    def open_way(self, name: str, goal: Destination) -> Floats | None:
        """The robot's shortest way past all that cannot be moved."""
        return self._planner.way(self._travellers[name].robot, goal, ignoring=self._movable)

    def in_the_way(self, name: str, way: Floats) -> list[str]:
        """The robots that are going to stay on it, the farthest first."""
        walls = self._timetable.passages(name, only_kept=True)
        rows = np.nonzero(gaps(way, walls[:, :APART]) < walls[:, APART] + _MARGIN)[1]
        slots = walls[rows[::-1], SLOT].astype(int).tolist()
        return [self._timetable.names[slot] for slot in dict.fromkeys(slots)]

    def obstacle(self, name: str, goal: Destination) -> Holdup | None:
        """What cannot be moved, and is on the way that the robot would take on an empty floor."""
        planner = self._planner
        closed, planner.closed = planner.closed, NOTHING
        way = planner.way(self._travellers[name].robot, goal, ignoring=self._travellers)
        planner.closed = closed
        if way is None:
            return None
        for other in reversed(self.in_the_way(name, way)):
            if self._travellers[other].immobile:
                return self.standing(other)
        return self._closed_near(way)

    def standing(self, name: str) -> Holdup:
        """The robot, where it is going to stay. One that has a task to do first is passing."""
        route = self._timetable.routes[name]
        at = route.at if self._travellers[name].immobile else route.last
        return Holdup(name, Pose(*route.points[at].tolist()), route.stop >= 0)

    def is_loose(self, name: str) -> bool:
        """Whether the robot has no more route and no task, so that it can be part of a knot."""
        route = self._timetable.routes[name]
        is_done = route.granted == route.last and route.stop < 0 and route.busy_until == -math.inf
        return is_done and not self._travellers[name].immobile

    def untie(self, name: str, way: Floats, blocker: str) -> Generator[None, None, Untied]:
        """Plan the robots around a way together, so that one gets to its end.

        Robots that drive or work are going to be elsewhere later, so only a search without them
        can tell that there is no room.
        """
        routes = self._timetable.routes
        loose = [other for other in routes if other != name and self.is_loose(other)]
        loose.sort(key=lambda other: gaps(routes[other].points[-1:], way).min())
        names = [name, *loose[: _MOST_IN_A_KNOT - 1]]
        planned = {each: routes[each] for each in names}
        strict, lenient = self._knot(names, way, names), self._knot(names, way, self._movable)
        bare = lenient._replace(walls=lenient.walls[:0])
        for knot in (lenient, strict):
            legs = yield from self._undo(knot, knot is lenient)
            if any(
                routes.get(each) is not planned[each] or not self.is_loose(each) for each in names
            ):
                return Untied()
            if legs is None and knot is lenient:
                break
            if legs is not None and self._timetable.commit_in_turn(legs, self._now()):
                return Untied(tuple(dict.fromkeys(leg.robot for leg in legs)))
        else:
            return Untied()
        holdup = self.standing(blocker)
        if len(lenient.walls) and (yield from self._undo(bare, True)):
            wall = lenient.walls[gaps(lenient.walls[:, :2], np.array([holdup.at[:2]])).argmin()]
            robot = self._timetable.names[int(wall[SLOT])] if wall[SLOT] >= 0 else ""
            return Untied(holdup=Holdup(robot, Pose(*wall[:2].tolist()), False))
        return Untied(holdup=holdup._replace(knot=tuple(reversed(self.in_the_way(name, way)))))

    def _knot(self, names: list[str], way: Floats, ignoring: list[str]) -> Knot:
        robots = [
            Tangled(self._travellers[name].robot, self._timetable.routes[name].held)
            for name in names
        ]
        narrowest = min((each.robot for each in robots), key=lambda robot: robot.radius)
        lanes = self._planner.search(narrowest, way[0], way[0]).lanes
        walls = self._planner.walls(robots[0].robot, ignoring)
        return Knot(robots, way, lanes, walls, self._timetable.apart(0.0, 0.0))

    def _undo(self, knot: Knot, is_thorough: bool) -> Generator[None, None, list[Leg] | None]:
        """A search that has failed is not run again while nothing has moved."""
        places = [each.held[-1] for each in knot.robots]
        key = np.concatenate(
            [*places, knot.way[-1], knot.walls[:, :2].ravel(), [is_thorough]]
        ).tobytes()
        legs = None if key in self._failures else (yield from knot.undo(is_thorough))
        if legs is None:
            self._failures.put(key, True)
        return legs

    def _closed_near(self, way: Floats) -> Holdup | None:
        closed = self._planner.closed
        if not len(closed):
            return None
        return Holdup("", Pose(*closed[gaps(closed, way).min(axis=1).argmin()].tolist()), False)
