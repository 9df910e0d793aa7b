"""Turns the floor that a robot has been granted into near goals for Nav2.

Nav2 picks its own path, so each goal is one to which the straight line keeps to the route. The next
one preempts it before the robot must brake.
"""

import itertools
import math

from gavel.mission.model import Pose, Robot, Task
from gavel.protocol import epochs
from gavel.protocol.messages import OFF_ROUTE, STRAY, Grant
from gavel.protocol.robot.navigation import Navigation

_CUT = 0.12  # Metres by which the line to a goal may miss the route.
_SETTLING = 0.3  # Seconds for a pose to come in, once the robot stands.
_DECELERATION = 0.5  # Metres a second, in a second.


class RouteFollower:
    """The robot is at `position` on `route`, or OFF_ROUTE until it has stopped for a new one."""

    def __init__(self, robot: Robot, navigation: Navigation, incarnation: int) -> None:
        self._navigation, self._incarnation = navigation, incarnation
        self._home, self._speed = robot.home, robot.speed
        self._lead = max(1.2, 2.5 * robot.speed)
        self.grant = Grant(0, 0, robot.id)
        self._goal = 0  # The index of the point to which Nav2 has been sent.
        self._sent: Pose | None = None
        self.route = 0
        self.position = OFF_ROUTE
        self.wakeup = math.inf

    def on_grant(self, grant: Grant, now: float) -> None:
        last = self.grant
        is_finite = math.isfinite(sum([x + y for x, y, _ in grant.points]))
        if grant.incarnation != self._incarnation or not is_finite:
            return
        if not epochs.is_newer((grant.epoch, grant.number), (last.epoch, last.number)):
            return
        self.grant = grant
        if grant.route != last.route:
            trip = self._navigation.trip
            braking = self._speed / _DECELERATION if trip and trip.number else 0.0
            self._halt()
            self.wakeup = now + _SETTLING + braking

    def leave(self) -> None:
        """The robot may not drive, so the auctioneer must plan afresh from where it is."""
        if self._sent is not None:
            self._halt()

    def step(self, pose: Pose, now: float) -> None:
        if now >= self.wakeup and self._navigation.is_stopping(now):
            self.wakeup = now + _SETTLING
        elif now >= self.wakeup:
            self.route, self.position, self.wakeup = self.grant.route, 0, math.inf
            self._goal = 0
        trip, first = self._navigation.trip, self.grant.first
        if self.position == OFF_ROUTE or not self.grant.points or self._sent is None:
            return
        begin = max(self.position - 1, first)
        stretch = self.grant.points[begin - first : self._goal - first + 1]
        distances = [math.hypot(x - pose.x, y - pose.y) for x, y, _ in stretch]
        if (least := min(distances, default=math.inf)) > STRAY:
            self._halt()
        elif trip and trip.has_arrived and trip.goal == self._sent:
            self.position = self._goal
        else:
            self.position = max(self.position, begin + distances.index(least))

    def goal(self, pose: Pose, target: Task | None) -> Pose | None:
        """Where Nav2 is to go now."""
        grant = self.grant
        if self.position == OFF_ROUTE or not grant.points:
            return self._sent
        last = grant.first + len(grant.points) - 1
        is_close = self._sent is None or pose.distance_to(self._sent) < self._lead
        if (
            is_close
            and self._goal < last
            and (farthest := self._farthest_in_line(pose)) > self._goal
        ):
            self._goal = farthest
            (x0, y0, _), (x, y, _) = grant.points[farthest - grant.first - 1 :][:2]
            self._sent = Pose(x, y, math.atan2(y - y0, x - x0))
        is_last = target is not None and grant.task == target.id and self._goal == last
        if target and is_last and target.at.distance_to(grant.points[-1]) < _CUT:  # Unless amended.
            self._sent = target.at
        elif self._home and self._sent and self._sent.distance_to(self._home) < 1e-6:
            self._sent = self._home if self._home.yaw is not None else self._sent
        return self._sent

    def _farthest_in_line(self, pose: Pose) -> int:
        """The line from the robot counts too, or the cuts of a long curve would add up."""
        first, *ahead = self.grant.points[self.position - self.grant.first :]
        line, own = _Sight(first, _CUT), _Sight(pose, max(_CUT, _off(pose, first, ahead[0])))
        away = first.distance_to(ahead[0])
        for count, (before, point) in enumerate(itertools.pairwise(ahead), 1):
            was_away, away = away, first.distance_to(point)
            if away <= was_away or not (line.passes(before, point) and own.passes(before, point)):
                return self.position + count
        return self.position + len(ahead)

    def _halt(self) -> None:
        self.position, self._sent = OFF_ROUTE, None


class _Sight:
    """The directions from a pose in which a line keeps `within` so many metres of some points."""

    def __init__(self, pose: Pose, within: float) -> None:
        self._pose, self._within = pose, within
        self._middle, self._half = 0.0, math.inf  # Radians.

    def passes(self, point: Pose, goal: Pose) -> bool:
        """Add a point, and tell whether the line to `goal` keeps to all so far."""
        away = self._pose.distance_to(point)
        if away > self._within:
            turn, half = self._turn_to(point), math.asin(self._within / away)
            left, right = min(turn + half, self._half), max(turn - half, -self._half)
            self._middle, self._half = self._middle + (left + right) / 2, (left - right) / 2
        return abs(self._turn_to(goal)) <= self._half

    def _turn_to(self, point: Pose) -> float:
        bearing = math.atan2(point.y - self._pose.y, point.x - self._pose.x)
        return math.remainder(bearing - self._middle, math.tau)


def _off(pose: Pose, start: Pose, end: Pose) -> float:
    """The metres from a pose to a segment."""
    east, north = end.x - start.x, end.y - start.y
    along = (pose.x - start.x) * east + (pose.y - start.y) * north
    share = min(max(along / max(east**2 + north**2, 1e-12), 0.0), 1.0)
    return math.hypot(start.x + share * east - pose.x, start.y + share * north - pose.y)
