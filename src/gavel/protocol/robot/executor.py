"""The executor: takes one robot through its schedule, and reports how that is going."""

import math
from typing import NamedTuple

from gavel.mission.model import EPSILON, Pose, Robot, Task
from gavel.protocol import epochs
from gavel.protocol.auctioneer.assignments import CLEARANCE
from gavel.protocol.clock import Now
from gavel.protocol.commands import (
    Battery,
    CancelNavigation,
    CancelPerform,
    Located,
    NavigationEnded,
    NavigationFeedback,
    NavigatorSeen,
    Notice,
    PerformEnded,
    PerformFeedback,
)
from gavel.protocol.messages import Ending, Outcome, Phase, Progress, Schedule
from gavel.protocol.robot.attempt import Attempt
from gavel.protocol.robot.navigation import Navigation
from gavel.protocol.robot.positioning import spots_around
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_NOTICE_PERIOD = 10.0  # Steady seconds between two notices of what start-up is waiting for.
_POSE_PERIOD = 0.2  # Steady seconds between two reports of a pose alone.
_NEWSWORTHY = 1.0  # Seconds by which an estimate must move.
_STALL_STEP = 2.0  # Seconds between two looks at a stall.
_TIMER_SLIP = 1.0  # Seconds.
_UNDER_WAY = 1.0  # Metres driven, after which a task is no longer traded.


class _Gist(NamedTuple):
    """The part of its progress whose every change is news."""

    phase: Phase
    task: str
    under_way: bool
    is_stalled: bool
    unfit: str
    gave_up: str
    permit: int
    outcome: int
    is_parked: bool


