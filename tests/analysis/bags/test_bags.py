"""Bags of Gavel's runs: its own, and those of `ros2 bag record`."""

import csv
import json
import shutil
import sys
from pathlib import Path

import pytest

from gavel.analysis.bags.capture import Capture
from gavel.analysis.bags.codec import codec
from gavel.analysis.bags.reader import read_bag
from gavel.analysis.bags.writer import BagWriter
from gavel.analysis.recording_builder import RecordingBuilder
from gavel.mission import Faults, Mission, Pose, Robot, Task
from gavel.planning import PlanOptions
from gavel.protocol.records import Header, TaskRecord
from gavel.protocol.reports import Event, EventKind, FleetStatus, TaskStatus
from gavel.protocol.requests import Submit
from gavel.protocol.settings import Settings
from gavel.simulation.running import virtual_settings
from gavel.simulation.virtual_fleet import VirtualFleet
from gavel.travel.site import Site
from tests.support.analysis import (
    assert_agrees,
    by_task,
    decode_with_rosbags_alone,
    gavel,
    gavel_json,
    humble_bag,
    messages_of,
    needs_bags,
)
from tests.support.fleets import robot, task, write

pytestmark = needs_bags
AUCTION = ("--method", "auction")
WALL_CLOCK = 1_700_000_000 * 10**9


@pytest.fixture
def errand(tmp_path):
    """10 s on the way, 5 s of waiting and 4 s of work, while a second robot has nothing to do."""
    tasks = [task("=1+1", 10, earliest_start=15, duration=4), task("never", 900, latest_finish=9)]
    return write(tmp_path / "m.json", robots=[robot("near", 0), robot("far", -80)], tasks=tasks)


def test_the_report_agrees_with_the_run(office):
    out, run = office
    report = gavel_json("report", out / "bag")
    assert_agrees(report, run)
    assert (report["completion"], report["warnings"]) == (1.0, [])
    blocked = report["robots"][0]
    assert blocked["robot"] == "tb1"
    assert blocked["stalled"] == pytest.approx(run["makespan"] - 10, abs=3)


def test_rosbags_alone_decodes_every_message(office):
    topics = decode_with_rosbags_alone(office[0] / "bag")
    for name in ("map", "mission", "announcements", "bids", "awards", "events", "status"):
        assert topics[f"/gavel/{name}"]
    assert topics["/tb2/gavel/schedule"][-1].robot == "tb2"
    assert topics["/tb2/amcl_pose"][0].pose.pose.position.x == 2.4
    assert len(topics["/gavel/mission"][0].tasks) == 12


def test_a_stall_counts_where_it_began_even_after_the_task_has_moved(office):
    slowest = gavel_json("risk", office[0])["heat"]["cells"][0]
    assert (slowest["x"], slowest["y"]) == (0, 4)  # tb1 gets 2.6 m from its dock at (1, 2).
    assert slowest["seconds"] > 20


def test_a_hand_over_before_the_first_search_ends_is_no_part_of_the_plan():
    def status(time, holder, settled):
        listed = TaskStatus(TaskRecord(Task("t", Pose(0, 0)), 0, 0.0), holder, time + 20)
        return FleetStatus(time, "auctioneer", Header(1, origin=0.0), settled, (listed,), ())

    builder = RecordingBuilder()
    builder.add(status(1, "near", settled=False))
    builder.add(Event(70, EventKind.HANDED_OVER, "t moves.", "t", "far", "near"))
    builder.add(status(80, "far", settled=True))
    assert builder.recording({}).promises == {"t": ("near", 21)}


def test_the_figures_of_an_errand(errand, tmp_path):
    told = gavel("simulate", errand, *AUCTION, "--out", tmp_path).stdout
    assert told.splitlines()[-1] == f"Report: {tmp_path / 'report.html'}"
    report = gavel_json("report", tmp_path, "--csv", tmp_path / "tasks.csv")
    near, far = report["robots"]
    assert [near[key] for key in ("distance", "driving", "waiting", "performing")] == [10, 10, 5, 4]
    assert (far["idle"], report["idle_time"], report["completion"]) == (19, 24, 0.5)
    done, missed = csv.DictReader((tmp_path / "tasks.csv").read_text().splitlines())
    assert (done["task"], done["planned_start"], done["delay"]) == ("'=1+1", "15.0", "0.0")
    assert (missed["status"], missed["start"]) == ("failed", "")
    assert missed["reason"] == by_task(report)["never"]["reason"]


