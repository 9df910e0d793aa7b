"""The board on which the auctioneer keeps its tasks: their records, and where each of them is.

It knows no rules, which are `TaskLifecycle`'s. Every edit is counted here, so the other parts of
the auctioneer can tell what has changed without being told.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gavel.frozen import altered
from gavel.mission.model import Task
from gavel.mission.series import split_id
from gavel.protocol.auctioneer.deferred import Deferred
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.obstructions import Obstructions
from gavel.protocol.auctioneer.state import FleetState, Unplaced
from gavel.protocol.clock import Now
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Permit
from gavel.protocol.records import ENDED, TaskRecord, TaskState
from gavel.protocol.settings import Settings
from gavel.travel.site import Site


class TaskBoard:
    """Holds the tables that `fleet` shows, and keeps them in step with the ledger."""

    def __init__(self, ledger: Ledger, site: Site, settings: Settings, now: Now) -> None:
        self._live: dict[str, Task] = {}
        self._children: dict[str, list[str]] = {}
        self._partners: dict[str, list[str]] = {}
        self._tied: dict[str, list[str]] = {}
        self._picked_up: set[str] = set()
        self._holder: dict[str, str] = {}
        self._unplaced: dict[str, Unplaced] = {}
        self._unsold: set[str] = set()
        self._in_doubt: dict[str, float] = {}
        self._ended: deque[str] = deque()
        self._stranded: dict[str, str] = {}
        self._deferred = Deferred()
        self._backlog: set[str] = set()
        self._series: dict[str, Task] = {}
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
            series=self._series,
            charges=self._charges,
            children=self._children,
            partners=self._partners,
            tied=self._tied,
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
        self.count = records[-1].number + 1 if records else 0  # Of all tasks ever accepted.
        self._take_in(records)

    # Records.

    def add(self, tasks: Iterable[Task]) -> None:
        """Give new tasks their records, and make them live or hold them for later."""
        now = self.fleet.now.ros
        records = [TaskRecord(task, self.count + at, now) for at, task in enumerate(tasks)]
        self.count += len(records)
        self.unshelve(name for record in records for name in record.task.needs)
        for record in records:
            self.fleet.ledger.put_task(record)
        self._take_in(records)

    def recall(self, record: TaskRecord) -> None:
        """Take back a task that ended so long ago that the ledger had forgotten it."""
        self.fleet.ledger.recall(record)
        self._tie(record.task)
        self._index(record)

    def update(self, name: str, **changes: Any) -> TaskRecord:
        """Change fields of a task's record."""
        old = self.fleet.ledger.tasks[name]
        record = altered(old, **changes)
        self.fleet.ledger.put_task(record)
        self._count_edit(is_routine="task" not in changes)
        if name in self._series:
            self._series[name] = record.task
        if record.task is not old.task:
            self._replace(old.task, record.task)
        if name in self._tied:
            self._derive([*self.fleet.crew(name), *self._tied[name]])
        if record.load_on:
            self._stranded[name] = record.load_on
        else:
            self._stranded.pop(name, None)
        for partner in self._partners.get(name, ()):
            self._note_load(partner)
        return record

    def end(self, name: str, **changes: Any) -> TaskRecord:
        """Give a live task or a series its last state, and take it off the board."""
        fleet, was_running = self.fleet, self.fleet.state(name) is TaskState.RUNNING
        task = fleet.ledger.tasks[name].task
        if not (task.charger or task.every):
            fleet.ledger.amend(ends=fleet.ledger.header.ends + 1)
            changes["end_number"] = fleet.ledger.header.ends
        record = self.update(name, ended_at=fleet.now.ros, **changes)
        self.detach(name, is_in_turn=was_running)
        self._picked_up.discard(name)
        if self._series.pop(name, None) is None:
            self._unlink(name)
        if record.task.charger:
            del self._charges[record.task.robot or ""]
        for obstruction in fleet.obstructions.of_task(name):
            fleet.obstructions.lift(obstruction)
        self._ended.append(name)
        return record

    def forget_oldest(self) -> None:
        """Leave a standing fleet's old tasks to the history, but for those that still matter."""
        fleet = self.fleet
        excess = len(self._ended) - fleet.settings.history if fleet.ledger.header.standing else 0
        for _ in range(excess):
            oldest = self._ended.popleft()
            is_needed = oldest in self._children or oldest in fleet.held_for
            is_needed |= any(oldest in series.needs for series in self._series.values())
            series, number = split_id(oldest)
            is_early = series in self._series and number > fleet.ledger.tasks[series].occurrences
            mates = (mate in self._live or mate in self._stranded for mate in fleet.group(oldest))
            is_needed |= any(fleet.state(each) not in ENDED for each in fleet.tied_set(oldest))
            if is_needed or is_early or any(mates):
                self._ended.append(oldest)
            else:
                self._untie(oldest, list(self._tied.get(oldest, ())))
                fleet.ledger.forget(oldest)
                self._partners.pop(oldest, None)

    # Tasks that are held for later.

    @property
    def next_admission(self) -> float:
        """The ROS time at which the next held task is due."""
        return self._deferred.next_time

    def admit_due(self) -> list[str]:
        """Make live the held tasks whose time has come. Returns those not from the backlog."""
        names = self._deferred.take_due(self.fleet.now.ros)
        names.sort(key=lambda name: self.fleet.ledger.tasks[name].number)
        submitted = [name for name in names if name not in self._backlog]
        for name in names:
            self._index(self.fleet.ledger.tasks[name])
        return submitted

    def admit(self, name: str) -> None:
        """Make a held task live before its time."""
        self._deferred.remove(name)
        self._index(self.fleet.ledger.tasks[name])

    def shelve(self, until: Mapping[str, float]) -> None:
        """Put unplaced tasks in the backlog, each until then at most, with all that need them."""
        for name, time in until.items():
            task = self._unlink(name)
            if partner := task.same_robot_as:
                self._partners[name].remove(partner)
                self._partners[partner].remove(name)
            self.detach(name)
            self._deferred.put(task, time)
            self._backlog.add(name)

    def unshelve(self, names: Iterable[str]) -> list[str]:
        """Let in those of these tasks that are in the backlog, and what they need. Returns all."""
        records, waiting, found = self.fleet.ledger.tasks, list(names), []
        while waiting:
            if (name := waiting.pop()) in self._backlog:
                held = self._deferred.held_for.get(name, ())
                waiting += (other for other in held if records[other].task.same_robot_as == name)
                waiting += (*records[name].task.needs, *self._tied.get(name, ()))
                self._backlog.remove(name)
                found.append(name)
        for name in sorted(found, key=lambda name: records[name].number):
            self.admit(name)
        return found

    # The places of a live task.

    def queue(self, member: Member, order: Iterable[str]) -> None:
        """Make `order` the member's queue. It must hold all that is queued there now."""
        member.order, member.outdated = list(order), True
        self._count_edit()
        for name in member.order:
            self._holder[name] = member.id
            self._unplaced.pop(name, None)
            self._unsold.discard(name)

    def run(self, name: str, member: Member, permit: Permit) -> None:
        """Make the task the one that the robot is doing."""
        self.detach(name, is_in_turn=name in (member.running, *member.order[:1]))
        member.running, self._holder[name] = name, member.id
        self.set_permit(member, permit)

    def set_permit(self, member: Member, permit: Permit) -> None:
        member.permit, member.outdated = permit, True

    def unplace(self, name: str, previous: str, cause: str) -> None:
        """Leave the task without a robot, and due for an auction."""
        self.detach(name)
        self._unplaced[name] = Unplaced(self.fleet.now.ros, previous, cause)

    def note_offer(self, name: str, **changes: Any) -> None:
        """Record how the attempts to sell an unplaced task are going."""
        self._unplaced[name] = altered(self._unplaced[name], **changes)
        self._count_edit()

    def set_unsold(self, names: Iterable[str], *, are_unsold: bool) -> None:
        """Have these unplaced tasks wait for a later auction, or be due for the next."""
        if changed := {name for name in names if (name in self._unsold) != are_unsold}:
            self._unsold ^= changed
            self._count_edit()

    def doubt(self, name: str) -> None:
        self.detach(name)
        self._in_doubt[name] = self.fleet.now.ros

    def detach(self, name: str, *, is_in_turn: bool = False) -> None:
        """Take a task from wherever it is. It `is_in_turn` if it starts or ends as was planned."""
        self._count_edit(is_routine=is_in_turn)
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

    def count_opening(self) -> None:
        """Note that a better plan may have come within reach."""
        self.fleet.openings += 1

    def _count_edit(self, *, is_routine: bool = False) -> None:
        self.fleet.edits += 1
        self.fleet.rearrangements += not is_routine

    def _take_in(self, records: Sequence[TaskRecord]) -> None:
        tasks = [r.task for r in records if r.state is TaskState.OPEN and not r.task.every]
        self._deferred.hold(tasks, self.fleet.now.ros)
        for record in records:
            self._tie(record.task)
        for record in sorted(records, key=lambda each: each.time if each.state in ENDED else 0):
            if record.task.id in self._deferred.times:
                self._count_edit()
            else:
                self._index(record)

    def _index(self, record: TaskRecord) -> None:
        task, now = record.task, self.fleet.now.ros
        self._count_edit()
        self._backlog.discard(task.id)
        if task.same_robot_as:
            self._partners.setdefault(task.id, []).append(task.same_robot_as)
            self._partners.setdefault(task.same_robot_as, []).append(task.id)
        if record.state in ENDED:
            self._ended.append(task.id)
            if record.load_on:
                self._stranded[task.id] = record.load_on
            return
        if task.every:
            self._series[task.id] = task
            return
        self._live[task.id] = self._within_ties(task)
        self._note_load(task.id)
        if task.charger:
            self._charges[task.robot or ""] = task.id
        self._link(task)
        if record.state is TaskState.OPEN:
            self._unplaced[task.id] = Unplaced(now)
            self.count_opening()
        elif record.state is TaskState.IN_DOUBT:
            self._in_doubt[task.id] = now

    def _link(self, task: Task) -> None:
        for parent in task.follows:
            self._children.setdefault(parent, []).append(task.id)

    def _unlink(self, name: str) -> Task:
        task = self._live.pop(name)
        for parent in task.follows:
            _take_out(self._children, parent, name)
        return task

    def _replace(self, old: Task, new: Task) -> None:
        """A task has been changed, perhaps in its ties."""
        self._untie(old.id, old.tied_to)
        self._tie(new)
        if new.id in self._live:
            if old.follows != new.follows:
                for parent in old.follows:
                    _take_out(self._children, parent, old.id)
                self._link(new)
            self._derive([new.id, *old.tied_to])

    def _tie(self, task: Task) -> None:
        for other in task.tied_to if not task.every else ():
            if other in self.fleet.ledger.tasks:
                self._tied.setdefault(task.id, []).append(other)
                self._tied.setdefault(other, []).append(task.id)

    def _untie(self, name: str, others: Iterable[str]) -> None:
        for other in others:
            if other in self._tied.get(name, ()):
                _take_out(self._tied, name, other)
                _take_out(self._tied, other, name)

    def _derive(self, names: Iterable[str]) -> None:
        """Bring the windows of these tasks up to date with their records and their ties'."""
        for name in filter(self._live.__contains__, names):
            task = self._within_ties(self.fleet.ledger.tasks[name].task)
            if task != self._live[name]:
                self._live[name] = task
                self._count_edit()
                if name in self._tied and name in self._holder:
                    self.fleet.members[self._holder[name]].outdated = True

    def _within_ties(self, task: Task) -> Task:
        if task.id not in self._tied:
            return task
        opens, closes = self.fleet.tie_window(task)
        finish = min(task.latest_finish, closes + task.duration)
        return altered(task, earliest_start=max(task.earliest_start, opens), latest_finish=finish)

    def _note_load(self, name: str) -> None:
        if name in self._live and self.fleet.load_holder(self._live[name]):
            self._picked_up.add(name)
        else:
            self._picked_up.discard(name)


def _take_out(lists: dict[str, list[str]], key: str, name: str) -> None:
    lists[key].remove(name)
    if not lists[key]:
        del lists[key]
