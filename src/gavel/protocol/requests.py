"""What operators ask of the auctioneer. Each is safe to send again."""

from dataclasses import dataclass
from enum import Enum

from gavel.mission.model import Task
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


Request = Submit | Cancel | SetRobotMode | Settle | Unload


@dataclass(frozen=True)
class Answer:
    """For one task or robot: whether the request holds, and what happened or why not."""

    subject: str
    accepted: bool
    text: str


@dataclass(frozen=True)
class Reply:
    """Sent only once the request's effect is in the journal, and with a majority of voters."""

    request: int
    answers: tuple[Answer, ...]
