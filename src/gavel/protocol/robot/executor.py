"""The executor: takes one robot through its schedule, one permit at a time."""

import math

from gavel.frozen import altered
from gavel.mission.model import EPSILON, Pose, Robot, Task
from gavel.protocol import epochs
from gavel.protocol.clock import MoveClock, Now
from gavel.protocol.commands import (
    BatteryReading,
    CancelNavigation,
    CancelPerform,
    DockEnded,
    ForeignGoal,
    Located,
    NavigationEnded,
    NavigationFeedback,
    NavigatorSeen,
    Notice,
    PerformEnded,
    PerformFeedback,
    StalePose,
)
from gavel.protocol.messages import AssignedSchedule, Ending, Grant, Outcome
from gavel.protocol.robot.attempt import Attempt
from gavel.protocol.robot.docking import ChargeAttempt, Docking
from gavel.protocol.robot.fitness import Fitness
from gavel.protocol.robot.floor_change import FloorChange
from gavel.protocol.robot.following import RouteFollower
from gavel.protocol.robot.navigation import Navigation
from gavel.protocol.robot.positioning import Positioning
from gavel.protocol.robot.progress import ProgressReporter, Situation
from gavel.protocol.settings import Settings
from gavel.travel.exits import first_to_leave
from gavel.travel.site import Site

_NOTICE_PERIOD = 10.0  # Steady seconds between two notices of what start-up is waiting for.
_STALL_STEP = 2.0  # Seconds between two looks at a stall.
_TIMER_SLIP = 1.0  # Seconds.
_UNDER_WAY = 1.0  # Metres driven, after which a task is no longer traded.
_DOCKED = 1.0  # Metres from a charger's place at which a robot may be on it.


