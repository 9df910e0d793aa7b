"""Finds the closures that a robot keeps out of: those in force, and those too near."""

from gavel.mission.model import Pose
from gavel.protocol.auctioneer.closed_zones import closures
from gavel.protocol.auctioneer.itineraries import Itinerary
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.traffic.grants import Grants
from gavel.protocol.auctioneer.traffic.guiding.guided import LOOK_AGAIN, Guided
from gavel.traffic.control import TrafficControl
from gavel.travel.areas import KEEP_OUT, area_of
from gavel.travel.exits import leaving_time

_NOTICE, _NOTICE_SHARE = 10.0, 1.2  # Seconds and a multiple of its way out, by which it sets out.


class KeepingOut:
    def __init__(self, fleet: FleetState, control: TrafficControl, grants: Grants) -> None:
        self._fleet, self._control, self._grants = fleet, control, grants

    def find_shut(
        self, member: Member, guided: Guided, source: Pose, leaves: float, found: Itinerary | None
    ) -> None:
        """Set `guided.shut`, and stop a robot whose granted floor has closed."""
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
                guided.due = min(guided.due, max(notice_at, now + LOOK_AGAIN))
            if area and closure.since <= now and closure not in guided.stopped_for:
                guided.stopped_for.add(closure)
                ahead = route.points[route.at + 1 : route.granted + 1]
                if closure not in guided.shut and len(area.within(ahead, robot.radius)):
                    self._grants.halt(member)
        guided.shut = shut
        guided.stopped_for &= shut
        guided.due = min((guided.due, *(closure.ends for closure in shut)))
