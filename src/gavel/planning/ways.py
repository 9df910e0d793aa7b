"""The distinct places of some tasks and robots, and the one table of the ways between them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gavel.mission.model import Pose, Robot, Task
from gavel.planning.packed_table import PackedTable
from gavel.travel.router import Floats, Router, StraightRouter, nearby_order
from gavel.travel.site import Site

_MOST_SQUARE_ENTRIES = 50_000_000
_MOST_SQUARE_PLACES = 1250  # On a map, where a packed table is also quicker to fill.


class Ways:
    """`place_of` indexes `places` for each task, then for each robot's start.

    `router_of` indexes `routers` for each robot. `has_room[robot, task]` is `Site.has_room`.
    The ways are in `packed` if there are very many on a map or a graph, and else in `table`.
    """

    def __init__(self, tasks: Sequence[Task], robots: Sequence[Robot], site: Site) -> None:
        kinds = {site.kind_of(robot): robot for robot in robots}
        own = {kind: site.router_for(robot) for kind, robot in sorted(kinds.items())}
        routers: dict[Router, int] = {}
        self.router_of = [routers.setdefault(own[site.kind_of(r)], len(routers)) for r in robots]
        self.routers = list(routers)
        self.is_open_floor = all(type(router) is StraightRouter for router in routers)
        self.has_room = site.has_room(robots, tasks)

        spots = [each.at[:2] for side in (tasks, robots) for each in side]
        distinct = list(dict.fromkeys(spots))
        self._is_packed = not self.is_open_floor and (
            (site.graph is None and len(distinct) > _MOST_SQUARE_PLACES)
            or len(routers) * len(distinct) ** 2 > _MOST_SQUARE_ENTRIES
        )
        if self._is_packed:
            distinct = [distinct[at] for at in nearby_order(np.array(distinct))]
        numbers = {spot: number for number, spot in enumerate(distinct)}
        self.place_of = [numbers[spot] for spot in spots]
        self.places = [Pose(x, y) for x, y in distinct]
        self.is_of_task = np.zeros(len(distinct), dtype=bool)
        self.is_of_task[self.place_of[: len(tasks)]] = True

    @cached_property
    def packed(self) -> PackedTable | None:
        return PackedTable(self.routers, self.places) if self._is_packed else None

    @cached_property
    def table(self) -> Floats:
        """Metres to each place (column): a row for each router and place, then a row of zeros."""
        count = len(self.places)
        table = np.zeros((len(self.routers) * count + 1, count))
        for router, rows in zip(self.routers, np.split(table[:-1], len(self.routers)), strict=True):
            rows[:] = router.distances(self.places, self.places)
        return table

    @property
    def by_router(self) -> Floats:
        """A view of `table`, indexed by router, source and target."""
        return self.table[:-1].reshape(len(self.routers), len(self.places), len(self.places))
