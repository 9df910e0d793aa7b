"""A building: its floors, zones, doors and lifts.

The floors lie side by side in one plane, each `FLOOR_SPACING` further along x than the one before.
So a `Pose` tells its floor, and robots on different floors are far apart. Only files, people and
Nav2 see a floor's own coordinates, which `Building.in_plane` and `Building.on_floor` convert.
"""

import math
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from gavel.mission.pose import Pose
from gavel.mission.wall_clock import WallClock

FLOOR_SPACING = 10_000.0
"""Metres. A floor's own x lies within half of this from 0."""

_DAY = 86400.0

Polygon = tuple[Pose, ...]


@dataclass(frozen=True)
class Floor:
    """One floor's Nav2 `map` or route `graph`, in its own coordinates."""

    name: str
    map: Path | None = None
    graph: Path | None = None
    keepout: Path | None = None


@dataclass(frozen=True)
class Closing:
    """A zone is closed from `since` to `until`, and again `every` so many seconds, unless 0.

    Times that were given by the clock count from the Unix time `start`, and the others from the
    fleet's own start.
    """

    since: float = 0.0
    until: float = math.inf
    every: float = 0.0
    start: float = 0.0

    def span(self, count: int, clock: WallClock | None) -> tuple[float, float]:
        """Its repetition of that number, in seconds from the start of a mission with this clock.

        A daily closing keeps its times of day when the clocks change.
        """
        clock, later = clock if self.start else None, count * self.every

        def moment(seconds: float) -> float:
            seconds += self.start - clock.start if clock else 0.0
            if clock and later and not self.every % _DAY:
                return (clock.at(seconds) + timedelta(seconds=later)).timestamp() - clock.start
            return seconds + later

        return moment(self.since), moment(self.until)


@dataclass(frozen=True)
class Zone:
    """An area with rules: when it is `closed`, its top `speed`, and its one `direction`.

    It holds `capacity` robots, or with 0 any number, and only those that have what it `requires`.
    """

    id: str
    area: Polygon
    closed: tuple[Closing, ...] = ()
    speed: float = math.inf
    direction: float | None = None
    capacity: int = 0
    requires: tuple[str, ...] = ()

    @property
    def is_closed_for_good(self) -> bool:
        return Closing() in self.closed

    @property
    def has_timetable(self) -> bool:
        return bool(self.closed) and not self.is_closed_for_good

    def admits(self, capabilities: tuple[str, ...]) -> bool:
        """Whether a robot with these capabilities may ever enter."""
        return not self.is_closed_for_good and set(self.requires) <= set(capabilities)


@dataclass(frozen=True)
class Door:
    """An automatic door `between` two posts, which `opens_in` so many seconds."""

    id: str
    between: Polygon
    opens_in: float = 5.0


@dataclass(frozen=True)
class Lift:
    """A lift. Each of its `stops` is where a robot stands in the cabin on one floor.

    It takes `per_floor` seconds from one stop to the next, and `doors` to open, or to close.
    """

    id: str
    stops: tuple[Pose, ...]
    per_floor: float = 10.0
    doors: float = 5.0

    def ride_time(self, start: Pose, end: Pose) -> float:
        """Seconds between two stops: its doors open, close, and open again."""
        floors = abs(self.stops.index(start) - self.stops.index(end))
        return 3 * self.doors + floors * self.per_floor


@dataclass(frozen=True)
class Closure:
    """One time for which the zone, door or lift `id` is closed, in ROS time. A lift has no area.

    Where nobody knows when it `ends`, that is infinite. `reason` is a sentence without its stop.
    """

    id: str
    area: Polygon = ()
    since: float = 0.0
    ends: float = math.inf
    reason: str = ""


@dataclass(frozen=True)
class Building:
    """What a mission says of its building, but for the maps. A single floor has no name."""

    floors: tuple[str, ...] = ()
    zones: tuple[Zone, ...] = ()
    doors: tuple[Door, ...] = ()
    lifts: tuple[Lift, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.floors or self.zones or self.doors or self.lifts)

    @property
    def ids(self) -> set[str]:
        """Those of its zones, doors and lifts."""
        return {part.id for parts in (self.zones, self.doors, self.lifts) for part in parts}

    def without_waits(self) -> "Building":
        """The same building, with doors and lifts that take no time."""
        doors = tuple(replace(door, opens_in=0.0) for door in self.doors)
        lifts = tuple(replace(lift, per_floor=0.0, doors=0.0) for lift in self.lifts)
        return replace(self, doors=doors, lifts=lifts)

    def storey(self, x: float) -> int:
        """The index of the floor that has this x of the plane."""
        if len(self.floors) < 2 or not math.isfinite(x):
            return 0
        return min(max(round(x / FLOOR_SPACING), 0), len(self.floors) - 1)

    def floor_of(self, pose: Pose) -> str:
        return self.floors[self.storey(pose.x)] if self.floors else ""

    def in_plane(self, floor: str, pose: Pose) -> Pose:
        """A pose in a floor's own coordinates, as the plane has it. No name means the first."""
        storey = self.floors.index(floor) if floor else 0
        return pose._replace(x=pose.x + storey * FLOOR_SPACING) if storey else pose

    def on_floor(self, pose: Pose) -> Pose:
        """A pose of the plane, in its floor's own coordinates."""
        storey = self.storey(pose.x)
        return pose._replace(x=round(pose.x - storey * FLOOR_SPACING, 9)) if storey else pose

    def show(self, pose: Pose, *, exact: bool = False) -> str:
        """A pose of the plane in words: `(9.1, 3.5) on first`, or `exact` as a file has it."""
        x, y, _ = self.on_floor(pose)
        numbers = f"[{x:.10g}, {y:.10g}]" if exact else f"({x:.1f}, {y:.1f})"
        return numbers + f" on {self.floor_of(pose)}" * (len(self.floors) > 1)

    def stop_on(self, lift: Lift, floor: str) -> Pose | None:
        return next((stop for stop in lift.stops if self.floor_of(stop) == floor), None)
