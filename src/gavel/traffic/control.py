"""Decides where each robot goes next, who gives way, and how far each may drive."""

import math
from collections.abc import Sequence

import numpy as np

from gavel.mission.model import Pose, Robot
from gavel.mission.wording import quote
from gavel.traffic.clearing import Clearing
from gavel.traffic.courses import Courses
from gavel.traffic.doorways import Doorways
from gavel.traffic.geometry import STEP, gaps, lengths
from gavel.traffic.routes import TimedRoute
from gavel.traffic.timetable import Timetable
from gavel.traffic.travellers import (
    FIRST_RETRY,
    HOME,
    LAST_RETRY,
    SPOT,
    Aim,
    Errand,
    Holdup,
    Purpose,
    Traveller,
)
from gavel.traffic.trips import Destination, TripPlanner
from gavel.travel.areas import Area
from gavel.travel.router import Floats, points
from gavel.travel.site import Site

_WORTH_A_CHANGE = 1.0  # Seconds.
_WORTH_A_SWAP = 2.0
_WORTH_ANOTHER_LOOK = 3.0
_TEST_POINTS = 6
_LEAST_LEAD, _LEAD_TIME = 1.5, 3.0  # Metres and seconds of granted floor ahead of a robot.
_LEAD_ON_CALL = 1  # Points, on the way to a post: a task must wait until they have been driven.
_RETIME_PERIOD = 2.0  # Seconds.
# Trying to improve a trip takes the longer the more robots there are, so such tries are rationed.
_TRY_PAUSE = 0.0007  # Seconds for each robot, between two tries.
_TRIES_SAVED = 2.0  # Seconds' worth.


