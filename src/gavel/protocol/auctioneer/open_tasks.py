"""The moves of an open task, which is in one of three places.

    unplaced ──queue, trade──▶ queued ──release──▶ unplaced
    unplaced ──leave_unsold──▶ unsold ──offer_again──▶ unplaced

Before that it may be held for later: until its `submit_at`, or in the backlog while it is beyond
the horizon (`shelve`, `unshelve`). A charge is queued at once and never sold.

Those places are not in the ledger: a robot cannot start a task without a permit, and a new
auctioneer learns the queues from the robots.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from gavel.mission.model import EPSILON, Task
from gavel.protocol.auctioneer.board import TaskBoard
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import Unplaced
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.clock import Now
from gavel.protocol.ledger import Ledger
from gavel.protocol.records import Cause, Obstruction
from gavel.protocol.reports import Event, EventKind
from gavel.protocol.settings import Settings
from gavel.travel.site import Site


class OpenTasks:
    """The part of `TaskLifecycle` that neither starts nor ends a task."""

    def __init__(self, ledger: Ledger, site: Site, settings: Settings, now: Now) -> None:
        board = self._board = TaskBoard(ledger, site, settings, now)
        self.fleet, self._live = board.fleet, board.fleet.live
        # Nothing more follows from these than the board's own edits.
        self.accept, self.recall, self.forget_oldest = board.add, board.recall, board.forget_oldest
        self.shelve, self.unshelve = board.shelve, board.unshelve
        self.queue, self.note_offer = board.queue, board.note_offer
        self.reconsider = board.count_opening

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

    def add_charge(self, charge: Task, member: Member, position: int) -> None:
        """Give it an id, and put it in the robot's queue."""
        names = (f"charge {member.id} {number}" for number in itertools.count(self._board.count))
        name = next(name for name in names if name not in self.fleet.ledger.tasks)
        self.accept([dataclasses.replace(charge, id=name)])
        self.queue(member, [*member.order[:position], name, *member.order[position:]])

    def prolong_charge(self, charge: Task) -> None:
        """Give a running charge another duration and priority."""
        self._board.update(charge.id, task=charge)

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

    def bar(self, name: str, robot: str, until: float, cause: Cause = Cause.NO_WAY) -> None:
        """The robot cannot win the task until then."""
        obstructions = self.fleet.obstructions
        count = earlier.count + 1 if (earlier := obstructions.find(cause, name, robot)) else 1
        obstructions.put(Obstruction(cause, name, self.fleet.now.ros, until, robot, count=count))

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
