"""The auctioneer's picture of the fleet: who holds which task, and what each task waits for.

An open task is in one of three places: queued on a robot, `unplaced` and due for an auction, or
unplaced and `shelved` because an auction found it no robot. None of that is in the ledger, since
a robot cannot start a task without a permit, and a new auctioneer learns the queues from them.
"""

import dataclasses
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from gavel.mission.model import Task
from gavel.protocol.auctioneer.member import Member, suits
from gavel.protocol.clock import Now
from gavel.protocol.ledger import Ledger
from gavel.protocol.messages import Permit
from gavel.protocol.records import ENDED, TaskRecord, TaskState
from gavel.protocol.reports import Event, EventKind
from gavel.protocol.settings import Settings
from gavel.travel.site import Site


@dataclass
class Unplaced:
    """An open task that no robot holds. `previous` is the robot that last did."""

    since: float
    previous: str = ""
    cause: str = ""
    no_bid: str = ""  # Why the last auction found it no robot.
    auctions: int = 0
    unanswered: int = 0  # Those of its auctions that some robot missed.
    offer_again_at: float = math.inf
    offered_when_idle: bool = False
    displaced: set[str] = field(default_factory=set)


class FleetState:
    """Shared by the auctioneer's parts, which put what they have to say in `outbox`."""

    def __init__(self, ledger: Ledger, site: Site, settings: Settings, now: Now) -> None:
        self.ledger = ledger
        self.site = site
        self.settings = settings
        self.epoch = ledger.header.epoch
        self.now = now
        self.outbox: list[object] = []
        self.changed = True  # Something happened that may call for a decision.
        self.wants_trade = False
        self.dropped = 0

        self.members: dict[str, Member] = {}
        self.live: dict[str, Task] = {}
        self.children: dict[str, list[str]] = {}
        self.holder: dict[str, str] = {}
        self.unplaced: dict[str, Unplaced] = {}
        self.unsold: set[str] = set()
        self.in_doubt: dict[str, float] = {}  # Since when.
        self.barred: dict[str, list[tuple[str, float]]] = {}  # Who handed a task back, until when.
        self.ended: deque[str] = deque()
        self._partners: dict[str, list[str]] = {}
        records = sorted(ledger.tasks.values(), key=lambda record: record.number)
        self.count = records[-1].number + 1 if records else 0
        for record in records:
            self._index(record)

    def admit(self, task: Task) -> None:
        """Accept a task whose window counts from now."""
        now = self.now.ros
        task = dataclasses.replace(
            task, earliest_start=task.earliest_start + now, latest_finish=task.latest_finish + now
        )
        record = TaskRecord(task, self.count, now)
        self.count += 1
        self.ledger.put_task(record)
        self._index(record)
        self.changed = self.wants_trade = True

    def _index(self, record: TaskRecord) -> None:
        task = record.task
        if task.same_robot_as:
            self._partners.setdefault(task.id, []).append(task.same_robot_as)
            self._partners.setdefault(task.same_robot_as, []).append(task.id)
        if record.state in ENDED:
            self.ended.append(task.id)
            return
        self.live[task.id] = task
        for parent in task.after:
            self.children.setdefault(parent, []).append(task.id)
        if record.state is TaskState.OPEN:
            self.unplaced[task.id] = Unplaced(self.now.ros)
        elif record.state is TaskState.IN_DOUBT:
            self.in_doubt[task.id] = self.now.ros

    def retire(self, name: str) -> None:
        """Take an ended task out of the picture."""
        self.detach(name)
        for parent in self.live.pop(name).after:
            self.children[parent].remove(name)
            if not self.children[parent]:
                del self.children[parent]
        self.barred.pop(name, None)
        self.ended.append(name)

    def forget_oldest(self) -> None:
        """Keep a standing fleet's history short, but for tasks that live ones refer to."""
        excess = len(self.ended) - self.settings.history if self.ledger.header.standing else 0
        for _ in range(excess):
            oldest = self.ended.popleft()
            if oldest in self.children or any(mate in self.live for mate in self.group(oldest)):
                self.ended.append(oldest)
            else:
                self.ledger.forget(oldest)
                self._partners.pop(oldest, None)

    def update(self, name: str, **changes: Any) -> TaskRecord:
        record = dataclasses.replace(self.ledger.tasks[name], **changes)
        self.ledger.put_task(record)
        return record

    def state(self, name: str) -> TaskState:
        return self.ledger.tasks[name].state

    def detach(self, name: str) -> None:
        """Take a task from wherever it is."""
        member = self.members.get(self.holder.pop(name, ""))
        if member is not None:
            member.outdated = True
            if member.running == name:
                member.running, member.permit = "", Permit()
            else:
                member.order.remove(name)
        self.unplaced.pop(name, None)
        self.unsold.discard(name)
        self.in_doubt.pop(name, None)
        self.changed = True

    def queue(self, member: Member, order: Iterable[str]) -> None:
        """Make `order` the member's queue. Any task that it drops is the caller's to place."""
        member.order = list(order)
        for name in member.order:
            self.holder[name] = member.id
            self.unplaced.pop(name, None)
            self.unsold.discard(name)

    def release(self, names: Iterable[str], cause: str) -> None:
        """Take queued tasks, with their partners, off their robots for the next auction."""
        leaving = list(names)
        for name in leaving:
            for mate in self.open_group(name):
                if mate not in self.holder:
                    continue
                member = self.members[self.holder[mate]]
                self.detach(mate)
                self.unplaced[mate] = Unplaced(self.now.ros, member.id, cause)
                leaving += self.counting_on_room_of(mate)

    def counting_on_room_of(self, name: str) -> list[str]:
        """If the task's load is on board: that robot's queued deliveries, which may not fit now."""
        member = self.members.get(self.load_holder(self.live[name]) or "")
        return [other for other in member.order if self.live[other].pickup] if member else []

    def release_held_up(self) -> None:
        """A task whose predecessor has no robot, or is in doubt, would block its robot's queue."""
        for name, needed in self.held_up().items():
            self.release([name], f"it had to wait for {needed}")

    def offer_unsold_again(self) -> None:
        """Capacity has appeared."""
        self.unsold.clear()
        self.changed = True

    def group(self, name: str) -> list[str]:
        """The task and all that must go to the same robot."""
        group = [name]
        for mate in group:
            partners = self._partners.get(mate, ())
            group += [
                other
                for other in dict.fromkeys(partners)
                if other not in group and other in self.ledger.tasks
            ]
        return group

    def open_group(self, name: str) -> list[str]:
        return [mate for mate in self.group(name) if self.state(mate) is TaskState.OPEN]

    def owner(self, name: str) -> str | None:
        """The robot that has begun a partner of the task, and so alone may do it."""
        for mate in self.group(name)[1:]:
            record = self.ledger.tasks[mate]
            if record.robot and record.state is not TaskState.OPEN:
                return record.robot
        return None

    def load_holder(self, task: Task) -> str | None:
        """The robot that has this delivery's load on board, or may have."""
        pickup = self.ledger.tasks.get(task.pickup or "")
        begun = (TaskState.RUNNING, TaskState.IN_DOUBT, TaskState.SUCCEEDED)
        return pickup.robot or None if pickup and pickup.state in begun else None

    def carrying(self) -> dict[str, tuple[str, ...]]:
        """For each robot with loads on board, their deliveries, other than one being made."""
        loads: dict[str, tuple[str, ...]] = {}
        for name, task in self.live.items():
            robot = task.same_robot_as and self.load_holder(task)
            if robot and self.state(name) is not TaskState.RUNNING:
                loads[robot] = (*loads.get(robot, ()), name)
        return loads

    def may_take(self, member: Member, name: str) -> bool:
        """Whether the robot may be given the task. One that is leaving still makes deliveries."""
        owner = self.owner(name)
        return (
            member.present
            and (not member.unfit or owner == member.id)
            and owner in (None, member.id)
            and suits(member.robot, member.router, self.live[name])
            and not self.is_barred(member.id, name)
        )

    def is_barred(self, robot: str, name: str) -> bool:
        bars = self.barred.get(name, ())
        return any(barred == robot and self.now.ros < until for barred, until in bars)

    def dependents(self, names: Iterable[str]) -> dict[str, str]:
        """Open tasks that cannot be placed without `names`, each with the one that it needs."""
        found: dict[str, str] = {}
        frontier = [(name, name) for name in names]
        seen = {name for name, _ in frontier}
        for name, root in frontier:
            mates = self.group(name)[1:] if self.state(name) is TaskState.OPEN else ()
            for other in (*self.children.get(name, ()), *mates):
                if other not in seen and self.state(other) is TaskState.OPEN:
                    seen.add(other)
                    found[other] = root
                    frontier.append((other, root))
        return found

    def held_up(self) -> dict[str, str]:
        """Tasks that wait for one that has no robot or is in doubt, each with that one."""
        return self.dependents([*sorted(self.unsold), *self.in_doubt])

    def offerable(self) -> list[str]:
        """Unplaced tasks that are due for an auction, in order of arrival."""
        if len(self.unplaced) == len(self.unsold):
            return []
        held_up = self.held_up()
        names = [name for name in self.unplaced if name not in self.unsold and name not in held_up]
        return sorted(names, key=lambda name: self.ledger.tasks[name].number)

    def priorities(self) -> dict[str, int]:
        """Each live task's priority, raised to that of any task that needs it."""
        priorities = {name: task.priority for name, task in self.live.items()}
        if len(set(priorities.values())) > 1:
            for name in sorted(priorities, key=lambda name: -priorities[name]):
                frontier = [name]
                for needy in frontier:
                    for other in (*self.live[needy].after, *self.group(needy)):
                        if priorities.get(other, math.inf) < priorities[name]:
                            priorities[other] = priorities[name]
                            frontier.append(other)
        return priorities

    @property
    def patience(self) -> float:
        standing = self.ledger.header.standing
        return self.settings.standing_patience if standing else self.settings.patience

    def when(self, time: float) -> str:
        """A ROS time in words, counted from the mission's start."""
        return f"{round(time - self.ledger.header.origin, 1):.10g} s"

    def tell(
        self, kind: EventKind, text: str, task: str = "", robot: str = "", previous: str = ""
    ) -> None:
        self.outbox.append(Event(self.now.ros, kind, text, task, robot, previous))

    def tell_placed(self, name: str, was: Unplaced, how: str) -> None:
        """Report that a task has found a robot, unless it has only gone back to its last one."""
        robot = self.holder[name]
        if not was.previous:
            self.tell(EventKind.AWARDED, f"{name} goes to {robot} {how}.", name, robot)
        elif was.previous != robot:
            self.update(name, reauctions=self.ledger.tasks[name].reauctions + 1)
            text = f"{name} moves from {was.previous} to {robot}: {was.cause}."
            self.tell(EventKind.HANDED_OVER, text, name, robot, was.previous)
            self.wants_trade = True
