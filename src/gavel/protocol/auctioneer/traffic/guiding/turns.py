"""Gives robots their turns at lifts and at zones that are closed or hold few robots.

A robot drives up to its first hurdle. There it waits until it can have that hurdle and those right
behind it, all at once, so that no two robots each hold what the other needs.
"""

import math
from collections.abc import Mapping

from gavel.mission.building import Closure, Zone
from gavel.mission.model import Pose, Robot
from gavel.mission.wording import quote
from gavel.protocol.auctioneer.closed_zones import awaiting
from gavel.protocol.auctioneer.itineraries import TOUCH, Itinerary, Journey, itinerary
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.traffic.guiding.guided import LOOK_AGAIN, Guided
from gavel.protocol.auctioneer.traffic.guiding.hurdles import Hurdle, hurdles_on, place_before
from gavel.protocol.auctioneer.traffic.lifts import Lifts
from gavel.protocol.records import Ride
from gavel.traffic.control import TrafficControl
from gavel.traffic.travellers import Errand, Holdup
from gavel.travel.areas import Area, area_of
from gavel.travel.lift_areas import LOBBY
from gavel.travel.traces import SPACING, Hop, Trace

# Metres.
_NEAR, _IN_LINE = 2.0, 12.0  # From a robot's grant to a hurdle that it takes, or has waited for.
_SAME_GATE = 2.0
# Seconds.
_SOON = 30.0  # Before a task may start, from which its robot may be in a zone for few.
_LET_GO_FOR = 5.0  # A lift to which the robot has found no way.
_TURN = 30.0  # That a robot expects to wait for another, beyond a ride.


class Turns:
    def __init__(
        self, fleet: FleetState, control: TrafficControl, lifts: Lifts, guided: Mapping[str, Guided]
    ) -> None:
        self._fleet, self._control, self._lifts, self._guided = fleet, control, lifts, guided
        self._building = fleet.site.building
        self._few = {zone.id: zone for zone in self._building.zones if zone.capacity}

    def zones_without_turn(self, guided: Guided) -> list[Area]:
        """The areas of the zones for few that the robot may not enter now."""
        return [area_of(zone.area) for zone in self._few.values() if zone.id not in guided.zones]

    def before_hurdle(
        self, member: Member, guided: Guided, journey: Journey | None, found: Itinerary | None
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
            guided.due = min(guided.due, now + LOOK_AGAIN if guided.zones else math.inf)
            self._keep_lift(name, None)
            return None
        for run in hurdles_on(
            self._building, journey.robot, found.trace, guided.shut, guided.reach
        ):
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
        guided: Guided,
        journey: Journey,
        found: Itinerary,
        run: list[Hurdle],
        missing: list[Hurdle],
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
            guided.due = min(guided.due, now + LOOK_AGAIN)
            return guided.stage  # So it is known to have no way, for as long as that robot stays.
        if taken and self._shuns(name, guided, journey, found, taken[0]):
            return self.before_hurdle(
                member, guided, journey, itinerary(fleet, journey, guided.shunned)
            )
        guided.zones |= self._zones_under(name) - self._awaited_by_others(name)
        if ready_at > now:
            if closure is not None:
                guided.wait = Holdup("", gate.place, True, what=awaiting(fleet, closure))
            guided.due = min(guided.due, ready_at if not guided.zones else now + LOOK_AGAIN)
            return gate._replace(ready_at=ready_at)
        guided.due = min(guided.due, now + LOOK_AGAIN)
        if not (taken or is_near):
            return gate
        guided.needs, guided.since = missing, min(since, now)
        first = (taken or missing)[0]
        what = f"lift {quote(first.id)}" if first.hop else f"room in zone {quote(first.id)}"
        holders = filter(None, map(fleet.members.get, self._holders(name, first)))
        busy = next((other.id for other in holders if other.running), "")
        guided.wait = Holdup("", gate.place, bool(busy), what=what, held_by=busy)
        return gate._replace(ready_at=math.inf) if may_take else gate

    def _gate(self, guided: Guided, robot: Robot, trace: Trace, hurdle: Hurdle) -> Errand:
        """The errand to the place at which the robot waits for a hurdle."""
        place = place_before(self._building, robot, trace, guided.shut, hurdle)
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
            stop = record.lift and self._lifts.own_stop(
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

    def _holders(self, name: str, hurdle: Hurdle) -> list[str]:
        """The other robots that have a hurdle."""
        names = self._occupants(hurdle.zone) if hurdle.zone else []
        names += [self._lifts.holder(hurdle.id)] if hurdle.hop else []
        return [other for other in names if other not in ("", name)]

    def _taken(self, name: str, hurdles: list[Hurdle]) -> list[Hurdle]:
        """Those that have no room for the robot. It cannot have a second lift."""
        own = self._fleet.ledger.robots[name].lift
        return [
            each
            for each in hurdles
            if len(self._holders(name, each)) >= (each.zone.capacity if each.zone else 1)
            or (each.hop and own not in ("", each.id))
        ]

    def _is_behind(self, name: str, hurdles: list[Hurdle], since: float) -> bool:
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
        self, name: str, guided: Guided, journey: Journey, found: Itinerary, taken: Hurdle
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


def _boarding(hop: Hop) -> Errand:
    return Errand(f"in {hop.lift.id}", Pose(*hop.start[:2]), is_stage=True)


def _needed_from(journey: Journey, trace: Trace, run: list[Hurdle]) -> float:
    """A robot that is early stays out of a zone for few in which its task lies."""
    if not (run[-1].zone and run[-1].last == len(trace.points) - 1):
        return -math.inf
    return float(journey.ready_at - _SOON - trace.seconds[-1] + trace.seconds[run[0].first])
