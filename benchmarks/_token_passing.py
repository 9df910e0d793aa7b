"""Token passing (Ma et al. 2017), as a peer: perfect robots plan in turn, in space and time.

Each plans one trip, and keeps its end until it plans the next. One that finds no trip waits on open
floor near its goal.
"""

import heapq
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numba
import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from gavel.mission import Mission, Pose, Task
from gavel.travel.site import Site

CELL = 0.13  # Metres.
CLEARANCE = 0.2
_TICKS = 5  # For each cell driven. So a diagonal takes 7, and a knight's move 11.
_MOVES = np.array(
    [
        (x, y, round(_TICKS * math.hypot(x, y)))
        for x in range(-2, 3)
        for y in range(-2, 3)
        if math.gcd(x, y) == 1
    ]
)
_RETRY = 4 * _TICKS
_STUCK = 30 * _TICKS  # For which nobody has moved, after which a waiting robot goes home.


def makespan(mission: Mission, queues: Mapping[str, Sequence[Task]]) -> float:
    """Of these queues, for robots that are all alike, with homes, on a map."""
    site, robots, first = Site.of(mission), mission.robots, mission.robots[0]
    assert site.map is not None
    origin, router, tick = site.map.origin, site.router(first.radius), CELL / first.speed / _TICKS
    rows, columns = (np.array(site.map.cells.shape) * site.map.resolution / CELL).astype(int)
    poses = (Pose(*(np.array([x, y]) * CELL + origin)) for x, y in np.ndindex(columns, rows))
    free = np.array([router.is_free(pose) for pose in poses]).reshape(columns, rows)
    cells, floor = np.argwhere(free), _floor(free)

    def cell(pose: Pose) -> Any:
        return cells[np.hypot(*(cells * CELL + origin - pose[:2]).T).argmin()]

    def ticks_to(target: Any) -> Any:
        return dijkstra(floor, indices=target[0] * rows + target[1]).reshape(free.shape)

    def waiting_spot(robot: int, goal: Any) -> Any:
        ends = np.delete(tracks[:, -1], robot, axis=0)
        vacant = spots[cdist(spots, ends).min(axis=1) > 2 * apart]
        return vacant[ticks_to(goal)[tuple(vacant.T)].argmin()]

    def trip(robot: int, target: Any, now: int) -> bool:
        if (attempt := (robot, *target, *rests)) in failed:
            return False  # Only another robot's new trip can change that.
        failed.add(attempt)
        ahead, others = ticks_to(target), np.delete(tracks, robot, axis=0)
        way = _search(ahead, others, tracks[robot, now].astype(int), now, max(*rests, now), apart)
        if len(way):
            times = np.arange(now, tracks.shape[1])
            tracks[robot, now:] = np.column_stack(
                [np.interp(times, way[:, 2], a) for a in way.T[:2]]
            )
            rests[robot] = int(way[-1, 2])
            failed.clear()
        return bool(len(way))

    apart = (2 * first.radius + CLEARANCE) / CELL
    spots = np.argwhere(distance_transform_edt(free) > apart)
    spots = spots[cdist(spots, [cell(task.at) for task in mission.tasks]).min(axis=1) > apart + 1]
    left = [list(queues.get(robot.id, ()))[::-1] for robot in robots]
    tracks = np.array([[cell(robot.at)] for robot in robots], float).repeat(round(3600 / tick), 1)
    rests, turns, last = [0] * len(robots), [(0, at) for at in range(len(robots))], 0
    failed: set[tuple[int, ...]] = set()
    is_aside = [False] * len(robots)
    while any(left):
        now, robot = heapq.heappop(turns)
        if now > tracks.shape[1] // 2:
            return math.inf  # The robots are stuck.
        if left[robot] and trip(robot, cell(left[robot][-1].at), now):
            now = rests[robot] + round(left[robot].pop().duration / tick)
            last, is_aside[robot] = max(last, now), False
        else:
            if left[robot] and not is_aside[robot]:
                is_aside[robot] = trip(robot, waiting_spot(robot, cell(left[robot][-1].at)), now)
            elif not left[robot] or now > max(rests) + _STUCK:
                is_home = trip(robot, cell(robots[robot].home or robots[robot].at), now)
                if is_home and not left[robot]:
                    continue
            now += _RETRY
        heapq.heappush(turns, (now, robot))
    return last * tick


def _floor(free: Any) -> Any:
    """The ticks between neighbouring cells."""
    numbers, padded, edges = np.arange(free.size).reshape(free.shape), np.pad(free, 2), []
    for x, y, ticks in _MOVES.tolist():
        tails = numbers[free & np.roll(padded, (-x, -y), axis=(0, 1))[2:-2, 2:-2]]
        edges.append([np.full(len(tails), ticks), tails, tails + x * free.shape[1] + y])
    ticks, tails, heads = np.concatenate(edges, axis=1)
    return coo_matrix((ticks, (tails, heads)), shape=(free.size,) * 2).tocsr()


@numba.njit
def _is_clear(others: Any, x: int, y: int, time: int, apart: float) -> bool:
    for other in range(len(others)):
        if (others[other, time, 0] - x) ** 2 + (others[other, time, 1] - y) ** 2 < apart**2:
            return False
    return True


@numba.njit
def _search(ahead: Any, others: Any, start: Any, now: int, at_rest: int, apart: float) -> Any:
    """A* over cells and times, to a goal at which to stay. Returns rows of x, y and the tick."""
    goal_x, goal_y = divmod(ahead.argmin(), ahead.shape[1])
    free_from = at_rest + 1
    while free_from > now and _is_clear(others, goal_x, goal_y, free_from - 1, apart):
        free_from -= 1
    states, queue = [(start[0], start[1], now, -1)], [(0.0, 0.0, 0)]
    seen = np.zeros(((at_rest - now) // _TICKS + 2, *ahead.shape), np.bool_)
    while queue and free_from <= at_rest:
        state = heapq.heappop(queue)[2]
        x, y, time, _ = states[state]
        layer = (min(time, at_rest + _TICKS) - now) // _TICKS
        if seen[layer, x, y]:
            continue
        seen[layer, x, y] = True
        if ahead[x, y] == 0 and time >= free_from:
            way = []
            while state >= 0:
                way.append(states[state][:3])
                state = states[state][3]
            return np.array(way[::-1])
        for move in range(len(_MOVES) + 1):
            east, north, ticks = _MOVES[move] if move < len(_MOVES) else np.array([0, 0, _TICKS])
            x2, y2, then = x + east, y + north, time + ticks
            is_inside = 0 <= x2 < ahead.shape[0] and 0 <= y2 < ahead.shape[1]
            if not is_inside or seen[(min(then, at_rest + _TICKS) - now) // _TICKS, x2, y2]:
                continue
            if ahead[x2, y2] < np.inf and _is_clear(others, x2, y2, then, apart):
                states.append((x2, y2, then, state))
                estimate = max(then + ahead[x2, y2], free_from)
                heapq.heappush(queue, (estimate, ahead[x2, y2], len(states) - 1))
    return np.empty((0, 3), np.int64)
