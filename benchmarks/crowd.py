"""Hundreds of robots with deliveries in one warehouse: does traffic keep up with real time?"""

import random
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks._common import print_table, progress
from benchmarks._watching import watch
from gavel.mission import Mission, Pose, Robot, Task

FLEETS = 100, 300
DELIVERIES = 5  # For each robot.
SPEED, RADIUS = 0.7, 0.22
WORK = 10.0  # Seconds for each task.

# In metres. Racks stand in rows from south to north, with a hall all round them.
CELL = 0.1
COLUMNS, ROWS = 18, 3  # The columns are those for each hundred robots.
RACK_WIDTH, RACK_LENGTH = 1.2, 10.0
AISLE, CROSS_AISLE, HALL = 2.4, 4.0, 7.0
HEIGHT = 2 * HALL + ROWS * (RACK_LENGTH + CROSS_AISLE) - CROSS_AISLE


def run(data: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [_measure(warehouse(Path(folder), size)) for size in progress(FLEETS, "Simulating")]
    print_table(
        "All but the makespan is processor time. Turns are traffic control's.",
        [
            *("Robots", "Done", "Least gap (m)", "Makespan (s)", "Simulation (s)"),
            *("Times real time", "Traffic control (s)", "Longest turn (ms)"),
        ],
        rows,
    )


def warehouse(folder: Path, robots: int, seed: int = 0) -> Mission:
    """Robots live along the north and south walls, and bring goods from the racks to stations."""
    dice, columns, pitch = random.Random(seed), COLUMNS * max(robots // 100, 1), RACK_WIDTH + AISLE
    width = 2 * HALL + columns * pitch - AISLE
    racks = [
        (HALL + column * pitch, HALL + row * (RACK_LENGTH + CROSS_AISLE))
        for column in range(columns)
        for row in range(ROWS)
    ]
    xs = np.linspace(1.5, width - 2.4, max(robots // 2, 50) + 1).tolist()
    homes = [Pose(x, y) for x in xs for y in (0.8, HEIGHT - 0.8)]
    stations = [Pose(HALL + pitch * at, y) for at in range(columns) for y in (3.2, HEIGHT - 3.2)]
    faces = [
        Pose(x + side, y + along)
        for x, y in racks
        for side in (-0.5, RACK_WIDTH + 0.5)
        for along in (1, 3, 5, 7, 9)
    ]
    fleet = [
        Robot(f"r{number}", home, SPEED, RADIUS, home=home)
        for number, home in enumerate(dice.sample(homes, robots))
    ]
    work = []
    for number in range(DELIVERIES * robots):
        pick = Task(f"pick{number}", dice.choice(faces), WORK)
        links = {"after": (pick.id,), "same_robot_as": pick.id}
        work += [pick, Task(f"drop{number}", dice.choice(stations), WORK, **links)]
    return Mission(tuple(fleet), tuple(work), map=_draw(folder / f"{robots}.yaml", width, racks))


def _draw(path: Path, width: float, racks: list[tuple[float, float]]) -> Path:
    y, x = (np.indices((round(HEIGHT / CELL), round(width / CELL))) + 0.5) * CELL
    walls = (np.minimum(x, width - x) < CELL) | (np.minimum(y, HEIGHT - y) < CELL)
    for left, bottom in racks:
        walls |= (left < x) & (x < left + RACK_WIDTH) & (bottom < y) & (y < bottom + RACK_LENGTH)
    Image.fromarray(np.where(walls, 0, 254).astype(np.uint8)[::-1]).save(path.with_suffix(".png"))
    path.write_text(
        f"image: {path.stem}.png\nresolution: {CELL}\norigin: [0, 0, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return path


def _measure(mission: Mission) -> list[object]:
    seen = watch(mission)
    return [
        len(mission.robots),
        f"{seen.result.succeeded} of {len(mission.tasks)}",
        f"{seen.gap:.2f}",
        f"{seen.result.makespan:.0f}",
        f"{seen.seconds:.0f}",
        f"{seen.result.makespan / seen.seconds:.1f}",
        f"{sum(seen.turns):.0f}",
        f"{1000 * max(seen.turns):.0f}",
    ]
