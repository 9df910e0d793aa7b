"""What each robot wants of traffic control, and what keeps it from that."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from gavel.mission.model import Pose, Robot

STALLED = "stalled"
"""Why a robot is immobile that is still to try short moves."""

AT_HOME = 0.3
"""Metres from its home within which a robot is there."""

FIRST_RETRY, LAST_RETRY = 1.0, 16.0  # Seconds.


class Errand(NamedTuple):
    """A robot's next task, and the place of the one after it.

    `ready_at` is infinite while nobody knows when the task may start. For a charge, the robot
    drives straight from its `place` to the `berth`, and back. An errand that `is_stage` is no
    task but a part of the way to one, and the robot stays at its place until it has another.
    """

    task: str
    place: Pose
    ready_at: float = -math.inf
    duration: float = 0.0
    latest_start: float = math.inf
    priority: int = 0
    then: Pose | None = None
    berth: Pose | None = None
    is_stage: bool = False


class Holdup(NamedTuple):
    """Why a robot stands: `robot` is `at` that point, or without one the way is closed there.

    With a `knot`, the floor has no room for it to get past those robots. A wait for a door, a
    lift or a zone says for `what`, and whether that is `held_by` a robot at its work.
    """

    robot: str
    at: Pose
    is_passing: bool
    knot: tuple[str, ...] = ()
    what: str = ""
    held_by: str = ""


class Purpose(Enum):
    SPOT = auto()  # Any that blocks nobody.
    HOME = auto()
    BESIDE_HOME = auto()  # Another robot stands there.
    TASK = auto()
    BESIDE_TASK = auto()  # The robot is early.
    NEAR_KNOT = auto()


class Aim(NamedTuple):
    """What a route is for."""

    purpose: Purpose
    task: str = ""


SPOT, HOME = Aim(Purpose.SPOT), Aim(Purpose.HOME)


@dataclass
class Traveller:
    robot: Robot
    errand: Errand | None = None
    home: Pose | None = None  # Where it is to go without an errand.
    planned: Aim | None = None  # What its route serves.
    immobile: str = ""
    retry_at: float = -math.inf
    pause: float = FIRST_RETRY
    no_way: Holdup | None = None
    failed: Aim | None = None  # For which no route was found.

    @property
    def is_stalled(self) -> bool:
        return self.immobile == STALLED

    def note_served(self, aim: Aim) -> None:
        self.planned, self.failed, self.no_way = aim, None, None
        self.retry_at, self.pause = math.inf, FIRST_RETRY

    def note_moved_aside(self, now: float) -> None:
        """It pauses before it heads home again, or two might displace each other for ever."""
        if self.planned == HOME:
            self.failed, self.retry_at = HOME, now + self.pause
        if self.planned in (None, HOME):
            self.planned = SPOT
