"""The shortest ways out of an area."""

from collections.abc import Sequence

import numpy as np

from gavel.mission.model import Pose, Robot
from gavel.travel.areas import KEEP_OUT, Area
from gavel.travel.router import Floats
from gavel.travel.site import Site
from gavel.travel.traces import SPACING

_CLEAR = 0.15  # Metres beyond what a robot must keep from an area, at which it has left it.
_ON_AN_EDGE = 0.15


def ways_out(
    site: Site, robot: Robot, pose: Pose, areas: Sequence[Area]
) -> tuple[list[Pose], Floats]:
    """The spots just outside some areas that a robot in them can get to, and the seconds to each.

    The nearest comes first.
    """
    away, router = robot.radius + KEEP_OUT + _CLEAR, site.router_around(robot)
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
