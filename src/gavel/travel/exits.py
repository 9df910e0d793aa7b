"""The shortest ways out of an area."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from gavel.mission.building import Closure
from gavel.mission.model import Pose, Robot
from gavel.travel.areas import KEEP_OUT, Area, area_of, disc
from gavel.travel.lift_areas import LOBBY
from gavel.travel.router import Floats
from gavel.travel.site import Site
from gavel.travel.traces import SPACING

_CLEAR = 0.15  # Metres beyond what a robot must keep from an area, at which it has left it.
_ON_AN_EDGE = 0.15

SPARE = 5.0
"""Seconds by which a robot is to be out of an area before that closes."""


def leaving_time(site: Site, robot: Robot, pose: Pose, area: Area) -> float:
    """The seconds in which a robot gets out of an area, if it can at all."""

    def find() -> float:
        seconds = ways_out(site, robot, pose, [area])[1]
        return float(seconds[0]) if len(seconds) else 0.0

    return site.recalled((site.kind_of(robot), pose[:2], area), find)


def first_to_leave(
    site: Site, robot: Robot, pose: Pose, closures: Iterable[Closure]
) -> tuple[float, str]:
    """When a robot that stands at `pose` must set out for the first of these, and its reason."""
    found = [
        (each.since - SPARE - leaving_time(site, robot, pose, area), each.reason)
        for each in closures
        if len(each.area) > 2 and (area := area_of(each.area)).gap(pose) < robot.radius
    ]
    return min(found, default=(math.inf, ""))


def beyond_lobby(
    site: Site, robot: Robot, stop: Pose, closed: Sequence[Closure] = ()
) -> Pose | None:
    """The nearest spot to which a robot can drive from a lift's stop, and there be clear of it."""
    shut = (*closed, *(Closure(lift.id) for lift in site.building.lifts))

    def find() -> list[Pose]:
        return ways_out(site, robot, stop, [disc(stop, LOBBY)], shut)[0][:1]

    return next(iter(site.recalled((site.router_around(robot, shut), stop), find)), None)


def ways_out(
    site: Site, robot: Robot, pose: Pose, areas: Sequence[Area], closed: Sequence[Closure] = ()
) -> tuple[list[Pose], Floats]:
    """The spots just outside some areas that a robot in them can get to, and the seconds to each.

    The nearest comes first. The ways to them keep out of what is `closed`.
    """
    away, router = robot.radius + KEEP_OUT + _CLEAR, site.router_around(robot, closed)
    ring = np.concatenate([area.outline(SPACING, away) for area in areas])
    for area in areas:
        ring = np.delete(ring, area.within(ring, away - 1e-3), axis=0)
    spots, graph = [Pose(x, y) for x, y in ring.tolist()], site.plan_at(pose).graph
    if graph is not None:
        spots = [spot for spot in spots if graph.distance_to(spot.x, spot.y) < _ON_AN_EDGE]
    spots = list(filter(router.is_free, spots))
    seconds = router.distances([pose], spots)[0] / robot.speed
    order = np.argsort(seconds, kind="stable")[: np.isfinite(seconds).sum()]
    return [spots[at] for at in order], seconds[order]
