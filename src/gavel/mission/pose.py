"""A place, in metres and radians in the frame `map`."""

import math
from typing import NamedTuple


class Pose(NamedTuple):
    """A place. Without `yaw`, the robot may face any way."""

    x: float
    y: float
    yaw: float | None = None

    def distance_to(self, other: "Pose") -> float:
        """Metres in a straight line."""
        return math.hypot(self.x - other.x, self.y - other.y)
