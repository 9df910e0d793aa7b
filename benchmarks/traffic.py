"""What bodies cost on crowded floors, how well a plan foresees it, and the time to plan."""

import math
import statistics
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.spatial.distance import pdist

import gavel
from benchmarks._common import files, print_table, progress
from gavel.mission import Mission
from gavel.protocol.auctioneer.traffic.dispatch import TrafficDispatch
from gavel.protocol.result import RunResult
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.traffic.trips import TripPlanner

TOKEN_PASSING = {"passage": 1.78, "aisles": 1.41, "depot": 1.38, "warehouse": 1.16}
LOOK_PERIOD = 0.2  # Seconds between two looks at the robots' true poses.


class Watched(NamedTuple):
    """The least `gap` between two bodies, and processor seconds: in all, by trip and by turn."""

    result: RunResult
    gap: float
    seconds: float
    trips: list[float]
    turns: list[float]


def run(data: Path | None) -> None:
    paths = [files(data, f"missions/floor/{name}.json")[0] for name in TOKEN_PASSING]
    gavel.plan(gavel.load(paths[0]), traffic=False)  # So that compiling is not timed.
    print_table(
        "With traffic, against the same mission without. Times of planning are processor time.",
        [
            *("Mission", "Done", "Least gap (m)", "Makespan ratio", "Token passing"),
            *("Plan over run", "Trip, median (ms)", "Longest turn (ms)", "Simulation (s)"),
        ],
        [_measure(path) for path in progress(paths, "Simulating")],
    )


def timed(owner: type, name: str, seconds: list[float]) -> "mock._patch[object]":
    method = getattr(owner, name)

    def timing(*arguments: object) -> object:
        began = time.process_time()
        result = method(*arguments)
        seconds.append(time.process_time() - began)
        return result

    return mock.patch.object(owner, name, timing)


def watch(mission: Mission) -> Watched:
    """Simulate a mission, and look at the robots' true bodies all the while."""
    trips: list[float] = []
    turns: list[float] = []
    radii = np.array([robot.radius for robot in mission.robots])
    one, other = np.triu_indices(len(radii), 1)
    gap, now, began = math.inf, 0.0, time.process_time()
    with timed(TripPlanner, "plan", trips), timed(TrafficDispatch, "step", turns):
        fleet = prepare_fleet(mission)
        while fleet.run(now := now + LOOK_PERIOD):
            centres = np.array([fleet.pose(robot.id)[:2] for robot in mission.robots])
            gap = min(gap, (pdist(centres) - radii[one] - radii[other]).min())
        result = run_to_end(fleet)
    return Watched(result, gap, time.process_time() - began, trips, turns)


def _measure(path: Path) -> list[object]:
    mission = gavel.load(path)
    result, gap, seconds, trips, turns = watch(mission)
    return [
        path.stem,
        f"{result.succeeded} of {len(result.tasks)}",
        f"{gap:.2f}",
        f"{result.makespan / gavel.simulate(mission, traffic=False).makespan:.2f}",
        TOKEN_PASSING[path.stem],
        f"{gavel.plan(mission).makespan / result.makespan:.2f}",
        f"{1000 * statistics.median(trips):.0f}",
        f"{1000 * max(turns):.0f}",
        f"{seconds:.0f}",
    ]
