"""The fleet's floor as its messages tell it. What is slow is done on a thread of its own."""

import asyncio
import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from gavel.analysis.report.backdrop import floor_json
from gavel.mission import Pose
from gavel.travel.floor_plan import map_router
from gavel.travel.graph_router import GraphRouter
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.route_graph import RouteGraph
from gavel.travel.router import Floats, Router, StraightRouter

_Result = TypeVar("_Result")
_WORKER = ThreadPoolExecutor(1, "floor")  # Routers keep caches, and are not for two threads.
_RADII_KEPT = 8


class KnownFloor:
    def __init__(
        self,
        map: OccupancyMap | None = None,
        keepout: KeepoutMask | None = None,
        graph: RouteGraph | None = None,
    ) -> None:
        self.map, self.keepout, self.graph = map, keepout, graph
        self._router = functools.lru_cache(_RADII_KEPT)(self._make_router)

    async def picture(self) -> dict[str, Any]:
        return await _aside(lambda: floor_json(self.map, self._zones, self.graph))

    async def way(self, radius: float, source: Pose, target: Pose) -> Floats:
        return await _aside(lambda: self._router(radius).path(source, target))

    @functools.cached_property
    def _zones(self) -> KeepoutMask | None:
        return self.keepout.laid_over(self.map) if self.keepout and self.map else None

    def _make_router(self, radius: float) -> Router:
        if self.map is not None:
            return map_router(self.map, self._zones, radius)
        return StraightRouter() if self.graph is None else GraphRouter(self.graph)


async def _aside(work: Callable[[], _Result]) -> _Result:
    return await asyncio.get_running_loop().run_in_executor(_WORKER, work)
