"""The time to find all ways between 100 places on Nav2's maps, cold and from the disk cache."""

import os
import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from benchmarks._common import files, print_table, progress
from gavel.mission import Pose
from gavel.travel.site import Site

PLACES = 100
RADIUS = 0.22


def run(data: Path | None) -> None:
    maps = [*files(data, "data/maps/warehouse.yaml"), *files(data, "data/maps/depot.yaml")]
    rows = []
    for path in progress(maps, "Travel times"):
        with _empty_cache():
            places, others = _free_places(path, seed=0), _free_places(path, seed=1)
        with _empty_cache():
            cold, cached, fresh = (_seconds(path, poses) for poses in (places, places, others))
        rows.append((path.stem, f"{cold:.2f} s", f"{fresh:.2f} s", f"{cached:.3f} s"))
    title = f"Reading the map and finding all ways between {PLACES} places, at radius {RADIUS} m."
    print_table(title, ("Map", "Cold", "Known map, new places", "Cached"), rows)


@contextmanager
def _empty_cache() -> Iterator[None]:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, XDG_CACHE_HOME=cache):
        yield


def _free_places(path: Path, *, seed: int) -> list[Pose]:
    site, generator, places = Site(map=path), random.Random(seed), list[Pose]()
    assert site.map is not None
    left, bottom, right, top = site.map.bounds
    while len(places) < PLACES:
        pose = Pose(generator.uniform(left, right), generator.uniform(bottom, top))
        if site.router(RADIUS).is_free(pose):
            places.append(pose)
    return places


def _seconds(path: Path, places: list[Pose]) -> float:
    began = time.perf_counter()
    Site(map=path).router(RADIUS).distances(places, places)
    return time.perf_counter() - began
