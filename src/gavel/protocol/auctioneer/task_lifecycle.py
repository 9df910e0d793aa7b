"""The transitions of a task, each with what follows from it. `TaskBoard` does their bookkeeping.

    accept ─▶ OPEN ──permit──▶ RUNNING ──succeed──▶ SUCCEEDED
               ▲ ◀───reopen───── │ ▲
               │           doubt │ │ run
               │                 ▼ │
               └─────reopen─── IN_DOUBT ──succeed──▶ SUCCEEDED

`abandon` takes a task from any of the three to FAILED or CANCELLED. An OPEN one whose silent robot
may have done it can still `run`, or come into `doubt`.

This module has the permits. `open_tasks` has an open task's moves, and `task_endings` the ends.
"""

import math
from typing import Any

from gavel.mission.model import Task
from gavel.mission.ties import PUNCTUALITY
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_endings import TaskEndings, for_want_of
from gavel.protocol.clock import Now
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Permit
from gavel.protocol.reasons import BY_AN_OPERATOR, Code, Reason
from gavel.protocol.records import ENDED, TaskRecord, TaskState
from gavel.protocol.reports import EventKind
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_LEASE_SHARE = 0.9  # Leaves room for steady clocks that run at slightly different rates.
_UNDONE = TaskState.FAILED, TaskState.CANCELLED
_NO_PERMIT: dict[str, Any] = {"robot": "", "attempt": 0, "start": math.nan}


