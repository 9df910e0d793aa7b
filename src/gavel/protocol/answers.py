"""The auctioneer's answers to operators."""

from dataclasses import dataclass
from enum import Enum


class AnswerCode(str, Enum):
    """What a program may need to know of an answer, beyond whether it `accepted`."""

    NONE = ""
    UNKNOWN = "unknown"  # Refused: there is no such task or robot.
    ENDED = "ended"  # Refused: a task with this id has ended.
    KEY_REUSED = "key_reused"  # Refused: the key came with another request before.
    ALREADY_ACCEPTED = "already_accepted"  # The same task is open, so nothing was added.
    CONFIRMED = "confirmed"  # The robot has said that it stops.
    UNCONFIRMED = "unconfirmed"  # The robot is to stop, and has not said that it does.


@dataclass(frozen=True)
class Answer:
    """For one task or robot: whether the request holds, and what happened or why not.

    A task that is new or amended is with `robot`, which should `finish` it so many seconds after
    the mission's start. That is -1 if it is not known.
    """

    subject: str
    accepted: bool
    text: str
    robot: str = ""
    finish: float = -1.0
    code: AnswerCode = AnswerCode.NONE


@dataclass(frozen=True)
class Reply:
    """Sent only once the request's effect is in the journal, and with a majority of voters."""

    request: int
    answers: tuple[Answer, ...]
