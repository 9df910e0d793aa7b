import math

import networkx
import numpy as np
import pytest

from gavel.errors import InputError
from gavel.mission.model import Pose
from gavel.travel.site import Site
from tests.support.floors import along, length_of, write_graph

SQUARE = {1: (0, 0), 2: (10, 0), 3: (10, 10), 4: (0, 10)}
ANTICLOCKWISE = [(1, 2), (2, 3), (3, 4), (4, 1)]


@pytest.fixture
def router_over(tmp_path):
    return lambda nodes, edges: Site(graph=write_graph(tmp_path, nodes, edges)).router(0.2)


def by_networkx(nodes, edges):
    graph = networkx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_weighted_edges_from((a, b, math.dist(nodes[a], nodes[b])) for a, b in edges)
    return networkx.floyd_warshall_numpy(graph)


def random_graph(seed):
    random = np.random.default_rng(seed)
    nodes = dict(enumerate(random.uniform(0, 50, (15, 2)).tolist()))
    return nodes, random.integers(0, 15, (30, 2)).tolist()


@pytest.mark.parametrize(
    ("source", "target", "metres"),
    [
        ((0, 0), (10, 0), 10),
        ((10, 0), (0, 0), 30),
        ((2, 0), (7, 0), 5),
        ((7, 0), (2, 0), 35),
        ((2, -1), (7, 2), 1 + 5 + 2),
        ((2, -1), (2, -3), 2),
        ((-3, -4), (10, 5), 5 + 15),
    ],
)
def test_one_way_ring_is_driven_one_way(router_over, source, target, metres):
    router, source, target = router_over(SQUARE, ANTICLOCKWISE), Pose(*source), Pose(*target)
    assert router.distance(source, target) == pytest.approx(metres)
    assert length_of(router.path(source, target)) == pytest.approx(metres)


def test_two_way_edge_lets_a_robot_turn_around_in_the_middle(router_over):
    router = router_over(SQUARE, [*ANTICLOCKWISE, (2, 1)])
    assert router.distance(Pose(7, 0), Pose(2, 0)) == pytest.approx(5)


def test_robot_that_stops_just_past_its_goal_need_not_go_round_again(router_over):
    router = router_over(SQUARE, [*ANTICLOCKWISE, (1, 4)])
    assert router.distance(Pose(5.1, 0), Pose(5, 0)) == pytest.approx(0.1)
    assert router.distance(Pose(0.1, 0), Pose(0, 10)) == pytest.approx(10.1)


def test_edge_that_passes_over_a_node_is_not_joined_to_it(router_over):
    router = router_over(SQUARE | {5: (5, 0)}, [*ANTICLOCKWISE, (4, 5), (5, 4)])
    start, target, metres = Pose(0, 0), Pose(5, 0), 30 + math.hypot(5, 10)
    path = router.path(start, target)
    for driven in (0, 4.9, 5.1, 20):
        assert driven + router.distance(along(path, driven), target) == pytest.approx(metres)
    assert router.distance(Pose(4.9, 0), Pose(0, 10)) == pytest.approx(25.1)
    assert router.distance(target, Pose(10, 0)) == pytest.approx(math.hypot(5, 10) + 20)


def test_dead_end_has_no_way_back(router_over):
    router = router_over(SQUARE, [(1, 2)])
    assert math.isinf(router.distance(Pose(10, 0), Pose(0, 0)))
    assert math.isinf(router.distance(Pose(0, 0), Pose(10, 10)))
    assert math.isinf(router.distance(Pose(math.nan, 0), Pose(0, 0)))
    assert len(router.path(Pose(10, 0), Pose(0, 0))) == 0


def test_repeated_edges_and_nodes_at_one_spot_add_no_metres(router_over):
    nodes = {1: (0, 0), 2: (5, 0), 3: (5, 0), 4: (9, 0)}
    router = router_over(nodes, [(1, 2), (1, 2), (2, 3), (3, 3), (3, 4)])
    assert router.distance(Pose(0, 0), Pose(9, 0)) == pytest.approx(9)
    assert router.path(Pose(0, 0), Pose(9, 0)).tolist() == [[0, 0], [5, 0], [9, 0]]


