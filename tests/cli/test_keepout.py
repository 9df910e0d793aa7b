"""A mission with a keep-out mask, from its file to its report and calibration."""

import base64
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from gavel.analysis.bags.codec import codec
from gavel.analysis.bags.reader import read_bag
from gavel.protocol.reports import Event
from tests.support.analysis import by_task, gavel, gavel_json, humble_bag, messages_of, needs_bags
from tests.support.fleets import robot, task, write
from tests.support.floors import two_rooms, write_map, write_mask

AUCTION = ("--method", "auction")
ROUND_THE_ZONE = 2 * np.hypot(1, 2) + 2  # Metres, for a robot of no size.


@pytest.fixture
def mission(tmp_path):
    """Writes a mission in a hall, with a zone between x 2 and 4 that ends at y 3."""
    map = write_map(tmp_path, two_rooms(door_cells=78, door_row=1))
    mask = write_mask(tmp_path, [(2, 0, 4, 3)], resolution=0.25, origin=(-1, -0.5))

    def with_tasks(*tasks, **more):
        keys = {"map": str(map), "keepout": str(mask), **more}
        robots = [robot("r", 1, 1, radius=0.01)]
        return write(tmp_path / "m.json", robots=robots, tasks=tasks, **keys)

    return with_tasks


def to_and_fro(count):
    return [
        task(f"t{n}", 1 if n % 2 else 5, 1, duration=0, after=[f"t{n - 1}"] * (n > 0))
        for n in range(count)
    ]


def floor_picture(page):
    encoded = re.search(r"data:image/png;base64,([\w+/=]+)", page.read_text())[1]
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGBA"))[::-1]


def assert_zone_is_drawn(page):
    picture = floor_picture(page)
    zone, floor, wall = (tuple(picture[cell]) for cell in ((20, 60), (70, 60), (0, 60)))
    assert len({zone, floor, wall}) == 3
    assert (picture[1:60, 40:80] == zone).all()


def test_a_task_in_a_zone_is_refused(mission):
    told = gavel("check", mission(task("in", 2.5, 1)), exit_status=2).stderr
    assert 'task "in" is at [2.5, 1], in a keep-out zone. The nearest good spot is [1.9' in told


@needs_bags
def test_a_run_goes_round_the_zone_and_its_bag_tells_why(mission, tmp_path):
    file = mission(*to_and_fro(8), traffic=False)
    run = gavel_json("simulate", file, *AUCTION, "--out", tmp_path / "out")
    assert by_task(run)["t0"]["start"] == pytest.approx(ROUND_THE_ZONE, abs=0.3)
    assert_zone_is_drawn(tmp_path / "out" / "report.html")
    bag = tmp_path / "out" / "bag"
    _, x, y = read_bag(bag).tracks["r"].T
    assert not ((x > 2) & (x < 4) & (y < 3)).any()
    assert gavel_json("calibrate", bag)["robots"]["r"]["speed"] == pytest.approx(1, rel=0.05)


@needs_bags
def test_traffic_control_grants_no_floor_in_a_zone(mission, tmp_path):
    gavel("simulate", mission(*to_and_fro(2), traffic=True), *AUCTION, "--out", tmp_path / "out")
    _, x, y = read_bag(tmp_path / "out" / "bag").tracks["r"].T
    assert x.max() > 4.5
    assert not ((x > 2) & (x < 4) & (y < 3)).any()


@needs_bags
def test_a_later_mission_in_the_same_bag_does_not_inherit_the_mask(mission, tmp_path):
    gavel("simulate", mission(*to_and_fro(1)), *AUCTION, "--out", tmp_path / "first")
    first = messages_of(tmp_path / "first" / "bag")
    assert read_bag(humble_bag(tmp_path / "one", first)).keepout.covers(3, 1)
    gavel("simulate", mission(*to_and_fro(1), keepout=None), *AUCTION, "--out", tmp_path / "next")
    later = []
    for topic, kind, time, data in messages_of(tmp_path / "next" / "bag"):
        if topic == "/gavel/events":
            event = codec().wire.decode(Event, codec().deserialize(data, kind))
            data = codec().serialize(replace(event, stamp=event.stamp + 100))
        later.append((topic, kind, time + 100 * 10**9, data))
    assert read_bag(humble_bag(tmp_path / "both", first + later)).keepout is None


def test_a_trip_through_nav2s_depot_goes_round_its_racks(shared, tmp_path):
    maps = shared / "data" / "maps"
    site = {"map": str(maps / "depot.yaml"), "keepout": str(maps / "depot_keepout.yaml")}
    robots = [robot("ant", 15.5, 9.2, speed=0.5, radius=0.22)]
    file = write(tmp_path / "m.json", robots=robots, tasks=[task("across", 26.5, 9.2)], **site)
    outcome = gavel("simulate", file, *AUCTION, "--no-traffic", "--json")
    assert by_task(json.loads(outcome.stdout))["across"]["start"] == pytest.approx(25.9, abs=0.2)
    assert "depot_keepout" not in outcome.stderr


def test_only_check_warns_of_a_home_in_the_door_and_only_with_traffic(tmp_path):
    keys = {
        "map": str(write_map(tmp_path, two_rooms(door_cells=20, door_row=10))),
        "robots": [robot("ant", 1, 1, home=[3, 1]), robot("bee", 1, 3)],
        "tasks": [task("beyond", 5, 3)],
    }
    file = write(tmp_path / "m.json", **keys)
    (warning,) = gavel_json("check", file)["warnings"]
    assert 'the home of robot "ant", at [3, 1], blocks the only way' in warning
    assert "blocks" not in gavel("plan", file, *AUCTION).stderr
    assert gavel_json("check", write(file, traffic=False, **keys))["warnings"] == []
