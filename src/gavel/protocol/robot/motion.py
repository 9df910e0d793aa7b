"""Tells from a robot's poses whether it is moving, and how fast it is closing in."""

import math
import statistics
from collections import deque

from gavel.mission.model import Pose, Robot

_SAMPLE_SECONDS = 2.0
_SLOWEST = 0.2  # Of the nominal speed. Anything slower counts as a stall.
_STRIDE = 0.5  # Metres that prove a robot is not stuck, as in Nav2's progress checker.


class MotionMonitor:
    """Nav2's own estimate is of no use here: it is zero whenever the robot stands."""

    def __init__(self, robot: Robot, stall_time: float) -> None:
        self._robot = robot
        self._stall_time = stall_time
        self._stride = min(_STRIDE, _SLOWEST * robot.speed * stall_time)
        self._anchor: Pose | None = None  # Where it last made progress, while it should move.
        self._anchored_at = math.inf
        self._samples: deque[float] = deque(maxlen=9)
        self._last: tuple[float, float] | None = None
        self.ratio = 1.0  # Its speed towards the goal, as a share of the nominal one.

    def set_out(self, pose: Pose, now: float) -> None:
        """A new goal is no progress: the stall clock runs on."""
        if self._anchor is None:
            self._anchor, self._anchored_at = pose, now + self._robot.overhead
        self._forget()

    def rest(self) -> None:
        self._anchor, self._anchored_at = None, math.inf
        self._forget()

    def _forget(self) -> None:
        self._samples.clear()
        self._last, self.ratio = None, 1.0

    def observe(self, pose: Pose, remaining: float, now: float) -> None:
        if self._anchor is None:
            return
        if self.stalled_for(now):
            self._forget()
        if pose.distance_to(self._anchor) >= self._stride:
            self._anchor, self._anchored_at = pose, now
        if self._last is None:
            self._last = now, remaining
        elif now >= self._last[0] + _SAMPLE_SECONDS:
            closed_in = (self._last[1] - remaining) / (now - self._last[0])
            if closed_in >= _SLOWEST * self._robot.speed / 2:  # A stop is not a pace.
                self._samples.append(closed_in / self._robot.speed)
            self._last = now, remaining
            if len(self._samples) > 2:
                # The median is not swayed by a turn on the spot, or by a jump in localisation.
                ratio = min(statistics.median_high(self._samples), 1 / _SLOWEST)
                self.ratio = 1.0 if abs(ratio - 1) < 0.03 else ratio

    @property
    def stalls_at(self) -> float:
        return self._anchored_at + self._stall_time

    def stalled_for(self, now: float) -> float:
        return now - self._anchored_at if now >= self.stalls_at else 0.0
