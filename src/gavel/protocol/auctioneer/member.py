"""One robot, as the auctioneer knows it."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from gavel.mission.model import Pose, Robot, Task
from gavel.protocol.eligibility import known_arrival
from gavel.protocol.messages import Assignment, Permit, Progress, RobotState
from gavel.protocol.reasons import Code
from gavel.travel.router import Router


@dataclass
class Member:
    """A robot that has been heard from. It is `present` until its lease runs out."""

    state: RobotState
    router: Router
    heard_at: float
    present: bool = True
    has_news: bool = False  # It has told of something since the fleet was last reviewed.
    quiet: bool = False  # It missed an auction, and is not invited until it speaks again.
    unfit: str = ""  # Why it can take no work, whoever says so.
    unfit_code: Code = Code.NONE
    unfit_since: float = math.inf
    skews: deque[float] = field(default_factory=lambda: deque(maxlen=5))
    skewed_since: float = math.inf  # Steady.
    skew_reported: bool = False
    traffic_wait: str = ""  # What keeps it from driving on.
    waits_for: str = ""  # The robot that does, if one does.
    lets_pass: str = ""  # The robot that its next task would shut in, and so waits for.
    gives_way: bool = False  # It has left the place at which it waited for its task's ties.
    driving: float = 0.0  # Seconds on the way to tasks that the ledger lacks.
    lowest_level: float = 1.0
    has_rule: bool = False  # Its last bid came from a user's rule,
    rule_fault: str = ""  # and this went wrong with that.
    last_resorts: set[str] = field(default_factory=set)  # Won while stalled, with no rival.
    is_mispredicted: bool = False  # It has named another price than was predicted, so is asked.

    # Only `TaskBoard` changes these three.
    order: Sequence[str] = field(default_factory=list)
    running: str = ""
    permit: Permit = field(default_factory=Permit)

    revision: int = 0
    assignment: Assignment | None = None  # The last one sent.
    summary: tuple[object, ...] = ()  # The part of it that must not go stale.
    sent_at: float = -math.inf
    outdated: bool = True  # Its schedule has changed in a way that it must hear of at once.
    permit_revision: int = 0  # The first revision with the present permit, or lack of one.
    head: tuple[Task | None, int] = (None, 0)  # Its first task as sent, and since which revision.

    def __post_init__(self) -> None:
        self.id = self.state.robot.id

    @property
    def robot(self) -> Robot:
        return self.state.robot

    @property
    def progress(self) -> Progress:
        return self.state.progress

    @property
    def is_available(self) -> bool:
        return self.present and not self.unfit

    @property
    def has_stopped(self) -> bool:
        """Whether its executor has said that it is paused, and that still stands."""
        return self.progress.paused and bool(self.assignment and self.assignment.schedule.paused)

    @property
    def is_stalled(self) -> bool:
        return self.state.progress.stalled_for > 0

    @property
    def stuck_with(self) -> list[str]:
        """A stalled robot's tasks for which no other had room. A trade may make some."""
        return [name for name in self.order if name in self.last_resorts] if self.is_stalled else []

    @property
    def is_slow(self) -> bool:
        return self.state.progress.pace < 1

    @property
    def battery_life(self) -> float:
        """Seconds from full to empty: as stated, unless the robot has found it to be less."""
        stated = self.robot.battery.lasts if self.robot.battery else math.inf
        return min(stated, self.progress.lasts or math.inf)

    def time_at(self, level: float, now: float) -> float:
        """When its battery is down to `level` unless it is charged, or infinity if unknown."""
        if self.progress.level < 0 or self.battery_life == math.inf:
            return math.inf
        return min(self.state.stamp, now) + (self.progress.level - level) * self.battery_life

    @property
    def clock_skew(self) -> float:
        """Seconds that its clock is ahead. The smallest recent sample has the least latency."""
        return min(self.skews, key=abs, default=0.0)

    def machine_skew(self, drift: float) -> float:
        """Seconds that its machine's clock is ahead of one with this `drift`."""
        return self.clock_skew + self.state.drift - drift

    def travel_time(self, source: Pose, target: Pose) -> float:
        return self.state.robot.travel_time(self.router.distance(source, target))

    def arrival(self, task: Task, now: float) -> float:
        """The earliest that it could be at `task`, were that its next and nothing running."""
        known = known_arrival(self.progress, task, now)
        return now + self.travel_time(self.progress.pose, task.at) if known is None else known
