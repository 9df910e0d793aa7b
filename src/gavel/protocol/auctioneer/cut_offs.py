"""Coming closings that would shut a robot off from every charger for longer than it lasts.

A robot keeps to its chargers' side of such a closing, and work beyond waits for the opening.
"""

import math
from dataclasses import replace

from gavel.mission.building import Closure
from gavel.mission.model import Pose, Task
from gavel.protocol.auctioneer.closed_zones import closures
from gavel.protocol.auctioneer.itineraries import (
    Itinerary,
    Journey,
    hindered,
    itinerary,
    journey_to,
)
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.eligibility import FULL
from gavel.travel.exits import first_to_leave

# Seconds.
_NOTICE = 40.0  # Before its last chance, by which a robot sets out for a charger.
_SHORTEST_STAY = 60.0  # That is worth the trip of a robot that is early.


def put_off(fleet: FleetState, member: Member, journey: Journey) -> Itinerary | None:
    """Like `hindered`, but a robot also waits where no charge beforehand would see it through."""
    found = itinerary(fleet, journey) if _may_be_cut_off(fleet, member, journey.leaves) else None
    later = found and _after_the_opening(fleet, member, journey, found, may_charge=True)
    if later is None:
        return hindered(fleet, journey)
    *others, last = later.awaited
    last = replace(last, reason=f"{last.reason}, which {member.id}'s battery would not outlast")
    is_in_time = later.arrival <= journey.ready_at < math.inf
    return None if is_in_time else later._replace(awaited=(*others, last))


def within_battery(
    fleet: FleetState, member: Member, journey: Journey, found: Itinerary
) -> Itinerary:
    """The itinerary, or a later one if the robot's present charge would not see it through."""
    if not _may_be_cut_off(fleet, member, journey.leaves):
        return found
    return _after_the_opening(fleet, member, journey, found, may_charge=False) or found


def avoidable_wait(
    fleet: FleetState, member: Member, free: tuple[float, Pose], later: tuple[float, Pose]
) -> float:
    """The seconds for which a closing keeps a robot from its chargers, if it leaves only `later`.

    They count only if it could still get there from when and where it is `free`.
    """
    if not _may_be_cut_off(fleet, member, later[0]):
        return 0.0
    leaves, closes = later[0] + _NOTICE, _chargers_close(fleet, member, later[0])
    if closes - _filling_time(fleet, member) < leaves:
        leaves = max(leaves, closes)
    back = _held_up(fleet, member, leaves, later[1])
    if back is None or _held_up(fleet, member, *free):
        return 0.0
    return back.arrival - later[0] - float(back.trace.seconds[-1])


def _may_be_cut_off(fleet: FleetState, member: Member, leaves: float) -> bool:
    site, has_battery = fleet.site, member.robot.battery and member.progress.level >= 0
    return bool(site.has_timetables and site.chargers and has_battery and leaves < math.inf)


def _after_the_opening(
    fleet: FleetState, member: Member, journey: Journey, found: Itinerary, *, may_charge: bool
) -> Itinerary | None:
    """The itinerary of a robot that waits for a closing to end, if it would run low beyond it."""
    if found.arrival == math.inf:
        return None
    done = max(found.arrival, journey.ready_at if journey.ready_at < math.inf else 0.0)
    done += journey.dwell
    for leaves in sorted({min(done, found.arrival + _SHORTEST_STAY), done}):
        back = _held_up(fleet, member, leaves + _NOTICE, journey.target)
        if back is None:
            continue
        closure, trip = _coming(fleet, back)[0], float(back.trace.seconds[-1])
        if back.arrival <= _low_at(fleet, member, closure.since - trip if may_charge else 0.0):
            continue
        is_too_late = _held_up(fleet, member, journey.leaves, journey.source) is not None
        if is_too_late or _chargers_close(fleet, member, leaves) < closure.ends:
            return None  # Waiting would not spare its battery.
        arrival, awaited = max(found.arrival, closure.ends + trip), (*found.awaited, closure)
        return Itinerary(found.trace, arrival, found.avoided, awaited, soonest=arrival)
    return None


def _held_up(fleet: FleetState, member: Member, leaves: float, place: Pose) -> Itinerary | None:
    """The robot's quickest way to a charger, if that waits for a closing which has yet to begin."""
    ways = []
    for at in _chargers(fleet, member):
        way = itinerary(fleet, journey_to(Task("", at, charger="any"), member, place, leaves, 0.0))
        if way and not way.awaited:
            return None
        ways += [way] if way else []
    best = min(ways, key=lambda way: (way.arrival, not _coming(fleet, way)), default=None)
    return best if best and _coming(fleet, best) else None


def _coming(fleet: FleetState, way: Itinerary) -> list[Closure]:
    return [each for each in way.awaited if each.since > fleet.now.ros]


def _chargers(fleet: FleetState, member: Member) -> list[Pose]:
    return list((fleet.site.chargers_of(member.robot) | fleet.site.shared_chargers).values())


def _chargers_close(fleet: FleetState, member: Member, after: float) -> float:
    """When the robot must have left the last of its chargers, if all lie in zones that close."""
    coming, chargers = closures(fleet, after), _chargers(fleet, member)
    return max(first_to_leave(fleet.site, member.robot, at, coming)[0] for at in chargers)


def _filling_time(fleet: FleetState, member: Member) -> float:
    """The seconds in which the robot's chargers could fill all batteries, or its own if longer."""
    members = (each for each in fleet.members.values() if each.present)
    times = {
        each.id: (1 - each.progress.level) * each.robot.battery.charges_in
        for each in members
        if each.robot.battery
    }
    return max(times.get(member.id, 0.0), sum(times.values()) / len(_chargers(fleet, member)))


def _low_at(fleet: FleetState, member: Member, charges_until: float) -> float:
    """When the robot is down to `battery_low`, if it charges from now until a time."""
    assert member.robot.battery is not None
    now, level = fleet.now.ros, member.progress.level
    leaves = max(now, charges_until)
    level = max(level, min(FULL, level + (leaves - now) / member.robot.battery.charges_in))
    return leaves + (level - fleet.settings.battery_low) * member.battery_life
