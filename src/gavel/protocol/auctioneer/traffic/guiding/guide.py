"""Leads each robot through the building in stages, each of which is a plain trip on one floor.

To traffic control, lifts and the zones that a robot may not enter now are all closed floor.
`keeping_out` finds the closures that count, `turns` the errand up to the next lift or zone, and
`ways_out` the errand of a robot that is where it may not stay.
"""

import math

from gavel.mission.building import Closure
from gavel.mission.model import Pose
from gavel.protocol.auctioneer.closed_zones import closures
from gavel.protocol.auctioneer.cut_offs import within_battery
from gavel.protocol.auctioneer.itineraries import TOUCH, Journey, itinerary, least_stay
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.traffic.grants import Grants
from gavel.protocol.auctioneer.traffic.guiding.guided import LOOK_AGAIN, Guided
from gavel.protocol.auctioneer.traffic.guiding.keeping_out import KeepingOut
from gavel.protocol.auctioneer.traffic.guiding.turns import Turns
from gavel.protocol.auctioneer.traffic.guiding.ways_out import WaysOut
from gavel.protocol.auctioneer.traffic.lifts import Lifts
from gavel.protocol.records import Ride
from gavel.traffic.control import TrafficControl
from gavel.traffic.travellers import Errand, Holdup
from gavel.travel.areas import KEEP_OUT, area_of
from gavel.travel.lift_areas import cabin, threshold

_AT_HOME = 60.0  # Seconds for which a home must stay open to be worth the trip.