class Executor:
    """Silent until the robot has a pose and Nav2 has been seen."""

    def __init__(self, robot: Robot, site: Site, settings: Settings, incarnation: int) -> None:
        self._robot, self._settings, self._incarnation = robot, settings, incarnation
        self._router = site.router(robot.radius)
        self._outbox: list[object] = []
        self._navigation = Navigation(robot, self._router, settings, self._outbox)
        self._schedule = Schedule(0, 0, robot.id)
        self._target: Task | None = None
        self._odometer_at_target = 0.0
        self._last_place: Pose | None = None
        self._work: Attempt | None = None
        self._outcome = Outcome()
        self._ready_for = 0  # The attempt for which it was in place before its time.
        self._side_spot: tuple[object, Pose | None] = (None, None)
        self._has_started = False
        self._notice_at: float | None = None
        self._is_charging = False
        self._battery_is_percent = False

        self._sequence = self._news = 0
        self._gist: _Gist | None = None
        self._expected = self._delay = 0.0
        self._reported_pose: Pose | None = None
        self._reported_at = -math.inf
        self._alarm = math.inf  # ROS time.
        self.wakeup = Now(-math.inf, -math.inf)

    def handle(self, message: object, now: Now) -> list[object]:
        navigation, work = self._navigation, self._work
        if isinstance(message, NavigationFeedback):
            navigation.on_feedback(message, now)
        elif isinstance(message, Schedule):
            version = self._schedule.epoch, self._schedule.revision
            is_newer = epochs.is_newer((message.epoch, message.revision), version)
            if is_newer and message.robot == self._robot.id:
                self._schedule = message
        elif isinstance(message, Located):
            navigation.on_located(message, now)
        elif isinstance(message, NavigationEnded):
            navigation.on_ended(message, now)
        elif isinstance(message, NavigatorSeen):
            navigation.on_navigator_seen(message.present)
        elif isinstance(message, Battery):
            self._on_battery(message.percentage)
        elif isinstance(message, PerformFeedback) and work and message.attempt == work.attempt:
            work.expect(message.remaining, now)
        elif isinstance(message, PerformEnded) and work and message.attempt == work.attempt:
            work.on_ended(message, now)
        return self.tick(now)

    def tick(self, now: Now) -> list[object]:
        pose = self._navigation.pose
        if pose is not None and (self._has_started or self._navigation.has_navigator):
            self._step(pose, now)
        else:
            self._wait_to_start(now)
        return self._flush()

    def shutdown(self, now: Now) -> list[object]:
        """Stop the robot: Nav2 would drive on to a goal whose client has gone."""
        self._navigation.cancel()
        if self._work:
            self._work.cancel(now)
        return self._flush()

    def _flush(self) -> list[object]:
        outputs = self._outbox.copy()
        self._outbox.clear()
        return outputs

    def _wait_to_start(self, now: Now) -> None:
        if self._notice_at is not None and now.steady >= self._notice_at:
            missing = "the navigate_to_pose action. Is Nav2 running in this namespace?"
            if self._navigation.pose is None:
                missing = "a pose on amcl_pose. Is AMCL running, and does it have an initial pose?"
            self._outbox.append(Notice(f"{self._robot.id}: waiting for {missing}"))
        if self._notice_at is None or now.steady >= self._notice_at:
            self._notice_at = now.steady + _NOTICE_PERIOD
        self.wakeup = Now(math.inf, self._notice_at)

    def _on_battery(self, percentage: float) -> None:
        if not math.isfinite(percentage):
            return
        # The message says 0 to 1, but TurtleBots send 0 to 100. A full cell may read over 1.
        self._battery_is_percent |= percentage > 1.5
        charge = percentage / 100 if self._battery_is_percent else percentage
        settings = self._settings
        threshold = settings.battery_resume if self._is_charging else settings.battery_low
        self._is_charging = charge < threshold

    def _step(self, pose: Pose, now: Now) -> None:
        if not self._has_started:
            self._has_started = True
            self._outbox += [CancelNavigation(0), CancelPerform(0)]
        self._alarm = math.inf
        self._mind_work(now)
        if self._work is None:
            self._choose_target()
            self._steer(pose, now)
            self._use_permit(now)
        self._report(self._navigation.pose or pose, now)

        stalls_at = self._navigation.motion.stalls_at
        is_stalled = now.ros >= stalls_at
        step = max(_STALL_STEP, 0.1 * (now.ros - stalls_at)) if is_stalled else 0.0
        own = self._work.wakeup(now) if self._work else self._navigation.wakeup
        self.wakeup = Now(
            min(self._alarm, own.ros, now.ros + step if is_stalled else stalls_at),
            min(own.steady, self._reported_at + self._settings.heartbeat),
        )

    def _mind_work(self, now: Now) -> None:
        work = self._work
        if work is None:
            return
        work.step(now)
        if work.outcome is None and self._schedule.permit.attempt != work.attempt:
            work.cancel(now)
        if work.outcome is not None:
            self._outcome, self._work, self._target = work.outcome, None, None

    @property
    def _permitted(self) -> str:
        """The task of a permit that has not been used yet."""
        permit = self._schedule.permit
        is_new = permit.incarnation == self._incarnation and permit.attempt != self._outcome.attempt
        return permit.task if is_new else ""

    def _choose_target(self) -> None:
        schedule, target = self._schedule, self._target
        if target and (target.id == self._permitted or target.id in schedule.on_offer):
            return
        self._target = schedule.entries[0].task if schedule.entries else None
        if self._target and (target is None or target.id != self._target.id):
            self._odometer_at_target, self._last_place = self._navigation.odometer, self._target.at

    def _steer(self, pose: Pose, now: Now) -> None:
        navigation, target = self._navigation, self._target
        if target is not None:
            navigation.head_for(
                self._waiting_spot(target, pose, now) or target.at, now, is_counted=True
            )
        else:
            navigation.head_for(self._errand(pose, now), now)
        navigation.step(now)

    def _waiting_spot(self, target: Task, pose: Pose, now: Now) -> Pose | None:
        """Where to wait while the task cannot start and another robot needs its place."""
        schedule = self._schedule
        entry = schedule.entries[0] if schedule.entries else None
        if not schedule.keep_clear or entry is None or entry.task.id != target.id:
            return None
        must_start = entry.latest_start - _NEWSWORTHY
        may_start = math.inf if entry.waiting_for else target.earliest_start
        approach = self._robot.travel_time(1.5 * self._side_distance)
        go_at = min(must_start, may_start) - approach
        if now.ros >= go_at:
            return None
        self._alarm = go_at
        return self._beside(target.at, pose)

    @property
    def _side_distance(self) -> float:
        return 2 * self._robot.radius + CLEARANCE + self._settings.arrival_tolerance

    def _beside(self, centre: Pose, pose: Pose) -> Pose | None:
        key = centre, self._schedule.keep_clear
        if self._side_spot[0] != key:
            spots = spots_around(self._router, centre, self._side_distance, key[1])
            self._side_spot = key, min(spots, key=pose.distance_to, default=None)
        return self._side_spot[1]

    def _errand(self, pose: Pose, now: Now) -> Pose | None:
        """Where to go with no task: a step to see if it can move, out of the way, or home."""
        navigation, schedule, home = self._navigation, self._schedule, self._robot.home
        if stalled_for := navigation.motion.stalled_for(now.ros):
            turn = int(stalled_for / self._settings.stall_time / 2)
            if self._side_spot[0] != turn:
                spots = spots_around(self._router, pose, self._side_distance)
                # In a narrow corridor there may be none, but there is the way that it was going.
                spots += filter(None, (home, self._last_place))
                self._side_spot = turn, spots[turn % len(spots)] if spots else None
            return self._side_spot[1]
        if schedule.keep_clear:
            return self._beside(home or schedule.keep_clear[0], pose)
        if home is None or not (schedule.epoch or self._is_charging):
            return None
        is_homeward = navigation.trip is not None and navigation.trip.goal == home
        is_away = pose.distance_to(home) > self._settings.arrival_tolerance
        return home if is_homeward or is_away else None

    @property
    def _is_at_target(self) -> bool:
        trip, target = self._navigation.trip, self._target
        return bool(trip and target and trip.has_arrived and trip.goal == target.at)

    def _use_permit(self, now: Now) -> None:
        permit, target = self._schedule.permit, self._target
        if not self._permitted:
            return
        if target is None or target.id != permit.task or not self._is_at_target:
            self._decline("it had left the place", now)
        elif now.ros > target.latest_start + self._start_tolerance(target):
            self._decline("the window had closed", now)
        elif now.steady >= permit.valid_until:
            self._alarm = target.latest_start + 2 * EPSILON  # Unless it is renewed by then.
            self._ready_for = 0
        elif now.ros < permit.start:
            self._alarm, self._ready_for = permit.start, permit.attempt
        else:
            self._work = Attempt(target, permit.attempt, self._settings, self._outbox, now)
            self._work.step(now)
            if self._work.outcome:
                self._step_after_task(now)

    def _start_tolerance(self, task: Task) -> float:
        """A robot that stood ready with its permit does not miss a window by a late timer."""
        if self._ready_for != self._schedule.permit.attempt:
            return EPSILON
        return _TIMER_SLIP if task.action else max(_TIMER_SLIP, task.duration)

    def _decline(self, reason: str, now: Now) -> None:
        permit = self._schedule.permit
        self._outcome = Outcome(permit.task, permit.attempt, Ending.NOT_STARTED, reason=reason)
        self._target = None
        self._step_after_task(now)

    def _step_after_task(self, now: Now) -> None:
        self._mind_work(now)
        self._choose_target()
        if self._navigation.pose is not None:
            self._steer(self._navigation.pose, now)

    def _report(self, pose: Pose, now: Now) -> None:
        navigation, work, target, trip = (
            self._navigation,
            self._work,
            self._target,
            self._navigation.trip,
        )
        phase = Phase.WAITING if self._is_at_target else Phase.DRIVING
        phase = Phase.PERFORMING if work else phase if target else Phase.IDLE
        stalled_for = navigation.motion.stalled_for(now.ros)
        unfit = "is low on battery" if self._is_charging else ""
        if stalled_for >= self._settings.patience:
            unfit = f"has not moved for over {self._settings.patience:.0f} s"
        gist = _Gist(
            phase,
            target.id if target else "",
            bool(target) and navigation.odometer >= self._odometer_at_target + _UNDER_WAY,
            stalled_for > 0,
            unfit,
            trip.gave_up if trip and target else "",
            self._schedule.permit.attempt,
            self._outcome.attempt,
            bool(trip and trip.has_arrived),
        )
        expected, delay = work.estimate(now.ros) if work else navigation.estimate(now.ros)
        if not work and (target is None or gist.is_parked):
            expected, delay = 0.0, stalled_for
        elif not work and trip and target and trip.goal != target.at:
            expected = self._expected  # Stepping aside says nothing of when it could be there.
        is_news = (
            gist != self._gist
            or abs(expected - self._expected) > _NEWSWORTHY
            or abs(delay - self._delay) > max(_NEWSWORTHY, 0.1 * self._delay)
        )
        since = now.steady - self._reported_at
        if is_news:
            self._news += 1
            self._gist, self._expected, self._delay = gist, expected, delay
        elif now.steady < self._reported_at + self._settings.heartbeat and (
            pose == self._reported_pose or since < _POSE_PERIOD
        ):
            return
        self._sequence += 1
        self._reported_pose, self._reported_at = pose, now.steady
        self._outbox.append(
            Progress(
                self._incarnation,
                self._sequence,
                self._news,
                now.steady,
                pose,
                self._schedule.epoch,
                self._schedule.revision,
                phase,
                gist.task,
                gist.under_way,
                work.attempt if work else 0,
                work.start if work else math.nan,
                self._expected,
                self._delay,
                stalled_for,
                unfit,
                gist.gave_up,
                self._outcome,
                navigation.odometer,
            )
        )