@pytest.mark.parametrize("flags", [(), ("--no-failover",)])
def test_it_agrees_when_the_auctioneer_dies(tmp_path, flags):
    robots = [robot(name, 0, y) for y, name in enumerate("abc")]
    tasks = [task("first", 5), task("second", 40, after=["first"])]
    mission = write(tmp_path / "m.json", robots=robots, tasks=tasks)
    faults = write(tmp_path / "f.json", faults=[{"time": 10, "kind": "kill_auctioneer"}])
    run = gavel_json("simulate", mission, *AUCTION, "--faults", faults, "--out", tmp_path, *flags)
    assert by_task(run)["second"]["status"] == ("failed" if flags else "succeeded")
    assert_agrees(gavel_json("report", tmp_path / "bag"), run)


def test_a_standing_fleets_early_tasks_are_not_forgotten(tmp_path):
    mission, writer = Mission((Robot("r", Pose(0, 0), speed=1.0),)), BagWriter(tmp_path / "bag")
    capture = Capture(writer, mission, Site())
    fleet = VirtualFleet(
        mission,
        Site(),
        faults=Faults(),
        options=PlanOptions(method="auction"),
        settings=virtual_settings(Settings(status_period=100.0), Faults()),
        standing=True,
        observer=capture,
    )
    for number in range(230):
        fleet.request(5.0 * number + 1, Submit(number, (Task(f"t{number}", Pose(number + 1, 0)),)))
    fleet.run(until=1250)
    assert len(fleet.status().tasks) < 230
    capture.close(fleet)
    assert read_bag(writer.folder).result.succeeded == 230


