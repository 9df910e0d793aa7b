"""Obstacles that are not on the map are found, and gone round however wide they are."""

import pytest

from gavel.mission import Pose
from gavel.travel.site import Site
from tests.support.layouts import drawn, graph_site
from tests.support.runs import Run, fault, robot, task

RING = """
    ##############
    #............#
    #..a.........#
    #.....######.#
    #.....######.#
    #.....######.#
    #..x..######.#
    #.....######.#
    #.....######.#
    #.....######.#
    #..b.........#
    #............#
    ##############
"""


def trip(site, start, end, *obstacles):
    faults = [fault("obstacle", 0, 3000, at=at, radius=radius) for at, radius in obstacles]
    robots = [robot("r", *start[:2], speed=0.5, radius=0.22)]
    return Run(robots, [task("t", *end[:2])], faults, site=site, method="auction")


def test_corridor_that_is_shut_from_wall_to_wall_is_gone_round():
    site, at = drawn(RING)
    run = trip(site, at["a"], at["b"], (at["x"], 2.3)).finish()
    assert run.tasks["t"].start < 240  # The way round takes 50 s, and a try 30 s.


def test_gap_beside_an_obstacle_on_the_only_way_is_found():
    site, at = drawn(RING.replace("######.#", "########"))
    run = trip(site, at["a"], at["b"], (at["x"]._replace(x=at["x"].x - 0.6), 1.7)).finish()
    assert run.tasks["t"].start < 500


def test_only_way_that_is_shut_from_wall_to_wall_is_said_to_be():
    site, at = drawn(RING.replace("######.#", "########"))
    run = trip(site, at["a"], at["b"], (at["x"], 2.3))
    assert "the way to t is closed" in run.until(500)["t"].waiting_for
    assert 3000 < run.finish().tasks["t"].start < 5000


@pytest.mark.parametrize("radius", [1.5, 6])
def test_obstacle_on_an_open_floor_is_gone_round(radius):
    run = trip(Site(traffic=True), (0, 0), (30, 0), (Pose(15, 0), radius)).finish()
    assert run.tasks["t"].start < 200 + 50 * radius


def test_each_of_three_shut_edges_is_tried_once():
    nodes = {2 * row + end: (20 * end, 4 * row) for row in range(4) for end in (0, 1)}
    edges = [(n, n + 1) for n in range(0, 8, 2)] + [(n, n + 2) for n in range(6)]
    site = graph_site(nodes, [*edges, *(edge[::-1] for edge in edges)])
    run = trip(site, (0, 0), (20, 0), (Pose(10, 4), 5)).finish()
    assert len([each for each in run.told("warning") if "could not pass" in each.text]) == 3
    assert run.tasks["t"].start < 350


SPUR = {0: (0, 0), 1: (10, 0), 2: (10, 6)}, [(0, 1), (1, 0), (1, 2)]


def test_a_task_at_the_end_of_a_one_way_spur_waits_until_no_other_work_is_to_come():
    tasks = [task("spur", 10, 6), task("later", 0, 0, submit_at=200)]
    made = Run([robot("r", 0, 0, speed=1.0)], tasks, site=graph_site(*SPUR))
    assert "could not come back from spur" in made.until(100)["spur"].waiting_for
    starts = [made.finish().tasks[name].start for name in ("later", "spur")]
    assert starts == pytest.approx([200, 200 + 10 + 16], abs=2)


def test_a_task_that_one_way_edges_have_put_out_of_reach_says_so():
    tasks = [task("spur", 10, 6), task("back", 0, 0, after=("spur",))]
    done = Run([robot("r", 0, 0, speed=1.0)], tasks, site=graph_site(*SPUR), patience=100).finish()
    assert "from (10.0, 6.0) past the graph's one-way edges" in done.tasks["back"].reason
