"""What zones and doors make of a straight stretch of floor, for one robot."""

import math
from collections.abc import Sequence

import numpy as np

from gavel.mission.building import Building
from gavel.mission.model import Robot
from gavel.travel.areas import KEEP_OUT, Area, area_of
from gavel.travel.grid_geometry import Flags
from gavel.travel.router import Floats

OVERSHOOT = 0.25
"""Metres by which a robot that has stopped past its goal may go back in a one-way zone."""


class Zoning:
    """The rules of one floor. The robot keeps out of the areas that are `closed`.

    Like a `Router`, it counts a delay as the metres that the robot would drive in that time.
    """

    def __init__(
        self, building: Building, storey: int, robot: Robot, closed: Sequence[Area] = ()
    ) -> None:
        def is_here(area: Area) -> bool:
            return building.storey(area.corners[0, 0]) == storey

        zones = [(area, zone) for zone in building.zones if is_here(area := area_of(zone.area))]
        doors = [(area, door) for door in building.doors if is_here(area := area_of(door.between))]
        self._speed, self.margin = robot.speed, robot.radius + KEEP_OUT
        self.closed = [area for area in closed if is_here(area)]
        self.slow = [(area, zone.speed) for area, zone in zones if zone.speed < math.inf]
        self.one_way = [(area, z.direction) for area, z in zones if z.direction is not None]
        self._doors = [(area, door.opens_in * robot.speed) for area, door in doors]

    @property
    def areas(self) -> list[Area]:
        """All that change a way."""
        return [*self.closed, *(area for area, _ in (*self.slow, *self.one_way, *self._doors))]

    def is_free(self, spot: Floats) -> bool:
        return not any(len(area.within(spot[None], self.margin)) for area in self.closed)

    def allows(self, starts: Floats, ends: Floats, back: float = 0.0) -> Flags:
        """Whether each segment may be driven, if it may go `back` so far against a one-way zone."""
        is_allowed = np.ones(len(starts), dtype=np.bool_)
        for area in self.closed:
            is_allowed &= area.keeps_out(starts, ends, self.margin)
        for area, direction in self.one_way:
            if len(near := area.near(starts, ends)):
                along = (ends - starts)[near] @ (math.cos(direction), math.sin(direction))
                along *= area.shares_inside(starts[near], ends[near])
                is_allowed[near] &= along >= -back - 1e-6
        return is_allowed

    def slowing(self, starts: Floats, ends: Floats, slowness: Floats | float = 1.0) -> Floats:
        """What slow zones add to segments, each metre of which counts as `slowness` already."""
        added, most = np.zeros(len(starts)), np.zeros(len(starts))
        for area, speed in self.slow:
            if len(near := area.near(starts, ends)):
                rate = (self._speed / speed - np.broadcast_to(slowness, len(starts))[near]).clip(0)
                shares = area.shares_inside(starts[near], ends[near])
                added[near] += rate * shares
                most[near] = np.maximum(most[near], rate * (shares > 0))
        metres: Floats = np.minimum(added, most) * np.hypot(*(ends - starts).T)  # Zones overlap.
        return metres

    def opening(self, starts: Floats, ends: Floats) -> Floats:
        """What the doors across segments add to them."""
        added = np.zeros(len(starts))
        for area, metres in self._doors:
            if len(near := area.near(starts, ends)):
                added[near] += metres * area.is_crossed(starts[near], ends[near])
        return added

    def speed_limits(self, spots: Floats) -> Floats:
        """The most m/s at each point; infinite where there is no limit."""
        limits = np.full(len(spots), math.inf)
        for area, speed in self.slow:
            inside = area.within(spots, 0.0)
            limits[inside] = np.minimum(limits[inside], speed)
        return limits

    def split(self, corners: Floats) -> Floats:
        """The same way, with a corner wherever it enters or leaves a slow zone."""
        starts, ends = corners[:-1], corners[1:]
        rows = [
            area.crossings(starts, ends) for area, _ in self.slow if len(area.near(starts, ends))
        ]
        if not rows:
            return corners
        shares = np.sort(np.hstack([np.zeros((len(starts), 1)), *rows]).round(9), axis=1)
        is_new = np.diff(shares.clip(-1, 1), axis=1, prepend=-1) > 0
        legs, columns = np.nonzero(is_new & (shares >= 0) & (shares < 1))
        inner = starts[legs] + (ends - starts)[legs] * shares[legs, columns, None]
        return np.concatenate([inner, corners[-1:]])
