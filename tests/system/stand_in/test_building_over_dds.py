"""A live fleet in a building, whose simulated door and lift speak Open-RMF's messages."""

import pytest

from gavel.analysis.bags.reader import read_bag
from tests.support.analysis import needs_bags
from tests.support.fleets import Run, robot, task, write
from tests.support.floors import two_rooms, write_map

pytestmark = [needs_bags, pytest.mark.usefixtures("ros_domain")]


def test_a_robot_passes_a_door_and_rides_to_a_floor_whose_map_has_another_origin(tmp_path):
    (tmp_path / "first").mkdir()
    ground = write_map(tmp_path, two_rooms(door_cells=24, door_row=28))
    first = write_map(tmp_path / "first", two_rooms(78, 1), origin=[20, 0, 0])
    mission = write(
        tmp_path / "m.json",
        floors={"ground": {"map": str(ground)}, "first": {"map": str(first)}},
        doors=[{"id": "lobby", "between": [[3, 1.4], [3, 2.6]], "opens_in": 4}],
        lifts=[{"id": "lift", "stops": {"ground": [5.3, 2], "first": [25.3, 2]}, "doors": 2}],
        robots=[robot("tb1", 1, 2, speed=0.5)],
        tasks=[{**task("ward", 0), "at": {"x": 21, "y": 2, "floor": "first"}}],
    )
    with Run(tmp_path, mission, "--sim", "--speedup", 20, "--method", "auction") as run:
        assert run.exit_status() == 0
    recording = read_bag(run.out / "bag")
    assert recording.result.tasks["ward"].start > 2 * 4.3 / 0.5 + 10 + 2 * 2
    start, end = recording.tracks["tb1"][[0, -1], 1:]
    assert (*start, *end) == pytest.approx((1, 2, 10_021, 2), abs=1)
