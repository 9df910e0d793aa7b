"""The floor that a fleet works on."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from gavel.errors import InputError, Problem
from gavel.mission.model import Mission, Pose, Robot, Source, Task
from gavel.travel.berths import find_berth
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
_Value = TypeVar("_Value")


class Site:
    """Hands out the robots' routers.

    The files are read at once, and bad ones raise InputError. `warnings` holds what was accepted
    but is probably not meant. With `traffic`, robots have bodies, and take turns. `places`,
    `chargers` and `dock_actions` are the mission's. `reserved` names robots' own chargers.
    """

    def __init__(
        self,
        *,
        map: Path | None = None,
        graph: Path | None = None,
        traffic: bool = False,
        keepout: Path | None = None,
        chargers: Mapping[str, Pose] | None = None,
        dock_actions: bool = False,
        reserved: Collection[str] = (),
        places: Mapping[str, Pose] | None = None,
    ) -> None:
        if map is not None and graph is not None:
            raise InputError("a site has a map or a graph, not both. Remove one of them.")
        self.map: OccupancyMap | None = None if map is None else read_map(Path(map))
        self.graph: RouteGraph | None = None if graph is None else read_graph(Path(graph))
        self.traffic = traffic
        self.chargers, self.dock_actions = dict(chargers or {}), dock_actions
        self.reserved, self.places = reserved, dict(places or {})
        self.keepout: KeepoutMask | None = None
        self.warnings = () if self.map is None else self.map.warnings
        if keepout is not None:
            if self.map is None:
                raise InputError(_keepout_needs_map(graph))
            self.keepout = read_keepout(Path(keepout), self.map)
            self.warnings += self.keepout.warnings
        self._any_radius = StraightRouter() if self.graph is None else GraphRouter(self.graph)
        self._by_radius: Recent[float, Router] = Recent(_RADII_KEPT)
        self._by_speed: Recent[float, Router] = Recent(_SPEEDS_KEPT)
        self._berths: dict[tuple[Pose, float], Pose | None] = {}
        self._derived: Recent[Hashable, object] = Recent(_RADII_KEPT)

    @classmethod
    def of(cls, mission: Mission) -> "Site":
        if mission.keepout is not None and mission.map is None:
            source = mission.sources.get(("keepout", ""), Source(""))
            raise InputError(Problem(_keepout_needs_map(mission.graph), *source))
        return cls(
            map=mission.map,
            graph=mission.graph,
            traffic=mission.has_traffic,
            keepout=mission.keepout,
            chargers={name: mission.places[name] for name in mission.chargers},
            dock_actions=mission.dock_actions,
            reserved={robot.charger for robot in mission.robots if robot.charger},
            places=mission.places,
        )

    @property
    def shared_chargers(self) -> dict[str, Pose]:
        return {name: at for name, at in self.chargers.items() if name not in self.reserved}

    def chargers_of(self, robot: Robot) -> dict[str, Pose]:
        """The robot's own charger; or else those that nobody owns, if there are any."""
        if robot.charger in self.chargers:
            return {robot.charger: self.chargers[robot.charger]}
        return self.shared_chargers or self.chargers

    def berth(self, charger: str | None, radius: float) -> Pose | None:
        """Where a robot stands on a charger's dock, if it drives there from the charger's place."""
        place = self.chargers.get(charger or "")
        if place is not None and (place, radius) not in self._berths:
            self._berths[place, radius] = find_berth(self.router(radius), place)
        return place and self._berths[place, radius]

    def can_stand(self, pose: Pose, radius: float) -> bool:
        """Whether a robot may be sent there: clear of walls and zones, or near the graph."""
        if self.graph is not None:
            return self.graph.distance_to(pose.x, pose.y) <= FAR_FROM_GRAPH
        return self.router(radius).is_free(pose)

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

    def router_for(self, robot: Robot) -> Router:
        """The ways that the robot takes, and their times: a graph's limits and costs count."""
        if self.graph is None or not len(self.graph.rules):
            return self.router(robot.radius)
        router = self._by_speed.get(robot.speed)
        if router is None:
            self._by_speed.put(robot.speed, router := GraphRouter(self.graph, robot.speed))
        return router

    def router(self, radius: float) -> Router:
        """The shortest ways for a body of this radius."""
        if self.map is None:
            return self._any_radius
        router = self._by_radius.get(radius)
        if router is None:
            router = map_router(self.map, self.keepout, radius)
            self._by_radius.put(radius, router)
        return router


def map_router(map: OccupancyMap, keepout: KeepoutMask | None, radius: float) -> MapRouter:
    return MapRouter(map, radius) if keepout is None else KeepoutRouter(map, keepout, radius)


def _keepout_needs_map(graph: Path | None) -> str:
    advice = (
        'Add the "map" that it was drawn for, or remove "keepout".'
        if graph is None
        else 'On a route graph, remove "keepout" and the edges that robots must not take.'
    )
    return f'"keepout" closes parts of a map, and there is no map. {advice}'
