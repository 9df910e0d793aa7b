"""A robot's way through a building, point by point."""

import math
from typing import NamedTuple

import numpy as np

from gavel.mission.building import Lift
from gavel.mission.model import Pose
from gavel.travel.areas import Area
from gavel.travel.building_router import BuildingRouter

SPACING = 0.2
"""The most metres between two points of a trace."""


class Hop(NamedTuple):
    """A ride in a lift, from the point `index` of a trace to the next, and between two stops."""

    index_of_start: int
    lift: Lift
    start: Pose
    end: Pose


class Trace:
    """The `points` of a way, with the `seconds` from the first to each. There is such a way."""

    def __init__(self, router: BuildingRouter, source: Pose, target: Pose) -> None:
        self.hops: list[Hop] = []
        self._spans: dict[tuple[Area, float], tuple[int, int] | None] = {}
        points, seconds, time = [np.empty((0, 2))], [], 0.0
        for corners, lift, start, end in router.stretches(source, target):
            marks = np.append(0.0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
            along = np.linspace(0.0, marks[-1], math.ceil(marks[-1] / SPACING) + 1)
            points.append(np.column_stack([np.interp(along, marks, axis) for axis in corners.T]))
            times = time + np.append(0.0, router.seconds(corners).cumsum())
            seconds.append(np.interp(along, marks, times))
            if lift is not None:
                self.hops.append(Hop(sum(map(len, points)) - 1, lift, start, end))
                time = times[-1] + lift.ride_time(start, end)
        self.points, self.seconds = np.concatenate(points), np.concatenate(seconds)

    def span(self, area: Area, reach: float) -> tuple[int, int] | None:
        """The first and the last point that are within `reach` of the area, if any is."""
        if (area, reach) not in self._spans:
            near = area.within(self.points, reach)
            self._spans[area, reach] = (int(near[0]), int(near[-1])) if len(near) else None
        return self._spans[area, reach]
