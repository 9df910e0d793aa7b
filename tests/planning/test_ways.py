"""The table of ways: made once, and within its limit."""

import pytest

from gavel.errors import InputError
from gavel.mission import Mission, Pose, Robot, Task
from gavel.planning import PlanOptions, plan, trading
from gavel.planning.snapshot import Route, Snapshot
from gavel.travel.map_router import MapRouter
from gavel.travel.site import Site
from tests.support.floors import two_rooms, write_map


@pytest.fixture
def site(tmp_path):
    return Site(map=write_map(tmp_path, two_rooms(door_cells=20)))


@pytest.fixture
def measured(monkeypatch):
    """How many distances each request to a map has asked for."""
    sizes, distances = [], MapRouter.distances

    def counting(router, sources, targets):
        sizes.append(len(sources) * len(targets))
        return distances(router, sources, targets)

    monkeypatch.setattr(MapRouter, "distances", counting)
    return sizes


def test_trading_takes_over_the_ways_that_the_auction_found(site, measured):
    mission = Mission((Robot("r", Pose(1, 1)),), (Task("a", Pose(2, 2)), Task("b", Pose(5, 2))))
    assert plan(mission, PlanOptions(iterations=10), site).unallocated == ()
    assert sum(measured) == 3 * 3


def test_robots_of_one_radius_share_a_table_however_many_radii_there_are(site, measured):
    robots = [Robot(f"r{n}", Pose(1, 1), radius=0.1 + n % 10 / 100) for n in range(20)]
    snapshot = Snapshot(tuple(map(Route, robots)), (Task("a", Pose(2, 2)),))
    trading.search(snapshot, site, PlanOptions(iterations=10))
    assert sum(measured) == 10 * 2 * 2


def test_too_many_places_on_a_map_are_refused_before_any_way_is_sought(site, monkeypatch):
    monkeypatch.delattr(MapRouter, "shortcuts")
    robots = (Robot("slim", Pose(1, 1)), Robot("wide", Pose(1, 1), radius=0.2))
    tasks = tuple(Task(f"t{n}", Pose(1 + n / 40_000, 1)) for n in range(40_000))
    refusal = r"40,000 distinct places for 2 robot radii would take 6\.4 GB, over the limit of 4 GB"
    with pytest.raises(InputError, match=refusal):
        plan(Mission(robots, tasks), PlanOptions(method="auction"), site)
