"""What operators ask of the auctioneer. Each is safe to send again."""

import math
from dataclasses import dataclass
from enum import Enum

from gavel.mission.model import Pose, Task
from gavel.protocol.messages import UNKNOWN
from gavel.protocol.records import RobotMode


@dataclass(frozen=True)
class Submit:
    """New tasks, with windows counted from the moment they are accepted."""

    request: int
    tasks: tuple[Task, ...]


@dataclass(frozen=True)
class Cancel:
    request: int
    task: str


@dataclass(frozen=True)
class SetRobotMode:
    request: int
    robot: str
    mode: RobotMode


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


@dataclass(frozen=True)
class Unload:
    """A person has taken stranded loads off a robot: that of `task`, or without one all."""

    request: int
    robot: str
    task: str = ""


AMENDABLE = ("earliest_start", "latest_start", "latest_finish", "due", "priority", "at")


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


Request = Submit | Amend | Cancel | SetRobotMode | Settle | Unload


@dataclass(frozen=True)
class Answer:
    """For one task or robot: whether the request holds, and what happened or why not.

    A task that is new or amended is with `robot`, which should `finish` it so many seconds after
    the mission's start.
    """

    subject: str
    accepted: bool
    text: str
    robot: str = ""
    finish: float = UNKNOWN


@dataclass(frozen=True)
class Reply:
    """Sent only once the request's effect is in the journal, and with a majority of voters."""

    request: int
    answers: tuple[Answer, ...]
