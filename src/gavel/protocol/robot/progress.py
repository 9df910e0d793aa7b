"""The executor's reports to its bidder: what they say, and when one is due."""

import math
from typing import NamedTuple

from gavel.mission.model import Pose, Task
from gavel.protocol.clock import Now
from gavel.protocol.messages import OFF_ROUTE, AssignedSchedule, Outcome, Phase, Progress
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.robot.attempt import Attempt
from gavel.protocol.robot.docking import ChargeAttempt
from gavel.protocol.robot.fitness import Fitness
from gavel.protocol.robot.following import RouteFollower
from gavel.protocol.robot.navigation import Navigation
from gavel.protocol.settings import Settings

_POSE_PERIOD = 0.2  # Steady seconds between two reports of a pose alone.
_NEWSWORTHY = 1.0  # Seconds by which an estimate must move.
_STRETCH = 2  # Points of a route, after which the floor behind is worth freeing.


class Situation(NamedTuple):
    """What the executor is doing. `target` is the task that it drives to or performs."""

    pose: Pose
    schedule: AssignedSchedule
    target: Task | None
    under_way: bool
    attempt: Attempt | ChargeAttempt | None
    outcome: Outcome
    fitness: Fitness
    follower: RouteFollower | None  # With traffic control.


class _Summary(NamedTuple):
    """The part of the progress whose every change is news."""

    phase: Phase
    task: Task | None
    under_way: bool
    is_stalled: bool
    unfit: Reason
    gave_up: str
    permit: int
    outcome: int
    is_parked: bool
    is_slow: bool
    is_taken: bool
    is_immobile: bool
    route: int
    stretch: int
    percent: int
    is_paused: bool
    awaits_confirmation: bool


class ProgressReporter:
    """News is told at once, a new pose a few times a second, and else only a heartbeat."""

    def __init__(self, navigation: Navigation, settings: Settings, incarnation: int) -> None:
        self._navigation, self._settings, self._incarnation = navigation, settings, incarnation
        self._sequence = self._news = 0
        self._summary: _Summary | None = None
        self._expected = self._delay = 0.0
        self._reported_pose: Pose | None = None
        self._reported_at = -math.inf

    @property
    def next_heartbeat(self) -> float:
        """On the steady clock."""
        return self._reported_at + self._settings.heartbeat

    def report(self, situation: Situation, now: Now) -> Progress | None:
        """None unless a report is due."""
        pose, schedule, attempt = situation.pose, situation.schedule, situation.attempt
        stalled_for = self._navigation.motion.stalled_for(now.ros)
        follower = situation.follower
        pace = self._navigation.motion.lasting_pace(now.ros)
        battery = situation.fitness.battery
        level = battery.level(now.ros)
        summary = self._summarise(situation, stalled_for, pace, level)
        expected, delay = self._estimate(situation, stalled_for, now.ros)
        if (
            summary != self._summary
            or abs(expected - self._expected) > _NEWSWORTHY
            or abs(delay - self._delay) > max(_NEWSWORTHY, 0.1 * self._delay)
        ):
            self._news += 1
            self._summary, self._expected, self._delay = summary, expected, delay
        elif now.steady < self.next_heartbeat and (
            pose == self._reported_pose or now.steady - self._reported_at < _POSE_PERIOD
        ):
            return None
        is_held = summary.phase is Phase.DRIVING and (
            summary.is_parked or not self._navigation.trip
        )
        self._sequence += 1
        self._reported_pose, self._reported_at = pose, now.steady
        return Progress(
            self._incarnation,
            self._sequence,
            self._news,
            now.steady,
            pose,
            schedule.epoch,
            schedule.revision,
            summary.phase,
            summary.task.id if summary.task else "",
            summary.under_way,
            attempt.number if attempt else 0,
            attempt.start if attempt else math.nan,
            self._expected,
            self._delay,
            stalled_for,
            summary.unfit.text,
            summary.gave_up,
            situation.outcome,
            self._navigation.odometer,
            pace,
            summary.is_taken,
            summary.is_immobile,
            *(
                (follower.grant.number, follower.route, follower.position, is_held)
                if follower
                else (0, 0, OFF_ROUTE, False)
            ),
            level,
            battery.lasts,
            isinstance(attempt, ChargeAttempt),
            summary.is_paused,
            summary.unfit.code,
            summary.awaits_confirmation,
        )

    def _summarise(
        self, situation: Situation, stalled_for: float, pace: float, level: float
    ) -> _Summary:
        target, trip, unfit = situation.target, self._navigation.trip, situation.fitness.unfit
        phase, follower = Phase.IDLE, situation.follower
        if situation.attempt:
            phase = Phase.PERFORMING
        elif target:
            phase = Phase.WAITING if self._navigation.has_reached(target.at) else Phase.DRIVING
        if stalled_for >= self._settings.patience:
            unfit = Reason(Code.STALLED, f"has not moved for over {self._settings.patience:.0f} s")
        return _Summary(
            phase,
            target,
            situation.under_way,
            stalled_for > 0,
            unfit,
            trip.gave_up if trip and target else "",
            situation.schedule.permit.attempt,
            situation.outcome.attempt,
            bool(trip and trip.has_arrived),
            pace < 1,
            situation.fitness.is_taken,
            situation.fitness.is_immobile,
            follower.route if follower else 0,
            follower.position // _STRETCH if follower else 0,
            math.floor(100 * level) if situation.fitness.battery.lasts else 0,
            situation.schedule.paused,
            isinstance(situation.attempt, Attempt) and situation.attempt.awaits_confirmation,
        )

    def _estimate(
        self, situation: Situation, stalled_for: float, now: float
    ) -> tuple[float, float]:
        """The earliest arrival or finish, and the further delay to expect."""
        target, trip = situation.target, self._navigation.trip
        if situation.attempt:
            return situation.attempt.estimate(now)
        if target and situation.follower and not self._navigation.has_reached(target.at):
            grant = situation.follower.grant
            planned = grant.arrival if grant.bound_for == target.id else 0.0
            return self._navigation.estimate_via_legs(target.at, planned, now)
        if target is None or (trip and trip.has_arrived):
            return 0.0, stalled_for
        return self._navigation.estimate(now)
