"""The fleet's floors as its messages tell them. What is slow is done on a thread of its own."""

import asyncio
import functools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from gavel.analysis.report.backdrop import site_json
from gavel.mission import Pose, Robot
from gavel.mission.building import Closure
from gavel.protocol.wire import MissionMessage
from gavel.travel.floor_plan import FloorPlan
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.router import Floats
from gavel.travel.site import Site

_Result = TypeVar("_Result")
_WORKER = ThreadPoolExecutor(1, "floor")  # Routers keep caches, and are not for two threads.


class KnownFloor:
    """The `map` and the `keepout` mask come on topics of their own, and may not have yet."""

    def __init__(
        self,
        mission: MissionMessage,
        map: OccupancyMap | None = None,
        keepout: KeepoutMask | None = None,
    ) -> None:
        self.mission, self.map, self.keepout = mission, map, keepout

    async def picture(self) -> dict[str, Any]:
        return await _aside(lambda: site_json(self._site.plans, self.mission.building))

    async def way(
        self, robot: Robot, source: Pose, target: Pose, closed: tuple[Closure, ...]
    ) -> Floats:
        return await _aside(
            lambda: self._site.with_closed(closed).router_for(robot).path(source, target)
        )

    @functools.cached_property
    def _site(self) -> Site:
        mask = self.keepout.laid_over(self.map) if self.keepout and self.map else None
        only = FloorPlan(
            self.map, mask, self.mission.graph.to_graph() if self.mission.graph else None
        )
        return Site.of_plans(self.mission.plans() or [only], self.mission.building)


async def _aside(work: Callable[[], _Result]) -> _Result:
    return await asyncio.get_running_loop().run_in_executor(_WORKER, work)
