"""Spreads robots over stations and narrow aisles, so that they queue less.

The search before this one takes robots for points, and likes to send them everywhere together. This
one moves whole runs of tasks, and lets each zone serve one robot at a time.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from gavel.mission.model import Task
from gavel.planning.loads import loads_between
from gavel.planning.snapshot import Orders, Route, Snapshot
from gavel.traffic.kernel import queueing
from gavel.traffic.kernel.compiling import IntegerRows
from gavel.traffic.zones import find_zones
from gavel.travel.router import travel_times
from gavel.travel.site import Site

_EFFORT = 4_000_000  # Tasks scheduled in all: about a quarter of a second.
_MOST_TRIES = 60_000
_THOROUGH = 5  # Times the effort, for a mission's first allocation.


class QueueModel:
    def __init__(self, snapshot: Snapshot, site: Site, clearance: float) -> None:
        tasks, self._routes = snapshot.tasks, snapshot.routes
        self._tasks, self._number = tasks, {task.id: number for number, task in enumerate(tasks)}
        places = list(dict.fromkeys(task.at for task in tasks))
        column = {place: index for index, place in enumerate(places)}
        place = np.array([column[task.at] for task in tasks], dtype=np.int64)
        robots = [route.robot for route in self._routes]
        zone, depth = find_zones(site, places, max(robot.radius for robot in robots), clearance)
        kinds = {(site.kind_of(robot), robot.overhead): robot for robot in robots}
        routers = {key: site.router_for(robot) for key, robot in kinds.items()}
        metres = {router: router.distances(places, places) for router in set(routers.values())}
        starts = [robot.at for robot in robots]
        first = {router: router.distances(starts, places) for router in metres}
        legs = [travel_times(r, first[site.router_for(r)][[at]]) for at, r in enumerate(robots)]
        legs += [travel_times(robot, metres[routers[key]]) for key, robot in kinds.items()]
        kind = np.array([list(kinds).index((site.kind_of(r), r.overhead)) for r in robots])
        ends = np.cumsum([0, *(len(task.after) for task in tasks)])
        windows = [(task.earliest_start, task.latest_start, task.duration) for task in tasks]
        self._queues = queueing.Queues(
            np.column_stack([np.reshape(windows, (-1, 3)), np.array(depth)[place]]),
            np.column_stack([place, np.array(zone, np.int64)[place], place, ends[:-1], ends[1:]]),
            np.array([self._number[name] for task in tasks for name in task.after], np.int64),
            np.array([(route.free_at, route.robot.speed) for route in self._routes], float),
            len(robots) + len(places) * kind.astype(np.int64),
            np.concatenate(legs),
            np.zeros((len(tasks), len(robots)), np.int64),
        )
        self._has_room = site.has_room(robots, tasks)

    def cost(self, orders: Orders) -> float:
        """The makespan and half a robot's mean time in driving and queueing."""
        return queueing.shorten(self._queues, self._lay_out(orders), np.empty((0, queueing.DICE)))

    def improve(self, orders: Orders, seed: int, *, is_thorough: bool) -> Orders:
        """Orders with the same tasks, in which the queues make no task later for its window."""
        runs = self._lay_out(orders)
        movable = [run for run in runs[:, 1:].ravel().tolist() if run >= 0]
        self._note_fits(movable)
        tries = min(_MOST_TRIES, _EFFORT // len(self._tasks), 100 * len(movable) ** 2)
        shape = tries * (_THOROUGH if is_thorough else 1), queueing.DICE
        queueing.shorten(self._queues, runs, np.random.default_rng(abs(seed)).random(shape))
        return {
            route.robot.id: tuple(
                self._tasks[task].id for run in own[own >= 0].tolist() for task in self._run(run)
            )
            for route, own in zip(self._routes, runs, strict=True)
        }

    def _lay_out(self, orders: Orders) -> IntegerRows:
        """The runs of each robot, by their first tasks, each of which is linked to the next."""
        rows = np.full((len(self._routes), len(self._tasks) + 3), -1, np.int64)
        for row, route in zip(rows, self._routes, strict=True):
            order = [self._number[name] for name in orders.get(route.robot.id, ())]
            cuts = _cuts([self._tasks[task] for task in order], route)
            for at, (first, end) in enumerate(itertools.pairwise(cuts)):
                if run := order[first:end]:
                    row[at], self._queues.links[run, queueing.NEXT_IN_RUN] = run[0], [*run[1:], -1]
        return rows

    def _run(self, first: int) -> list[int]:
        run = [first]
        while (task := int(self._queues.links[run[-1], queueing.NEXT_IN_RUN])) >= 0:
            run.append(task)
        return run

    def _note_fits(self, runs: list[int]) -> None:
        robots = [route.robot for route in self._routes]
        capacities = np.array([r.robot.capacity if r.open else -1 for r in self._routes])
        needs = {(task.robot, task.requires): task for task in self._tasks}
        able = {key: [robot.can_do(task) for robot in robots] for key, task in needs.items()}
        for run in map(self._run, runs):
            tasks = [self._tasks[task] for task in run]
            fits = self._has_room[:, run].all(axis=1) & (
                capacities >= max(loads_between(tasks, {}))
            )
            self._queues.fits[run[0]] = fits & np.all([able[t.robot, t.requires] for t in tasks], 0)


def _cuts(order: Sequence[Task], route: Route) -> list[int]:
    """The bounds of runs: where the robot has nothing on board, and owes no partner a task.

    The first run cannot move, and may be empty.
    """
    position = {task.id: at for at, task in enumerate(order)}
    reach = list(range(len(order)))
    for at, task in enumerate(order):
        low, high = sorted((at, position.get(task.same_robot_as or "", at)))
        reach[low] = max(reach[low], high)
    cuts, end = [0], max([route.locked - 1, *(position.get(name, -1) for name in route.carrying)])
    for at in range(len(order)):
        cuts += [at] * (at > end)
        end = max(end, reach[at])
    return [*cuts, len(order)]
