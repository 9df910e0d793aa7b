"""The floors that a fleet works on."""

import copy
import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from gavel.errors import InputError, Problem
from gavel.mission.building import (
    FLOOR_SPACING,
    Building,
    Closure,
    Door,
    Floor,
    Lift,
    Polygon,
    Zone,
)
from gavel.mission.model import Mission, Pose, Robot, Source, Task
from gavel.mission.wording import quote
from gavel.travel.areas import Area, area_of
from gavel.travel.berths import find_berth
from gavel.travel.building_router import BuildingRouter, DetourRouter, Storey
from gavel.travel.cache import Recent
from gavel.travel.floor_plan import FloorPlan, keepout_needs_map
from gavel.travel.router import Router
from gavel.travel.traces import Trace
from gavel.travel.zoned_router import ZonedRouter
from gavel.travel.zoning import Zoning

_DERIVED_KEPT, _ROUTERS_KEPT = 8, 64  # For each floor.
_ANSWERS_KEPT = 2000
_Value = TypeVar("_Value")


class Site:
    """Hands out the robots' routers.

    The files are read at once, and bad ones raise InputError. `warnings` holds what was accepted
    but is probably not meant. With `traffic`, robots have bodies, and take turns. `places`,
    `chargers` and `dock_actions` are the mission's. `reserved` names robots' own chargers.

    `plans` has each floor where it lies in the building's plane, and `drawn` in its own
    coordinates. `map`, `keepout` and `graph` are the first floor's.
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
        floors: Sequence[Floor] = (),
        zones: Sequence[Zone] = (),
        doors: Sequence[Door] = (),
        lifts: Sequence[Lift] = (),
    ) -> None:
        self.drawn = [FloorPlan.read(each) for each in floors or [Floor("", map, graph, keepout)]]
        for floor, plan in zip(floors, self.drawn, strict=False):
            if len(floors) > 1 and plan.reach >= FLOOR_SPACING / 2:
                limit = f"over {FLOOR_SPACING / 2:g} m from x = 0. Move its origin."
                raise InputError(f"floor {quote(floor.name)} reaches {limit}")
        self.plans = [plan.moved(at * FLOOR_SPACING) for at, plan in enumerate(self.drawn)]
        first = self.plans[0]
        self.map, self.keepout, self.graph = first.map, first.keepout, first.graph
        self.warnings = tuple(dict.fromkeys(each for plan in self.drawn for each in plan.warnings))
        names = tuple(floor.name for floor in floors)
        self.building = Building(names, tuple(zones), tuple(doors), tuple(lifts))
        self._required = sorted({name for zone in zones for name in zone.requires})
        self.has_timetables = any(zone.has_timetable for zone in zones)
        self.closed: tuple[Closure, ...] = ()
        self.traffic = traffic
        self.chargers, self.dock_actions = dict(chargers or {}), dock_actions
        self.reserved, self.places = reserved, dict(places or {})
        self._berths: dict[tuple[Pose, float], Pose | None] = {}
        self._derived: Recent[Hashable, object] = Recent(_DERIVED_KEPT * len(self.plans))
        self._routers: Recent[Hashable, object] = Recent(_ROUTERS_KEPT * len(self.plans))
        self._answers: Recent[Hashable, object] = Recent(_ANSWERS_KEPT)

    @classmethod
    def of(cls, mission: Mission) -> "Site":
        if mission.keepout is not None and mission.map is None:
            raise _refusal(mission, "keepout", keepout_needs_map(mission.graph))
        mission = with_traffic(mission, mission.traffic)
        return cls(
            map=mission.map,
            graph=mission.graph,
            traffic=mission.has_traffic,
            keepout=mission.keepout,
            chargers={name: mission.places[name] for name in mission.chargers},
            dock_actions=mission.dock_actions,
            reserved={robot.charger for robot in mission.robots if robot.charger},
            places=mission.places,
            floors=mission.floors,
            zones=mission.zones,
            doors=mission.doors,
            lifts=mission.lifts,
        )

    @classmethod
    def of_plans(cls, plans: Sequence[FloorPlan], building: Building) -> "Site":
        """For an observer's routers. It has floors as they lie in the plane, and no files."""
        site = cls(floors=[Floor(name) for name in building.floors])
        site.plans, site.building = list(plans), building
        return site

    def with_closed(self, closed: tuple[Closure, ...]) -> "Site":
        """The same site, on which robots go round these wherever they can."""
        if closed == self.closed:
            return self
        site = copy.copy(self)
        site.closed = closed
        return site

    def plan_at(self, pose: Pose) -> FloorPlan:
        return self.plans[self.building.storey(pose.x)]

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
            self._berths[place, radius] = find_berth(self.plan_at(place).router(radius), place)
        return place and self._berths[place, radius]

    def can_stand(self, pose: Pose, radius: float) -> bool:
        """Whether a robot may be sent there: clear of walls and masks, or near the graph."""
        return self.plan_at(pose).can_stand(pose, radius)

    def is_off_the_map(self, corners: Polygon) -> bool:
        """Whether an area or a door lies wholly beyond its floor's map, if the floor has one."""
        if (map := self.plan_at(corners[0]).map) is None:
            return False
        low, high = np.reshape(map.bounds, (2, 1, 2))
        return not len(area_of(corners).near(low, high))

    def has_room(self, robots: Sequence[Robot], tasks: Sequence[Task]) -> NDArray[np.bool_]:
        """Whether each robot (row) can stand at each task's place (column).

        Distances do not tell: they are finite close to a wall, where a robot may find itself.
        """
        room = np.ones((len(robots), len(tasks)), dtype=bool)
        routers = [self.router_for(robot) for robot in robots] if self.map or self.building else []
        for router in set(routers):
            room[[each is router for each in routers]] = [router.is_free(t.at) for t in tasks]
        return room

    def derived(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """Something that is slow to work out from the floor, kept for the next that asks."""
        return _kept(self._derived, key, make)

    def recalled(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """Like `derived`, for what is small and asked for in great numbers."""
        return _kept(self._answers, key, make)

    def trace(
        self, robot: Robot, source: Pose, target: Pose, closed: Sequence[Closure] = ()
    ) -> Trace | None:
        """The robot's way that keeps out of these closures, if it has one."""
        router = self.router_around(robot, closed)
        if router.distance(source, target) == math.inf:
            return None
        return self.recalled(
            (router, source[:2], target[:2]), lambda: Trace(router, source, target)
        )

    def router(self, radius: float) -> Router:
        """The shortest ways for a body of this radius on the first floor, whatever its zones."""
        return self.plans[0].router(radius)

    def kind_of(self, robot: Robot) -> tuple[float, float, tuple[str, ...]]:
        """What robots that take the same ways have in common."""
        has = tuple(name for name in self._required if name in robot.capabilities)
        return robot.radius, robot.speed, has

    def router_for(self, robot: Robot) -> Router:
        """The ways that the robot takes, and their times."""
        usual = self.router_around(robot) if self.building else self.plans[0].router_for(robot)
        if not self.closed:
            return usual
        around = self.router_around(robot, self.closed)
        return _kept(self._routers, (usual, around), lambda: DetourRouter(usual, around))

    def barred_areas(self, robot: Robot) -> tuple[Area, ...]:
        """Those of the zones that the robot may never enter."""
        zones = self.building.zones
        return tuple(area_of(zone.area) for zone in zones if not zone.admits(robot.capabilities))

    def router_around(self, robot: Robot, closed: Sequence[Closure] = ()) -> BuildingRouter:
        """The robot's ways through the building that keep out of these closures."""
        shut = frozenset((each.id, each.area) for each in closed)

        def make() -> BuildingRouter:
            areas = [
                *self.barred_areas(robot),
                *(area_of(area) for _, area in sorted(shut) if area),
            ]
            storeys = [self._storey(at, robot, areas) for at in range(len(self.plans))]
            lifts = [lift for lift in self.building.lifts if (lift.id, ()) not in shut]
            return BuildingRouter(self.building, storeys, lifts, robot.speed)

        return _kept(self._routers, (self.kind_of(robot), shut), make)

    def router_without_zones(self, robot: Robot) -> BuildingRouter:
        """The ways that the robot would have with only the lifts."""
        bare = Building(self.building.floors)
        routers = enumerate(plan.router_for(robot) for plan in self.plans)
        storeys = [Storey(each, each, Zoning(bare, at, robot)) for at, each in routers]
        return BuildingRouter(bare, storeys, self.building.lifts, robot.speed)

    def _storey(self, index: int, robot: Robot, closed: Sequence[Area]) -> Storey:
        plain, zoning = (
            self.plans[index].router_for(robot),
            Zoning(self.building, index, robot, closed),
        )
        return _kept(
            self._routers,
            (index, robot.radius, robot.speed, *zoning.closed),
            lambda: Storey(plain, ZonedRouter(plain, zoning) if zoning.areas else plain, zoning),
        )


def with_traffic(mission: Mission, traffic: bool | None) -> Mission:
    """The mission with traffic control on or off, or with None as it is. A building needs it on."""
    if traffic is False and mission.building:
        message = "floors, zones, doors and lifts need traffic control. Leave it on."
        raise _refusal(mission, "traffic", message)
    return mission if traffic in (None, mission.traffic) else replace(mission, traffic=traffic)


def _refusal(mission: Mission, key: str, message: str) -> InputError:
    return InputError(Problem(message, *mission.sources.get((key, ""), Source(""))))


def _kept(known: Recent[Hashable, object], key: Hashable, make: Callable[[], _Value]) -> _Value:
    kept = known.get(key)
    if kept is None:
        known.put(key, kept := make())
    return cast(_Value, kept)
