"""Places beside a place: to wait out of the way, or to find out whether a robot can move."""

import math
from collections.abc import Sequence

from gavel.mission.model import Pose
from gavel.travel.router import Router

_DIRECTIONS = 12


def spots_around(
    router: Router, centre: Pose, distance: float, avoid: Sequence[Pose] = ()
) -> list[Pose]:
    """Free spots at `distance`, with no wall between, and about as far from all in `avoid`."""
    angles = (math.tau * step / _DIRECTIONS for step in range(_DIRECTIONS))
    ring = (
        Pose(centre.x + distance * math.cos(angle), centre.y + distance * math.sin(angle))
        for angle in angles
    )
    return [
        spot
        for spot in ring
        if all(spot.distance_to(other) >= 0.9 * distance for other in avoid)
        and router.is_free(spot)
        and router.distance(spot, centre) <= 1.5 * distance
    ]
