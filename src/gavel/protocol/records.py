"""What the auctioneer must not forget: the contents of its journal, and of every standby's."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum

from gavel.mission.model import EPSILON, Pose, Robot, Task
from gavel.mission.wall_clock import WallClock
from gavel.protocol.answers import Answer
from gavel.protocol.reasons import Code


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


STOPPED = frozenset({RobotMode.PAUSED, RobotMode.REMOVED})


@dataclass(frozen=True)
class TaskRecord:
    """One accepted task, with its window in ROS time. Times not yet known are NaN.

    `number` is its place in the order of arrival. `robot`, `attempt` and `incarnation` are those
    of the last permit to start it. `reauctions` counts its moves from one robot to another.
    A delivery that has ended undone leaves its `load_on` a robot, until a person takes it off.
    A task that recurs is never done itself: it is open until all its `occurrences` are made.
    The robot of a task with `confirm` `awaits_since` then, set back by any earlier waits for it.
    `end_number` counts the tasks' ends.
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
    ended_at: float = math.nan
    code: Code = Code.NONE
    amended: bool = False
    awaits_since: float = math.nan
    end_number: int = 0

    @property
    def time(self) -> float:
        """When the task ended, or else when it was accepted. Version 0.2 noted only finishes."""
        times = (self.ended_at, self.finish) if self.state in ENDED else ()
        return next((time for time in times if not math.isnan(time)), self.accepted_at)


@dataclass(frozen=True)
class StoryLine:
    """One event in a task's story. `kind` is an `EventKind`'s value."""

    stamp: float
    kind: str
    text: str
    robot: str = ""
    code: Code = Code.NONE


@dataclass(frozen=True)
class Story:
    """What has happened to a task, the earliest first."""

    task: str
    lines: tuple[StoryLine, ...] = ()


@dataclass(frozen=True)
class RequestRecord:
    """The answers to the request with this `key`. Its `digest` tells a copy from another one."""

    key: str
    digest: str
    stamp: float
    answers: tuple[Answer, ...]


@dataclass(frozen=True)
class Tally:
    """How many tasks have ended in each way. The `late` ones succeeded after their `due`."""

    succeeded: int = 0
    failed: int = 0
    cancelled: int = 0
    late: int = 0

    def plus(self, records: Iterable[TaskRecord], times: int = 1) -> "Tally":
        """This tally with these ended tasks too. Charges and series are not counted."""
        counts = dict(vars(self))
        for record in records:
            if not (record.task.charger or record.task.every):
                is_done = record.state is TaskState.SUCCEEDED
                counts[record.state.value] += times
                counts["late"] += times * (is_done and record.finish > record.task.due + EPSILON)
        return Tally(**counts)


class Ride(str, Enum):
    """How far a robot is with a lift. While it is ABOARD, it may be on any floor."""

    NONE = ""
    BOARDING = "boarding"
    ABOARD = "aboard"
    ARRIVING = "arriving"  # It is yet to say that it has the new floor's map.
    LEAVING = "leaving"


@dataclass(frozen=True)
class RobotRecord:
    """`distance` is the metres driven to tasks, up to the reading `odometer` of `incarnation`.

    With traffic control, the robot of this `radius` is somewhere on `floor`, whatever is lost.
    `driving` is the seconds that it has spent on the way to tasks. A paused robot `resumes_as` the
    mode that it had. Its `description` is its own last one, or else the mission's, or that
    of the operator who has `added` it.

    The points of `floor` tell which floor of a building it is on. It has a `lift` to itself, for
    its `ride` to the floor `lift_to`.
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
    resumes_as: RobotMode = RobotMode.ACTIVE
    description: Robot | None = None
    added: bool = False
    lift: str = ""
    lift_to: str = ""
    ride: Ride = Ride.NONE


def described_robots(records: Iterable[RobotRecord]) -> list[Robot]:
    """The fleet's robots, against which to check a task. None while any is yet to be described."""
    robots = [record.description for record in records if record.mode is not RobotMode.REMOVED]
    return [robot for robot in robots if robot] if all(robots) else []


@dataclass(frozen=True)
class Place:
    name: str
    at: Pose


class Cause(str, Enum):
    HANDED_BACK = "handed_back"  # A robot has tried a task, and given it up.
    NO_WAY = "no_way"  # A robot cannot get to a task, and others can.
    CLOSED_WAY = "closed_way"  # None can: they stop `at` a spot, or without one a robot is there.
    BLOCKED_FLOOR = "blocked_floor"  # Nav2 could not pass the spot `at`.
    FAILED_CHARGER = "failed_charger"
    CLOSED_ZONE = "closed_zone"  # By an operator.
    OPENED_ZONE = "opened_zone"  # An operator has ended the closings that began before `since`.
    OUT_OF_ORDER = "out_of_order"  # A door or a lift.


@dataclass(frozen=True)
class Obstruction:
    """What keeps robots, or one `robot`, from a task, a spot or a charger until it `ends`.

    The `subject` is the task or the charger. An obstruction is kept past its end, since one that
    is found again lasts longer, and `count` tells how often it has been.
    The subject may also be a zone, a door or a lift, which keeps robots out of an `area`.
    """

    cause: Cause
    subject: str
    since: float
    ends: float
    robot: str = ""
    at: Pose | None = None
    count: int = 1
    reason: str = ""
    area: tuple[Pose, ...] = ()

    @property
    def key(self) -> str:
        """What a later finding of the same obstruction has too."""
        spot = f"{self.at.x!r} {self.at.y!r}" if self.at and not self.subject else ""
        return f"{self.cause.value} {self.robot} {self.subject or spot}"


@dataclass(frozen=True)
class Header:
    """The version of a ledger, and what holds for the whole fleet.

    `index` grows with every change, and `epoch` with every new auctioneer. `origin` is the ROS
    time of the mission's start. A `standing` fleet waits for more work when it runs out.

    A mission with a `start`, a Unix time, has a `timezone` too. Its fleet may be launched late,
    and then its ledger is `opened_at` a ROS time after its `origin`.

    `archived` counts the ended tasks that have left the ledger for the history. After a lasting
    jump, the machines' clocks are `drift` seconds ahead of the fleet's time. `method` and
    `recovery` are those of the latest auctioneer.

    `run` tells this run of a fleet from every other, and `ends` is its latest `end_number`.
    `alarm` names those who have raised the alarm: "operator" and "building".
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
    archived: Tally = field(default_factory=Tally)
    drift: float = 0.0
    method: str = ""
    recovery: str = ""
    run: str = ""
    ends: int = 0
    alarm: tuple[str, ...] = ()

    @property
    def clock(self) -> WallClock | None:
        """What turns seconds from the `origin` into times of day."""
        return WallClock(self.start, self.timezone) if self.timezone else None


@dataclass(frozen=True)
class Changes:
    """Records to write over their earlier versions; if `whole`, in place of everything.

    The `forgotten` tasks, with their stories, and the `forgotten_keys` stay in the history.
    """

    header: Header
    whole: bool = False
    tasks: tuple[TaskRecord, ...] = ()
    robots: tuple[RobotRecord, ...] = ()
    forgotten: tuple[str, ...] = ()
    stories: tuple[Story, ...] = ()
    requests: tuple[RequestRecord, ...] = ()
    forgotten_keys: tuple[str, ...] = ()
    obstructions: tuple[Obstruction, ...] = ()
    lifted: tuple[str, ...] = ()
    places: tuple[Place, ...] = ()
