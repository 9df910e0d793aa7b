"""The risk of a mission that is still to be run."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from gavel.analysis.heat_map import CELL
from gavel.analysis.plan_recording import record_plan
from gavel.analysis.progress import Tracker, untracked
from gavel.analysis.recording import Recording
from gavel.analysis.risk import advice
from gavel.analysis.risk.confidence import Opening, orders_of, without_trading
from gavel.analysis.risk.indices import assess
from gavel.analysis.risk.reference import first_plan, undisturbed_run, unfolds
from gavel.analysis.risk.start_times import parents
from gavel.analysis.risk.trials import Trial, repeat
from gavel.analysis.workers import Parcel, Workers
from gavel.mission import Faults
from gavel.mission.series import as_planned, split_id
from gavel.planning.bid_rules import portable
from gavel.planning.objectives import with_objective
from gavel.protocol.settings import Settings
from gavel.travel.router import Floats
from gavel.travel.site import Site

_SEEDS_APART = 1_000_000  # So that two --seed values share no runs.
_FEWEST_UNHURRIED, _MOST_UNHURRIED = 50, 200  # Even the worst of fewer is no sure 95th percentile.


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
    cluster: str | None = None,
    track: Tracker = untracked,
) -> Assessment:
    """Every run starts from the fleet's first plan. It re-auctions, but does not trade again."""
    mission, settings = opening.mission, settings or Settings()
    tasks = {task.id: task for task in as_planned(mission).tasks}
    opening = dataclasses.replace(opening, options=with_objective(opening.options, mission))
    plan = first_plan(opening, site, settings)
    options = dataclasses.replace(opening.options, bid_rule=portable(opening.options.bid_rule))
    fixed = Opening(mission, without_trading(options), orders_of(plan))
    if unfolds(mission):
        plan = undisturbed_run(fixed, site, settings)
    planned = {visit.task: visit.start for visits in plan.schedules.values() for visit in visits}
    trial = Trial(fixed, faults, settings, planned, plan.makespan, cell)
    first = opening.options.seed * _SEEDS_APART
    seeds = range(first, first + runs)
    network = parents(tasks, orders_of(plan))
    floor = Parcel(Site.of(mission))
    with Workers(jobs, cluster) as workers:
        outcomes = repeat(trial, seeds, floor, workers, track("Simulating", runs))
        due = {name for name, task in tasks.items() if task.due < math.inf}
        document = assess(outcomes, network, tolerance, due)
        unhurried: dict[str, Floats] = {}
        if any(entry["task"] in planned for entry in advice.at_risk(document)):
            seeds = range(first, first + min(max(runs, _FEWEST_UNHURRIED), _MOST_UNHURRIED))
            lifted = repeat(
                _unhurried(trial), seeds, floor, workers, track("Lifting deadlines", len(seeds))
            )
            starts = np.where(np.array(lifted.failed), math.inf, np.array(lifted.starts))
            unhurried = dict(zip(lifted.tasks, starts.T, strict=True))
    advice.advise(document, tasks, network, unhurried, outcomes.reasons | dict(plan.unallocated))
    method = opening.options.method
    document |= {"method": method, "recovery": settings.for_method(method).recovery}
    return Assessment(document, record_plan(mission, site, plan))


def _unhurried(trial: Trial) -> Trial:
    """The planned tasks alone, without deadlines."""
    mission, series = trial.opening.mission, {split_id(name)[0] for name in trial.planned}
    kept = {t.id: t for t in mission.tasks if t.id in (series if t.every else trial.planned)}
    tasks = tuple(dataclasses.replace(t.among(kept), latest_finish=math.inf) for t in kept.values())
    orders = {
        robot: tuple(name for name in order if name in kept)
        for robot, order in (trial.opening.orders or {}).items()
    }
    opening = Opening(dataclasses.replace(mission, tasks=tasks), trial.opening.options, orders)
    return dataclasses.replace(trial, opening=opening)
