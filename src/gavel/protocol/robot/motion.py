"""Tells from a robot's poses whether it is moving, and how fast.

Nav2's own estimate is of no use here: it is zero whenever the robot stands. Nor can the poses be
taken as they come. They jump, and they drift while a robot turns on the spot.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

from gavel.mission.model import Pose, Robot

_SAMPLE_SECONDS = 2.0
_SAMPLES = 9
_STRIDE = 0.5  # Metres that prove a robot is not stuck, as in Nav2's progress checker.
_JITTER = 0.25  # Metres by which amcl_pose may trail Nav2's feedback.
_MEMORY = 60.0  # Seconds for which a robot at rest is still taken to be slow.
_LASTS = 4.0  # A low pace is expected to last so many times as long as it has.
# Shares of the nominal speed.
_FASTEST = 5.0  # Anything faster is a jump in localisation.
_SLOW = 0.6
_CRAWL = 0.2  # Anything slower counts as moving only if it is steady.
_SLOWEST = 0.02


class _Fix(NamedTuple):
    """`gained` is the metres by which the robot has closed in on all its goals so far."""

    time: float
    pose: Pose
    gained: float


class MotionMonitor:
    """`pace` is the robot's speed as a share of the nominal one. It outlasts a trip.

    `allowed` is the share of that speed which a speed limit leaves it.
    """

    def __init__(self, robot: Robot, stall_time: float) -> None:
        self._robot, self._stall_time = robot, stall_time
        self._stride = min(_STRIDE, _CRAWL * robot.speed * stall_time)
        self._anchor: Pose | None = None  # Where it last made progress, while it should move.
        self._anchored_at = math.inf
        self._last: _Fix | None = None
        self._remaining = 0.0
        self._gained = 0.0
        self._fixes: deque[_Fix] = deque()  # One for each sample, over two stall times.
        self._paces: deque[float] = deque(maxlen=_SAMPLES)
        self._steady_for = 0.0  # Seconds in which every sample has closed in.
        self._behind_for = self._slow_for = 0.0  # Seconds of driving below 1, and below _SLOW.
        self._sampled_at = -math.inf
        self.pace = self.allowed = 1.0

    def set_out(self, pose: Pose, remaining: float, now: float, *, is_next_leg: bool) -> None:
        """A new goal is no progress: the stall clock runs on."""
        if self._anchor is None:
            self._anchor, self._anchored_at = pose, now + self._robot.overhead
            self._fixes.clear()
        if self.lasting_pace(now) == 1.0 and not is_next_leg:
            self._forget_pace()
        self._last, self._remaining = _Fix(now, pose, self._gained), remaining
        if not self._fixes:
            self._fixes.append(self._last)

    def rest(self) -> None:
        self._anchor, self._anchored_at, self._steady_for = None, math.inf, 0.0

    def arrive(self, now: float) -> None:
        """A stalled robot also arrives at a goal within Nav2's tolerance, or by drifting to it."""
        if not self.stalled_for(now) or self._gained_lately() >= self._stride:
            self.rest()

    def observe(self, pose: Pose, remaining: float, now: float) -> None:
        last, anchor = self._last, self._anchor
        if anchor is None or last is None:
            return
        step = pose.distance_to(last.pose)
        if step > _FASTEST * self._robot.speed * (now - last.time) + _JITTER:
            shift_x, shift_y = pose.x - last.pose.x, pose.y - last.pose.y
            anchor = self._anchor = Pose(anchor.x + shift_x, anchor.y + shift_y)
        else:  # A new path changes `remaining` by more than the robot has moved.
            most = 2 * step / self.allowed
            self._gained += max(-most, min(most, self._remaining - remaining))
        fix = self._last = _Fix(now, pose, self._gained)
        self._remaining = remaining
        if now >= self._fixes[-1].time + _SAMPLE_SECONDS:
            self._sample(fix)
        if self.stalled_for(now):
            # Drift can add up to any distance, but not this fast and all towards the goal.
            has_moved = self._gained_lately() >= 2 * self._stride
        else:
            is_crawling = step > 0 and self._steady_for >= 0.6 * self._stall_time
            has_moved = is_crawling or pose.distance_to(anchor) >= self._stride * self.allowed
        if has_moved:
            self._anchor, self._anchored_at = pose, now

    def _gained_lately(self) -> float:
        """The metres by which a stalled robot has closed in, over the last two stall times."""
        gains = (fix.gained for fix in self._fixes if fix.time >= self._anchored_at)
        return self._gained - next(gains, self._gained)

    def _sample(self, fix: _Fix) -> None:
        last, speed = self._fixes[-1], self._robot.speed
        self._fixes.append(fix)
        while len(self._fixes) > 2 and self._fixes[0].time < fix.time - 2 * self._stall_time:
            self._fixes.popleft()
        seconds = fix.time - last.time
        closing = (fix.gained - last.gained) / seconds / speed
        self._steady_for = self._steady_for + seconds if closing >= _SLOWEST else 0.0
        if self.stalled_for(fix.time):
            self._forget_pace()
        elif closing >= _CRAWL / 2 or self._steady_for > 2 * _SAMPLE_SECONDS:  # A stop is no pace.
            # Nav2's path is longer than the map's, so over the ground it may be faster.
            over_ground = fix.pose.distance_to(last.pose) / seconds / speed / self.allowed
            self._note_pace(max(closing, over_ground), seconds)
            self._sampled_at = fix.time

    def _note_pace(self, pace: float, seconds: float) -> None:
        self._paces.append(pace)
        self._behind_for = self._behind_for + seconds if pace < 0.97 else 0.0
        self._slow_for = self._slow_for + seconds if pace < _SLOW else 0.0
        if len(self._paces) > 2:
            # The median is not swayed by a turn on the spot, or by a jump in localisation.
            median = min(statistics.median_high(self._paces), _FASTEST)
            median = max(median, min(self._paces[-2], pace, 1.0))  # A recovery shows at once.
            self.pace = 1.0 if abs(median - 1) < 0.03 else median

    def _forget_pace(self) -> None:
        self._paces.clear()
        self.pace, self._behind_for, self._slow_for = 1.0, 0.0, 0.0

    def delay_over(self, seconds: float) -> float:
        """What a low pace will add to `seconds` of driving at the nominal speed."""
        if self.pace >= 1.0:
            return 0.0
        lasts = math.inf if self._is_slow else _LASTS * self._behind_for
        return (1 - self.pace) * min(seconds / self.pace, lasts)

    def lasting_pace(self, now: float) -> float:
        """The pace of a robot that has been slow for too long to blame a corner, and else 1."""
        return round(self.pace, 2) if self._is_slow and now < self.forgets_at else 1.0

    @property
    def forgets_at(self) -> float:
        """An idle robot must get work again some time, or it could never show that it is mended."""
        return self._sampled_at + max(_MEMORY, self._slow_for) if self._is_slow else math.inf

    @property
    def _is_slow(self) -> bool:
        return self._slow_for >= 2 * self._stall_time and self.pace < _SLOW

    @property
    def stalls_at(self) -> float:
        return self._anchored_at + self._stall_time

    def stalled_for(self, now: float) -> float:
        return now - self._anchored_at if now >= self.stalls_at else 0.0
