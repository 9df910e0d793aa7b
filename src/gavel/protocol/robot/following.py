"""Turns the floor that a robot has been granted into near goals for Nav2.

Nav2 picks its own path, so each goal is one to which the straight line keeps to the route. The next
one preempts it before the robot must brake.
"""

import math

import numpy as np

from gavel.mission.model import Pose, Robot, Task
from gavel.protocol import epochs
from gavel.protocol.messages import OFF_ROUTE, STRAY, Grant
from gavel.protocol.robot.navigation import Navigation
from gavel.traffic.geometry import distances_to_segments
from gavel.travel.router import points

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
        self._points = points(())
        self._goal = 0  # The index of the point to which Nav2 has been sent.
        self._sent: Pose | None = None
        self.route = 0
        self.position = OFF_ROUTE
        self.wakeup = math.inf

    def on_grant(self, grant: Grant, now: float) -> None:
        last = self.grant
        if grant.incarnation != self._incarnation or not math.isfinite(points(grant.points).sum()):
            return
        if not epochs.is_newer((grant.epoch, grant.number), (last.epoch, last.number)):
            return
        self.grant, self._points = grant, points(grant.points)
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
        if self.position == OFF_ROUTE or not len(self._points) or self._sent is None:
            return
        begin = max(self.position - 1, first)
        stretch = self._points[begin - first : self._goal - first + 1]
        distances = np.hypot(*(stretch - pose[:2]).T)
        if distances.min(initial=math.inf) > STRAY:
            self._halt()
        elif trip and trip.has_arrived and trip.goal == self._sent:
            self.position = self._goal
        else:
            self.position = max(self.position, begin + int(distances.argmin()))

    def goal(self, pose: Pose, target: Task | None) -> Pose | None:
        """Where Nav2 is to go now."""
        grant = self.grant
        if self.position == OFF_ROUTE or not len(self._points):
            return self._sent
        last = grant.first + len(self._points) - 1
        is_close = self._sent is None or pose.distance_to(self._sent) < self._lead
        if is_close and (farthest := self._farthest_in_line(pose)) > self._goal:
            self._goal = farthest
            (x0, y0), (x, y) = self._points[farthest - grant.first - 1 :][:2].tolist()
            self._sent = Pose(x, y, math.atan2(y - y0, x - x0))
        if target is not None and grant.task == target.id and self._goal == last:
            self._sent = target.at
        elif self._home and self._sent and self._sent.distance_to(self._home) < 1e-6:
            self._sent = self._home if self._home.yaw is not None else self._sent
        return self._sent

    def _farthest_in_line(self, pose: Pose) -> int:
        """The line from the robot counts too, or the cuts of a long curve would add up."""
        ahead = self._points[self.position - self.grant.first :]
        here = np.array(pose[:2])
        off = distances_to_segments(here[None], ahead[0], ahead[min(1, len(ahead) - 1)]).max()
        count = min(2, len(ahead))
        while count < len(ahead):
            if distances_to_segments(ahead[1:count], ahead[0], ahead[count]).max() > _CUT:
                break
            if distances_to_segments(ahead[1:count], here, ahead[count]).max() > max(_CUT, off):
                break
            if math.dist(ahead[0], ahead[count]) <= math.dist(ahead[0], ahead[count - 1]):
                break  # The route turns back.
            count += 1
        return self.position + count - 1

    def _halt(self) -> None:
        self.position, self._sent = OFF_ROUTE, None