class Guide:
    def __init__(
        self, fleet: FleetState, control: TrafficControl, grants: Grants, lifts: Lifts
    ) -> None:
        self._fleet, self._control, self._grants, self._lifts = fleet, control, grants, lifts
        self._building = building = fleet.site.building
        self._stops = [stop for lift in building.lifts for stop in lift.stops]
        self._guided: dict[str, Guided] = {}
        self._keeping_out = KeepingOut(fleet, control, grants)
        self._turns = Turns(fleet, control, lifts, self._guided)
        self._ways_out = WaysOut(fleet, control)
        self._closures: list[Closure] = []
        self._is_building = bool(building)

    @property
    def wakeup(self) -> float:
        return min([each.due for each in self._guided.values()]) if self._guided else math.inf

    @property
    def is_needed(self) -> bool:
        """Whether the site is a building, or an operator has ever closed a part of it."""
        return self._is_building or bool(self._guided) or self._fleet.has_closures

    def due(self) -> list[str]:
        """The robots to `steer` again, though their errands are as they were."""
        fleet, now = self._fleet, self._fleet.now.ros
        if fleet.has_closures or self._closures:
            known, self._closures = self._closures, closures(fleet, now)
            if any(each.area and each not in self._closures for each in known):
                self._lifts.try_again()
                for guided in self._guided.values():
                    guided.no_way_past = None
            for name in fleet.members if known != self._closures else ():
                self._guided.setdefault(name, Guided()).due = now
        names = [name for name, each in self._guided.items() if each.due <= now]
        for name in names:
            guided = self._guided[name]
            guided.seen, guided.due = None, math.inf
            if not self._grants.is_placed(name) or self._control.immobile(name):
                guided.needs, guided.since = [], math.inf
        return names

    def wait(self, name: str) -> Holdup | None:
        """What the robot waits for, if it stands before a hurdle."""
        guided, route = self._guided.get(name), self._control.timetable.routes[name]
        return guided.wait if guided and route.at == route.last else None

    def note_closure(self, name: str, obstacle: Holdup) -> Closure | None:
        """Returns the closure whose edge is the obstacle that the robot cannot pass, if any."""
        shut = self._guided[name].shut if name in self._guided and not obstacle.robot else ()
        found = (each for each in shut if each.area and area_of(each.area).gap(obstacle.at) < TOUCH)
        if closure := max(found, key=lambda each: (each.ends, each.id), default=None):
            self._guided[name].no_way_past = closure
            self._lifts.note_shut_in(name, closure)
        return closure

    def note_no_way(self, name: str, at: Pose) -> bool:
        """Whether floor that is closed to the robot is `at` the spot that it cannot pass."""
        if is_closed := any(
            area.gap(at) < 1e-6 for area in self._control.planner.barred.get(name, ())
        ):
            guided = self._guided[name]  # The lanes are coarser than the way that was traced.
            pause, guided.reach = LOOK_AGAIN * (guided.reach > TOUCH), 3 * KEEP_OUT
            guided.due = min(guided.due, self._fleet.now.ros + pause)
        return is_closed

    def steer(
        self, member: Member, errand: Errand | None, home: Pose | None
    ) -> tuple[Errand | None, Pose | None]:
        """What traffic control is to be told, for a robot that has this errand, or else home."""
        name, building = member.id, self._building
        if not (self._is_building or self._closures or name in self._guided):
            return errand, home
        guided, route = (
            self._guided.setdefault(name, Guided()),
            self._control.timetable.routes[name],
        )
        source, goal = Pose(*route.points[route.granted].tolist()), errand.place if errand else home
        if goal != guided.goal:
            guided.goal, guided.shunned, guided.reach, guided.no_way_past = goal, (), TOUCH, None
        ride, is_open = self._fleet.ledger.robots[name].ride, self._lifts.is_open_for(name)
        seen = (
            errand,
            home,
            source,
            ride,
            is_open,
            member.progress.phase,
            self._control.immobile(name),
        )
        if seen != guided.seen:
            guided.seen, guided.due, guided.wait = seen, math.inf, None
            is_riding = ride in (Ride.ABOARD, Ride.ARRIVING)
            guided.stage = None if is_riding else self._stage(member, guided, source, errand)
        if guided.stage and errand:
            return guided.stage._replace(
                latest_start=errand.latest_start, priority=errand.priority
            ), None
        if guided.stage or (goal and building.storey(goal.x) != building.storey(source.x)):
            return guided.stage, None
        if errand and errand.then and building.storey(errand.then.x) != building.storey(source.x):
            errand = errand._replace(then=None)
        return errand, home

    def _stage(
        self, member: Member, guided: Guided, source: Pose, errand: Errand | None
    ) -> Errand | None:
        """Close floor to the robot, and find the errand that it has before its own."""
        fleet, name, robot = self._fleet, member.id, member.robot
        route, now = self._control.timetable.routes[name], self._fleet.now.ros
        leaves = now + route.seconds(route.at, route.granted)
        journey = found = None
        is_free = not (member.running and errand) and not self._control.immobile(name)
        if guided.goal and (is_free or member.is_stalled):
            stay = -math.inf, _AT_HOME
            if errand:
                stay = errand.ready_at, least_stay(fleet.live[errand.task])
            journey = Journey(robot, source, guided.goal, leaves, *stay)
            found = itinerary(fleet, journey, guided.shunned) or itinerary(fleet, journey)
            found = found and within_battery(fleet, member, journey, found)
        self._keeping_out.find_shut(member, guided, source, leaves, found)
        has_to_wait = is_free and (found is None or found.awaited or guided.no_way_past)
        if has_to_wait and (refuge := self._ways_out.refuge(member, guided, source)):
            journey = Journey(robot, source, refuge, leaves)
            found = itinerary(fleet, journey)
        stage = self._turns.before_hurdle(member, guided, journey, found)
        closed = [
            *fleet.site.barred_areas(robot),
            *(area_of(c.area) for c in guided.shut if c.area),
        ]
        closed += self._turns.zones_without_turn(guided)
        inside = [area for area in closed if area.gap(source) < robot.radius + TOUCH]
        own = self._lifts.own_stop(name, source) if self._lifts.is_open_for(name) else None
        cabins = [cabin(stop) for stop in self._stops if stop != own]
        self._control.bar(name, {*closed, *cabins}.difference(inside))
        is_leaving = fleet.ledger.robots[name].ride is Ride.LEAVING
        stop = self._lifts.own_stop(name, source) if is_leaving else None
        if stop and threshold(stop).gap(source) < robot.radius + KEEP_OUT:
            inside.append(threshold(stop))
        if inside and (is_free or member.is_stalled):
            return self._ways_out.errand(member, guided, source, inside, closed) or stage
        guided.bad_exits.clear()
        return stage
