"""What a robot's way meets: zones that are closed or hold few robots, and lifts."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from gavel.mission.building import Building, Closure, Zone
from gavel.mission.model import Pose, Robot
from gavel.travel.areas import KEEP_OUT, Area, area_of
from gavel.travel.lift_areas import LOBBY, cabin
from gavel.travel.traces import SPACING, Hop, Trace

# Metres.
_TOGETHER = 2.5  # Between two hurdles that leave no room to wait.
_BEFORE = 0.3  # Beyond what it must keep from a hurdle or a door, at which a robot waits.


class Hurdle(NamedTuple):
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


def hurdles_on(
    building: Building, robot: Robot, trace: Trace, shut: Collection[Closure], reach: float
) -> list[list[Hurdle]]:
    """The hurdles within `reach` of the robot's body, in runs with no room to wait between them."""
    end, found = len(trace.points) - 1, []

    def span(area: Area) -> tuple[int, int] | None:
        near = trace.span(area, robot.radius + max(KEEP_OUT, reach))
        return near if near and near[1] == end else trace.span(area, robot.radius + reach)

    for closure in shut:
        if closure.area and (met := span(area_of(closure.area))) and (met[0] or met[1] == end):
            found.append(Hurdle(*met, closure=closure))
    for zone in (zone for zone in building.zones if zone.capacity):
        found += [Hurdle(*met, zone=zone)] if (met := span(area_of(zone.area))) else []
    for hop in trace.hops[:1]:
        at, lobby = hop.index_of_start, math.ceil((LOBBY + robot.radius) / SPACING)
        met = max(at - lobby, 0), min(at + 1 + lobby, end)
        found.append(Hurdle(*met, hop=hop))
        found += [Hurdle(*met, closure=each) for each in shut if each.id == hop.lift.id]
    return _runs(sorted(found, key=lambda each: (each.first, each.id)))


def place_before(
    building: Building, robot: Robot, trace: Trace, shut: Collection[Closure], hurdle: Hurdle
) -> Pose:
    """The last point before a hurdle at which a robot is in no way."""
    before = trace.points[: hurdle.first + 1]
    areas = [area_of(door.between) for door in building.doors]
    areas += [area_of(each.area) for each in shut if each.area]
    areas += [cabin(stop) for lift in building.lifts for stop in lift.stops]
    areas += [area_of(hurdle.zone.area)] if hurdle.zone else []
    is_clear = np.ones(len(before), dtype=np.bool_)
    for area in areas:
        is_clear[area.within(before, robot.radius + KEEP_OUT + _BEFORE)] = False
    return Pose(*before[np.flatnonzero(is_clear).max(initial=0)].tolist())


def _runs(hurdles: list[Hurdle]) -> list[list[Hurdle]]:
    runs: list[list[Hurdle]] = []
    for hurdle in hurdles:
        if runs and (hurdle.first - max(each.last for each in runs[-1])) * SPACING < _TOGETHER:
            runs[-1].append(hurdle)
        else:
            runs.append([hurdle])
    return runs
