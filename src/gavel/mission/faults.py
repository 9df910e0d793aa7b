"""What goes wrong in a simulated run."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import Enum

from gavel.mission.model import Mission, Pose
from gavel.mission.series import split_id
from gavel.mission.wording import quote, suggest

AUCTIONEER = "auctioneer"
"""The base station's name where robots are listed too. No robot may have this id."""


class FaultKind(str, Enum):
    BLOCK = "block"  # `robot` cannot move.
    SLOW = "slow"  # `robot` moves at `factor` times its speed.
    DIE = "die"  # `robot` is gone for good.
    RESTART = "restart"  # `robot`'s software is down, and comes back without its memory.
    FREEZE = "freeze"  # `robot`'s software is suspended, and goes on where it was.
    DISCONNECT = "disconnect"  # `robot` works on, but no message reaches or leaves it.
    PARTITION = "partition"  # Those in `side` hear only each other.
    FAIL_TASK = "fail_task"  # `task` fails if it is being performed while the fault lasts.
    LOSE_MESSAGES = "lose_messages"  # A `share` of messages between machines is lost.
    DELAY_MESSAGES = "delay_messages"  # Messages take up to `seconds`, and a `share` comes twice.
    BATTERY = "battery"  # `robot`'s battery reads `share`, and full again afterwards.
    KILL_AUCTIONEER = "kill_auctioneer"  # The base station's process is down.
    OBSTACLE = "obstacle"  # Something that is not on the map stops robots within `radius` of `at`.
    DEAD_CHARGER = "dead_charger"  # The charger `at` that place gives no power.
    DRAIN = "drain"  # `robot`'s battery drains `factor` times as fast as the mission says.
    STUCK_DOOR = "stuck_door"  # The door `device` stays as it is.
    SILENT_DOOR = "silent_door"  # It hears no request, and reports nothing.
    STUCK_LIFT = "stuck_lift"  # The lift `device` stays as it is, even between two floors.
    SILENT_LIFT = "silent_lift"
    LIFT_FIRE = "lift_fire"  # It is in fire mode: it drops its session, and goes to its first stop.


@dataclass(frozen=True)
class Fault:
    """One fault, from `time` for `duration` (the file's `for`), in mission seconds."""

    time: float
    kind: FaultKind
    duration: float = math.inf
    robot: str = ""
    task: str = ""
    factor: float = 1.0
    share: float = 0.0
    seconds: float = 0.0
    side: tuple[str, ...] = ()
    at: Pose | None = None
    radius: float = 0.5
    device: str = ""

    @property
    def end(self) -> float:
        return self.time + self.duration

    def fails(self, task: str) -> bool:
        """Naming a series fails all its occurrences."""
        return self.kind is FaultKind.FAIL_TASK and self.task in (task, split_id(task)[0])

    def is_active(self, time: float) -> bool:
        return self.time <= time < self.end


@dataclass(frozen=True)
class Faults:
    """A faults file. Each trip's time is scaled by a log-normal of median 1 and sigma `noise`."""

    faults: tuple[Fault, ...] = ()
    noise: float = 0.0


class FaultCheck:
    """Holds faults to the robots, tasks, chargers, doors and lifts of a mission."""

    def __init__(self, mission: Mission) -> None:
        self._robots = {robot.id: robot for robot in mission.robots}
        self._tasks = {task.id: task for task in mission.tasks}
        self._chargers = [mission.places[name][:2] for name in mission.chargers]
        self._doors, self._lifts = ([d.id for d in own] for own in (mission.doors, mission.lifts))

    def complaints(self, fault: Fault) -> Iterator[tuple[str, str]]:
        """The key at fault, and the end of a sentence."""
        series, robot = self._tasks.get(split_id(fault.task)[0]), self._robots.get(fault.robot)
        device, devices = ("door", self._doors) if "door" in fault.kind else ("lift", self._lifts)
        named: list[tuple[str, str, str, Collection[str]]] = [
            (device, device, fault.device, devices),
            ("robot", "robot", fault.robot, self._robots),
            ("task", "task", "" if series and series.every else fault.task, self._tasks),
            *(("side", "robot", name, [*self._robots, AUCTIONEER]) for name in fault.side),
        ]
        for key, kind, name, ids in named:
            if name and name not in ids:
                advice = suggest(name, ids, "" if ids else "The mission has none.")
                yield key, f"names {quote(name)}, which is not a {kind}. {advice}"
        if fault.kind is FaultKind.DEAD_CHARGER and fault.at and fault.at[:2] not in self._chargers:
            yield "at", "is at no charger. Name one of the mission's chargers."
        if fault.kind is FaultKind.DRAIN and robot and not robot.battery:
            yield "robot", f'names {quote(robot.id)}, which has no "battery". Give it one.'
