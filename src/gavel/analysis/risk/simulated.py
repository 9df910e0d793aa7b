"""The risk of a mission that is still to be run."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gavel.analysis.heat_map import CELL
from gavel.analysis.plan_recording import record_plan
from gavel.analysis.recording import Recording
from gavel.analysis.risk import advice
from gavel.analysis.risk.confidence import Opening, orders_of, without_trading
from gavel.analysis.risk.indices import assess
from gavel.analysis.risk.start_times import parents
from gavel.analysis.risk.trials import Trial, Workers
from gavel.mission import Faults
from gavel.planning import Plan
from gavel.planning.result import Unallocated, Visit
from gavel.protocol.reports import Event, EventKind, FleetStatus
from gavel.protocol.settings import Settings
from gavel.simulation.running import prepare_fleet
from gavel.travel.router import Floats
from gavel.travel.site import Site

_SEEDS_APART = 1_000_000  # So that two --seed values share no runs.
_FEWEST_UNHURRIED, _MOST_UNHURRIED = 50, 200  # Even the worst of fewer is no sure 95th percentile.

Tracker = Callable[[str, int], Callable[[int], None]]
"""Given what is about to be done and how many steps it has, returns what counts them."""


class Assessment(NamedTuple):
    """`document` is the JSON, and `backdrop` the plan or run over which a report draws it."""

    document: dict[str, Any]
    backdrop: Recording


def assess_simulated(
    opening: Opening,
    site: Site,
    faults: Faults,
    *,
    runs: int,
    settings: Settings | None = None,
    cell: float = CELL,
    tolerance: float = 0.0,
    jobs: int | None = None,
    track: Tracker = lambda *_: lambda _: None,
) -> Assessment:
    """Every run starts from the fleet's first plan. It re-auctions, but does not trade again."""
    mission, settings = opening.mission, settings or Settings(failover=True)
    plan = first_plan(opening, site, settings)
    planned = {visit.task: visit.start for visits in plan.schedules.values() for visit in visits}
    fixed = Opening(mission, without_trading(opening.options), orders_of(plan))
    trial = Trial(fixed, faults, settings, planned, plan.makespan, cell)
    first = opening.options.seed * _SEEDS_APART
    seeds, tasks = range(first, first + runs), {task.id: task for task in mission.tasks}
    network = parents(tasks, orders_of(plan))
    with Workers(site, jobs) as workers:
        outcomes = workers.repeat(trial, seeds, track("Simulating", runs))
        document = assess(outcomes, network, tolerance)
        unhurried: dict[str, Floats] = {}
        if any(entry["task"] in planned for entry in advice.at_risk(document)):
            seeds = range(first, first + min(max(runs, _FEWEST_UNHURRIED), _MOST_UNHURRIED))
            lifted = workers.repeat(
                _unhurried(trial), seeds, track("Lifting deadlines", len(seeds))
            )
            starts = np.where(np.array(lifted.failed), math.inf, np.array(lifted.starts))
            unhurried = dict(zip(lifted.tasks, starts.T, strict=True))
    advice.advise(document, tasks, network, unhurried, outcomes.reasons | dict(plan.unallocated))
    return Assessment(document, record_plan(mission, site, plan))


def first_plan(opening: Opening, site: Site, settings: Settings) -> Plan:
    """What the fleet would set out with. Unlike an offline plan, it keeps the fleet's margin."""
    mission, statuses, reasons = opening.mission, [], {}

    def observe(time: float, machine: str, output: object) -> None:
        if isinstance(output, FleetStatus) and output.settled and output.header.epoch:
            statuses.append(output)
        elif isinstance(output, Event) and output.kind is EventKind.UNPLACED:
            reasons[output.task] = output.text.partition(" has no robot: ")[2].removesuffix(".")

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
    unallocated = []
    for entry in status.tasks:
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
    )
    return dataclasses.replace(
        plan, distance=sum(record_plan(mission, site, plan).distances.values())
    )


def _unhurried(trial: Trial) -> Trial:
    """The planned tasks alone, without deadlines."""
    mission = trial.opening.mission
    tasks = tuple(
        dataclasses.replace(task, latest_finish=math.inf)
        for task in mission.tasks
        if task.id in trial.planned
    )
    opening = dataclasses.replace(trial.opening, mission=dataclasses.replace(mission, tasks=tasks))
    return dataclasses.replace(trial, opening=opening)
