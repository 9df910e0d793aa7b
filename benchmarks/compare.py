"""What `gavel compare` costs beyond its planners, and whether its rows are theirs."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gavel
from benchmarks._common import print_table
from gavel.mission import dump
from gavel.planning import trading

MISSIONS = 30
METHODS = ("trade", "auction", "pia", "tessi")
CASES = ((100, 15_000), (100, 150_000))  # Tasks, and steps of the search: the default, and more.


def run(data: Path | None) -> None:
    trading.prepare()
    print_table(
        f"{MISSIONS} missions of `gavel generate`, by {', '.join(METHODS)}. Seconds of processor "
        "time: of `gavel.plan` in a process that is warm, and of the whole command with its "
        "workers, tables and figures.",
        ("Tasks", "Steps of the search", "Planners", "`gavel compare`", "Ratio", "Equal rows"),
        [_measure(*case) for case in CASES],
    )


def _measure(tasks: int, steps: int) -> tuple[object, ...]:
    missions = [gavel.generate(tasks=tasks, seed=seed) for seed in range(MISSIONS)]
    began = time.process_time()
    plans = [gavel.plan(m, method=method, iterations=steps) for m in missions for method in METHODS]
    own = time.process_time() - began
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.json") for number in range(MISSIONS)]
        for file, mission in zip(files, missions, strict=True):
            file.write_text(dump(mission))
        flags = ["--method", ",".join(METHODS), "--iterations", str(steps), "--out", folder]
        began = sum(os.times()[2:4])
        command = [sys.executable, "-m", "gavel", "compare", *map(str, files), *flags]
        subprocess.run(command, check=True, capture_output=True)
        whole = sum(os.times()[2:4]) - began
        rows = list(csv.DictReader(Path(folder, "runs.csv").read_text().splitlines()))
    equal = sum(
        abs(float(row["makespan"]) - plan.makespan) + abs(float(row["distance"]) - plan.distance)
        < 1e-6
        for row, plan in zip(rows, plans, strict=True)
    )
    figures = f"{own:.1f}", f"{whole:.1f}", f"{whole / own:.2f}", f"{equal} of {len(plans)}"
    return tasks, f"{steps:,}", *figures
