"""What `gavel compare` costs beyond its planners, and whether its rows are theirs."""

import json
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
CASES = (("trade", "auction", "pia", "tessi"), ("greedy", "auction", "pia", "tessi"))


def run(data: Path | None) -> None:
    trading.prepare()
    print_table(
        f"{MISSIONS} missions of `gavel generate`. Seconds of processor time: of `gavel.plan` in a "
        "process that is warm, and of the whole command with its workers, tables and figures.",
        ("Methods", "Planners", "`gavel compare`", "Ratio", "Equal rows"),
        list(map(_measure, CASES)),
    )


def _measure(methods: tuple[str, ...]) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as folder:
        missions = {f"{folder}/{seed}.json": gavel.generate(seed=seed) for seed in range(MISSIONS)}
        for file, mission in missions.items():
            Path(file).write_text(dump(mission))
        flags = ["--method", ",".join(methods), "--out", folder, "--json"]
        began = sum(os.times()[2:4])
        command = [sys.executable, "-m", "gavel", "compare", *missions, *flags]
        rows = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["runs"]
        whole = sum(os.times()[2:4]) - began
    began, equal = time.process_time(), 0
    for row in rows:
        plan = gavel.plan(
            missions[row["mission"]], method=row["method"], iterations=row["iterations"]
        )
        equal += (row["makespan"], row["distance"]) == (plan.makespan, plan.distance)
    own = time.process_time() - began
    figures = f"{own:.1f}", f"{whole:.1f}", f"{whole / own:.2f}", f"{equal} of {len(rows)}"
    return ", ".join(methods), *figures
