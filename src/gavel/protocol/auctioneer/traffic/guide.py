"""Leads each robot through the building in stages, each of which is a plain trip on one floor.

A robot's way may meet *hurdles*: a zone that is closed or holds few robots, and a lift. To traffic
control they are all closed floor, and the robot's errand is to drive up to the first. There it
waits until it can have that hurdle and those right behind it, all at once, so that no two robots
each hold what the other needs. A robot that is on floor closed to it leaves by the shortest way.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gavel.mission.building import Closure, Zone
from gavel.mission.model import Pose, Robot
from gavel.mission.wording import quote
from gavel.protocol.auctioneer.closed_zones import awaiting, closures
from gavel.protocol.auctioneer.itineraries import TOUCH, Itinerary, Journey, itinerary, least_stay
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.traffic.grants import Grants
from gavel.protocol.auctioneer.traffic.lifts import Lifts
from gavel.protocol.records import Ride
from gavel.traffic.control import TrafficControl
from gavel.traffic.travellers import Errand, Holdup
from gavel.travel.areas import KEEP_OUT, Area, area_of
from gavel.travel.exits import leaving_time, ways_out
from gavel.travel.lift_areas import LOBBY, cabin, threshold
from gavel.travel.traces import SPACING, Hop, Trace

# Metres.
_TOGETHER = 2.5  # Between two hurdles that leave no room to wait.
_NEAR, _IN_LINE = 2.0, 12.0  # From a robot's grant to a hurdle that it takes, or has waited for.
_BEFORE = 0.3  # Beyond what it must keep from a hurdle or a door, at which it waits.
_SAME_GATE = 2.0
# Seconds.
_LOOK_AGAIN = 1.0
_NOTICE, _NOTICE_SHARE = 10.0, 1.2  # With a multiple of its way out, by which a robot sets out.
_SOON = 30.0  # Before a task may start, from which its robot may be in a zone for few.
_AT_HOME = 60.0  # For which a home must stay open to be worth the trip.
_LET_GO_FOR = 5.0  # A lift to which the robot has found no way.
_TURN = 30.0  # That a robot expects to wait for another, beyond a ride.


class _Hurdle(NamedTuple):
    """What a trace meets from its point `first` to `last`: one of the other three."""

    first: int
    last: int
    closure: Closure | None = None
    zone: Zone | None = None
    hop: Hop | None = None

    @property
    def id(self) -> str:
        part = self.closure or self.zone or (self.hop and self.hop.lift)
        return part.id if part else ""


@dataclass
class _Guided:
    """One robot's way to its `goal`. `stage` stands for its errand, as of what it has `seen`."""

    goal: Pose | None = None
    seen: object = None
    due: float = -math.inf
    stage: Errand | None = None
    wait: Holdup | None = None
    zones: set[str] = field(default_factory=set)  # Those for few robots that it may be in.
    shut: set[Closure] = field(default_factory=set)  # Those that it keeps out of, if only soon.
    stopped_for: set[Closure] = field(default_factory=set)
    shunned: tuple[Closure, ...] = ()  # Lifts and zones that are not worth waiting for.
    bad_exits: list[Pose] = field(default_factory=list)
    reach: float = TOUCH  # From its body, within which a zone is a hurdle.
    needs: list[_Hurdle] = field(default_factory=list)  # For which it stands in line,
    since: float = math.inf
    takes_from: float = -math.inf


