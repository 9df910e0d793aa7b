"""What the auctioneer must not forget: the contents of its journal, and of every standby's."""

import math
from dataclasses import dataclass
from enum import Enum

from gavel.mission.model import Pose, Task
from gavel.mission.wall_clock import WallClock


class TaskState(str, Enum):
    OPEN = "open"  # Not started: on offer, queued on a robot, or waiting for one.
    RUNNING = "running"  # A robot has been permitted to start it.
    IN_DOUBT = "in_doubt"  # Its robot vanished during it.
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


ENDED = frozenset({TaskState.SUCCEEDED, TaskState.FAILED, TaskState.CANCELLED})


class RobotMode(str, Enum):
    ACTIVE = "active"
    DRAINED = "drained"  # Finishes what it has begun, hands on the rest and takes nothing new.
    REMOVED = "removed"  # Is not waited for any more.
    PAUSED = "paused"  # Stops at once, so that a person can take it, and hands on its work.


@dataclass(frozen=True)
class TaskRecord:
    """One accepted task, with its window in ROS time. Times not yet known are NaN.

    `number` is its place in the order of arrival. `robot`, `attempt` and `incarnation` are those
    of the last permit to start it. `reauctions` counts its moves from one robot to another.
    A delivery that has ended undone leaves its `load_on` a robot, until a person takes it off.
    A task that recurs is never done itself: it is open until all its `occurrences` are made.
    """

    task: Task
    number: int
    accepted_at: float
    state: TaskState = TaskState.OPEN
    robot: str = ""
    attempt: int = 0
    incarnation: int = 0
    start: float = math.nan
    finish: float = math.nan
    reason: str = ""
    cancel_requested: bool = False
    reauctions: int = 0
    load_on: str = ""
    occurrences: int = 0


@dataclass(frozen=True)
class RobotRecord:
    """`distance` is the metres driven to tasks, up to the reading `odometer` of `incarnation`.

    With traffic control, the robot of this `radius` is somewhere on `floor`, whatever is lost.
    `driving` is the seconds that it has spent on the way to tasks.
    """

    robot: str
    mode: RobotMode = RobotMode.ACTIVE
    distance: float = 0.0
    incarnation: int = 0
    odometer: float = 0.0
    floor: tuple[Pose, ...] = ()
    radius: float = 0.0
    driving: float = 0.0
    lowest_level: float = 1.0


@dataclass(frozen=True)
class Header:
    """The version of a ledger, and what holds for the whole fleet.

    `index` grows with every change, and `epoch` with every new auctioneer. `origin` is the ROS
    time of the mission's start. A `standing` fleet waits for more work when it runs out.

    A mission with a `start`, a Unix time, has a `timezone` too. Its fleet may be launched late,
    and then its ledger is `opened_at` a ROS time after its `origin`.
    """

    epoch: int = 0
    index: int = 0
    origin: float = math.nan
    standing: bool = False
    finished: bool = False
    voters: tuple[str, ...] = ()
    opened_at: float = 0.0
    start: float = 0.0
    timezone: str = ""
    objective: str = ""

    @property
    def clock(self) -> WallClock | None:
        """What turns seconds from the `origin` into times of day."""
        return WallClock(self.start, self.timezone) if self.timezone else None


@dataclass(frozen=True)
class Changes:
    """Records to write over their earlier versions; if `whole`, in place of everything."""

    header: Header
    whole: bool = False
    tasks: tuple[TaskRecord, ...] = ()
    robots: tuple[RobotRecord, ...] = ()
    forgotten: tuple[str, ...] = ()
