"""One attempt at a task: a wait, or a call to the robot's PerformTask server."""

import math

from gavel.mission.model import EPSILON, Task
from gavel.protocol.clock import Now
from gavel.protocol.commands import CancelPerform, GoalStatus, Perform, PerformEnded
from gavel.protocol.messages import Ending, Outcome
from gavel.protocol.settings import Settings

_RETRY = 1.0  # Seconds before a server that was not there is called again.
_OVERRUN_STEP = 2.0  # Seconds between two looks at an action that is running over.


class Attempt:
    """It has ended once `outcome` is set. Appends its commands to `outbox`."""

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
        self.outcome: Outcome | None = None

    def estimate(self, now: float) -> tuple[float, float]:
        """The earliest finish, and the further delay: as much again as it has run over."""
        return max(now, self._finish), max(0.0, now - self._finish) if self.task.action else 0.0

    def expect(self, remaining: float, now: Now) -> None:
        if 0 < remaining < math.inf:
            self._finish = now.ros + remaining

    def shift(self, seconds: float) -> None:
        """ROS time has been put right by so much. The attempt keeps the time that it had left."""
        self.start += seconds
        self._finish += seconds
        self._call_at += seconds

    def cancel(self, now: Now) -> None:
        if not self.task.action or self._call_at < math.inf:
            self._end(Ending.CANCELLED, now.ros, "was told to stop")
        elif self._cancel_deadline == math.inf:
            self._cancel_deadline = now.steady + self._settings.navigator_timeout
            self._outbox.append(CancelPerform(self.number))

    def on_ended(self, ended: PerformEnded, now: Now) -> None:
        name = self.task.action.name if self.task.action else ""
        detail = f": {ended.detail}" if ended.detail else ""
        is_cancelling = self._cancel_deadline < math.inf
        if ended.status is GoalStatus.SUCCEEDED:
            self._end(Ending.SUCCEEDED, now.ros)
        elif ended.status is GoalStatus.LOST:
            self._end(Ending.UNKNOWN, now.ros, "lost its perform_task server")
        elif self._is_overdue:
            self._end(Ending.FAILED, now.ros, f'"{name}" did not end in time')
        elif is_cancelling and ended.status is not GoalStatus.ABORTED:
            self._end(Ending.CANCELLED, now.ros, "was told to stop")
        elif ended.status is not GoalStatus.REJECTED:
            self._end(Ending.FAILED, now.ros, f'"{name}" was {ended.status.value}{detail}')
        elif now.steady < self._stop_calling_at:
            self._call_at = now.ros + _RETRY
        else:
            self._decline(f'perform_task did not take "{name}"{detail}')

    def step(self, now: Now) -> None:
        if self.task.action is None:
            if now.ros >= self._finish:
                self._end(Ending.SUCCEEDED, self._finish)
        elif now.ros >= self._call_at:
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
        if self.task.action is None:
            return Now(self._finish, math.inf)
        next_look = max(self._finish, now.ros) + _OVERRUN_STEP
        overdue = self.start + self.task.duration + self._settings.patience
        return Now(
            min(self._call_at, next_look, math.inf if self._is_overdue else overdue),
            self._cancel_deadline,
        )
