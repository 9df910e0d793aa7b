"""Decides where each robot goes next, who gives way, and how far each may drive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Pose, Robot
from gavel.traffic.geometry import STEP, gaps
from gavel.traffic.timetable import TimedRoute, Timetable
from gavel.traffic.trips import NOTHING, Destination, TripPlanner, arrival, lost_time
from gavel.travel.router import Floats, points
from gavel.travel.site import Site

STALLED = "stalled"
"""Why a robot is immobile that is still to try short moves."""

_PLANS_AT_ONCE = 3  # Then the caller gets its turn, so that no heartbeat waits for a whole fleet.
_FIRST_RETRY, _LAST_RETRY = 2.0, 16.0  # Seconds.
_WORTH_A_CHANGE = 2.0  # Seconds.
_WORTH_A_SWAP = 5.0
_EARLY = 5.0  # Seconds, and a share of the trip, by which a robot aims to be early for a window.
_EARLY_SHARE = 0.3
_COMFORTABLE_SLACK = 60.0
_TEST_POINTS = 6


class Errand(NamedTuple):
    """A robot's next task. `ready_at` is infinite while nobody knows when it may start."""

    task: str
    place: Pose
    ready_at: float = -math.inf
    duration: float = 0.0
    latest_start: float = math.inf
    priority: int = 0


class Holdup(NamedTuple):
    """Why a robot stands: `robot` is `at` that point, or without one the way is closed there."""

    robot: str
    at: Pose
    is_passing: bool


@dataclass
class _Traveller:
    robot: Robot
    errand: Errand | None = None
    home: Pose | None = None  # Where it is to go without an errand.
    planned: object = None  # The aim that its route serves.
    immobile: str = ""
    retry_at: float = -math.inf
    pause: float = _FIRST_RETRY
    no_way: Holdup | None = None
    failed: object = None  # The aim for which no route was found.

    @property
    def is_stalled(self) -> bool:
        return self.immobile == STALLED


