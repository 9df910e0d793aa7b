"""When a robot can be at a place, given what is closed now and what is going to be."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from gavel.mission.building import Closure
from gavel.mission.model import Pose, Robot, Task
from gavel.protocol.auctioneer.closed_zones import closures
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.travel.areas import KEEP_OUT, area_of
from gavel.travel.exits import SPARE, leaving_time
from gavel.travel.traces import Trace

TOUCH = 0.05
"""Metres from a robot's body within which it counts as in an area."""

_SPARE_SHARE = 0.1  # Of its trip, by which a robot is out in time, beyond `SPARE`.
_SHORTEST_CHARGE = 60.0  # Seconds.
_MOST_CLOSINGS = 100  # That a robot waits for, one after another.


class Journey(NamedTuple):
    """A robot `leaves` at a time, and stays at `target` for `dwell`, from `ready_at` or later."""

    robot: Robot
    source: Pose
    target: Pose
    leaves: float
    ready_at: float = -math.inf
    dwell: float = 0.0


class Itinerary(NamedTuple):
    """The quickest way of a journey. It goes round the `avoided`, and waits for the `awaited`.

    It is through each of those that it is `ahead_of` before that begins. Where nobody knows
    when one opens, its `arrival` is infinite, and the others may still tell the `soonest`.
    """

    trace: Trace
    arrival: float
    avoided: tuple[Closure, ...] = ()
    awaited: tuple[Closure, ...] = ()
    ahead_of: tuple[Closure, ...] = ()
    soonest: float = math.inf


def itinerary(
    fleet: FleetState, journey: Journey, avoided: tuple[Closure, ...] = ()
) -> Itinerary | None:
    """The best that goes round at least the `avoided`; None if there is no such way."""
    best = None
    while trace := fleet.site.trace(journey.robot, journey.source, journey.target, avoided):
        found = _timed(fleet, journey, trace)._replace(avoided=avoided)
        best = found if best is None or found.arrival < best.arrival else best
        new = [each for each in found.awaited if each not in avoided]
        if not new:
            break
        avoided += (new[0],)
    return best


def journey_to(task: Task, member: Member, source: Pose, leaves: float, opens: float) -> Journey:
    return Journey(member.robot, source, task.at, leaves, opens, least_stay(task))


def least_stay(task: Task) -> float:
    """For how long its place must be open. A charge may be cut short, or go on for longer."""
    return _SHORTEST_CHARGE if task.charger else task.duration


def hindered(fleet: FleetState, journey: Journey) -> Itinerary | None:
    """The itinerary, if a closure changes it, and keeps the robot from being there in time."""
    found = itinerary(fleet, journey) if journey.leaves < math.inf else None
    if found is None or not (found.avoided or found.awaited):
        return None
    return None if found.arrival <= journey.ready_at < math.inf else found


def _timed(fleet: FleetState, journey: Journey, trace: Trace) -> Itinerary:
    seconds, leaves = trace.seconds, journey.leaves
    awaited: list[Closure] = []
    ahead_of: list[Closure] = []
    endless: list[Closure] = []
    for first, last, name, stay in sorted(_crossings(fleet, journey, trace)):
        for tries in range(_MOST_CLOSINGS + 1):
            coming = closures(fleet, leaves + seconds[first], name)
            closure = min(coming, key=lambda each: each.since, default=None)
            is_out = (
                leaves + seconds[last] if stay is None else _done_at(journey, leaves, trace) + stay
            )
            if closure is None or is_out + SPARE + _SPARE_SHARE * seconds[last] < closure.since:
                ahead_of += [closure] if closure else []
                break
            if first == 0 and stay is None and closure.area:
                break  # It is inside already, and leaves rather than waits.
            if closure.ends == math.inf or tries == _MOST_CLOSINGS:
                endless.append(closure)
                break
            awaited.append(closure)
            leaves = closure.ends - seconds[first]
    arrival = float(leaves + seconds[-1])
    if endless:
        soonest = arrival if awaited else math.inf
        return Itinerary(trace, math.inf, (), (*awaited, endless[0]), soonest=soonest)
    return Itinerary(trace, arrival, (), tuple(awaited), tuple(ahead_of), arrival)


def _done_at(journey: Journey, leaves: float, trace: Trace) -> float:
    ready_at = journey.ready_at if journey.ready_at < math.inf else -math.inf
    return float(max(leaves + trace.seconds[-1], ready_at) + journey.dwell)


def _crossings(
    fleet: FleetState, journey: Journey, trace: Trace
) -> Iterator[tuple[int, int, str, float | None]]:
    """Where the way meets what closes: its first and last point there, and its id.

    If the way ends there, the seconds in which the robot can leave it come last.
    """
    robot, end = journey.robot, len(trace.points) - 1
    for name, corners in {each.id: each.area for each in closures(fleet, journey.leaves)}.items():
        if not corners:
            hops = (hop.index_of_start for hop in trace.hops if hop.lift.id == name)
            yield from ((index, index + 1, name, None) for index in hops)
            continue
        area = area_of(corners)
        if (near := trace.span(area, robot.radius + KEEP_OUT)) is None:
            continue
        inside = trace.span(area, robot.radius + TOUCH)
        if near[1] == end:
            way_out = leaving_time(fleet.site, robot, journey.target, area)
            yield (inside or near)[0], end, name, way_out
        elif inside:
            yield *inside, name, None
