"""Every robot's schedule while a plan is made, and the windows that keep them in step."""

import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gavel.mission.model import EPSILON
from gavel.planning.distances import NOWHERE, Ints
from gavel.planning.stn import Stn, Window
from gavel.planning.workload import Workload

_NO_LOADS = np.empty(0, dtype=np.intp)


class IndexedSchedule(NamedTuple):
    """One robot's tasks. `stops` runs from its start, through them, to NOWHERE.

    `loads` counts what it carries in each slot, and is empty in a mission without deliveries.
    """

    order: tuple[int, ...]
    legs: tuple[float, ...]
    stops: Ints
    stn: Stn
    loads: Ints


class Schedules:
    """Schedules that each robot can change alone, because `windows` holds precedence for it.

    A predecessor's window ends where its successor's begins, so neither robot can upset the other.
    """

    def __init__(self, workload: Workload, orders: Sequence[Sequence[int]] = ()) -> None:
        self.workload = workload
        self.windows = workload.windows.copy()
        self.holders: dict[int, int] = {}
        self.schedules = [
            self._lay_out(robot, orders[robot] if orders else ())
            for robot in range(len(workload.robots))
        ]

    @property
    def orders(self) -> list[tuple[int, ...]]:
        return [schedule.order for schedule in self.schedules]

    def copy(self) -> "Schedules":
        """A fleet to try something on."""
        other = copy.copy(self)
        other.windows = self.windows.copy()
        other.holders = self.holders.copy()
        other.schedules = self.schedules.copy()
        return other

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
        """When the task's window has opened and its scheduled predecessors are done."""
        release = self.workload.windows[task].earliest_start
        for parent in self.workload.parents[task]:
            if parent in self.holders:
                release = max(release, self.start(parent) + self.windows[parent].duration)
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
        self.schedules[robot] = self._schedule(order, legs, new_stops)

    def announce(self, tasks: Iterable[int]) -> None:
        """Open each task's window at its release, and close its predecessors' there.

        A predecessor bound to the same robot is left free: the robot's order keeps it ahead.
        """
        workload, touched = self.workload, set()
        for task in tasks:
            if not workload.parents[task]:
                continue
            release = self.release(task)
            self.windows[task] = Window(release, *self.windows[task][1:])
            for parent in workload.parents[task]:
                if parent in self.holders and parent not in workload.partners[task]:
                    earliest, latest, duration = self.windows[parent]
                    if release - duration < latest:
                        self.windows[parent] = Window(earliest, release - duration, duration)
                        touched.add(self.holders[parent])
        self.rebuild(touched)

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
            self.schedules[robot] = IndexedSchedule(
                order, legs, stops, self._stn(order, legs), loads
            )

    def first_slots(self, task: int) -> dict[int, int]:
        """For each robot that needs one, the first slot in which the task causes no deadlock.

        The task must follow all that its predecessors wait for. The walk back stops at tasks that
        could not be delayed until its release anyway, which is usually at once.
        """
        parents = self.workload.parents
        horizon = self.windows[task].earliest_start - EPSILON * (len(self.holders) + 1)
        first: dict[int, int] = {}
        waiting = [parent for parent in parents[task] if parent in self.holders]
        while waiting:
            ancestor = waiting.pop()
            robot = self.holders[ancestor]
            order, _, _, stn, _ = self.schedules[robot]
            known, position = first.get(robot, 0), order.index(ancestor)
            first[robot] = max(known, position + 1)
            while position >= known and stn.latest_starts[position] >= horizon:
                waiting.extend(parents[order[position]])
                position -= 1
        return first

    def _lay_out(self, robot: int, order: Sequence[int]) -> IndexedSchedule:
        workload = self.workload
        legs = tuple(map(workload.robots[robot].travel_time, workload.route_metres(robot, order)))
        stops = [*(workload.stop(robot, task) for task in (None, *order)), NOWHERE]
        self.holders.update(dict.fromkeys(order, robot))
        return self._schedule(tuple(order), legs, stops)

    def _schedule(
        self, order: tuple[int, ...], legs: tuple[float, ...], stops: list[int]
    ) -> IndexedSchedule:
        loads = _NO_LOADS
        if self.workload.has_deliveries:
            loads = np.cumsum([0, *(self.workload.load_change[task] for task in order)])
        return IndexedSchedule(order, legs, np.array(stops), self._stn(order, legs), loads)

    def _stn(self, order: Sequence[int], legs: Sequence[float]) -> Stn:
        windows = self.windows
        return Stn(0.0, [windows[task] for task in order], legs)
