"""How long orders wait in a working day, against a dispatcher that sends the nearest free robot."""

import random
import time
from dataclasses import replace
from pathlib import Path

import gavel
from benchmarks._common import print_table, progress
from benchmarks._nearest_free import nearest_free
from gavel.mission import Battery, Mission, Pose, Robot, Task
from gavel.planning import trading
from gavel.planning.service import Waits
from gavel.travel.site import Site

HOUR = 3600
ROBOTS, SPEED, WORK = 6, 0.5, 15.0


def shift(orders: int, hours: int = 1, *, is_live: bool = False) -> Mission:
    """Deliveries on an open floor of 50 m by 30 m, which come ready at random times.

    A live fleet hears of each only when it is ready.
    """
    dice, tasks = random.Random(0), []

    def place() -> Pose:
        return Pose(dice.uniform(0, 50), dice.uniform(0, 30))

    robots = tuple(Robot(f"r{number}", place(), SPEED) for number in range(ROBOTS))
    for number, ready in enumerate(sorted(dice.randrange(hours * HOUR) for _ in range(orders))):
        pick = Task(f"pick{number}", place(), WORK, ready)
        drop = Task(f"drop{number}", place(), WORK, after=(pick.id,), same_robot_as=pick.id)
        tasks += [replace(task, submit_at=ready if is_live else 0) for task in (pick, drop)]
    return Mission(robots, tuple(tasks))


def with_batteries(mission: Mission) -> Mission:
    """Each lasts three hours and charges in one, at a charger at either end of the floor."""
    battery, chargers = Battery(3 * HOUR, HOUR), {"west": Pose(0, 15), "east": Pose(50, 15)}
    robots = tuple(replace(robot, battery=battery) for robot in mission.robots)
    return replace(mission, robots=robots, places=chargers, chargers=tuple(chargers))


def compare(name: str, mission: Mission) -> list[tuple[object, ...]]:
    """A row for the dispatcher, and one for Gavel."""

    def row(method: str, done: int, waits: Waits | None, lowest: float | None) -> tuple[str, ...]:
        return (
            *(name, method, f"{done:,} of {len(mission.tasks):,}"),
            *((f"{waits.mean:.1f}", f"{waits.worst:.0f}") if waits else ("", "")),
            "" if lowest is None else f"{lowest:.1%}",
            f"{time.process_time() - began:.2f}",
        )

    began = time.process_time()
    baseline = row("Nearest free", *nearest_free(mission, Site.of(mission)))
    began = time.process_time()
    result = gavel.simulate(mission)
    lowest = min(result.lowest_levels.values(), default=None)
    return [baseline, row("Gavel", result.succeeded, result.waits, lowest)]


def run(data: Path | None) -> None:
    missions = {
        "orders": shift(120),
        "orders-live": shift(120, is_live=True),
        "rush": shift(180),
        "rush-live": shift(180, is_live=True),
        "batteries": with_batteries(shift(720, 8, is_live=True)),
    }
    trading.prepare()
    print_table(
        "`gavel simulate` with no flags, and the oldest order to the nearest free robot, which "
        "never charges. A wait is from ready to delivered.",
        (
            *("Mission", "Method", "Done", "Mean wait (s)", "Worst wait (s)"),
            *("Lowest battery", "Processor seconds"),
        ),
        [row for name in progress(missions, "Days") for row in compare(name, missions[name])],
    )
