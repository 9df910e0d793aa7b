"""One robot's schedule, worked out in the plainest way.

This is the definition of a queue's timing and of what fits. The vectorised bids and the search's
kernel are fast copies, which property tests hold to it.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gavel.mission.model import EPSILON, Task
from gavel.mission.ties import Ties, hold_back
from gavel.planning.loads import fits_capacity
from gavel.planning.snapshot import Route
from gavel.planning.waits import WaitTerms, stacked
from gavel.travel.router import Router

if TYPE_CHECKING:
    import networkx


class Visit(NamedTuple):
    """A task in a robot's schedule, with its times in seconds."""

    task: str
    start: float
    finish: float


class Stop(NamedTuple):
    """A task to be done, with what the rest of the fleet makes of it.

    Its predecessors let it start at `release`, and its successors need it to by `latest_start`.
    """

    task: Task
    release: float = 0.0
    latest_start: float = math.inf
    terms: WaitTerms = WaitTerms()


@dataclass(frozen=True)
class Schedule:
    """A robot's tasks in order, each as early as it can be. Times are seconds from now.

    `finish` is when the robot is free again, `distance` the metres that it drives until then, and
    `level` its battery's at that moment, from 0 to 1, or None without a battery.
    `legs` has the seconds of driving to each task, and `broken` those that cannot keep a tie.
    """

    visits: tuple[Visit, ...]
    finish: float
    distance: float
    level: float | None
    legs: tuple[float, ...] = field(repr=False)
    route: Route = field(repr=False)
    stops: tuple[Stop, ...] = field(repr=False)
    broken: frozenset[str] = field(default=frozenset(), repr=False)

    @property
    def tasks(self) -> tuple[Task, ...]:
        """The task of each visit."""
        return tuple(stop.task for stop in self.stops)

    @property
    def driving(self) -> float:
        """The seconds of driving."""
        return sum(self.legs)

    @cached_property
    def wait_costs(self) -> list[float]:
        """What each task's wait and lateness cost, or nothing where those do not count."""
        if not any(stop.terms.wait_weight or stop.terms.late_weight for stop in self.stops):
            return []
        finishes = np.array([visit.finish for visit in self.visits])
        costs: list[float] = stacked([stop.terms for stop in self.stops]).cost(finishes).tolist()
        return costs

    @cached_property
    def late(self) -> frozenset[str]:
        """The tasks that would start after their windows close or their ties allow, or never."""
        return self.broken.union(
            visit.task
            for visit, stop in zip(self.visits, self.stops, strict=True)
            if visit.start > stop.task.latest_start + EPSILON or visit.start == math.inf
        )

    @property
    def fits_capacity(self) -> bool:
        """Whether the robot has room for its loads throughout."""
        return fits_capacity(self.tasks, self.route.carrying, self.route.robot.capacity)

    def stn(self) -> "networkx.DiGraph":
        """The simple temporal network, as a distance graph.

        The nodes are "origin", which is time 0, and (task, "start") and (task, "finish"). Each has
        its `earliest` and `latest` time. An edge from u to v says that v - u is at most `weight`.
        """
        import networkx  # Slow to import, and few need it.

        graph = networkx.DiGraph()
        graph.add_node("origin", earliest=0.0, latest=0.0)
        last: object = "origin"
        rows = zip(self.visits, self.stops, self.legs, self._latest_starts(), strict=True)
        for visit, (task, release, bound, _), leg, latest in rows:
            start, finish = (task.id, "start"), (task.id, "finish")
            graph.add_node(start, earliest=visit.start, latest=latest)
            graph.add_node(finish, earliest=visit.finish, latest=latest + task.duration)
            opens = max(release, task.earliest_start)
            if last == "origin":
                opens = max(opens, self.route.free_at + leg)
            else:
                graph.add_edge(start, last, weight=-leg)
            graph.add_edge(start, "origin", weight=-opens)
            if (closes := min(bound, task.latest_start)) < math.inf:
                graph.add_edge("origin", start, weight=closes)
            graph.add_edge(start, finish, weight=task.duration)
            graph.add_edge(finish, start, weight=-task.duration)
            last = finish
        tasks = {task.id: task for task in self.tasks}
        for task in tasks.values():
            for first in (tasks[name] for name in task.tied_to if name in tasks):
                ends = (first.id, "start"), (task.id, "start")
                graph.add_edge(*ends[::-1], weight=-task.least_lag(first))
                if task.most_lag(first) < math.inf:
                    graph.add_edge(*ends, weight=task.most_lag(first))
        return graph

    def _latest_starts(self) -> list[float]:
        starts, leaves_by = [], math.inf
        for stop, leg in zip(reversed(self.stops), reversed(self.legs), strict=True):
            task = stop.task
            starts.append(min(stop.latest_start, task.latest_start, leaves_by - task.duration))
            leaves_by = starts[-1] - leg
        return starts[::-1]


def evaluate(route: Route, stops: Sequence[Stop], router: Router) -> Schedule:
    """The schedule of a robot that sets out as `route` says, and makes these stops in order."""
    robot, condition = route.robot, route.condition
    place, time, distance = robot.at, route.free_at, 0.0
    visits: list[Visit] = []
    legs: list[float] = []
    for task, release, _, _ in stops:
        metres = router.distance(place, task.at)
        is_on_its_way = not visits and task.id == condition.heading
        legs.append(condition.arrival if is_on_its_way else robot.travel_time(metres))
        start = max(time + legs[-1], release, task.earliest_start)
        place, time, distance = task.at, start + task.duration, distance + metres
        visits.append(Visit(task.id, start, time))
    broken = frozenset[str]()
    if any(stop.task.tied_to for stop in stops):
        visits, broken = _with_ties([stop.task for stop in stops], visits, legs)
        time = visits[-1].finish
    level = condition.level_at(time)
    return Schedule(tuple(visits), time, distance, level, tuple(legs), route, tuple(stops), broken)


def _with_ties(
    order: Sequence[Task], visits: Sequence[Visit], legs: Sequence[float]
) -> tuple[list[Visit], frozenset[str]]:
    """The visits put off as ties within this one queue require, and the tasks that break one."""
    tasks, starts = {task.id: task for task in order}, {each.task: each.start for each in visits}
    edges: dict[str, list[tuple[str, float]]] = {order[0].id: []}
    for (before, task), leg in zip(itertools.pairwise(order), legs[1:], strict=True):
        edges[before.id].append((task.id, before.duration + leg))
        for name in filter(edges.__contains__, task.tied_to):
            edges[name].append((task.id, task.least_lag(tasks[name])))
        edges[task.id] = []
    for name, onward in edges.items():
        for later, lag in onward:
            starts[later] = max(starts[later], starts[name] + lag)
    ties = Ties.among(tasks)
    holds = hold_back(starts, edges.__getitem__, ties.bounds)
    visits = [Visit(name, start, start + tasks[name].duration) for name, start in starts.items()]
    return visits, frozenset(late for late, _ in holds.broken).union(ties.crews)
