"""A snapshot laid out for auctions: tasks and robots by index, and the travel between them."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from gavel.mission.model import Task
from gavel.mission.ties import Bound
from gavel.planning.distances import Layout, measure
from gavel.planning.links import IndexedTies, groups
from gavel.planning.loads import MOST_LOAD
from gavel.planning.snapshot import Snapshot
from gavel.planning.stn import Window
from gavel.planning.waits import WaitTerms
from gavel.planning.ways import Ways
from gavel.travel.router import Floats
from gavel.travel.site import Site


class Workload:
    """What stays the same during an auction. A task or robot is its index in the snapshot.

    `figures` has, by name, an array with a number for each robot. One that is the same as for a
    robot at rest with no overhead is left out, so that pricing can skip it. Those that are
    `uniform` are the same for every robot.

    `lags` has for each task the least seconds from the start of each of its `parents` to its own.
    """

    def __init__(self, snapshot: Snapshot, site: Site, layout: Layout = "table") -> None:
        self.snapshot, self.routes, self.building = snapshot, snapshot.routes, site.building
        self.tasks, self.terms = snapshot.tasks, snapshot.terms
        self.robots = tuple(route.robot for route in self.routes)
        self.index_of = {task.id: index for index, task in enumerate(self.tasks)}
        self.windows = [
            Window(max(task.earliest_start, 0.0), task.latest_start, task.duration)
            for task in self.tasks
        ]
        self.has_deadlines = any(min(t.latest_finish, t.due) < math.inf for t in self.tasks)
        self.ways = Ways(self.tasks, self.robots, site)
        self._link_tasks()
        self._find_able_robots()
        self._measure(layout)
        self._list_figures()

    @cached_property
    def term_columns(self) -> Floats:
        """The fields of `terms` and the durations, as rows. The last column is for no task."""
        rows = [(*terms, task.duration) for terms, task in zip(self.terms, self.tasks, strict=True)]
        return np.array([*rows, (*WaitTerms(), 0.0)]).T

    def _link_tasks(self) -> None:
        self.parents: list[list[int]] = [[] for _ in self.tasks]
        self.children: list[list[int]] = [[] for _ in self.tasks]
        self.load_change = [0] * len(self.tasks)
        self.group_of = groups(self.tasks)
        self.lags: list[dict[int, float]] = [{} for _ in self.tasks]
        self.bounds, self.crews, self.tied = IndexedTies.of(self.tasks)
        self.bounds_on: dict[int, list[Bound[int]]] = {}
        for bound in self.bounds:
            for end in bound[:2]:
                self.bounds_on.setdefault(end, []).append(bound)
        self.spans_robots = bool(self.tied)  # Whether a task may have to wait for another robot's.
        for index, task in enumerate(self.tasks):
            for name in task.follows:
                parent = self.index_of[name]
                self.lags[index][parent] = task.least_lag(self.tasks[parent])
                self.parents[index].append(parent)
                self.children[parent].append(index)
                self.spans_robots |= self.group_of[parent] is not self.group_of[index]
            if task.same_robot_as is not None and task.pickup is not None:
                pickup = self.index_of[task.pickup]
                load = min(self.tasks[pickup].load, MOST_LOAD)
                self.load_change[pickup] += load
                self.load_change[index] -= load
        self.awaits, self.awaited_by = map(self._with_crews, (self.parents, self.children))
        self.carried: set[int] = set()
        self.on_board = [min(sum(route.carrying.values()), MOST_LOAD) for route in self.routes]
        for route in self.routes:
            for name in route.carrying.keys() & self.index_of.keys():
                self.carried.add(self.index_of[name])
                self.load_change[self.index_of[name]] -= min(route.carrying[name], MOST_LOAD)
        self.has_deliveries = any(self.load_change)

    def _with_crews(self, links: list[list[int]]) -> list[list[int]]:
        """Each task's links, and the rest of its crew, which it both awaits and is awaited by."""
        if not self.crews:
            return links
        crews = (self.crews.get(task, ()) for task in range(len(links)))
        return [links[task] + [m for m in crew if m != task] for task, crew in enumerate(crews)]

    def _find_able_robots(self) -> None:
        """`able[robot, task]`: whether the robot may gain the task."""
        self.able = self.ways.has_room.copy()
        known: dict[tuple[str | None, tuple[str, ...]], list[bool]] = {}
        for index, task in enumerate(self.tasks):
            if task.requires or task.robot is not None:
                needs = (task.robot, task.requires)
                if needs not in known:
                    known[needs] = [robot.can_do(task) for robot in self.robots]
                self.able[:, index] &= known[needs]
        for robot, route in enumerate(self.routes):
            if not route.open:
                self.able[robot] = False
            elif route.barred:
                self.able[robot, [self.index_of[name] for name in route.barred]] = False

    def _measure(self, layout: Layout) -> None:
        place_of = self.ways.place_of
        held = {name for route in self.routes for name in route.order}
        for_sale = [place_of[index] for name, index in self.index_of.items() if name not in held]
        self.distances = measure(self.ways, layout, for_sale)
        self.place_of = place_of[: len(self.tasks)]
        self.first_stops = [self.distances.first_stop(router) for router in self.ways.router_of]
        self.starting_stops = [
            first + place
            for first, place in zip(self.first_stops, place_of[len(self.tasks) :], strict=True)
        ]
        self.headings = {
            robot: self.index_of[route.condition.heading]
            for robot, route in enumerate(self.routes)
            if route.condition.heading in self.index_of
        }

    def _list_figures(self) -> None:
        routes = self.routes
        conditions = [route.condition for route in routes]
        rooms = zip(self.robots, self.on_board, strict=True)
        self.capacities = np.array([max(min(r.capacity, MOST_LOAD), load) for r, load in rooms])
        optional: dict[str, list[float]] = {
            "overhead": [robot.overhead for robot in self.robots],
            "locked": [route.locked for route in routes],
            "delay": [each.delay for each in conditions],
            "slowness": [1 / each.pace - 1 for each in conditions],
            "session": [each.session for each in conditions],
            "reluctance": [each.reluctance for each in conditions],
            "stalled_for": [each.stalled_for for each in conditions],
        }
        self.figures = {name: np.array(row, float) for name, row in optional.items() if any(row)}
        self.figures["speed"] = np.array([robot.speed for robot in self.robots], float)
        self.figures["low_at"] = np.array([each.low_at for each in conditions], float)
        if any(each.done_by < math.inf for each in conditions):
            self.figures["done_by"] = np.array([each.done_by for each in conditions], float)
        self.uniform = {name for name, row in self.figures.items() if (row == row[0]).all()}

    def is_single(self, task: int) -> bool:
        """Whether the task is sold by itself, and changes no load."""
        return len(self.group_of[task]) == 1 and task not in self.carried and task not in self.tied

    def are_tied(self, tasks: Iterable[int]) -> bool:
        """Whether any of these tasks is tied in time."""
        return bool(self.tied) and not self.tied.keys().isdisjoint(tasks)

    def able_for_all(self, tasks: Sequence[int]) -> list[int]:
        """The robots that may do every one of these tasks."""
        robots: list[int] = np.flatnonzero(self.able[:, tasks].all(axis=1)).tolist()
        return robots

    def indices(self, tasks: Iterable[Task]) -> list[int]:
        return [self.index_of[task.id] for task in tasks]

    def names(self, tasks: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.tasks[task].id for task in tasks)

    def stop(self, robot: int, task: int | None) -> int:
        """The task's place on the robot's router; for None, where the robot starts."""
        if task is None:
            return self.starting_stops[robot]
        return self.first_stops[robot] + self.place_of[task]

    def metres(self, robot: int, source: int | None, target: int) -> float:
        return self.distances.leg(self.stop(robot, source), self.place_of[target])

    def seconds(self, robot: int, source: int | None, target: int) -> float:
        if source is None and self.headings.get(robot) == target:
            return self.routes[robot].condition.arrival
        return self.robots[robot].travel_time(self.metres(robot, source, target))

    def route_metres(self, robot: int, order: Sequence[int]) -> list[float]:
        """The length of the leg to each task of the order."""
        sources = [None, *order]
        return [self.metres(robot, *leg) for leg in zip(sources, order, strict=False)]

    def typical_seconds(self, source: Task, target: Task) -> float:
        """Travel time for pIA's priorities, where the thesis's robots are alike: the first's."""
        return self.seconds(0, self.index_of[source.id], self.index_of[target.id])
