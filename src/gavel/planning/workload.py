"""A mission laid out for planning: tasks and robots by index, and the travel between them."""

import graphlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from gavel.mission.model import Mission, Task
from gavel.planning.distances import measure
from gavel.planning.loads import MOST_LOAD
from gavel.planning.stn import Window
from gavel.planning.waits import WaitTerms, terms_for, weights_of
from gavel.planning.ways import Ways
from gavel.travel.router import Floats
from gavel.travel.site import Site


class Workload:
    """What stays the same while a plan is made. A task or robot is its index in the mission."""

    def __init__(self, mission: Mission, site: Site, *, counts_waits: bool = False) -> None:
        self.tasks, self.robots = mission.tasks, mission.robots
        self.index_of = {task.id: index for index, task in enumerate(self.tasks)}
        self.windows = [
            Window(max(task.earliest_start, 0.0), task.latest_start, task.duration)
            for task in self.tasks
        ]
        self.ways = Ways(self.tasks, self.robots, site)
        self._link_tasks()
        self._find_able_robots()
        self._measure()
        self.counts_waits = counts_waits
        has_terms = counts_waits or any(task.due < math.inf for task in self.tasks)
        self.terms = self._wait_terms() if has_terms else ()

    def _wait_terms(self) -> tuple[WaitTerms, ...]:
        """A task is ready once its predecessors could be done, and a delivery with its pickup."""
        ready = [window.earliest_start for window in self.windows]
        for number in graphlib.TopologicalSorter(dict(enumerate(self.parents))).static_order():
            for parent in self.parents[number]:
                is_pickup = self.tasks[parent].id == self.tasks[number].pickup
                finish = ready[parent] + (0.0 if is_pickup else self.tasks[parent].duration)
                ready[number] = max(ready[number], finish)
        weights = weights_of(task.priority for task in self.tasks)
        pickups = {task.pickup for task in self.tasks}
        priorities = [task.priority for task in self.tasks]
        for number, task in enumerate(self.tasks):
            if task.pickup:
                priorities[number] = max(task.priority, priorities[self.index_of[task.pickup]])
        return tuple(
            terms_for(
                task,
                at,
                weights[priority],
                counts_wait=self.counts_waits and task.id not in pickups,
            )
            for task, at, priority in zip(self.tasks, ready, priorities, strict=True)
        )

    @cached_property
    def term_columns(self) -> Floats:
        """The fields of `terms` and the durations, as rows. The last column is for no task."""
        rows = [(*terms, task.duration) for terms, task in zip(self.terms, self.tasks, strict=True)]
        return np.array([*rows, (*WaitTerms(), 0.0)]).T

    def _link_tasks(self) -> None:
        self.parents: list[list[int]] = [[] for _ in self.tasks]
        self.children: list[list[int]] = [[] for _ in self.tasks]
        self.partners: list[list[int]] = [[] for _ in self.tasks]
        self.load_change = [0] * len(self.tasks)
        for index, task in enumerate(self.tasks):
            for name in task.after:
                self.parents[index].append(self.index_of[name])
                self.children[self.index_of[name]].append(index)
            if task.same_robot_as is not None:
                partner = self.index_of[task.same_robot_as]
                self.partners[index].append(partner)
                self.partners[partner].append(index)
                if task.pickup is not None:
                    load = min(self.tasks[partner].load, MOST_LOAD)
                    self.load_change[partner] += load
                    self.load_change[index] -= load
        self.has_deliveries = any(self.load_change)

    def _find_able_robots(self) -> None:
        """`able[robot, task]`: whether the task's pin, capabilities and place allow the robot."""
        self.able = self.ways.has_room.copy()
        known: dict[tuple[str | None, tuple[str, ...]], list[bool]] = {}
        for index, task in enumerate(self.tasks):
            if task.requires or task.robot is not None:
                needs = (task.robot, task.requires)
                if needs not in known:
                    known[needs] = [robot.can_do(task) for robot in self.robots]
                self.able[:, index] &= known[needs]

    def _measure(self) -> None:
        place_of = self.ways.place_of
        self.distances = measure(self.ways)
        self.place_of = place_of[: len(self.tasks)]
        self.first_stops = [self.distances.first_stop(router) for router in self.ways.router_of]
        self.starting_stops = [
            first + place
            for first, place in zip(self.first_stops, place_of[len(self.tasks) :], strict=True)
        ]
        self.speeds = np.array([robot.speed for robot in self.robots], dtype=np.float64)
        self.overheads = np.array([robot.overhead for robot in self.robots], dtype=np.float64)
        self.capacities = np.array([min(robot.capacity, MOST_LOAD) for robot in self.robots])

    @cached_property
    def group_of(self) -> list[list[int]]:
        """For each task, all the tasks that must share its robot, itself included."""
        groups: dict[int, list[int]] = {}
        for task in range(len(self.tasks)):
            if task not in groups:
                group = groups[task] = [task]
                for member in group:
                    for partner in self.partners[member]:
                        if partner not in groups:
                            groups[partner] = group
                            group.append(partner)
        return [groups[task] for task in range(len(self.tasks))]

    def able_for_all(self, tasks: list[int]) -> list[int]:
        """The robots that may do every one of these tasks."""
        robots: list[int] = np.flatnonzero(self.able[:, tasks].all(axis=1)).tolist()
        return robots

    def indices(self, tasks: Iterable[Task]) -> list[int]:
        return [self.index_of[task.id] for task in tasks]

    def stop(self, robot: int, task: int | None) -> int:
        """The task's place on the robot's router; for None, where the robot starts."""
        if task is None:
            return self.starting_stops[robot]
        return self.first_stops[robot] + self.place_of[task]

    def metres(self, robot: int, source: int | None, target: int) -> float:
        return self.distances.leg(self.stop(robot, source), self.place_of[target])

    def seconds(self, robot: int, source: int | None, target: int) -> float:
        return self.robots[robot].travel_time(self.metres(robot, source, target))

    def route_metres(self, robot: int, order: Sequence[int]) -> list[float]:
        """The length of the leg to each task of the order."""
        sources = [None, *order]
        return [self.metres(robot, *leg) for leg in zip(sources, order, strict=False)]

    def typical_seconds(self, source: Task, target: Task) -> float:
        """Travel time for pIA's priorities, where the thesis's robots are alike: the first's."""
        return self.seconds(0, self.index_of[source.id], self.index_of[target.id])
