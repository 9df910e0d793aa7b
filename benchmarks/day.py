"""How long orders wait in a working day, against a dispatcher that sends the nearest free robot."""

import time
from pathlib import Path

import gavel
from benchmarks._common import files, print_table, progress
from benchmarks._nearest_free import nearest_free
from gavel.planning import trading
from gavel.planning.service import Waits
from gavel.travel.site import Site


def compare(path: Path) -> list[tuple[object, ...]]:
    """A row for the dispatcher, and one for Gavel."""
    mission = gavel.load(path)

    def row(method: str, done: int, waits: Waits | None, lowest: float | None) -> tuple[str, ...]:
        return (
            *(path.stem, method, f"{done:,} of {len(mission.tasks):,}"),
            *((f"{waits.mean:.1f}", f"{waits.worst:.0f}") if waits else ("", "")),
            "" if lowest is None else f"{lowest:.1%}",
            f"{time.process_time() - began:.2f}",
        )

    began = time.process_time()
    baseline = row("Nearest free", *nearest_free(mission, Site.of(mission)))
    began = time.process_time()
    result = gavel.simulate(mission)
    lowest = min(result.lowest_levels.values(), default=None)
    return [baseline, row("Gavel", result.succeeded, result.waits, lowest)]


def run(data: Path | None) -> None:
    paths = sorted(files(data, "missions/shift/*.json"), key=lambda path: path.stem)
    trading.prepare()
    print_table(
        "`gavel simulate` with no flags, and the oldest order to the nearest free robot, which "
        "never charges. A wait is from ready to delivered.",
        (
            *("Mission", "Method", "Done", "Mean wait (s)", "Worst wait (s)"),
            *("Lowest battery", "Processor seconds"),
        ),
        [row for path in progress(paths, "Days") for row in compare(path)],
    )
