"""A bag that the first release wrote opens whole in every later one.

Never write `format-1/` again. A change to a recorded message needs a new FORMAT_VERSION, a new
folder beside it, and the old definitions kept in the package for the bags that embed none.
"""

import json
import shutil
from pathlib import Path

import pytest

from gavel.analysis.bags import codec
from gavel.analysis.bags.reader import read_bag
from gavel.analysis.bags.storage import Bag
from gavel.analysis.bags.writer import BagWriter
from tests.support.analysis import gavel, gavel_json, humble_bag, needs_bags

pytestmark = needs_bags
FIRST = Path(__file__).parent / "format-1"
ADDED = {
    "Task": "float64 weight 1.5  # Kilograms.\nPose approach\n",
    "Event": "string[] tags\n",
    "Progress": "bool docked\n",
    "Bid": "string note\n",
}


def assert_whole(bag):
    recording = read_bag(bag)
    run, first = recording.result.to_json(), json.loads((FIRST / "result.json").read_text())
    assert recording.warnings == []
    assert [run[key] for key in ("makespan", "distance", "reauctions")] == [
        first[key] for key in ("makespan", "distance", "reauctions")
    ]
    assert all(a.items() <= b.items() for a, b in zip(first["tasks"], run["tasks"], strict=True))
    assert recording.tasks["pick"].action.parameters == {"bay": 3}
    assert recording.promises["look"].robot == "near"
    assert set(recording.sales[-1].bids) == set(recording.tracks) == {"near", "far"}
    assert recording.spells["near"][-1].activity == "stalled"
    assert recording.map.cells.shape == (24, 40)


def first_messages():
    return list(Bag(FIRST).messages(lambda *_: True))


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


def test_the_first_format_is_read():
    assert_whole(FIRST)


def test_the_first_format_is_read_without_definitions(tmp_path):
    rows = [(m.topic, m.type_name, round(m.logged * 1e9), m.data) for m in first_messages()]
    assert_whole(humble_bag(tmp_path / "b", rows))


@pytest.mark.usefixtures("later_release")
def test_a_release_with_more_fields_reads_it_and_gives_them_their_defaults():
    assert_whole(FIRST)
    raw = first_messages()[0]
    task = codec.codec().deserialize(raw.data, raw.type_name, raw.definition).tasks[0]
    assert (task.id, task.weight, task.approach.x) == ("look", 1.5, 0)


@pytest.mark.usefixtures("later_release")
def test_it_reads_the_definitions_in_jazzys_sqlite_too(tmp_path):
    from rosbags.rosbag2 import Writer

    with Writer(tmp_path / "b", version=8) as writer:
        topics = {raw.topic: raw for raw in first_messages()}
        connections = {
            topic: writer.add_connection(topic, raw.type_name, msgdef=raw.definition, rihs01="R")
            for topic, raw in topics.items()
        }
        for raw in first_messages():
            writer.write(connections[raw.topic], round(raw.logged * 1e9), raw.data)
    assert_whole(tmp_path / "b")


def test_a_release_with_a_later_bag_version_reads_it(monkeypatch):
    monkeypatch.setattr("gavel.analysis.bags.storage.BAG_VERSION", 2)
    assert gavel_json("report", FIRST)["completion"] == 0.75


def test_later_formats_are_refused(tmp_path, monkeypatch):
    status = ("/gavel/status", "gavel_msgs/msg/FleetStatus", 0, b"\0\1\0\0\2\0 and more")
    assert "Upgrade" in gavel("report", humble_bag(tmp_path / "b", [status]), exit_status=2).stderr
    monkeypatch.setattr("gavel.analysis.bags.writer.BAG_VERSION", 2)
    BagWriter(tmp_path / "bag").close()
    assert "Upgrade" in gavel("report", tmp_path / "bag", exit_status=2).stderr
