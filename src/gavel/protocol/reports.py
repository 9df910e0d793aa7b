"""What the auctioneer tells people and recorders. Times are ROS time."""

import math
from dataclasses import dataclass, field
from enum import Enum

from gavel.mission.building import Closure
from gavel.mission.model import Pose
from gavel.protocol.messages import UNKNOWN, Phase, Price
from gavel.protocol.reasons import Code
from gavel.protocol.records import Header, Place, RobotRecord, Tally, TaskRecord


class EventKind(str, Enum):
    MISSION_STARTED = "mission_started"
    MISSION_FINISHED = "mission_finished"
    TOOK_OVER = "took_over"
    ACCEPTED = "accepted"
    AWARDED = "awarded"
    HANDED_OVER = "handed_over"
    TRADED = "traded"
    UNPLACED = "unplaced"
    DELAY_ACCEPTED = "delay_accepted"
    STARTED = "started"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"
    IN_DOUBT = "in_doubt"
    ROBOT_JOINED = "robot_joined"
    ROBOT_LOST = "robot_lost"
    ROBOT_STALLED = "robot_stalled"
    ROBOT_CHANGED = "robot_changed"
    WARNING = "warning"
    WAITED = "waited"
    AMENDED = "amended"
    CHARGING = "charging"
    CHARGED = "charged"
    AWAITS_CONFIRMATION = "awaits_confirmation"
    ALARM = "alarm"
    SITE_CHANGED = "site_changed"


@dataclass(frozen=True)
class Event:
    """Something that happened. `text` is a whole sentence, with times from the mission's start.

    A robot has WAITED so many `seconds` for `previous_robot` to leave the floor `at` that point.
    A task is AWARDED with a plan to start in so many `seconds`, which are more than 0 if known.
    If the text tells why, that part is its `reason` too, which has a `code`.
    """

    stamp: float
    kind: EventKind
    text: str
    task: str = ""
    robot: str = ""
    previous_robot: str = ""
    seconds: float = 0.0
    at: Pose | None = None
    code: Code = Code.NONE
    reason: str = ""


@dataclass(frozen=True)
class Decision:
    """Why `tasks` went to `robot`: its price, and then those that it beat.

    `kind` is "award" or "trade", and `number` that of the auction or the trade. A trade has one
    for each lot that it moves, and first one without tasks, which has each of its robots' prices
    for their whole queues, before and after. All carry the trade's `gain`.
    """

    stamp: float
    epoch: int
    kind: str
    number: int
    tasks: tuple[str, ...]
    robot: str
    previous_robot: str
    prices: tuple[Price, ...]
    gain: float = 0.0


@dataclass(frozen=True)
class TaskStatus:
    """A task's record, the robot that holds it now, and what it is waiting for."""

    record: TaskRecord
    holder: str = ""
    planned_start: float = math.nan
    waiting_for: str = ""
    code: Code = Code.NONE


@dataclass(frozen=True)
class RobotStatus:
    """`trouble` says why the robot is not working normally. It is `waiting_for` traffic.

    `level` is its battery's, from 0 to 1. `code` is that of its trouble.
    """

    record: RobotRecord
    present: bool = False
    pose: Pose = Pose(0.0, 0.0)
    phase: Phase = Phase.IDLE
    order: tuple[str, ...] = ()
    delay: float = 0.0
    clock_skew: float = 0.0
    trouble: str = ""
    waiting_for: str = ""
    level: float = UNKNOWN
    code: Code = Code.NONE


@dataclass(frozen=True)
class DeviceStatus:
    """A door or a lift, as it last reported. `door` is a `DoorMode`'s value.

    A lift is at `floor`. `robots` are those for which it is held.
    """

    id: str
    door: str = "unknown"
    floor: str = ""
    robots: tuple[str, ...] = ()


@dataclass(frozen=True)
class FleetStatus:
    """The whole fleet. A standing one lists its open tasks and the latest ended ones.

    `settled` means that no auction or trade is under way. `dropped` counts malformed and
    outdated messages, and `unlisted` the ended tasks that are not among `tasks`. `places` are
    those that operators have added to the mission's.
    `closures` are those in force, and each timetable's next.
    """

    stamp: float
    auctioneer: str
    header: Header
    settled: bool
    tasks: tuple[TaskStatus, ...]
    robots: tuple[RobotStatus, ...]
    dropped: int = 0
    unlisted: Tally = field(default_factory=Tally)
    places: tuple[Place, ...] = ()
    closures: tuple[Closure, ...] = ()
    devices: tuple[DeviceStatus, ...] = ()
