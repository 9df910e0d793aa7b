"""What a mission is made of. Metres, radians and seconds, in the frame `map`."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from gavel.frozen import altered
from gavel.mission.building import Building, Door, Floor, Lift, Zone
from gavel.mission.pose import Pose as Pose
from gavel.mission.wall_clock import WallClock, machine_timezone

EPSILON = 1e-6
"""Seconds by which two times may differ through rounding and still count as equal."""

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

Scalar = bool | int | float | str
ParameterValue = Scalar | tuple[Scalar, ...]


@dataclass(frozen=True)
class Action:
    """What a robot's PerformTask server is asked to do. A list holds values of one type."""

    name: str
    parameters: Mapping[str, ParameterValue] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Task:
    """Work at one place.

    Tasks linked by `same_robot_as` go to one robot, all or none. A task that is also `after` its
    partner is a delivery: the robot carries a load on every leg from the partner to this task.

    `due` is a deadline that may be missed. The fleet hears of the task only at `submit_at`. With
    `every`, it recurs as ID@1, ID@2 and so on, for as long as its window opens by `until`. Only the
    tasks that Gavel itself makes to charge a robot name a `charger`.

    `notes` are for people. A pickup's `load` takes up that much of its robot's capacity. With
    `confirm`, the robot waits until a person confirms the task, which should take `duration`.

    A series recurs only on its `days`, like "mon", and not on the dates `except_on`, like
    "2027-12-24". A daily one whose first opening the clocks skip is `put_off` by so many seconds on
    that day alone.

    A task that `starts_with` another starts from `min_gap` to `max_gap` after that one's start, and
    without a `max_gap` at exactly `min_gap`. Otherwise the gaps count from each predecessor's end.
    """

    id: str
    at: Pose
    duration: float = 0.0
    earliest_start: float = 0.0
    latest_finish: float = math.inf
    after: tuple[str, ...] = ()
    same_robot_as: str | None = None
    requires: tuple[str, ...] = ()
    robot: str | None = None
    priority: int = 0
    action: Action | None = None
    repeatable: bool | None = None
    due: float = math.inf
    submit_at: float = 0.0
    every: float = 0.0
    until: float = math.inf
    charger: str | None = None
    notes: str = ""
    load: int = 1
    days: tuple[str, ...] = ()
    except_on: tuple[str, ...] = ()
    put_off: float = 0.0
    confirm: bool = False
    starts_with: str | None = None
    min_gap: float = 0.0
    max_gap: float = math.inf

    @property
    def latest_start(self) -> float:
        return self.latest_finish - self.duration

    @property
    def pickup(self) -> str | None:
        """The task whose load this one delivers, if it is a delivery."""
        return self.same_robot_as if self.same_robot_as in self.after else None

    @property
    def tied_to(self) -> tuple[str, ...]:
        """The tasks from which its gaps count. They and it are done all or none."""
        if self.starts_with:
            return (self.starts_with,)
        return self.after if self.min_gap or self.max_gap < math.inf else ()

    @property
    def bound_to(self) -> tuple[str, ...]:
        """The tasks that it names and that are pointless without it: its partner, and its ties."""
        return (self.same_robot_as, *self.tied_to) if self.same_robot_as else self.tied_to

    @property
    def needs(self) -> list[str]:
        """Every task that it names."""
        return list(dict.fromkeys((*self.after, *self.bound_to)))

    @property
    def together_with(self) -> str | None:
        """The task at whose very moment this one starts, if there is one."""
        return self.starts_with if not self.min_gap and self.max_gap in (0, math.inf) else None

    @property
    def follows(self) -> tuple[str, ...]:
        """The tasks that must have begun before this one may."""
        if self.starts_with and not self.together_with:
            return (*self.after, self.starts_with)
        return self.after

    def least_lag(self, first: "Task") -> float:
        """The fewest seconds from the start of a task that it `follows` or is tied to."""
        return self.min_gap if first.id == self.starts_with else first.duration + self.min_gap

    def most_lag(self, first: "Task") -> float:
        """The most seconds from the start of a task that it is tied to."""
        if first.id != self.starts_with:
            return first.duration + self.max_gap
        return self.max_gap if self.max_gap < math.inf else self.min_gap

    def among(self, names: Container[str]) -> "Task":
        """The task without its links to tasks other than these."""
        task = altered(
            self,
            after=tuple(name for name in self.after if name in names),
            same_robot_as=self.same_robot_as if (self.same_robot_as or "") in names else None,
        )
        if self.starts_with and self.starts_with not in names:
            return altered(task, starts_with=None, min_gap=0.0, max_gap=math.inf)
        return task

    @property
    def may_repeat(self) -> bool:
        """Whether to do it again if its robot vanishes: by default, only without an action."""
        return self.action is None if self.repeatable is None else self.repeatable


