"""Time and memory of `gavel plan` from 1,000 to 10,000 tasks, with a robot for every 50."""

import itertools
import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks._common import measure_gavel, print_table, progress
from gavel.mission import Mission, dump
from gavel.planning import trading
from gavel.planning.generate import combined_mission, delivery_mission, precedence_mission
from tests.support.check_plan import check_plan

SIZES = (1000, 3000, 10_000)
CASES: list[tuple[str, str, Callable[[int, int], Mission]]] = [
    ("dense precedence", "auction", partial(precedence_mission, dense=True)),
    ("windows and precedence", "auction", combined_mission),
    ("pickup and delivery", "auction", delivery_mission),
    ("dense precedence", "pia", partial(precedence_mission, dense=True)),
    ("dense precedence", "trade", partial(precedence_mission, dense=True)),
]


def run(data: Path | None) -> None:
    trading.prepare()  # Compiling happens once for an installation, and is not what is measured.
    cells: dict[tuple[str, str], list[str]] = {}
    for (kind, method, make), size in progress(itertools.product(CASES, SIZES), "Scale"):
        is_skipped = method == "trade" and size < SIZES[-1]
        cell = "" if is_skipped else _measure(make(size, size // 50), method)
        cells.setdefault((kind, method), []).append(cell)
    title = "Seconds for the whole command (processor seconds), peak memory, and tasks placed."
    header = ("Mission", "Method", *(f"{size:,} tasks" for size in SIZES))
    print_table(title, header, ((*case, *row) for case, row in cells.items()))


def _measure(mission: Mission, method: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mission.json")
        path.write_text(dump(mission))
        text, seconds, processor, megabytes = measure_gavel(
            "plan", str(path), "--method", method, "--json"
        )
    document = json.loads(text)
    check_plan(mission, document)
    share = 1 - len(document["unallocated"]) / len(mission.tasks)
    return f"{seconds:.1f} ({processor:.1f}), {megabytes:.0f} MB, {share:.0%}"
