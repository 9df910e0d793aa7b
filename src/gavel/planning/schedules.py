"""Every robot's schedule during an auction, and the windows that keep them in step."""

import copy
import itertools
import math
from collections import ChainMap
from collections.abc import Iterable, MutableMapping, Sequence
from typing import NamedTuple

import numpy as np

from gavel.mission.model import EPSILON
from gavel.planning.distances import NOWHERE, Ints
from gavel.planning.evaluation import Stop
from gavel.planning.stn import Stn, Window
from gavel.planning.waits import WaitTerms
from gavel.planning.workload import Workload
from gavel.travel.router import Router

_NO_LOADS = np.empty(0, dtype=np.intp)


class IndexedSchedule(NamedTuple):
    """One robot's tasks. `stops` runs from its start, through them, to NOWHERE.

    `loads` is what it carries in each slot, and is empty in a mission without deliveries.
    """

    order: tuple[int, ...]
    legs: tuple[float, ...]
    stops: Ints
    stn: Stn
    loads: Ints


class Schedules:
    """The robots' schedules, by default as the snapshot has them.

    `limits` has the tasks' own windows, and `windows` what the fleet leaves of those. While they
    are tight, a predecessor's window ends where its successor's begins, so that each robot can
    change its schedule alone. While they are loose, `timing.retime` must follow each insertion.
    A task is `awaited` if it has no robot although one that comes after it has.

    A tied task is announced with a window that may hold back its ties by up to `leeway` seconds.
    `broken` has the bounds that these orders cannot keep.
    """

    def __init__(self, workload: Workload, orders: Sequence[Sequence[int]] = ()) -> None:
        self.workload = workload
        self.limits, self.windows = workload.windows.copy(), workload.windows.copy()
        self.is_loose = False
        self.leeway = 0.0
        self.broken: set[tuple[int, int]] = set()
        self.awaited: set[int] = set()
        self.holders: MutableMapping[int, int] = {}
        orders = orders or [[workload.index_of[n] for n in r.order] for r in workload.routes]
        self.schedules = [self._lay_out(robot, order) for robot, order in enumerate(orders)]

    @property
    def orders(self) -> list[tuple[int, ...]]:
        return [schedule.order for schedule in self.schedules]

    def router(self, robot: int) -> Router:
        return self.workload.ways.routers[self.workload.ways.router_of[robot]]

    def stops(self, tasks: Iterable[int]) -> list[Stop]:
        """The tasks with their present windows, for `evaluate`."""
        own, terms, windows = self.workload.tasks, self.workload.terms, self.windows
        return [Stop(own[t], *windows[t][:2], terms[t] if terms else WaitTerms()) for t in tasks]

    def copy(self) -> "Schedules":
        """A fleet to try something on. It shares the `limits`."""
        other = copy.copy(self)
        other.windows = self.windows.copy()
        other.holders = dict(self.holders)
        other.schedules = self.schedules.copy()
        return other

    def trial(self) -> "Schedules":
        """A `copy` that is quick to make, on which tight windows must stay as they are."""
        if self.is_loose:
            return self.copy()
        other = copy.copy(self)
        other.holders, other.schedules = ChainMap({}, self.holders), self.schedules.copy()
        return other

    def idle(self) -> "Schedules":
        """The same robots with nothing to do."""
        return Schedules(self.workload, [() for _ in self.schedules]) if self.holders else self

    def without(self, tasks: Sequence[int]) -> "Schedules | None":
        """A copy without these tasks; None if skipping one takes longer and breaks a window."""
        other = self.copy()
        for robot in {other.holders.pop(task) for task in tasks}:
            order = [task for task in self.schedules[robot].order if task in other.holders]
            other.schedules[robot] = other._lay_out(robot, order)
            if not other.schedules[robot].stn.is_consistent:
                return None
        return other

    def is_ready(self, task: int) -> bool:
        """Whether every predecessor has a robot."""
        return all(parent in self.holders for parent in self.workload.parents[task])

    def start(self, task: int) -> float:
        schedule = self.schedules[self.holders[task]]
        return schedule.stn.starts[schedule.order.index(task)]

    def release(self, task: int) -> float:
        """When the task's window has opened and its predecessors could be done."""
        release = self.limits[task].earliest_start
        for parent, lag in self.workload.lags[task].items():
            start = self.start(parent) if parent in self.holders else self.windows[parent][0]
            release = max(release, start + lag)
        return release

    def insert(self, robot: int, slot: int, task: int) -> None:
        workload = self.workload
        order, legs, stops, _, _ = self.schedules[robot]
        new_legs = [workload.seconds(robot, order[slot - 1] if slot else None, task)]
        if slot < len(order):
            new_legs.append(workload.seconds(robot, task, order[slot]))
        order = (*order[:slot], task, *order[slot:])
        legs = (*legs[:slot], *new_legs, *legs[slot + 1 :])
        new_stops = stops.tolist()
        new_stops.insert(slot + 1, workload.stop(robot, task))
        self.holders[task] = robot
        self.schedules[robot] = self._schedule(robot, order, legs, new_stops)

    def announce(self, tasks: Iterable[int]) -> None:
        """Open each task's window at its release. If windows are tight, close its predecessors'.

        A predecessor bound to the same robot is left free: the robot's order keeps it ahead.
        """
        workload, touched = self.workload, set()
        for task in tasks:
            self.windows[task] = self.limits[task]
            if not (workload.parents[task] or task in self.awaited or task in workload.tied):
                continue
            release, (_, latest, duration) = self.release(task), self.limits[task]
            for child in workload.children[task] if task in self.awaited else ():
                latest = min(latest, self._latest_start(child) - workload.lags[child][task])
            for late, early, most in workload.bounds_on.get(task, ()):
                if late in self.holders:
                    release = max(release, self.start(late) - most)
                elif early in self.holders:
                    latest = min(latest, self._may_be_held_until(early) + most)
            self.windows[task] = Window(release, latest, duration)
            for parent in () if self.is_loose else workload.parents[task]:
                is_apart = workload.group_of[parent] is not workload.group_of[task]
                if parent in self.holders and is_apart:
                    earliest, latest, duration = self.windows[parent]
                    if release - duration < latest:
                        self.windows[parent] = Window(earliest, release - duration, duration)
                        touched.add(self.holders[parent])
        self.rebuild(touched)

    def _may_be_held_until(self, task: int) -> float:
        """A guess. The window of a task whose ties have robots does not count on moving those."""
        holders, bounds = self.holders, self.workload.bounds_on[task]
        is_bound = any(late in holders and early in holders for late, early, _ in bounds)
        latest = self.limits[task].latest_start if is_bound else self._latest_start(task)
        return min(self.start(task) + self.leeway, latest)

    def _latest_start(self, task: int) -> float:
        if task in self.holders:
            schedule = self.schedules[self.holders[task]]
            return schedule.stn.latest_starts[schedule.order.index(task)]
        return self.windows[task].latest_start if task in self.awaited else math.inf

    def freeze(self, robots: Iterable[int]) -> None:
        """Let no task of these robots be delayed from now on (the thesis's TightenSchedule)."""
        for robot in robots:
            order, _, _, stn, _ = self.schedules[robot]
            for task, start in zip(order, stn.starts, strict=True):
                self.windows[task] = Window(start, start, self.windows[task].duration)
            self.rebuild([robot])

    def rebuild(self, robots: Iterable[int]) -> None:
        """Bring these robots' networks up to date with `windows`."""
        for robot in robots:
            order, legs, stops, _, loads = self.schedules[robot]
            stn = self._stn(robot, order, legs)
            self.schedules[robot] = IndexedSchedule(order, legs, stops, stn, loads)

    def first_slots(self, task: int) -> dict[int, int]:
        """For each robot that needs one, the first slot in which the task causes no deadlock.

        The task must follow all that its predecessors and its crew wait for. The walk back stops at
        tasks that could not be delayed until its release anyway, which is usually at once.
        """
        parents = self.workload.awaits
        horizon = self.windows[task].earliest_start - EPSILON * len(self.windows)
        first: dict[int, int] = {}
        waiting, unplaced = parents[task].copy(), set()
        while waiting:
            ancestor = waiting.pop()
            if (robot := self.holders.get(ancestor)) is None:
                waiting += () if ancestor in unplaced else parents[ancestor]
                unplaced.add(ancestor)
                continue
            order, _, _, stn, _ = self.schedules[robot]
            known, position = first.get(robot, 0), order.index(ancestor)
            first[robot] = max(known, position + 1)
            while position >= known and stn.latest_starts[position] >= horizon:
                waiting.extend(parents[order[position]])
                position -= 1
        return first

    def last_slots(self, task: int) -> dict[int, int]:
        """Likewise the last slot: the task must come before all that waits for it."""
        children, crews = self.workload.awaited_by, self.workload.crews
        last: dict[int, int] = {}
        is_awaited = task in self.awaited or task in crews
        waiting, unplaced = children[task].copy() if is_awaited else [], set()
        while waiting:
            heir = waiting.pop()
            if (robot := self.holders.get(heir)) is not None:
                order = self.schedules[robot].order
                known, position = last.get(robot, len(order)), order.index(heir)
                last[robot] = min(known, position)
                waiting += (child for later in order[position:known] for child in children[later])
            elif (heir in self.awaited or heir in crews) and heir not in unplaced:
                unplaced.add(heir)
                waiting += children[heir]
        return last

    def _lay_out(self, robot: int, order: Sequence[int]) -> IndexedSchedule:
        workload = self.workload
        pairs = zip((None, *order), order, strict=False)
        legs = tuple(workload.seconds(robot, *pair) for pair in pairs)
        stops = [*(workload.stop(robot, task) for task in (None, *order)), NOWHERE]
        self.holders.update(dict.fromkeys(order, robot))
        return self._schedule(robot, tuple(order), legs, stops)

    def _schedule(
        self, robot: int, order: tuple[int, ...], legs: tuple[float, ...], stops: list[int]
    ) -> IndexedSchedule:
        workload, loads = self.workload, _NO_LOADS
        if workload.has_deliveries:
            changes = map(workload.load_change.__getitem__, order)
            loads = np.array(list(itertools.accumulate(changes, initial=workload.on_board[robot])))
        return IndexedSchedule(order, legs, np.array(stops), self._stn(robot, order, legs), loads)

    def _stn(self, robot: int, order: Sequence[int], legs: Sequence[float]) -> Stn:
        windows = self.windows
        return Stn(self.workload.routes[robot].free_at, [windows[task] for task in order], legs)
