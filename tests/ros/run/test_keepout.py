"""A live fleet on a floor with a keep-out zone."""

import pytest

from gavel.analysis.bags.reader import read_bag
from tests.support.analysis import needs_bags
from tests.support.fleets import Run, robot, task, write
from tests.support.floors import two_rooms, write_map, write_mask

pytestmark = [needs_bags, pytest.mark.usefixtures("ros_domain")]


def test_the_robot_drives_round_the_zone_and_the_bag_holds_it_apart_from_the_map(tmp_path):
    mission = write(
        tmp_path / "m.json",
        map=str(write_map(tmp_path, two_rooms(door_cells=78, door_row=1))),
        keepout=str(write_mask(tmp_path, [(2, 0, 4, 3)], resolution=0.25, origin=(-1, -1))),
        robots=[robot("tb1", 1, 1, speed=0.2)],
        tasks=[task("across", 5, 1)],
    )
    with Run(tmp_path, mission, "--sim", "--speedup", 20, "--method", "auction") as run:
        assert run.exit_status() == 0
    recording = read_bag(run.out / "bag")
    assert recording.keepout.covers(3, 1)
    assert recording.map.cells[recording.map.cell_at(3, 1)] == 0
    assert recording.tracks["tb1"][:, 2].max() > 2.7
