"""Whether a standing fleet gets slower or larger as tasks stream through it."""

import random
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks._common import peak_megabytes, print_table, progress
from gavel.mission import Faults, Mission, Pose, Robot, Task
from gavel.planning import PlanOptions, trading
from gavel.protocol.reports import Event, EventKind
from gavel.protocol.requests import Submit
from gavel.protocol.settings import Settings
from gavel.simulation.running import virtual_settings
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site

ROBOTS, TASKS, PARTS = 100, 10_000, 5
BATCH, PERIOD = 25, 20.0  # Tasks in one submission, and the seconds between two.
SIDE = 200.0


def stream(tasks: int = TASKS) -> list[tuple[object, ...]]:
    dice, done = random.Random(0), 0

    def place() -> Pose:
        return Pose(dice.uniform(0, SIDE), dice.uniform(0, SIDE))

    def count(at: float, machine: str, message: object) -> None:
        nonlocal done
        done += isinstance(message, Event) and message.kind is EventKind.SUCCEEDED

    trading.prepare()
    fleet = VirtualFleet(
        Mission(tuple(Robot(f"r{n}", place(), speed=1.0) for n in range(ROBOTS))),
        Site(),
        faults=Faults(),
        options=PlanOptions(iterations=500),
        settings=virtual_settings(Settings(status_period=60.0), Faults()),
        standing=True,
        observer=count,
        feedback_period=5.0,
    )
    rows, size = [], tasks // PARTS
    for first in progress(range(0, tasks, size), "Stream"):
        began = time.process_time()
        for number in range(first, first + size, BATCH):
            batch = tuple(
                Task(
                    f"t{n}",
                    place(),
                    20,
                    0,
                    600,
                    after=(f"t{n - BATCH}",) * (n >= BATCH and n % 5 == number // BATCH % 5),
                )
                for n in range(number, number + BATCH)
            )
            fleet.request(number / BATCH * PERIOD, Submit(number, batch))
            fleet.run((number / BATCH + 1) * PERIOD - 0.01)
            fleet.replies.clear()
        milliseconds = 1000 * (time.process_time() - began) / size
        megabytes = peak_megabytes()
        rows.append((f"{first + size:,}", f"{done:,}", f"{milliseconds:.1f}", f"{megabytes:.0f}"))
    return rows


def run(data: Path | None) -> None:
    # In a process of its own, since peak memory never goes down.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        rows = pool.submit(stream).result()
    print_table(
        f"{ROBOTS} robots on the virtual clock take {BATCH} tasks every {PERIOD:.0f} s, a fifth of "
        "them after an earlier one. Time and memory are those of the whole fleet in one process.",
        ["Submitted", "Done", "CPU ms per task", "Peak memory, MB"],
        rows,
    )
