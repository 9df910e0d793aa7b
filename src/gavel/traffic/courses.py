"""Works out where each robot should be heading, and gives it a route there."""

import math

import numpy as np

from gavel.mission.model import Pose
from gavel.traffic.travellers import AT_HOME, HOME, SPOT, Aim, Holdup, Purpose, Traveller
from gavel.traffic.trips import Destination, TripPlanner
from gavel.travel.site import Site

_EARLY = 5.0  # Seconds, and a share of the trip, by which a robot aims to be early for a window.
_EARLY_SHARE = 0.3
_WORTH_LEAVING = 30.0  # Seconds by which a task must be put off for its robot to wait elsewhere.
_COMFORTABLE_SLACK = 60.0


class Courses:
    """The robots' wishes at the time `now`. Those that are `touched` are to be looked at again."""

    def __init__(self, site: Site, planner: TripPlanner) -> None:
        self._site, self.planner, self._routes = site, planner, planner.timetable.routes
        self.travellers: dict[str, Traveller] = {}
        self.touched: dict[str, None] = {}
        self.now = -math.inf

    def aim(self, name: str) -> tuple[Aim, float]:
        """What the robot's route should serve now, and when the time alone changes that."""
        traveller, route = self.travellers[name], self._routes[name]
        errand = traveller.errand
        if errand is None or (route.busy_until > -math.inf and route.stop < 0):
            return HOME if errand is None and traveller.home is not None else SPOT, math.inf
        at_task = Aim(Purpose.TASK, errand.task)
        is_kept = traveller.planned == at_task and errand.ready_at < route.ready_at + _WORTH_LEAVING
        if errand.ready_at > self.now and not is_kept:
            here = Pose(*route.points[route.granted].tolist())
            metres = self._site.router_for(traveller.robot).distance(here, errand.place)
            trip = traveller.robot.travel_time(metres)
            leaves_at = errand.ready_at - (1 + _EARLY_SHARE) * trip - _EARLY
            if self.now < leaves_at:
                return Aim(Purpose.BESIDE_TASK, errand.task), leaves_at
        return at_task, math.inf

    def is_served(self, name: str, aim: Aim) -> bool:
        traveller = self.travellers[name]
        if aim != SPOT or traveller.planned is not None:
            return aim in (SPOT, traveller.planned)
        home, end = traveller.robot.home, self._routes[name].points[-1]
        return home is not None and math.dist(end, home[:2]) < AT_HOME

    def destination(self, name: str, aim: Aim | None) -> Destination:
        errand, home = self.travellers[name].errand, self.travellers[name].home
        if aim == HOME and home:
            return Destination(np.array(home[:2]))
        if aim == SPOT or errand is None:
            return Destination()
        place = np.array(errand.place[:2], dtype=float)
        if aim != Aim(Purpose.TASK, errand.task):
            return Destination(place, beside=True)
        if errand.is_stage:
            return Destination(place, dwell=0.0, stays=True)
        if self._routes[name].busy_until > -math.inf:
            return Destination(place, dwell=0.0)
        then, berth = (at and np.array(at[:2], dtype=float) for at in (errand.then, errand.berth))
        return Destination(place, False, errand.duration, errand.ready_at, then=then, berth=berth)

    def urgency(self, name: str) -> float:
        """What a second of the robot's time is worth: more with less slack or a higher priority."""
        errand, route = self.travellers[name].errand, self._routes[name]
        if errand is None:
            return 0.1
        worth: float = 10.0 ** max(-3, min(errand.priority, 3))
        if errand.latest_start == math.inf:
            return worth
        metres = math.dist(route.points[route.at], errand.place[:2])
        trip = self.travellers[name].robot.travel_time(metres)
        slack = max(errand.latest_start - self.now - trip, 1.0)
        return worth * (1 + (_COMFORTABLE_SLACK / slack) ** 2)

    def no_way(self, name: str) -> Holdup | None:
        """What keeps the robot from its errand, and cannot be moved."""
        holdup = self.travellers[name].no_way
        if holdup is None or holdup.knot or not holdup.robot:
            return holdup
        other = self.travellers.get(holdup.robot)
        return holdup if other and other.immobile else None

    def go(self, name: str, goal: Destination, before: float = math.inf) -> bool:
        """Give the robot a new route, if there is one that arrives `before` that time."""
        trip = self.planner.plan(self.travellers[name].robot, goal, self.now)
        if trip is None:
            return False
        if trip.route.arrival >= before:
            self._routes[name].delay = trip.route.delay
            return False
        self.planner.timetable.commit(name, trip.route, trip.others)
        self.touched[name] = None
        return True
