"""What bodies cost on crowded floors, how well a plan foresees it, and the time to plan."""

import itertools
import statistics
import time
from pathlib import Path
from unittest import mock

import gavel
from benchmarks._common import files, print_table, progress
from gavel.simulation.running import prepare_fleet, run_to_end
from gavel.traffic.control import TrafficControl
from gavel.traffic.trips import TripPlanner

TOKEN_PASSING = {"passage": 1.78, "aisles": 1.41, "depot": 1.38, "warehouse": 1.16}
LOOK_PERIOD = 0.5  # Seconds between two looks at the robots' true poses.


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


def _timed(owner: type, name: str, seconds: list[float]) -> "mock._patch[object]":
    method = getattr(owner, name)

    def timed(*arguments: object) -> object:
        began = time.process_time()
        result = method(*arguments)
        seconds.append(time.process_time() - began)
        return result

    return mock.patch.object(owner, name, timed)


def _measure(path: Path) -> list[object]:
    mission = gavel.load(path)
    trips: list[float] = []
    turns: list[float] = []
    gap, now, began = float("inf"), 0.0, time.process_time()
    with _timed(TripPlanner, "plan", trips), _timed(TrafficControl, "step", turns):
        fleet = prepare_fleet(mission)
        while fleet.run(now := now + LOOK_PERIOD):
            bodies = [(fleet.pose(robot.id), robot.radius) for robot in mission.robots]
            pairs = itertools.combinations(bodies, 2)
            gap = min(gap, *(a.distance_to(b) - r - s for (a, r), (b, s) in pairs))
        result = run_to_end(fleet)
    seconds = time.process_time() - began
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
