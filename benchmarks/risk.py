"""What `--confidence` buys, how well `gavel risk` predicts, and how long it takes."""

import dataclasses
import itertools
import os
import random
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import mean

from benchmarks._common import print_table, progress
from gavel.analysis.risk.confidence import Opening, confident_opening
from gavel.analysis.risk.reference import first_plan
from gavel.analysis.risk.simulated import assess_simulated
from gavel.mission import Faults, Mission
from gavel.planning import PlanOptions, plan
from gavel.planning.generate import combined_mission, windows_mission
from gavel.protocol.result import RunResult
from gavel.protocol.settings import Settings
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.travel.site import Site

NOISE = Faults(noise=0.3)
CONFIDENCE = 0.95
MISSIONS = range(101, 105)
FRESH_RUNS = 20
PREDICTING_RUNS = 80
BANDS = (0.0, 0.02, 0.1, 0.3, 0.6, 1.01)


def narrow_windows(seed: int) -> Mission:
    return windows_mission(25, 8, seed=seed)


def close_deadlines(seed: int) -> Mission:
    """With dependencies, and each deadline 0 to 40 s after the finish in an auction's plan."""
    mission, generator = combined_mission(25, 4, seed=seed), random.Random(seed)
    schedules = plan(mission, PlanOptions(method="auction")).schedules
    finishes = {visit.task: visit.finish for visits in schedules.values() for visit in visits}
    tasks = tuple(
        dataclasses.replace(task, latest_finish=finishes[task.id] + generator.uniform(0, 40))
        for task in mission.tasks
        if task.id in finishes
    )
    return dataclasses.replace(mission, tasks=tasks)


FAMILIES: dict[str, Callable[[int], Mission]] = {
    "narrow windows, 8 robots": narrow_windows,
    "close deadlines, 4 robots": close_deadlines,
}


def run(data: Path | None) -> None:
    pairs = _confidence()
    _predictions(pairs)
    _speed()


def _fresh_runs(opening: Opening, number: int) -> list[RunResult]:
    """As `gavel simulate` runs them, on seeds that no prediction and no other mission uses."""
    mission, options, orders = opening.mission, opening.options, opening.orders
    return [
        run_to_end(prepare_fleet(mission, NOISE, options, seed=seed, opening=orders))
        for seed in range(10_000 * number, 10_000 * number + FRESH_RUNS)
    ]


def _confidence() -> list[tuple[float, ...]]:
    """Also returns each plain plan's tasks: predicted failure rate, interval and fresh rate."""
    rows, pairs, site = [], [], Site()
    for family, make in FAMILIES.items():
        tallies = defaultdict(list)
        for seed in progress(MISSIONS, family):
            plain = Opening(make(seed), PlanOptions())
            careful = confident_opening(plain.mission, plain.options, site, NOISE, CONFIDENCE)
            schedules = first_plan(plain, site, Settings()).schedules
            promises = {
                "default": [visit.task for visits in schedules.values() for visit in visits],
                f"--confidence {CONFIDENCE}": [
                    t for order in careful.orders.values() for t in order
                ],
            }
            for (label, promised), opening in zip(promises.items(), (plain, careful), strict=True):
                results = _fresh_runs(opening, seed)
                tallies[label] += [
                    (len(promised), _missed(result, promised), result.succeeded, result.makespan)
                    for result in results
                ]
                if opening is plain:
                    predicted = assess_simulated(plain, site, NOISE, runs=PREDICTING_RUNS).document[
                        "tasks"
                    ]
                    pairs += [
                        (
                            task["p_fail"],
                            *task["p_fail_interval"],
                            mean(_missed(each, [task["task"]]) for each in results),
                        )
                        for task in predicted
                    ]
        for label, tally in tallies.items():
            promised, missed, done, makespan = map(mean, zip(*tally, strict=True))
            share = f"{missed:.2f} ({missed / promised:.1%})"
            rows.append((family, label, f"{promised:.1f}", share, f"{done:.1f}", f"{makespan:.0f}"))
    print_table(
        f"25 tasks, noise {NOISE.noise}: means of {len(MISSIONS)} missions with "
        f"{FRESH_RUNS} runs each.",
        ("Missions", "Planning", "Promised", "Promised and missed", "Completed", "Makespan (s)"),
        rows,
    )
    return pairs


def _missed(result: RunResult, names: list[str]) -> int:
    return sum(result.tasks[name].status != "succeeded" for name in names)


def _predictions(pairs: list[tuple[float, ...]]) -> None:
    rows = []
    for low, high in itertools.pairwise(BANDS):
        if band := [pair for pair in pairs if low <= pair[0] < high]:
            predicted, least, most, fresh = (f"{mean(c):.1%}" for c in zip(*band, strict=True))
            name = f"{low:.0%} to {min(high, 1):.0%}"
            rows.append((name, len(band), predicted, f"{least} to {most}", fresh))
    print_table(
        f"Failure rates that `gavel risk --runs {PREDICTING_RUNS}` predicts for those missions, "
        "against `gavel simulate` with fresh seeds.",
        ("Predicted", "Tasks", "Mean predicted", "Mean 95% interval", "Mean with fresh seeds"),
        rows,
    )


def _speed() -> None:
    opening = Opening(combined_mission(25, 10, seed=MISSIONS[0]), PlanOptions())
    began, used = time.perf_counter(), sum(os.times()[:4])
    assess_simulated(opening, Site(), NOISE, runs=1000)
    seconds, used = time.perf_counter() - began, sum(os.times()[:4]) - used
    print_table(
        f"`gavel risk --runs 1000` on 25 tasks and 10 robots, with noise {NOISE.noise}.",
        ("Seconds", "Processor seconds"),
        [(f"{seconds:.1f}", f"{used:.1f}")],
    )