@pytest.mark.parametrize("seed", range(5))
def test_distances_between_nodes_agree_with_networkx(router_over, seed):
    nodes, edges = random_graph(seed)
    poses = [Pose(*point) for point in nodes.values()]
    np.testing.assert_allclose(
        router_over(nodes, edges).distances(poses, poses), by_networkx(nodes, edges)
    )


@pytest.mark.parametrize("seed", range(3))
def test_every_way_of_asking_gives_the_same_metres(router_over, seed):
    poses = [Pose(*point) for point in np.random.default_rng(99).uniform(0, 50, (14, 2)).tolist()]
    by_rows, by_columns, by_pairs = (router_over(*random_graph(seed)) for _ in range(3))
    paths = [[by_pairs.path(a, b) for b in poses] for a in poses]
    lengths = [[length_of(path) if len(path) else math.inf for path in row] for row in paths]
    for answer in (
        np.vstack([by_rows.distances([pose], poses) for pose in poses]),
        np.hstack([by_columns.distances(poses, [pose]) for pose in poses]),
        np.array([[by_pairs.distance(a, b) for b in poses] for a in poses]),
    ):
        np.testing.assert_allclose(answer, lengths, rtol=0, atol=1e-9)


def test_robot_sees_steady_progress_onto_around_and_off_a_one_way_ring(router_over):
    router = router_over(SQUARE, ANTICLOCKWISE)
    start, target = Pose(7, -2), Pose(3, 1.5)
    path = router.path(start, target)
    assert length_of(path) == pytest.approx(2 + 36 + 1.5)
    for driven in np.linspace(0, 39.5, 200):
        assert driven + router.distance(along(path, driven), target) == pytest.approx(
            39.5, abs=0.15
        )


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"endid": 2', '"endid": 9', ":6: an edge ends at node 9, which is not in the graph"),
        ('"startid": 1, ', "", ':6: an edge has no "startid"'),
        ('{"id": 2}', '{"id": 1}', ":3: node 1 is also on line 2"),
        ('{"id": 2}', '{"id": -2}', ":3: a node's id must be 0 or more"),
        ('{"id": 2}', "null", ':3: a node has no "id"'),
        ('{"id": 2}', '{"id": 2, "frame": "odom"}', ':3: a node is in the frame "odom"'),
        ('"endid": 2', '"endid": ""', ':6: an edge has no "endid"'),
        ("[10, 0]", '[10, ""]', ":3: a node needs its coordinates"),
        ("[10, 0]", "[10]", ":3: a node needs its coordinates"),
        ("[10, 0]", "[10, NaN]", ':3: .*"NaN" is not a number'),
        ("[10, 0]", "[10, 1e99]", ":3: a node is past the limit"),
        ('"Point"', '"point"', ':2: Nav2 would skip the type "point"'),
        ("LineString", "Polygon", "needs nodes .* and edges"),
        ('"features"', '"things"', 'has no "features"'),
        ("\n]}", "", "not valid"),
    ],
)
def test_bad_graph_is_refused_with_its_line_and_cause(tmp_path, old, new, complaint):
    path = write_graph(tmp_path, SQUARE, ANTICLOCKWISE)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        Site(graph=path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_graph_from_a_gis_tool_on_windows_reads_the_same(tmp_path, encoding):
    path = write_graph(tmp_path, SQUARE, ANTICLOCKWISE)
    text = path.read_text().replace("LineString", "MultiLineString").replace("10]", "10, 0.0]")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert Site(graph=path).router(0).distance(Pose(10, 0), Pose(0, 0)) == pytest.approx(30)


@pytest.mark.parametrize("name", ["depot", "warehouse"])
def test_nav2_graphs_agree_with_networkx(shared, name):
    site = Site(graph=shared / "data" / "maps" / f"{name}_graph.geojson")
    nodes = dict(enumerate(site.graph.nodes.tolist()))
    poses = [Pose(*point) for point in nodes.values()]
    expected = by_networkx(nodes, site.graph.edges.tolist())
    expected[Site().router(0).distances(poses, poses) == 0] = 0  # Two nodes at one spot.
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(site.router(0.2).distances(poses, poses), expected)
