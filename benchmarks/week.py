"""Whether a week of recurring work and charging leaves a standing fleet slower or larger."""

import random
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks._common import peak_megabytes, print_table, progress
from gavel.journal.journal import Journal
from gavel.journal.setting import Setting
from gavel.mission import Faults, Mission, Pose, Robot, Task
from gavel.mission.model import Battery
from gavel.planning import PlanOptions, trading
from gavel.protocol.commands import Store
from gavel.protocol.reports import Event, EventKind
from gavel.protocol.settings import Settings
from gavel.simulation.running import virtual_settings
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site

DAY, DAYS = 86_400.0, 7
ROBOTS, DELIVERIES, PERIOD = 6, 20, 1800.0


def mission() -> Mission:
    """An open floor of 50 m by 30 m, with a charger at each end."""
    dice = random.Random(0)

    def place() -> Pose:
        return Pose(dice.uniform(0, 50), dice.uniform(0, 30))

    battery = Battery(lasts=3 * 3600, charges_in=3600)
    robots = tuple(Robot(f"r{n}", place(), speed=0.5, battery=battery) for n in range(ROBOTS))
    tasks = []
    for number in range(DELIVERIES):
        pick, ready = f"pick{number}", dice.uniform(0, PERIOD)
        tasks += [
            Task(pick, place(), 15, ready, every=PERIOD),
            Task(f"drop{number}", place(), 15, after=(pick,), same_robot_as=pick, every=PERIOD),
        ]
    chargers = {"west": Pose(0, 15), "east": Pose(50, 15)}
    return Mission(robots, tuple(tasks), places=chargers, chargers=tuple(chargers))


def week(folder: Path, days: int = DAYS) -> list[tuple[object, ...]]:
    work, events, rows = mission(), Counter[EventKind](), []
    journal = Journal(folder / "journal.sqlite", Setting.of(work, Site.of(work)))

    def observe(at: float, machine: str, message: object) -> None:
        if isinstance(message, Store):
            journal.write(message)
        elif isinstance(message, Event):
            events[message.kind] += 1

    trading.prepare()
    fleet = VirtualFleet(
        work,
        Site.of(work),
        faults=Faults(),
        options=PlanOptions(),
        settings=virtual_settings(Settings(status_period=60.0), Faults()),
        standing=True,
        observer=observe,
        feedback_period=5.0,
    )
    for day in progress(range(1, days + 1), "Week"):
        began = time.process_time()
        fleet.run(day * DAY)
        counts = [
            events[kind] for kind in (EventKind.SUCCEEDED, EventKind.FAILED, EventKind.CHARGED)
        ]
        milliseconds = 1000 * (time.process_time() - began) / counts[0]
        megabytes = peak_megabytes()
        on_disk = sum(file.stat().st_size for file in folder.iterdir()) / 1e6
        rows.append((day, *counts, f"{milliseconds:.1f}", f"{megabytes:.0f}", f"{on_disk:.1f}"))
        events.clear()
    journal.close()
    return rows


def run(data: Path | None) -> None:
    # In a process of its own, since peak memory never goes down.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        rows = pool.submit(week, Path(folder)).result()
    print_table(
        f"{ROBOTS} robots on the virtual clock, with {DELIVERIES} deliveries that recur every "
        f"{PERIOD / 60:.0f} minutes. Time and memory are those of the whole fleet in one process.",
        ["Day", "Done", "Failed", "Charges", "CPU ms per task", "Peak memory, MB", "Journal, MB"],
        rows,
    )
