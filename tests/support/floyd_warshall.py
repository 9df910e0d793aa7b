"""TeSSI to the letter (thesis algorithms 1 to 3), as the oracle for the constant-time insertion."""

import math

import numpy as np


def propagate(free_at, windows, legs):
    """Each task's earliest and latest start, and the makespan; None if there is a negative cycle.

    `windows` holds (earliest start, latest start, duration). Node 0 is time zero, and nodes 2k + 1
    and 2k + 2 are task k's start and finish. `graph[a, b]` is the most that b may come after a.
    """
    if not all(map(math.isfinite, legs)):
        return None
    graph = np.full((2 * len(windows) + 1,) * 2, math.inf)
    np.fill_diagonal(graph, 0.0)
    for index, ((earliest, latest, duration), leg) in enumerate(zip(windows, legs, strict=True)):
        start, finish = 2 * index + 1, 2 * index + 2
        graph[0, start], graph[start, 0] = latest, -earliest
        graph[start, finish], graph[finish, start] = duration, -duration
        if index:
            graph[start, start - 1] = -leg
        else:
            graph[start, 0] = -max(earliest, free_at + leg)
    for via in range(len(graph)):
        graph = np.minimum(graph, graph[:, via, None] + graph[via])
    if graph.diagonal().min() < -1e-7:
        return None
    return -graph[1::2, 0], graph[0, 1::2], -graph[-1, 0] if windows else free_at


def compute_bid(robot, schedule, task, alpha):
    """Algorithm 3: the robot's lowest bid for the task, and the slot."""
    best = (math.inf, -1)
    travel = sum(_legs(robot, schedule))
    for slot in range(len(schedule) + 1):
        trial = [*schedule[:slot], task, *schedule[slot:]]
        windows = [(t.earliest_start, t.latest_finish - t.duration, t.duration) for t in trial]
        legs = _legs(robot, trial)
        if solution := propagate(0.0, windows, legs):
            best = min(best, (alpha * solution[2] + (1 - alpha) * (sum(legs) - travel), slot))
    return best


def literal_tessi(mission, alpha=1.0):
    """Algorithms 1 and 2, on an open floor: each robot's task ids, in order."""
    schedules, tasks = [[] for _ in mission.robots], list(mission.tasks)
    while tasks:
        bids = [
            (bid, number, index, slot)
            for number, robot in enumerate(mission.robots)
            for index, task in enumerate(tasks)
            for bid, slot in [compute_bid(robot, schedules[number], task, alpha)]
        ]
        bid, winner, index, slot = min(bids)
        if bid == math.inf:
            break
        schedules[winner].insert(slot, tasks.pop(index))
    pairs = zip(mission.robots, schedules, strict=True)
    return {robot.id: [task.id for task in schedule] for robot, schedule in pairs}


def _legs(robot, schedule):
    places = [robot.at, *(task.at for task in schedule)]
    return [math.dist(places[k][:2], places[k + 1][:2]) / robot.speed for k in range(len(schedule))]
