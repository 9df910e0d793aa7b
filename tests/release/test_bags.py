"""A bag that the first release wrote opens whole in every later one.

Never write `version-1/` again. A recorded message gains fields only at its end, below a line
"# Since VERSION", which keeps its old definition for the bags that embed none.
"""

import json
import shutil
from pathlib import Path

import pytest

from gavel.analysis.bags import codec
from gavel.analysis.bags.reader import read_bag
from gavel.analysis.bags.storage import Bag
from gavel.analysis.bags.writer import BagWriter
from tests.release.documents import assert_only_gained
from tests.support.analysis import gavel, gavel_json, humble_bag, needs_bags

pytestmark = needs_bags
ADDED = {
    "Task": "float64 weight 1.5  # Kilograms.\nPose approach\n",
    "Event": "string[] tags\n",
    "Progress": "bool docked\n",
    "Bid": "string note\n",
}


@pytest.fixture
def first(kept):
    """A lone file without metadata.yaml, of a run with a stall and a hand-over."""
    return kept / "early-bag"


def assert_whole(bag, first):
    recording = read_bag(bag)
    run, then = recording.result.to_json(), json.loads((first / "result.json").read_text())
    assert recording.warnings == []
    assert [run[key] for key in ("makespan", "distance", "reauctions")] == [
        then[key] for key in ("makespan", "distance", "reauctions")
    ]
    assert all(a.items() <= b.items() for a, b in zip(then["tasks"], run["tasks"], strict=True))
    assert recording.tasks["pick"].action.parameters == {"bay": 3}
    assert recording.promises["look"].robot == "near"
    assert set(recording.sales[-1].bids) == set(recording.tracks) == {"near", "far"}
    assert recording.spells["near"][-1].activity == "stalled"
    assert recording.map.cells.shape == (24, 40)


def messages(bag):
    return list(Bag(bag).messages(lambda *_: True))


def rows(bag):
    return [(m.topic, m.type_name, round(m.logged * 1e9), m.data) for m in messages(bag)]


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    """Its messages have more fields, ahead of the ones that they have now."""
    folder = Path(shutil.copytree(codec._definitions(), tmp_path / "msg"))
    for name, fields in ADDED.items():
        file = folder / f"{name}.msg"
        file.write_text(fields + file.read_text())
    monkeypatch.setattr(codec, "_definitions", lambda: folder)
    codec.codec.cache_clear()
    yield
    codec.codec.cache_clear()


@pytest.mark.parametrize("has_definitions", [True, False])
def test_the_bag_of_the_kept_run_gives_the_same_report(kept, has_definitions):
    bag = kept / "bag"
    if not has_definitions:
        bag = humble_bag(kept / "humble", rows(bag))
    report = gavel_json("report", bag)
    for name in ("run.json", "report.json"):
        assert_only_gained(json.loads((kept / name).read_text()), report)


def test_the_bag_of_the_kept_run_still_calibrates(kept):
    fit = gavel_json("calibrate", kept / "bag", "--out", kept / "new.yaml")["robots"]["tb2"]
    assert (fit["trips"], fit["speed"]) == (3, pytest.approx(0.4, rel=0.2))


def test_the_first_format_is_read(first):
    assert_whole(first, first)


def test_the_first_format_is_read_without_definitions(tmp_path, first):
    assert_whole(humble_bag(tmp_path / "b", rows(first)), first)


@pytest.mark.usefixtures("later_release")
def test_a_release_with_more_fields_reads_it_and_gives_them_their_defaults(first):
    assert_whole(first, first)
    raw = messages(first)[0]
    task = codec.codec().deserialize(raw.data, raw.type_name, raw.definition).tasks[0]
    assert (task.id, task.weight, task.approach.x) == ("look", 1.5, 0)


@pytest.mark.usefixtures("later_release")
def test_it_reads_the_definitions_in_jazzys_sqlite_too(tmp_path, first):
    from rosbags.rosbag2 import Writer

    with Writer(tmp_path / "b", version=8) as writer:
        topics = {raw.topic: raw for raw in messages(first)}
        connections = {
            topic: writer.add_connection(topic, raw.type_name, msgdef=raw.definition, rihs01="R")
            for topic, raw in topics.items()
        }
        for raw in messages(first):
            writer.write(connections[raw.topic], round(raw.logged * 1e9), raw.data)
    assert_whole(tmp_path / "b", first)


def test_a_release_with_a_later_bag_version_reads_it(monkeypatch, first):
    monkeypatch.setattr("gavel.analysis.bags.storage.BAG_VERSION", 2)
    assert gavel_json("report", first)["completion"] == 0.75


def test_later_formats_are_refused(tmp_path, monkeypatch):
    status = ("/gavel/status", "gavel_msgs/msg/FleetStatus", 0, b"\0\1\0\0\2\0 and more")
    assert "Upgrade" in gavel("report", humble_bag(tmp_path / "b", [status]), exit_status=2).stderr
    monkeypatch.setattr("gavel.analysis.bags.writer.BAG_VERSION", 2)
    BagWriter(tmp_path / "bag").close()
    assert "Upgrade" in gavel("report", tmp_path / "bag", exit_status=2).stderr
