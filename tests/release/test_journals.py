"""Users have journals of the first release. If these fail, write a migration: the files stay.

journal.sqlite and its -wal were copied from `gavel run mission.yaml --sim` while "scan" was
running, after `gavel submit` of "extra" and `gavel cancel spare`.
"""

import contextlib
import dataclasses
import json
import sqlite3
import sys
from collections import defaultdict

import pytest

pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

import gavel
from gavel import Action, Mission, Pose, Robot, Task
from gavel.errors import InputError
from gavel.protocol.commands import Store
from gavel.protocol.records import Changes, Header, RobotMode, RobotRecord, TaskRecord, TaskState
from tests.release.clock import continue_the_clock
from tests.support.fleets import ON_SIM_TIME
from tests.support.journals import stored

# ROS time, as SQLite itself shows it in the journal's rows.
ORIGIN, SUBMITTED, COPIED = 4.202657202, 14.102371437, 40.0
DONE = {"pick": ("tb1", 13.20253284, 15.318608214), "look": ("tb2", 13.803540753, 16.803540753)}
LEFT = {"scan", "drop", "007", "extra"}


def shifted(task, seconds):
    return dataclasses.replace(
        task,
        earliest_start=task.earliest_start + seconds,
        latest_finish=task.latest_finish + seconds,
    )


def test_a_journal_with_every_field_set_opens_whole(kept):
    with contextlib.closing(sqlite3.connect(kept / "j")) as database:
        database.executescript((kept / "journal.sql").read_text())
    action = Action("unload", {"bay": 3, "gently": True, "kg": 1.5, "sides": ("l", "r")})
    task = Task(
        "drop", Pose(1, 2, 0.5), 3, 4, 90, ("pick",), "pick", ("tray",), "tb1", 2, action, True
    )
    mission = Mission((Robot("tb1", Pose(0, 0)),), (Task("pick", Pose(0, 1)), task))
    done = TaskRecord(task, 1, 100, TaskState.FAILED, "tb1", 5, 6, 104, 107, "jammed", True, 7)
    robots = (RobotRecord("tb1", RobotMode.DRAINED, 12.5, 6, 14.5),)
    changes = Changes(Header(2, 9, 100, True, True, ("auctioneer", "tb1")), True, (done,), robots)
    # From Python 3.13 on, a dataclass with a NaN equals no other, while its tuple still does.
    assert dataclasses.astuple(stored(kept / "j", mission)) == dataclasses.astuple(
        Store(3, changes)
    )


def test_a_journal_copied_in_mid_run_opens_whole(kept):
    mission = gavel.load(kept / "mission.yaml")
    ledger = stored(kept / "journal.sqlite", mission).changes
    records = {record.task.id: record for record in ledger.tasks}
    assert ledger.header == Header(1, 30, ORIGIN, False, False, ("auctioneer", "tb2", "tb1"))
    assert [record.task for record in ledger.tasks] == [
        *(shifted(dataclasses.replace(task, notes=""), ORIGIN) for task in mission.tasks),
        shifted(Task("extra", Pose(8, 2), 2, 0, 3600, ("scan",)), SUBMITTED),
    ]
    assert {id: record.state.value for id, record in records.items()} == {
        **dict.fromkeys(DONE, "succeeded"),
        **dict.fromkeys(LEFT, "open"),
        "scan": "running",
        "spare": "cancelled",
    }
    assert {id: (records[id].robot, records[id].start, records[id].finish) for id in DONE} == DONE
    assert (records["scan"].robot, records["scan"].start) == ("tb2", 26.703182586)
    assert records["spare"].reason == "cancelled by an operator"
    assert {robot.robot: robot.distance for robot in ledger.robots} == pytest.approx(
        {"tb1": 4.031129, "tb2": 3.535534}
    )


def test_its_records_are_in_the_wal_alone(kept):
    """Opening the kept journal in place would fold the -wal in, and weaken the tests here."""
    (kept / "journal.sqlite-wal").unlink()
    with pytest.raises(InputError, match=r"journal\.sqlite-wal, which is missing"):
        stored(kept / "journal.sqlite", gavel.load(kept / "mission.yaml"))


def test_it_resumes_and_finishes_without_repeating_a_task(ros, kept):
    from gavel_msgs.msg import Event, RobotState

    mission, config, out = kept / "mission.yaml", kept / "config.yaml", kept / "out"
    config.write_text(json.dumps({"/**": {"ros__parameters": ON_SIM_TIME}}))
    events = ros.collect(Event, "/gavel/events", latched=True)
    heard = defaultdict(set)  # The tasks that each robot has named.
    ros.node.create_subscription(
        RobotState, "/gavel/robots", lambda got: heard[got.robot.id].add(got.progress.task), 1000
    )
    continue_the_clock(ros, COPIED, until=lambda: events and len(heard) == 2)
    ros.start_node("simulated_robots", mission=mission, use_sim_time=True, publish_clock=False)
    flags = ("--journal", kept / "journal.sqlite", "--config", config, "--out", out)
    flags += ("--use-sim-time", "--failover", "--method", "auction")
    run = ros.start(sys.executable, "-m", "gavel", "run", mission, *flags, name="run")
    assert ros.exit_status(run) == 0, run.log.read_text()

    rows = {row["task"]: row for row in json.loads((out / "result.json").read_text())["tasks"]}
    assert {id: row["status"] for id, row in rows.items()} == {
        **dict.fromkeys([*DONE, *LEFT], "succeeded"),
        "spare": "cancelled",
    }
    for id, (robot, start, finish) in DONE.items():
        told = (rows[id]["robot"], rows[id]["start"], rows[id]["finish"])
        assert told == pytest.approx((robot, start - ORIGIN, finish - ORIGIN))
    assert rows["drop"]["robot"] == "tb1"  # It has had the load on board since "pick".
    ros.wait_for(lambda: {event.task for event in events if event.kind == "succeeded"} >= LEFT)
    assert sorted(event.task for event in events if event.kind == "started") == sorted(LEFT)
    assert (heard["tb1"] | heard["tb2"]) - {""} == LEFT
