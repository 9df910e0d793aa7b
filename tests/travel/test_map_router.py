import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.ndimage import label

from gavel.errors import InputError
from gavel.mission.model import Pose
from gavel.travel import roadmap
from gavel.travel.site import Site
from tests.support.floors import (
    CELL,
    along,
    blocked_cells,
    cluttered,
    crosses,
    free_poses,
    length_of,
    true_distances,
    two_rooms,
    write_map,
)

WEST, EAST = Pose(1.0, 3.0), Pose(5.0, 3.0)


@pytest.fixture
def router_over(tmp_path):
    def make(walls, radius, **changes):
        return Site(map=write_map(tmp_path, walls, **changes)).router(radius)

    return make


@pytest.mark.parametrize(
    ("seed", "radius"), [(10, 0), (15, 0), (3, 0.1), (45, 0.1), (25, 0.22), (48, 0.22)]
)
def test_distances_are_within_a_tenth_of_the_true_shortest_path(router_over, seed, radius):
    """These maps have slits and tight bends, where a sparse roadmap does worst."""
    walls = cluttered(seed)
    blocked = blocked_cells(walls, radius)
    poses = free_poses(blocked, 60, seed)
    truth = true_distances(blocked, poses)
    found = router_over(walls, radius).distances(poses, poses)
    assert (found >= truth * 0.9999).all()
    assert (found <= truth * 1.1).all()


@pytest.mark.parametrize("radius", [0, 0.05, 0.1, 0.22, 0.5, 1e9])
def test_robot_may_stand_where_no_wall_is_within_its_radius(router_over, radius):
    walls = cluttered(7, size=40)
    router = router_over(walls, radius)
    free = [
        router.is_free(Pose((column + 0.5) * CELL, (row + 0.5) * CELL))
        for row, column in np.ndindex(walls.shape)
    ]
    assert free == (~blocked_cells(walls, radius)).ravel().tolist()


@pytest.mark.parametrize("seed", range(3))
def test_places_in_a_random_maze_are_joined_exactly_when_their_cells_are(router_over, seed):
    walls = np.random.default_rng(seed).random((37, 43)) < 0.38
    poses = free_poses(walls, 80, seed)
    regions = label(~walls)[0]
    region = np.array([regions[int(pose.y / CELL), int(pose.x / CELL)] for pose in poses])
    joined = np.isfinite(router_over(walls, 0).distances(poses, poses))
    assert (joined == (region[:, None] == region)).all()


def test_guards_alone_keep_a_maze_connected(router_over, monkeypatch):
    """Corners are thinned out on large maps, so connectivity must not rest on them."""
    monkeypatch.setattr(roadmap, "_corners", lambda free: np.empty((0, 2)))
    walls = np.random.default_rng(0).random((50, 50)) < 0.35
    regions = label(~walls)[0]
    poses = free_poses(regions != np.bincount(regions[~walls]).argmax(), 200, seed=0)
    assert np.isfinite(router_over(walls, 0).distances(poses[:1], poses)).all()


@pytest.mark.parametrize("mirrored", [False, True])
def test_diagonal_wall_of_cells_that_touch_at_corners_does_not_leak(router_over, mirrored):
    walls = np.eye(40, dtype=bool)
    router = router_over(walls[::-1] if mirrored else walls, 0)
    below, above = (
        [
            Pose((column + 0.5) * CELL, ((39 - row if mirrored else row) + 0.5) * CELL)
            for row, column in np.argwhere(np.eye(40, k=side))
        ]
        for side in (1, -1)
    )
    assert np.isinf(router.distances(below, above)).all()
    assert router.path(below[0], above[0]).shape == (0, 2)


@pytest.mark.parametrize("door_row", range(20, 30))
def test_doorway_is_open_to_a_robot_that_just_fits_and_to_no_wider_one(tmp_path, door_row):
    site = Site(map=write_map(tmp_path, two_rooms(door_cells=9, door_row=door_row)))  # 0.45 m
    assert math.isfinite(site.router(0.22).distance(WEST, EAST))
    assert math.isinf(site.router(0.26).distance(WEST, EAST))


def test_unknown_cells_are_not_crossed_but_keep_no_one_at_a_distance(router_over):
    nothing = np.zeros((80, 120), dtype=bool)
    assert math.isinf(router_over(nothing, 0.2, unknown=two_rooms()).distance(WEST, EAST))
    assert router_over(nothing, 0.2, unknown=two_rooms()).is_free(Pose(2.98, 2.0))


def test_origin_and_resolution_place_the_map(router_over):
    router = router_over(two_rooms(door_cells=20), 0, resolution=0.1, origin=[-6, 10, 0])
    by_the_door_frame = math.hypot(4, 2) + 0.1 + math.hypot(3.9, 2)
    assert router.distance(Pose(-4, 16), Pose(4, 16)) == pytest.approx(by_the_door_frame, rel=0.02)


def test_every_way_of_asking_gives_the_same_metres(router_over):
    walls = cluttered(1)
    poses = free_poses(walls, 24, seed=1)  # Some are too near a wall.
    whole = router_over(walls, 0.15).distances(poses, poses)
    by_rows, by_columns, by_pairs = (router_over(walls, 0.15) for _ in range(3))
    answers = [
        np.vstack([by_rows.distances([pose], poses) for pose in poses]),
        np.hstack([by_columns.distances(poses, [pose]) for pose in poses]),
        np.array([[by_pairs.distance(a, b) for b in poses] for a in poses]),
    ]
    for answer in answers:
        np.testing.assert_allclose(answer, whole, rtol=0, atol=1e-9)


