"""Every change to a task: its state, its record in the ledger, and its place in a robot's queue.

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

Before that it may be held for later: until its `submit_at`, for ever if it only recurs, or in the
backlog while it is beyond the horizon (`shelve`, `unshelve`). A charge
is queued at once and never sold, so whatever would take it from its robot ends it.

Those places are not in the ledger: a robot cannot start a task without a permit, and a new
auctioneer learns the queues from the robots.
"""

import dataclasses
import itertools
import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gavel.mission.model import Pose, Task
from gavel.mission.series import split_id
from gavel.protocol.auctioneer.deferred import Deferred, needs
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.obstructions import Obstructions
from gavel.protocol.auctioneer.state import FleetState, Unplaced
from gavel.protocol.clock import Now
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Permit
from gavel.protocol.reasons import BY_AN_OPERATOR, Code, Reason
from gavel.protocol.records import ENDED, Cause, Obstruction, TaskRecord, TaskState
from gavel.protocol.reports import EventKind
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_LEASE_SHARE = 0.9  # Leaves room for steady clocks that run at slightly different rates.
_BAR = 60.0  # Seconds for which a robot cannot win back a task that it gave up.
_HAND_BACKS = 5
_NO_PERMIT: dict[str, Any] = {"robot": "", "attempt": 0, "start": math.nan}


