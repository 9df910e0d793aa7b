"""What bodies cost on crowded floors, beside token passing."""

import tempfile
from pathlib import Path

import gavel
from benchmarks import _floors, _token_passing
from benchmarks._common import Skipped, files, print_table, progress
from benchmarks._watching import watch
from gavel.mission import Mission

SEEDS = range(10, 13)  # Of each kind of floor.
MAPS = {"depot": (10, 10, 40), "warehouse": (20, 30, 100)}  # Robots, stations and orders.


def run(data: Path | None) -> None:
    missions = {}
    with tempfile.TemporaryDirectory() as folder:
        for kind in _floors.KINDS:
            missions |= {f"{kind} {n}": _floors.mission(kind, n, Path(folder)) for n in SEEDS}
        for name, sizes in MAPS.items():
            try:
                missions[name] = _floors.mission_on(*files(data, f"data/maps/{name}.yaml"), *sizes)
            except Skipped as why:
                print(f"Skipped {name}: {why}\n")
        rows = [[name, *_measure(missions[name])] for name in progress(missions, "Simulating")]
    print_table(
        "Makespans with bodies, over those without. Times are processor time.",
        [
            *("Mission", "Done", "Least gap (m)", "Gavel", "Token passing"),
            *("Longest turn (ms)", "Simulation (s)"),
        ],
        rows,
    )


def _measure(mission: Mission) -> list[object]:
    result, gap, seconds, turns = watch(mission)
    points, tasks = (
        gavel.simulate(mission, traffic=False),
        {task.id: task for task in mission.tasks},
    )
    queues: dict[str, list[gavel.Task]] = {robot.id: [] for robot in mission.robots}
    for name, task in sorted(points.tasks.items(), key=lambda item: item[1].start):
        queues[task.robot].append(tasks[name])
    return [
        f"{result.succeeded} of {len(result.tasks)}",
        f"{gap:.2f}",
        f"{result.makespan / points.makespan:.2f}",
        f"{_token_passing.makespan(mission, queues) / points.makespan:.2f}",
        f"{1000 * max(turns):.0f}",
        f"{seconds:.0f}",
    ]
