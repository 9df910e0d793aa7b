"""How the processor time of a simulation grows with ten times the work."""

import random
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import gavel
from benchmarks._common import print_table, progress
from gavel.mission import Mission, Pose, Robot, Task
from gavel.planning import trading

SIZES = (100, 1000, 10_000)
ROBOTS, SIDE, WORK = 8, 50.0, 10.0


def _places(count: int) -> list[Pose]:
    dice = random.Random(0)
    return [Pose(dice.uniform(0, SIDE), dice.uniform(0, SIDE)) for _ in range(count)]


def open_tasks(count: int, robots: int = ROBOTS) -> Mission:
    places = _places(robots + count)
    fleet = tuple(Robot(f"r{n}", at, speed=1.0) for n, at in enumerate(places[:robots]))
    return Mission(fleet, tuple(Task(f"t{n}", at, WORK) for n, at in enumerate(places[robots:])))


def deliveries(count: int) -> Mission:
    """A backlog: every load is ready at the start."""
    mission = open_tasks(count)
    tasks = list(mission.tasks)
    for number in range(1, count, 2):
        pickup = tasks[number - 1].id
        tasks[number] = replace(tasks[number], after=(pickup,), same_robot_as=pickup)
    return replace(mission, tasks=tuple(tasks))


def chain(count: int) -> Mission:
    """Each task comes after the one before, and there is one robot."""
    mission = open_tasks(count, robots=1)
    tasks = (replace(t, after=(f"t{n - 1}",) * bool(n)) for n, t in enumerate(mission.tasks))
    return replace(mission, tasks=tuple(tasks))


def linked_series(count: int) -> Mission:
    """Five pickups with their deliveries, each of which recurs every five minutes."""
    mission, until = deliveries(10), 300.0 * (count // 10 - 1)
    tasks = (
        replace(task, every=300.0) if task.after else replace(task, every=300.0, until=until)
        for task in mission.tasks
    )
    return replace(mission, tasks=tuple(tasks))


KINDS: dict[str, Callable[[int], Mission]] = {
    "open tasks": open_tasks,
    "deliveries": deliveries,
    "chain": chain,
    "linked series": linked_series,
}


def seconds(mission: Mission, count: int) -> float:
    began = time.process_time()
    result = gavel.simulate(mission)
    assert result.succeeded == count, f"only {result.succeeded} of {count} tasks were done"
    return time.process_time() - began


def run(data: Path | None) -> None:
    trading.prepare()
    rows = []
    for kind in progress(KINDS, "Growth"):
        times = [seconds(KINDS[kind](size), size) for size in SIZES]
        ratios = (f"{later / earlier:.1f}" for earlier, later in pairwise(times))
        rows.append((kind, *(f"{each:.2f}" for each in times), *ratios))
    print_table(
        f"Processor seconds of `gavel.simulate`, with {ROBOTS} robots or for the chain one.",
        ("Work", *(f"{size:,} tasks" for size in SIZES), "From 100", "From 1,000"),
        rows,
    )