class TaskLifecycle:
    """The owner of the tasks. All other parts of the auctioneer read them through `fleet`."""

    def __init__(self, ledger: Ledger, site: Site, settings: Settings, now: Now) -> None:
        self._live: dict[str, Task] = {}
        self._children: dict[str, list[str]] = {}
        self._partners: dict[str, list[str]] = {}
        self._picked_up: set[str] = set()
        self._holder: dict[str, str] = {}
        self._unplaced: dict[str, Unplaced] = {}
        self._unsold: set[str] = set()
        self._in_doubt: dict[str, float] = {}
        self._ended: deque[str] = deque()
        self._stranded: dict[str, str] = {}
        self._deferred = Deferred()
        self._backlog: set[str] = set()
        self._recurring: dict[str, None] = {}
        self._charges: dict[str, str] = {}
        self.fleet = FleetState(
            ledger=ledger,
            site=site,
            settings=settings,
            epoch=ledger.header.epoch,
            now=now,
            live=self._live,
            later=self._deferred.times,
            held_for=self._deferred.held_for,
            backlog=self._backlog,
            recurring=self._recurring,
            charges=self._charges,
            children=self._children,
            partners=self._partners,
            picked_up=self._picked_up,
            holder=self._holder,
            unplaced=self._unplaced,
            unsold=self._unsold,
            in_doubt=self._in_doubt,
            obstructions=Obstructions(ledger),
            ended=self._ended,
            stranded=self._stranded,
        )
        records = sorted(ledger.tasks.values(), key=lambda record: record.number)
        self._count = records[-1].number + 1 if records else 0
        self._take_in(records)

    def accept(self, tasks: Iterable[Task]) -> None:
        """New tasks, with their windows in ROS time, are open, and unplaced or held for later."""
        fleet, now = self.fleet, self.fleet.now.ros
        records = [TaskRecord(task, self._count + at, now) for at, task in enumerate(tasks)]
        self._count += len(records)
        self.unshelve(name for record in records for name in needs(record.task))
        for record in records:
            fleet.ledger.put_task(record)
        self._take_in(records)
        if records:
            fleet.changed = fleet.wants_trade = True

    def recall(self, record: TaskRecord) -> None:
        """A new task needs this one, which ended so long ago that the ledger had forgotten it."""
        self.fleet.ledger.recall(record)
        self._index(record)

    def admit_due(self) -> float:
        """The fleet hears of the tasks whose time has come. Returns when that of the next does."""
        fleet = self.fleet
        records = [fleet.ledger.tasks[name] for name in self._deferred.take_due(fleet.now.ros)]
        shelved = {record.task.id for record in records} & self._backlog
        for record in sorted(records, key=lambda record: record.number):
            self._index(record)
            if record.task.id not in shelved:
                fleet.tell(EventKind.ACCEPTED, f"{record.task.id} is submitted.", record.task.id)
            fleet.changed = fleet.wants_trade = True
        for record in records:
            self.join(record.task.id)
        return self._deferred.next_time

    def shelve(self, until: Mapping[str, float]) -> None:
        """Put unplaced tasks in the backlog, each until then at most, with all that need them."""
        for name, time in until.items():
            task = self._unlink(name)
            if partner := task.same_robot_as:
                self._partners[name].remove(partner)
                self._partners[partner].remove(name)
            del self._unplaced[name]
            self._deferred.put(task, time)
            self._backlog.add(name)
        self.fleet.rearrangements += 1

    def unshelve(self, names: Iterable[str]) -> list[str]:
        """Let in those of these tasks that are in the backlog, and what they need. Returns all."""
        records, waiting, found = self.fleet.ledger.tasks, list(names), []
        while waiting:
            if (name := waiting.pop()) in self._backlog:
                held = self._deferred.needing(name)
                waiting += (other for other in held if records[other].task.same_robot_as == name)
                waiting += needs(records[name].task)
                self._backlog.remove(name)
                found.append(name)
        for name in sorted(found, key=lambda name: records[name].number):
            self._deferred.remove(name)
            self._index(records[name])
            self.fleet.changed = self.fleet.wants_trade = True
        return found

    def join(self, name: str) -> None:
        """A new task is auctioned together with any partners that were there before."""
        if name in self._live:
            self.release([name], f"{name} has joined it")
            self.offer_again(name)

    def amend(self, task: Task) -> None:
        """An open task has a new window, priority or place, and so is auctioned again."""
        self.unshelve([task.id])
        name = self._update(task.id, task=task, amended=True).task.id
        if name in self._live:
            self.release([name, *self.fleet.dependents([name])], f"{name} was amended")
            self._live[name] = task
            self.fleet.rearrangements += 1
            self.fleet.obstructions.lift(self.fleet.closed_way(name))
            self.offer_all_again()
            self.fleet.wants_trade = True

    def count_occurrences(self, name: str, count: int) -> None:
        self._update(name, occurrences=count)

    def complete_series(self, name: str) -> None:
        """Its last occurrence has been made."""
        self._admit(name)
        self._end(name, TaskState.SUCCEEDED, Reason())

    def add_charge(self, charge: Task, member: Member, position: int) -> None:
        """Give it an id, and put it in the robot's queue."""
        names = (f"charge {member.id} {number}" for number in itertools.count(self._count))
        name = next(name for name in names if name not in self.fleet.ledger.tasks)
        self.accept([dataclasses.replace(charge, id=name)])
        self.queue(member, [*member.order[:position], name, *member.order[position:]])
        member.outdated = True

    def stop_charge(self, name: str, reason: str) -> None:
        record = self.fleet.ledger.tasks[name]
        if record.state is not TaskState.RUNNING:
            self.abandon(name, Reason(text=reason), TaskState.CANCELLED)
        elif not record.cancel_requested:
            self._update(name, reason=reason)
            self.ask_to_stop(name)

    # The moves of an open task.

    def queue(self, member: Member, order: Iterable[str]) -> None:
        """Make `order` the member's queue. It must hold all that is queued there now."""
        member.order = list(order)
        self.fleet.rearrangements += 1
        for name in member.order:
            self._holder[name] = member.id
            self._unplaced.pop(name, None)
            self._unsold.discard(name)

    def confirm_award(self, name: str, was: Unplaced, how: str) -> None:
        """Report that a task has found a robot, unless it has only gone back to its last one."""
        fleet, robot = self.fleet, self._holder[name]
        if not was.previous:
            fleet.tell(EventKind.AWARDED, f"{name} goes to {robot} {how}.", name, robot)
        elif was.previous != robot:
            self._update(name, reauctions=fleet.ledger.tasks[name].reauctions + 1)
            text = f"{name} moves from {was.previous} to {robot}: {was.cause}."
            fleet.tell(EventKind.HANDED_OVER, text, name, robot, was.previous)
            fleet.wants_trade = True

    def trade(self, queues: Mapping[str, Sequence[str]]) -> None:
        """Give several robots new queues at once. A task that is in none of them is unplaced."""
        fleet = self.fleet
        holders, unplaced = dict(self._holder), dict(self._unplaced)
        for name in [name for robot in queues for name in fleet.members[robot].order]:
            self._detach(name)
            self._unplaced[name] = Unplaced(fleet.now.ros, holders[name], "a trade needed its room")
        for robot, queue in queues.items():
            self.queue(fleet.members[robot], queue)
            fleet.members[robot].outdated = True
        for robot, queue in queues.items():
            for name in queue:
                if name in unplaced:
                    self.confirm_award(name, unplaced[name], "by trade")
                elif holders[name] != robot:
                    text = f"{holders[name]} trades {name} to {robot}."
                    fleet.tell(EventKind.TRADED, text, name, robot, holders[name])

    def release(self, names: Iterable[str], cause: str) -> None:
        """Take queued tasks, with their partners, off their robots for the next auction."""
        fleet, leaving = self.fleet, list(names)
        for name in leaving:
            for mate in fleet.open_group(name):
                if (robot := self._holder.get(mate)) and not self._live[mate].charger:
                    self._detach(mate)
                    self._unplaced[mate] = Unplaced(fleet.now.ros, robot, cause)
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

    def note_offer(self, name: str, **changes: Any) -> None:
        """Record how the attempts to sell an unplaced task are going."""
        self._unplaced[name] = dataclasses.replace(self._unplaced[name], **changes)

    def leave_unsold(self, names: Iterable[str]) -> None:
        """An auction has found these tasks no robot, so they wait for a later one."""
        self._unsold.update(names)
        self.release_held_up()

    def offer_again(self, name: str) -> None:
        """The task and its partners are due for the next auction."""
        self._unsold.difference_update(self.fleet.group(name))

    def offer_all_again(self) -> None:
        """Capacity has appeared."""
        self._unsold.clear()
        self.fleet.changed = True

    # From open to running, and back.

    def permit(self, name: str, member: Member) -> None:
        """Let a robot start the task."""
        fleet, incarnation = self.fleet, member.progress.incarnation
        # Unique over every auctioneer that the robot has ever known.
        attempt = fleet.epoch << 32 | fleet.ledger.header.index
        self._update(
            name, robot=member.id, attempt=attempt, incarnation=incarnation, start=math.nan
        )
        self.run(name, member)

    def run(self, name: str, member: Member) -> None:
        """The task is running under the permit on record, which gets a fresh lease."""
        fleet = self.fleet
        self._detach(name, is_in_turn=name in (member.running, *member.order[:1]))
        record = fleet.ledger.tasks[name]
        reason = record.reason if record.task.charger else ""
        record = self._update(name, state=TaskState.RUNNING, reason=reason, code=Code.NONE)
        member.running, self._holder[name], member.outdated = name, member.id, True
        if record.cancel_requested:
            return
        task, records = record.task, fleet.ledger.tasks
        start = max([task.earliest_start, *(records[other].finish for other in task.after)])
        member.permit = Permit(
            name,
            record.attempt,
            record.incarnation,
            member.progress.steady + _LEASE_SHARE * fleet.settings.lease,
            start,
            max(start, fleet.now.ros) + task.duration,
        )

    def start(self, name: str, time: float) -> None:
        """The robot has used its permit."""
        robot, charger = self._update(name, start=time).robot, self._live[name].charger
        if charger:
            self.fleet.tell(EventKind.CHARGING, f"{robot} charges at {charger}.", robot=robot)
        else:
            self.fleet.tell(EventKind.STARTED, f"{robot} starts {name}.", name, robot)

    def ask_to_stop(self, name: str) -> None:
        """Withdraw a running task's permit. What its robot then reports decides how it ends."""
        member = self.fleet.members.get(self._update(name, cancel_requested=True).robot)
        if member is not None and member.running == name:
            member.permit, member.outdated = Permit(), True
        self.fleet.changed = True

    def drop_permit(self, name: str, cause: str = "") -> None:
        """The permit on record was not used, and never will be."""
        record = self.fleet.ledger.tasks[name]
        if record.cancel_requested or record.task.charger:
            self._update(name, robot="", start=math.nan)
            self.abandon(name, BY_AN_OPERATOR, TaskState.CANCELLED)
        elif record.state is TaskState.OPEN:
            self._update(name, **_NO_PERMIT)
        else:
            self.reopen(name, cause)

    def reopen(self, name: str, cause: str, *, may_be_done: bool = False) -> None:
        """Put a task that had a permit up for auction again.

        With `may_be_done` the permit stays on record, so that its robot can still report on it.
        """
        fleet, previous = self.fleet, self.fleet.ledger.tasks[name].robot
        self._detach(name)
        permit = {} if may_be_done else _NO_PERMIT
        self._update(name, state=TaskState.OPEN, reason="", code=Code.NONE, **permit)
        self.release([name, *fleet.counting_on_room_of(name)], cause)
        self.offer_again(name)
        self._unplaced[name] = Unplaced(fleet.now.ros, previous, cause)

    def interrupt(self, name: str, cause: str, *, may_be_done: bool) -> None:
        """The robot of a running task has vanished."""
        record = self.fleet.ledger.tasks[name]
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
        self._detach(name)
        record = self._update(name, state=TaskState.IN_DOUBT, reason=cause, code=Code.INTERRUPTED)
        self._in_doubt[name] = fleet.now.ros
        self.release(fleet.counting_on_room_of(name), f"{name} is in doubt")
        text, why = f"{name} is in doubt: {cause}.", Reason(record.code, cause)
        fleet.tell(EventKind.IN_DOUBT, text, name, record.robot, why=why)

    # The ends.

    def succeed(self, name: str, start: float, finish: float, reason: Reason = Reason()) -> None:
        if self._live[name].charger:
            reason = Reason(text=self.fleet.ledger.tasks[name].reason)
            self._end_charge(name, TaskState.SUCCEEDED, reason, start=start, finish=finish)
            return
        robot = self._end(name, TaskState.SUCCEEDED, reason, start=start, finish=finish).robot
        text = f"{robot} has done {name}{reason.text and f': {reason.text}'}."
        self.fleet.tell(EventKind.SUCCEEDED, text, name, robot, why=reason)
        for partner in self._partners.get(name, ()):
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
            for other in (*self._deferred.needing(ended), record.task.same_robot_as or ""):
                self._admit(other, needing=ended)
            has_begun = fleet.owner(ended) or record.robot
            partners = [record.task.pickup or ""] if has_begun else fleet.group(ended)
            for other in (*self._children.get(ended, ()), *partners):
                if other in self._live and fleet.state(other) is TaskState.OPEN:
                    link = "comes after" if ended in self._live[other].after else "belongs with"
                    why = cause if ended == name else f"{cause}, and so {ended} cannot be done"
                    end = state if other in order else TaskState.FAILED
                    code = Code.CANCELLED if end is TaskState.CANCELLED else Code.NEEDS_UNDONE
                    self._end_undone(other, end, Reason(code, f"it {link} {ended}: {why}"), {})
                    abandoned.append(other)
        for ended in abandoned:
            pickup = fleet.ledger.tasks.get(fleet.ledger.tasks[ended].task.pickup or "")
            if pickup and pickup.state is TaskState.SUCCEEDED:
                self._strand(ended, pickup.robot)
        if self._unsold and fleet.settings.recovery == "full":
            self.offer_all_again()

    def cancel_unsure(self, name: str, reason: str) -> None:
        """Cancel a task that its robot may have done. A load that it may have keeps its room."""
        fleet, robot = self.fleet, self.fleet.ledger.tasks[name].robot
        self.abandon(name, Reason(Code.CANCELLED, reason), TaskState.CANCELLED)
        for delivery in fleet.deliveries(name):
            if fleet.state(delivery) in ENDED:
                self._strand(delivery, robot)

    def unload(self, name: str) -> None:
        """A person has taken the load of this delivery off its robot."""
        del self._stranded[name]
        self._update(name, load_on="")
        self.offer_all_again()

    def _strand(self, name: str, robot: str) -> None:
        """The delivery's load keeps its room, on which the robot's queue may have counted."""
        self._stranded[name] = self._update(name, load_on=robot).load_on
        member = self.fleet.members.get(robot)
        deliveries = [other for other in member.order if self._live[other].pickup] if member else []
        unbegun = [other for other in deliveries if not self.fleet.load_holder(self._live[other])]
        self.release(unbegun, f"the load of {name} stays on {robot}")

    def forget_oldest(self) -> None:
        """Leave a standing fleet's old tasks to the history, but for those that still matter."""
        fleet = self.fleet
        excess = len(self._ended) - fleet.settings.history if fleet.ledger.header.standing else 0
        for _ in range(excess):
            oldest = self._ended.popleft()
            group = fleet.group(oldest)
            is_needed = oldest in self._children or self._deferred.needing(oldest)
            series, number = split_id(oldest)
            is_early = series in self._recurring and number > fleet.ledger.tasks[series].occurrences
            if is_needed or is_early or any(m in self._live or m in self._stranded for m in group):
                self._ended.append(oldest)
            else:
                fleet.ledger.forget(oldest)
                self._partners.pop(oldest, None)

    def _end_undone(
        self, name: str, state: TaskState, reason: Reason, times: dict[str, Any]
    ) -> None:
        fleet = self.fleet
        carrier = fleet.load_holder(task := self._live[name])
        if carrier and fleet.state(task.pickup or "") is not TaskState.RUNNING:
            reason = Reason(reason.code, f"{reason.text}; {carrier} holds the load")
        if fleet.state(name) is TaskState.OPEN:
            times = {"robot": "", "start": math.nan, **times}
        robot = self._end(name, state, reason, **times).robot
        verb = "is cancelled" if state is TaskState.CANCELLED else "has failed"
        subject = "" if fleet.ledger.tasks[name].task.every else name
        text = f"{name} {verb}: {reason.text}."
        fleet.tell(EventKind(state.value), text, subject, robot, why=reason)

    def _end_charge(self, name: str, state: TaskState, reason: Reason, **times: Any) -> None:
        fleet, record = self.fleet, self.fleet.ledger.tasks[name]
        robot = record.task.robot or ""
        reason = Reason(reason.code, reason.text.removeprefix(f"{robot}: "))
        del self._charges[robot]
        if not math.isnan(record.start):
            times = {"finish": max(fleet.now.ros, record.start), **times}
            text = f"{robot} leaves {record.task.charger}: {reason.text}."
            fleet.tell(EventKind.CHARGED, text, robot=robot)
            fleet.wants_trade = True
            self.offer_all_again()
        self._end(name, state, reason, **times)

    def _end(self, name: str, state: TaskState, reason: Reason, **changes: Any) -> TaskRecord:
        was_running = self.fleet.state(name) is TaskState.RUNNING
        changes |= {"code": reason.code, "reason": reason.text, "ended_at": self.fleet.now.ros}
        record = self._update(name, state=state, **changes)
        self._detach(name, is_in_turn=was_running)
        self._picked_up.discard(name)
        self._unlink(name)
        for obstruction in self.fleet.obstructions.of_task(name):
            self.fleet.obstructions.lift(obstruction)
        self._ended.append(name)
        return record

    def _unlink(self, name: str) -> Task:
        task = self._live.pop(name)
        for parent in task.after:
            self._children[parent].remove(name)
            if not self._children[parent]:
                del self._children[parent]
        return task

    def _take_in(self, records: Sequence[TaskRecord]) -> None:
        tasks = [record.task for record in records if record.state is TaskState.OPEN]
        self._deferred.hold(tasks, self.fleet.now.ros)
        self._recurring.update((task.id, None) for task in tasks if task.every)
        for record in sorted(records, key=lambda each: each.time if each.state in ENDED else 0):
            if record.task.id not in self._deferred.times:
                self._index(record)

    def _admit(self, name: str, needing: str = "") -> None:
        """Make live a held task that is about to end, alone or with the one it is `needing`."""
        if name not in self._deferred.times:
            return
        task, fleet = self.fleet.ledger.tasks[name].task, self.fleet
        is_partner = needing and needing not in task.after
        if is_partner and (fleet.owner(needing) or fleet.ledger.tasks[needing].robot):
            return
        self._deferred.remove(name)
        self._recurring.pop(name, None)
        self._index(fleet.ledger.tasks[name])

    def _index(self, record: TaskRecord) -> None:
        task, now = record.task, self.fleet.now.ros
        self._backlog.discard(task.id)
        if task.same_robot_as:
            self._partners.setdefault(task.id, []).append(task.same_robot_as)
            self._partners.setdefault(task.same_robot_as, []).append(task.id)
        if record.state in ENDED:
            self._ended.append(task.id)
            if record.load_on:
                self._stranded[task.id] = record.load_on
            return
        self._live[task.id] = task
        self.fleet.rearrangements += 1
        self._note_load(task.id)
        if task.charger:
            self._charges[task.robot or ""] = task.id
        for parent in task.after:
            self._children.setdefault(parent, []).append(task.id)
        if record.state is TaskState.OPEN:
            self._unplaced[task.id] = Unplaced(now)
        elif record.state is TaskState.IN_DOUBT:
            self._in_doubt[task.id] = now

    def _update(self, name: str, **changes: Any) -> TaskRecord:
        record = dataclasses.replace(self.fleet.ledger.tasks[name], **changes)
        self.fleet.ledger.put_task(record)
        for partner in self._partners.get(name, ()):
            self._note_load(partner)
        return record

    def _note_load(self, name: str) -> None:
        if name in self._live and self.fleet.load_holder(self._live[name]):
            self._picked_up.add(name)
        else:
            self._picked_up.discard(name)

    def _detach(self, name: str, *, is_in_turn: bool = False) -> None:
        """Take a task from wherever it is."""
        self.fleet.rearrangements += not is_in_turn
        member = self.fleet.members.get(self._holder.pop(name, ""))
        if member is not None:
            member.outdated = True
            if member.running == name:
                member.running, member.permit = "", Permit()
            else:
                member.order = [other for other in member.order if other != name]
        self._unplaced.pop(name, None)
        self._unsold.discard(name)
        self._in_doubt.pop(name, None)
        self.fleet.changed = True
