"""Spreads robots over stations and narrow aisles, so that they queue less.

The search before this one takes robots for points, and likes to send them everywhere together. This
one moves whole runs of tasks, and lets each zone serve one robot at a time.
"""

import heapq
import math
import random
from typing import NamedTuple

from gavel.planning.loads import loads_between
from gavel.planning.snapshot import Orders, Snapshot
from gavel.traffic.zones import find_zones
from gavel.travel.router import travel_times
from gavel.travel.site import Site

MOST_PLACES = 1000

_EFFORT = 250_000  # Tasks scheduled in all: about half a second.
_MOST_TRIES = 4000
_THOROUGH = 5  # Times the effort, for a mission's first allocation.
_TRAVEL_WEIGHT = 0.5
_TOLERANCE = 0.01  # The share by which a move may worsen the cost, at first.

_Runs = list[list[list[int]]]  # For each robot, runs of tasks. The first run cannot move.


class _Cost(NamedTuple):
    lateness: float
    time: float


class QueueModel:
    def __init__(self, snapshot: Snapshot, site: Site, clearance: float) -> None:
        self._tasks, self._routes = snapshot.tasks, snapshot.routes
        self._number = {task.id: number for number, task in enumerate(self._tasks)}
        places = list(dict.fromkeys(task.at for task in self._tasks))
        column = {place: index for index, place in enumerate(places)}
        self._place = [column[task.at] for task in self._tasks]
        self._parents = [[self._number[name] for name in task.after] for task in self._tasks]
        robots = [route.robot for route in self._routes]
        radius = max(robot.radius for robot in robots)
        self._zone, self._depth = find_zones(site, places, radius, clearance)
        kinds = {(robot.radius, robot.speed, robot.overhead): robot for robot in robots}
        routers = {key: site.router_for(robot) for key, robot in kinds.items()}
        metres = {router: router.distances(places, places) for router in set(routers.values())}
        seconds = {key: travel_times(r, metres[routers[key]]).tolist() for key, r in kinds.items()}
        self._legs = [seconds[robot.radius, robot.speed, robot.overhead] for robot in robots]
        self._first_legs = [
            travel_times(robot, site.router_for(robot).distances([robot.at], places))[0].tolist()
            for robot in robots
        ]
        self._has_room = site.has_room(robots, self._tasks)

    def cost(self, orders: Orders) -> float:
        """The makespan and half a robot's mean time in driving and queueing."""
        return self._cost(self._runs(orders)).time

    def improve(self, orders: Orders, seed: int, *, is_thorough: bool) -> Orders:
        """Orders with the same tasks, in which the queues make no task later for its window."""
        dice, runs = random.Random(seed), self._runs(orders)
        best = runs
        cost = lowest = self._cost(runs)
        tries = min(_MOST_TRIES, _EFFORT // len(self._tasks), 20 * sum(map(len, runs)) ** 2)
        tries *= _THOROUGH if is_thorough else 1
        for number in range(tries if cost.time < math.inf else 0):
            if (moved := self._move(runs, dice)) is None:
                continue
            new, limit = self._cost(moved), cost.time * (1 + _TOLERANCE * (1 - number / tries) ** 2)
            if new < _Cost(cost.lateness, limit):
                runs, cost = moved, new
                best, lowest = (runs, cost) if cost < lowest else (best, lowest)
        return {
            route.robot.id: tuple(self._tasks[task].id for run in own for task in run)
            for route, own in zip(self._routes, best, strict=True)
        }

    def _runs(self, orders: Orders) -> _Runs:
        """Orders are cut where a robot has nothing on board, and owes no partner a task."""
        runs: _Runs = []
        for route in self._routes:
            order = [self._number[name] for name in orders.get(route.robot.id, ())]
            position = {self._tasks[task].id: at for at, task in enumerate(order)}
            reach = list(range(len(order)))
            for at, task in enumerate(order):
                low, high = sorted((at, position.get(self._tasks[task].same_robot_as or "", at)))
                reach[low] = max(reach[low], high)
            end = max([route.locked - 1, *(position.get(name, -1) for name in route.carrying)])
            own: list[list[int]] = [[]]
            for at, task in enumerate(order):
                if at > end:
                    own.append([])
                own[-1].append(task)
                end = max(end, reach[at])
            runs.append(own)
        return runs

    def _move(self, runs: _Runs, dice: random.Random) -> _Runs | None:
        """Put a run elsewhere, or swap two."""
        source = dice.randrange(len(runs))
        target = source if dice.random() < 0.4 else dice.randrange(len(runs))
        if len(runs[source]) < 2:
            return None
        moved = [list(own) if robot in (source, target) else own for robot, own in enumerate(runs)]
        at = dice.randrange(1, len(moved[source]))
        if dice.random() < 0.5 and len(moved[target]) > 1:
            other = dice.randrange(1, len(moved[target]))
            moved[source][at], moved[target][other] = moved[target][other], moved[source][at]
            fits = self._fits(moved[source][at], target, source)
            return moved if fits and self._fits(moved[target][other], source, target) else None
        run = moved[source].pop(at)
        moved[target].insert(dice.randint(1, len(moved[target])), run)
        return moved if self._fits(run, source, target) else None

    def _fits(self, run: list[int], source: int, target: int) -> bool:
        route = self._routes[target]
        return source == target or (
            route.open
            and route.robot.capacity >= max(loads_between([self._tasks[t] for t in run], {}))
            and all(route.robot.can_do(self._tasks[t]) and self._has_room[target, t] for t in run)
        )

    def _cost(self, runs: _Runs) -> _Cost:
        """Robots get a zone in the order in which they come to it."""
        tasks, place, depth, zone = self._tasks, self._place, self._depth, self._zone
        queues = [[task for run in reversed(own) for task in reversed(run)] for own in runs]
        free = [route.free_at for route in self._routes]
        legs = list(self._first_legs)
        finish, lateness, spent = [math.inf] * len(tasks), 0.0, 0.0
        zone_free, zone_user = [0.0] * len(zone), [-1] * len(zone)
        ready: list[tuple[float, int, float]] = []
        waiting = list(range(len(runs)))
        while True:
            blocked = []
            for robot in waiting:
                if not queues[robot]:
                    continue
                task = queues[robot][-1]
                start = max(free[robot] + legs[robot][place[task]], tasks[task].earliest_start)
                for parent in self._parents[task]:
                    start = max(start, finish[parent])
                if start == math.inf:
                    blocked.append(robot)
                else:
                    entering = depth[place[task]] / self._routes[robot].robot.speed
                    heapq.heappush(ready, (start - entering, robot, entering))
            if not ready:
                break
            enters, robot, entering = heapq.heappop(ready)
            task = queues[robot].pop()
            own = zone[place[task]]
            start = entering + (
                enters if zone_user[own] in (-1, robot) else max(enters, zone_free[own])
            )
            spent += legs[robot][place[task]] + start - entering - enters
            lateness += max(0.0, start - tasks[task].latest_start)
            free[robot] = finish[task] = start + tasks[task].duration
            zone_free[own], zone_user[own] = free[robot] + entering, robot
            legs[robot] = self._legs[robot][place[task]]
            waiting = [*blocked, robot]
        if blocked:
            return _Cost(math.inf, math.inf)
        return _Cost(round(lateness, 6), max(free) + _TRAVEL_WEIGHT * spent / len(free))
