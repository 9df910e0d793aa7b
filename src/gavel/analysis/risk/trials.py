"""Runs one plan many times on the virtual clock, on every core."""

import dataclasses
import multiprocessing
import os
import signal
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass

from gavel.analysis.heat_map import HeatMap
from gavel.analysis.risk.confidence import Opening
from gavel.analysis.risk.indices import Runs
from gavel.analysis.robot_log import RobotLog, track
from gavel.errors import GavelError
from gavel.mission import Faults
from gavel.mission.series import as_planned
from gavel.protocol.messages import Progress
from gavel.protocol.settings import Settings
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.travel.site import Site

_FEEDBACK_PERIOD = 2.0  # An executor samples its pace no more often, without traffic.
_BATCH = 100  # Tasks times runs. A small batch keeps the bar moving, and Ctrl-C quick.
_WORTH_A_PROCESS = 1000  # Tasks times runs. Starting one takes about as long.

_site: Site | None = None  # A worker's own.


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

    def run(self, seeds: range, site: Site) -> Runs:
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


class Workers:
    """A context manager. The results do not depend on the number of `jobs`."""

    def __init__(self, site: Site, jobs: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._site, self._jobs = site, jobs or cores or 1
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)

    def repeat(self, trial: Trial, seeds: range, advance: Callable[[int], None]) -> Runs:
        """Tells `advance` how many more runs are done."""
        runs = trial.empty()
        try:
            for batch in self._batches(trial, seeds):
                runs.merge(batch)
                advance(len(batch))
        except BrokenExecutor as error:
            raise GavelError("a worker died, perhaps for lack of memory. Try --jobs 1.") from error
        return runs

    def _batches(self, trial: Trial, seeds: range) -> Iterator[Runs]:
        tasks = len(trial.empty().tasks)
        size, work = max(1, _BATCH // max(tasks, 10)), len(seeds) * tasks
        batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
        jobs = min(self._jobs, len(batches), work // _WORTH_A_PROCESS)
        if self._pool is None and jobs > 1:
            # A fork would inherit the locks of trading's threads.
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(jobs, context, _start_worker, (trial,))
        if self._pool is None:
            return (trial.run(batch, self._site) for batch in batches)
        return self._pool.map(_work, [trial] * len(batches), batches)


def _start_worker(trial: Trial) -> None:
    global _site
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    _site = Site.of(trial.opening.mission)


def _work(trial: Trial, seeds: range) -> Runs:
    assert _site is not None
    return trial.run(seeds, _site)
