"""A fleet on a floor with a keep-out zone."""

import pytest

from gavel.protocol.requests import Submit
from gavel.travel.site import Site
from tests.support.floors import two_rooms, write_map, write_mask
from tests.support.runs import Run, robot, task


@pytest.fixture
def site(tmp_path):
    map = write_map(tmp_path, two_rooms(door_cells=78, door_row=1))
    return Site(map=map, keepout=write_mask(tmp_path, [(2, 0, 5, 3)]))


def test_a_robot_that_finds_itself_in_a_zone_drives_out_and_works(site):
    run = Run([robot("r", 3.2, 1)], [task("job", 1, 1)], site=site, method="auction").finish()
    assert run.tasks["job"].status == "succeeded"
    assert run.tasks["job"].start < 4


@pytest.mark.parametrize("start", [(3.2, 3.4), (5.5, 3.5), (3.1, 0.8), (2.95, 0.8)])
def test_traffic_control_leads_a_robot_out_of_a_closed_room_by_its_door(tmp_path, start):
    map = write_map(tmp_path, two_rooms(door_cells=20, door_row=5))
    site = Site(map=map, keepout=write_mask(tmp_path, [(3, 0, 6, 4)]), traffic=True)
    robots = [robot("in", *start), robot("out", 1, 1)]
    tasks = [task("job", 1, 3, robot="in"), task("other", 2.4, 0.8, robot="out")]
    run = Run(robots, tasks, site=site, method="auction").finish(limit=600)
    assert [each.status for each in run.tasks.values()] == ["succeeded"] * 2
    assert run.tasks["job"].start < 15


def test_a_submitted_task_in_a_zone_is_refused_with_the_nearest_good_spot(site):
    tasks = task("in", 2.5, 1), task("edge", 1.97, 1), task("wall", 3, 0.01), task("good", 1, 3)
    requests = [(5, Submit(1, tasks))]
    run = Run([robot("r", 1, 1)], [], site=site, method="auction", standing=True, requests=requests)
    run.until(10)
    inside, edge, wall, good = run.answers(1)
    assert [each.accepted for each in (inside, edge, wall, good)] == [False, False, False, True]
    assert "[2.5, 1]: in a keep-out zone; the nearest good spot is [1.8" in inside.text
    assert "too near a keep-out zone" in edge.text
    assert "a wall" in wall.text
