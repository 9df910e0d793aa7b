"""Keep-out masks: how they lie on the map, the routes round them, and the places in them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from gavel.errors import InputError
from gavel.mission.model import Mission, Pose, Robot, Source, Task
from gavel.travel.places import check_places
from gavel.travel.site import Site
from tests.support.floors import (
    CELL,
    along,
    blocked_cells,
    crosses,
    free_poses,
    length_of,
    true_distances,
    two_rooms,
    write_graph,
    write_map,
    write_map_yaml,
    write_mask,
)
from tests.travel.test_places import suggested_spot

HALL = two_rooms(door_cells=78, door_row=1)
RACK = (2.0, 0.0, 4.0, 3.0)
WEST, EAST = Pose(1, 1), Pose(5, 1)


def site_with(folder, *zones, walls=HALL, **mask):
    return Site(map=write_map(folder, walls), keepout=write_mask(folder, zones, **mask))


def rack_cells():
    cells = np.zeros_like(HALL)
    cells[:60, 40:80] = True
    return cells


@pytest.mark.parametrize(
    ("resolution", "origin"),
    [(CELL, (0, 0)), (0.25, (-3, -1.5)), (0.02, (1.5, -0.2)), (0.1, (2, 0)), (1.0, (-1, -1))],
)
def test_a_mask_of_any_origin_and_resolution_closes_the_same_floor(tmp_path, resolution, origin):
    site = site_with(tmp_path, RACK, resolution=resolution, origin=origin)
    assert (site.keepout.zones == rack_cells()).all()
    assert ((site.map.cells == 100) == HALL).all()
    assert site.warnings == ()


def test_the_whole_body_goes_round_a_zone(tmp_path):
    router = site_with(tmp_path, RACK).router(0.2)
    blocked = blocked_cells(HALL | rack_cells(), 0.2)
    shortest = true_distances(blocked, [WEST, EAST])[0, 1]
    assert shortest > 6.5
    assert router.distance(WEST, EAST) == pytest.approx(shortest, rel=0.02)
    assert length_of(router.path(WEST, EAST)) == pytest.approx(shortest, rel=0.02)


def test_a_line_that_is_finer_than_the_map_holds(tmp_path):
    site = site_with(tmp_path, (3.0, 0, 3.01, 4), resolution=0.01)
    assert site.router(0.0).distance(WEST, EAST) == math.inf


@pytest.mark.parametrize(("grey", "is_closed"), [(100, True), (99, False), (255, False)])
def test_only_a_cell_of_100_is_closed_as_in_nav2(tmp_path, grey, is_closed):
    (folder := tmp_path / "mask").mkdir()
    image = Image.new("L", (2, 4), 0)
    image.paste(grey, (0, 0, 1, 4))
    image.putpixel((1, 0), 100)
    image.save(folder / "map.png")
    mask = write_map_yaml(folder, mode="raw", resolution=1, origin=[2, 0, 0])
    site = Site(map=write_map(tmp_path, HALL), keepout=mask)
    assert site.router(0.1).distance(WEST, EAST) == pytest.approx(
        math.inf if is_closed else 4, rel=0.02
    )


def test_distances_on_disk_are_those_of_the_present_mask(tmp_path):
    places = [WEST, EAST, *free_poses(blocked_cells(HALL | rack_cells(), 0.2), 40, seed=1)]
    plain = Site(map=write_map(tmp_path, HALL)).router(0.2).distances(places, places)
    closed = site_with(tmp_path, RACK).router(0.2).distances(places, places)
    redrawn = site_with(tmp_path, (2, 2, 4, 3)).router(0.2).distances(places, places)
    assert [round(each[0, 1]) for each in (plain, closed, redrawn)] == [4, 7, 4]


def test_a_robot_deep_in_a_zone_leaves_by_the_nearest_side_and_none_enters(tmp_path):
    router, inside = site_with(tmp_path, RACK).router(0.2), Pose(2.8, 1)
    assert router.can_leave(inside)
    assert not router.is_free(inside)
    assert router.distance(inside, WEST) == pytest.approx(1.8, abs=0.1)
    round_it = 1.0 + router.distance(Pose(1.78, 1), EAST)
    assert router.distance(inside, EAST) == pytest.approx(round_it, abs=0.1)
    assert length_of(router.path(inside, EAST)) == pytest.approx(round_it, abs=0.1)
    assert router.distances([WEST, inside], [EAST])[1, 0] == pytest.approx(round_it, abs=0.1)
    assert router.distance(WEST, inside) == math.inf
    assert not len(router.path(WEST, inside))


@pytest.mark.parametrize("start", [Pose(3.4, 3.5), Pose(3.1, 3.9)], ids=["clear", "at a wall"])
def test_a_robot_in_a_closed_room_leaves_by_the_door(tmp_path, start):
    walls = two_rooms(door_cells=20, door_row=5)
    router = site_with(tmp_path, (3, 0, 6, 4), walls=walls).router(0.2)
    path = router.path(start, Pose(2.5, 3.5))
    assert 4.5 < length_of(path) < 6.5
    for one, other in zip(path[:-1] / CELL, path[1:] / CELL, strict=True):
        assert not crosses(walls, one, other[None]).any()
    goal = along(path, 2.6)
    assert length_of(router.path(start, goal)) == pytest.approx(2.6, abs=0.2)
    assert len(router.path(start, Pose(3.15, 1.5))), "a goal may be a little near the wall"
    assert not router.can_leave(Pose(3.02, 3))


def test_a_robot_on_a_barrier_may_leave_to_either_side_but_crosses_no_other(tmp_path):
    router = site_with(tmp_path, (1.5, 0, 3, 4), (4.5, 0, 4.6, 4)).router(0.1)
    distances = router.distances([Pose(2.5, 1)], [WEST, Pose(4, 1), Pose(5.5, 1)])[0]
    assert distances == pytest.approx([1.5, 1.5, math.inf], abs=0.1)


@pytest.mark.parametrize(
    ("at", "cause", "within"),
    [
        (Pose(2.5, 1), "[2.5, 1], in a keep-out zone. ", 0.8),
        (Pose(1.9, 1), 'too near a keep-out zone for robot "r" (radius 0.2 m). ', 0.2),
        (Pose(0.1, 1), "too near a wall", 0.2),
        (Pose(3, 0.01), "inside a wall", 1.3),
        (Pose(5, 1), "no way there is wide enough and clear of the keep-out zones. ", 3.3),
    ],
)
def test_a_bad_place_is_refused_for_its_true_cause_with_a_good_spot(tmp_path, at, cause, within):
    site = site_with(tmp_path, (2, 0, 4, 4))
    mission = Mission((Robot("r", WEST, radius=0.2),), (Task("job", at),))
    (problem,) = map(str, check_places(mission, site))
    assert cause in problem
    spot = suggested_spot(problem)
    assert at.distance_to(spot) <= within
    assert check_places(replace(mission, tasks=(Task("job", spot),)), site) == []


@pytest.mark.parametrize(
    ("zones", "cause"), [((), "no cell of it is occupied"), ([(7, 1, 8, 2)], "off the map")]
)
def test_a_mask_that_closes_nothing_is_refused(tmp_path, zones, cause):
    with pytest.raises(InputError, match=cause):
        site_with(tmp_path, *zones)


@pytest.mark.parametrize("has_graph", [False, True])
def test_a_mask_without_a_map_is_refused_at_its_line(tmp_path, has_graph):
    graph = write_graph(tmp_path, {0: (0, 0), 1: (1, 0)}, [(0, 1)]) if has_graph else None
    sources = {("keepout", ""): Source("m.yaml", 3)}
    mission = Mission((), (), graph=graph, keepout=write_mask(tmp_path, [RACK]), sources=sources)
    advice = "the edges" if has_graph else 'Add the "map"'
    with pytest.raises(InputError, match=rf'm\.yaml:3: "keepout" .* there is no map.*{advice}'):
        Site.of(mission)