def test_repeated_places_and_empty_requests_keep_their_shape(router_over):
    router = router_over(two_rooms(door_cells=20), 0.1)
    across = router.distance(WEST, EAST)
    matrix = router.distances([WEST, EAST, WEST._replace(yaw=1.0)], [EAST, EAST, WEST])
    np.testing.assert_allclose(matrix, [[across, across, 0], [0, 0, across], [across, across, 0]])
    assert router.distances([], [WEST]).shape == (0, 1)
    assert router.distances([WEST], []).shape == (1, 0)


@pytest.mark.parametrize("seed", range(3))
def test_robot_that_follows_its_path_touches_no_wall_and_sees_steady_progress(router_over, seed):
    walls = cluttered(seed)
    blocked = blocked_cells(walls, 0.1)
    router = router_over(walls, 0.1)
    start, *targets = free_poses(blocked, 10, seed)
    targets = [target for target in targets if math.isfinite(router.distance(start, target))]
    assert targets
    for target in targets:
        path, metres = router.path(start, target), router.distance(start, target)
        assert path[[0, -1]].tolist() == [[start.x, start.y], [target.x, target.y]]
        assert length_of(path) == pytest.approx(metres, abs=1e-9)
        for one, other in zip(path[:-1] / CELL, path[1:] / CELL, strict=True):
            assert not crosses(blocked, one, other[None], shrink=1e-6).any()
        for driven in np.linspace(0, metres, 15):
            left = router.distance(along(path, driven), target)
            assert driven + left == pytest.approx(metres, abs=0.1)


@pytest.mark.parametrize("pressed", [Pose(2.99, 3.0), Pose(2.99, 3.94), Pose(0.06, 0.06)])
def test_robot_pressed_against_a_wall_still_gets_anywhere_on_its_own_side(router_over, pressed):
    router = router_over(two_rooms(), 0.22)
    assert not router.is_free(pressed)
    assert router.distance(pressed, WEST) == pytest.approx(pressed.distance_to(WEST), rel=0.05)
    assert length_of(router.path(pressed, WEST)) == pytest.approx(router.distance(WEST, pressed))
    assert np.isinf(router.distances([pressed], [EAST, Pose(3.06, pressed.y)])).all()


def test_robot_in_a_slot_does_not_step_out_through_its_thin_side(router_over):
    walls = two_rooms()
    walls[:, 56] = True
    assert math.isinf(router_over(walls, 0.22).distance(Pose(2.86, 2.0), WEST))


@pytest.mark.parametrize("x", [3.02, -0.01, 6.5, 1e300, math.inf, math.nan])
def test_place_in_a_wall_or_off_the_map_has_no_way(router_over, x):
    router, nowhere = router_over(two_rooms(), 0.1), Pose(x, 2.0)
    assert not router.is_free(nowhere)
    assert math.isinf(router.distance(nowhere, WEST))
    assert math.isinf(router.distance(WEST, nowhere))
    assert router.distances([nowhere, WEST], [nowhere]).tolist() == [[0], [math.inf]]
    assert len(router.path(WEST, nowhere)) == 0


def test_map_without_room_for_the_robot_has_no_ways(router_over):
    assert np.isinf(router_over(two_rooms(), 5).distances([WEST], [EAST])).all()


def test_bidder_with_many_offers_searches_only_from_its_own_few_places(router_over, searches):
    walls = two_rooms(door_cells=20)
    router = router_over(walls, 0.1)
    offers = free_poses(walls, 300, seed=0)
    router.distances([WEST, EAST], offers)
    router.distances(offers, [WEST, EAST])
    assert len(searches) == 2


def test_executor_on_the_move_searches_once_for_its_target(router_over, searches):
    router = router_over(two_rooms(door_cells=20), 0.1)
    for step in range(50):
        router.distance(Pose(1 + step / 50, 2.0), EAST)
    assert len(searches) == 1


def test_map_of_nothing_but_speckles_is_refused_by_a_named_limit(router_over):
    speckles = np.random.default_rng(0).random((400, 400)) < 0.3
    with pytest.raises(InputError, match=r"map\.png: the map is too speckled.*limit of 2,000,000"):
        router_over(speckles, 0)


def test_open_floor_loads_no_heavy_library():
    code = (
        "import sys; import gavel.travel.places; from gavel.travel.site import Site;"
        "Site().router(0.2).distances([], []);"
        "print(*sorted({'scipy', 'PIL', 'networkx'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("name", ["depot", "warehouse"])
def test_nav2_maps_route_between_the_nodes_of_their_graphs(shared, name):
    folder = shared / "data" / "maps"
    graph = Site(graph=folder / f"{name}_graph.geojson").graph
    router = Site(map=folder / f"{name}.yaml").router(0.1)
    poses = [Pose(*graph.nodes[node].tolist()) for node in np.unique(graph.edges)]
    straight = Site().router(0).distances(poses, poses)
    found = router.distances(poses, poses)
    assert np.isfinite(found).all()
    assert (found >= straight - 1e-9).all()
