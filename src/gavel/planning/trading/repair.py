"""Turning a snapshot's orders, which may be late or break a rule, into a valid start.

What cannot stay is dropped, with all that comes after it or must share its robot. A locked or
carried task is never dropped. Tasks that would make it late give way, and if it is late even
without them, its deadline is ignored.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

from gavel.mission.model import EPSILON
from gavel.mission.ties import hold_back
from gavel.planning.links import IndexedTies, groups
from gavel.planning.snapshot import Snapshot
from gavel.planning.trading.distances import NodeDistances


class Repaired:
    """The snapshot's orders without what cannot stay. Tasks and robots go by their numbers.

    A task in `staying` is never dropped: it is under way, carried, or bound to the same robot as
    one that is. If it cannot be on time, its entry in `latest_starts` is infinite, and if
    there is no way to it, its robot is in `stranded`.
    `sequence` lists every task after its predecessors and after those before it on its route.
    `gaps` has for each task the least seconds from its predecessors' finishes. `bounds` and `crews`
    lack those that staying tasks cannot keep.
    """

    def __init__(self, snapshot: Snapshot, distances: NodeDistances) -> None:
        self._snapshot, self._distances = snapshot, distances
        tasks = self._tasks = snapshot.tasks
        numbers = {task.id: number for number, task in enumerate(tasks)}
        self.predecessors = [[numbers[name] for name in dict.fromkeys(t.follows)] for t in tasks]
        self.pickups = {n: numbers[t.pickup] for n, t in enumerate(tasks) if t.pickup is not None}
        self.loads = {delivery: tasks[pickup].load for delivery, pickup in self.pickups.items()}
        self.latest_starts = [task.latest_start for task in tasks]
        self.groups = groups(tasks)
        self.bounds, self.crews, self.tied = IndexedTies.of(tasks)
        self.gaps = [
            task.least_lag(tasks[firsts[0]]) - tasks[firsts[0]].duration
            if task.tied_to and firsts
            else 0.0
            for task, firsts in zip(tasks, self.predecessors, strict=True)
        ]

        self.robot_of: dict[int, int] = {}
        self.routes: list[list[int]] = [[] for _ in snapshot.routes]
        self.locked: set[int] = set()
        self.carried: set[int] = set()
        self.staying: set[int] = set()
        self.stranded: set[int] = set()
        self._read_routes(numbers)
        self.sequence = self._without_cycles()
        self.successors = _inverse(self.predecessors)
        self._excuse_the_late()
        steps = [self._drop_broken_groups, self._drop_overloads, self._drop_the_late]
        steps += [self._uncross_crews, self._keep_bounds] * bool(self.bounds)
        while any(step() for step in steps):
            pass

    def _read_routes(self, numbers: dict[str, int]) -> None:
        for robot, route in enumerate(self._snapshot.routes):
            locked = [numbers[name] for name in route.order[: route.locked] if name in numbers]
            carried = [numbers[name] for name in route.carrying if name in numbers]
            self.locked.update(locked)
            self.carried.update(carried)
            self.loads.update((task, route.carrying[self._tasks[task].id]) for task in carried)
            bound = [member for task in locked + carried for member in self.groups[task]]
            for task in locked + carried + bound:
                self.robot_of.setdefault(task, robot)
        self.staying.update(self.robot_of)
        for robot, route in enumerate(self._snapshot.routes):
            for task in dict.fromkeys(numbers[name] for name in route.order if name in numbers):
                may_stay = task in self.staying or route.robot.can_do(self._tasks[task])
                if may_stay and self.robot_of.setdefault(task, robot) == robot:
                    self.routes[robot].append(task)
        if unlisted := self.staying.difference(*self.routes):
            for task in _sequence(self.predecessors):
                if task in unlisted:
                    self.routes[self.robot_of[task]].append(task)

    def _drop(self, task: int) -> None:
        self.routes[self.robot_of.pop(task)].remove(task)

    def _awaited(self) -> list[list[int]]:
        """For each task, its predecessors and the one before it on its route."""
        awaited = [list(predecessors) for predecessors in self.predecessors]
        for route in self.routes:
            for before, task in itertools.pairwise(route):
                awaited[task].append(before)
        return awaited

    def _without_cycles(self) -> list[int]:
        while True:
            sequence = _sequence(awaited := self._awaited())
            if len(sequence) == len(awaited):
                return sequence
            self._break(_cycle(awaited, set(sequence)))

    def _break(self, cycle: list[int]) -> None:
        """End a deadlock, in which each task waits for the next, at the least cost."""
        waits = list(zip(cycle, cycle[1:] + cycle[:1], strict=True))
        queued = [(task, other) for task, other in waits if other not in self.predecessors[task]]
        droppable = [task for pair in queued for task in pair if task not in self.staying]
        movable = [(task, other) for task, other in queued if other not in self.locked]
        if droppable:
            self._drop(min(droppable, key=lambda task: self._tasks[task].priority))
        elif movable:
            self._sort_staying_tasks()
        else:  # A task under way is past waiting.
            task, other = max(
                (wait for wait in waits if wait not in queued), key=lambda w: w[0] in self.locked
            )
            self.predecessors[task].remove(other)

    def _sort_staying_tasks(self) -> None:
        """Put every route in one order that agrees with precedence, so that none can deadlock."""
        for task in self.locked:
            self.predecessors[task] = [p for p in self.predecessors[task] if p in self.locked]
        ranks = {task: rank for rank, task in enumerate(_sequence(self.predecessors))}
        for route in self.routes:
            route.sort(key=lambda task: -1 if task in self.locked else ranks[task])

    def _drop_broken_groups(self) -> bool:
        """Drop tasks whose group is not on one robot, or whose predecessor or tie is on none."""
        count = len(self.robot_of)
        whole: dict[int, bool] = {}
        for task in self.sequence:
            if task in self.robot_of and task not in self.staying:
                group = self.groups[task]
                if group[0] not in whole:
                    whole[group[0]] = len({self.robot_of.get(member) for member in group}) == 1
                has_ties = all(other in self.robot_of for other in self.tied.get(task, ()))
                if not (whole[group[0]] and has_ties and self._has_predecessors(task)):
                    self._drop(task)
        return len(self.robot_of) < count

    def _has_predecessors(self, task: int) -> bool:
        return all(other in self.robot_of for other in self.predecessors[task])

    def _drop_overloads(self) -> bool:
        """On each route, drop a delivery at the first point where the robot holds too much."""
        count = len(self.robot_of)
        deliveries: dict[int, list[int]] = {}
        for delivery, pickup in self.pickups.items():
            if delivery in self.robot_of:
                deliveries.setdefault(pickup, []).append(delivery)
        for route, order in zip(self._snapshot.routes, self.routes, strict=True):
            held = [task for task in order if task in self.carried]
            for task in order if deliveries else ():
                held = [load for load in held if load != task] + deliveries.get(task, [])
                droppable = [load for load in held if load not in self.staying]
                if sum(self.loads[load] for load in held) > route.robot.capacity and droppable:
                    self._drop(min(reversed(droppable), key=lambda t: self._tasks[t].priority))
                    break
        return len(self.robot_of) < count

    def _excuse_the_late(self) -> None:
        """Lift the deadline of a staying task that would be late even with nothing in its way."""
        if self.staying:
            clock = self._clock()
            for task in filter(self.staying.__contains__, self.sequence):
                robot = self.robot_of[task]
                if math.isinf(clock.arrival(task, robot)):
                    self.stranded.add(robot)
                start = clock.start(task, robot)
                clock.perform(task, robot, start)
                if not self._is_in_time(task, start):
                    self.latest_starts[task] = math.inf

    def _drop_the_late(self) -> bool:
        count, clock = len(self.robot_of), self._clock()
        for task in filter(self.robot_of.__contains__, self.sequence):
            robot = self.robot_of[task]
            start = clock.start(task, robot)
            if task in self.staying:
                if not self._is_in_time(task, start) and self._make_way_for(task, clock):
                    return True
            elif not (self._is_in_time(task, start) and self._has_predecessors(task)):
                self._drop(task)
                continue
            clock.perform(task, robot, start)
        return len(self.robot_of) < count

    def _uncross_crews(self) -> bool:
        """Break up a crew whose robots would wait for each other in a circle, if there is one."""
        own = self._awaited()
        crews = (self.crews.get(task, [task]) for task in range(len(own)))
        awaited = [[other for mate in crew for other in own[mate]] for crew in crews]
        if len(free := set(_sequence(awaited))) == len(awaited):
            return False
        cycle = _cycle(awaited, free)
        self._give_up_tie([mate for task in cycle for mate in self.crews.get(task, ())])
        return True

    def _keep_bounds(self) -> bool:
        """Drop a task that breaks a bound, or that is late once ties hold tasks back."""
        clock, starts, behind = self._clock(), dict[int, float](), dict[int, tuple[int, float]]()
        for task in filter(self.robot_of.__contains__, self.sequence):
            robot = self.robot_of[task]
            behind[clock.last[robot]] = task, clock.leg(task, robot)
            starts[task] = clock.start(task, robot)
            clock.perform(task, robot, starts[task])

        def onward(task: int) -> Iterator[tuple[int, float]]:
            waits = [(other, self.gaps[other]) for other in self.successors[task]]
            for other, seconds in (*waits, *([behind[task]] if task in behind else ())):
                yield other, self._tasks[task].duration + seconds

        holds = hold_back(starts, onward, self.bounds)
        if holds.broken:
            self._give_up_tie(min(holds.broken))
            return True
        for task in (task for task in holds.causes if not self._is_in_time(task, starts[task])):
            if task not in self.staying:
                self._drop(task)
                return True
            self.latest_starts[task] = math.inf
        return False

    def _give_up_tie(self, tasks: Sequence[int]) -> None:
        """Drop one of these tied tasks or, if all must stay, lift their bounds."""
        if droppable := [t for t in tasks if t in self.robot_of and t not in self.staying]:
            self._drop(min(droppable, key=lambda task: self._tasks[task].priority))
            return
        freed = {mate for task in tasks for mate in self.crews.get(task, [task])}
        self.bounds = [bound for bound in self.bounds if bound[0] not in freed]
        self.crews = {task: crew for task, crew in self.crews.items() if task not in freed}

    def _clock(self) -> "_Clock":
        return _Clock(self._snapshot, self._distances, self.predecessors, self.gaps)

    def _is_in_time(self, task: int, start: float) -> bool:
        return start <= self.latest_starts[task] + EPSILON and math.isfinite(start)

    def _make_way_for(self, task: int, clock: "_Clock") -> bool:
        """Drop a task that holds up a staying one; with none to drop, lift the deadline."""
        route = self.routes[self.robot_of[task]]
        ahead = [other for other in route[: route.index(task)] if other not in self.staying]
        if math.isfinite(clock.arrival(task, self.robot_of[task])):  # Else one is a dead end.
            can_be_ready = clock.ready(task) <= self.latest_starts[task] + EPSILON
            ahead = [o for o in ahead if can_be_ready and o not in self.predecessors[task]]
        if not ahead:
            self.latest_starts[task] = math.inf
            return False
        self._drop(min(reversed(ahead), key=lambda other: self._tasks[other].priority))
        return True


class _Clock:
    """Earliest times, for tasks that are given in the order in which they happen."""

    def __init__(
        self,
        snapshot: Snapshot,
        distances: NodeDistances,
        predecessors: list[list[int]],
        gaps: list[float],
    ) -> None:
        self._gaps = gaps
        self._snapshot, self._distances, self._predecessors = snapshot, distances, predecessors
        count = len(snapshot.tasks)
        self._finishes = [-math.inf] * count + [route.free_at for route in snapshot.routes]
        self.last = list(range(count, len(self._finishes)))

    def ready(self, task: int) -> float:
        finishes = [self._finishes[other] + self._gaps[task] for other in self._predecessors[task]]
        return max([self._snapshot.tasks[task].earliest_start, *finishes])

    def leg(self, task: int, robot: int) -> float:
        metres = self._distances.between(robot, self.last[robot], task)
        return self._snapshot.routes[robot].robot.travel_time(metres)

    def arrival(self, task: int, robot: int) -> float:
        return self._finishes[self.last[robot]] + self.leg(task, robot)

    def start(self, task: int, robot: int) -> float:
        return max(self.ready(task), self.arrival(task, robot))

    def perform(self, task: int, robot: int, start: float) -> None:
        self._finishes[task] = start + self._snapshot.tasks[task].duration
        self.last[robot] = task


def _inverse(awaited: list[list[int]]) -> list[list[int]]:
    """For each task, those that wait for it."""
    waiting: list[list[int]] = [[] for _ in awaited]
    for task, others in enumerate(awaited):
        for other in others:
            waiting[other].append(task)
    return waiting


def _sequence(awaited: list[list[int]]) -> list[int]:
    """Each task after all that it waits for, leaving out those in or behind a cycle."""
    waiting = _inverse(awaited)
    counts = [len(others) for others in awaited]
    sequence = [task for task, count in enumerate(counts) if not count]
    for task in sequence:
        for other in waiting[task]:
            counts[other] -= 1
            if not counts[other]:
                sequence.append(other)
    return sequence


def _cycle(awaited: list[list[int]], free: set[int]) -> list[int]:
    """Tasks of which each waits for the next, and the last for the first."""
    task = next(task for task in range(len(awaited)) if task not in free)
    steps: dict[int, int] = {}
    while task not in steps:
        steps[task] = len(steps)
        task = next(other for other in awaited[task] if other not in free)
    return list(steps)[steps[task] :]