def test_humbles_sqlite_on_the_wall_clock_and_in_two_files_serves_as_well(office, tmp_path):
    out, run = office
    messages = [(*m[:2], WALL_CLOCK + m[2] // 10, m[3]) for m in messages_of(out / "bag")]
    humble_bag(tmp_path / "b", messages[:500], "b_9.db3")
    humble_bag(tmp_path / "b", messages[500:], "b_10.db3")
    report = gavel_json("report", tmp_path / "b")
    assert_agrees(report, run)
    assert report == gavel_json("report", out / "bag")


def test_a_missing_part_of_a_split_bag_is_named(office, tmp_path):
    messages = messages_of(office[0] / "bag")
    humble_bag(tmp_path / "b", messages[:500], "b_0.db3")
    humble_bag(tmp_path / "b", messages[900:], "b_2.db3")
    [warning] = gavel_json("report", tmp_path / "b")["warnings"]
    assert "between b_0.db3 and b_2.db3" in warning


def test_lyricals_parts_are_read_in_the_order_of_their_counters(office, tmp_path):
    messages = messages_of(office[0] / "bag")
    humble_bag(tmp_path / "b", messages[:500], "9_b_2_2026_10_25-02_59_50.db3")
    humble_bag(tmp_path / "b", messages[500:], "10_b_2_2026_10_25-02_00_10.db3")
    report = gavel_json("report", tmp_path / "b")
    assert (report["warnings"], report["tasks"]) == ([], gavel_json("report", office[0])["tasks"])


@pytest.mark.parametrize(
    "names",
    [
        ("monday", "tuesday"),
        ("run_1", "run_2"),
        ("0_run_2026_06_01-08_00_00", "0_run_2026_06_02-08_00_00"),
    ],
)
def test_several_bags_in_one_folder_are_not_taken_for_one(office, tmp_path, names):
    for name in names:
        shutil.copy(office[0] / "bag/bag_0.mcap", tmp_path / f"{name}.mcap")
    assert "holds several bags" in gavel("risk", tmp_path, exit_status=2).stderr


def test_of_two_missions_in_one_bag_the_last_is_reported(office, errand, tmp_path):
    """The recorder was left on, and the first mission is made to begin a little earlier."""
    run = gavel_json("simulate", errand, *AUCTION, "--out", tmp_path)
    started = Event(-500.0, EventKind.MISSION_STARTED, "The mission starts.")
    first = [
        (*m[:3], codec().serialize(started)) if b"mission_started" in m[3] else m
        for m in messages_of(office[0] / "bag")
    ]
    report = gavel_json("report", humble_bag(tmp_path / "b", first + messages_of(tmp_path / "bag")))
    assert_agrees(report, run)
    assert [row["robot"] for row in report["robots"]] == ["near", "far"]
    assert report["warnings"] == ["The bag holds 2 missions, and only the last one is read."]


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
def test_a_compressed_bag_is_read(office, tmp_path, mode):
    from rosbags.rosbag2 import Reader, Writer
    from rosbags.rosbag2.enums import CompressionFormat, CompressionMode

    out, run = office
    writer = Writer(tmp_path / "b", version=8)
    writer.set_compression(CompressionMode[mode], CompressionFormat.ZSTD)
    with Reader(out / "bag") as reader, writer:
        copies = {
            c.id: writer.add_connection(c.topic, c.msgtype, msgdef=c.msgdef.data, rihs01="RIHS01_")
            for c in reader.connections
        }
        for connection, time, data in reader.messages():
            writer.write(copies[connection.id], time, data)
    assert_agrees(gavel_json("report", tmp_path / "b"), run)


def test_a_recording_that_starts_late_says_so(office, tmp_path):
    out, run = office
    latched = ("/gavel/mission", "/gavel/map")
    late = [m for m in messages_of(out / "bag") if m[2] >= 150e9 or m[0] in latched]
    report = gavel_json("report", humble_bag(tmp_path / "b", late))
    assert_agrees(report, run)
    assert "The recording starts 150 s into the mission" in " ".join(report["warnings"])


def test_a_bag_of_a_few_topics_names_the_missing_ones(office, tmp_path):
    out, run = office
    few = [m for m in messages_of(out / "bag") if m[0] in ("/gavel/mission", "/gavel/events")]
    report = gavel_json("report", humble_bag(tmp_path / "b", few))
    assert report["makespan"] == pytest.approx(run["makespan"])
    assert report["completion"] == 1
    for words in ("no /gavel/status", "no /gavel/bids", "no map"):
        assert words in " ".join(report["warnings"])


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_cut_bag_is_read_up_to_the_cut(office, tmp_path, storage):
    out, run = office
    if storage == "mcap":
        (tmp_path / "b").mkdir()
        file = Path(shutil.copy(out / "bag/bag_0.mcap", tmp_path / "b"))
    else:
        file = humble_bag(tmp_path / "b", messages_of(out / "bag")) / "rosbag2_0.db3"
    whole, done = file.read_bytes(), []
    for share in (0.55, 0.75):
        file.write_bytes(whole[: int(share * len(whole))])
        outcome = gavel("report", file.parent, "--json")
        assert "is cut off or damaged" in outcome.stderr
        report = json.loads(outcome.stdout)
        finished = [row for row in report["tasks"] if row["status"] == "succeeded"]
        assert len(report["tasks"]) == 12
        assert finished == [pytest.approx(by_task(run)[row["task"]]) for row in finished]
        done.append(len(finished))
    assert 0 < done[0] < done[1] < 12


def test_stray_bytes_after_a_message_do_no_harm(office, tmp_path):
    padded = [
        (*message[:3], message[3] + b"\xff" * 4) for message in messages_of(office[0] / "bag")
    ]
    assert gavel_json("report", humble_bag(tmp_path / "b", padded))["warnings"] == []


def test_unreadable_messages_are_counted(office, tmp_path):
    out, run = office
    garbage = [("/gavel/bids", "gavel_msgs/msg/Bid", 0, data) for data in (b"", b"\0\1\0\0\xff")]
    report = gavel_json("report", humble_bag(tmp_path / "b", garbage + messages_of(out / "bag")))
    assert_agrees(report, run)
    assert report["warnings"] == [
        'Messages on "/gavel/bids" that could not be read, and are left out: 2.'
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "there is no such bag"),
        (b"", "cut off or damaged before its first"),
        (b"version: 1\nrobots: []\n", "this is no bag"),
        (b"#ROSBAG V2.0\n", "ROS 1 bag"),
        (b"\x89MCAP0\r\n\x01" + b"\xff" * 40, "cut off or damaged before its first"),
    ],
)
def test_what_is_no_bag_is_refused(tmp_path, content, words):
    if content is not None:
        (tmp_path / "x.mcap").write_bytes(content)
    assert words in gavel("report", tmp_path / "x.mcap", exit_status=2).stderr


def test_an_earlier_bag_is_kept_and_other_files_are_left_alone(errand, tmp_path):
    gavel("simulate", errand, *AUCTION, "--out", tmp_path)
    first = (tmp_path / "bag/bag_0.mcap").read_bytes()
    assert "is kept as" in gavel("simulate", errand, *AUCTION, "--out", tmp_path).stderr
    assert (tmp_path / "bag-1/bag_0.mcap").read_bytes() == first
    (tmp_path / "own/bag").mkdir(parents=True)
    (tmp_path / "own/bag/notes.txt").touch()
    assert "is no bag" in gavel("simulate", errand, "--out", tmp_path / "own", exit_status=2).stderr


def test_without_the_libraries_a_run_goes_ahead(errand, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mcap.writer", None)
    outcome = gavel("simulate", errand, *AUCTION, "--out", tmp_path / "out")
    assert outcome.stderr.count("pip install mcap rosbags") == 1
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["result.json"]
