"""Plans whose times include the waits for other robots, and the charges."""

import dataclasses
import itertools
import time
from collections.abc import Sequence

import numpy as np

from gavel import planning
from gavel.mission.model import Mission, Robot, Task
from gavel.mission.ties import connected
from gavel.planning import Plan, PlanOptions
from gavel.planning.evaluation import Visit
from gavel.planning.networks import with_networks
from gavel.planning.options import OWN_METHODS
from gavel.planning.result import Unallocated
from gavel.planning.snapshot import Orders
from gavel.protocol.reports import Event, EventKind
from gavel.protocol.result import RunResult
from gavel.protocol.settings import Settings
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.travel.router import travel_times
from gavel.travel.site import Site

MOST_TASKS = 1000
"""Beyond this, the waits would take many minutes to work out."""

_FORESIGHT = 600.0  # Seconds.


def needs_charging(mission: Mission) -> bool:
    return bool(mission.chargers) and any(robot.battery for robot in mission.robots)


def _runs_low(plan: Plan) -> bool:
    levels = (schedule.level for schedule in plan.networks.values() if schedule.visits)
    return any(level is not None and level < Settings().battery_low for level in levels)


def simulated_plan(mission: Mission, options: PlanOptions, site: Site) -> Plan:
    """The plan as the fleet would carry it out, if nothing went wrong.

    The thesis's methods and the baselines keep their published times, except in a building.
    """
    plan = planning.plan(mission, options, site)
    if not (site.traffic or needs_charging(mission) or _runs_low(plan)):
        return plan
    visits = {visit.task: visit for visits in plan.schedules.values() for visit in visits}
    tasks = tuple(task for task in plan.tasks if task.id in visits)
    orders: Orders | None = {r: tuple(v.task for v in own) for r, own in plan.schedules.items()}
    if needs_charging(mission) and plan.objective == "wait":
        # Charges upset a whole day's orders, so each task is auctioned as its window comes near.
        tasks, orders = _heard_in_time(tasks, mission.robots, site), None
    known = sum(not (task.submit_at or task.after) for task in tasks)
    is_published = options.method not in OWN_METHODS and not site.building
    if is_published or (len(tasks) if orders else known) > MOST_TASKS:
        return dataclasses.replace(plan, includes_waits=False)
    if not tasks:
        return dataclasses.replace(plan, includes_waits=True)

    began = time.perf_counter()
    live = dataclasses.replace(
        options, objective=plan.objective or "auto", time_limit=None, batch_size=None
    )
    ended: dict[str, int] = {}  # Tasks that take no time may share their start.
    count = itertools.count()

    def observe(time: float, machine: str, output: object) -> None:
        if isinstance(output, Event) and output.kind is EventKind.SUCCEEDED:
            ended[output.task] = next(count)

    unallocated = list(plan.unallocated)
    cause = "with traffic" if site.traffic else "with batteries"
    while True:
        planned = dataclasses.replace(mission, tasks=tasks)
        fleet = prepare_fleet(planned, None, live, site=site, opening=orders, observer=observe)
        run = run_to_end(fleet)
        if not (dropped := _done_in_part(tasks, run)):
            break
        unallocated += (Unallocated(name, f"{cause}, {why}") for name, why in dropped.items())
        tasks = tuple(task for task in tasks if task.id not in dropped)
        if orders:
            orders = {r: tuple(n for n in own if n not in dropped) for r, own in orders.items()}
    schedules: dict[str, list[Visit]] = {robot: [] for robot in plan.schedules}
    for task in run.tasks.values():
        if task.status == "succeeded" and task.robot and task.start is not None:
            schedules[task.robot].append(Visit(task.task, task.start, task.finish or task.start))
        else:
            unallocated.append(Unallocated(task.task, f"{cause}, {task.reason}"))
    plan = dataclasses.replace(
        plan,
        schedules={
            robot: tuple(sorted(visits, key=lambda visit: ended[visit.task]))
            for robot, visits in schedules.items()
        },
        unallocated=tuple(unallocated),
        makespan=run.makespan,
        distance=run.distance,
        planning_seconds=plan.planning_seconds + time.perf_counter() - began,
        includes_waits=True,
        proven=None if site.building else plan.proven,
        charges=run.charges,
    )
    return with_networks(plan, mission, site)


def _done_in_part(tasks: Sequence[Task], run: RunResult) -> dict[str, str]:
    """The first tied set that the run did only in part, and all that needs it, with the reasons."""
    undone = {name: row.reason for name, row in run.tasks.items() if row.status != "succeeded"}
    sets = connected((task.id, name) for task in tasks for name in task.bound_to)
    for whole in (sets[task.id] for task in tasks if task.tied_to):
        failed = [name for name in whole if name in undone]
        if 0 < len(failed) < len(whole):
            break
    else:
        return {}
    why = f"it belongs with {failed[0]}, which would fail"
    dropped = {name: undone.get(name) or why for name in whole}
    needing = [task for task in tasks if task.after]
    while later := [t for t in needing if t.id not in dropped and dropped.keys() & t.after]:
        for task in later:
            needed = next(name for name in task.after if name in dropped)
            why = f"it needs {needed}, which is left out"
            dropped = dict.fromkeys(sets.get(task.id, [task.id]), why) | dropped
    return dropped


def _heard_in_time(tasks: Sequence[Task], robots: Sequence[Robot], site: Site) -> tuple[Task, ...]:
    """Each is submitted well before any robot would have to set out, or with what it needs."""
    places = [task.at for task in tasks]
    trips = np.array(
        [travel_times(r, site.router_for(r).distances([r.at], places)) for r in robots]
    )
    leads = _FORESIGHT + 2 * trips.max(axis=(0, 1), where=np.isfinite(trips), initial=0.0)
    partners = {name for task in tasks if not task.pickup for name in task.bound_to}
    return tuple(
        task
        if task.needs or task.id in partners
        else dataclasses.replace(task, submit_at=max(0.0, task.earliest_start - lead))
        for task, lead in zip(tasks, leads.tolist(), strict=True)
    )