class Executor:
    """Silent until the robot has a pose and Nav2 is active."""

    def __init__(self, robot: Robot, site: Site, settings: Settings, incarnation: int) -> None:
        self._robot, self._settings, self._incarnation = robot, settings, incarnation
        self._site, router = site, site.router_for(robot)
        self._outbox: list[object] = []
        self._navigation = Navigation(robot, router, settings, self._outbox)
        self._positioning = Positioning(robot, site, settings)
        self._fitness = Fitness(robot, site, settings)
        self._docking = Docking(robot.id, site.dock_actions, self._outbox)
        self._chargers, self._may_be_docked = site.chargers, robot.battery is not None
        self._reporter = ProgressReporter(self._navigation, settings, incarnation)
        self._follower = RouteFollower(robot, self._navigation, incarnation)
        self._floors = (
            FloorChange(robot, site.building, self._outbox) if site.building.floors else None
        )
        self._schedule = AssignedSchedule(0, 0, robot.id, traffic=site.traffic)
        self._target: Task | None = None
        self._odometer_at_target = 0.0
        self._last_place: Pose | None = None
        self._attempt: Attempt | ChargeAttempt | None = None
        self._outcome = Outcome()
        self._ready_for = 0  # The attempt for which it was in place before its time.
        self._has_started = False
        self._navigator_state = ""
        self._notice_at: float | None = None
        self._look_at = math.inf  # ROS time.
        self.wakeup = Now(-math.inf, -math.inf)

    def handle(self, message: object, now: Now) -> list[object]:
        navigation, attempt = self._navigation, self._attempt
        if self._floors:
            message = self._floors.take_in(message, now.ros)
        if isinstance(message, NavigationFeedback):
            navigation.on_feedback(message, now)
        elif isinstance(message, AssignedSchedule):
            version = self._schedule.epoch, self._schedule.revision
            is_newer = epochs.is_newer((message.epoch, message.revision), version)
            if is_newer and message.robot == self._robot.id:
                self._schedule = message
        elif isinstance(message, Grant) and message.robot == self._robot.id:
            self._on_grant(message, now)
        elif isinstance(message, Located):
            navigation.on_located(message, now)
        elif isinstance(message, NavigationEnded):
            navigation.on_ended(message, now)
        elif isinstance(message, NavigatorSeen):
            navigation.on_navigator_seen(message.is_active)
            self._fitness.on_navigator_seen(message, now)
            self._navigator_state = message.state
        elif isinstance(message, StalePose):
            is_driving = bool(navigation.trip and navigation.trip.number)
            self._fitness.on_stale_pose(now, is_driving=is_driving)
        elif isinstance(message, BatteryReading):
            self._fitness.battery.observe(message, now.ros)
        elif isinstance(message, DockEnded):
            self._docking.on_ended(message, now.ros)
        elif isinstance(message, MoveClock) and isinstance(attempt, Attempt):
            attempt.shift(message.seconds)
        elif isinstance(message, ForeignGoal):  # An action or a docking may drive the robot.
            self._fitness.is_taken |= not (
                self._docking.is_busy or (attempt and attempt.task.action)
            )
        elif isinstance(attempt, Attempt) and getattr(message, "attempt", None) == attempt.number:
            if isinstance(message, PerformFeedback):
                attempt.expect(message.remaining, now)
            elif isinstance(message, PerformEnded):
                attempt.on_ended(message, now)
        return self.tick(now)

    def _on_grant(self, grant: Grant, now: Now) -> None:
        route = self._follower.grant.route
        self._follower.on_grant(grant, now.ros)
        is_new = self._floors and self._follower.grant.route != route
        if (
            self._floors
            and is_new
            and (at := self._floors.on_new_route(grant, self._navigation.pose))
        ):
            self._navigation.relocate(at)

    def tick(self, now: Now) -> list[object]:
        pose = self._navigation.pose
        if pose is not None and (self._has_started or self._navigation.has_navigator):
            self._step(pose, now)
        else:
            self._wait_to_start(now)
        return self._flush()

    def shutdown(self, now: Now) -> list[object]:
        """Stop the robot: Nav2 would drive on to a goal whose client has gone."""
        self._navigation.stop()
        self._docking.cancel()
        if isinstance(self._attempt, Attempt):
            self._attempt.cancel(now)
        return self._flush()

    def _flush(self) -> list[object]:
        outputs = list(map(self._floors.give_out, self._outbox) if self._floors else self._outbox)
        self._outbox.clear()
        return outputs

    def _wait_to_start(self, now: Now) -> None:
        if self._notice_at is not None and now.steady >= self._notice_at:
            missing = "the navigate_to_pose action. Is Nav2 running in this namespace?"
            if self._navigator_state:
                missing = f"Nav2 to become active. Its bt_navigator is {self._navigator_state}."
            if self._navigation.pose is None:
                missing = "a pose on amcl_pose. Is AMCL running, and does it have an initial pose?"
            self._outbox.append(Notice(f"{self._robot.id}: waiting for {missing}"))
        if self._notice_at is None or now.steady >= self._notice_at:
            self._notice_at = now.steady + _NOTICE_PERIOD
        self.wakeup = Now(math.inf, self._notice_at)

    def _step(self, pose: Pose, now: Now) -> None:
        if not self._has_started:
            self._has_started = True
            self._outbox += [CancelNavigation(0), CancelPerform(0)]
        self._look_at = math.inf
        self._fitness.update(pose, self._schedule, now)
        if self._schedule.traffic:
            self._navigation.confirm_arrival(now)
        is_docked = isinstance(self._attempt, ChargeAttempt)  # Its route has it at the place.
        on_route = self._attempt.task.at if self._attempt and is_docked else pose
        follows_at = math.inf
        if self._floors and self._floors.is_under_way:
            follows_at = self._floors.step(now.ros)
        elif not self._fitness.is_stale:  # Or it would give up floor that it may be on.
            self._follower.step(on_route, now.ros)
        is_following = follows_at == math.inf and not self._fitness.is_stale
        if self._fitness.may_drive:
            self._docking.step(now.ros)
        self._follow_attempt(now)
        if self._attempt is None:
            self._choose_target(pose, now)
            self._steer(pose, now)
            self._use_permit(now)
        self._report(self._navigation.pose or pose, now)

        stalls_at, forgets_at = (
            self._navigation.motion.stalls_at,
            self._navigation.motion.forgets_at,
        )
        if forgets_at > now.ros:
            self._look_at = min(self._look_at, forgets_at)
        is_stalled = now.ros >= stalls_at
        step = max(_STALL_STEP, 0.1 * (now.ros - stalls_at)) if is_stalled else 0.0
        own = self._attempt.wakeup(now) if self._attempt else self._navigation.wakeup
        self.wakeup = Now(
            min(
                self._look_at,
                self._follower.wakeup if is_following else follows_at,
                self._docking.wakeup,
                own.ros,
                now.ros + step if is_stalled else stalls_at,
            ),
            min(own.steady, self._reporter.next_heartbeat),
        )

    def _follow_attempt(self, now: Now) -> None:
        attempt = self._attempt
        if attempt is None:
            return
        is_ending = self._schedule.permit.attempt != attempt.number
        if isinstance(attempt, ChargeAttempt) and not self._fitness.may_drive:
            attempt.hold(now, is_ending=is_ending)
            self._may_be_docked = attempt.outcome is not None
        else:
            if isinstance(attempt, Attempt) and self._schedule.alarm:
                attempt.break_off_for_alarm(now)
            elif isinstance(attempt, Attempt) and self._fitness.battery.is_low:
                attempt.leave_to_charge(now)
            if isinstance(attempt, Attempt) and self._schedule.closed:
                self._mind_closures(attempt, now)
            attempt.step(now)
            if attempt.outcome is None and is_ending:
                attempt.cancel(now)
        if attempt.outcome is not None:
            self._outcome, self._attempt, self._target = attempt.outcome, None, None

    def _mind_closures(self, attempt: Attempt, now: Now) -> None:
        closed = (each for each in self._schedule.closed if now.ros < each.ends)
        leaves_at, reason = first_to_leave(self._site, self._robot, attempt.task.at, closed)
        if now.ros >= leaves_at:
            attempt.break_off_for_closure(now, reason)
        else:
            self._look_at = min(self._look_at, leaves_at)

    @property
    def _permitted(self) -> str:
        """The task of a permit that has not been used yet."""
        permit = self._schedule.permit
        is_new = permit.incarnation == self._incarnation and permit.attempt != self._outcome.attempt
        return permit.task if is_new else ""

    def _choose_target(self, pose: Pose, now: Now) -> None:
        schedule, fitness, target = self._schedule, self._fitness, self._target
        if not (target and (target.id == self._permitted or target.id in schedule.on_offer)):
            self._target = schedule.entries[0].task if schedule.entries else None
        if self._target and not (
            fitness.may_drive
            and not schedule.alarm
            and fitness.affords_task(pose, self._target, now.ros)
        ):
            self._target = None
        trip = self._navigation.trip
        if schedule.traffic and self._target != target and trip and trip.gave_up:
            self._follower.leave()  # That leg is no fault of the next task.
        if self._target and (target is None or target.id != self._target.id):
            self._odometer_at_target, self._last_place = self._navigation.odometer, self._target.at

    def _steer(self, pose: Pose, now: Now) -> None:
        if not self._fitness.may_drive:
            self._navigation.stop()
            if not self._fitness.is_stale:
                self._follower.leave()
            self._docking.cancel()
        elif self._docking.is_busy or self._undocks_first(pose, now):
            return
        elif self._schedule.traffic:
            self._follow_grant(pose, now)
        elif self._target is None:
            self._navigation.head_for(self._idle_goal(pose, now), now)
        else:
            self._navigation.head_for(
                self._task_goal(self._target, pose, now), now, is_counted=True
            )
        self._navigation.step(now)
        if self._target and self._navigation.has_reached(self._target.at):
            self._navigation.motion.rest()  # However it got there, it has nowhere to go.

    def _undocks_first(self, pose: Pose, now: Now) -> bool:
        """A robot may have been switched on, restarted or paused while it was docked."""
        has_errand = self._target or self._follower.grant.points[1:] or self._schedule.keep_clear
        if not (
            self._may_be_docked and (has_errand or (self._robot.home and self._schedule.epoch))
        ):
            return False
        near = [name for name, at in self._chargers.items() if at.distance_to(pose) <= _DOCKED]
        self._may_be_docked = False
        self._fitness.battery.plug(False, now.ros)
        if near:
            self._docking.begin(near[0], now.ros, leave=True, tries=1)
        return bool(near)

    def _follow_grant(self, pose: Pose, now: Now) -> None:
        navigation, target, home = self._navigation, self._target, self._robot.home
        if target is None and home and not self._fitness.affords_way_home(pose, home, now.ros):
            self._follower.leave()
            navigation.head_for(None, now)
            return
        goal = self._follower.goal(pose, target)
        if self._floors and self._floors.has_wrong_map:
            self._follower.leave()
            goal = None
        is_in_place = target is not None and navigation.has_reached(target.at)
        if goal is not None or not is_in_place:
            navigation.head_for(goal, now, is_counted=target is not None, is_leg=True)

    def _task_goal(self, target: Task, pose: Pose, now: Now) -> Pose:
        done = self._outcome.task if self._outcome.ending is Ending.SUCCEEDED else ""
        until = self._positioning.waits_aside_until(target, self._schedule, done)
        if now.ros >= until:
            return target.at
        self._look_at = until
        return self._positioning.beside(target.at, pose, self._schedule.keep_clear) or target.at

    def _idle_goal(self, pose: Pose, now: Now) -> Pose | None:
        positioning, trip = self._positioning, self._navigation.trip
        if stalled_for := self._navigation.motion.stalled_for(now.ros):
            return positioning.test_move(pose, stalled_for, self._last_place)
        if self._schedule.alarm:
            return positioning.refuge(pose, trip)
        if keep_clear := self._schedule.keep_clear:
            return positioning.beside(self._robot.home or keep_clear[0], pose, keep_clear)
        is_in_service = self._schedule.epoch or self._fitness.battery.is_low
        home = positioning.home(pose, trip) if is_in_service else None
        return home if home and self._fitness.affords_way_home(pose, home, now.ros) else None

    def _use_permit(self, now: Now) -> None:
        permit, target = self._schedule.permit, self._target
        if not self._permitted:
            return
        if target and permit.latest_start < target.latest_start:
            target = altered(target, latest_finish=permit.latest_start + target.duration)
        if (
            target is None
            or target.id != permit.task
            or not self._navigation.has_reached(target.at)
        ):
            self._decline("it had left the place", now)
        elif now.ros > target.latest_start + self._start_tolerance(target):
            self._decline("the window had closed", now)
        elif now.steady >= permit.valid_until:
            self._look_at = target.latest_start + 2 * EPSILON  # Unless it is renewed by then.
            self._ready_for = 0
        elif now.ros < permit.start:
            self._look_at, self._ready_for = permit.start, permit.attempt
        elif target.charger:
            if self._schedule.traffic and self._follower.grant.task != target.id:
                return  # It came here for something else, and the dock is not yet granted.
            battery = self._fitness.battery
            self._attempt = ChargeAttempt(target, permit.attempt, self._docking, battery, now)
        else:
            self._attempt = Attempt(target, permit.attempt, self._settings, self._outbox, now)
            self._attempt.step(now)
            if self._attempt.outcome:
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
        self._follow_attempt(now)
        if self._navigation.pose is not None:
            self._choose_target(self._navigation.pose, now)
            self._steer(self._navigation.pose, now)

    def _report(self, pose: Pose, now: Now) -> None:
        has_set_out = self._navigation.odometer >= self._odometer_at_target + _UNDER_WAY
        situation = Situation(
            pose,
            self._schedule,
            self._target,
            self._target is not None and has_set_out,
            self._attempt,
            self._outcome,
            self._fitness,
            self._follower if self._schedule.traffic else None,
        )
        if progress := self._reporter.report(situation, now):
            self._outbox.append(progress)
