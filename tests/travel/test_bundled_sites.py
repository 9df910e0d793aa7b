from dataclasses import replace
from pathlib import Path

import pytest
from scipy.ndimage import distance_transform_edt

import gavel
from gavel.travel.places import check_places
from gavel.travel.site import Site

EXAMPLES = Path(__file__).parents[2] / "examples"
MISSIONS = ["office", "hall-8", "hall-16"]


@pytest.mark.parametrize("name", [*MISSIONS, "day"])
def test_every_place_can_be_reached_outside_nav2s_inflation_of_055_m(name):
    mission = gavel.load(EXAMPLES / f"{name}.yaml")
    wide = replace(mission, robots=tuple(replace(robot, radius=0.55) for robot in mission.robots))
    site = Site.of(mission)
    assert site.warnings == ()
    assert check_places(wide, site) == []


@pytest.mark.parametrize("name", MISSIONS[:2])
def test_turtlebot3_lidar_reaches_a_wall_from_everywhere(name):
    map = Site.of(gavel.load(EXAMPLES / f"{name}.yaml")).map
    metres = distance_transform_edt(map.cells != 100) * map.resolution
    assert metres[map.cells == 0].max() < 3.5


@pytest.mark.parametrize("name", MISSIONS)
def test_two_robots_at_two_thirds_of_their_speed_can_do_everything(name):
    mission = gavel.load(EXAMPLES / f"{name}.yaml")
    robots = tuple(replace(robot, speed=robot.speed * 2 / 3) for robot in mission.robots[-2:])
    assert not gavel.plan(replace(mission, robots=robots), method="pia").unallocated
