"""A building's floors as messages, each in its own coordinates."""

import base64
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gavel.mission.model import Pose
from gavel.protocol.wire.mapping import WireError
from gavel.travel.floor_plan import FloorPlan
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import MAX_CELLS, OccupancyMap
from gavel.travel.route_graph import EdgeRules, RouteGraph


@dataclass(frozen=True)
class Waypoints:
    """A route graph. Edge i leads from waypoint `starts[i]` to waypoint `ends[i]`.

    `rules` has the rows of `RouteGraph.rules`, one after the other.
    """

    waypoints: tuple[Pose, ...]
    starts: tuple[int, ...]
    ends: tuple[int, ...]
    rules: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        known = range(len(self.waypoints))
        if len(self.starts) != len(self.ends) or any(
            index not in known for index in (*self.starts, *self.ends)
        ):
            raise ValueError("an edge of the route graph lacks a waypoint")
        if len(self.rules) not in (0, len(EdgeRules()) * len(self.starts)):
            raise ValueError("the rules of the route graph do not fit its edges")

    @classmethod
    def of(cls, graph: RouteGraph) -> "Waypoints":
        starts, ends = graph.edges.T.tolist()
        waypoints = tuple(Pose(x, y) for x, y in graph.nodes.tolist())
        return cls(waypoints, tuple(starts), tuple(ends), tuple(graph.rules.ravel().tolist()))

    def to_graph(self) -> RouteGraph:
        nodes = np.array([pose[:2] for pose in self.waypoints], dtype=np.float64).reshape(-1, 2)
        rules = np.array(self.rules, dtype=np.float64).reshape(-1, len(EdgeRules()))
        return RouteGraph(nodes, np.array([self.starts, self.ends], dtype=np.int32).T, rules)


@dataclass(frozen=True)
class FloorMessage:
    """One floor's route `graph`, or else its `map` and any `keepout` mask, `width` cells wide.

    Those have the cells of a `nav_msgs/OccupancyGrid`, packed by zlib and then as base64.
    """

    graph: Waypoints | None = None
    resolution: float = 0.0
    origin: Pose = Pose(0.0, 0.0)
    width: int = 0
    map: str = ""
    keepout: str = ""

    @classmethod
    def of(cls, plan: FloorPlan) -> "FloorMessage":
        if (map := plan.map) is None:
            return cls(Waypoints.of(plan.graph) if plan.graph else None)
        grids = [
            base64.b64encode(zlib.compress(grid.cells.tobytes())).decode() if grid else ""
            for grid in (map, plan.keepout)
        ]
        return cls(None, map.resolution, Pose(*map.origin), map.cells.shape[1], *grids)

    def to_plan(self) -> FloorPlan:
        mask = KeepoutMask.of(self._grid(self.keepout)) if self.keepout else None
        map = self._grid(self.map) if self.map else None
        return FloorPlan(map, mask, self.graph.to_graph() if self.graph else None)

    def _grid(self, packed: str) -> OccupancyMap:
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(packed), MAX_CELLS)
            cells = np.frombuffer(data, dtype=np.int8).reshape(-1, self.width)
        except (ValueError, zlib.error) as error:
            raise WireError(f"cannot convert a floor's map: {error}.") from error
        return OccupancyMap(cells, self.resolution, (self.origin.x, self.origin.y), Path())
