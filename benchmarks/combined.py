"""Figures 6.4 and 6.5: pIA's weights, and pIA against greedy and the optimum, with two robots."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks._common import Skipped, print_table
from benchmarks._instances import compared, mean_of
from gavel.errors import GavelError
from gavel.mission import Mission
from gavel.planning.baselines.optimal import import_solver
from gavel.planning.generate import combined_mission

SEEDS = range(10)
SECONDS_FOR_PROOF = 4

WINDOWS = [
    (60, 600),
    (90, 600),
    (100, 800),
    (150, 800),
    (70, 600),
    (120, 600),
    (150, 800),
    (100, 800),
]
BETAS = (0.1, 0.5, 0.7, 0.9)
THESIS_WEIGHTS = {
    0.1: ("3.86 / 153", "3.64 / 131", "3.85 / 115", "3.64 / 150"),
    0.5: ("4.23 / 126", "3.74 / 143", "3.49 / 143", "3.61 / 144"),
    0.9: ("3.53 / 131", "3.91 / 145", "4.21 / 150", "4.14 / 153"),
}
# The thesis's pIA row for 8 tasks in Figure 6.5 is the cell of Figure 6.4 with these weights.
METHODS: dict[str, dict[str, Any]] = {
    "pIA": {"method": "pia", "alpha": 0.1, "beta": 0.7},
    "Greedy": {"method": "greedy"},
    "OPT-M": {"method": "optimal", "time_limit": SECONDS_FOR_PROOF},
    "OPT-Duo": {"method": "optimal", "alpha": 0.5, "time_limit": SECONDS_FOR_PROOF},
    "auction": {"method": "auction"},
}
THESIS_METHODS = {
    8: {
        "pIA": "3.85 / 115",
        "Greedy": "4.02 / 159",
        "OPT-M": "3.47 / 140",
        "OPT-Duo": "2.94 / 100",
    },
    16: {
        "pIA": "9.52 / 418",
        "Greedy": "9.44 / 495",
        "OPT-M": "7.95 / 411",
        "OPT-Duo": "9.00 / 307",
    },
}


def run(data: Path | None) -> None:
    _weights()
    try:
        import_solver()
    except GavelError as error:
        raise Skipped(str(error)) from None
    _methods()


def _weights() -> None:
    missions, rows = [_figure_6_4_mission(seed) for seed in SEEDS], []
    runs = compared(missions, method="pia", alpha=list(THESIS_WEIGHTS), beta=BETAS)
    for alpha, published in THESIS_WEIGHTS.items():
        cells = (_minutes_and_metres(runs, alpha=alpha, beta=beta) for beta in BETAS)
        rows += [(alpha, "Gavel", *cells), ("", "thesis", *published)]
    title = "Figure 6.4: pIA's makespan (minutes) / distance (m), over 10 precedence graphs."
    print_table(title, ("alpha", "", *(f"beta {beta}" for beta in BETAS)), rows)


def _figure_6_4_mission(seed: int) -> Mission:
    """The figure's windows, at the same places for every seed, with that seed's graph."""
    base, graph = combined_mission(8, 2), combined_mission(8, 2, seed=seed)
    tasks = (
        replace(task, duration=20.0, earliest_start=opens, latest_finish=closes, after=linked.after)
        for task, linked, (opens, closes) in zip(base.tasks, graph.tasks, WINDOWS, strict=True)
    )
    return replace(base, tasks=tuple(tasks))


def _methods() -> None:
    rows = []
    for count, name in itertools.product(THESIS_METHODS, METHODS):
        runs = compared([combined_mission(count, 2, seed=seed) for seed in SEEDS], **METHODS[name])
        share = f"{mean_of(runs, 'completion'):.0%}"
        proven = "" if runs[0]["proven"] is None else sum(run["proven"] for run in runs)
        published = THESIS_METHODS[count].get(name, "")
        rows.append((count, name, _minutes_and_metres(runs), published, share, proven))
    title = "Figure 6.5: makespan (minutes) / distance (m), over 10 missions."
    print_table(title, ("Tasks", "Method", "Gavel", "Thesis", "Tasks placed", "Proven"), rows)


def _minutes_and_metres(runs: list[dict[str, Any]], **where: Any) -> str:
    makespan, distance = (mean_of(runs, figure, **where) for figure in ("makespan", "distance"))
    return f"{makespan / 60:.2f} / {distance:.0f}"
