"""Tries extensions of deadlines and gaps in simulation, and finds the least that are enough."""

import dataclasses
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import special

from gavel.analysis.risk.indices import Runs
from gavel.mission.model import EPSILON, Task
from gavel.travel.router import Floats

TARGET = 0.95
_SURENESS = 0.9  # That an extension which is read off a sample does reach the target.
_TRIALS, _DOUBLINGS = 9, 2
_FIRST_SHARE = 1 / 8  # Of a guess, from which the trials double.
_FIRST_BATCH = 12  # Runs. An extension that is far too small shows in so few.
_CLOSE_ENOUGH = 0.15  # Of an extension.
_MOST_REPEATS = 4  # Times the sample, after which the search keeps what it has.


class Limit(NamedTuple):
    """A task's "deadline" or its "max_gap"."""

    task: str
    key: str


Extensions = dict[Limit, float]


def extended(task: Task, extensions: Mapping[Limit, float]) -> Task:
    later, wider = (extensions.get(Limit(task.id, key), 0.0) for key in ("deadline", "max_gap"))
    most = task.min_gap if task.starts_with and task.max_gap == math.inf else task.max_gap
    max_gap = most + wider if wider else task.max_gap
    return dataclasses.replace(task, latest_finish=task.latest_finish + later, max_gap=max_gap)


def gap_overruns(task: Task, tasks: Mapping[str, Task], starts: Mapping[str, Floats]) -> Floats:
    """For each run, the seconds by which the task started past its greatest gap."""
    firsts = [tasks[name] for name in task.tied_to if name in starts]
    with np.errstate(invalid="ignore"):
        overruns = [starts[task.id] - starts[first.id] - task.most_lag(first) for first in firsts]
    worst: Floats = np.max([np.full(len(starts[task.id]), -math.inf), *overruns], axis=0)
    return np.where(np.isnan(worst), math.inf, worst)


def allowed_failures(runs: int) -> int:
    """The most failures in so many runs that leave the target sure. Under 45 runs, there is -1."""
    chances = special.bdtr(np.arange(runs), runs, 1 - TARGET)
    return int(np.searchsorted(chances, 1 - _SURENESS, "right")) - 1


def upper_quantile(sample: Floats) -> float:
    """The least value that is surely at or above the target's quantile, or else the greatest."""
    return float(np.sort(sample)[-1 - max(allowed_failures(len(sample)), 0)])


def round_up(seconds: float) -> float:
    step = 1 if seconds <= 20 else 5
    return float(step * math.ceil(seconds / step))


def starts_of(runs: Runs) -> dict[str, Floats]:
    """Each task's starts, which are infinite where it failed."""
    starts = np.where(np.array(runs.failed), math.inf, np.array(runs.starts))
    return dict(zip(runs.tasks, starts.T, strict=True))


class Search:
    """Bisects all extensions at once. A task that fails too often blames those that it needs.

    Runs with their limits lifted overstate what is needed, since the fleet then puts off a task
    that it would have hurried. But one that has kept the limits on trial need not be run again.
    """

    def __init__(
        self,
        tasks: Mapping[str, Task],
        lifted: Runs,
        repeat: Callable[[Extensions, Sequence[int]], Runs],
    ) -> None:
        """`repeat` runs these rows of `lifted` again, with these extensions."""
        self._tasks = {name: tasks[name] for name in lifted.tasks}
        self._starts, self._failed = starts_of(lifted), np.array(lifted.failed)
        self._repeat, self._runs_left = repeat, _MOST_REPEATS * len(lifted)
        self._needs = nx.DiGraph()
        self._needs.add_nodes_from(self._tasks)
        for name, task in self._tasks.items():
            self._needs.add_edges_from((name, other) for other in task.needs)
            self._needs.add_edges_from((other, name) for other in task.bound_to)

    def least(self, guess: Extensions, risky: Collection[str]) -> Extensions:
        """What is still too little when it is doubled twice is left out."""
        count = len(self._failed)
        usual = np.full(len(self._tasks), math.floor((1 - TARGET) * count + EPSILON))
        failures = self._failures(guess)
        for doublings_left in range(_DOUBLINGS, -1, -1):
            hurt = self._names((failures > usual) & (self._failed.sum(axis=0) <= usual))
            if not (short := self._blamed(guess, hurt.intersection(risky))):
                break
            if doublings_left:
                guess = guess | {limit: 2 * guess[limit] for limit in short}
            else:
                guess = {limit: seconds for limit, seconds in guess.items() if limit not in short}
            failures = self._failures(guess)
        helped = {*risky, *(limit.task for limit in guess)}
        allowed = np.where([name in helped for name in self._tasks], allowed_failures(count), usual)
        return self._bisect(guess, np.maximum(allowed, failures))

    def _bisect(self, enough: Extensions, allowed: Any) -> Extensions:
        low, high = dict.fromkeys(enough, -1.0), dict(enough)
        first = {limit: _FIRST_SHARE * seconds for limit, seconds in enough.items()}
        for _ in range(_TRIALS):
            trial = {limit: _between(low[limit], high[limit], first[limit]) for limit in high}
            if trial == high or self._runs_left <= 0:
                break
            tried = {limit for limit in trial if trial[limit] < high[limit]}
            for failures in self._mounting_failures(trial):
                blamed = self._blamed(trial, hurt := self._names(failures > allowed))
                if tried <= blamed:
                    break
            for limit in tried:
                (low if limit in blamed else high)[limit] = trial[limit]
            enough = enough if hurt else trial
        if high != enough and (self._failures(high) <= allowed).all():
            enough = high
        return {limit: seconds for limit, seconds in enough.items() if seconds}

    def _failures(self, extensions: Extensions) -> Any:
        *_, failures = self._mounting_failures(extensions)
        return failures

    def _mounting_failures(self, extensions: Extensions) -> Iterator[Any]:
        """How often each task has failed, after each batch of runs."""
        is_broken = np.zeros(len(self._failed), dtype=bool)
        for name, starts in self._starts.items():
            task = extended(self._tasks[name], extensions)
            overruns = gap_overruns(task, self._tasks, self._starts)
            is_late = (starts > task.latest_start + EPSILON) | (overruns > EPSILON)
            is_broken |= is_late & np.isfinite(starts)
        rows, size = np.flatnonzero(is_broken).tolist(), _FIRST_BATCH
        yield (failures := self._failed[~is_broken].sum(axis=0))
        while rows:
            batch, rows, size = rows[:size], rows[size:], 2 * size
            self._runs_left -= len(batch)
            yield (failures := failures + np.sum(self._repeat(extensions, batch).failed, axis=0))

    def _names(self, flags: Any) -> set[str]:
        return {name for name, flag in zip(self._tasks, flags, strict=True) if flag}

    def _blamed(self, extensions: Extensions, hurt: set[str]) -> set[Limit]:
        needed = set().union(*nx.bfs_layers(self._needs, list(hurt)))
        return {limit for limit in extensions if limit.task in needed}


def _between(low: float, high: float, first: float) -> float:
    """The next extension to try, or `high` if that is close enough to one that was too little.

    Trials begin at `first` and double, as more time may tempt the fleet to do other work first.
    """
    middle = round_up(math.floor(min((low + high) / 2, max(2 * low, first, 1))))
    return middle if low < middle < high and high - low > _CLOSE_ENOUGH * high else high