class TrafficControl:
    """Tell it where the robots are and what they want, call `plan` and `grant`, and read routes.

    Only robots of which something has changed are looked at.
    """

    def __init__(self, site: Site, clearance: float) -> None:
        self.timetable = Timetable(clearance)
        self.planner = TripPlanner(site, self.timetable)
        self._courses = Courses(site, self.planner)
        self._travellers, self._touched = self._courses.travellers, self._courses.touched
        self._clearing = Clearing(self._courses)
        self.doorways = Doorways(site.building.doors)
        self._look_at: dict[str, float] = {}  # The robots to look at later, with the time.
        self._due: dict[str, float] = {}  # Those to plan for, each with its urgency.
        self._urgencies = np.zeros(0)  # By slot.
        self._news: dict[str, None] = {}
        self._retimed_at = self._tries_from = -math.inf

    def prepare(self, robots: Sequence[Robot]) -> None:
        """Lay out the lanes now, rather than in the midst of a mission."""
        for robot in {robot.radius: robot for robot in robots}.values():
            for plan in self.planner.site.plans:
                self.planner.lay_out(robot, plan)

    @property
    def wakeup(self) -> float:
        """When `plan` or `grant` next has something to do."""
        if self._touched or self._due or self._clearing.knots:
            return self._courses.now
        return min(self._look_at.values(), default=math.inf)

    def place(self, robot: Robot, floor: Sequence[Pose], immobile: str = "") -> None:
        """The robot stands somewhere on `floor`. If it cannot be moved, `immobile` says why."""
        traveller = self._travellers.setdefault(robot.id, Traveller(robot))
        traveller.robot, traveller.immobile = robot, immobile
        self.prepare([robot])
        self.planner.widest = max(self.planner.widest, robot.radius)
        held = points(floor)
        route = TimedRoute(held, lengths(held) / robot.speed, robot.radius, _lead(robot))
        route.granted, route.is_frozen = route.last, bool(immobile)
        self._stand(robot.id, route)

    def advance(self, name: str, index: int) -> None:
        """The robot has come to this point of its route, counted as on the wire."""
        route = self.timetable.routes[name]
        at, granted = index - route.first, route.granted
        if min(at, granted) > route.at:
            route.at = min(at, granted)
            if at >= granted or name in self._look_at:
                self._touched[name] = None

    def freeze(self, name: str, why: str) -> None:
        """The robot keeps all that it holds, and nobody may count on its moving."""
        self._travellers[name].immobile = why
        self.timetable.cut(name)
        self.timetable.routes[name].is_frozen = True
        self._stand(name, self.timetable.routes[name])

    def thaw(self, name: str) -> None:
        self._travellers[name].immobile = ""
        self.timetable.routes[name].is_frozen = False
        self._touched[name] = None
        self._reconsider()

    def remove(self, name: str) -> None:
        for known in (self._travellers, self._touched, self._look_at, self._due, self._news):
            known.pop(name, None)
        self._clearing.knots.clear()
        self.planner.barred.pop(name, None)
        self.timetable.remove(name)
        self._reconsider()

    def close(self, closed: Sequence[Pose]) -> None:
        """No trip is planned past these points, which replace those closed before."""
        known = set(map(tuple, self.planner.closed.tolist()))
        self.planner.closed, new = (
            points(closed),
            points([at for at in closed if at[:2] not in known]),
        )
        self._clearing.knots.clear()
        for name in self._travellers:
            self._cut_before(name, new)
        self._reconsider()

    def bar(self, name: str, areas: set[Area]) -> None:
        """No trip of this robot is planned into these areas, which replace those before."""
        known, self.planner.barred[name] = self.planner.barred.get(name, set()), areas
        if areas - known:
            self._clearing.knots.clear()
            self._cut_before(name, np.concatenate([area.fence for area in areas - known]))
        if areas != known:
            self._reconsider()

    def _cut_before(self, name: str, closed: Floats) -> None:
        route = self.timetable.routes[name]
        if (gaps(route.points[route.granted + 1 :], closed) < route.radius + STEP).any():
            self.timetable.cut(name)
            self._stand(name, self.timetable.routes[name])

    def want(self, name: str, errand: Errand | None, home: Pose | None, busy_until: float) -> None:
        """`busy_until` is when a robot that is doing its errand will be done, else -infinity."""
        traveller, route = self._travellers[name], self.timetable.routes[name]
        if (errand, home, busy_until) == (traveller.errand, traveller.home, route.busy_until):
            return
        if home != traveller.home and traveller.planned == HOME:
            traveller.planned = SPOT
        was = traveller.errand
        if errand and was and errand.task == was.task and errand.place != was.place:  # Amended.
            traveller.planned, traveller.failed = traveller.planned and SPOT, None
        traveller.errand, traveller.home, route.busy_until = errand, home, busy_until
        is_on_call = errand is None and home not in (None, traveller.robot.home)
        route.lead = _LEAD_ON_CALL if is_on_call else _lead(traveller.robot)
        self._touched[name] = None
        is_put_off = errand is None or (errand.ready_at == math.inf and busy_until == -math.inf)
        if is_put_off or (errand and traveller.planned != Aim(Purpose.TASK, errand.task)):
            if route.stop >= 0:  # Its way out is there to be used.
                route.stop, route.ready_at, traveller.planned = -1, -math.inf, SPOT
        elif busy_until > -math.inf:
            route.ready_at, route.dwell = -math.inf, 0.0
        if was and was.is_stage and traveller.planned == SPOT:  # Its route ends in the way.
            traveller.planned = None

    def immobile(self, name: str) -> str:
        return self._travellers[name].immobile

    def task_at_stop(self, name: str) -> str:
        traveller, route = self._travellers[name], self.timetable.routes[name]
        errand = traveller.errand
        return errand.task if errand and not errand.is_stage and route.stop >= 0 else ""

    def doors_needed(self, name: str) -> list[str]:
        """Those that the robot has been granted, or is about to be."""
        route = self.timetable.routes[name]
        reach = min(route.at + route.lead + 1, route.last if route.stop < 0 else route.stop)
        is_going = not route.is_frozen and route.busy_until == -math.inf
        reach = max(reach * is_going, route.granted)
        return [doorway.door for doorway in self.doorways.on(route) if doorway.first <= reach]

    def holdup(self, name: str) -> Holdup | None:
        """What the robot waits for, if it stands and should be driving."""
        route = self.timetable.routes[name]
        if (at := route.at) < route.granted or at == route.stop or route.busy_until > -math.inf:
            return None
        wait = self.timetable.blocker(name)
        if wait is None and at >= route.gate and (doorway := self.doorways.next_shut(route)):
            here = Pose(*route.points[at].tolist())
            return Holdup("", here, True, what=f"door {quote(doorway.door)} to open")
        if wait is None:
            return self._travellers[name].no_way
        x, y = self.timetable.routes[wait.robot].points[wait.until].tolist()
        return Holdup(wait.robot, Pose(x, y), True)

    def no_way(self, name: str) -> Holdup | None:
        """What keeps the robot from its errand, and cannot be moved."""
        return self._courses.no_way(name)

    def can_reach(self, name: str, place: Pose) -> bool:
        """Whether the robot has a way to a place on its floor, past those that cannot be moved."""
        return self._clearing.open_way(name, Destination(np.array(place[:2]))) is not None

    def grant(self, now: float) -> list[str]:
        """Extend the grants. Returns the robots whose grants or waits may have changed."""
        self._look(now)
        if now >= self._retimed_at + _RETIME_PERIOD:
            self._retimed_at = now
            self.timetable.retime(now)
        for route in self.timetable.routes.values() if self.planner.site.building.doors else ():
            route.gate = self.doorways.gate(route)
        self._touched |= dict.fromkeys(self.timetable.extend())
        self._look(now)
        news, self._news = list(self._news), {}
        return news

    def plan(self, now: float) -> None:
        """Do one short piece of planning: the most urgent robot's trip, or a little of a knot."""
        self._look(now)
        if self._due:
            name = max(self._due, key=self._due.__getitem__)
            self._plan(name)
            self._touched[name] = None
        elif self._clearing.knots:
            self._clearing.work_on_a_knot()
        else:
            return
        self._retimed_at = -math.inf

    def _look(self, now: float) -> None:
        """Work out when to plan for each robot that a change has touched."""
        self._courses.now = now
        names = self._touched | {name: None for name, at in self._look_at.items() if at <= now}
        self._touched.clear()
        self._news |= names
        for name in names:
            self._look_at.pop(name, None)
            self._due.pop(name, None)
            due_at, urgency = self._due_at(name), self._courses.urgency(name)
            slot = self.timetable.slots[name]
            if slot >= len(self._urgencies):
                self._urgencies = np.append(self._urgencies, np.zeros(2 * slot + 1))
            self._urgencies[slot] = urgency
            self.timetable.routes[name].is_held = bool(due_at <= now)
            if due_at <= now:
                self._due[name] = urgency
            elif due_at < math.inf:
                self._look_at[name] = due_at

    def _due_at(self, name: str) -> float:
        traveller, route = self._travellers[name], self.timetable.routes[name]
        if traveller.immobile and not (traveller.is_stalled and route.at == route.last):
            return math.inf
        aim, changes_at = self._courses.aim(name)
        if self._courses.is_served(name, aim) and not traveller.is_stalled:
            traveller.no_way = traveller.failed = None
            is_delayed = route.delay > _WORTH_ANOTHER_LOOK and route.granted < route.stop
            if not is_delayed and self.holdup(name) is None:
                traveller.retry_at, traveller.pause = math.inf, FIRST_RETRY
            else:  # Others may have fallen behind or changed their ways, so it may do better.
                traveller.retry_at = min(traveller.retry_at, self._courses.now + traveller.pause)
        elif aim != traveller.failed:
            return -math.inf
        return min(traveller.retry_at, changes_at)

    def _plan(self, name: str) -> None:
        courses, traveller = self._courses, self._travellers[name]
        aim = courses.aim(name)[0]
        goal = courses.destination(name, aim)
        traveller.retry_at = courses.now + traveller.pause
        traveller.pause = min(2 * traveller.pause, LAST_RETRY)
        if traveller.is_stalled:
            traveller.failed = aim
            self._test_move(name, goal)
        elif courses.is_served(name, aim):
            if aim == traveller.planned:
                self._improve(name, goal)
        elif courses.go(name, goal) or self._clearing.go(name, aim, goal):
            traveller.note_served(aim)
            self._swap(name, goal)
        else:
            is_lasting = traveller.failed == aim and traveller.planned is None
            if is_lasting and name not in self._clearing.knots and courses.go(name, Destination()):
                traveller.planned = SPOT  # The wait may be long, so it keeps out of the way.
            traveller.failed = aim

    def _improve(self, name: str, goal: Destination) -> None:
        now, pause = self._courses.now, _TRY_PAUSE * len(self._travellers)
        if now < self._tries_from:
            return
        self._tries_from = max(self._tries_from, now - _TRIES_SAVED) + pause
        self.timetable.retime(now)
        self._courses.go(name, goal, self.timetable.routes[name].arrival - _WORTH_A_CHANGE)
        self._swap(name, goal)

    def _swap(self, name: str, goal: Destination) -> None:
        """Let the robot go before the one that it waits for longest, if that is better in all."""
        timetable, courses = self.timetable, self._courses
        timetable.retime(courses.now)
        other = timetable.awaited_longest(name)
        if not other or timetable.routes[name].lost_time(courses.now) < _WORTH_A_SWAP:
            return
        aim = courses.aim(other)[0]
        is_at_work = timetable.routes[other].busy_until > -math.inf
        if is_at_work or self.immobile(other) or aim != self._travellers[other].planned:
            return
        before, cost = timetable.checkpoint(), self._cost()
        timetable.cut(other)
        if courses.go(name, goal) and courses.go(other, courses.destination(other, aim)):
            timetable.retime(courses.now)
            if self._cost() < cost - _WORTH_A_CHANGE:
                return
        timetable.restore(before)

    def _cost(self) -> float:
        """The robots' seconds until their tasks, each weighed by its urgency."""
        seconds = self.timetable.starts()[: len(self.timetable.names)] - self._courses.now
        return float(np.minimum(seconds, 1e9) @ self._urgencies[: len(seconds)])

    def _test_move(self, name: str, goal: Destination) -> None:
        """A stalled robot tries a short stretch that nobody needs, and counts as staying on it."""
        timetable, robot = self.timetable, self._travellers[name].robot
        own = timetable.routes[name]
        for aim in (goal, Destination(avoid=own.held)):
            way = self.planner.way(robot, aim, ignoring=())
            if way is None or len(way) < 4:
                continue
            way = way[: 1 + _TEST_POINTS]
            route = own.continued(way[1:], lengths(way) / robot.speed)
            route.stop = -1
            if self.doorways.gate(route) == route.last and not timetable.met_by(name, route):
                route.granted = route.last
                timetable.stand(name, route)
                return

    def _stand(self, name: str, route: TimedRoute) -> None:
        for each in (name, *self.timetable.stand(name, route)):
            self._travellers[each].planned = None
            self.timetable.routes[each].stop = -1
            self._touched[each] = None
        self._reconsider()

    def _reconsider(self) -> None:
        for name, traveller in self._travellers.items():
            if traveller.failed is not None:
                traveller.failed, traveller.pause = None, FIRST_RETRY
                self._touched[name] = None


def _lead(robot: Robot) -> int:
    """The points of its route ahead of a robot, with fewer of which its grant grows."""
    return math.ceil(max(_LEAST_LEAD, _LEAD_TIME * robot.speed) / STEP)
