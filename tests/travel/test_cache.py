import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gavel.mission.model import Pose
from gavel.travel import cache, map_router, network_router
from gavel.travel.site import Site
from tests.support.floors import free_poses, two_rooms, write_map

WALLS = two_rooms(door_cells=20)
PLACES = free_poses(WALLS, 40, seed=0)


def table(folder, walls=WALLS, radius=0.1, **changes):
    return Site(map=write_map(folder, walls, **changes)).router(radius).distances(PLACES, PLACES)


def test_second_run_neither_builds_nor_searches(tmp_path, searches, monkeypatch):
    first = table(tmp_path)
    searches.clear()
    monkeypatch.delattr(map_router, "place_nodes")
    assert np.array_equal(table(tmp_path), first)
    assert not searches


@pytest.mark.parametrize(
    "change",
    [{"walls": two_rooms()}, {"radius": 0.3}, {"origin": [0.5, 0, 0]}, {"resolution": 0.06}],
    ids=["walls", "radius", "origin", "resolution"],
)
def test_changed_map_under_the_same_name_is_routed_afresh(tmp_path, monkeypatch, change):
    before, after = table(tmp_path), table(tmp_path, **change)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "empty"))
    assert np.array_equal(after, table(tmp_path, **change))
    assert not np.array_equal(after, before)


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-99], flip_a_bit])
def test_damaged_files_are_made_again(tmp_path, cache_folder, searches, damage):
    first = table(tmp_path)
    for path in cache_folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    searches.clear()
    assert np.array_equal(table(tmp_path), first)
    table(tmp_path)
    assert len(searches) == len(PLACES)


def test_cache_that_cannot_be_written_changes_no_answer(tmp_path, monkeypatch):
    first = table(tmp_path)
    (tmp_path / "a_file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a_file"))
    assert np.array_equal(table(tmp_path), first)


def test_another_version_does_not_read_these_files(tmp_path, searches, monkeypatch):
    table(tmp_path)
    monkeypatch.setattr(cache, "VERSION", cache.VERSION + 1)
    table(tmp_path)
    assert len(searches) == 2 * len(PLACES)


def test_positions_of_a_moving_robot_are_not_stored(tmp_path, cache_folder):
    router = Site(map=write_map(tmp_path, WALLS)).router(0.1)
    roadmap = list(cache_folder.iterdir())
    for position in free_poses(WALLS, 10, seed=1):
        router.distances([position, *PLACES[:5]], PLACES)
        router.distance(position, PLACES[0])
    assert list(cache_folder.iterdir()) == roadmap
    for position in free_poses(WALLS, 10, seed=2):
        router.distances([position, *PLACES], PLACES)
    assert len(list(cache_folder.iterdir())) <= 4


def test_full_folder_loses_what_was_used_longest_ago(cache_folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 40_000)
    for age, key in enumerate("abcd"):
        cache.store(key, {"values": np.zeros(1000)})
        os.utime(cache_folder / f"{key}.npz", (age, age))
    cache.load("a")
    cache.store("e", {"values": np.zeros(1000)})
    assert sorted(path.stem for path in cache_folder.iterdir()) == ["a", "c", "d", "e"]


def test_readers_never_see_half_a_file(cache_folder):
    def write_and_read(number):
        cache.store("shared", {"values": np.full(50_000, number)})
        return len(set(cache.load("shared")["values"].tolist()))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(40))) == {1}
    assert [path.name for path in cache_folder.iterdir()] == ["shared.npz"]


def test_memory_stays_flat_while_ever_new_places_are_asked_about(tmp_path, monkeypatch):
    for name in ("_TREE_BYTES", "_ACCESSES_KEPT", "_PAIRS_KEPT"):
        monkeypatch.setattr(network_router, name, 10)
    router = Site(map=write_map(tmp_path, WALLS)).router(0.1)
    router.distance(PLACES[0], PLACES[1])
    tracemalloc.start()
    try:
        held = []
        for y in (1.0, 2.0):
            for step in range(100):
                router.distance(Pose(1 + step / 100, y), Pose(4 + step / 100, y))
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 100_000  # Keeping everything would add five times that.


def test_a_growing_cache_grows_only_for_what_is_needed_again_and_up_to_its_limit():
    kept = cache.Growing(2, 20)

    def misses(keys):
        made = []
        for key in keys:
            kept.fetch([key], lambda _, key=key: made.append(key) or [key])
        return len(made)

    assert misses(range(100, 200)) == 100
    assert 197 not in kept
    assert [misses(range(15)) for _ in range(4)][-1] == 0
    assert [misses(range(21)) for _ in range(4)][-1] == 21
