"""Gets a robot on and off a charger, and watches that it charges."""

import math

from gavel.mission.model import Task
from gavel.protocol.clock import Now
from gavel.protocol.commands import CancelDock, Dock, DockEnded, GoalStatus, Notice
from gavel.protocol.messages import Ending, Outcome
from gavel.protocol.robot.battery import BatteryMonitor

TRIES = 3

_TIMEOUT = 180.0  # Seconds for one try.
_PAUSE = 5.0
# Between two looks at the level, so much of a battery should go in, and at most so much be lost.
# Some robots measure it in steps of 3%.
_GAIN, _LOSS = 0.1, 0.025
_LEAST_RISE = 0.005
_SHORTEST_LOOK = 30.0
_NEARLY_FULL = 0.9  # From here on, chargers may slow down or pause.


class Docking:
    """One manoeuvre at a time. Once it is not `is_busy`, `failure` says what went wrong, if so."""

    def __init__(self, robot: str, by_actions: bool, outbox: list[object]) -> None:
        self._robot, self._by_actions, self._outbox = robot, by_actions, outbox
        self._command: Dock | None = None
        self._number = self._tries_left = 0
        self._is_sent = False
        self.wakeup = math.inf
        self.failure = ""

    @property
    def is_busy(self) -> bool:
        return self._command is not None

    def begin(self, charger: str, now: float, *, leave: bool, tries: int = TRIES) -> None:
        self.cancel()
        self._command = Dock(0, charger, leave, self._by_actions)
        self._tries_left, self.failure, self.wakeup = tries, "", now
        self.step(now)

    def cancel(self) -> None:
        if self._is_sent:
            self._outbox.append(CancelDock(self._number))
        self._command, self._is_sent, self.wakeup = None, False, math.inf

    def on_ended(self, ended: DockEnded, now: float) -> None:
        if not self._is_sent or ended.number != self._number:
            return
        self._is_sent = False
        if ended.status is GoalStatus.SUCCEEDED:
            self.cancel()
        else:
            self._fail(f"was {ended.status.value}{ended.detail and f' ({ended.detail})'}", now)

    def step(self, now: float) -> None:
        command = self._command
        if command is None or now < self.wakeup:
            return
        if self._is_sent:
            self._outbox.append(CancelDock(self._number))
            self._is_sent = False
            self._fail(f"took over {_TIMEOUT:.0f} s", now)
            return
        self._number += 1
        self._is_sent, self.wakeup = True, now + _TIMEOUT
        self._outbox.append(Dock(self._number, command.charger, command.leave, command.by_actions))

    def _fail(self, how: str, now: float) -> None:
        assert self._command is not None
        text = f"{'undocking' if self._command.leave else 'docking'} {how}"
        self._outbox.append(Notice(f"{self._robot}: {text}."))
        self._tries_left, self.wakeup = self._tries_left - 1, now + _PAUSE
        if not self._tries_left:
            self.cancel()
            self.failure = text


class ChargeAttempt:
    """An `Attempt` at a charge: the robot docks, stays until it is told to stop, and undocks."""

    def __init__(
        self, task: Task, number: int, docking: Docking, battery: BatteryMonitor, now: Now
    ) -> None:
        self.task, self.number, self.start = task, number, now.ros
        self._docking, self._battery = docking, battery
        self._look_at, self._level, self._rose_at = math.inf, 0.0, now.ros
        self._is_leaving = False
        self._failure = ""
        self.outcome: Outcome | None = None
        docking.begin(task.charger or "", now.ros, leave=False)

    def estimate(self, now: float) -> tuple[float, float]:
        """A time that has passed says that it could leave now."""
        return self.start + self.task.duration, 0.0

    def cancel(self, now: Now) -> None:
        if not self._is_leaving:
            self._is_leaving, self._look_at = True, math.inf
            self._battery.plug(False, now.ros)
            self._docking.begin(self.task.charger or "", now.ros, leave=True)

    def hold(self, now: Now, *, is_ending: bool) -> None:
        """In place of `step`, while the robot may not move. It stays on the charger if it is on."""
        if is_ending or self._is_leaving or self._docking.is_busy:
            self._docking.cancel()
            self.outcome = Outcome(self.task.id, self.number, Ending.SUCCEEDED, self.start, now.ros)
        elif now.ros >= self._look_at:
            self._look(now.ros)

    def step(self, now: Now) -> None:
        docking = self._docking
        if docking.is_busy:
            return
        if self._is_leaving or docking.failure:
            failure = self._failure or (docking.failure and f"{docking.failure}, {TRIES} times")
            ending = Ending.FAILED if failure else Ending.SUCCEEDED
            self.outcome = Outcome(self.task.id, self.number, ending, self.start, now.ros, failure)
        elif self._look_at == math.inf:
            self._battery.plug(True, now.ros)
            self._look(now.ros)
        elif now.ros >= self._look_at:
            level = self._battery.level(now.ros)
            if level >= min(self._level + _LEAST_RISE, _NEARLY_FULL):
                self._rose_at = now.ros
            # A level that is told by the voltage stands still for long, or falls after a leap.
            patience = self._battery.charges_in if self._battery.is_on_power else 0.0
            if now.ros > self._rose_at + patience:
                self._failure = f"its battery did not charge, and is at {level:.0%}"
                self.cancel(now)
            else:
                self._look(now.ros)

    def _look(self, now: float) -> None:
        self._level = self._battery.level(now)
        seconds = min(_GAIN * self._battery.charges_in, _LOSS * self._battery.lasts)
        self._look_at = now + max(_SHORTEST_LOOK, seconds)

    def wakeup(self, now: Now) -> Now:
        return Now(self._look_at, math.inf)
