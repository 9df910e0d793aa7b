"""One attempt at a task: a wait or a call to the PerformTask server, then any wait for a person."""

import math

from gavel.mission.model import EPSILON, Task
from gavel.protocol.clock import Now
from gavel.protocol.commands import CancelPerform, GoalStatus, Perform, PerformEnded
from gavel.protocol.messages import Ending, Outcome
from gavel.protocol.settings import Settings

_RETRY = 1.0  # Seconds before a server that was not there is called again.
_OVERRUN_STEP = 2.0  # Seconds between two looks at an action that is running over.
_ALARM_GRACE = 30.0  # Seconds in which an action that cannot be repeated may still end.


class Attempt:
    """It has ended once `outcome` is set. Appends its commands to `outbox`.

    One that `awaits_confirmation` is ended by the auctioneer, which withdraws its permit.
    """

    def __init__(
        self, task: Task, number: int, settings: Settings, outbox: list[object], now: Now
    ) -> None:
        self.task, self.number = task, number
        self._settings, self._outbox = settings, outbox
        self.start = min(now.ros, max(task.earliest_start, task.latest_start))
        self._finish = self.start + task.duration
        self._has_called = False
        self._call_at = now.ros if task.action else math.inf
        self._stop_calling_at = now.steady + settings.navigator_timeout
        self._cancel_deadline = math.inf
        self._is_overdue = False
        self._stop_at, self._stop_reason = math.inf, "was told to stop"
        self.awaits_confirmation = task.confirm and task.action is None
        self.outcome: Outcome | None = None

    def estimate(self, now: float) -> tuple[float, float]:
        """The earliest finish, and the further delay: as much again as it has run over."""
        may_run_over = self.task.action or self.task.confirm
        return max(now, self._finish), max(0.0, now - self._finish) if may_run_over else 0.0

    def expect(self, remaining: float, now: Now) -> None:
        if 0 < remaining < math.inf:
            self._finish = now.ros + remaining

    def shift(self, seconds: float) -> None:
        """ROS time has been put right by so much. The attempt keeps the time that it had left."""
        self.start += seconds
        self._finish += seconds
        self._call_at += seconds
        self._stop_at += seconds

    def cancel(self, now: Now) -> None:
        if not self._is_acting:
            self._end(Ending.CANCELLED, now.ros, self._stop_reason)
        elif self._cancel_deadline == math.inf:
            self._cancel_deadline = now.steady + self._settings.navigator_timeout
            self._outbox.append(CancelPerform(self.number))

    def break_off_for_alarm(self, now: Now) -> None:
        """An action that cannot be repeated, and is about to end, is given the time to."""
        may_end = self._is_acting and not self.task.may_repeat
        grace = _ALARM_GRACE * (may_end and self._finish <= now.ros + _ALARM_GRACE)
        self._stop_at, self._stop_reason = min(self._stop_at, now.ros + grace), "left for the alarm"

    def break_off_for_closure(self, now: Now, reason: str) -> None:
        """A task that cannot be repeated is finished first."""
        if self.task.may_repeat:
            self._stop_at, self._stop_reason = now.ros, f"left, as {reason},"

    def leave_to_charge(self, now: Now) -> None:
        """A robot that is low on battery waits for a person only as long as was expected."""
        if self.awaits_confirmation and now.ros >= self._finish + self._settings.confirm_grace:
            self._end(Ending.CANCELLED, now.ros, "ran low on battery")

    @property
    def _is_acting(self) -> bool:
        """Whether the server has the action now."""
        return self._has_called and self._call_at == math.inf and not self.awaits_confirmation

    def on_ended(self, ended: PerformEnded, now: Now) -> None:
        name = self.task.action.name if self.task.action else ""
        detail = f": {ended.detail}" if ended.detail else ""
        is_cancelling = self._cancel_deadline < math.inf
        if ended.status is GoalStatus.SUCCEEDED and self.task.confirm:
            self.awaits_confirmation, self._cancel_deadline = True, math.inf
        elif ended.status is GoalStatus.SUCCEEDED:
            self._end(Ending.SUCCEEDED, now.ros)
        elif ended.status is GoalStatus.LOST:
            self._end(Ending.UNKNOWN, now.ros, "lost its perform_task server")
        elif self._is_overdue:
            self._end(Ending.FAILED, now.ros, f'"{name}" did not end in time')
        elif is_cancelling and ended.status is not GoalStatus.ABORTED:
            self._end(Ending.CANCELLED, now.ros, self._stop_reason)
        elif ended.status is not GoalStatus.REJECTED:
            self._end(Ending.FAILED, now.ros, f'"{name}" was {ended.status.value}{detail}')
        elif now.steady < self._stop_calling_at:
            self._call_at = now.ros + _RETRY
        else:
            self._decline(f'perform_task did not take "{name}"{detail}')

    def step(self, now: Now) -> None:
        if not (self.task.action or self.task.confirm) and now.ros >= self._finish:
            self._end(Ending.SUCCEEDED, self._finish)
        if now.ros >= self._stop_at:
            self.cancel(now)
        if self.outcome or self.task.action is None or self.awaits_confirmation:
            return
        if now.ros >= self._call_at:
            self._call(self.task.action.name, now)
        elif now.steady >= self._cancel_deadline:
            self._end(Ending.UNKNOWN, now.ros, "could not stop its perform_task server")
        elif now.ros >= self.start + self.task.duration + self._settings.patience:
            self._is_overdue = True
            self.cancel(now)

    def _call(self, name: str, now: Now) -> None:
        self._call_at = math.inf
        if self._has_called and now.ros > self.task.latest_start + EPSILON:
            self._decline(f'perform_task did not take "{name}" in its window')
            return
        if self._has_called:
            self.start, self._finish = now.ros, now.ros + self.task.duration
        self._has_called = True
        self._outbox.append(Perform(self.number, self.task))

    def _decline(self, reason: str) -> None:
        """Nothing was begun, so another robot may have the task."""
        self.outcome = Outcome(self.task.id, self.number, Ending.NOT_STARTED, reason=reason)

    def _end(self, ending: Ending, finish: float, reason: str = "") -> None:
        self.outcome = self.outcome or Outcome(
            self.task.id, self.number, ending, self.start, finish, reason
        )

    def wakeup(self, now: Now) -> Now:
        if self.awaits_confirmation:  # That may take hours.
            overrun = max(_OVERRUN_STEP, 0.1 * (now.ros - self._finish))
            return Now(max(self._finish, now.ros) + overrun, math.inf)
        if self.task.action is None:
            return Now(self._finish, math.inf)
        next_look = max(self._finish, now.ros) + _OVERRUN_STEP
        overdue = self.start + self.task.duration + self._settings.patience
        return Now(
            min(self._call_at, next_look, math.inf if self._is_overdue else overdue),
            self._cancel_deadline,
        )
