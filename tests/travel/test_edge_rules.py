"""A route graph's speed limits and costs, from the file to the plan, the run and Nav2."""

import itertools
import json
import math

import networkx
import numpy as np
import pytest

import gavel
from gavel.errors import InputError
from gavel.mission.model import Battery, Mission, Pose, Robot, Task
from gavel.protocol.commands import LimitSpeed
from gavel.protocol.messages import Progress
from gavel.protocol.wire.floor_message import Waypoints
from gavel.travel.places import check_places
from gavel.travel.site import Site
from tests.support.floors import write_graph
from tests.support.runs import Run

LINE = {0: (0, 0), 1: (12, 0), 2: (24, 0)}
TRIANGLE = {0: (0, 0), 1: (8, 0), 2: (4, 3)}


def limit(**metadata):
    return {"metadata": metadata}


def cost(value):
    return {"cost": value, "overridable": False}


def both_ways(*edges):
    return [each for a, b, *more in edges for each in ((a, b, *more), (b, a, *more))]


def seconds(graph, speed, source, target):
    robot = Robot("r", Pose(*source), speed)
    return robot.travel_time(Site(graph=graph).router_for(robot).distance(robot.at, Pose(*target)))


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        (limit(speed_limit=25), 96),
        (limit(speed_limit=0.25), 96),
        (limit(abs_speed_limit=0.2), 60),
        (limit(speed_limit=80, abs_speed_limit=0.2), 60),
        (limit(speed_limit=0, abs_speed_limit=3), 24),
        (cost(500), 24),
    ],
)
def test_edge_takes_the_time_of_its_lowest_limit(tmp_path, rules, expected):
    graph = write_graph(tmp_path, LINE, [(0, 1, rules), (1, 2)])
    assert seconds(graph, 0.5, (0, 0), (12, 0)) == pytest.approx(expected)
    assert seconds(graph, 0.5, (3, 1), (9, 0)) == pytest.approx(2 + expected / 2)
    assert seconds(graph, 0.5, (6, 0), (18, 0)) == pytest.approx(expected / 2 + 12)
    assert seconds(graph, 0.5, (24, 0), (0, 0)) == math.inf


@pytest.mark.parametrize(
    ("rules", "speed", "metres"),
    [
        (cost(11), 1, 10),
        (cost(9), 1, 8),
        ({"cost": 1000}, 1, 8),
        (limit(abs_speed_limit=0.5), 1, 10),
        (limit(abs_speed_limit=0.5), 0.5, 8),
    ],
)
def test_robot_goes_round_an_edge_that_costs_it_more(tmp_path, rules, speed, metres):
    graph = write_graph(tmp_path, TRIANGLE, [(0, 1, rules), (0, 2), (2, 1)])
    mission = Mission((Robot("r", Pose(0, 0), speed),), (Task("t", Pose(8, 0)),), graph=graph)
    for result in (gavel.plan(mission, traffic=False), gavel.simulate(mission, traffic=False)):
        assert result.makespan == pytest.approx(metres / speed, abs=0.1)
        assert result.distance == pytest.approx(metres, abs=0.4)


@pytest.mark.parametrize("seed", range(5))
def test_times_are_those_of_networkx_s_cheapest_ways(tmp_path, seed):
    random = np.random.default_rng(seed)
    nodes = dict(enumerate(random.uniform(0, 50, (12, 2)).tolist()))
    known, edges = networkx.DiGraph(), []
    known.add_nodes_from(nodes)
    for a, b in {(a, b) for a, b in random.integers(0, 12, (40, 2)).tolist() if a != b}:
        percent, fixed = random.uniform(10, 100), random.uniform(1, 200) * (random.random() < 0.4)
        time = math.dist(nodes[a], nodes[b]) * 100 / percent
        known.add_edge(a, b, weight=fixed or time, time=time)
        edges.append((a, b, limit(speed_limit=percent) | (cost(fixed) if fixed else {})))
    expected = np.full((12, 12), math.inf)
    for a, ways in networkx.all_pairs_dijkstra_path(known):
        for b, way in ways.items():
            expected[a, b] = sum(known.edges[leg]["time"] for leg in itertools.pairwise(way))
    site, places = (
        Site(graph=write_graph(tmp_path, nodes, edges)),
        [Pose(*at) for at in nodes.values()],
    )
    router = site.router_for(Robot("r", places[0], 1.0))
    assert router.distances(places[:2], places) == pytest.approx(expected[:2])
    assert router.distances(places, places) == pytest.approx(expected)
    assert [router.distance(at, places[3]) for at in places] == pytest.approx(expected[:, 3])
    assert np.array_equal(Waypoints.of(site.graph).to_graph().rules, site.graph.rules)


@pytest.mark.parametrize("traffic", [False, True])
def test_crawl_under_a_limit_is_planned_told_to_nav2_and_taken_for_no_stall(tmp_path, traffic):
    graph = write_graph(tmp_path, LINE, both_ways((0, 1, limit(speed_limit=4)), (1, 2)))
    mission = Mission(
        (Robot("r", Pose(0, 0), 0.5),), (Task("t", Pose(24, 0)),), graph=graph, traffic=traffic
    )
    plan = gavel.plan(mission, traffic=False)
    assert (plan.makespan, plan.distance) == pytest.approx((624, 24))
    sent = []
    run = Run(
        mission.robots, mission.tasks, site=Site.of(mission), spy=lambda *seen: sent.append(seen[2])
    ).finish()
    assert run.tasks["t"].finish == pytest.approx(624, abs=4)
    told = [each.speed for each in sent if isinstance(each, LimitSpeed)]
    assert [speed for speed, _ in itertools.groupby(told)] == [0.02, math.inf]
    assert not any(each.stalled_for or each.pace < 1 for each in sent if isinstance(each, Progress))


def test_lane_of_open_rmf_has_its_limit_in_metres_a_second(tmp_path):
    level = {
        "vertices": [[0, 0], [6, 0]],
        "lanes": [[0, 1, {"speed_limit": 0.2}], [1, 0, {"speed_limit": 0}]],
    }
    (path := tmp_path / "0.yaml").write_text(json.dumps({"levels": {"L1": level}}))
    assert seconds(path, 1, (0, 0), (6, 0)) == pytest.approx(30)
    assert seconds(path, 1, (6, 0), (0, 0)) == pytest.approx(6)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        (limit(speed_limit=140), "is a percentage"),
        (limit(abs_speed_limit=-1), "0 or more"),
        (limit(speed_limit="slow"), "speed_limit"),
        ({"overridable": False}, 'needs a "cost"'),
    ],
)
def test_senseless_rule_is_refused_with_its_line(tmp_path, rules, words):
    with pytest.raises(InputError, match=f"geojson:5: .*{words}"):
        Site(graph=write_graph(tmp_path, LINE, [(0, 1, rules)]))


@pytest.mark.parametrize("has_way_back", [False, True])
def test_home_and_charger_at_the_end_of_a_one_way_spur_are_refused(tmp_path, has_way_back):
    edges = [*both_ways((0, 1), (1, 2)), (1, 3), *[(3, 2)] * has_way_back]
    graph, spur = write_graph(tmp_path, LINE | {3: (12, 6)}, edges), Pose(12, 6)
    robot = Robot("r", Pose(0, 0), home=spur, battery=Battery(3600, 600))
    mission = Mission((robot,), graph=graph, places={"bay": spur}, chargers=("bay",))
    problems = [each.message for each in check_places(mission, Site.of(mission))]
    assert len(problems) == (0 if has_way_back else 2)
    assert all("cannot be left" in problem for problem in problems)
