"""Gets the robot to one goal at a time through Nav2, trusting its poses over Nav2's word."""

import math
from dataclasses import dataclass

import numpy as np

from gavel.mission.model import Pose, Robot
from gavel.protocol.clock import NEVER, Now
from gavel.protocol.commands import (
    CancelNavigation,
    GoalStatus,
    LimitSpeed,
    Located,
    Navigate,
    NavigationEnded,
    NavigationFeedback,
    Notice,
)
from gavel.protocol.robot.motion import MotionMonitor
from gavel.protocol.settings import Settings
from gavel.travel.router import Router

_REPLANNING = 3.0  # Seconds for which Nav2's distance may still be that of the last goal.
_AFTER_REJECTION = 1.0  # Seconds before the goal is sent again.
_AFTER_FAILURE = 5.0
_REJECTION_NOTICE = 30.0
_POSE_GRACE = 1.0  # Steady seconds that the last pose may trail the result.
_HEADWAY = 2.0  # Metres gained, after which earlier failures no longer count.
_BRAKING = 0.6  # Metres ahead from which a speed limit holds.
_ODOMETER_STEP = 0.5  # Shorter steps would add up localisation noise.


@dataclass
class Trip:
    goal: Pose
    began: float
    remaining: float  # Metres, as of `measured_at`.
    measured_at: float
    is_counted: bool
    allowed: float  # Seconds that it may take, before patience begins to run out.
    number: int = 0  # Of the goal that Nav2 has, or 0.
    sent_at: float = 0.0
    heard_at: float = 0.0
    send_at: float = -math.inf
    detour: float = 0.0  # Metres by which Nav2's path is longer than the map's.
    confirm_by: float = math.inf
    rejected_since: float = math.inf
    failures: int = 0
    failed_with: float = math.inf  # The metres that remained then.
    gave_up: str = ""
    is_leg: bool = False
    has_arrived: bool = False
    has_preempted: bool = False  # Nav2 may still be on its way to the leg before.


