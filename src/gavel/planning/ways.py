"""The distinct places of some tasks and robots, and the one table of the ways between them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gavel.errors import InputError
from gavel.mission.model import Pose, Robot, Task
from gavel.travel.router import Floats, Router, StraightRouter
from gavel.travel.site import Site

_MOST_ENTRIES = 500_000_000
_ROWS_AT_ONCE = 1250


class Ways:
    """`place_of` indexes `places` for each task, then for each robot's start.

    `router_of` indexes `routers` for each robot. `has_room[robot, task]` is `Site.has_room`.
    """

    def __init__(self, tasks: Sequence[Task], robots: Sequence[Robot], site: Site) -> None:
        poses = [*(task.at for task in tasks), *(robot.at for robot in robots)]
        numbers: dict[tuple[float, float], int] = {}
        self.place_of = [numbers.setdefault(pose[:2], len(numbers)) for pose in poses]
        self.places = [Pose(x, y) for x, y in numbers]

        by_radius = {radius: site.router(radius) for radius in {robot.radius for robot in robots}}
        routers: dict[Router, int] = {}
        self.router_of = [routers.setdefault(by_radius[r.radius], len(routers)) for r in robots]
        self.routers = list(routers)
        self.is_open_floor = all(type(router) is StraightRouter for router in routers)
        self.has_room = site.has_room(robots, tasks)

    @cached_property
    def table(self) -> Floats:
        """Metres to each place (column): a row for each router and place, then a row of zeros."""
        count = len(self.places)
        entries = len(self.routers) * count**2
        if entries > _MOST_ENTRIES:
            radii = f" for {len(self.routers)} robot radii" * (len(self.routers) > 1)
            raise InputError(
                f"the ways between {count:,} distinct places{radii} would take "
                f"{8e-9 * entries:.1f} GB, over the limit of {8e-9 * _MOST_ENTRIES:g} GB. "
                "Let tasks share places, or split the mission."
            )
        table = np.zeros((len(self.routers) * count + 1, count))
        for router, rows in zip(self.routers, np.split(table[:-1], len(self.routers)), strict=True):
            for first in range(0, count, _ROWS_AT_ONCE):
                block = slice(first, first + _ROWS_AT_ONCE)
                rows[block] = router.distances(self.places[block], self.places)
        return table

    @property
    def by_router(self) -> Floats:
        """A view of `table`, indexed by router, source and target."""
        return self.table[:-1].reshape(len(self.routers), len(self.places), len(self.places))
