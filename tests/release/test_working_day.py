"""A standing fleet's journal and bag from version 0.2. If these fail, write a migration.

`version-0.2-day/` is from `gavel run mission.yaml --standing --use-sim-time`, after `gavel robot
drain tb3`, `gavel submit` of orders.csv, more.yaml and evening.csv, and `gavel cancel spare`. The
auctioneer was then stopped dead. status.json is its last status, and report.json the bag's figures.
"""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.release.clock import continue_the_clock
from tests.release.documents import assert_only_gained
from tests.support.analysis import gavel_json, needs_bags
from tests.support.fleets import ON_SIM_TIME

ENDED = ("succeeded", "failed", "cancelled")
COPIED = 180.0  # ROS time, a little after the last in the journal.


@pytest.fixture
def day(tmp_path):
    """A copy, since merely opening a journal changes it."""
    return Path(shutil.copytree(Path(__file__).with_name("version-0.2-day"), tmp_path / "day"))


def by_task(rows):
    return {row["task"]: row for row in rows}


@needs_bags
def test_the_bag_gives_the_figures_that_the_release_gave(day):
    then, now = json.loads((day / "report.json").read_text()), gavel_json("report", day / "bag")
    # The release took what was interrupted for failed, and counted time up to the last finish.
    for row in then["tasks"]:
        if re.match("the run was interrupted", row["reason"] or ""):
            row["status"] = "open"
    for use in then["time_use"].values():
        del use["idle"], use["charging"]
    del then["warnings"]
    assert_only_gained(then, now)


def test_the_journal_resumes_whole(ros, day):
    from gavel_msgs.msg import Event

    def gavel(*words):
        return ros.start(sys.executable, "-m", "gavel", *words, name=words[0])

    def told(kind):
        return [event for event in events if event.kind == kind]

    before = json.loads((day / "status.json").read_text())
    ended = {id: row for id, row in by_task(before["tasks"]).items() if row["status"] in ENDED}
    left = {
        *(f"look@{number}" for number in range(1, 26)),
        *("bring_linen@2", "take_linen@3", "bring_linen@3"),
        *("bring_meal", "post-pickup", "post", "sweep"),
    } - ended.keys()
    assert "look@25" not in by_task(before["tasks"])
    assert [ended[id]["status"] for id in ("take_meal", "take_linen@2", "lift", "spare")] == [
        *("succeeded", *ENDED)
    ]

    mission, config, out = day / "mission.yaml", day / "config.yaml", day / "out"
    config.write_text(json.dumps({"/**": {"ros__parameters": ON_SIM_TIME}}))
    events = ros.collect(Event, "/gavel/events", latched=True)
    continue_the_clock(ros, COPIED, until=lambda: told("awarded"))
    ros.start_node("simulated_robots", mission=mission, use_sim_time=True, publish_clock=False)
    flags = ("--journal", day / "journal.sqlite", "--config", config, "--out", out)
    run = gavel("run", mission, "--standing", "--use-sim-time", "--method", "auction", *flags)
    ros.wait_for(
        lambda: left <= {event.task for event in told("succeeded")} or run.exit_status is not None,
        "the rest of the day",
        120,
    )
    assert run.exit_status is None, run.log.read_text()
    status = gavel("status", "--json")
    assert ros.exit_status(status) == 0
    run.terminate()
    assert ros.exit_status(run) == 0, run.log.read_text()

    assert sorted(event.task for event in told("started")) == sorted(left)
    result = json.loads((out / "result.json").read_text())
    rows = by_task(result["tasks"])
    assert rows.keys() == left | ended.keys()
    assert {rows[id]["status"] for id in left} == {"succeeded"}
    for id, row in ended.items():
        kept = {key: row[key] for key in ("status", "robot", "start", "finish", "reason")}
        assert_only_gained(kept, rows[id], tolerance=0.01, where=id)
    assert rows["bring_meal"]["robot"] == rows["bring_linen@2"]["robot"] == "tb1"
    assert rows["post-pickup"]["start"] >= 260  # The order was for 08:04:30.
    assert result["stranded"] == []

    charges = {(each["robot"], each["charger"], round(each["start"])) for each in result["charges"]}
    begun = [each for each in before["charges"] if each["start"] is not None]
    assert {each["status"] for each in begun} == {"succeeded", "running"}
    assert {(each["robot"], each["charger"], round(each["start"])) for each in begun} <= charges
    modes = {
        robot["robot"]: robot["mode"] for robot in json.loads(status.log.read_text())["robots"]
    }
    assert modes == {"tb1": "active", "tb2": "active", "tb3": "drained"}
