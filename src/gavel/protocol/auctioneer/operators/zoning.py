"""Closes and opens zones for operators: the mission's, and areas that they draw."""

import math

from gavel.mission import limits
from gavel.mission.building_checks import area_complaint
from gavel.mission.rules import name_complaint, number_complaint
from gavel.protocol.answers import Answer
from gavel.protocol.auctioneer.closed_zones import close_zone, closures, open_zone
from gavel.protocol.auctioneer.operators.wording import unknown
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.records import Cause
from gavel.protocol.reports import EventKind
from gavel.protocol.requests import SetZone

AREA_LIMIT = 100
"""Of the drawn areas that are closed at once."""


def set_zone(fleet: FleetState, request: SetZone) -> Answer:
    name, now = request.zone, fleet.now.ros
    for past in fleet.obstructions.of_cause(Cause.CLOSED_ZONE):
        if past.ends <= now:
            fleet.obstructions.lift(past)
    areas = {zone.id: zone.area for zone in fleet.site.building.zones}
    drawn = fleet.obstructions.of_cause(Cause.CLOSED_ZONE)
    areas |= {each.subject: each.area for each in drawn}
    if name not in areas and not (request.closed and request.area):
        return unknown(name, "zone", areas)
    if problem := _problem(
        fleet, request, is_at_limit=name not in areas and len(drawn) >= AREA_LIMIT
    ):
        return Answer(name, False, problem)
    if any(zone.id == name and zone.is_closed_for_good for zone in fleet.site.building.zones):
        return Answer(name, request.closed, "the mission has it closed for good")
    if request.closed:
        until = now + (request.seconds or math.inf)
        close_zone(fleet, name, until, request.area or areas[name])
        how = f"closed until {fleet.when(until) if request.seconds else 'it is opened'}"
    elif any(each.id == name and each.since <= now for each in closures(fleet, now)):
        open_zone(fleet, name)
        how = "open"
    else:
        return Answer(name, True, "it is open already")
    fleet.tell(EventKind.SITE_CHANGED, f"The zone {name} is {how}.")
    return Answer(name, True, f"it is {how}")


def _problem(fleet: FleetState, request: SetZone, *, is_at_limit: bool) -> str:
    building = fleet.site.building
    if complaint := number_complaint(request.seconds, 0, limits.SECONDS):
        return f"the time {complaint.rstrip('.')}"
    if not request.area:
        return ""
    if not fleet.site.traffic:
        return "only traffic control keeps robots out of an area, and this fleet runs without"
    if complaint := name_complaint(request.zone) or area_complaint(request.area):
        return f"the zone {complaint.rstrip('.')}"
    if len(set(map(building.floor_of, request.area))) > 1:
        return "its corners are on several floors"
    if fleet.site.is_off_the_map(request.area):
        return "it is off the map. Check its corners, which are in metres"
    if request.zone in building.ids:
        return "the mission has a zone, door or lift of this name. Give the area another"
    return f"the fleet has reached its limit of {AREA_LIMIT} closed areas" * is_at_limit
