"""Gets robots out of one robot's way, and tells what is to blame where that cannot be done."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Pose
from gavel.traffic.courses import Courses
from gavel.traffic.geometry import NOTHING, gaps, resample
from gavel.traffic.kernel.layout import APART, SLOT
from gavel.traffic.knots import Knot, Tangled
from gavel.traffic.timetable import Leg
from gavel.traffic.travellers import HOME, Aim, Holdup, Purpose
from gavel.traffic.trips import Destination
from gavel.travel.cache import Recent
from gavel.travel.router import Floats

_MOST_IN_A_KNOT = 12
_KNOT_POINTS = 120  # Of a way, before and after the first robot on it, that a knot takes in.
_FAILURES_KEPT = 100
_MARGIN = 0.1  # Metres.


class Untied(NamedTuple):
    """The robots that have new routes, or else what is to blame if waiting will not help."""

    moved: tuple[str, ...] = ()
    holdup: Holdup | None = None


class Clearing:
    """`knots` are those that are being untied, each by the robot that is to get through."""

    def __init__(self, courses: Courses) -> None:
        self._courses, self._travellers = courses, courses.travellers
        self._planner, self._timetable = courses.planner, courses.planner.timetable
        self._failures: Recent[bytes, bool] = Recent(_FAILURES_KEPT)
        self.knots: dict[str, Generator[None, None, None]] = {}

    def go(self, name: str, aim: Aim, goal: Destination) -> bool:
        """Move the robots that stand in the way, and go. If that fails, note who or what does."""
        courses, traveller = self._courses, self._travellers[name]
        if aim == HOME and goal.point is not None and self._in_the_way(name, goal.point[None]):
            beside = Aim(Purpose.BESIDE_HOME)  # No emergency. It keeps trying.
            if traveller.planned != beside and courses.go(name, goal._replace(beside=True)):
                traveller.planned = beside
            return False
        way = self.open_way(name, goal)
        if way is None:
            traveller.no_way = self._obstacle(name, goal)
            return False
        needed = way if goal.berth is None else resample(np.concatenate([way, goal.berth[None]]))
        blockers = self._in_the_way(name, needed)
        before = self._timetable.checkpoint()
        is_cleared = all(self._make_way(other, needed) for other in blockers)
        if blockers and is_cleared and courses.go(name, goal):
            for other in blockers:
                self._travellers[other].note_moved_aside(self._courses.now)
            return True
        self._timetable.restore(before)
        if not (blockers and courses.no_way(name) and traveller.failed == aim):
            traveller.no_way = self._blame(blockers)
        movable = [other for other in blockers if not self._travellers[other].immobile]
        if goal.dwell is not None and movable and all(map(self._is_loose, (name, *movable))):
            self._approach_knot(name, aim, goal, way, movable[-1])
        return False

    def work_on_a_knot(self) -> None:
        """Do one short piece of the oldest knot's search."""
        name = next(iter(self.knots))
        if next(self.knots[name], StopIteration) is StopIteration:
            self.knots.pop(name, None)

    @property
    def _movable(self) -> list[str]:
        return [name for name, traveller in self._travellers.items() if not traveller.immobile]

    def open_way(self, name: str, goal: Destination) -> Floats | None:
        """The robot's shortest way past all that cannot be moved."""
        return self._planner.way(self._travellers[name].robot, goal, ignoring=self._movable)

    def _make_way(self, name: str, way: Floats) -> bool:
        """Send a robot off `way`, after its task if it has one."""
        traveller, has_task = self._travellers[name], self._timetable.routes[name].stop >= 0
        goal = self._courses.destination(name, traveller.planned) if has_task else Destination()
        return not traveller.immobile and self._courses.go(name, goal._replace(avoid=way))

    def _approach_knot(
        self, name: str, aim: Aim, goal: Destination, way: Floats, blocker: str
    ) -> None:
        """Drive up to the first robot on the way, and from there begin the knot's search."""
        traveller = self._travellers[name]
        first = int(gaps(way, self._timetable.routes[blocker].points[-1:]).argmin())
        if first > _KNOT_POINTS and traveller.planned != Aim(Purpose.NEAR_KNOT):
            traveller.planned = Aim(Purpose.NEAR_KNOT)
            self._courses.go(name, Destination(way[first], beside=True))
        else:
            piece = way[: first + _KNOT_POINTS]  # A long way is cleared piece by piece.
            is_last = len(piece) == len(way) and goal.berth is None  # That is asked for there.
            search = self._get_through(name, aim, goal if is_last else None, piece, blocker)
            self.knots.setdefault(name, search)

    def _get_through(
        self, name: str, aim: Aim, goal: Destination | None, way: Floats, blocker: str
    ) -> Generator[None, None, None]:
        """Untie the knot on a way, which ends at the `goal` if one is given."""
        traveller = self._travellers[name]
        moved, holdup = yield from self._untie(name, way, blocker)
        for other in moved:
            self._travellers[other].note_moved_aside(self._courses.now)
        self._courses.touched |= dict.fromkeys([name, *moved])
        if self._courses.aim(name)[0] != aim:
            return
        if not moved or goal is None:
            traveller.no_way = holdup or self._standing(blocker)
            return
        route = self._timetable.routes[name]
        route.stop, route.ready_at, route.dwell = route.last, goal.ready_at, goal.dwell or 0.0
        traveller.note_served(aim)

    def _in_the_way(self, name: str, way: Floats) -> list[str]:
        """The robots that are going to stay on it, the farthest first."""
        walls = self._timetable.passages(name, only_kept=True)
        rows = np.nonzero(gaps(way, walls[:, :APART]) < walls[:, APART] + _MARGIN)[1]
        slots = walls[rows[::-1], SLOT].astype(int).tolist()
        return [self._timetable.names[slot] for slot in dict.fromkeys(slots)]

    def _obstacle(self, name: str, goal: Destination) -> Holdup | None:
        """What cannot be moved, and is on the way that the robot would take on an empty floor."""
        planner = self._planner
        robot, closed, barred = self._travellers[name].robot, planner.closed, planner.barred
        planner.closed, planner.barred = NOTHING, {}
        way = planner.way(robot, goal, ignoring=self._travellers)
        planner.closed, planner.barred = closed, barred
        if way is None:
            return None
        for other in reversed(self._in_the_way(name, way)):
            if self._travellers[other].immobile:
                return self._standing(other)
        return _closed_near(planner.closed_to(robot), way)

    def _blame(self, blockers: list[str]) -> Holdup | None:
        """The nearest that has work to do, as the idle ones could make way once it has gone."""
        busy = [name for name in blockers if self._timetable.routes[name].stop >= 0]
        return self._standing((busy or blockers)[-1]) if blockers else None

    def _standing(self, name: str) -> Holdup:
        """The robot, where it is going to stay. One that has a task to do first is passing."""
        route = self._timetable.routes[name]
        at = route.at if self._travellers[name].immobile else route.last
        return Holdup(name, Pose(*route.points[at].tolist()), route.stop >= 0)

    def _is_loose(self, name: str) -> bool:
        """Whether the robot has no more route and no task, so that it can be part of a knot."""
        route = self._timetable.routes[name]
        is_done = route.granted == route.last and route.stop < 0 and route.busy_until == -math.inf
        return is_done and not self._travellers[name].immobile

    def _untie(self, name: str, way: Floats, blocker: str) -> Generator[None, None, Untied]:
        """Plan the robots around a way together, so that one gets to its end.

        Robots that drive or work are going to be elsewhere later, so only a search without them
        can tell that there is no room.
        """
        routes = self._timetable.routes
        storey = self._planner.site.building.storey
        loose = [other for other in routes if other != name and self._is_loose(other)]
        loose = [
            other for other in loose if storey(routes[other].points[0, 0]) == storey(way[0, 0])
        ]
        loose.sort(key=lambda other: gaps(routes[other].points[-1:], way).min())
        names = [name, *loose[: _MOST_IN_A_KNOT - 1]]
        planned = {each: routes[each] for each in names}
        strict, lenient = self._knot(names, way, names), self._knot(names, way, self._movable)
        bare = lenient._replace(walls=lenient.walls[:0])
        for knot in (lenient, strict):
            legs = yield from self._undo(knot, knot is lenient)
            if any(
                routes.get(each) is not planned[each] or not self._is_loose(each) for each in names
            ):
                return Untied()
            if legs is None and knot is lenient:
                break
            if legs is not None and self._timetable.commit_in_turn(legs, self._courses.now):
                return Untied(tuple(dict.fromkeys(leg.robot for leg in legs)))
        else:
            return Untied()
        holdup = self._standing(blocker)
        if len(lenient.walls) and (yield from self._undo(bare, True)):
            wall = lenient.walls[gaps(lenient.walls[:, :2], np.array([holdup.at[:2]])).argmin()]
            robot = self._timetable.names[int(wall[SLOT])] if wall[SLOT] >= 0 else ""
            return Untied(holdup=Holdup(robot, Pose(*wall[:2].tolist()), False))
        return Untied(holdup=holdup._replace(knot=tuple(reversed(self._in_the_way(name, way)))))

    def _knot(self, names: list[str], way: Floats, ignoring: list[str]) -> Knot:
        robots = [
            Tangled(
                self._travellers[name].robot,
                self._timetable.routes[name].held,
                frozenset(self._planner.barred.get(name, ())),
            )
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


def _closed_near(closed: Floats, way: Floats) -> Holdup | None:
    if not len(closed):
        return None
    return Holdup("", Pose(*closed[gaps(closed, way).min(axis=1).argmin()].tolist()), False)
