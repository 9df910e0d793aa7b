"""Tasks tied in time: Mankowska et al.'s home care, against CP-SAT and the best known solutions."""

import time
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import gavel
from benchmarks import _home_care
from benchmarks._common import files, print_table, progress
from gavel.errors import InputError
from gavel.planning import trading
from tests.support.check_plan import check_plan

INSTANCES = "10_1", "25_1", "50_1", "75_1", "100_1", "200_1"
SECONDS = 10
METHODS: dict[str, dict[str, Any]] = {
    "Auction alone": {"method": "auction", "objective": "distance"},
    "Gavel": {"objective": "distance", "time_limit": SECONDS},
    "CP-SAT": {"method": "optimal", "alpha": 0, "time_limit": SECONDS},
}


def run(data: Path | None) -> None:
    trading.prepare()
    rows, ratios = [], {name: list[float]() for name in METHODS}
    for name in progress(INSTANCES, "Instances"):
        [instance] = files(data, f"data/hhcrsp/instances/mankowska/*_{name}.json")
        [solution] = files(data, f"data/hhcrsp/solutions/mankowska/*_{name}-*.json")
        mission, best = _home_care.read(instance, solution)
        cells = [_cell(mission, best, METHODS[method], ratios[method]) for method in METHODS]
        rows.append((name, f"{len(mission.tasks)} / {len(mission.robots)}", f"{best:.1f}", *cells))
    means = (
        f"{geometric_mean(own):.3f} over {len(own)} of {len(rows)}" if own else ""
        for own in ratios.values()
    )
    print_table(
        f"Distance within {SECONDS} s, and in brackets the seconds of processor time. The last row "
        "has the geometric mean against the best known, over the plans that place every task.",
        ("Instance", "Tasks / robots", "Best known", *METHODS),
        [*rows, ("Mean", "", 1, *means)],
    )


def _cell(mission: gavel.Mission, best: float, options: dict[str, Any], ratios: list[float]) -> str:
    began = time.process_time()
    try:
        plan = gavel.plan(mission, **options)
    except InputError:
        return "too large"
    seconds = f"({time.process_time() - began:.1f})"
    check_plan(mission, plan.to_json())
    if plan.unallocated:
        return f"{len(plan.unallocated)} left out {seconds}"
    ratios.append(plan.distance / best)
    return f"{plan.distance:.1f}{', proven' * bool(plan.proven)} {seconds}"
