"""What is closed, and when: zones by timetables or operators, and broken doors and lifts."""

import math
from collections.abc import Iterator

from gavel.mission.building import Closing, Closure, Polygon, Zone
from gavel.mission.wording import quote
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.records import Cause, Obstruction


def close_zone(fleet: FleetState, name: str, until: float, area: Polygon = ()) -> None:
    """An operator closes a zone of the mission, or else a new `area`, until a ROS time."""
    area = area or next(zone.area for zone in fleet.site.building.zones if zone.id == name)
    fleet.obstructions.put(Obstruction(Cause.CLOSED_ZONE, name, fleet.now.ros, until, area=area))


def open_zone(fleet: FleetState, name: str) -> None:
    """An operator ends the present closure of a zone, even one of its timetable."""
    obstructions, now = fleet.obstructions, fleet.now.ros
    obstructions.lift(obstructions.find(Cause.CLOSED_ZONE, name))
    if any(each.id == name and each.since <= now for each in closures(fleet, now)):
        obstructions.put(Obstruction(Cause.OPENED_ZONE, name, now, now))


def closures(fleet: FleetState, after: float, only: str = "") -> list[Closure]:
    """Of each cause, the first closure that ends after a ROS time: of all, or `only` of one id.

    Zones that are closed for good are not among them.
    """
    found = [
        Closure(each.subject, each.area, each.since, math.inf, each.reason)
        for each in fleet.obstructions.of_cause(Cause.OUT_OF_ORDER)
        if only in ("", each.subject)
    ]
    spans = [
        (each.subject, each.area, each.since, each.ends)
        for each in fleet.obstructions.of_cause(Cause.CLOSED_ZONE)
        if each.ends > after and only in ("", each.subject)
    ]
    for zone in fleet.site.building.zones:
        if zone.closed and only in ("", zone.id):
            spans += [(zone.id, zone.area, *span) for span in _next_spans(fleet, zone, after)]
    for name, area, since, ends in spans:
        until = f" until {fleet.when(ends)}" if ends < math.inf else ""
        found.append(Closure(name, area, since, ends, f"zone {quote(name)} is closed{until}"))
    return found


def awaiting(fleet: FleetState, closure: Closure) -> str:
    """What a robot or a task waits for, as the end of a sentence."""
    if outage := fleet.obstructions.find(Cause.OUT_OF_ORDER, closure.id):
        name = quote(closure.id)
        return outage.reason.replace(f"{name} ", f"{name}, which ", 1)
    when = f" at {fleet.when(closure.ends)}" if closure.ends < math.inf else ""
    return f"zone {quote(closure.id)} to open{when}"


def _next_spans(fleet: FleetState, zone: Zone, after: float) -> Iterator[tuple[float, float]]:
    opened = fleet.obstructions.find(Cause.OPENED_ZONE, zone.id)
    for closing in () if zone.is_closed_for_good else zone.closed:
        counts = range(1)
        if closing.every:
            past = max(after, opened.since if opened else after) - _span(fleet, closing, 0)[1]
            first = max(math.floor(past / closing.every), 0)
            counts = range(first, first + 4)
        for since, ends in (_span(fleet, closing, count) for count in counts):
            if ends > after and not (opened and since <= opened.since):
                yield since, ends
                break


def _span(fleet: FleetState, closing: Closing, count: int) -> tuple[float, float]:
    """In ROS time."""
    header = fleet.ledger.header
    since, until = closing.span(count, header.clock)
    return header.origin + since, header.origin + until
