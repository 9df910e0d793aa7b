"""A question to a fleet's history, and its answer. Times are ROS time."""

import math
from dataclasses import dataclass

from gavel.protocol.records import Header, Story, TaskRecord

LONGEST_PAGE = 1000


@dataclass(frozen=True)
class HistoryQuery:
    """Asks for the tasks that meet every condition that is not empty, the latest first.

    A task's time is that of its end, or else of its acceptance. Each word of `text` must be in its
    id, notes, action or reason. `cursor` is the `next` of the page before.

    With `after_end`, it asks instead for the tasks that ended after that one, the earliest first.
    """

    request: int = 0
    task: str = ""
    since: float = -math.inf
    before: float = math.inf
    states: tuple[str, ...] = ()
    robot: str = ""
    text: str = ""
    limit: int = LONGEST_PAGE
    cursor: str = ""
    after_end: int = -1


@dataclass(frozen=True)
class HistoryPage:
    """Tasks, each with its entry of `stories`. Unless `next` is empty, there are more."""

    header: Header
    tasks: tuple[TaskRecord, ...] = ()
    stories: tuple[Story, ...] = ()
    next: str = ""
