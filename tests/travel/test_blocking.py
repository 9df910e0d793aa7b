"""Homes and places at which a standing robot blocks the only way to others."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import label

from gavel.mission.model import Mission, Pose, Robot, Source, Task
from gavel.travel.blocking.connectivity import MapFloor
from gavel.travel.blocking.finding import blocking_places
from gavel.travel.occupancy import read_map
from gavel.travel.site import Site
from tests.support.floors import (
    CELL,
    blocked_cells,
    cluttered,
    free_poses,
    two_rooms,
    write_graph,
    write_map,
    write_mask,
)

ANT, BEE = Robot("ant", Pose(1, 1), radius=0.2), Robot("bee", Pose(1, 3), radius=0.2)
DOOR, BEYOND = Pose(3.025, 1), Task("beyond", Pose(5, 3))


def warnings(site, robots, *tasks, **more):
    return list(map(str, blocking_places(Mission(tuple(robots), tasks, **more), site)))


@pytest.fixture
def rooms(tmp_path):
    return Site(map=write_map(tmp_path, two_rooms(door_cells=20, door_row=10)))


def test_a_home_in_the_only_door_is_named_with_what_it_cuts_off(rooms):
    sources = {("robot", "ant"): Source("m.yaml", 4)}
    tasks = BEYOND, Task("near", Pose(2, 3)), Task("fetch", Pose(5, 1))
    robots = replace(ANT, home=DOOR), BEE
    assert warnings(rooms, robots, *tasks, places={"store": Pose(5, 1)}, sources=sources) == [
        'm.yaml:4: the home of robot "ant", at [3.025, 1], blocks the only way: a robot that '
        'stands there cuts robot "bee" off from place "store" and the place of task "beyond". '
        "Move it aside, or robots will wait for each other there."
    ]


def test_a_second_door_is_a_way_round_unless_a_zone_closes_it(tmp_path):
    walls = two_rooms(door_cells=20, door_row=10)
    walls[55:75, 60] = False
    map, tasks = write_map(tmp_path, walls), (Task("door", DOOR), BEYOND)
    assert warnings(Site(map=map), [ANT, BEE], *tasks) == []
    closed = Site(map=map, keepout=write_mask(tmp_path, [(2.9, 2.5, 3.1, 4)]))
    (warning,) = warnings(closed, [ANT, BEE], *tasks)
    assert warning.startswith('the place of task "door"')
    assert "It cuts off 1 more robot." in warning


def test_a_robot_does_not_block_itself_nor_one_that_has_no_business_there(rooms):
    assert warnings(rooms, [ANT], Task("door", DOOR), BEYOND) == []
    own = Task("door", DOOR, robot="ant"), replace(BEYOND, robot="ant")
    assert warnings(rooms, [ANT, BEE], *own) == []


def test_places_closer_than_two_bodies_are_one_place(rooms):
    assert warnings(rooms, [ANT, BEE], Task("door", DOOR), Task("next", Pose(3.5, 1))) == []


def test_a_robot_that_starts_in_the_door_is_still_cut_off_later(rooms):
    robots = replace(ANT, home=DOOR), replace(BEE, at=DOOR, home=Pose(1, 3))
    (warning,) = warnings(rooms, robots, BEYOND)
    assert '"bee", at the home of robot "bee", off from the place of task "beyond".' in warning


@pytest.mark.parametrize(("radius", "blocks"), [(0.1, False), (0.3, True)])
def test_the_wider_robot_blocks_a_corridor_that_the_slimmer_leaves_open(tmp_path, radius, blocks):
    """0.9 m are free for the centre of `bee`, and `ant` stands 0.25 m from one side of that."""
    walls = np.ones((28, 120), dtype=bool)
    walls[1:27, 1:-1] = False
    ant = Robot("ant", Pose(2, 0.5), radius=radius, home=Pose(3, 0.5))
    robots = ant, replace(BEE, at=Pose(0.5, 0.7))
    found = warnings(Site(map=write_map(tmp_path, walls)), robots, Task("end", Pose(5.5, 0.7)))
    assert len(found) == blocks


def test_a_long_list_is_cut_short(tmp_path):
    graph = write_graph(tmp_path, {0: (0, 0), 1: (50, 0)}, [(0, 1), (1, 0)])
    tasks = (Task(f"t{n}", Pose(5 + n, 0)) for n in range(40))
    found = warnings(Site(graph=graph), [ANT, BEE], *tasks)
    assert len(found) == 21
    assert 'task "t3" and 36 more places.' in found[0]
    assert "These are the first 20" in found[-1]


@pytest.mark.parametrize(
    ("is_two_way", "middle", "blocks"),
    [(True, Pose(5, 0), False), (False, Pose(5, 0), True), (False, Pose(5, -0.8), False)],
    ids=["a way round", "one way", "beside the lane"],
)
def test_a_home_on_a_ring_blocks_only_where_it_goes_one_way(tmp_path, is_two_way, middle, blocks):
    edges = [(n, (n + 1) % 4) for n in range(4)]
    edges += [edge[::-1] for edge in edges] * is_two_way
    graph = write_graph(tmp_path, dict(enumerate([(0, 0), (10, 0), (10, 10), (0, 10)])), edges)
    robots = replace(ANT, at=Pose(2, 0), home=middle), replace(BEE, at=Pose(0, 0))
    found = warnings(Site(graph=graph), robots, Task("far", Pose(8, 0), robot="bee"))
    assert ['"bee" off from the place of task "far"' in each for each in found].count(
        True
    ) == blocks
    assert any(each.startswith('the home of robot "ant"') for each in found) == blocks


def test_connections_agree_with_a_flood_of_the_whole_map(tmp_path):
    assert sum(compare_with_flood(tmp_path, seed) for seed in range(4)) > 10


def compare_with_flood(tmp_path, seed):
    """Returns how many of the discs part some places."""
    walls = np.tile(cluttered(seed), (2, 2))
    map, free = read_map(write_map(tmp_path, walls)), ~blocked_cells(walls, 0.2)
    places = free_poses(~free, 60, seed)
    floor, (rows, columns) = MapFloor(map, free, places), np.indices(free.shape)
    cells = tuple(np.array([map.cell_at(x, y) for x, y, _ in places]).T)
    parted = 0
    for x, y, _ in places:
        disc = np.hypot((columns + 0.5) * CELL - x, (rows + 0.5) * CELL - y) < 0.9
        expected = label(free & ~disc)[0][cells]
        connections, outside = floor.without(np.array([x, y]), 0.9) or (floor.whole, expected > 0)
        assert (outside == (expected > 0)).all()
        found, true, before = (
            a[outside] for a in (connections.groups, expected, floor.whole.groups)
        )
        assert ((found == found[:, None]) == (true == true[:, None])).all()
        parted += len(set(true)) > len(set(before))
    return parted
