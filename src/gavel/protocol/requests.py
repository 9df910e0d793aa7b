"""What operators ask of the auctioneer.

A request with a `key` takes effect once, and every copy of it gets the first one's answers. A
clock time comes again as fewer seconds from now, so a client may give a `digest` of what was typed.
"""

import hashlib
import math
from dataclasses import dataclass
from enum import Enum

from gavel.mission.model import Pose, Robot, Task
from gavel.protocol.records import RobotMode

EVERY_ROBOT = "*"
KEY_LENGTH = 255


@dataclass(frozen=True)
class Submit:
    """New tasks, with windows counted from the moment they are accepted.

    A `trial` is answered as the submission would be, and changes nothing.
    """

    request: int
    tasks: tuple[Task, ...]
    key: str = ""
    digest: str = ""
    trial: bool = False


@dataclass(frozen=True)
class Cancel:
    request: int
    task: str
    key: str = ""


@dataclass(frozen=True)
class SetRobotMode:
    """ACTIVE gives a paused robot the mode that it had. `robot` may be EVERY_ROBOT."""

    request: int
    robot: str
    mode: RobotMode
    key: str = ""


class Verdict(str, Enum):
    DONE = "done"
    FAILED = "failed"
    REPEAT = "repeat"


@dataclass(frozen=True)
class Settle:
    """What became of a task in doubt."""

    request: int
    task: str
    verdict: Verdict
    key: str = ""


@dataclass(frozen=True)
class Unload:
    """A person has taken stranded loads off a robot: that of `task`, or without one all."""

    request: int
    robot: str
    task: str = ""
    key: str = ""


@dataclass(frozen=True)
class Charge:
    """Have a robot fill its battery, once it has ended the task that it is performing."""

    request: int
    robot: str
    key: str = ""


TIE_KEYS = ("starts_with", "min_gap", "max_gap")
AMENDABLE = ("earliest_start", "latest_start", "latest_finish", "due", "priority", "at", *TIE_KEYS)


@dataclass(frozen=True)
class Amend:
    """Give a task that has not begun the values of the fields in `keys`. Times count from now."""

    request: int
    task: str
    keys: tuple[str, ...] = ()
    earliest_start: float = 0.0
    latest_start: float = math.inf
    latest_finish: float = math.inf
    due: float = math.inf
    priority: int = 0
    at: Pose = Pose(0.0, 0.0)
    key: str = ""
    digest: str = ""
    starts_with: str | None = None
    min_gap: float = 0.0
    max_gap: float = math.inf


@dataclass(frozen=True)
class Confirm:
    """A person has done their part of a task that has `confirm`."""

    request: int
    task: str
    key: str = ""


@dataclass(frozen=True)
class AddPlace:
    """Name a place. With `move`, one that was added before gets this other pose."""

    request: int
    name: str
    at: Pose
    move: bool = False
    key: str = ""


@dataclass(frozen=True)
class AddRobot:
    request: int
    robot: Robot
    key: str = ""


@dataclass(frozen=True)
class SetAlarm:
    """The building lifts only its own alarm, and an operator any."""

    request: int
    on: bool
    by_building: bool = False
    key: str = ""


@dataclass(frozen=True)
class SetZone:
    """Close a zone for so many `seconds`, or with 0 until it is opened; or open it.

    With an `area`, it is a zone that the mission does not have, and is gone once it opens.
    """

    request: int
    zone: str
    closed: bool
    seconds: float = 0.0
    area: tuple[Pose, ...] = ()
    key: str = ""


Request = (
    Submit
    | Amend
    | Cancel
    | Settle
    | Confirm
    | SetRobotMode
    | Unload
    | Charge
    | AddRobot
    | AddPlace
    | SetAlarm
    | SetZone
)


def subjects(request: Request) -> list[str]:
    """The names of what a request is about."""
    match request:
        case Submit():
            return [task.id for task in request.tasks]
        case SetRobotMode() | Unload() | Charge():
            return [request.robot]
        case AddRobot():
            return [request.robot.id]
        case AddPlace():
            return [request.name]
        case SetZone():
            return [request.zone]
        case SetAlarm():
            return ["alarm"]
    return [request.task]


def digest_of(*parts: object) -> str:
    """What tells a copy of a request from another request with the same key."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def first_answers(key: str, digest: str) -> Submit:
    """Asks only for the answers that a request has had, if any. It may not be readable any more."""
    return Submit(0, (), key, digest, trial=True)
