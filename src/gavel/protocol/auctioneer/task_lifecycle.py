"""The transitions of a task, each with what follows from it. `TaskBoard` does their bookkeeping.

    accept ─▶ OPEN ──permit──▶ RUNNING ──succeed──▶ SUCCEEDED
               ▲ ◀───reopen───── │ ▲
               │           doubt │ │ run
               │                 ▼ │
               └─────reopen─── IN_DOUBT ──succeed──▶ SUCCEEDED

`abandon` takes a task from any of the three to FAILED or CANCELLED. An OPEN one whose silent robot
may have done it can still `run`, or come into `doubt`. While it is OPEN, a task is in one of three
places:

    unplaced ──queue, trade──▶ queued ──release, hand_back, close_way──▶ unplaced
    unplaced ──leave_unsold──▶ unsold ──offer_again──▶ unplaced

Before that it may be held for later: until its `submit_at`, or in the backlog while it is beyond
the horizon (`shelve`, `unshelve`). A charge is queued at once and never sold, so whatever would
take it from its robot ends it. A series only makes tasks, until it is complete or stopped.

Those places are not in the ledger: a robot cannot start a task without a permit, and a new
auctioneer learns the queues from the robots.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gavel.mission.model import EPSILON, Pose, Task
from gavel.mission.ties import PUNCTUALITY
from gavel.protocol.auctioneer.board import TaskBoard
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import Unplaced
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.clock import Now
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Permit
from gavel.protocol.reasons import BY_AN_OPERATOR, Code, Reason
from gavel.protocol.records import ENDED, Cause, Obstruction, TaskRecord, TaskState
from gavel.protocol.reports import Event, EventKind
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_LEASE_SHARE = 0.9  # Leaves room for steady clocks that run at slightly different rates.
_BAR = 60.0  # Seconds for which a robot cannot win back a task that it gave up.
_HAND_BACKS = 5
_UNDONE = TaskState.FAILED, TaskState.CANCELLED
_NO_PERMIT: dict[str, Any] = {"robot": "", "attempt": 0, "start": math.nan}
_HOLDS_THE_LOAD = "; {} holds the load"


class TaskLifecycle:
    """The owner of the tasks. All other parts of the auctioneer read them through `fleet`."""

    def __init__(self, ledger: Ledger, site: Site, settings: Settings, now: Now) -> None:
        board = self._board = TaskBoard(ledger, site, settings, now)
        self.fleet, self._live = board.fleet, board.fleet.live
        # Nothing more follows from these than the board's own edits.
        self.accept, self.recall, self.forget_oldest = board.add, board.recall, board.forget_oldest
        self.shelve, self.unshelve = board.shelve, board.unshelve
        self.queue, self.note_offer = board.queue, board.note_offer
        self.reconsider = board.count_opening
        self._awaited: dict[str, float] = {}  # Seconds for which earlier attempts awaited a person.

    def admit_due(self) -> float:
        """The fleet hears of the tasks whose time has come. Returns when that of the next does."""
        for name in self._board.admit_due():
            self.fleet.tell(EventKind.ACCEPTED, f"{name} is submitted.", name)
            self.join(name)
        return self._board.next_admission

    def join(self, name: str) -> None:
        """A new task is auctioned together with any partners that were there before."""
        if name in self._live:
            self.release([name], f"{name} has joined it")
            self.offer_again(name)

    def amend(self, task: Task) -> None:
        """An open task has a new window, priority, place or tie, and so is auctioned again."""
        self.unshelve([task.id, *task.tied_to])
        self.release(self.fleet.tied.get(task.id, ()), f"{task.id} was amended")
        name = self._board.update(task.id, task=task, amended=True).task.id
        if name in self._live:
            self.release([name, *self.fleet.dependents([name])], f"{name} was amended")
            self.fleet.obstructions.lift(self.fleet.closed_way(name))
            self.offer_all_again()
            self.reconsider()

    def count_occurrences(self, name: str, count: int) -> None:
        self._board.update(name, occurrences=count)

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
                self.stop_series(other.id, end, _for_want_of(name, other, end, cause))

    def add_charge(self, charge: Task, member: Member, position: int) -> None:
        """Give it an id, and put it in the robot's queue."""
        names = (f"charge {member.id} {number}" for number in itertools.count(self._board.count))
        name = next(name for name in names if name not in self.fleet.ledger.tasks)
        self.accept([dataclasses.replace(charge, id=name)])
        self.queue(member, [*member.order[:position], name, *member.order[position:]])

    def prolong_charge(self, charge: Task) -> None:
        """Give a running charge another duration and priority."""
        self._board.update(charge.id, task=charge)

    def stop_charge(self, name: str, reason: str) -> None:
        record = self.fleet.ledger.tasks[name]
        if record.state is not TaskState.RUNNING:
            self.abandon(name, Reason(text=reason), TaskState.CANCELLED)
        elif not record.cancel_requested:
            self._board.update(name, reason=reason)
            self.ask_to_stop(name)

    # The moves of an open task.

    def confirm_award(self, name: str, was: Unplaced, how: str, plan: Timeline) -> None:
        """Report that a task has found a robot, unless it has only gone back to its last one."""
        fleet, robot = self.fleet, self.fleet.holder[name]
        if not was.previous:
            text, start = f"{name} goes to {robot} {how}.", plan.start.get(name, math.inf)
            ahead = max(start - fleet.now.ros, EPSILON) if start < math.inf else 0.0
            fleet.outbox.append(
                Event(fleet.now.ros, EventKind.AWARDED, text, name, robot, "", ahead)
            )
        elif was.previous != robot:
            self._board.update(name, reauctions=fleet.ledger.tasks[name].reauctions + 1)
            cause = was.cause or (way.reason if (way := fleet.closed_way(name)) else was.no_bid)
            text = f"{name} moves from {was.previous} to {robot}{cause and f': {cause}'}."
            fleet.tell(EventKind.HANDED_OVER, text, name, robot, was.previous)
            self.reconsider()

    def trade(self, queues: Mapping[str, Sequence[str]]) -> None:
        """Give several robots new queues at once. A task that is in none of them is unplaced."""
        fleet = self.fleet
        holders, unplaced = dict(fleet.holder), dict(fleet.unplaced)
        for name in [name for robot in queues for name in fleet.members[robot].order]:
            self._board.unplace(name, holders[name], "a trade needed its room")
        for robot, queue in queues.items():
            self.queue(fleet.members[robot], queue)
        plan = Timeline.of(fleet)
        for robot, queue in queues.items():
            for name in queue:
                if name in unplaced:
                    self.confirm_award(name, unplaced[name], "by trade", plan)
                elif holders[name] != robot:
                    text = f"{holders[name]} trades {name} to {robot}."
                    fleet.tell(EventKind.TRADED, text, name, robot, holders[name])

    def release(self, names: Iterable[str], cause: str) -> None:
        """Take queued tasks, with their partners and ties, off their robots for an auction."""
        fleet, leaving = self.fleet, list(names)
        untied: set[str] = set()
        for name in leaving:
            for mate in fleet.open_group(name):
                if mate in fleet.tied and mate not in untied:
                    untied.add(mate)
                    leaving += fleet.open_ties(mate)
                if (robot := fleet.holder.get(mate)) and not self._live[mate].charger:
                    self._board.unplace(mate, robot, cause)
                    leaving += fleet.counting_on_room_of(mate)

    def release_held_up(self) -> None:
        """A task whose predecessor has no robot, or is in doubt, would block its robot's queue."""
        for name, needed in self.fleet.held_up().items():
            self.release([name], f"it had to wait for {needed}")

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

    def bar(self, name: str, robot: str, until: float, cause: Cause = Cause.NO_WAY) -> None:
        """The robot cannot win the task until then."""
        obstructions = self.fleet.obstructions
        count = earlier.count + 1 if (earlier := obstructions.find(cause, name, robot)) else 1
        obstructions.put(Obstruction(cause, name, self.fleet.now.ros, until, robot, count=count))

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

    def open_ways(self) -> None:
        """A robot has moved or left the floor, so every way that robots closed is worth a try."""
        fleet = self.fleet
        for way in fleet.obstructions.of_cause(Cause.CLOSED_WAY):
            if way.at is None and fleet.now.ros < way.ends:
                fleet.obstructions.put(dataclasses.replace(way, ends=fleet.now.ros))
                self.offer_all_again()

    def leave_unsold(self, names: Sequence[str]) -> None:
        """An auction has found these tasks no robot, so they wait for a later one, or a trade."""
        if any(self.fleet.unplaced[name].auctions == 1 for name in names):
            self.reconsider()
        self._board.set_unsold(names, are_unsold=True)
        self.release_held_up()

    def offer_again(self, name: str) -> None:
        """The task, its partners and their ties are due for the next auction."""
        fleet = self.fleet
        tied = (other for mate in fleet.group(name) for other in fleet.tied_set(mate))
        self._board.set_unsold((mate for n in tied for mate in fleet.group(n)), are_unsold=False)

    def offer_all_again(self) -> None:
        """Every task without a robot is due for the next auction."""
        self._board.set_unsold(self.fleet.unsold, are_unsold=False)

    def gain_capacity(self) -> None:
        """A robot can take work that it could not, whether unsold or on other robots."""
        self.offer_all_again()
        self.reconsider()

    def restart_waits(self) -> None:
        """The time for which tasks have lacked a robot, or been in doubt, counts from now."""
        for name in list(self.fleet.unplaced):
            self.note_offer(name, since=self.fleet.now.ros)
        for name in list(self.fleet.in_doubt):
            self._board.doubt(name)

    # From open to running, and back.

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
        reason = record.reason if record.task.charger else ""
        record = self._board.update(name, state=TaskState.RUNNING, reason=reason, code=Code.NONE)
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
        self._board.run(name, member, Permit() if record.cancel_requested else permit)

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
        member = self.fleet.members.get(self._board.update(name, cancel_requested=True).robot)
        if member is not None and member.running == name:
            self._board.set_permit(member, Permit())

    def call_away(self, member: Member, cause: str) -> None:
        """Withdraw the permit of a robot that waits for a person. Its task is then interrupted."""
        text = f"{member.id} stops waiting for {member.running} to be confirmed: {cause}."
        self.fleet.tell(EventKind.WARNING, text, member.running, member.id)
        self._board.set_permit(member, Permit())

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
        fleet, previous = self.fleet, self.fleet.ledger.tasks[name].robot
        self._board.detach(name)
        permit = {} if may_be_done else _NO_PERMIT
        self._board.update(name, state=TaskState.OPEN, reason="", code=Code.NONE, **permit)
        self.release([name, *fleet.counting_on_room_of(name)], cause)
        self.offer_again(name)
        self._board.unplace(name, previous, cause)
        for other in list(fleet.tied.get(name, ())):
            if fleet.state(other) in _UNDONE and self._is_lost_with(name, other):
                why = f"{cause}, and {other} was not done"
                self.abandon(name, _for_want_of(other, self._live[name], TaskState.FAILED, why))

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

    # The ends.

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
                        other, end, _for_want_of(ended, self._live[other], end, why), {}
                    )
                    abandoned.append(other)
        for ended in abandoned:
            pickup = fleet.ledger.tasks.get(fleet.ledger.tasks[ended].task.pickup or "")
            if pickup and pickup.state is TaskState.SUCCEEDED:
                self._strand(ended, pickup.robot)
        for series in list(fleet.series.values()):
            if needed := next((other for other in abandoned if other in series.after), None):
                lack = _for_want_of(needed, series, TaskState.FAILED, cause)
                self.stop_series(series.id, TaskState.FAILED, lack)
        if fleet.settings.recovery == "full":
            self.offer_all_again()

    def _is_lost_with(self, name: str, other: str) -> bool:
        """Whether a task is pointless without one of its ties. A begun order needs no later one."""
        fleet = self.fleet
        is_first = name in fleet.ledger.tasks[other].task.follows
        return name in self._live and not (is_first and fleet.owner(name))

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
        self._awaited.pop(name, None)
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


def _for_want_of(needed: str, task: Task, end: TaskState, why: str) -> Reason:
    """Why a task ends undone with the one that it needs."""
    links = {task.starts_with: "starts with"} | dict.fromkeys(task.after, "comes after")
    link = links.get(needed, "belongs with")
    code = Code.CANCELLED if end is TaskState.CANCELLED else Code.NEEDS_UNDONE
    return Reason(code, f"it {link} {needed}: {why}")
