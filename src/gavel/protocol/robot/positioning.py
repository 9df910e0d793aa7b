"""Places beside a place: to wait out of the way, or to find out whether a robot can move."""

import math
from collections.abc import Sequence

from gavel.mission.model import Pose
from gavel.travel.router import Router

_DIRECTIONS = 12  # Taken five apart, so that each in turn points well away from the last.


def spots_around(
    router: Router, centre: Pose, distance: float, avoid: Sequence[Pose] = ()
) -> list[Pose]:
    """Free spots at `distance`, a short way there and back, and about as far from `avoid`."""
    angles = (math.tau * (5 * step % _DIRECTIONS) / _DIRECTIONS for step in range(_DIRECTIONS))
    ring = (
        Pose(centre.x + distance * math.cos(angle), centre.y + distance * math.sin(angle))
        for angle in angles
    )
    return [
        spot
        for spot in ring
        if all(spot.distance_to(other) >= 0.9 * distance for other in avoid)
        and router.is_free(spot)
        and max(router.distance(spot, centre), router.distance(centre, spot)) <= 1.5 * distance
    ]