@dataclass(frozen=True)
class Battery:
    """A full one `lasts` so many seconds, whatever the robot does. `level` is 0 to 1, at first."""

    lasts: float
    charges_in: float
    level: float = 1.0


class _Unstated(float):
    """A default that can be told from the same number when it is given."""


@dataclass(frozen=True)
class Robot:
    """A robot. Plans and simulations set out from `at`; a real one is where it finds itself.

    `overhead` is the seconds that every trip takes beyond distance over speed, and `spread` the
    sigma of the log-normal that scales a trip's time. Both come from calibration. `charger` names
    its own among the mission's `chargers`.
    """

    id: str
    at: Pose
    speed: float = 0.22
    radius: float = _Unstated(0.1)
    capabilities: tuple[str, ...] = ()
    capacity: int = 1
    home: Pose | None = None
    overhead: float = 0.0
    spread: float = 0.0
    battery: Battery | None = None
    charger: str | None = None

    @property
    def has_body(self) -> bool:
        """Whether it has been given a radius, other than 0."""
        return not isinstance(self.radius, _Unstated) and self.radius != 0

    def travel_time(self, distance: float) -> float:
        return distance / self.speed + self.overhead if distance > 0 else 0.0

    def can_do(self, task: Task) -> bool:
        """Whether the task's pin and capabilities allow this robot."""
        return task.robot in (None, self.id) and all(
            capability in self.capabilities for capability in task.requires
        )


class Source(NamedTuple):
    """Where something stands in a user's file."""

    file: str
    line: int | None = None


@dataclass(frozen=True)
class Mission:
    """Robots and tasks on a site: a Nav2 `map`, a route `graph`, or with neither an open floor.

    `sources` maps ("task", id), ("robot", id), ("place", name), ("map", ""), ("graph", "") and
    ("keepout", "") to their lines, for error messages.

    `start` is the date and time of second 0, with its offset, and `timezone` the zone in which
    times of day are read and shown. `columns` says what the titles of a table of tasks stand for.
    `clock_times` maps (task id, field) to what the file says where it gives a clock time, and
    ("", "start") likewise: unlike the seconds, that is the same whenever the file is read.

    `chargers` names the `places` that charge one robot each. With `dock_actions`, a robot whose
    Nav2 does not dock is given the actions "dock" and "undock" there.

    With `floors` in place of one map, every pose is in the plane of the `building`.
    """

    robots: tuple[Robot, ...]
    tasks: tuple[Task, ...] = ()
    map: Path | None = None
    graph: Path | None = None
    places: Mapping[str, Pose] = field(default_factory=dict, hash=False)
    sources: Mapping[tuple[str, str], Source] = field(
        default_factory=dict, compare=False, repr=False
    )
    start: datetime | None = None
    timezone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    clock_times: Mapping[tuple[str, str], str] = field(
        default_factory=dict, compare=False, repr=False
    )
    traffic: bool | None = None
    keepout: Path | None = None
    chargers: tuple[str, ...] = ()
    dock_actions: bool = False
    floors: tuple[Floor, ...] = ()
    zones: tuple[Zone, ...] = ()
    doors: tuple[Door, ...] = ()
    lifts: tuple[Lift, ...] = ()

    @property
    def building(self) -> Building:
        names = tuple(floor.name for floor in self.floors)
        return Building(names, tuple(self.zones), tuple(self.doors), tuple(self.lifts))

    @property
    def clock(self) -> WallClock | None:
        """What turns its seconds into times of day, if it has a `start`."""
        if self.start is None:
            return None
        zone = self.timezone or getattr(self.start.tzinfo, "key", None) or machine_timezone()
        return WallClock(self.start.timestamp(), zone)

    @property
    def has_traffic(self) -> bool:
        """Whether robots are kept apart. By default: but for points on an open floor."""
        if self.traffic is not None:
            return self.traffic
        return bool(self.map or self.graph or self.building) or any(
            robot.has_body for robot in self.robots
        )

    def for_real_robots(self) -> "Mission":
        """The mission with traffic, unless it says otherwise: a real robot is never a point."""
        return replace(self, traffic=self.traffic is not False)
