"""Runs one plan many times on the virtual clock."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gavel.analysis.heat_map import HeatMap
from gavel.analysis.risk.confidence import Opening
from gavel.analysis.risk.indices import Runs
from gavel.analysis.robot_log import RobotLog, track
from gavel.analysis.workers import Parcel, Workers
from gavel.mission import Faults
from gavel.mission.series import as_planned
from gavel.protocol.messages import Progress
from gavel.protocol.settings import Settings
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.travel.site import Site

_FEEDBACK_PERIOD = 2.0  # An executor samples its pace no more often, without traffic.
_BATCH = 100  # Tasks times runs. A small batch keeps the bar moving, and Ctrl-C quick.
_WORTH_A_PROCESS = 1000  # Tasks times runs. Starting one takes about as long.


@dataclass(frozen=True)
class Trial:
    """`planned` has the start of each task that the runs are expected to do."""

    opening: Opening
    faults: Faults
    settings: Settings
    planned: dict[str, float]
    planned_makespan: float
    cell: float

    def empty(self) -> Runs:
        tasks = as_planned(self.opening.mission).tasks
        return Runs([task.id for task in tasks], heat=HeatMap(self.cell))

    def run(self, seeds: Sequence[int], site: Site) -> Runs:
        runs = self.empty()
        for seed in seeds:
            self._run_once(seed, site, runs)
        return runs

    def _run_once(self, seed: int, site: Site, runs: Runs) -> None:
        logs: dict[str, RobotLog] = defaultdict(RobotLog)

        def observe(time: float, machine: str, output: object) -> None:
            if type(output) is Progress:
                logs[machine].hear(time, output)

        fleet = prepare_fleet(
            self.opening.mission,
            self.faults,
            self.opening.options,
            settings=dataclasses.replace(self.settings, status_period=3600.0),
            site=site,
            seed=seed,
            opening=self.opening.orders,
            observer=observe,
            feedback_period=1.0 if site.traffic else _FEEDBACK_PERIOD,
        )
        runs.add(run_to_end(fleet), self.planned, self.planned_makespan)
        for log in logs.values():
            runs.heat.add_track(track(log.samples, 0.0), log.spells(0.0, fleet.clock.time))


def repeat(
    trial: Trial,
    seeds: Sequence[int],
    site: Parcel[Site],
    workers: Workers,
    advance: Callable[[int], None],
) -> Runs:
    """Tells `advance` how many more runs are done. The result does not depend on the workers."""
    runs, packed = trial.empty(), Parcel(trial)
    size = max(1, _BATCH // max(len(runs.tasks), 10))
    batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
    jobs = (functools.partial(_run_batch, packed, site, batch) for batch in batches)
    most = min(len(batches), len(seeds) * len(runs.tasks) // _WORTH_A_PROCESS)
    early, merged = {}, 0
    for number, batch in workers.run(jobs, most):
        advance(len(batch))
        early[number] = batch
        while merged in early:
            runs.merge(early.pop(merged))
            merged += 1
    return runs


def _run_batch(trial: Parcel[Trial], site: Parcel[Site], seeds: Sequence[int]) -> Runs:
    return trial.open().run(seeds, site.open())
