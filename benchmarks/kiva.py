"""Orders in the warehouse of Ma et al. (2017), beside PIBT on the same orders."""

import statistics
from pathlib import Path

import gavel
from benchmarks._common import files, print_table, progress
from benchmarks._pibt import service_times
from benchmarks._watching import watch

SEEDS = 5  # Of PIBT, which breaks ties at random.


def run(data: Path | None) -> None:
    print_table(
        f"Mean seconds from an order's submission to its delivery. PIBT has {SEEDS} runs.",
        [
            *("Mission", "Delivered", "Least gap (m)", "Gavel", "PIBT", "Ratio"),
            *("Makespan: Gavel, PIBT", "Times real time"),
        ],
        [_measure(path) for path in progress(files(data, "benchmarks/kiva/*.json"), "Simulating")],
    )


def _measure(path: Path) -> list[object]:
    mission = gavel.load(path)
    seen, submitted = watch(mission), {task.id: task.submit_at for task in mission.tasks}
    orders = [(task.after[0], seen.result.tasks[task.id]) for task in mission.tasks if task.after]
    waits = [end.finish - submitted[pick] for pick, end in orders if end.status == "succeeded"]
    peers = [service_times(mission, seed) for seed in range(SEEDS)]
    ours, theirs = statistics.mean(waits), statistics.mean(t for times, _ in peers for t in times)
    return [
        path.stem,
        f"{len(waits)} of {len(orders)}",
        f"{seen.gap:.2f}",
        f"{ours:.1f}",
        f"{theirs:.1f}",
        f"{ours / theirs:.2f}",
        f"{seen.result.makespan:.0f}, {statistics.mean(last for _, last in peers):.0f}",
        f"{seen.result.makespan / seen.seconds:.0f}",
    ]
