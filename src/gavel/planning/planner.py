"""The one way in to offline planning."""

import logging
import math
import time
from dataclasses import replace

from gavel.errors import InputError, Problem
from gavel.mission import validate
from gavel.mission.model import Mission, Source, Task
from gavel.mission.series import as_planned
from gavel.planning import trading
from gavel.planning.auctions.deadline_aware import deadline_aware_auction
from gavel.planning.auctions.published import iterated_auction
from gavel.planning.baselines.cbba import cbba
from gavel.planning.baselines.greedy import greedy
from gavel.planning.baselines.optimal import import_solver, optimal
from gavel.planning.objectives import with_objective
from gavel.planning.options import OWN_METHODS, PlanOptions
from gavel.planning.reasons import explain
from gavel.planning.result import Plan, Visit
from gavel.planning.schedules import Schedules
from gavel.planning.snapshot import Route, Snapshot
from gavel.planning.timing import retime
from gavel.planning.workload import Workload
from gavel.travel.site import Site

_logger = logging.getLogger(__name__)


def plan(mission: Mission, options: PlanOptions | None = None, site: Site | None = None) -> Plan:
    """Allocate and schedule a mission's tasks. Pass a `site` to reuse the ways it has found."""
    options = options or PlanOptions()
    validate(mission)
    refuse_unsupported(mission, options.method)
    options, mission = with_objective(options, mission), as_planned(mission)
    site = site or Site.of(mission)
    if options.method == "optimal":
        import_solver()

    began, proven = time.perf_counter(), None
    workload = Workload(mission, site, counts_waits=options.objective == "wait")
    if options.method == "optimal":
        fleet, proven = optimal(workload, options)
    elif options.method in OWN_METHODS:
        fleet = deadline_aware_auction(workload, options)
    elif options.method == "greedy":
        fleet = greedy(workload, options)
    elif options.method == "cbba":
        fleet = cbba(workload)
    else:
        fleet = iterated_auction(workload, options)
    if options.method == "trade" and mission.tasks:
        # Loaded only now, the search takes over the memory that finding the ways has freed.
        spent, can_trade = time.perf_counter() - began, _prepare_trading()
        began = time.perf_counter() - spent
        fleet = _trade(fleet, site, options, spent=spent) if can_trade else fleet
    concluded = _conclude(fleet, options.method, began, proven)
    objective = options.objective if options.method in OWN_METHODS else None
    return replace(concluded, clock=mission.clock, objective=objective, tasks=mission.tasks)


def refuse_unsupported(mission: Mission, method: str) -> None:
    """Raise InputError, naming each constraint of the mission that the method cannot honour."""
    if method in OWN_METHODS:
        return
    tasks = mission.tasks
    is_ranked = len({task.priority for task in tasks}) > 1
    users = {
        "same_robot_as": [task for task in tasks if task.same_robot_as is not None],
        "priority": [task for task in tasks if task.priority and is_ranked],
        "after": [task for task in tasks if task.after and method == "cbba"],
    }
    if method == "optimal":
        users.clear()
    users["due"] = [task for task in tasks if task.due < math.inf]

    def refusal(constraint: str, task: Task) -> Problem:
        return Problem(
            f'method "{method}" cannot honour {constraint}, which task "{task.id}" has. '
            'Use the default method, "trade".',
            *mission.sources.get(("task", task.id), Source("")),
        )

    if problems := [refusal(constraint, found[0]) for constraint, found in users.items() if found]:
        raise InputError(problems)


def _prepare_trading() -> bool:
    reason = trading.prepare()
    if reason is not None:
        _logger.warning("%s", reason)
    return reason is None


def _trade(fleet: Schedules, site: Site, options: PlanOptions, *, spent: float) -> Schedules:
    if options.time_limit is not None and options.iterations is None:
        if spent >= options.time_limit:
            return fleet
        options = replace(options, time_limit=options.time_limit - spent)
    workload = fleet.workload
    routes = tuple(
        Route(robot, order=tuple(workload.tasks[task].id for task in order))
        for robot, order in zip(workload.robots, fleet.orders, strict=True)
    )
    snapshot = Snapshot(routes, workload.tasks, workload.terms)
    orders = trading.search(snapshot, site, options, ways=workload.ways)
    index_of = workload.index_of
    return Schedules(workload, [[index_of[name] for name in orders[r.id]] for r in workload.robots])


def _conclude(fleet: Schedules, method: str, began: float, proven: bool | None) -> Plan:
    workload = fleet.workload
    retime(fleet, workload.windows, loose=True)
    schedules = {
        robot.id: tuple(
            Visit(
                workload.tasks[task].id, float(start), float(start + workload.tasks[task].duration)
            )
            for task, start in zip(schedule.order, schedule.stn.starts, strict=True)
        )
        for robot, schedule in zip(workload.robots, fleet.schedules, strict=True)
    }
    routes = enumerate(fleet.orders)
    return Plan(
        method=method,
        schedules=schedules,
        unallocated=explain(fleet),
        makespan=float(max(schedule.stn.makespan for schedule in fleet.schedules)),
        distance=float(sum(sum(workload.route_metres(robot, order)) for robot, order in routes)),
        proven=proven,
        planning_seconds=time.perf_counter() - began,
    )
