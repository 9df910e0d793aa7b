"""Missions with a `start`, on real time and over DDS."""

import json
import math
import time
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from click.testing import CliRunner

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from gavel.cli import main
from gavel_msgs import msg
from tests.support.fleets import BRISK, robot, task, write

ZONE = "Asia/Kathmandu"


def gavel(*words, exit_status=0):
    result = CliRunner().invoke(main, [*map(str, words), "--timeout", "60"])
    assert result.exit_code == exit_status, result.output
    return result.output


def start_auctioneer(ros, **keys):
    """It starts without its robot, and keeps its tasks for when that comes."""
    mission = write(ros.folder / "m.json", timezone=ZONE, robots=[robot("tb1", 0)], **keys)
    settings = {**BRISK, "discovery_timeout": 0.5, "standing": True, "method": "auction"}
    return ros.start_node("auctioneer", mission=mission, **settings)


def led(ros, statuses, epoch):
    return ros.wait_for(lambda: next((s for s in statuses if s.header.epoch >= epoch), None))


def test_a_fleet_launched_early_waits(ros):
    statuses = ros.collect(msg.FleetStatus, "/gavel/status", latched=True)
    start_auctioneer(ros, start="2099-01-01 08:00", tasks=[task("t", 1)])
    ros.wait_for(lambda: statuses and statuses[-1].stamp > statuses[0].stamp + 1)
    assert math.isnan(statuses[-1].header.origin)
    assert f"Its start is 2099-01-01 08:00:00 {ZONE}" in gavel("status")
    more = write(ros.folder / "more.json", tasks=[task("u", 1)])
    assert "has not started" in gavel("submit", more, exit_status=1)


def test_clock_times_hold_through_a_submission_and_a_restart(ros):
    soon = (datetime.now(ZoneInfo(ZONE)) + timedelta(hours=1)).replace(second=0, microsecond=0)
    keys = {
        "start": "now",
        "columns": {"Ab": "earliest_start"},
        "tasks": [task("t", 1, earliest_start=f"{soon:%H:%M}")],
    }
    statuses = ros.collect(msg.FleetStatus, "/gavel/status", latched=True)
    auctioneer = start_auctioneer(ros, **keys)
    first = led(ros, statuses, 1).header
    assert first.origin == first.start < first.opened_at <= time.time()

    book = openpyxl.Workbook()
    for row in (["id", "x", "y", "Ab"], ["u", 1, 1, soon.time()]):
        book.active.append(row)
    book.save(ros.folder / "more.xlsx")
    answer = gavel("submit", ros.folder / "more.xlsx#Sheet")
    assert answer.startswith("u: accepted; it waits for ")
    assert "already accepted" in gavel("submit", ros.folder / "more.xlsx")

    days = (soon.date() - datetime.fromtimestamp(first.start, ZoneInfo(ZONE)).date()).days
    assert "amended" in gavel("amend", "t", f"due={soon:%H:%M}+{days}d")

    auctioneer.kill()
    start_auctioneer(ros, **keys)
    resumed = led(ros, statuses, 2)
    opens = [each.record.task.earliest_start - soon.timestamp() for each in resumed.tasks]
    assert opens == [pytest.approx(0, abs=1e-3), pytest.approx(0, abs=20)]
    assert resumed.tasks[0].record.task.due == pytest.approx(soon.timestamp(), abs=20)
    document = json.loads(gavel("status", "--json"))
    assert datetime.fromisoformat(document["start"]).timestamp() == first.start
    assert f"({ZONE})" in gavel("status")


def test_a_submitted_calendar_and_a_cancelled_occurrence_outlast_a_restart(ros):
    keys = {"start": "now", "columns": {"Acuity": {"as": "priority", "values": {"STAT": "urgent"}}}}
    statuses = ros.collect(msg.FleetStatus, "/gavel/status", latched=True)
    auctioneer = start_auctioneer(ros, **keys)
    led(ros, statuses, 1)
    today = datetime.now(ZoneInfo(ZONE)).date()
    monday = today + timedelta(days=14 - today.weekday())
    row = f'round,1,1,{monday} 09:00,"mon, thu",{monday + timedelta(days=3)},STAT'
    (ros.folder / "round.csv").write_text(f"id,x,y,start,days,except,Acuity\n{row}")
    assert "accepted" in gavel("submit", ros.folder / "round.csv")
    assert "cancelled" in gavel("cancel", "round@3")

    auctioneer.kill()
    start_auctioneer(ros, **keys)
    records = {each.record.task.id: each.record for each in led(ros, statuses, 2).tasks}
    third = records["round@3"]
    opens = datetime.fromtimestamp(third.task.earliest_start, ZoneInfo(ZONE))
    assert (third.state, third.task.priority) == ("cancelled", 2)
    assert (opens.date(), opens.hour) == (monday + timedelta(days=10), 9)
