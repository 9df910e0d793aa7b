"""Figure 4.6: tasks placed on random missions with tight windows, and TeSSI against the optimum."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks._common import Skipped, files, print_table
from benchmarks._instances import compared, mean_of
from gavel.errors import GavelError
from gavel.mission import Mission, load
from gavel.planning.baselines.optimal import import_solver
from gavel.planning.generate import windows_mission

METHODS = ("tessi", "cbba", "greedy")
SEEDS = range(30)
SECONDS_FOR_PROOF = 5


def run(data: Path | None) -> None:
    counts = range(20, 101, 10)
    runs = compared([each for count in counts for each in _missions(count, 10)], method=METHODS)
    _print_placed("(a) Tasks placed by 10 robots.", "Tasks", "tasks", counts, runs)

    fleets = (*range(5, 41, 5), 50)
    runs = compared(_missions(100, max(fleets)), method=METHODS, robots=fleets)
    _print_placed("(b) Tasks placed, of 100.", "Robots", "robots", fleets, runs)

    sizes = (1, 5, *range(10, 101, 10))
    runs = compared(_missions(100, 10), method="tessi", batch_size=sizes)
    title = "(d) Tasks placed by 10 robots, of 100 that arrive in batches."
    _print_placed(title, "Batch", "batch_size", sizes, runs)

    _against_the_optimum(load(files(data, "data/solomon/R101.txt")[0]))


def _missions(tasks: int, robots: int) -> list[Mission]:
    return [windows_mission(tasks, robots, seed=seed) for seed in SEEDS]


def _print_placed(
    title: str, heading: str, column: str, values: Sequence[int], runs: list[dict[str, Any]]
) -> None:
    rows = [
        (method, *(f"{mean_of(runs, 'done', method=method, **{column: v}):.1f}" for v in values))
        for method in dict.fromkeys(run["method"] for run in runs)
    ]
    print_table(title, (heading, *values), rows)


def _against_the_optimum(instance: Mission) -> None:
    try:
        import_solver()
    except GavelError as error:
        raise Skipped(str(error)) from None
    loosened = tuple(replace(t, earliest_start=0.0, latest_finish=math.inf) for t in instance.tasks)
    rows = []
    for count, robots in [(5, 2), (10, 3), (15, 4), (20, 5)]:
        row = [f"{count} / {robots}"]
        for tasks in (instance.tasks, loosened):
            subsets = (tasks[first : first + count] for first in (0, 30, 60))
            row += _ratios([Mission(instance.robots[:robots], subset) for subset in subsets])
        rows.append(row)
    title = "(c) TeSSI's makespan over the optimum's, on three subsets of R101 each."
    details = ("Tasks placed, TeSSI / optimum", "Proven")
    print_table(title, ("Tasks / robots", "Tight", *details, "No windows", *details), rows)


def _ratios(missions: list[Mission]) -> list[str]:
    runs = compared(missions, method=["tessi", "optimal"], time_limit=SECONDS_FOR_PROOF)
    found, best = runs[::2], runs[1::2]
    ratios = [one["makespan"] / other["makespan"] for one, other in zip(found, best, strict=True)]
    return [
        f"{min(ratios):.2f} to {max(ratios):.2f}",
        " / ".join(str(sum(run["done"] for run in own)) for own in (found, best)),
        f"{sum(run['proven'] for run in best)} of {len(best)}",
    ]
