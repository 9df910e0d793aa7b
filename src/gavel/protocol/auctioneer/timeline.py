"""When every task can start, over precedence and every robot's order together.

A delay travels along both kinds of edge, so checking precedence alone (thesis 6.4.2) misses some.
"""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property

from gavel.mission.model import EPSILON, Task
from gavel.planning.loads import fits_capacity
from gavel.planning.waits import LONGEST, WaitTerms, terms_for, weights_of
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.messages import Entry, Phase
from gavel.protocol.records import TaskState

Queues = Mapping[str, Sequence[str]]

NEXT = 2
"""How many tasks at the head of each queue count as its next ones."""


class Timeline:
    """Earliest and latest starts of the open tasks.

    `changes` stands in for some robots' queues, or `alone` for all. Tasks due for an auction take
    part without a robot, so that they hold back their successors and pass on their deadlines. With
    `delayed`, each robot's expected delay and pace count; without, robots go at full speed.
    """

    def __init__(
        self,
        fleet: FleetState,
        changes: Queues | None = None,
        *,
        delayed: bool = False,
        alone: bool = False,
    ) -> None:
        self._fleet = fleet
        self._delayed = delayed
        others = () if alone else fleet.members.values()
        self.queues: dict[str, Sequence[str]] = {m.id: m.order for m in others if m.order}
        self.queues.update(changes or {})
        self.holder = {name: robot for robot, queue in self.queues.items() for name in queue}
        self.start: dict[str, float] = {}  # In an order that respects every edge.
        self.release: dict[str, float] = {}  # What its window and predecessors allow.
        self.leg: dict[str, float] = {}
        self.cause: dict[str, str] = {}  # The task whose finish sets its start.
        self._behind: dict[str, str] = {}
        for queue in self.queues.values():
            self._behind.update(itertools.pairwise(queue))
        self._before = {later: earlier for earlier, later in self._behind.items()}
        nodes = dict.fromkeys([*self.holder, *fleet.offerable()])
        self._go_forward(nodes)
        self.is_acyclic = len(self.start) == len(nodes)

    @classmethod
    def of(cls, fleet: FleetState, *, delayed: bool = False) -> "Timeline":
        """The fleet's timeline as it stands, which all who ask within one turn share."""
        name = "delayed timeline" if delayed else "timeline"
        return fleet.shared(name, lambda: cls(fleet, delayed=delayed), is_timed=True)

    @classmethod
    def of_next(
        cls, fleet: FleetState, members: Sequence[Member] | None = None, *, delayed: bool = False
    ) -> "Timeline":
        """The earliest starts of only the robots' next tasks, and of those that they wait for.

        It takes as long to make however long the queues are. `members` are all by default.
        """
        robots = fleet.members.values() if members is None else members
        queues = {member.id: member.order[:NEXT] for member in robots}
        needed = [*itertools.chain(*queues.values()), *fleet.offerable()]
        for name in needed:
            for parent in fleet.live[name].after:
                member = fleet.members.get(fleet.holder.get(parent, ""))
                if member and parent != member.running and parent not in queues.get(member.id, ()):
                    longer = member.order[: member.order.index(parent) + 1]
                    needed += longer[len(queues.get(member.id, ())) :]
                    queues[member.id] = longer
        return cls(fleet, queues, delayed=delayed, alone=True)

    def _go_forward(self, nodes: Collection[str]) -> None:
        live, children = self._fleet.live, self._fleet.children
        unmet = {
            name: (name in self._before) + len([p for p in live[name].after if p in nodes])
            for name in nodes
        }
        ready = [name for name, count in unmet.items() if not count]
        for name in ready:
            self._place(live[name])
            for later in (*children.get(name, ()), self._behind.get(name)):
                if later in unmet:
                    unmet[later] -= 1
                    if not unmet[later]:
                        ready.append(later)

    def _place(self, task: Task) -> None:
        fleet, name = self._fleet, task.id
        release, cause = task.earliest_start, ""
        for parent in task.after:
            finish = self.finish(parent)
            if finish > release:
                release, cause = finish, parent
        arrival = fleet.now.ros
        if name in self.holder:
            member = fleet.members[self.holder[name]]
            before = self._before.get(name) or member.running
            if before:
                self.leg[name] = member.travel_time(fleet.live[before].at, task.at)
                self.leg[name] /= member.progress.pace if self._delayed else 1.0
                arrival = self.finish(before) + self.leg[name]
            else:
                self.leg[name] = member.arrival(task, arrival) - arrival
                arrival += self.leg[name] + (member.progress.delay if self._delayed else 0.0)
            if arrival > release:
                cause = before
        self.release[name], self.start[name], self.cause[name] = (
            release,
            max(release, arrival),
            cause,
        )

    def finish(self, name: str) -> float:
        """When a task will be done, or was; minus infinity for one without prospects."""
        fleet = self._fleet
        if name in self.start:
            return self.start[name] + fleet.live[name].duration
        record = fleet.ledger.tasks[name]
        if record.state is TaskState.SUCCEEDED:
            return record.finish
        if record.state is not TaskState.RUNNING:
            return -math.inf
        member, now = fleet.members.get(record.robot), fleet.now.ros
        if member is None or member.running != name:
            return now
        progress = member.progress
        if progress.phase is Phase.PERFORMING and progress.attempt == record.attempt:
            return max(now, progress.expected) + (progress.delay if self._delayed else 0.0)
        return max(now, record.task.earliest_start) + record.task.duration

    @cached_property
    def late(self) -> list[str]:
        """Queued tasks that would start after their windows close, or never."""
        live = self._fleet.live
        return [
            name
            for name, start in self.start.items()
            if name in self.holder
            and (start > live[name].latest_start + EPSILON or start == math.inf)
        ]

    @cached_property
    def latest(self) -> dict[str, float]:
        """The latest starts that keep every window. Windows missed already do not count."""

        def window_end(task: Task) -> float:
            is_missed = self.start[task.id] > task.latest_start + EPSILON
            return math.inf if is_missed else task.latest_finish

        return self.latest_starts(window_end)

    def latest_starts(self, deadline: Callable[[Task], float]) -> dict[str, float]:
        """Those with which every task still finishes by its `deadline`."""
        fleet = self._fleet
        latest: dict[str, float] = {}
        for name in reversed(self.start):
            task = fleet.live[name]
            finish = deadline(task)
            for child in fleet.children.get(name, ()):
                finish = min(finish, latest.get(child, math.inf))
            behind = self._behind.get(name)
            if behind and math.isfinite(self.leg[behind]):
                finish = min(finish, latest[behind] - self.leg[behind])
            latest[name] = finish - task.duration
        return latest

    @cached_property
    def overdue(self) -> list[str]:
        """Queued tasks that would finish after they are due."""
        live = self._fleet.live
        return [name for name in self.holder if self.finish(name) > live[name].due + EPSILON]

    @cached_property
    def has_terms(self) -> bool:
        """Whether waits or lateness count."""
        fleet = self._fleet
        counts_waits = fleet.ledger.header.objective == "wait"
        return counts_waits or any(task.due < math.inf for task in fleet.live.values())

    def terms(self, name: str) -> WaitTerms:
        """How the task's finish is priced."""
        ready, weight, is_pickup = self.wait(name)
        counts = self._fleet.ledger.header.objective == "wait" and not is_pickup
        return terms_for(self._fleet.live[name], ready, weight, counts_wait=counts)

    def wait(self, name: str) -> tuple[float, float, bool]:
        """Since when the task waits, with what weight, and whether it is a pickup."""
        if not self.has_terms:
            return 0.0, 1.0, False
        task, (weights, pickups) = self._fleet.live[name], self._weights_and_pickups
        return self._ready(task), 0.0 if task.charger else weights[name], name in pickups

    def _ready(self, task: Task) -> float:
        records, ready = self._fleet.ledger.tasks, max(task.earliest_start, task.submit_at)
        for other in task.after:
            if other in records:
                is_pickup = other == task.same_robot_as
                ready = max(
                    ready, self._ready(records[other].task) if is_pickup else self.finish(other)
                )
        return min(ready, self._fleet.now.ros + LONGEST)

    @cached_property
    def _weights_and_pickups(self) -> tuple[dict[str, float], set[str | None]]:
        priorities, tasks = self._fleet.priorities(), self._fleet.live.values()
        weights = weights_of(priorities.values())
        return {n: weights[each] for n, each in priorities.items()}, {t.pickup for t in tasks}

    def chain_behind(self, name: str) -> list[str]:
        """The queued tasks whose finishes, one after another, set this one's start: last first."""
        chain = [name]
        while self.cause.get(chain[-1]) in self.holder:
            chain.append(self.cause[chain[-1]])
        return chain[1:]

    def metres(self, robot: str) -> float:
        """The length of the way through a robot's queue."""
        member, live = self._fleet.members[robot], self._fleet.live
        places = [member.progress.pose, *(live[name].at for name in self.queues[robot])]
        return sum(itertools.starmap(member.router.distance, itertools.pairwise(places)))

    def entries(self, robot: str) -> tuple[Entry, ...]:
        live = self._fleet.live
        return tuple(
            Entry(
                live[name],
                self.release[name],
                min(self.latest[name], live[name].latest_start),
                tuple(parent for parent in live[name].after if parent in live),
                *self.wait(name),
            )
            for name in self.queues.get(robot, ())
        )

    def allows(self, changes: Queues) -> "Timeline | None":
        """The timeline with `changes`, if they break no rule and make no task late."""
        fleet = self._fleet
        carrying = fleet.carrying()
        for robot, queue in changes.items():
            member = fleet.members[robot]
            gained = (name for name in queue if self.holder.get(name) != robot)
            if not all(fleet.may_take(member, name) for name in gained):
                return None
            if not self._carries(member, queue, carrying.get(robot, {})):
                return None
        trial = Timeline(fleet, changes)
        return trial if trial.is_acyclic and set(trial.late) <= set(self.late) else None

    def _carries(self, member: Member, queue: Sequence[str], carrying: Mapping[str, int]) -> bool:
        tasks = [self._fleet.live[name] for name in queue]
        return fits_capacity(tasks, carrying, member.robot.capacity)