class TaskLifecycle(TaskEndings):
    """The owner of the tasks. All other parts of the auctioneer read them through `fleet`."""

    def __init__(self, ledger: Ledger, site: Site, settings: Settings, now: Now) -> None:
        super().__init__(ledger, site, settings, now)
        self._awaited: dict[str, float] = {}  # Seconds for which earlier attempts awaited a person.

    def permit(self, name: str, member: Member, start: float = -math.inf) -> None:
        """Let a robot start the task, and no sooner than `start`. A crew starts at just that."""
        fleet, incarnation = self.fleet, member.progress.incarnation
        # Unique over every auctioneer that the robot has ever known.
        attempt = fleet.epoch << 32 | fleet.ledger.header.index
        self._board.update(
            name,
            robot=member.id,
            attempt=attempt,
            incarnation=incarnation,
            start=math.nan,
            awaits_since=math.nan,
        )
        self.run(name, member, start)

    def run(self, name: str, member: Member, start: float = -math.inf) -> None:
        """The task is running under the permit on record, which gets a fresh lease.

        Where a crew's `start` is no longer known, the permit is too late to be used.
        """
        fleet = self.fleet
        record = fleet.ledger.tasks[name]
        is_called_back = fleet.is_called_back(name)
        reason = record.reason if record.task.charger or is_called_back else ""
        code = record.code if is_called_back else Code.NONE
        record = self._board.update(name, state=TaskState.RUNNING, reason=reason, code=code)
        task, records, latest_start = self._live[name], fleet.ledger.tasks, math.inf
        if name in fleet.tied:
            start = member.permit.start if member.permit.attempt == record.attempt else start
            latest_start = fleet.tie_window(task)[1]
            if len(fleet.crew(name)) > 1:
                latest_start = min(latest_start, start + PUNCTUALITY)
        start = max([start, task.earliest_start, *(records[other].finish for other in task.after)])
        permit = Permit(
            name,
            record.attempt,
            record.incarnation,
            member.progress.steady + _LEASE_SHARE * fleet.settings.lease,
            start,
            max(start, fleet.now.ros) + task.duration,
            latest_start,
        )
        self._board.run(
            name, member, Permit() if record.cancel_requested or is_called_back else permit
        )

    def start(self, name: str, time: float) -> None:
        """The robot has used its permit."""
        robot, charger = self._board.update(name, start=time).robot, self._live[name].charger
        if charger:
            self.fleet.tell(EventKind.CHARGING, f"{robot} charges at {charger}.", robot=robot)
        else:
            self.fleet.tell(EventKind.STARTED, f"{robot} starts {name}.", name, robot)

    def await_confirmation(self, name: str) -> None:
        """All that is left of a running task is a person's part. Earlier waits for that count."""
        since = self.fleet.now.ros - self._awaited.pop(name, 0.0)
        robot = self._board.update(name, awaits_since=since).robot
        text = f"{robot} waits for a person to confirm {name}."
        self.fleet.tell(EventKind.AWAITS_CONFIRMATION, text, name, robot)

    def ask_to_stop(self, name: str) -> None:
        """Withdraw a running task's permit. What its robot then reports decides how it ends."""
        self._withdraw(name, cancel_requested=True)

    def _withdraw(self, name: str, **changes: Any) -> None:
        member = self.fleet.members.get(self._board.update(name, **changes).robot)
        if member is not None and member.running == name:
            self._board.set_permit(member, Permit())

    def call_away(self, member: Member, cause: str) -> None:
        """Withdraw the permit of a robot that waits for a person. Its task is then interrupted."""
        text = f"{member.id} stops waiting for {member.running} to be confirmed: {cause}."
        self.fleet.tell(EventKind.WARNING, text, member.running, member.id)
        self._board.set_permit(member, Permit())

    def stop_charge(self, name: str, reason: str) -> None:
        record = self.fleet.ledger.tasks[name]
        if record.state is not TaskState.RUNNING:
            self.abandon(name, Reason(text=reason), TaskState.CANCELLED)
        elif not record.cancel_requested:
            self._board.update(name, reason=reason)
            self.ask_to_stop(name)

    def drop_permit(self, name: str, cause: str = "") -> None:
        """The permit on record was not used, and never will be."""
        record = self.fleet.ledger.tasks[name]
        if record.cancel_requested or record.task.charger:
            self._board.update(name, robot="", start=math.nan)
            self.abandon(name, BY_AN_OPERATOR, TaskState.CANCELLED)
        elif record.state is TaskState.OPEN:
            self._board.update(name, **_NO_PERMIT)
        else:
            self.reopen(name, cause)

    def reopen(self, name: str, cause: str, *, may_be_done: bool = False) -> None:
        """Put a task that had a permit up for auction again.

        With `may_be_done` the permit stays on record, so that its robot can still report on it.
        """
        fleet, record = self.fleet, self.fleet.ledger.tasks[name]
        self._board.detach(name)
        permit = {} if may_be_done else _NO_PERMIT
        self._board.update(name, state=TaskState.OPEN, reason="", code=Code.NONE, **permit)
        self.release([name, *fleet.counting_on_room_of(name)], cause)
        self.offer_again(name)
        self._board.unplace(name, record.robot, cause)
        for other in list(fleet.tied.get(name, ())):
            if fleet.state(other) in _UNDONE and self._is_lost_with(name, other):
                why = f"{cause}, and {other} was not done"
                self.abandon(name, for_want_of(other, self._live[name], TaskState.FAILED, why))
        is_broken_off = not may_be_done and (fleet.has_alarm or not math.isnan(record.start))
        if is_broken_off and name in fleet.tied and name in self._live:
            self._call_back_ties(self._live[name])

    def _call_back_ties(self, task: Task) -> None:
        """Stop the running tasks whose starts leave this one none, unless one such has ended."""
        fleet, records = self.fleet, self.fleet.ledger.tasks
        others = fleet.crew(task.id)[1:]
        others += (n for n in fleet.tied[task.id] if records[n].task.starts_with == task.id)
        if task.starts_with and fleet.tie_window(task)[1] < fleet.now.ros:
            others.append(task.starts_with)
        if any(fleet.state(other) in ENDED for other in others):
            return
        for other in others:
            if fleet.state(other) is TaskState.RUNNING and not fleet.is_called_back(other):
                robot, why = records[other].robot, f"{task.id} must start again"
                fleet.tell(EventKind.WARNING, f"{robot} stops {other}, as {why}.", other, robot)
                self._withdraw(other, reason=why, code=Code.INTERRUPTED)

    def interrupt(self, name: str, cause: str, *, may_be_done: bool) -> None:
        """The robot of a running task has vanished, or has broken it off."""
        record = self.fleet.ledger.tasks[name]
        if not math.isnan(record.awaits_since):
            self._awaited[name] = self.fleet.now.ros - record.awaits_since
        if record.task.charger:
            self.abandon(name, Reason(Code.INTERRUPTED, cause), TaskState.CANCELLED)
        elif record.cancel_requested:
            reason = f"cancelled by an operator, but {cause}, so it may have been done"
            self.cancel_unsure(name, reason)
        elif record.task.may_repeat and self.fleet.settings.recovery != "none":
            self.reopen(name, f"{cause} during it", may_be_done=may_be_done)
        else:
            self.doubt(name, f"{cause} during it")

    def doubt(self, name: str, cause: str) -> None:
        fleet = self.fleet
        self._board.doubt(name)
        record = self._board.update(
            name, state=TaskState.IN_DOUBT, reason=cause, code=Code.INTERRUPTED
        )
        self.release(fleet.counting_on_room_of(name), f"{name} is in doubt")
        text, why = f"{name} is in doubt: {cause}.", Reason(record.code, cause)
        fleet.tell(EventKind.IN_DOUBT, text, name, record.robot, why=why)

    def _end(self, name: str, state: TaskState, reason: Reason, **changes: Any) -> TaskRecord:
        self._awaited.pop(name, None)
        return super()._end(name, state, reason, **changes)
