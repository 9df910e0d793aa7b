"""The floor that a fleet works on."""

from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from gavel.errors import InputError
from gavel.mission.model import Mission, Robot, Task
from gavel.travel.cache import Recent
from gavel.travel.graph_router import GraphRouter
from gavel.travel.map_router import MapRouter
from gavel.travel.occupancy import OccupancyMap, read_map
from gavel.travel.route_graph import RouteGraph, read_graph
from gavel.travel.router import Router, StraightRouter

_RADII_KEPT = 8
_Value = TypeVar("_Value")


class Site:
    """Hands out one router for each robot radius.

    The files are read at once, and bad ones raise InputError. `warnings` holds what was accepted
    but is probably not meant. With `traffic`, robots have bodies, and take turns.
    """

    def __init__(
        self, *, map: Path | None = None, graph: Path | None = None, traffic: bool = False
    ) -> None:
        if map is not None and graph is not None:
            raise InputError("a site has a map or a graph, not both. Remove one of them.")
        self.map: OccupancyMap | None = None if map is None else read_map(Path(map))
        self.graph: RouteGraph | None = None if graph is None else read_graph(Path(graph))
        self.traffic = traffic
        self.warnings = () if self.map is None else self.map.warnings
        self._any_radius = StraightRouter() if self.graph is None else GraphRouter(self.graph)
        self._by_radius: Recent[float, Router] = Recent(_RADII_KEPT)
        self._derived: Recent[Hashable, object] = Recent(_RADII_KEPT)

    @classmethod
    def of(cls, mission: Mission) -> "Site":
        return cls(map=mission.map, graph=mission.graph, traffic=mission.has_traffic)

    def has_room(self, robots: Sequence[Robot], tasks: Sequence[Task]) -> NDArray[np.bool_]:
        """Whether each robot (row) can stand at each task's place (column).

        Distances do not tell: they are finite close to a wall, where a robot may find itself.
        """
        room = np.ones((len(robots), len(tasks)), dtype=bool)
        for radius in {robot.radius for robot in robots} if self.map else ():
            rows, router = [robot.radius == radius for robot in robots], self.router(radius)
            room[rows] = [router.is_free(task.at) for task in tasks]
        return room

    def derived(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """Something that is slow to work out from the floor, kept for the next that asks."""
        kept = self._derived.get(key)
        if kept is None:
            self._derived.put(key, kept := make())
        return cast(_Value, kept)

    def router(self, radius: float) -> Router:
        if self.map is None:
            return self._any_radius
        router = self._by_radius.get(radius)
        if router is None:
            router = MapRouter(self.map, radius)
            self._by_radius.put(radius, router)
        return router
