"""How long TeSSI takes, beside Algorithm 3 to the letter with Floyd-Warshall in numpy."""

import time
from dataclasses import replace
from pathlib import Path
from statistics import median
from timeit import Timer

from benchmarks._common import print_table, progress
from benchmarks._instances import checked_plan, placed
from gavel.mission import Mission
from gavel.planning import PlanOptions, plan
from gavel.planning.generate import combined_mission, windows_mission
from tests.support.floyd_warshall import literal_tessi

LITERAL_UP_TO_TASKS = 100


def run(data: Path | None) -> None:
    cases = [
        (windows, make(tasks, tasks // 10))
        for tasks in (100, 1000)
        for windows, make in (("tight", windows_mission), ("wide", _wide_windows))
    ]
    rows = [(windows, *_measure(mission)) for windows, mission in progress(cases, "Auction speed")]
    header = ("Windows", "Tasks / robots", "Placed", "tessi", "tessi-duo", "Literal", "Ratio")
    title = (
        "Processor time. Gavel's is the median for all of `plan`, with its checks of the mission. "
        "In brackets: the tasks that the literal algorithm places."
    )
    print_table(title, header, rows)


def auction_seconds(tasks: int) -> list[float]:
    """TeSSI's, with tight and with wide windows."""
    missions = (make(tasks, tasks // 10) for make in (windows_mission, _wide_windows))
    return [_seconds(mission, "tessi", runs=5) for mission in missions]


def _wide_windows(tasks: int, robots: int) -> Mission:
    mission = combined_mission(tasks, robots)
    return replace(mission, tasks=tuple(replace(task, after=()) for task in mission.tasks))


def _measure(mission: Mission) -> list[str]:
    is_small = len(mission.tasks) <= LITERAL_UP_TO_TASKS
    tessi, duo = (
        _seconds(mission, method, runs=51 if is_small else 5) for method in ("tessi", "tessi-duo")
    )
    size = f"{len(mission.tasks)} / {len(mission.robots)}"
    count = placed(checked_plan(mission, "tessi"))
    times = [f"{tessi * 1000:.1f} ms", f"{duo * 1000:.1f} ms"]
    if not is_small:
        return [size, str(count), *times, "", ""]
    began = time.process_time()
    literal_count = sum(map(len, literal_tessi(mission).values()))
    literal = time.process_time() - began
    ratio = f"{literal / tessi:.0f}"
    return [size, f"{count} ({literal_count})", *times, f"{literal:.1f} s", ratio]


def _seconds(mission: Mission, method: str, *, runs: int) -> float:
    options = PlanOptions(method=method)
    timer = Timer(lambda: plan(mission, options), timer=time.process_time)
    return median(timer.repeat(runs, number=1))
