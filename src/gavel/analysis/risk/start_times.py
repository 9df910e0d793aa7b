"""When the tasks of a fixed plan would start, over many draws of the travel times.

This is the arithmetic of a plan, for planning with. What the fleet does about a delay is left to
the simulation.
"""

import graphlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from gavel.analysis.risk.closings import Closings
from gavel.mission.model import EPSILON, Mission, Robot, Task
from gavel.mission.ties import Ties
from gavel.planning.snapshot import Orders
from gavel.travel.router import Floats, Router

DRAWS = 2000


class StartTimes:
    """Every plan meets the same draws. In the first of them, each trip takes its planned time."""

    def __init__(
        self,
        mission: Mission,
        router: Callable[[Robot], Router],
        seed: int = 0,
        closings: Closings | None = None,
    ) -> None:
        self._closings = closings
        self._robots = {robot.id: robot for robot in mission.robots}
        self._routers = {robot.id: router(robot) for robot in mission.robots}
        self._tasks = {task.id: task for task in mission.tasks}
        self._numbers = {name: number for number, name in enumerate(self._tasks)}
        self._seed, self._bounds = seed, Ties.among(self._tasks).bounds

    def starts(
        self, orders: Orders, keeps: Callable[[Task, Floats], bool] = lambda *_: True
    ) -> Iterator[tuple[Task, Floats, float]]:
        """Each task with its starts and the metres to it, predecessors first.

        A task that `keeps` turns down is passed over, and its robot goes straight to the next.
        """
        held = self._held_back(orders) if self._bounds else {}
        return self._sweep(orders, held, keeps)

    def _held_back(self, orders: Orders) -> dict[str, Floats]:
        """Until when ties hold tasks back: for ever, in the draws in which that does not help."""
        held: dict[str, Floats] = {}
        for rounds_left in range(len(self._bounds), -1, -1):
            starts = {task.id: at for task, at, _ in self._sweep(orders, held, lambda *_: True)}
            is_settled = True
            for late, early, most in self._bounds:
                if late in starts and early in starts:
                    is_early = starts[late] - most > starts[early] + EPSILON
                    is_settled &= not is_early.any()
                    until = starts[late] - most if rounds_left else math.inf
                    held[early] = np.maximum(held.get(early, 0.0), np.where(is_early, until, 0.0))
            if is_settled:
                break
        return held

    def _sweep(
        self, orders: Orders, held: Mapping[str, Floats], keeps: Callable[[Task, Floats], bool]
    ) -> Iterator[tuple[Task, Floats, float]]:
        holders = {name: robot for robot, order in orders.items() for name in order}
        places = {id: robot.at for id, robot in self._robots.items()}
        free = {id: np.zeros(DRAWS + 1) for id in self._robots}
        begun: dict[str, Floats] = {}
        for name in graphlib.TopologicalSorter(parents(self._tasks, orders)).static_order():
            if name not in holders:
                continue
            task, robot = self._tasks[name], self._robots[holders[name]]
            router, leg = self._routers[robot.id], (places[robot.id], task.at)
            metres = router.length(*leg)
            normal = np.random.default_rng([self._seed, self._numbers[name]]).standard_normal(DRAWS)
            seconds = robot.travel_time(router.distance(*leg))
            trips = seconds * np.exp(robot.spread * np.append(0.0, normal))
            opens = np.full(DRAWS + 1, task.earliest_start)
            for parent in task.follows:
                lag = task.least_lag(self._tasks[parent])
                opens = np.maximum(opens, begun.get(parent, math.inf) + lag)
            opens = np.maximum(opens, held[name]) if name in held else opens
            starts = np.maximum(free[robot.id] + trips, opens)
            if self._closings and seconds < math.inf:
                times = {"free": free[robot.id], "opens": opens}
                starts = self._closings.starts(robot, leg[0], task, trips, **times)
            if keeps(task, starts):
                places[robot.id] = task.at
                free[robot.id], begun[name] = starts + task.duration, starts
                yield task, starts, metres


def parents(tasks: Mapping[str, Task], orders: Orders) -> dict[str, list[str]]:
    """Figure 6.7's network: a task depends on its predecessors, and on the one before it."""
    found = {name: [p for p in task.follows if p in tasks] for name, task in tasks.items()}
    for order in orders.values():
        for earlier, later in itertools.pairwise(order):
            found[later].append(earlier)
    return found
