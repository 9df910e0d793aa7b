"""Polygons, measured against many points or segments at once.

Shapely has no such operations before version 2, which robots on Ubuntu 22.04 lack.
"""

import itertools
import math
from functools import cached_property, lru_cache

import numpy as np

from gavel.mission.building import Polygon
from gavel.mission.model import Pose
from gavel.travel.grid_geometry import Flags, Indices
from gavel.travel.router import Floats, points

KEEP_OUT = 0.25
"""Metres that a robot's body keeps from an area that is closed to it, as it cuts corners."""


class Area:
    """A polygon. One of two corners is a line, such as a door's, and has no inside."""

    def __init__(self, corners: Polygon) -> None:
        self.corners = points(corners)
        self._sides = np.roll(self.corners, -1, axis=0) - self.corners
        self._low, self._high = self.corners.min(axis=0), self.corners.max(axis=0)

    def near(self, starts: Floats, ends: Floats, reach: float = 0.0) -> Indices:
        """The segments that may come within `reach`. It is quick, and lets some through."""
        is_near = np.minimum(starts, ends) <= self._high + reach
        is_near &= np.maximum(starts, ends) >= self._low - reach
        return np.flatnonzero(is_near[:, 0] & is_near[:, 1])

    def contains(self, spots: Floats) -> Flags:
        crossed = self.crossings(spots, spots + np.array([1.0, 0.0])) < 0
        is_odd: Flags = crossed.sum(axis=1) % 2 == 1
        return is_odd

    def gaps(self, spots: Floats) -> Floats:
        """The metres from each point to the area, which are 0 inside it."""
        metres = _to_segments(spots[:, None], self.corners, self._sides).min(axis=1)
        return np.where(self.contains(spots), 0.0, metres)

    def gap(self, pose: Pose) -> float:
        return float(self.gaps(points([pose]))[0])

    def within(self, spots: Floats, reach: float) -> Indices:
        """The points that are nearer than `reach`, or inside."""
        near = self.near(spots, spots, reach)
        return near[self.gaps(spots[near]) < max(reach, 1e-9)] if len(near) else near

    def crossings(self, starts: Floats, ends: Floats) -> Floats:
        """A row for each segment, of where its line crosses the outline, in shares of its length.

        They are in order, so the line is inside from the first to the second, and so on. Each row
        is filled up with infinity.
        """
        steps, offsets = (ends - starts)[:, None], self.corners - starts[:, None]
        lefts = _cross(steps, offsets) > 0
        is_crossed = lefts != np.roll(lefts, -1, axis=1)
        shares = np.full(lefts.shape, math.inf)
        np.divide(
            _cross(offsets, self._sides), _cross(steps, self._sides), shares, where=is_crossed
        )
        shares.sort(axis=1)
        return shares

    def shares_inside(self, starts: Floats, ends: Floats) -> Floats:
        """How much of each segment lies inside, from 0 to 1."""
        shares = self.crossings(starts, ends).clip(0, 1)[:, : len(self.corners) // 2 * 2]
        inside: Floats = (shares[:, 1::2] - shares[:, ::2]).sum(axis=1)
        return inside

    def is_crossed(self, starts: Floats, ends: Floats) -> Flags:
        shares = self.crossings(starts, ends)
        return np.asarray(((shares > 0) & (shares <= 1)).any(axis=1))

    def keeps_out(self, starts: Floats, ends: Floats, margin: float) -> Flags:
        """Whether each segment keeps a `margin` away, or from a nearer start comes no nearer."""
        does = np.ones(len(starts), dtype=np.bool_)
        if len(near := self.near(starts, ends, margin)):
            starts, ends = starts[near], ends[near]
            corners = _to_segments(self.corners, starts[:, None], (ends - starts)[:, None])
            least = np.minimum(corners.min(axis=1), self.gaps(ends)) * ~self.is_crossed(
                starts, ends
            )
            does[near] = least >= np.minimum(self.gaps(starts), margin) - 1e-9
        return does

    @cached_property
    def fence(self) -> Floats:
        """Points on the outline, between which no robot fits."""
        return self.outline(KEEP_OUT / 2)

    def outline(self, spacing: float, away: float = 0.0) -> Floats:
        """Points at most `spacing` apart round the area: on it, or so many metres `away`."""
        rows = []
        for corner, side in zip(self.corners, self._sides, strict=True):
            if length := math.hypot(*side):
                count = math.ceil((length + 2 * away) / spacing) + 1
                line = corner + np.linspace(-away, length + away, count)[:, None] * side / length
                rows += [line + sign * away * side[::-1] * (-1, 1) / length for sign in (1, -1)]
        ring = np.unique(np.concatenate(rows or [self.corners]), axis=0)
        return ring[self.gaps(ring) >= away - 1e-6] if away else ring


@lru_cache(maxsize=4096)
def area_of(corners: Polygon) -> Area:
    """The same object for the same corners, so that it can be a key."""
    return Area(corners)


@lru_cache(maxsize=4096)
def disc(centre: Pose, radius: float) -> Area:
    """An octagon with its corners on the circle."""
    turns = itertools.islice(itertools.count(0.0, math.tau / 8), 8)
    x, y, _ = centre
    return area_of(tuple(Pose(x + radius * math.cos(t), y + radius * math.sin(t)) for t in turns))


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


def _to_segments(spots: Floats, starts: Floats, steps: Floats) -> Floats:
    offsets = spots - starts
    shares = (offsets * steps).sum(axis=-1) / np.maximum((steps**2).sum(axis=-1), 1e-12)
    misses = offsets - shares.clip(0, 1)[..., None] * steps
    metres: Floats = np.hypot(misses[..., 0], misses[..., 1])
    return metres
