"""The risk of a mission that has been run and recorded many times."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path

import networkx as nx

from gavel.analysis.fitting import Trips
from gavel.analysis.heat_map import HeatMap
from gavel.analysis.recording import Recording
from gavel.analysis.risk import advice
from gavel.analysis.risk.indices import Runs, assess
from gavel.analysis.risk.simulated import Assessment
from gavel.analysis.risk.start_times import StartTimes, parents
from gavel.errors import InputError, Problem
from gavel.mission import Mission, Pose
from gavel.mission.wording import listing
from gavel.planning.snapshot import Orders
from gavel.travel.router import Floats


def assess_recorded(
    bags: Iterable[tuple[Path, Recording]], cell: float, tolerance: float
) -> Assessment:
    """Each run is judged against its own plan. Dependencies and advice follow the first one's."""
    trips, runs, first = Trips(), Runs([], heat=HeatMap(cell)), None
    for path, recording in bags:
        if first is None:
            first, runs.tasks = recording, list(recording.tasks)
        elif different := sorted(recording.tasks.keys() ^ first.tasks.keys()):
            message = (
                f"this is another mission than the first bag's: only one has {listing(different)}."
            )
            raise InputError(Problem(message, str(path)))
        planned = {name: promise.start for name, promise in recording.promises.items()}
        makespan = recording.planned_makespan if planned else recording.result.makespan
        runs.add(recording.result, planned, makespan)
        runs.heat.add_recording(recording)
        trips.add(recording)
    assert first is not None
    orders = first.planned_orders
    network = parents(first.tasks, orders)
    if not nx.is_directed_acyclic_graph(nx.DiGraph(network)):
        # Tasks that came later were planned at other moments, and the orders need not agree.
        orders, network = {}, parents(first.tasks, {})
    document = assess(runs, network, tolerance)
    if advice.at_risk(document):
        advice.advise(
            document, first.tasks, network, _unhurried(first, orders, trips), runs.reasons
        )
    return Assessment(document, first)


def _unhurried(recording: Recording, orders: Orders, trips: Trips) -> dict[str, Floats]:
    """Draws of the plan's start times, at the speeds and spreads that the bags show."""
    fits = trips.fits()
    is_whole = not (recording.begin or recording.lacks_floor)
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
    start_times = StartTimes(Mission(robots, tuple(recording.tasks.values())), recording.router)
    return {task.id: starts[1:] for task, starts, _ in start_times.starts(orders)}
