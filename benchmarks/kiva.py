"""Orders in the warehouse of Ma et al. (2017), beside PIBT on the same orders."""

import itertools
import json
import random
import statistics
import tempfile
from pathlib import Path

from benchmarks._common import print_table, progress
from benchmarks._pibt import service_times
from benchmarks._watching import watch
from gavel.mission import Mission, Pose, Robot, Task

CASES = (10, 0.2), (30, 1), (50, 2), (50, 10)  # Robots, and orders a second.
ORDERS = 500
SEEDS = 5  # Of PIBT, which breaks ties at random.
SPEED, RADIUS = 1.0, 0.2

# Cells of 1 m: five rows of two racks, and to either side four columns in which robots start.
WIDTH, HEIGHT = 35, 21
RACKS = list(itertools.product([*range(7, 17), *range(18, 28)], range(2, HEIGHT, 4)))
SIDES = list(itertools.product((1, 2, 4, 5, 29, 30, 32, 33), range(1, HEIGHT - 1)))


def warehouse(folder: Path, robots: int, rate: float, orders: int = ORDERS) -> Mission:
    """Orders lead between the cells beside the racks, and those at the sides that have no robot."""
    dice, tasks = random.Random(0), []
    starts = dice.sample(SIDES, robots)
    stops = [(x, y + side) for x, y in RACKS for side in (-1, 1)]
    stops += [cell for cell in SIDES if cell not in starts]
    for number in range(orders):
        source, target = (Pose(*cell) for cell in dice.sample(stops, 2))
        pick = Task(f"pick{number}", source, submit_at=int(number / rate))
        tasks += [pick, Task(f"drop{number}", target, after=(pick.id,), same_robot_as=pick.id)]
    fleet = tuple(Robot(f"r{n}", Pose(*cell), SPEED, RADIUS) for n, cell in enumerate(starts))
    return Mission(fleet, tuple(tasks), graph=_write_graph(folder / "kiva.geojson"))


def _write_graph(path: Path) -> Path:
    """A node for each free cell, with an edge to each of its four neighbours."""
    cells = [cell for cell in itertools.product(range(WIDTH), range(HEIGHT)) if cell not in RACKS]
    ids = {cell: number for number, cell in enumerate(cells)}
    parts = [({"type": "Point", "coordinates": cell}, {"id": ids[cell]}) for cell in cells]
    for x, y in cells:
        for other in filter(ids.__contains__, ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1))):
            ends = {"id": len(parts), "startid": ids[x, y], "endid": ids[other]}
            parts.append(({"type": "MultiLineString"}, ends))
    features = [{"type": "Feature", "geometry": shape, "properties": own} for shape, own in parts]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def run(data: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [*case, *measure(warehouse(Path(folder), *case))]
            for case in progress(CASES, "Simulating")
        ]
    print_table(
        f"Mean seconds from an order's submission to its delivery. PIBT has {SEEDS} runs.",
        [
            *("Robots", "Orders a second", "Delivered", "Least gap (m)", "Gavel", "PIBT", "Ratio"),
            *("Makespan: Gavel, PIBT", "Times real time"),
        ],
        rows,
    )


def measure(mission: Mission) -> list[object]:
    seen, submitted = watch(mission), {task.id: task.submit_at for task in mission.tasks}
    orders = [(task.after[0], seen.result.tasks[task.id]) for task in mission.tasks if task.after]
    waits = [end.finish - submitted[pick] for pick, end in orders if end.status == "succeeded"]
    peers = [service_times(mission, seed) for seed in range(SEEDS)]
    ours, theirs = statistics.mean(waits), statistics.mean(t for times, _ in peers for t in times)
    return [
        f"{len(waits)} of {len(orders)}",
        f"{seen.gap:.2f}",
        f"{ours:.1f}",
        f"{theirs:.1f}",
        f"{ours / theirs:.2f}",
        f"{seen.result.makespan:.0f}, {statistics.mean(last for _, last in peers):.0f}",
        f"{seen.result.makespan / seen.seconds:.0f}",
    ]
