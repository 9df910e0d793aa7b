"""The plan against which simulated runs are judged."""

import dataclasses
import math

from gavel.analysis.plan_recording import record_plan
from gavel.analysis.risk.confidence import Opening, known_at_start
from gavel.analysis.risk.indices import NEVER_MADE
from gavel.mission import Mission
from gavel.mission.series import as_planned
from gavel.planning import Plan
from gavel.planning.evaluation import Visit
from gavel.planning.result import Unallocated
from gavel.protocol.reports import Event, EventKind, FleetStatus
from gavel.protocol.settings import Settings
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.simulation.simulated_plan import needs_charging
from gavel.travel.site import Site


def has_later_tasks(mission: Mission) -> bool:
    return any(task.every or task.submit_at for task in mission.tasks)


def unfolds(mission: Mission) -> bool:
    """Whether tasks or charges come later, which no first plan can hold."""
    return needs_charging(mission) or has_later_tasks(mission)


def undisturbed_run(opening: Opening, site: Site, settings: Settings) -> Plan:
    """What the fleet would do if nothing went wrong or varied."""
    robots = tuple(dataclasses.replace(robot, spread=0.0) for robot in opening.mission.robots)
    done: list[str] = []

    def observe(time: float, machine: str, output: object) -> None:
        if isinstance(output, Event) and output.kind is EventKind.SUCCEEDED:
            done.append(output.task)

    fleet = prepare_fleet(
        dataclasses.replace(opening.mission, robots=robots),
        None,
        opening.options,
        settings=dataclasses.replace(settings, status_period=3600.0),
        site=site,
        opening=opening.orders,
        observer=observe,
    )
    run, tasks = run_to_end(fleet), as_planned(opening.mission).tasks
    schedules: dict[str, list[Visit]] = {robot.id: [] for robot in robots}
    for task in map(run.tasks.__getitem__, done):
        schedules[task.robot or ""].append(Visit(task.task, task.start or 0.0, task.finish or 0.0))
    reasons = {task.id: NEVER_MADE for task in tasks if task.id not in run.tasks}
    reasons |= {t.task: t.reason or "" for t in run.tasks.values() if t.status != "succeeded"}
    return Plan(
        method=opening.options.method,
        schedules={robot: tuple(visits) for robot, visits in schedules.items()},
        unallocated=tuple(map(Unallocated._make, reasons.items())),
        makespan=run.makespan,
        distance=run.distance,
        planning_seconds=0.0,
        includes_waits=True,
        charges=run.charges,
        tasks=tasks,
    )


def first_plan(opening: Opening, site: Site, settings: Settings) -> Plan:
    """What the fleet would set out with. Unlike an offline plan, it keeps the fleet's margin.

    It has only the tasks that are `known_at_start`.
    """
    mission, statuses, reasons = opening.mission, [], {}

    def observe(time: float, machine: str, output: object) -> None:
        if isinstance(output, FleetStatus) and output.settled and output.header.epoch:
            statuses.append(output)
        elif isinstance(output, Event) and output.kind is EventKind.UNPLACED:
            reasons[output.task] = output.reason

    fleet = prepare_fleet(
        mission,
        None,
        opening.options,
        settings=settings,
        site=site,
        opening=opening.orders,
        observer=observe,
    )
    while not statuses:
        fleet.clock.step()
    status = statuses[0]
    queued = {name: place for robot in status.robots for place, name in enumerate(robot.order)}
    schedules: dict[str, list[Visit]] = {robot.id: [] for robot in mission.robots}
    known, unallocated = known_at_start(mission), []
    names = {task.id for task in known.tasks}
    for entry in (entry for entry in status.tasks if entry.record.task.id in names):
        task = entry.record.task
        if entry.holder:
            # One that has no planned start any more is at its robot's feet, and has begun.
            start = task.earliest_start if math.isnan(entry.planned_start) else entry.planned_start
            schedules[entry.holder].append(Visit(task.id, start, start + task.duration))
        else:
            waits = f"it waits for {entry.waiting_for or 'a robot'}"
            unallocated.append(
                Unallocated(task.id, reasons.get(task.id) or entry.record.reason or waits)
            )
    for visits in schedules.values():
        visits.sort(key=lambda visit: queued.get(visit.task, -1))
    plan = Plan(
        method=opening.options.method,
        schedules={robot: tuple(visits) for robot, visits in schedules.items()},
        unallocated=tuple(unallocated),
        makespan=max((visit.finish for each in schedules.values() for visit in each), default=0.0),
        distance=0.0,
        planning_seconds=0.0,
        tasks=known.tasks,
    )
    return dataclasses.replace(
        plan, distance=sum(record_plan(known, site, plan).distances.values())
    )
