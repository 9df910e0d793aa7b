"""A hundred robots and a thousand tasks in one warehouse: is traffic faster than real time?"""

import dataclasses
import random
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import gavel
from benchmarks._common import print_table, progress
from benchmarks.traffic import watch
from gavel.mission import Mission, Pose, Robot, Task

ROBOTS, TASKS = 100, 1000
SPEED, RADIUS = 0.7, 0.22
WORK = 10.0  # Seconds for each task.

# In metres. Racks stand in rows from south to north, with a hall all round them.
CELL = 0.1
COLUMNS, ROWS = 18, 3
RACK_WIDTH, RACK_LENGTH = 1.2, 10.0
AISLE, CROSS_AISLE, HALL = 2.4, 4.0, 7.0
WIDTH = 2 * HALL + COLUMNS * (RACK_WIDTH + AISLE) - AISLE
HEIGHT = 2 * HALL + ROWS * (RACK_LENGTH + CROSS_AISLE) - CROSS_AISLE
RACKS = [
    (HALL + column * (RACK_WIDTH + AISLE), HALL + row * (RACK_LENGTH + CROSS_AISLE))
    for column in range(COLUMNS)
    for row in range(ROWS)
]


def run(data: Path | None) -> None:
    gavel.plan(Mission((Robot("r", Pose(0, 0)),), (Task("t", Pose(1, 0)),)))  # Compiles.
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            _measure(work, warehouse(Path(folder), seed=0, delivers=work == "deliveries"))
            for work in progress(["visits", "deliveries"], "Simulating")
        ]
    print_table(
        f"{ROBOTS} robots and {TASKS} tasks on a floor of {WIDTH:.0f} m by {HEIGHT:.0f} m. "
        "All but the makespan is processor time.",
        [
            *("Work", "Done", "Least gap (m)", "Makespan (s)", "Simulation (s)"),
            *("Times real time", "Traffic control (s)", "Longest turn (ms)"),
        ],
        rows,
    )


def warehouse(
    folder: Path, *, seed: int, delivers: bool, robots: int = ROBOTS, tasks: int = TASKS
) -> Mission:
    """Robots live along the north and south walls, and visit the racks' faces.

    With `delivers`, every second task brings what was picked to a station in one of those halls.
    """
    dice = random.Random(seed)
    homes = [Pose(1.5 + 1.45 * at, y) for at in range(51) for y in (0.8, HEIGHT - 0.8)]
    stations = [Pose(HALL + 3.6 * at, y) for at in range(18) for y in (3.2, HEIGHT - 3.2)]
    faces = [
        Pose(x + side, y + along)
        for x, y in RACKS
        for side in (-0.5, RACK_WIDTH + 0.5)
        for along in (1, 3, 5, 7, 9)
    ]
    fleet = [
        Robot(f"r{number}", home, SPEED, RADIUS, home=home)
        for number, home in enumerate(dice.sample(homes, robots))
    ]
    work = [Task(f"t{number}", dice.choice(faces), WORK) for number in range(tasks)]
    for number in range(1, tasks if delivers else 0, 2):
        pick = work[number - 1].id
        work[number] = dataclasses.replace(
            work[number], at=dice.choice(stations), after=(pick,), same_robot_as=pick
        )
    return Mission(tuple(fleet), tuple(work), map=_draw(folder))


def _draw(folder: Path) -> Path:
    y, x = (np.indices((round(HEIGHT / CELL), round(WIDTH / CELL))) + 0.5) * CELL
    walls = (np.minimum(x, WIDTH - x) < CELL) | (np.minimum(y, HEIGHT - y) < CELL)
    for left, bottom in RACKS:
        walls |= (left < x) & (x < left + RACK_WIDTH) & (bottom < y) & (y < bottom + RACK_LENGTH)
    Image.fromarray(np.where(walls, 0, 254).astype(np.uint8)[::-1]).save(folder / "floor.png")
    path = folder / "floor.yaml"
    path.write_text(
        f"image: floor.png\nresolution: {CELL}\norigin: [0, 0, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return path


def _measure(work: str, mission: Mission) -> list[object]:
    seen = watch(mission)
    return [
        work,
        f"{seen.result.succeeded} of {len(mission.tasks)}",
        f"{seen.gap:.2f}",
        f"{seen.result.makespan:.0f}",
        f"{seen.seconds:.0f}",
        f"{seen.result.makespan / seen.seconds:.1f}",
        f"{sum(seen.turns):.0f}",
        f"{1000 * max(seen.turns):.0f}",
    ]
