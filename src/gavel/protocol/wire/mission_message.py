"""A mission and its floor as messages, so that a bag or an operator needs none of the files."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gavel.mission.building import FLOOR_SPACING, Building, Floor
from gavel.mission.model import Mission, Robot, Task
from gavel.mission.wall_clock import WallClock
from gavel.protocol.records import Place
from gavel.protocol.wire.floor_message import FloorMessage, Waypoints
from gavel.protocol.wire.mapping import Wire, WireError
from gavel.travel.floor_plan import FloorPlan
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.site import Site

FRAME = "map"


@dataclass(frozen=True)
class MissionMessage:
    """The content of `gavel_msgs/Mission`. With `has_map`, the map comes on its own topic.

    That map, or the `graph`, is the first floor's. A building with floors has all in `floor_plans`.
    """

    robots: tuple[Robot, ...]
    tasks: tuple[Task, ...]
    places: tuple[Place, ...] = ()
    has_map: bool = False
    graph: Waypoints | None = None
    start: float = 0.0
    timezone: str = ""
    column_titles: tuple[str, ...] = ()
    column_meanings: tuple[str, ...] = ()
    chargers: tuple[str, ...] = ()
    dock_actions: bool = False
    building: Building = field(default_factory=Building)
    floor_plans: tuple[FloorMessage, ...] = ()

    @classmethod
    def of(cls, mission: Mission, site: Site) -> "MissionMessage":
        places = tuple(Place(name, at) for name, at in mission.places.items())
        graph = None if site.graph is None else Waypoints.of(site.graph)
        clock = mission.clock or WallClock(0.0, "")
        return cls(
            mission.robots,
            mission.tasks,
            places,
            site.map is not None,
            graph,
            start=clock.start,
            timezone=clock.timezone,
            column_titles=tuple(mission.columns),
            column_meanings=tuple(mission.columns.values()),
            chargers=tuple(mission.chargers),
            dock_actions=mission.dock_actions,
            building=mission.building,
            floor_plans=tuple(map(FloorMessage.of, site.drawn if mission.floors else ())),
        )

    def plans(self) -> list[FloorPlan]:
        """Those of a building with floors, where they lie in its plane."""
        floors = enumerate(self.floor_plans)
        return [floor.to_plan().moved(storey * FLOOR_SPACING) for storey, floor in floors]

    def to_mission(self, added: Iterable[Place] = ()) -> Mission:
        """The mission, which names no map or graph file, with the places that were `added`."""
        places = {place.name: place.at for place in (*added, *self.places)}
        return Mission(
            self.robots,
            self.tasks,
            places=places,
            start=WallClock(self.start, self.timezone).at(0) if self.timezone else None,
            timezone=self.timezone or None,
            columns=dict(zip(self.column_titles, self.column_meanings, strict=False)),
            chargers=self.chargers,
            dock_actions=self.dock_actions,
            floors=tuple(map(Floor, self.building.floors)),
            zones=self.building.zones,
            doors=self.building.doors,
            lifts=self.building.lifts,
        )


def encode_map(wire: Wire, occupancy: OccupancyMap) -> Any:
    """A `nav_msgs/OccupancyGrid`."""

    def make(name: str, **fields: Any) -> Any:
        return wire.message_class(name.replace("/", "/msg/"))(**fields)

    (height, width), (x, y) = occupancy.cells.shape, occupancy.origin
    zero = make("builtin_interfaces/Time", sec=0, nanosec=0)
    origin = make(
        "geometry_msgs/Pose",
        position=make("geometry_msgs/Point", x=float(x), y=float(y), z=0.0),
        orientation=make("geometry_msgs/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0),
    )
    return make(
        "nav_msgs/OccupancyGrid",
        header=make("std_msgs/Header", stamp=zero, frame_id=FRAME),
        info=make(
            "nav_msgs/MapMetaData",
            map_load_time=zero,
            resolution=float(occupancy.resolution),
            width=width,
            height=height,
            origin=origin,
        ),
        data=wire.array(np.ascontiguousarray(occupancy.cells).ravel().data, "int8"),
    )


def decode_map(message: Any) -> OccupancyMap:
    info, cells = message.info, np.asarray(message.data, dtype=np.int8)
    if not cells.size or cells.size != info.width * info.height or not info.resolution > 0:
        raise WireError("cannot convert a map: its size or resolution does not fit its cells.")
    # The shortest decimal that gives this 32-bit float is what the map's file said.
    resolution = float(str(np.float32(info.resolution)))
    origin = (float(info.origin.position.x), float(info.origin.position.y))
    return OccupancyMap(cells.reshape(info.height, info.width), resolution, origin, Path())
