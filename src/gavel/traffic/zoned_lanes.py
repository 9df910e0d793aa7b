"""Lanes with a building's one-way and slow zones, its doors, and where robots should not stand."""

import math
from collections.abc import Iterator

import numpy as np

from gavel.mission.building import Building
from gavel.mission.model import Robot
from gavel.traffic.geometry import lengths
from gavel.traffic.lanes import Board, Lanes, may_go_to
from gavel.travel.areas import area_of, disc
from gavel.travel.grid_geometry import Indices
from gavel.travel.lift_areas import LOBBY
from gavel.travel.router import Floats
from gavel.travel.zoning import OVERSHOOT, Zoning

_IN_THE_WAY = 100.0  # Metres of driving that are worth spending not to stand there.
_BEFORE_A_DOOR = 0.8  # Metres.


class ZonedLanes(Lanes):
    """The `plain` lanes of one floor, as one robot may drive them. What is closed is not here."""

    def __init__(self, plain: Lanes, building: Building, robot: Robot) -> None:
        nodes = plain.nodes
        self._plain, self.margin = plain, plain.margin
        self._zoning = Zoning(building, building.storey(nodes[0, 0]), robot)
        kept = self._kept = self._zoning.allows(nodes[plain.tails], nodes[plain.heads])
        shunned = [(area_of(door.between), _BEFORE_A_DOOR) for door in building.doors]
        shunned += [(disc(stop, LOBBY), 0.0) for lift in building.lifts for stop in lift.stops]
        shunned += [(area_of(zone.area), 0.0) for zone in building.zones if zone.capacity]
        parking = np.zeros(len(nodes))
        for area, reach in shunned:
            parking[area.within(nodes, robot.radius + reach)] = _IN_THE_WAY
        super().__init__(nodes, plain.tails[kept], plain.heads[kept], plain.costs[kept], parking)
        self._may_go_to = may_go_to(len(nodes), self.tails, self.heads)

    def links(self, point: Floats, *, arriving: bool) -> tuple[Indices, Floats]:
        near, costs = self._plain.links(point, arriving=arriving)
        pair = self.nodes[near], np.broadcast_to(point, (len(near), 2))
        starts, ends = pair if arriving else pair[::-1]
        kept = self._zoning.allows(starts, ends)
        kept = kept if kept.any() else self._zoning.allows(starts, ends, OVERSHOOT)
        added = self._zoning.slowing(starts, ends) + self._zoning.opening(starts, ends)
        return near[kept], (costs + added)[kept]

    def joins(self, start: Floats, end: Floats) -> bool:
        is_allowed = self._zoning.allows(start[None], end[None], OVERSHOOT)[0]
        return bool(is_allowed) and self._plain.joins(start, end)

    def boards(self, low: Floats, high: Floats, spacing: float) -> Iterator[Board]:
        for nodes, tails, heads, room in self._plain.boards(low, high, spacing):
            kept = self._zoning.allows(nodes[tails], nodes[heads])
            yield Board(nodes, tails[kept], heads[kept], room[kept])

    def points(self, corners: Floats) -> Floats:
        return self._plain.points(corners)

    def shapes(self, corners: Floats) -> Iterator[Floats]:
        return self._plain.shapes(corners)

    def edge_seconds(self, speed: float) -> tuple[Floats, Floats]:
        """A door adds only to the cost, as it opens while the robot comes near."""
        seconds, costs = (each[self._kept] for each in self._plain.edge_seconds(speed))
        starts, ends = self.nodes[self.tails], self.nodes[self.heads]
        slowness = seconds * speed / np.maximum(self.lengths, 1e-9)
        slowing = self._zoning.slowing(starts, ends, slowness) / speed
        return seconds + slowing, costs + slowing + self._zoning.opening(starts, ends) / speed

    def seconds(self, points: Floats, speed: float) -> Floats:
        seconds = self._plain.seconds(points, speed)
        slowness = seconds * speed / np.maximum(lengths(points), 1e-9)
        return seconds + self._zoning.slowing(points[:-1], points[1:], slowness) / speed

    def parking_from(self, nodes: Indices) -> Floats:
        costs = self._plain.parking_from(nodes) + self.parking
        return np.where(self._may_go_to(nodes), costs, math.inf) if self._zoning.one_way else costs
