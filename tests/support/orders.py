"""Times a set of orders in the plainest way, so that the checker can judge them."""

import graphlib
import itertools
import math

from tests.support.check_plan import straight_line


def timed(mission, orders, distance=straight_line, free_at=None):
    """The plan document in which each robot does its tasks in order, as early as it can."""
    tasks = {task.id: task for task in mission.tasks}
    robot_of = {name: robot for robot in mission.robots for name in orders[robot.id]}
    previous = {b: a for order in orders.values() for a, b in itertools.pairwise(order)}
    awaited = {
        name: {*tasks[name].after, previous.get(name)} & robot_of.keys() for name in robot_of
    }
    visits, metres = {}, 0.0
    for name in graphlib.TopologicalSorter(awaited).static_order():
        task, robot = tasks[name], robot_of[name]
        place, leaves = robot.at, (free_at or {}).get(robot.id, 0.0)
        if name in previous:
            place, leaves = tasks[previous[name]].at, visits[previous[name]]["finish"]
        leg = distance(robot, place, task.at)
        arrival = leaves + leg / robot.speed + (robot.overhead if leg else 0)
        start = max(task.earliest_start, arrival, *(visits[a]["finish"] for a in awaited[name]))
        visits[name] = {"task": name, "start": start, "finish": start + task.duration}
        if task.due < math.inf:
            visits[name]["late"] = max(0, start + task.duration - task.due)
        metres += leg
    return {
        "version": 1,
        "makespan": max((visit["finish"] for visit in visits.values()), default=0.0),
        "distance": metres,
        "schedules": {robot: [visits[name] for name in order] for robot, order in orders.items()},
        "unallocated": [
            {"task": name, "reason": " ".join(["on 0 routes", *(f'"{a}"' for a in task.after)])}
            for name, task in tasks.items()
            if name not in visits
        ],
    }
