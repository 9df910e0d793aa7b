"""Distances between a snapshot's nodes: its tasks, then its robots' starting places."""

import math

import numpy as np

from gavel.mission.model import Pose
from gavel.planning.snapshot import Snapshot
from gavel.travel.router import StraightRouter, points
from gavel.travel.site import Site

MOST_TABULATED_POINTS = 300
"""Past this a table outgrows the processor's cache, and a straight line is quicker worked out."""

_ENTRIES_AT_ONCE = 4_000_000


class Distances:
    """One table over the distinct places for each router in use; none for a large open floor."""

    def __init__(self, snapshot: Snapshot, site: Site) -> None:
        poses = [task.at for task in snapshot.tasks] + [route.robot.at for route in snapshot.routes]
        numbers: dict[Pose, int] = {}
        self.places = [numbers.setdefault(Pose(pose.x, pose.y), len(numbers)) for pose in poses]
        self._poses = list(numbers)
        self.points = points(self._poses)

        self.has_room = site.has_room([route.robot for route in snapshot.routes], snapshot.tasks)
        by_robot = [site.router(route.robot.radius) for route in snapshot.routes]
        routers = list(dict.fromkeys(by_robot))
        self.table_of_robot = [routers.index(router) for router in by_robot]
        is_open_floor = all(type(router) is StraightRouter for router in routers)
        count = len(self._poses)
        if is_open_floor and count > MOST_TABULATED_POINTS:
            routers = []

        self.tables = np.empty((len(routers), count, count))
        step = max(1, _ENTRIES_AT_ONCE // max(count, 1))
        for table, router in zip(self.tables, routers, strict=True):
            for first in range(0, count, step):
                targets = self._poses[first : first + step]
                table[:, first : first + step] = router.distances(self._poses, targets)

    def between(self, robot: int, source: int, target: int) -> float:
        """Metres from one node to another, for the robot with that number."""
        start, end = self.places[source], self.places[target]
        if len(self.tables):
            return self.tables.item(self.table_of_robot[robot], start, end)
        return math.dist(self._poses[start][:2], self._poses[end][:2])
