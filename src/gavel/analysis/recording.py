"""One run, or one plan, as the analyses need it. Times count from the mission's start."""

import graphlib
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from gavel.mission.building import Building, Closure
from gavel.mission.model import Pose, Robot, Task
from gavel.protocol.reports import Decision, Event
from gavel.protocol.result import RunResult
from gavel.travel.floor_plan import FloorPlan, map_router
from gavel.travel.graph_router import GraphRouter
from gavel.travel.keepout import KeepoutMask
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.route_graph import RouteGraph
from gavel.travel.router import Floats, Router, StraightRouter
from gavel.travel.site import Site


class Activity(str, Enum):
    DRIVING = "driving"  # To a task or a charger.
    PERFORMING = "performing"
    WAITING = "waiting"  # At or beside a task that may not start yet.
    STALLED = "stalled"
    IDLE = "idle"  # Without a task, and perhaps on its way home.
    SILENT = "silent"
    CHARGING = "charging"


class Interval(NamedTuple):
    """A stretch of time in which a robot did one thing."""

    begin: float
    end: float
    activity: Activity
    task: str


class RecordedTrip(NamedTuple):
    """A drive to a task or a charger that was seen from its start to its end."""

    source: Pose
    task: str
    seconds: float
    stalled: bool


class PlannedStart(NamedTuple):
    """A task's place in the first plan that held it."""

    robot: str
    start: float


class RecordedAward(NamedTuple):
    """An award, with each robot's bid as it stood then. `time` may be a heartbeat early."""

    time: float
    task: str
    robot: str
    bids: dict[str, float]


@dataclass(kw_only=True)
class Recording:
    """`tracks` have rows of time, x and y. `distances` are the metres driven to tasks.

    `tasks` has neither charges nor series, and each task as it was last amended. `levels` have
    rows of time and a battery's level. `battery_low` is None unless the fleet's was recorded.
    """

    result: RunResult
    tasks: dict[str, Task]
    robots: dict[str, Robot]
    promises: dict[str, PlannedStart]
    tracks: dict[str, Floats]
    spells: dict[str, list[Interval]]
    distances: dict[str, float]
    begin: float
    end: float
    events: list[Event] = field(default_factory=list)
    sales: list[RecordedAward] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)  # Those that moved tasks.
    trips: dict[str, list[RecordedTrip]] = field(default_factory=dict)
    levels: dict[str, Floats] = field(default_factory=dict)
    places: dict[str, Pose] = field(default_factory=dict)
    chargers: dict[str, Pose] = field(default_factory=dict)
    charge_places: dict[str, Pose] = field(default_factory=dict)  # By the ids that trips name.
    battery_low: float | None = None
    map: OccupancyMap | None = None
    keepout: KeepoutMask | None = None  # On the map's cells.
    graph: RouteGraph | None = None
    building: Building = field(default_factory=Building)
    plans: list[FloorPlan] = field(default_factory=list)  # Of its floors, in their plane.
    closures: list[Closure] = field(default_factory=list)
    plans_on_map: bool = True  # Nav2's map may be in the bag of a mission that has none.
    lacks_floor: bool = False  # The mission had a map or a graph, or may have had.
    is_plan: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def robot_ids(self) -> list[str]:
        return list(dict.fromkeys([*self.robots, *self.distances, *self.tracks, *self.spells]))

    @property
    def floor_plans(self) -> list[FloorPlan]:
        """Those of the building's floors, or else of the only one."""
        return self.plans or [FloorPlan(self.map, self.keepout, self.graph)]

    @property
    def planned_makespan(self) -> float:
        """A task that was begun before any status had planned it counts as it was done."""
        finishes = {
            name: task.finish or 0.0
            for name, task in self.result.tasks.items()
            if task.status == "succeeded" and self.promises
        }
        finishes |= {n: at.start + self.tasks[n].duration for n, at in self.promises.items()}
        return max(finishes.values(), default=0.0)

    @property
    def planned_orders(self) -> dict[str, tuple[str, ...]]:
        orders: dict[str, list[str]] = {}
        graph = {name: task.follows for name, task in self.tasks.items()}
        # Tasks that take no time may start at once, and must then follow their predecessors.
        names = (n for n in graphlib.TopologicalSorter(graph).static_order() if n in self.promises)
        for name in sorted(names, key=lambda name: self.promises[name].start):
            orders.setdefault(self.promises[name].robot, []).append(name)
        return {robot: tuple(order) for robot, order in orders.items()}

    def show(self, time: float) -> str:
        """A time of day if the mission has a start, and else seconds."""
        return self.result.clock.show(time) if self.result.clock else f"{time:,.0f} s"

    def router(self, robot: Robot) -> Router:
        """Measures ways as the planner did."""
        if self.building:
            return Site.of_plans(self.floor_plans, self.building).router_for(robot)
        if self.graph is not None:
            return GraphRouter(self.graph, robot.speed)
        if self.map is not None and self.plans_on_map:
            return map_router(self.map, self.keepout, robot.radius)
        return StraightRouter()
