"""The risk of a mission that is still to be run."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gavel.analysis.heat_map import CELL
from gavel.analysis.plan_recording import record_plan
from gavel.analysis.progress import Tracker, untracked
from gavel.analysis.recording import Recording
from gavel.analysis.risk import advice
from gavel.analysis.risk.confidence import Opening, orders_of, without_trading
from gavel.analysis.risk.extensions import TARGET, Extensions, Limit, Search, extended, starts_of
from gavel.analysis.risk.indices import Runs, assess
from gavel.analysis.risk.reference import first_plan, has_later_tasks, undisturbed_run, unfolds
from gavel.analysis.risk.start_times import parents
from gavel.analysis.risk.trials import Trial, repeat
from gavel.analysis.workers import Parcel, Workers
from gavel.mission import Faults, Task
from gavel.mission.series import as_planned, split_id
from gavel.planning.bid_rules import portable
from gavel.planning.objectives import with_objective
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_SEEDS_APART = 1_000_000  # So that two --seed values share no runs.
_SAMPLE = 50, 200  # Runs behind any advice. Even the worst of fewer is no sure 95th percentile.
_NO_GAP = 1e6  # Seconds. With no greatest gap at all, a task might not be tied any more.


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
    """Every run starts from the fleet's first plan. It re-auctions, but does not trade again.

    No first plan holds tasks that come later. With those, each run trades as the fleet would.
    """
    mission, settings = opening.mission, settings or Settings()
    tasks = {task.id: task for task in as_planned(mission).tasks}
    opening = dataclasses.replace(opening, options=with_objective(opening.options, mission))
    plan = first_plan(opening, site, settings)
    options = dataclasses.replace(opening.options, bid_rule=portable(opening.options.bid_rule))
    options = dataclasses.replace(options, time_limit=None)  # So that the runs repeat exactly.
    fixed = Opening(mission, without_trading(options), orders_of(plan))
    if options.method == "trade" and has_later_tasks(mission):
        fixed = Opening(mission, options, opening.orders)
    if unfolds(mission):
        plan = undisturbed_run(fixed, site, settings)
    planned = {visit.task: visit.start for visits in plan.schedules.values() for visit in visits}
    trial = Trial(fixed, faults, settings, planned, plan.makespan, cell)
    first = opening.options.seed * _SEEDS_APART
    network = parents(tasks, orders_of(plan))
    floor = Parcel(Site.of(mission))
    sample = range(first, first + min(max(runs, _SAMPLE[0]), _SAMPLE[1]))
    with Workers(jobs, cluster) as workers:

        def run(trial: Trial, seeds: Sequence[int], title: str = "") -> Runs:
            advance = (track if title else untracked)(title, len(seeds))
            return repeat(trial, seeds, floor, workers, advance)

        outcomes = run(trial, range(first, first + runs), "Simulating")
        due = {name for name, task in tasks.items() if task.due < math.inf}
        document = assess(outcomes, network, tolerance, due)
        reasons = outcomes.reasons | dict(plan.unallocated)
        if risky := [e["task"] for e in advice.at_risk(document) if e["task"] in planned]:
            lifted = _lifted(trial, tasks, risky, lambda each, title: run(each, sample, title))
            search = Search(
                tasks, lifted, lambda more, rows: run(_with(trial, more), [sample[n] for n in rows])
            )
            advice.advise(document, tasks, network, starts_of(lifted), reasons, search.least)
        else:
            advice.advise(document, tasks, network, {}, reasons)
        if any(entry["start"]["deviation"] for entry in advice.at_risk(document, "p_late")):
            outcomes.merge(run(trial, sample[runs:]))
        advice.advise_on_dues(document, tasks, starts_of(outcomes))
    method = opening.options.method
    document |= {"method": method, "recovery": settings.for_method(method).recovery}
    return Assessment(document, record_plan(mission, site, plan))


def _lifted(
    trial: Trial, tasks: Mapping[str, Task], risky: list[str], run: Callable[[Trial, str], Runs]
) -> Runs:
    """Runs without deadlines, and without the greatest gap of a task that fails even then."""
    limits = {Limit(name, "deadline"): math.inf for name in trial.planned}
    runs = run(_with(trial, limits), "Lifting deadlines")
    shares = dict(zip(runs.tasks, np.mean(runs.failed, axis=0), strict=True))
    gaps = {
        Limit(task.id, "max_gap"): _NO_GAP
        for task in map(tasks.__getitem__, risky)
        if shares[task.id] > (1 - TARGET) / 2 and not task.together_with
        if task.starts_with or task.max_gap < math.inf
    }
    return run(_with(trial, limits | gaps), "Lifting gaps") if gaps else runs


def _with(trial: Trial, extensions: Extensions) -> Trial:
    """The planned tasks alone, with these extensions. A series gets its occurrences' longest."""
    mission, series = trial.opening.mission, {split_id(name)[0] for name in trial.planned}
    kept = {t.id: t for t in mission.tasks if t.id in (series if t.every else trial.planned)}
    longest = {
        Limit(name if name in kept else split_id(name)[0], key): seconds
        for (name, key), seconds in sorted(extensions.items(), key=lambda each: each[1])
    }
    tasks = tuple(extended(task.among(kept), longest) for task in kept.values())
    orders = trial.opening.orders and {
        robot: tuple(name for name in order if name in kept)
        for robot, order in trial.opening.orders.items()
    }
    opening = Opening(dataclasses.replace(mission, tasks=tasks), trial.opening.options, orders)
    return dataclasses.replace(trial, opening=opening)