class Guide:
    def __init__(
        self, fleet: FleetState, control: TrafficControl, grants: Grants, lifts: Lifts
    ) -> None:
        self._fleet, self._control, self._grants, self._lifts = fleet, control, grants, lifts
        self._building = building = fleet.site.building
        self._few = {zone.id: zone for zone in building.zones if zone.capacity}
        self._stops = [stop for lift in building.lifts for stop in lift.stops]
        self._guided: dict[str, _Guided] = {}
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
            for name in fleet.members if known != self._closures else ():
                self._guided.setdefault(name, _Guided()).due = now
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

    def note_no_way(self, name: str, at: Pose) -> bool:
        """Whether floor that is closed to the robot is `at` the spot that it cannot pass."""
        if is_closed := any(
            area.gap(at) < 1e-6 for area in self._control.planner.barred.get(name, ())
        ):
            guided = self._guided[name]  # The lanes are coarser than the way that was traced.
            pause, guided.reach = _LOOK_AGAIN * (guided.reach > TOUCH), 3 * KEEP_OUT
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
            self._guided.setdefault(name, _Guided()),
            self._control.timetable.routes[name],
        )
        source, goal = Pose(*route.points[route.granted].tolist()), errand.place if errand else home
        if goal != guided.goal:
            guided.goal, guided.shunned, guided.reach = goal, (), TOUCH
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
        self, member: Member, guided: _Guided, source: Pose, errand: Errand | None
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
        self._find_shut(member, guided, source, leaves, found)
        stage = self._before_hurdle(member, guided, journey, found)
        closed = [
            *fleet.site.barred_areas(robot),
            *(area_of(c.area) for c in guided.shut if c.area),
        ]
        closed += [area_of(zone.area) for zone in self._few.values() if zone.id not in guided.zones]
        inside = [area for area in closed if area.gap(source) < robot.radius + TOUCH]
        own = self._own_stop(name, source) if self._lifts.is_open_for(name) else None
        cabins = [cabin(stop) for stop in self._stops if stop != own]
        self._control.bar(name, {*closed, *cabins}.difference(inside))
        is_leaving = fleet.ledger.robots[name].ride is Ride.LEAVING
        stop = self._own_stop(name, source) if is_leaving else None
        if stop and threshold(stop).gap(source) < robot.radius + KEEP_OUT:
            inside.append(threshold(stop))
        if inside and (is_free or member.is_stalled):
            return self._way_out(member, guided, source, inside, closed) or stage
        guided.bad_exits.clear()
        return stage

    def _own_stop(self, name: str, source: Pose) -> Pose | None:
        """That of the robot's lift on its floor, if it has a lift."""
        own = self._fleet.ledger.robots[name].lift
        lift = next((lift for lift in self._building.lifts if lift.id == own), None)
        return self._building.stop_on(lift, self._building.floor_of(source)) if lift else None

    def _find_shut(
        self, member: Member, guided: _Guided, source: Pose, leaves: float, found: Itinerary | None
    ) -> None:
        """Find the closures that the robot keeps out of: those in force, and those too near."""
        fleet, robot, now = self._fleet, member.robot, self._fleet.now.ros
        route = self._control.timetable.routes[member.id]
        shut = {*found.avoided, *found.awaited}.difference(guided.shunned) if found else set()
        for closure in closures(fleet, now) if fleet.has_closures else ():
            area = area_of(closure.area) if closure.area else None
            is_inside = area is not None and area.gap(source) < robot.radius + KEEP_OUT
            way_out = leaving_time(fleet.site, robot, source, area) if area and is_inside else 0.0
            notice_at = closure.since - _NOTICE - _NOTICE_SHARE * (way_out + leaves - now)
            is_ahead = found is not None and closure in found.ahead_of
            if closure.since <= now or (
                not is_ahead and (now >= notice_at or closure in guided.shut)
            ):
                shut.add(closure)
            else:
                guided.due = min(guided.due, max(notice_at, now + _LOOK_AGAIN))
            if area and closure.since <= now and closure not in guided.stopped_for:
                guided.stopped_for.add(closure)
                ahead = route.points[route.at + 1 : route.granted + 1]
                if closure not in guided.shut and len(area.within(ahead, robot.radius)):
                    self._grants.halt(member)
        guided.shut = shut
        guided.stopped_for &= shut
        guided.due = min((guided.due, *(closure.ends for closure in shut)))

    def _before_hurdle(
        self, member: Member, guided: _Guided, journey: Journey | None, found: Itinerary | None
    ) -> Errand | None:
        """Give the robot the hurdles that it can have. Returns its errand up to the next."""
        name, now = member.id, self._fleet.now.ros
        had, since = guided.zones | self._zones_under(name), guided.since
        guided.zones, guided.needs, guided.since = set(), [], math.inf
        if member.running or self._control.immobile(name):
            guided.zones = self._zones_under(name)
            if not member.is_stalled:
                return None
        if journey is None or found is None:
            guided.zones = self._zones_under(name) - self._awaited_by_others(name)
            guided.due = min(guided.due, now + _LOOK_AGAIN if guided.zones else math.inf)
            self._keep_lift(name, None)
            return None
        for run in _runs(self._hurdles(journey.robot, guided, found.trace)):
            if now < _needed_from(journey, found.trace, run):
                had -= self._awaited_by_others(name)
            missing = [each for each in run if not (each.zone and each.id in had)]
            if missing:
                stage = self._wait_or_take(member, guided, journey, found, run, missing, since)
                if stage is not None:
                    return stage
            guided.zones |= {each.id for each in run}
        self._keep_lift(name, None)
        return None

    def _wait_or_take(
        self,
        member: Member,
        guided: _Guided,
        journey: Journey,
        found: Itinerary,
        run: list[_Hurdle],
        missing: list[_Hurdle],
        since: float,
    ) -> Errand | None:
        """The errand for hurdles that come together; None if they are zones that it now has."""
        fleet, name, trace, now = self._fleet, member.id, found.trace, self._fleet.now.ros
        gate = self._gate(guided, journey.robot, trace, missing[0])
        hop = next((each.hop for each in run if each.hop), None)
        closure = max(
            filter(None, (each.closure for each in run)), key=lambda c: c.ends, default=None
        )
        ready_at = max(closure.ends if closure else -math.inf, _needed_from(journey, trace, run))
        metres, taken = missing[0].first * SPACING, self._taken(name, missing)
        has_lift = hop is not None and self._lifts.holder(hop.lift.id) == name
        route = self._control.timetable.routes[name]
        is_near = (
            metres <= _NEAR
            or has_lift
            or (since < math.inf and (metres <= _IN_LINE or route.granted == route.last))
        )
        no_way = self._control.no_way(name)
        if no_way and has_lift:
            guided.takes_from = now + _LET_GO_FOR
        may_take = max(ready_at, guided.takes_from) <= now and not no_way
        may_take &= has_lift or not (hop and member.is_stalled)
        if (
            may_take
            and is_near
            and not taken
            and (has_lift or not self._is_behind(name, missing, since))
        ):
            guided.zones |= {each.id for each in run if each.zone}
            self._keep_lift(name, hop)
            if hop is None:
                return None
            guided.wait = Holdup("", hop.start, True, what=f"lift {quote(hop.lift.id)}")
            return _boarding(hop) if self._lifts.is_open_for(name) else gate
        self._keep_lift(name, None)
        if hop and no_way and no_way.robot and guided.stage == _boarding(hop):
            guided.due = min(guided.due, now + _LOOK_AGAIN)
            return guided.stage  # So it is known to have no way, for as long as that robot stays.
        if taken and self._shuns(name, guided, journey, found, taken[0]):
            return self._before_hurdle(
                member, guided, journey, itinerary(fleet, journey, guided.shunned)
            )
        guided.zones |= self._zones_under(name) - self._awaited_by_others(name)
        if ready_at > now:
            if closure is not None:
                guided.wait = Holdup("", gate.place, True, what=awaiting(fleet, closure))
            guided.due = min(guided.due, ready_at if not guided.zones else now + _LOOK_AGAIN)
            return gate._replace(ready_at=ready_at)
        guided.due = min(guided.due, now + _LOOK_AGAIN)
        if not (taken or is_near):
            return gate
        guided.needs, guided.since = missing, min(since, now)
        first = (taken or missing)[0]
        what = f"lift {quote(first.id)}" if first.hop else f"room in zone {quote(first.id)}"
        holders = filter(None, map(fleet.members.get, self._holders(name, first)))
        busy = next((other.id for other in holders if other.running), "")
        guided.wait = Holdup("", gate.place, bool(busy), what=what, held_by=busy)
        return gate._replace(ready_at=math.inf) if may_take else gate

    def _hurdles(self, robot: Robot, guided: _Guided, trace: Trace) -> list[_Hurdle]:
        end, found = len(trace.points) - 1, []

        def span(area: Area) -> tuple[int, int] | None:
            near = trace.span(area, robot.radius + max(KEEP_OUT, guided.reach))
            return (
                near if near and near[1] == end else trace.span(area, robot.radius + guided.reach)
            )

        for closure in guided.shut:
            if closure.area and (met := span(area_of(closure.area))) and (met[0] or met[1] == end):
                found.append(_Hurdle(*met, closure=closure))
        for zone in self._few.values():
            found += [_Hurdle(*met, zone=zone)] if (met := span(area_of(zone.area))) else []
        for hop in trace.hops[:1]:
            at, lobby = hop.index_of_start, math.ceil((LOBBY + robot.radius) / SPACING)
            met = max(at - lobby, 0), min(at + 1 + lobby, end)
            found.append(_Hurdle(*met, hop=hop))
            found += [_Hurdle(*met, closure=each) for each in guided.shut if each.id == hop.lift.id]
        return sorted(found, key=lambda each: (each.first, each.id))

    def _gate(self, guided: _Guided, robot: Robot, trace: Trace, hurdle: _Hurdle) -> Errand:
        """The errand to the last point before a hurdle at which a robot is in no way."""
        before = trace.points[: hurdle.first + 1]
        areas = [area_of(door.between) for door in self._building.doors]
        areas += [area_of(c.area) for c in guided.shut if c.area] + list(map(cabin, self._stops))
        areas += [area_of(hurdle.zone.area)] if hurdle.zone else []
        is_clear = np.ones(len(before), dtype=np.bool_)
        for area in areas:
            is_clear[area.within(before, robot.radius + KEEP_OUT + _BEFORE)] = False
        place = Pose(*before[np.flatnonzero(is_clear).max(initial=0)].tolist())
        gate, last = Errand(f"before {hurdle.id}", place, is_stage=True), guided.stage
        is_as_good = last and last.task == gate.task and last.place.distance_to(place) < _SAME_GATE
        return gate._replace(place=last.place) if last and is_as_good else gate

    def _keep_lift(self, name: str, hop: Hop | None) -> None:
        """Have the robot hold the lift of this ride, and no other."""
        record = self._fleet.ledger.robots[name]
        if hop is not None and record.lift in ("", hop.lift.id):
            self._lifts.claim(name, hop.lift.id, self._building.floor_of(hop.end))
        elif record.ride is Ride.BOARDING:
            self._lifts.give_up(name)

    def _occupants(self, zone: Zone) -> list[str]:
        """The robots that are in the zone, may drive into it, or are to leave a lift into it."""
        names = []
        for name in self._control.timetable.routes:
            guided, record = self._guided.get(name), self._fleet.ledger.robots[name]
            is_let_in = guided and zone.id in guided.zones and not self._control.immobile(name)
            stop = record.lift and self._own_stop(
                name, self._building.in_plane(record.lift_to, Pose(0, 0))
            )
            is_coming = stop and area_of(zone.area).gap(stop) < LOBBY
            names += [name] if is_let_in or is_coming or self._is_in(name, zone) else []
        return names

    def _is_in(self, name: str, zone: Zone) -> bool:
        route = self._control.timetable.routes[name]
        return bool(len(area_of(zone.area).within(route.floor, route.radius + TOUCH)))

    def _zones_under(self, name: str) -> set[str]:
        return {zone.id for zone in self._few.values() if self._is_in(name, zone)}

    def _holders(self, name: str, hurdle: _Hurdle) -> list[str]:
        """The other robots that have a hurdle."""
        names = self._occupants(hurdle.zone) if hurdle.zone else []
        names += [self._lifts.holder(hurdle.id)] if hurdle.hop else []
        return [other for other in names if other not in ("", name)]

    def _taken(self, name: str, hurdles: list[_Hurdle]) -> list[_Hurdle]:
        """Those that have no room for the robot. It cannot have a second lift."""
        own = self._fleet.ledger.robots[name].lift
        return [
            each
            for each in hurdles
            if len(self._holders(name, each)) >= (each.zone.capacity if each.zone else 1)
            or (each.hop and own not in ("", each.id))
        ]

    def _is_behind(self, name: str, hurdles: list[_Hurdle], since: float) -> bool:
        """Whether a robot that has waited longer for one of these could have all that it needs."""
        ids = {each.id for each in hurdles}
        return any(
            (guided.since, other) < (since, name)
            and not ids.isdisjoint(each.id for each in guided.needs)
            and not (self._taken(other, guided.needs) or self._control.no_way(other))
            for other, guided in self._guided.items()
            if other in self._control.timetable.routes and not self._control.immobile(other)
        )

    def _awaited_by_others(self, name: str) -> set[str]:
        others = (guided for other, guided in self._guided.items() if other != name)
        return {each.id for guided in others for each in guided.needs}

    def _shuns(
        self, name: str, guided: _Guided, journey: Journey, found: Itinerary, taken: _Hurdle
    ) -> bool:
        """Have the robot go round what others have, if that is quicker than its turn would be."""
        closure = Closure(taken.id, taken.zone.area if taken.zone else ())
        if closure in guided.shunned or (taken.first == 0 and taken.zone):
            return False
        turn = _TURN + found.trace.seconds[taken.last] - found.trace.seconds[taken.first]
        holders = self._holders(name, taken)
        if taken.zone and all(map(self._control.immobile, holders)):
            turn = math.inf
        other = itinerary(self._fleet, journey, (*guided.shunned, closure))
        if not (holders and other and other.arrival < found.arrival + turn):
            return False
        if any(self._lifts.holder(hop.lift.id) not in ("", name) for hop in other.trace.hops[:1]):
            return False
        guided.shunned += (closure,)
        return True

    def _way_out(
        self, member: Member, guided: _Guided, source: Pose, inside: list[Area], closed: list[Area]
    ) -> Errand | None:
        """The errand to the nearest spot outside that the robot has not found to be cut off."""
        last = guided.stage if guided.stage and guided.stage.task == "out" else None
        guided.wait, guided.due = None, min(guided.due, self._fleet.now.ros + _LOOK_AGAIN)
        margin = member.robot.radius + KEEP_OUT
        areas = [*closed, *inside, *map(cabin, self._stops)]
        if last and self._control.no_way(member.id):
            guided.bad_exits.append(last.place)
        elif last and all(area.gap(last.place) >= margin for area in areas):
            return last
        if all(area.gap(source) >= margin for area in inside):
            return Errand("out", source, is_stage=True)
        exits = ways_out(self._fleet.site, member.robot, source, inside)[0]
        for spot in exits:
            is_untried = all(spot.distance_to(bad) > _BEFORE * 2 for bad in guided.bad_exits)
            if is_untried and all(area.gap(spot) >= margin for area in areas):
                return Errand("out", spot, is_stage=True)
        guided.bad_exits.clear()
        return Errand("out", exits[0] if exits else source, is_stage=True)


def _boarding(hop: Hop) -> Errand:
    return Errand(f"in {hop.lift.id}", Pose(*hop.start[:2]), is_stage=True)


def _needed_from(journey: Journey, trace: Trace, run: list[_Hurdle]) -> float:
    """A robot that is early stays out of a zone for few in which its task lies."""
    if not (run[-1].zone and run[-1].last == len(trace.points) - 1):
        return -math.inf
    return float(journey.ready_at - _SOON - trace.seconds[-1] + trace.seconds[run[0].first])


def _runs(hurdles: list[_Hurdle]) -> list[list[_Hurdle]]:
    """The hurdles, in groups with no room to wait between them."""
    runs: list[list[_Hurdle]] = []
    for hurdle in hurdles:
        if runs and (hurdle.first - max(each.last for each in runs[-1])) * SPACING < _TOGETHER:
            runs[-1].append(hurdle)
        else:
            runs.append([hurdle])
    return runs
