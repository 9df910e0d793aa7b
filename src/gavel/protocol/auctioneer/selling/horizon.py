"""Keeps the work that is on sale or queued within a horizon, however much has been accepted.

Everything that the auctioneer does grows with its live tasks. So where there are very many, those
that are not urgent wait in a backlog, and are let in as the robots get through their queues.
"""

import graphlib
import heapq
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gavel.mission.model import Task
from gavel.mission.series import split_id
from gavel.planning.links import inherited
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.travel.router import nearby_order, points

TASKS_A_ROBOT = 100
"""The horizon, for each robot that can do a kind of task."""

_MOST_TASKS, _FEWEST_A_ROBOT = 2000, 10  # Of one kind, unless the fleet is so large.
_REFILL_AT = 0.25  # Of the horizon. What is left at a refill is searched and timed once more.
_LEAD = 3600.0  # Seconds before a task must start by which it is let in, whatever the horizon.
_CHANGES_A_COUNT = 50  # Changes to the ledger between two counts of the queues.

_Kind = tuple[str | None, tuple[str, ...]]
_Heap = list[tuple[tuple[float, ...], str]]


def _kind(task: Task) -> _Kind:
    """Tasks of one kind can be done by the same robots."""
    return task.robot, task.requires


class Horizon:
    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        self._let_in: set[str] = set()
        self._turns: dict[_Kind, _Heap] = {}  # The backlog, in the order of its turns.
        self._free: dict[_Kind, _Heap] = {}  # Its tasks without predecessors, as they get ready.
        self._counted_at = -math.inf

    def review(self) -> None:
        """With no auction open, shelve what is beyond the horizon, and let in what no longer is."""
        fleet = self._fleet
        if not fleet.backlog and len(fleet.live) <= TASKS_A_ROBOT:
            return
        due = fleet.offerable()
        new = [name for name in due if name not in self._let_in and self._may_wait(name)]
        if new:
            self._shelve(new)
        index = fleet.ledger.header.index
        is_stale = (
            index >= self._counted_at + _CHANGES_A_COUNT or len(fleet.holder) < TASKS_A_ROBOT / 2
        )
        if fleet.backlog and (new or is_stale):
            self._counted_at = index
            self._refill()
        if fleet.backlog and not fleet.offerable():
            self._feed_the_idle()
        if len(self._let_in) > 2 * len(fleet.live):
            self._let_in &= fleet.live.keys()
        self._let_in.update(fleet.offerable())

    def _may_wait(self, name: str) -> bool:
        fleet, was = self._fleet, self._fleet.unplaced[name]
        is_untouched = not (was.previous or was.auctions or fleet.owner(name))
        is_untouched &= all(other in fleet.unplaced for other in fleet.tied.get(name, ()))
        return is_untouched and split_id(name)[0] not in fleet.series

    def _able(self, kind: _Kind) -> list[Member]:
        members = (member for member in self._fleet.members.values() if member.is_available)
        robot, needs = kind
        return [m for m in members if robot in (None, m.id) and {*needs} <= {*m.robot.capabilities}]

    def _size(self, kind: _Kind) -> int:
        robots = max(len(self._able(kind)), 1)
        return min(TASKS_A_ROBOT * robots, max(_MOST_TASKS, _FEWEST_A_ROBOT * robots))

    def _shelve(self, new: Sequence[str]) -> None:
        """A task stays if it has more than the lowest priority, or one that stays needs it."""
        fleet, now = self._fleet, self._fleet.now.ros
        tasks, candidates = list(fleet.live.values()), set(new)
        counts = Counter(map(_kind, tasks))
        crowded = {k for k, count in counts.items() if self._turns.get(k) or count > self._size(k)}
        if not crowded:
            return
        lowest = min(task.priority for task in tasks if not task.charger)

        def urgency(task: Task) -> float:
            is_needed = any(other not in fleet.backlog for other in fleet.held_for.get(task.id, ()))
            may_wait = task.id in candidates and task.priority == lowest and _kind(task) in crowded
            if is_needed or not may_wait:
                return math.inf
            return _LEAD + task.duration - min(task.latest_finish, task.due)

        urgencies = inherited(tasks, [urgency(task) for task in tasks])
        until = {t.id: -each for t, each in zip(tasks, urgencies, strict=True) if -each > now}
        waiting = [task for task in tasks if task.id in until]
        ready = self._ready(waiting)
        for task, place in zip(waiting, self._places(waiting), strict=True):
            turn = -task.priority, ready[task.id], until[task.id], place
            heapq.heappush(self._turns.setdefault(_kind(task), []), (turn, task.id))
            if not any(name in fleet.live or name in fleet.backlog for name in task.after):
                heapq.heappush(self._free.setdefault(_kind(task), []), (turn[1:], task.id))
        self._lifecycle.shelve(until)

    def _ready(self, tasks: Sequence[Task]) -> dict[str, float]:
        """When each could start, so that many chains advance side by side."""
        by_id, ready = {task.id: task for task in tasks}, dict[str, float]()
        graph = {task.id: [name for name in task.after if name in by_id] for task in tasks}
        for name in graphlib.TopologicalSorter(graph).static_order():
            finishes = (ready[other] + by_id[other].duration for other in graph[name])
            ready[name] = max([self._fleet.now.ros, by_id[name].earliest_start, *finishes])
        return ready

    def _places(self, tasks: Sequence[Task]) -> list[int]:
        """In order of arrival; or where only the makespan counts, neighbours together.

        Not so for loads: a robot would drive back empty to the same neighbourhood after each.
        """
        fleet = self._fleet
        has_loads = any(task.pickup for task in tasks)
        if fleet.site.traffic or fleet.ledger.header.objective == "wait" or has_loads or not tasks:
            return [fleet.ledger.tasks[task.id].number for task in tasks]
        places: list[int] = np.argsort(nearby_order(points([task.at for task in tasks]))).tolist()
        return places

    def _refill(self) -> None:
        fleet = self._fleet
        counts = Counter(_kind(fleet.live[name]) for name in (*fleet.holder, *fleet.offerable()))
        for kind, turns in self._turns.items():
            if turns and counts[kind] <= _REFILL_AT * (size := self._size(kind)):
                self._take(turns, size - counts[kind], math.inf)

    def _feed_the_idle(self) -> None:
        """Full queues may wait for each other, or for their windows, while robots have time."""
        fleet = self._fleet
        for kind, free in self._free.items():
            heads = (
                fleet.live[member.order[0]].earliest_start if member.order else math.inf
                for member in (self._able(kind) if free else ())
            )
            if (idle_until := max(heads, default=-math.inf)) > fleet.now.ros:
                self._take(free, int((1 - _REFILL_AT) * self._size(kind)), idle_until)

    def _take(self, heap: _Heap, count: int, ready_before: float) -> None:
        while count > 0 and heap and heap[0][0][-3] < ready_before:
            count -= len(self._lifecycle.unshelve([heapq.heappop(heap)[1]]))
