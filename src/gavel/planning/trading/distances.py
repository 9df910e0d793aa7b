"""Distances between a snapshot's nodes: its tasks, then its robots' starting places."""

import math

import numpy as np

from gavel.planning.ways import Ways
from gavel.travel.router import points

MOST_TABULATED_POINTS = 300
"""Past this a table outgrows the processor's cache, and a straight line is quicker worked out."""


class NodeDistances:
    """One table over the distinct places for each router in use; none for a large open floor."""

    def __init__(self, ways: Ways) -> None:
        self._poses, self.points = ways.places, points(ways.places)
        self.places, self.table_of_robot = ways.place_of, ways.router_of
        self.has_room = ways.has_room
        is_worked_out = ways.is_open_floor and len(ways.places) > MOST_TABULATED_POINTS
        self.packed = ways.packed
        self.tables = np.empty((0, 0, 0)) if is_worked_out or self.packed else ways.by_router

    def between(self, robot: int, source: int, target: int) -> float:
        """Metres from one node to another, for the robot with that number."""
        start, end = self.places[source], self.places[target]
        if len(self.tables):
            return self.tables.item(self.table_of_robot[robot], start, end)
        if self.packed:
            return self.packed.metres(self.table_of_robot[robot], start, end)
        return math.dist(self._poses[start][:2], self._poses[end][:2])
