"""Where a robot stands while it is docked: a little ahead of its charger's place."""

import itertools
import math
from collections.abc import Iterator

from gavel.mission.model import Pose
from gavel.travel.router import Router

DEPTH = 0.7
"""Metres from a charger's place to its dock, as from a staging pose in Nav2."""

_STEP = 0.05
_DIRECTIONS = 16


def find_berth(router: Router, place: Pose) -> Pose | None:
    """The farthest that a robot gets when it docks from a place, or None if it stays there.

    A place without a yaw faces the nearest wall, if there is one about as near as a dock.
    """

    def ahead(yaw: float, metres: float) -> list[Pose]:
        return list(itertools.takewhile(router.is_free, _steps(place._replace(yaw=yaw), metres)))

    yaw = place.yaw
    if yaw is None:
        turns = (math.tau * n / _DIRECTIONS for n in range(_DIRECTIONS))
        # Of directions that are as short, that along an axis comes first.
        room, _, yaw = min(
            (len(ahead(turn, 2 * DEPTH)), abs(math.sin(2 * turn)), turn) for turn in turns
        )
        if room * _STEP > 1.5 * DEPTH:
            return None
    way = ahead(yaw, DEPTH)
    return way[-1] if way else None


def is_between(pose: Pose, place: Pose, berth: Pose) -> bool:
    """Whether a robot may be on a dock: it has left the place, and is on the way to the berth."""
    detour = pose.distance_to(place) + pose.distance_to(berth) - place.distance_to(berth)
    return pose.distance_to(place) > 0.2 and detour < 0.4


def _steps(start: Pose, metres: float) -> Iterator[Pose]:
    yaw = start.yaw or 0.0
    for along in (_STEP * n for n in range(1, round(metres / _STEP) + 1)):
        yield Pose(start.x + along * math.cos(yaw), start.y + along * math.sin(yaw), yaw)
