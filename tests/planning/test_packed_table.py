"""The table for thousands of places holds each router's own distances."""

import random

import numpy as np
import pytest

from gavel.mission import Mission, Pose, Robot, Task
from gavel.planning import PlanOptions, plan, ways
from gavel.planning.ways import Ways
from gavel.travel.site import Site
from tests.support.check_plan import check_plan
from tests.support.floors import cluttered, two_rooms, write_map, write_mask

ROBOTS = (Robot("slim", Pose(1, 1), radius=0.05), Robot("wide", Pose(1, 3), radius=0.15))


@pytest.fixture(autouse=True)
def always_packed(monkeypatch):
    monkeypatch.setattr(ways, "_MOST_SQUARE_PLACES", 1)


def scattered(count, seed=0):
    """Some are in walls, in keep-out zones or off the map."""
    dice = random.Random(seed)
    return [Task(f"t{n}", Pose(dice.uniform(0, 6.2), dice.uniform(0, 4.2))) for n in range(count)]


def assert_routers_agree(site, tasks):
    found = Ways(tasks, ROBOTS, site)
    assert [found.places[at][:2] for at in found.place_of[:-2]] == [task.at[:2] for task in tasks]
    every = np.arange(len(found.places))
    for number, router in enumerate(found.routers):
        exact = router.distances(found.places, found.places)
        there, back = found.packed.both_ways(np.full(len(every), number), every, every)
        np.testing.assert_allclose(there, exact, rtol=1e-6)
        assert (there >= exact - 1e-12).all()
        assert (back == there.T).all()
        for source, target in ((3, 200), (200, 3), (7, 7)):
            assert found.packed.metres(number, source, target) == there[source, target]
    return found.packed


@pytest.mark.parametrize("seed", range(3))
def test_on_a_cluttered_map_each_way_is_kept_once(tmp_path, seed):
    packed = assert_routers_agree(Site(map=write_map(tmp_path, cluttered(seed))), scattered(300))
    assert len(packed.triangles) == len(ROBOTS)


def test_the_next_process_finds_the_same_table_in_the_cache(tmp_path, monkeypatch):
    map = write_map(tmp_path, cluttered(0))
    first = Ways(scattered(300), ROBOTS, Site(map=map)).packed
    monkeypatch.setattr("gavel.travel.map_router.Hubs", None)
    again = Ways(scattered(300), ROBOTS, Site(map=map)).packed
    assert (again.triangles == first.triangles).all()


def test_a_place_in_a_keep_out_zone_has_a_way_out_and_none_in(tmp_path):
    map, mask = write_map(tmp_path, two_rooms(20)), write_mask(tmp_path, [(4, 1, 5.5, 3)])
    packed = assert_routers_agree(Site(map=map, keepout=mask), scattered(300))
    assert len(packed.triangles) == 2 * len(ROBOTS)


@pytest.mark.parametrize("zones", [[], [(0.3, 0.3, 1.7, 1.7)]])
def test_trading_reads_the_table_as_the_auction_does(tmp_path, zones):
    map = write_map(tmp_path, two_rooms(20))
    mask = write_mask(tmp_path, zones) if zones else None
    site = Site(map=map, keepout=mask)
    tasks = tuple(task for task in scattered(60) if site.router(0.15).is_free(task.at))
    mission = Mission(ROBOTS, tasks, map=map, keepout=mask)
    first, traded = (
        plan(mission, PlanOptions(method=method, objective="distance", iterations=2000), site)
        for method in ("auction", "trade")
    )
    check_plan(mission, traded.to_json(), lambda r, a, b: site.router(r.radius).distance(a, b))
    assert traded.unallocated == ()
    assert traded.distance < first.distance
