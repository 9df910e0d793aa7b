"""The risk of a mission that has been run and recorded many times."""

import dataclasses
import math
from collections.abc import Iterable
from pathlib import Path

import networkx as nx

from gavel.analysis.fitting import Trips
from gavel.analysis.heat_map import HeatMap
from gavel.analysis.recording import Recording
from gavel.analysis.risk import advice
from gavel.analysis.risk.extensions import starts_of
from gavel.analysis.risk.indices import Runs, assess
from gavel.analysis.risk.simulated import Assessment
from gavel.analysis.risk.start_times import StartTimes, parents
from gavel.errors import InputError, Problem
from gavel.mission import Mission, Pose
from gavel.mission.series import as_planned, split_id
from gavel.mission.wording import listing
from gavel.planning.snapshot import Orders
from gavel.travel.router import Floats


def assess_recorded(
    bags: Iterable[tuple[Path, Recording]], cell: float, tolerance: float
) -> Assessment:
    """Each run is judged against its own plan. Advice follows the first whole one's.

    A run that was stopped, or whose bag is cut off, may lack tasks that came later. They are
    unknown in it. Of a series, only what all the whole runs have counts.
    """
    trips, heat, first, outcomes = Trips(), HeatMap(cell), None, []
    warnings: list[str] = []
    for path, recording in bags:
        first = first or recording
        if different := sorted(_lacking(recording, first) | _lacking(first, recording)):
            message = (
                f"this is another mission than the first bag's: only one has {listing(different)}."
            )
            raise InputError(Problem(message, str(path)))
        first = max(first, recording, key=_extent)
        planned = {name: promise.start for name, promise in recording.promises.items()}
        makespan = recording.planned_makespan if planned else recording.result.makespan
        outcomes.append((recording.result, planned, makespan))
        warnings += (f"{path}: {warning}" for warning in recording.warnings)
        heat.add_recording(recording)
        trips.add(recording)
    assert first is not None
    whole = [result for result, *_ in outcomes if not result.was_stopped]
    tasks = {n: task for n, task in first.tasks.items() if all(n in run.tasks for run in whole)}
    runs = Runs(list(tasks), heat=heat)
    for outcome in outcomes:
        runs.add(*outcome)
    orders: Orders = {
        robot: tuple(name for name in order if name in tasks)
        for robot, order in first.planned_orders.items()
    }
    network = parents(tasks, orders)
    if not nx.is_directed_acyclic_graph(nx.DiGraph(network)):
        # Tasks that came later were planned at other moments, and the orders need not agree.
        orders, network = {}, parents(tasks, {})
    due = {name for name, task in tasks.items() if task.due < math.inf}
    document = assess(runs, network, tolerance, due)
    if advice.at_risk(document):
        advice.advise(document, tasks, network, _unhurried(first, orders, trips), runs.reasons)
    advice.advise_on_dues(document, tasks, starts_of(runs))
    first.warnings = warnings
    return Assessment(document, first)


def _extent(recording: Recording) -> float:
    return len(recording.tasks) if recording.result.was_stopped else math.inf


def _lacking(recording: Recording, other: Recording) -> set[str]:
    """The other's tasks that it should have too, if both are runs of one mission."""
    ours, theirs = _as_written(recording), _as_written(other)
    return set() if recording.result.was_stopped and ours <= theirs else theirs - ours


def _as_written(recording: Recording) -> set[str]:
    """The ids of its tasks, with a series' in place of its occurrences'."""
    return {split_id(name)[0] or name for name in recording.tasks}


def _unhurried(recording: Recording, orders: Orders, trips: Trips) -> dict[str, Floats]:
    """Draws of the plan's start times, at the speeds and spreads that the bags show."""
    fits = trips.fits()
    # The draws know nothing of charges.
    is_whole = not (recording.begin or recording.lacks_floor or recording.result.charges)
    if not is_whole or not orders.keys() <= fits.keys() & recording.tracks.keys():
        return {}
    robots = tuple(
        dataclasses.replace(
            recording.robots[id],
            at=Pose(*recording.tracks[id][0, 1:].tolist()),
            speed=fits[id].speed,
            overhead=fits[id].overhead,
            spread=fits[id].spread,
        )
        for id in orders
    )
    mission = as_planned(Mission(robots, tuple(recording.tasks.values())))
    start_times = StartTimes(mission, recording.router)
    return {task.id: starts[1:] for task, starts, _ in start_times.starts(orders)}
