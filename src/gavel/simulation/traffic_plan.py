"""Plans whose times include the waits for other robots."""

import dataclasses
import time

from gavel import planning
from gavel.mission.model import Mission
from gavel.planning import Plan, PlanOptions
from gavel.planning.result import Unallocated, Visit
from gavel.protocol.reports import Event, EventKind
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.travel.site import Site

MOST_TASKS = 1000
"""Beyond this, the waits would take many minutes to work out."""


def plan_with_traffic(mission: Mission, options: PlanOptions, site: Site) -> Plan:
    """The plan as the fleet would carry it out, if nothing went wrong.

    The thesis's methods and the baselines keep their published times.
    """
    plan = planning.plan(mission, options, site)
    if not site.traffic:
        return plan
    orders = {robot: tuple(v.task for v in visits) for robot, visits in plan.schedules.items()}
    placed = {name for order in orders.values() for name in order}
    if options.method not in ("trade", "auction") or len(placed) > MOST_TASKS:
        return dataclasses.replace(plan, includes_waits=False)
    if not placed:
        return dataclasses.replace(plan, includes_waits=True)

    began, tasks = time.perf_counter(), tuple(t for t in mission.tasks if t.id in placed)
    live = dataclasses.replace(options, time_limit=None, batch_size=None)
    ended: list[str] = []  # Tasks that take no time may share their start.

    def observe(time: float, machine: str, output: object) -> None:
        if isinstance(output, Event) and output.kind is EventKind.SUCCEEDED:
            ended.append(output.task)

    planned = dataclasses.replace(mission, tasks=tasks)
    fleet = prepare_fleet(planned, None, live, site=site, opening=orders, observer=observe)
    run = run_to_end(fleet)
    schedules: dict[str, list[Visit]] = {robot: [] for robot in plan.schedules}
    unallocated = list(plan.unallocated)
    for task in run.tasks.values():
        if task.status == "succeeded" and task.robot and task.start is not None:
            schedules[task.robot].append(Visit(task.task, task.start, task.finish or task.start))
        else:
            unallocated.append(Unallocated(task.task, f"with traffic, {task.reason}"))
    return dataclasses.replace(
        plan,
        schedules={
            robot: tuple(sorted(visits, key=lambda visit: ended.index(visit.task)))
            for robot, visits in schedules.items()
        },
        unallocated=tuple(unallocated),
        makespan=run.makespan,
        distance=run.distance,
        planning_seconds=plan.planning_seconds + time.perf_counter() - began,
        includes_waits=True,
    )
