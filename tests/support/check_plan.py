"""Checks a plan against its mission. It reads the model's fields and shares none of its logic."""

import itertools
import math

from tests.support.check_day import (
    TOLERANCE,
    check_charges,
    check_late,
    check_no_deadlock,
    gaps_of,
    require,
    written_out,
)


def straight_line(robot, source, target):
    return math.dist(source[:2], target[:2])


def check_plan(mission, plan_json, distance=None):
    """Raise AssertionError at the first guarantee or constraint that the plan breaks.

    `distance(robot, source, target)` gives the metres between two poses; by default in a straight
    line. On a map, pass `lambda robot, a, b: site.router(robot.radius).distance(a, b)`.
    """
    schedules = plan_json["schedules"]
    work = [{**visit, "robot": robot} for robot, visits in schedules.items() for visit in visits]
    tasks = written_out(mission, [each["task"] for each in (*work, *plan_json["unallocated"])])
    require(plan_json["version"] == 1, "the version is not 1")
    require(set(schedules) == {robot.id for robot in mission.robots}, "the robots differ")
    _check_every_task_appears_once(tasks, plan_json)

    metres = 0.0
    for robot in mission.robots:
        metres += _check_route(robot, schedules[robot.id], tasks, distance or straight_line)
        _check_loads(robot, [tasks[visit["task"]] for visit in schedules[robot.id]])
    for visit in work:
        check_late(tasks[visit["task"]], visit)
    check_charges(mission, plan_json.get("charges", ()), work)
    _check_links(tasks, schedules)
    check_no_deadlock(tasks, [[visit["task"] for visit in own] for own in schedules.values()])

    finishes = [visit["finish"] for visits in schedules.values() for visit in visits]
    require(_equal(plan_json["makespan"], max(finishes, default=0)), "the makespan is wrong")
    detours = plan_json.get("charges") and plan_json["distance"] > metres
    require(detours or _equal(plan_json["distance"], metres), f"the distance should be {metres}")


def _equal(first, second):
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=TOLERANCE)


def _check_every_task_appears_once(tasks, plan_json):
    entries = [*itertools.chain(*plan_json["schedules"].values()), *plan_json["unallocated"]]
    names = sorted(entry["task"] for entry in entries)
    require(names == sorted(tasks), f"not every task appears once: {names}")
    left_out = {entry["task"]: entry["reason"] for entry in plan_json["unallocated"]}
    for name, reason in left_out.items():
        require(any(map(str.isdigit, reason)), f"{name} has no reason with numbers: {reason!r}")
        missing = [parent for parent in tasks[name].after if parent in left_out]
        named = not missing or any(f'"{parent}"' in reason for parent in missing)
        require(named, f"{name} does not name a predecessor that is left out: {reason!r}")


def _check_route(robot, visits, tasks, distance):
    place, free_at, metres = robot.at, 0.0, 0.0
    for visit in visits:
        task, start, finish = tasks[visit["task"]], visit["start"], visit["finish"]
        leg = distance(robot, place, task.at)
        arrival = free_at + leg / robot.speed + (robot.overhead if leg else 0)
        require(math.isfinite(finish), f"{task.id} never ends")
        require(start >= arrival - TOLERANCE, f"{task.id} starts before {robot.id} arrives")
        require(start >= task.earliest_start - TOLERANCE, f"{task.id} starts before its window")
        require(start >= task.submit_at - TOLERANCE, f"{task.id} starts before it is submitted")
        require(finish <= task.latest_finish + TOLERANCE, f"{task.id} ends after its window")
        require(_equal(finish, start + task.duration), f"{task.id} has the wrong duration")
        require(task.robot in (None, robot.id), f"{task.id} is pinned to another robot")
        require(set(task.requires) <= set(robot.capabilities), f"{robot.id} cannot do {task.id}")
        place, free_at, metres = task.at, finish, metres + leg
    return metres


def _check_loads(robot, route):
    """On the way from each task to the next, add up the loads picked up and not delivered."""
    position = {task.id: index for index, task in enumerate(route)}
    spans = [
        (position[task.same_robot_as], position[task.id])
        for task in route
        if task.same_robot_as in task.after and task.same_robot_as in position
    ]
    for index, task in enumerate(route):
        load = sum(route[pickup].load for pickup, delivery in spans if pickup <= index < delivery)
        require(load <= robot.capacity, f"{robot.id} is over capacity after {task.id}")


def _check_links(tasks, schedules):
    visit_of = {visit["task"]: visit for visits in schedules.values() for visit in visits}
    robot_of = {visit["task"]: robot for robot, visits in schedules.items() for visit in visits}
    for task in tasks.values():
        if task.same_robot_as is not None:
            together = robot_of.get(task.id) == robot_of.get(task.same_robot_as)
            require(together, f"{task.id} is parted from {task.same_robot_as}")
        for parent in task.after if task.id in visit_of else ():
            require(parent in visit_of, f"{task.id} is planned without {parent}")
            waits = visit_of[task.id]["start"] >= visit_of[parent]["finish"] - TOLERANCE
            require(waits, f"{task.id} starts before {parent} ends")
        for first, moment, least, most in gaps_of(task):
            is_whole = (first in visit_of) == (task.id in visit_of)
            require(is_whole, f"only one of {first} and {task.id} is planned")
            if first in visit_of:
                gap = visit_of[task.id]["start"] - visit_of[first][moment]
                is_kept = least - TOLERANCE <= gap <= most + TOLERANCE
                require(is_kept, f"{task.id} starts {gap} s after the {moment} of {first}")
