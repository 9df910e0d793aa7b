"""The simulator that the other tests trust."""

import math

import numpy as np
import pytest

from gavel.mission import Pose, Robot
from gavel.travel.occupancy import read_map
from tests.support.floors import two_rooms, write_map
from tests.system.jazzy.world import BODY, World


@pytest.fixture
def world(tmp_path):
    """The room is 3 m by 4 m. Robot a faces north, towards b."""
    map = read_map(write_map(tmp_path, two_rooms(), origin=[-1, -1, 0]))
    return World(map, [Robot("a", Pose(0, 0, math.pi / 2)), Robot("b", Pose(0, 2))])


def test_a_lidar_sees_walls_robots_and_obstacles(world):
    sides = [0, 90, 180, 270]
    assert world.scan("a")[sides] == pytest.approx([2 - BODY, 0.95, 0.95, 2], abs=0.06)
    world.place_obstacle(-0.2, 1, 0.2, 1.1)
    assert world.scan("a")[0] == pytest.approx(1, abs=0.06)
    assert world.scan("b")[270] == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize(
    ("step", "obstacles", "stop"),
    [(0.02, [], 2 - 2 * BODY), (0.02, [(-1, 1, 1, 1.05)], 1 - BODY), (-0.02, [], BODY - 0.95)],
)
def test_a_body_stops_at_each_of_them_and_can_back_away(world, step, obstacles, stop):
    for obstacle in obstacles:
        world.place_obstacle(*obstacle)
    driven = np.sum([world.drive("a", step, 0) for _ in range(200)])
    assert world.truth["a"].position.imag == pytest.approx(stop, abs=0.03)
    assert world.odometry["a"].position.real == pytest.approx(driven, abs=0.05)
    assert world.drive("a", -step, 0) == -step
