"""A point that follows paths, as a stand-in for a robot's base and Nav2."""

import bisect
import itertools
import math
import random

from gavel.mission.faults import FaultKind, Faults
from gavel.mission.model import Pose, Robot
from gavel.travel.router import Router


class Body:
    """Moves at the robot's speed, scaled by noise and by `block`, `slow` and `die` faults.

    Times are mission seconds. Bodies pass through each other.
    """

    def __init__(self, robot: Robot, router: Router, faults: Faults, seed: int) -> None:
        self._robot = robot
        self._router = router
        self._random = random.Random(f"{seed}/{robot.id}")
        self._noise = faults.noise or robot.spread
        self._brakes = [
            (fault.time, fault.end, fault.factor if fault.kind is FaultKind.SLOW else 0.0)
            for fault in faults.faults
            if fault.robot == robot.id
            and fault.kind in (FaultKind.BLOCK, FaultKind.SLOW, FaultKind.DIE)
        ]
        self._changes = sorted({time for brake in self._brakes for time in brake[:2]} | {math.inf})
        self.pose = Pose(robot.at.x, robot.at.y, robot.at.yaw or 0.0)
        self.goal: Pose | None = None
        self._time = 0.0
        self._corners: list[list[float]] = []
        self._marks = [0.0]  # Metres along the path at each corner.
        self._covered = 0.0  # Negative while the trip's overhead is being spent.
        self._speed = robot.speed

    def drive(self, goal: Pose, time: float) -> bool:
        """Set out for `goal`, or stop and return False if there is no way."""
        self.stop(time)
        self._corners = self._router.path(self.pose, goal).tolist()
        if not self._corners:
            return False
        steps = (math.dist(*pair) for pair in itertools.pairwise(self._corners))
        self._marks = [0.0, *itertools.accumulate(steps)]
        self._speed = self._robot.speed / self._random.lognormvariate(0.0, self._noise)
        self._covered = -self._robot.overhead * self._robot.speed if self._marks[-1] else 0.0
        self.goal = goal
        return True

    def stop(self, time: float) -> None:
        self.advance(time)
        self.goal = None

    @property
    def remaining(self) -> float:
        """Metres of path left."""
        return self._marks[-1] - max(self._covered, 0.0) if self.goal else 0.0

    @property
    def arrival(self) -> float:
        """When it reaches its goal; infinite if it has none or never will."""
        return self._walk(math.inf)[0] if self.goal else math.inf

    def pose_at(self, time: float) -> Pose:
        """Where it will be by `time`, without moving it."""
        return self._pose_after(self._walk(time)[1]) if self.goal else self.pose

    def advance(self, time: float) -> bool:
        """Move on to `time`, and say whether it has just arrived."""
        goal = self.goal
        if goal is not None:
            arrival, self._covered = self._walk(time)
            self.pose = self._pose_after(self._covered)
        self._time = max(self._time, time)
        if goal is None or arrival > time:
            return False
        self.pose = Pose(goal.x, goal.y, self.pose.yaw if goal.yaw is None else goal.yaw)
        self.goal = None
        return True

    def _walk(self, until: float) -> tuple[float, float]:
        """The time of arrival if that is by `until`, and the metres covered by then."""
        time, covered, length = self._time, self._covered, self._marks[-1]
        while covered < length:
            if time >= until:
                return math.inf, covered
            end = min(until, self._changes[bisect.bisect_right(self._changes, time)])
            speed = self._speed * math.prod(
                factor for begin, stop, factor in self._brakes if begin <= time < stop
            )
            if speed > 0:
                arrival = time + (length - covered) / speed
                if arrival <= end + 1e-9:
                    return min(arrival, end), length
                covered += speed * (end - time)
            time = end
        return time, length

    def _pose_after(self, covered: float) -> Pose:
        if covered <= 0:
            return self.pose
        index = min(bisect.bisect_left(self._marks, covered), len(self._marks) - 1)
        (x0, y0), (x1, y1) = self._corners[index - 1], self._corners[index]
        share = (covered - self._marks[index - 1]) / (self._marks[index] - self._marks[index - 1])
        return Pose(x0 + share * (x1 - x0), y0 + share * (y1 - y0), math.atan2(y1 - y0, x1 - x0))
