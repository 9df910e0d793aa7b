"""A plan as the run that it describes, so that it can be drawn like one."""

import numpy as np

from gavel.analysis.recording import Activity, Interval, PlannedStart, Recording
from gavel.mission.model import Mission, Robot, Task
from gavel.planning.result import Plan, Visit
from gavel.protocol.result import RunResult, TaskResult
from gavel.travel.router import Floats, Router
from gavel.travel.site import Site


def record_plan(mission: Mission, site: Site, plan: Plan) -> Recording:
    """Each robot leaves as soon as it is free, and waits at the task."""
    tasks = {task.id: task for task in mission.tasks}
    results = {
        name: TaskResult(name, "failed", None, None, None, reason)
        for name, reason in plan.unallocated
    }
    promises, tracks, spells, distances = {}, {}, {}, {}
    for robot in mission.robots:
        visits = plan.schedules.get(robot.id, ())
        for name, start, finish in visits:
            results[name] = TaskResult(name, "succeeded", robot.id, start, finish, None)
            promises[name] = PlannedStart(robot.id, start)
        route = [(tasks[visit.task], visit) for visit in visits]
        tracks[robot.id], spells[robot.id], distances[robot.id] = _drive(
            robot, site.router(robot.radius), route, plan.makespan
        )
    return Recording(
        result=RunResult(
            {name: results[name] for name in tasks},
            plan.makespan,
            plan.distance,
            0,
            clock=mission.clock,
        ),
        tasks=tasks,
        robots={robot.id: robot for robot in mission.robots},
        promises=promises,
        tracks=tracks,
        spells=spells,
        distances=distances,
        begin=0.0,
        end=plan.makespan,
        map=site.map,
        keepout=site.keepout,
        graph=site.graph,
        is_plan=True,
    )


def _drive(
    robot: Robot, router: Router, route: list[tuple[Task, Visit]], end: float
) -> tuple[Floats, list[Interval], float]:
    place, time, distance = robot.at, 0.0, 0.0
    rows, spells = [np.array([[0.0, place.x, place.y]])], []
    for task, visit in route:
        corners, metres = router.path(place, task.at), router.distance(place, task.at)
        arrival = min(time + robot.travel_time(metres), visit.start)
        marks = np.append(0.0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
        if marks[-1] > 0:
            rows.append(np.column_stack([time + (arrival - time) * marks / marks[-1], corners]))
        spells += [
            Interval(time, arrival, Activity.DRIVING, task.id),
            Interval(arrival, visit.start, Activity.WAITING, task.id),
            Interval(visit.start, visit.finish, Activity.PERFORMING, task.id),
        ]
        place, time, distance = task.at, visit.finish, distance + metres
    spells.append(Interval(time, end, Activity.IDLE, ""))
    return np.vstack(rows), [spell for spell in spells if spell.end > spell.begin], distance
