"""Traffic over DDS, judged by the poses in the run's bag."""

import itertools

import numpy as np
import pytest

from gavel.analysis.bags.reader import read_bag
from gavel.mission import load
from tests.support.fleets import Run, all_succeeded, robot, task, write
from tests.support.floors import two_rooms, write_map

pytestmark = pytest.mark.usefixtures("ros_domain")


def least_gap(run):
    """Between any two bodies."""
    tracks, robots = read_bag(run.out / "bag").tracks, load(run.mission).robots
    times = np.unique(np.concatenate([track[:, 0] for track in tracks.values()]))

    def poses(robot):
        track = tracks[robot.id]
        return track[np.maximum(track[:, 0].searchsorted(times, side="right") - 1, 0), 1:]

    return min(
        np.hypot(*(poses(one) - poses(other)).T).min() - one.radius - other.radius
        for one, other in itertools.combinations(robots, 2)
    )


def test_two_robots_share_a_door_and_a_station_without_touching(tmp_path):
    body = {"radius": 0.2, "speed": 0.3}
    station = {"after": ["right", "left"], "duration": 40}  # So one robot has to wait for it.
    mission = write(
        tmp_path / "m.json",
        map=str(write_map(tmp_path, two_rooms(door_cells=16, door_row=32))),
        robots=[robot("east", 1, 2, **body), robot("west", 5, 2, **body)],
        tasks=[
            task("right", 5, 2, robot="east"),
            task("left", 1, 2, robot="west"),
            *(task(f"{name}-back", 1, 3, robot=name, **station) for name in ("east", "west")),
        ],
    )
    with Run(tmp_path, mission, "--sim", "--speedup", 16, "--method", "auction") as run:
        assert all_succeeded(run.result())
    assert least_gap(run) > -0.1
    assert " has waited " in run.told