class TrafficControl:
    """Tell it where the robots are and what they want, call `step`, and read their grants."""

    def __init__(self, site: Site, clearance: float) -> None:
        self._site = site
        self.timetable = Timetable(clearance)
        self.planner = TripPlanner(site)
        self._travellers: dict[str, _Traveller] = {}
        self.wakeup = math.inf
        self.plans = 0

    def prepare(self, robots: Sequence[Robot]) -> None:
        """Lay out the lanes now, rather than in the midst of a mission."""
        for radius in {robot.radius for robot in robots}:
            self.planner.lanes(radius, self.timetable.apart(radius, radius))

    def place(self, robot: Robot, floor: Sequence[Pose], now: float, immobile: str = "") -> None:
        """The robot stands somewhere on `floor`. If it cannot be moved, `immobile` says why."""
        traveller = self._travellers.setdefault(robot.id, _Traveller(robot))
        traveller.robot, traveller.immobile = robot, immobile
        times = np.full(len(floor), now)
        route = TimedRoute(points(floor), robot.radius, robot.speed, arrive=times, depart=times)
        route.granted, route.is_frozen = route.last, bool(immobile)
        self._stand(robot.id, route)

    def freeze(self, name: str, why: str) -> None:
        """The robot keeps all that it holds, and nobody may count on its moving."""
        self._travellers[name].immobile = why
        self.timetable.cut(name)
        self.timetable.routes[name].is_frozen = True
        self._stand(name, self.timetable.routes[name])

    def thaw(self, name: str) -> None:
        self._travellers[name].immobile = ""
        self.timetable.routes[name].is_frozen = False
        self._reconsider()

    def remove(self, name: str) -> None:
        self._travellers.pop(name, None)
        self.timetable.remove(name)
        self._reconsider()

    def close(self, closed: Sequence[Pose]) -> None:
        """No trip is planned past these points, which replace those closed before."""
        self.planner.closed = points(closed)
        self._reconsider()

    def want(self, name: str, errand: Errand | None, home: Pose | None, busy_until: float) -> None:
        """`busy_until` is when a robot that is doing its errand will be done, else -infinity."""
        traveller, route = self._travellers[name], self.timetable.routes[name]
        traveller.errand, traveller.home, route.busy_until = errand, home, busy_until
        if errand is None or traveller.planned != ("task", errand.task):
            if route.stop >= 0:  # Its way out is there to be used.
                route.stop, traveller.planned = -1, "spot"
        elif busy_until > -math.inf:
            route.ready_at, route.dwell = -math.inf, 0.0

    def immobile(self, name: str) -> str:
        return self._travellers[name].immobile

    def task_at_stop(self, name: str) -> str:
        traveller, route = self._travellers[name], self.timetable.routes[name]
        return traveller.errand.task if traveller.errand and route.stop >= 0 else ""

    def holdup(self, name: str) -> Holdup | None:
        """What the robot waits for, if it stands and should be driving."""
        route = self.timetable.routes[name]
        if route.at < route.granted or route.at == route.stop or route.busy_until > -math.inf:
            return None
        wait = self.timetable.blocker(name)
        if wait is None:
            return self._travellers[name].no_way
        x, y = self.timetable.routes[wait.robot].points[wait.until].tolist()
        return Holdup(wait.robot, Pose(x, y), True)

    def no_way(self, name: str) -> Holdup | None:
        """What keeps the robot from its errand, and cannot be moved."""
        holdup = self._travellers[name].no_way
        return holdup if holdup and (not holdup.robot or self.immobile(holdup.robot)) else None

    def can_reach(self, name: str, place: Pose) -> bool:
        """Whether the robot has a way there, past the robots that cannot be moved."""
        goal, movable = Destination(np.array(place[:2])), self._movable()
        way = self.planner.way(self.timetable, name, goal, ignoring=movable)
        return name in movable and way is not None

    def step(self, now: float) -> bool:
        """Plan what is due and extend the grants. Returns whether any route has changed."""
        self.wakeup, plans = math.inf, self.plans
        due = [name for name in self._travellers if self._is_due(name, now)]
        due.sort(key=lambda name: -self._urgency(name, now))
        for name in due:
            if self.plans >= plans + _PLANS_AT_ONCE:
                self.wakeup = now
            elif self._is_due(name, now):
                self._plan(name, now)
        if self.plans > plans:
            self.timetable.retime(now)
        for name, route in self.timetable.routes.items():
            lead = math.ceil(max(1.5, 3 * route.speed) / STEP)
            is_free = route.busy_until == -math.inf and not route.is_frozen
            if is_free and route.granted - route.at < lead:
                self.timetable.extend(name, lead + 4)
            self._is_due(name, now)
        return self.plans > plans

    def _aim(self, name: str, now: float) -> tuple[object, Destination]:
        """What the robot's route should serve now."""
        traveller, route = self._travellers[name], self.timetable.routes[name]
        errand = traveller.errand
        if errand is None or (route.busy_until > -math.inf and route.stop < 0):
            if errand is None and traveller.home is not None:
                return "home", Destination(np.array(traveller.home[:2]))
            return "spot", Destination()
        place, at_task = np.array(errand.place[:2]), ("task", errand.task)
        if errand.ready_at > now:
            here = Pose(*route.points[route.granted].tolist())
            metres = self._site.router(route.radius).distance(here, errand.place)
            trip = traveller.robot.travel_time(metres)
            leaves_at = errand.ready_at - (1 + _EARLY_SHARE) * trip - _EARLY
            is_kept = traveller.planned == at_task and errand.ready_at < route.ready_at + 30
            if now < leaves_at and not is_kept:
                self.wakeup = min(self.wakeup, leaves_at)
                return ("beside", errand.task), Destination(place, beside=True)
        return at_task, Destination(place, dwell=errand.duration, ready_at=errand.ready_at)

    def _is_due(self, name: str, now: float) -> bool:
        """Whether to plan for the robot now. If that is to be later, `wakeup` allows for it."""
        traveller, route = self._travellers[name], self.timetable.routes[name]
        if traveller.immobile and not (traveller.is_stalled and route.at == route.last):
            return False
        aim = self._aim(name, now)[0]
        is_served = aim == traveller.planned or (aim == "spot" and traveller.planned is not None)
        if is_served and not traveller.is_stalled:
            traveller.no_way = traveller.failed = None
            if route.at < route.granted or self.holdup(name) is None:
                traveller.retry_at, traveller.pause = math.inf, _FIRST_RETRY
                return False
            # It waits for a robot that may have fallen behind, so another order may be better.
            traveller.retry_at = min(traveller.retry_at, now + 2 * traveller.pause)
        elif aim != traveller.failed:
            return True
        if now < traveller.retry_at:
            self.wakeup = min(self.wakeup, traveller.retry_at)
        return now >= traveller.retry_at

    def _urgency(self, name: str, now: float) -> float:
        """What a second of its time is worth: more with less slack, or a higher priority."""
        errand, route = self._travellers[name].errand, self.timetable.routes[name]
        if errand is None:
            return 0.1
        metres = math.dist(route.points[route.at], errand.place[:2])
        trip = self._travellers[name].robot.travel_time(metres)
        slack = max(errand.latest_start - now - trip, 1.0)
        return 10.0 ** max(-3, min(errand.priority, 3)) * (1 + (_COMFORTABLE_SLACK / slack) ** 2)

    def _plan(self, name: str, now: float) -> None:
        traveller, timetable = self._travellers[name], self.timetable
        wait = timetable.blocker(name)
        if wait and wait.until >= timetable.routes[wait.robot].last - 1:  # That robot stays there.
            timetable.cut(name)
            self._stand(name, timetable.routes[name])
        aim, goal = self._aim(name, now)
        self.plans += 1
        traveller.retry_at = now + traveller.pause
        traveller.pause = min(2 * traveller.pause, _LAST_RETRY)
        if traveller.is_stalled:
            traveller.failed = aim
            self._test_move(name, goal, now)
        elif aim == traveller.planned or (aim == "spot" and traveller.planned is not None):
            if aim == traveller.planned:
                self._improve(name, goal, now)
        elif self._go(name, goal, now) or self._go_by_clearing(name, aim, goal, now):
            traveller.planned, traveller.failed, traveller.no_way = aim, None, None
            traveller.retry_at, traveller.pause = math.inf, _FIRST_RETRY
            self._swap(name, goal, now)
        else:
            if (
                traveller.failed == aim
                and traveller.planned is None
                and self._go(name, Destination(), now)
            ):
                traveller.planned = "spot"  # The wait may be long, so it keeps out of the way.
            traveller.failed = aim
            timetable.retime(now)

    def _go(self, name: str, goal: Destination, now: float) -> bool:
        route = self.planner.plan(self.timetable, name, goal, now)
        if route is not None:
            self.timetable.commit(name, route)
        return route is not None

    def _improve(self, name: str, goal: Destination, now: float) -> None:
        self.timetable.retime(now)
        before = arrival(self.timetable.routes[name])
        route = self.planner.plan(self.timetable, name, goal, now)
        if route is not None and arrival(route) < before - _WORTH_A_CHANGE:
            self.timetable.commit(name, route)
        self._swap(name, goal, now)

    def _swap(self, name: str, goal: Destination, now: float) -> None:
        """Let the robot go before the one that it waits for longest, if that is better in all."""
        timetable = self.timetable
        timetable.retime(now)
        route = timetable.routes[name]
        end = route.last if route.stop < 0 else route.stop
        waits = [wait for wait in route.waits if route.granted < wait.point <= end]
        if not waits or lost_time(route, now) < _WORTH_A_SWAP:
            return
        depart, arrive = route.depart.tolist(), route.arrive.tolist()
        other = max(waits, key=lambda wait: depart[wait.point - 1] - arrive[wait.point - 1]).robot
        aim, its_goal = self._aim(other, now)
        is_at_work = timetable.routes[other].busy_until > -math.inf
        if is_at_work or self.immobile(other) or aim != self._travellers[other].planned:
            return
        trial = timetable.copy()
        trial.cut(other)
        for each, its in ((name, goal), (other, its_goal)):
            self.plans += 1
            if (found := self.planner.plan(trial, each, its, now)) is None:
                return
            trial.commit(each, found)
        trial.retime(now)
        if self._cost(trial, now) < self._cost(timetable, now) - _WORTH_A_CHANGE:
            timetable.routes = trial.routes

    def _cost(self, timetable: Timetable, now: float) -> float:
        return sum(
            self._urgency(name, now) * (max(arrival(route), route.ready_at) - now)
            for name, route in timetable.routes.items()
            if not route.is_frozen
        )

    def _go_by_clearing(self, name: str, aim: object, goal: Destination, now: float) -> bool:
        """Move the robots that stand in the way. If that fails, note who or what does."""
        traveller = self._travellers[name]
        if aim == "home":  # Its home is taken, which is no emergency. It keeps trying.
            beside = Destination(goal.point, beside=True)
            if traveller.planned != "beside home" and self._go(name, beside, now):
                traveller.planned = "beside home"
            return False
        way = self.planner.way(self.timetable, name, goal, ignoring=self._movable())
        if way is None:
            traveller.no_way = self._obstacle(name, goal)
            return False
        stuck = [
            other for other in self._in_the_way(name, way) if not self._make_way(other, way, now, 2)
        ]
        if self._go(name, goal, now):
            return True
        traveller.no_way = self._why_it_stays(stuck[0], way) if stuck else None
        return False

    def _why_it_stays(self, name: str, way: Floats) -> Holdup:
        """What shuts in a robot that cannot get off `way`, or else the robot itself."""
        aside = Destination(avoid=way)
        is_shut_in = self.planner.way(self.timetable, name, aside, ignoring=self._movable()) is None
        obstacle = self._obstacle(name, aside) if is_shut_in else None
        return obstacle or Holdup(name, Pose(*self.timetable.routes[name].kept[-1].tolist()), False)

    def _make_way(self, name: str, way: Floats, now: float, depth: int) -> bool:
        """Send a robot off `way`, if need be after sending others off its own."""
        if self.immobile(name) or self.timetable.routes[name].stop >= 0:  # Or it has a task.
            return False
        aside = Destination(avoid=way)
        self.plans += 1
        has_left = self._go(name, aside, now)
        if not has_left and depth:
            own = self.planner.way(self.timetable, name, aside, ignoring=self._movable())
            for other in [] if own is None else self._in_the_way(name, own):
                assert own is not None
                self._make_way(other, np.concatenate([own, way]), now, depth - 1)
            has_left = self._go(name, aside, now)
        if has_left and self._travellers[name].planned in (None, "home"):
            self._travellers[name].planned = "spot"
        return has_left

    def _movable(self) -> list[str]:
        return [name for name, traveller in self._travellers.items() if not traveller.immobile]

    def _in_the_way(self, name: str, way: Floats) -> list[str]:
        """The robots that are going to stay on it, the farthest first."""
        timetable, found = self.timetable, []
        for other_name, other in timetable.others(name):
            apart = timetable.apart(timetable.routes[name].radius, other.radius) + 0.1
            near = np.flatnonzero(gaps(way, other.kept).min(axis=1) < apart)
            if len(near):
                found.append((-int(near[-1]), other_name))
        return [other for _, other in sorted(found)]

    def _obstacle(self, name: str, goal: Destination) -> Holdup | None:
        closed, self.planner.closed = self.planner.closed, NOTHING
        way = self.planner.way(self.timetable, name, goal, ignoring=self._travellers)
        self.planner.closed = closed
        if way is None:
            return None
        for other in reversed(self._in_the_way(name, way)):
            if self.immobile(other):
                route = self.timetable.routes[other]
                return Holdup(other, Pose(*route.points[route.at].tolist()), False)
        if len(closed):
            return Holdup("", Pose(*closed[gaps(closed, way).min(axis=1).argmin()].tolist()), False)
        return None

    def _test_move(self, name: str, goal: Destination, now: float) -> None:
        """A stalled robot tries a short stretch that nobody needs, and counts as staying on it."""
        timetable = self.timetable
        timetable.retime(now)
        own = timetable.routes[name]
        for aim in (goal, Destination(avoid=own.held)):
            way = self.planner.way(timetable, name, aim, ignoring=())
            if way is None or len(way) < 4:
                continue
            route = own.continued(way[1 : 1 + _TEST_POINTS])
            route.stop = -1
            if timetable.is_clear(name, route):
                route.granted = route.last
                route.arrive = route.depart = np.full(len(route.points), now)
                timetable.stand(name, route)
                return

    def _stand(self, name: str, route: TimedRoute) -> None:
        for each in (name, *self.timetable.stand(name, route)):
            self._travellers[each].planned = None
            self.timetable.routes[each].stop = -1
        self._reconsider()

    def _reconsider(self) -> None:
        for traveller in self._travellers.values():
            traveller.failed, traveller.pause = None, _FIRST_RETRY
