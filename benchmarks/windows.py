"""Figure 4.6: tasks placed on random missions with tight windows, and TeSSI against the optimum."""

import math
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks._common import Skipped, files, print_table, progress
from benchmarks._instances import checked_plan, placed
from gavel.errors import GavelError
from gavel.mission import Mission, load
from gavel.planning.baselines.optimal import import_solver
from gavel.planning.generate import windows_mission

METHODS = ("tessi", "cbba", "greedy")
SEEDS = range(30)
SECONDS_FOR_PROOF = 5


def run(data: Path | None) -> None:
    counts = range(20, 101, 10)
    columns = [[_placed(n, 10, method) for method in METHODS] for n in progress(counts, "(a)")]
    title = "(a) Tasks placed by 10 robots."
    print_table(title, ("Tasks", *counts), zip(METHODS, *columns, strict=True))

    fleets = (*range(5, 41, 5), 50)
    columns = [[_placed(100, n, method) for method in METHODS] for n in progress(fleets, "(b)")]
    title = "(b) Tasks placed, of 100."
    print_table(title, ("Robots", *fleets), zip(METHODS, *columns, strict=True))

    sizes = (1, 5, *range(10, 101, 10))
    row = [_placed(100, 10, "tessi", batch_size=size) for size in progress(sizes, "(d)")]
    title = "(d) Tasks placed by 10 robots, of 100 that arrive in batches."
    print_table(title, ("Batch", *sizes), [("tessi", *row)])

    _against_the_optimum(load(files(data, "data/solomon/R101.txt")[0]))


def _placed(tasks: int, robots: int, method: str, **options: Any) -> str:
    missions = (windows_mission(tasks, robots, seed=seed) for seed in SEEDS)
    return f"{mean(placed(checked_plan(mission, method, **options)) for mission in missions):.1f}"


def _against_the_optimum(instance: Mission) -> None:
    try:
        import_solver()
    except GavelError as error:
        raise Skipped(str(error)) from None
    loosened = tuple(replace(t, earliest_start=0.0, latest_finish=math.inf) for t in instance.tasks)
    rows = []
    for count, robots in progress([(5, 2), (10, 3), (15, 4), (20, 5)], "(c)"):
        row = [f"{count} / {robots}"]
        for tasks in (instance.tasks, loosened):
            subsets = (tasks[first : first + count] for first in (0, 30, 60))
            row += _ratios([Mission(instance.robots[:robots], subset) for subset in subsets])
        rows.append(row)
    title = "(c) TeSSI's makespan over the optimum's, on three subsets of R101 each."
    details = ("Tasks placed, TeSSI / optimum", "Proven")
    print_table(title, ("Tasks / robots", "Tight", *details, "No windows", *details), rows)


def _ratios(missions: list[Mission]) -> list[str]:
    found = [checked_plan(mission, "tessi") for mission in missions]
    best = [checked_plan(mission, "optimal", time_limit=SECONDS_FOR_PROOF) for mission in missions]
    ratios = [one.makespan / other.makespan for one, other in zip(found, best, strict=True)]
    return [
        f"{min(ratios):.2f} to {max(ratios):.2f}",
        f"{sum(map(placed, found))} / {sum(map(placed, best))}",
        f"{sum(bool(result.proven) for result in best)} of {len(best)}",
    ]