class Navigation:
    """Appends its commands to `outbox`."""

    def __init__(
        self, robot: Robot, router: Router, settings: Settings, outbox: list[object]
    ) -> None:
        self._robot, self._router, self._settings, self._outbox = robot, router, settings, outbox
        self._goals = 0
        self._limit = math.inf  # The metres a second that Nav2 has been told.
        self._cancelled = (0, -math.inf)  # A goal whose end is awaited, and since about when.
        self._localised: Pose | None = None
        self._counted_to: Pose | None = None
        self.motion = MotionMonitor(robot, settings.stall_time)
        self.pose: Pose | None = None
        self.trip: Trip | None = None
        self.has_navigator = False
        self.odometer = 0.0

    def head_for(
        self, goal: Pose | None, now: Now, *, is_counted: bool = False, is_leg: bool = False
    ) -> None:
        """Make `goal` the place to be. Only trips that are counted add to the odometer.

        A goal that `is_leg` is one of many along a route.
        """
        trip, pose = self.trip, self.pose
        if pose is None or (trip is None and goal is None):
            return
        if trip and trip.goal == goal and not (trip.has_arrived and not self._is_at(trip.goal)):
            trip.is_counted = is_counted
            return
        self._count(pose)
        if goal is None:
            self.cancel()
            self.trip = None
            if not self.motion.stalled_for(now.ros):
                self.motion.rest()
            return
        # The new goal preempts the old one, whose end is then of no interest.
        metres = self._distance(pose, goal, is_leg)
        allowed = 10 * self._robot.travel_time(metres)
        self.trip = Trip(goal, now.ros, metres, now.ros, is_counted, allowed, is_leg=is_leg)
        self.trip.has_preempted = is_leg and trip is not None and bool(trip.number)
        self._localised = None
        self.motion.set_out(pose, metres, now.ros, is_next_leg=is_leg and trip is not None)

    def stop(self) -> None:
        """Leave the robot to someone else. Standing is then no stall."""
        self.cancel()
        self.trip = None
        self.motion.rest()
        if self._limit < math.inf:
            self._tell_limit(math.inf)

    def relocate(self, pose: Pose) -> None:
        """The robot stands on another floor, and has not driven there."""
        self.stop()
        self.pose = self._counted_to = pose
        self._localised = None

    def is_stopping(self, now: float) -> bool:
        """Whether Nav2 has yet to confirm that a cancelled goal has ended."""
        return now < self._cancelled[1] + self._settings.navigator_timeout

    def has_reached(self, goal: Pose) -> bool:
        return bool(self.trip and self.trip.has_arrived and self.trip.goal == goal)

    def cancel(self) -> None:
        if self.trip and self.trip.number:
            self._outbox.append(CancelNavigation(self.trip.number))
            self._cancelled = self.trip.number, self.trip.measured_at
            self.trip.number = 0

    def on_located(self, message: Located, now: Now) -> None:
        if self._move_to(message.pose, now):
            self._localised = message.pose

    def on_feedback(self, feedback: NavigationFeedback, now: Now) -> None:
        trip = self.trip
        if trip is None or feedback.goal != trip.number:
            return
        trip.heard_at, trip.rejected_since = now.steady, math.inf
        reported = feedback.distance_remaining
        is_credible = now.ros >= trip.sent_at + _REPLANNING and 0 < reported < math.inf
        self._move_to(feedback.pose, now, reported if is_credible else None)

    def _move_to(self, pose: Pose, now: Now, reported: float | None = None) -> bool:
        if not math.isfinite(pose.x + pose.y):
            return False
        self.pose, trip = pose, self.trip
        if self._counted_to is None or pose.distance_to(self._counted_to) >= _ODOMETER_STEP:
            self._count(pose)
        if trip is not None and not trip.has_arrived:
            on_the_map = self._distance(pose, trip.goal, trip.is_leg)
            if reported is not None:
                trip.detour = max(0.0, reported - on_the_map)
            trip.remaining, trip.measured_at = on_the_map + trip.detour, now.ros
            self.motion.observe(pose, trip.remaining, now.ros)
            if trip.remaining < trip.failed_with - _HEADWAY:
                trip.failures = 0
        return True

    def on_ended(self, ended: NavigationEnded, now: Now) -> None:
        trip = self.trip
        if ended.goal == self._cancelled[0]:
            self._cancelled = (0, -math.inf)
        if trip is None or ended.goal != trip.number or not trip.number:
            return
        trip.number = 0
        if ended.status is GoalStatus.SUCCEEDED:
            trip.confirm_by = now.steady + _POSE_GRACE
        elif ended.status is GoalStatus.REJECTED:
            self._on_rejection(trip, now)
        elif ended.status is GoalStatus.LOST:
            trip.send_at = now.ros + _AFTER_REJECTION
        else:
            detail = f" ({ended.detail})" if ended.detail else ""
            self._fail(
                trip, f"Nav2 {ended.status.value} the goal{detail}", now.ros + _AFTER_FAILURE
            )

    def _on_rejection(self, trip: Trip, now: Now) -> None:
        trip.send_at = now.ros + _AFTER_REJECTION
        trip.rejected_since = min(trip.rejected_since, now.steady)
        if now.steady >= trip.rejected_since + _REJECTION_NOTICE:
            trip.rejected_since = now.steady
            self._warn(
                f"navigate_to_pose has rejected goals for {_REJECTION_NOTICE:.0f} s."
                " Is Nav2 active, and does it have an initial pose?"
            )

    def on_navigator_seen(self, is_present: bool) -> None:
        if self.has_navigator and not is_present:
            self._warn("Nav2 has gone, or is no longer active. The robot waits until it is back.")
            if self.trip:
                self.trip.number = 0
        self.has_navigator = is_present

    def _fail(self, trip: Trip, why: str, send_at: float) -> None:
        trip.failures, trip.failed_with, trip.send_at = trip.failures + 1, trip.remaining, send_at
        self._warn(f"{why}.")
        if trip.failures >= self._settings.navigation_attempts:
            trip.gave_up = f"{why}, {trip.failures} times"

    def step(self, now: Now) -> None:
        """Confirm an arrival, or send the goal if Nav2 does not have it."""
        trip = self.trip
        if trip is None or trip.has_arrived or trip.gave_up or self.pose is None:
            return
        if now.ros >= trip.began + self._settings.patience + trip.allowed:
            trip.gave_up = f"it was still on its way after {now.ros - trip.began:.0f} s"
            self.cancel()
        self.confirm_arrival(now)
        if trip.number and now.steady >= trip.heard_at + self._settings.navigator_timeout:
            self._warn("Nav2 has gone quiet, so the goal is sent again.")
            trip.number = 0
        is_due = self._is_to_send(trip) and now.ros >= trip.send_at
        if self._router.has_limits:
            limit = self._limit_ahead(trip, self.pose)
            if is_due or limit != self._limit:  # Nav2 may have started again since it was told.
                self._tell_limit(limit)
        if is_due:
            self._goals += 1
            trip.number, trip.sent_at, trip.heard_at = self._goals, now.ros, now.steady
            self._outbox.append(Navigate(trip.number, self._with_heading(trip.goal, self.pose)))

    def _limit_ahead(self, trip: Trip, pose: Pose) -> float:
        """The lowest speed limit on the next stretch. The last step to a goal changes nothing."""
        corners = (self._router.shortest if trip.is_leg else self._router).path(pose, trip.goal)
        marks = np.hypot(*np.diff(corners, axis=0).T).cumsum()
        limits = self._router.speed_limits(corners[: marks.searchsorted(_BRAKING) + 2])
        is_there = marks.max(initial=0.0) < _BRAKING
        return float(limits.min(initial=self._limit if is_there else math.inf))

    def _tell_limit(self, limit: float) -> None:
        self._limit = limit
        self.motion.allowed = min(limit / self._robot.speed, 1.0)
        self._outbox.append(LimitSpeed(limit))

    def confirm_arrival(self, now: Now) -> None:
        if self.trip and self.pose and self.trip.confirm_by < math.inf:
            self._confirm(self.trip, self.pose, now)

    def _is_to_send(self, trip: Trip) -> bool:
        is_over = trip.has_arrived or trip.gave_up
        return self.has_navigator and not (is_over or trip.number or trip.confirm_by < math.inf)

    def _confirm(self, trip: Trip, pose: Pose, now: Now) -> None:
        """Nav2 also succeeds at a shifted goal, or at the one before."""
        # Feedback and localisation come on two topics, and either may be the older.
        if self._localised and self._localised.distance_to(trip.goal) < pose.distance_to(trip.goal):
            pose = self._localised
        if pose.distance_to(trip.goal) <= self._settings.arrival_tolerance:
            self.pose = pose
            self._count(pose)
            trip.has_arrived, trip.confirm_by, trip.remaining = True, math.inf, 0.0
            self.motion.arrive(now.ros)
        elif trip.has_preempted:
            trip.confirm_by, trip.has_preempted = math.inf, False
        elif now.steady >= trip.confirm_by:
            trip.confirm_by = math.inf
            away = pose.distance_to(trip.goal)
            self._fail(trip, f"Nav2 reported success {away:.1f} m from the goal", now.ros)

    def _is_at(self, goal: Pose) -> bool:
        """With room for localisation to wander while the robot stands."""
        limit = self._settings.arrival_tolerance + 0.1
        return self.pose is not None and self.pose.distance_to(goal) <= limit

    def _with_heading(self, goal: Pose, pose: Pose) -> Pose:
        """Nav2 needs a heading: that of the last stretch spares a turn on the spot."""
        if goal.yaw is not None:
            return goal
        is_leg = self.trip and self.trip.is_leg
        for x, y in [pose[:2]] if is_leg else reversed(self._router.path(pose, goal).tolist()):
            if math.hypot(goal.x - x, goal.y - y) > self._settings.arrival_tolerance:
                return goal._replace(yaw=math.atan2(goal.y - y, goal.x - x))
        return goal._replace(yaw=pose.yaw or 0.0)

    def _distance(self, pose: Pose, goal: Pose, is_leg: bool = False) -> float:
        """A leg is straight. Where the map knows no way, Nav2 still may."""
        distance = (self._router.leg if is_leg else self._router.distance)(pose, goal)
        return distance if distance < math.inf else pose.distance_to(goal)

    def _count(self, pose: Pose) -> None:
        if self._counted_to and self.trip and self.trip.is_counted and not self.trip.has_arrived:
            self.odometer += pose.distance_to(self._counted_to)
        self._counted_to = pose

    def _warn(self, text: str) -> None:
        self._outbox.append(Notice(f"{self._robot.id}: {text}"))

    def estimate_via_legs(self, place: Pose, planned: float, now: float) -> tuple[float, float]:
        """`estimate`, for a place to which the present goal is only a step.

        `planned` is traffic control's time of arrival, or 0 while it has none.
        """
        metres = self._distance(self.pose, place, planned > now) if self.pose else 0.0
        seconds = max(metres / self._robot.speed, planned - now)
        return now + seconds, self.motion.stalled_for(now) + self.motion.delay_over(seconds)

    def estimate(self, now: float) -> tuple[float, float]:
        """The earliest arrival, and the further delay to expect.

        A stall is expected to last as long again as it has already.
        """
        trip, stalled_for = self.trip, self.motion.stalled_for(now)
        if trip is None or trip.has_arrived:
            return now, stalled_for
        seconds = trip.remaining / self._robot.speed
        leaves = now if stalled_for else trip.measured_at
        if trip.remaining:
            leaves = max(leaves, trip.began + self._robot.overhead)
        arrival = leaves + seconds / max(self.motion.pace, 1.0)
        return arrival, stalled_for + self.motion.delay_over(seconds)

    @property
    def wakeup(self) -> Now:
        trip = self.trip
        if trip is None or trip.has_arrived or trip.gave_up:
            return NEVER
        timeout = trip.heard_at + self._settings.navigator_timeout if trip.number else math.inf
        send_at = trip.send_at if self._is_to_send(trip) else math.inf
        return Now(send_at, min(timeout, trip.confirm_by))
