"""One floor as it is drawn: its map, keep-out mask or route graph, and the ways over them."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from gavel.errors import InputError, Problem
from gavel.mission.building import Floor
from gavel.mission.model import Pose, Robot
from gavel.travel.cache import Recent
from gavel.travel.graph_router import GraphRouter
from gavel.travel.keepout import KeepoutMask, read_keepout
from gavel.travel.keepout_router import KeepoutRouter
from gavel.travel.map_router import MapRouter
from gavel.travel.occupancy import OccupancyMap, read_map
from gavel.travel.route_graph import RouteGraph, read_graph
from gavel.travel.router import Router, StraightRouter

FAR_FROM_GRAPH = 5.0
"""Metres. Robots drive straight to a place beside the graph, through whatever is there."""

_RADII_KEPT, _SPEEDS_KEPT = 8, 32
_Grid = TypeVar("_Grid", bound=OccupancyMap)


class FloorPlan:
    """Hands out routers that know no zones, doors or lifts. With no map or graph, it is open."""

    def __init__(
        self,
        map: OccupancyMap | None = None,
        keepout: KeepoutMask | None = None,
        graph: RouteGraph | None = None,
    ) -> None:
        self.map, self.keepout, self.graph = map, keepout, graph
        self._by_radius: Recent[float, Router] = Recent(_RADII_KEPT)
        self._by_speed: Recent[float, Router] = Recent(_SPEEDS_KEPT)

    @classmethod
    def read(cls, floor: Floor) -> "FloorPlan":
        """Raises InputError for a bad file."""
        if floor.map is not None and floor.graph is not None:
            raise InputError("a site has a map or a graph, not both. Remove one of them.")
        map = None if floor.map is None else read_map(Path(floor.map))
        graph = None if floor.graph is None else read_graph(Path(floor.graph))
        if floor.keepout is None:
            return cls(map, None, graph)
        if map is None:
            raise InputError(keepout_needs_map(floor.graph))
        return cls(map, read_keepout(Path(floor.keepout), map))

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return tuple(each for grid in (self.map, self.keepout) if grid for each in grid.warnings)

    @property
    def reach(self) -> float:
        """The greatest x of the floor, to either side of 0."""
        if self.graph is not None:
            return float(abs(self.graph.nodes[:, 0]).max(initial=0.0))
        return 0.0 if self.map is None else max(map(abs, self.map.bounds[::2]))

    def moved(self, metres: float) -> "FloorPlan":
        """The same floor, so much further along x."""

        def move(grid: _Grid | None) -> _Grid | None:
            return grid and replace(grid, origin=(grid.origin[0] + metres, grid.origin[1]))

        graph = self.graph and replace(self.graph, nodes=np.add(self.graph.nodes, (metres, 0)))
        return FloorPlan(move(self.map), move(self.keepout), graph) if metres else self

    def can_stand(self, pose: Pose, radius: float) -> bool:
        """Whether a robot may be sent there: clear of walls and masks, or near the graph."""
        if self.graph is not None:
            return self.graph.distance_to(pose.x, pose.y) <= FAR_FROM_GRAPH
        return self.router(radius).is_free(pose)

    def router_for(self, robot: Robot) -> Router:
        """The ways that the robot takes, and their times: a graph's limits and costs count."""
        if self.graph is None or not len(self.graph.rules):
            return self.router(robot.radius)
        router = self._by_speed.get(robot.speed)
        if router is None:
            self._by_speed.put(robot.speed, router := GraphRouter(self.graph, robot.speed))
        return router

    def router(self, radius: float) -> Router:
        """The shortest ways for a body of this radius, which matters only on a map."""
        radius = radius if self.map else 0.0
        router = self._by_radius.get(radius)
        if router is None:
            if self.map is not None:
                router = map_router(self.map, self.keepout, radius)
            else:
                router = StraightRouter() if self.graph is None else GraphRouter(self.graph)
            self._by_radius.put(radius, router)
        return router


def map_router(map: OccupancyMap, keepout: KeepoutMask | None, radius: float) -> MapRouter:
    return MapRouter(map, radius) if keepout is None else KeepoutRouter(map, keepout, radius)


def keepout_needs_map(graph: Path | None) -> str:
    advice = (
        'Add the "map" that it was drawn for, or remove "keepout".'
        if graph is None
        else 'On a route graph, remove "keepout" and the edges that robots must not take.'
    )
    return f'"keepout" closes parts of a map, and there is no map. {advice}'
