"""The ends of tasks, and what ends with them: dependents, partners, ties and series.

Whatever would take a charge from its robot ends it. A series only makes tasks, until it is complete
or stopped.
"""

import math
from typing import Any

from gavel.mission.model import Pose, Task
from gavel.protocol.auctioneer.open_tasks import OpenTasks
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import ENDED, Cause, Obstruction, TaskRecord, TaskState
from gavel.protocol.reports import EventKind

_BAR = 60.0  # Seconds for which a robot cannot win back a task that it gave up.
_HAND_BACKS = 5
_HOLDS_THE_LOAD = "; {} holds the load"


class TaskEndings(OpenTasks):
    """The part of `TaskLifecycle` that ends tasks."""

    def succeed(self, name: str, start: float, finish: float, reason: Reason = Reason()) -> None:
        if self._live[name].charger:
            reason = Reason(text=self.fleet.ledger.tasks[name].reason)
            self._end_charge(name, TaskState.SUCCEEDED, reason, start=start, finish=finish)
            return
        fleet, place = self.fleet, self._live[name].at
        for other in list(fleet.unsold) if fleet.site.traffic else ():
            if self._live[other].at.distance_to(place) <= fleet.widest_body:
                self.offer_again(other)  # Its place may be free sooner than was expected.
        robot = self._end(name, TaskState.SUCCEEDED, reason, start=start, finish=finish).robot
        text = f"{robot} has done {name}{reason.text and f': {reason.text}'}."
        self.fleet.tell(EventKind.SUCCEEDED, text, name, robot, why=reason)
        for partner in self.fleet.partners.get(name, ()):
            record = self.fleet.ledger.tasks.get(partner)
            if record and record.state in ENDED and record.task.pickup == name:
                self._strand(partner, robot)

    def abandon(
        self, name: str, reason: Reason, state: TaskState = TaskState.FAILED, **times: Any
    ) -> None:
        """Fail or cancel a task, and fail all that is pointless without it.

        The other half of a cancelled order is cancelled too, however it ends undone.
        """
        fleet = self.fleet
        if fleet.ledger.tasks[name].task.charger:
            self._end_charge(name, state, reason, **times)
            return
        self._admit(name)
        if {fleet.state(each) for each in fleet.deliveries(name)} == {TaskState.CANCELLED}:
            state = TaskState.CANCELLED
        cause = f"{name} {'was cancelled' if state is TaskState.CANCELLED else 'failed'}"
        abandoned, order = [name], fleet.order_of(name)
        self._end_undone(name, state, reason, times)
        for ended in abandoned:
            record = fleet.ledger.tasks[ended]
            ties = fleet.tied.get(ended, ())
            for other in (*fleet.held_for.get(ended, ()), record.task.same_robot_as or "", *ties):
                self._admit(other, needing=ended)
            has_begun = fleet.owner(ended) or record.robot
            partners = [record.task.pickup or ""] if has_begun else fleet.group(ended)
            ties = [other for other in ties if self._is_lost_with(other, ended)]
            for other in (*fleet.children.get(ended, ()), *partners, *ties):
                if other in self._live and fleet.state(other) is TaskState.OPEN:
                    why = cause if ended == name else f"{cause}, and so {ended} cannot be done"
                    end = state if other in order else TaskState.FAILED
                    self._end_undone(
                        other, end, for_want_of(ended, self._live[other], end, why), {}
                    )
                    abandoned.append(other)
        for ended in abandoned:
            pickup = fleet.ledger.tasks.get(fleet.ledger.tasks[ended].task.pickup or "")
            if pickup and pickup.state is TaskState.SUCCEEDED:
                self._strand(ended, pickup.robot)
        for series in list(fleet.series.values()):
            if needed := next((other for other in abandoned if other in series.after), None):
                lack = for_want_of(needed, series, TaskState.FAILED, cause)
                self.stop_series(series.id, TaskState.FAILED, lack)
        if fleet.settings.recovery == "full":
            self.offer_all_again()

    def hand_back(self, name: str, robot: str, cause: str) -> None:
        """The robot has tried the task and cannot do it. It fails once too many have."""
        fleet = self.fleet
        self.bar(name, robot, fleet.now.ros + _BAR, Cause.HANDED_BACK)
        tries = [
            each for each in fleet.obstructions.of_task(name) if each.cause is Cause.HANDED_BACK
        ]
        is_last = sum(each.count for each in tries) >= _HAND_BACKS or self._live[name].charger
        if is_last or fleet.settings.recovery == "none":
            self.abandon(name, Reason(Code.HANDED_BACK, cause))
        else:
            self.release([name], cause)

    def close_way(self, name: str, reason: str, until: float, at: Pose | None = None) -> None:
        """No robot can get to the task now. It fails once that has been so for too long."""
        fleet, now = self.fleet, self.fleet.now.ros
        since = earlier.since if (earlier := fleet.closed_way(name)) else now
        fleet.obstructions.put(
            Obstruction(Cause.CLOSED_WAY, name, since, until, at=at, reason=reason)
        )
        if now >= since + fleet.patience or self._live[name].charger:
            self.abandon(name, Reason(Code.WAY_CLOSED, reason))
        else:
            self.release([name], "")

    def complete_series(self, name: str) -> None:
        """The series has made its last occurrence."""
        self._end(name, TaskState.SUCCEEDED, Reason())

    def stop_series(self, name: str, state: TaskState, reason: Reason) -> None:
        """Fail or cancel a series, and so those that are linked to it."""
        fleet = self.fleet
        if (task := fleet.series.get(name)) is None:
            return
        self._end(name, state, reason)
        self._tell_undone(name, subject="")
        cause = f"{name} {'was cancelled' if state is TaskState.CANCELLED else 'failed'}"
        for other in list(fleet.series.values()):
            if name in other.needs or other.id in task.bound_to:
                end = state if other.id in fleet.order_of(name) else TaskState.FAILED
                self.stop_series(other.id, end, for_want_of(name, other, end, cause))

    def cancel_unsure(self, name: str, reason: str) -> None:
        """Cancel a task that its robot may have done. A load that it may have keeps its room."""
        fleet, robot = self.fleet, self.fleet.ledger.tasks[name].robot
        self.abandon(name, Reason(Code.CANCELLED, reason), TaskState.CANCELLED)
        for delivery in fleet.deliveries(name):
            if fleet.state(delivery) in ENDED:
                self._strand(delivery, robot)

    def unload(self, name: str) -> None:
        """A person has taken the load of this delivery off its robot."""
        record = self.fleet.ledger.tasks[name]
        robot = record.load_on
        reason = record.reason.removesuffix(_HOLDS_THE_LOAD.format(robot))
        self._board.update(name, load_on="", reason=reason)
        text = f"{robot} is rid of the load of {record.task.pickup}: a person took it off."
        self.fleet.tell(EventKind.ROBOT_CHANGED, text, name, robot)
        self.offer_all_again()

    def _is_lost_with(self, name: str, other: str) -> bool:
        """Whether a task is pointless without one of its ties. A begun order needs no later one."""
        fleet = self.fleet
        is_first = name in fleet.ledger.tasks[other].task.follows
        return name in self._live and not (is_first and fleet.owner(name))

    def _strand(self, name: str, robot: str) -> None:
        """The delivery's load keeps its room, on which the robot's queue may have counted."""
        self._board.update(name, load_on=robot)
        member = self.fleet.members.get(robot)
        deliveries = [other for other in member.order if self._live[other].pickup] if member else []
        unbegun = [other for other in deliveries if not self.fleet.load_holder(self._live[other])]
        self.release(unbegun, f"the load of {name} stays on {robot}")

    def _end_undone(
        self, name: str, state: TaskState, reason: Reason, times: dict[str, Any]
    ) -> None:
        fleet = self.fleet
        carrier = fleet.load_holder(task := self._live[name])
        if carrier and fleet.state(task.pickup or "") is not TaskState.RUNNING:
            reason = Reason(reason.code, reason.text + _HOLDS_THE_LOAD.format(carrier))
        if fleet.state(name) is TaskState.OPEN:
            times = {"robot": "", "start": math.nan, **times}
        self._end(name, state, reason, **times)
        self._tell_undone(name, subject=name)

    def _tell_undone(self, name: str, subject: str) -> None:
        record = self.fleet.ledger.tasks[name]
        verb = "is cancelled" if record.state is TaskState.CANCELLED else "has failed"
        text, why = f"{name} {verb}: {record.reason}.", Reason(record.code, record.reason)
        self.fleet.tell(EventKind(record.state.value), text, subject, record.robot, why=why)

    def _end_charge(self, name: str, state: TaskState, reason: Reason, **times: Any) -> None:
        fleet, record = self.fleet, self.fleet.ledger.tasks[name]
        robot = record.task.robot or ""
        reason = Reason(reason.code, reason.text.removeprefix(f"{robot}: "))
        if not math.isnan(record.start):
            times = {"finish": max(fleet.now.ros, record.start), **times}
            text = f"{robot} leaves {record.task.charger}: {reason.text}."
            fleet.tell(EventKind.CHARGED, text, robot=robot)
            self.gain_capacity()
        self._end(name, state, reason, **times)

    def _end(self, name: str, state: TaskState, reason: Reason, **changes: Any) -> TaskRecord:
        return self._board.end(name, state=state, code=reason.code, reason=reason.text, **changes)

    def _admit(self, name: str, needing: str = "") -> None:
        """Make live a held task that is about to end, alone or with the one it is `needing`."""
        fleet = self.fleet
        if name not in fleet.later:
            return
        links = (*fleet.ledger.tasks[name].task.after, *fleet.tied.get(name, ()))
        is_partner = needing and needing not in links
        if not (is_partner and (fleet.owner(needing) or fleet.ledger.tasks[needing].robot)):
            self._board.admit(name)


def for_want_of(needed: str, task: Task, end: TaskState, why: str) -> Reason:
    """Why a task ends undone with the one that it needs."""
    links = {task.starts_with: "starts with"} | dict.fromkeys(task.after, "comes after")
    link = links.get(needed, "belongs with")
    code = Code.CANCELLED if end is TaskState.CANCELLED else Code.NEEDS_UNDONE
    return Reason(code, f"it {link} {needed}: {why}")
