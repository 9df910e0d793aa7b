"""How `gavel status` lays out a fleet."""

import io
import re

import pytest
from rich.console import Console

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from gavel.analysis.status.document import status_json
from gavel.mission import Mission, Pose, Robot, Task
from gavel.mission.building import Building
from gavel.protocol.auctioneer.robots.startup import Startup
from gavel.protocol.clock import Now
from gavel.protocol.records import Header, RobotRecord, TaskRecord, TaskState
from gavel.protocol.reports import FleetStatus, RobotStatus, TaskStatus
from gavel.protocol.settings import Settings
from gavel_ros.interfaces import WIRE
from gavel_ros.nodes.displays import fleet_diagnoses, fleet_markers
from gavel_ros.operator.status import _render


def shown(status, height=None, width=80):
    console = Console(file=io.StringIO(), width=width)
    console.print(_render(status, height))
    return console.file.getvalue()


def fleet(states, robots):
    records = (TaskRecord(Task(id, Pose(0, 0)), 0, 0.0, state) for id, state in states.items())
    tasks = tuple(map(TaskStatus, records))
    return FleetStatus(9.0, "auctioneer", Header(1, origin=0.0), True, tasks, tuple(robots))


def test_a_mission_that_waits_for_its_robots_shows_its_tasks_and_who_is_missing():
    mission = Mission((Robot("tb7", Pose(0, 0)),), (Task("a", Pose(1, 0)), Task("b", Pose(2, 0))))
    [sent] = Startup("auctioneer", mission, False, Settings()).tick(Now(5.0, 5.0))
    status = WIRE.decode(FleetStatus, WIRE.encode(sent))
    assert shown(status).startswith("Not started: 2 open. Waiting for tb7.\n")
    rows = [
        (row["task"], row["status"], row["waiting_for"])
        for row in status_json(status, Building())["tasks"]
    ]
    assert rows == [(id, "open", "the mission to start") for id in "ab"]


def test_a_robots_tasks_can_be_told_apart():
    robot = RobotStatus(RobotRecord("r"), True, order=("pick up", "drop", "a,b"))
    assert '"pick up", drop, "a,b"' in shown(fleet({}, [robot]))


@pytest.mark.parametrize("robots", [2, 60])
def test_on_a_small_screen_what_is_under_way_or_in_trouble_stays_in_view(robots):
    states = {f"done{n}": TaskState.SUCCEEDED for n in range(50)}
    states |= {f"queued{n}": TaskState.OPEN for n in range(500)}
    states |= {f"busy{n}": TaskState.RUNNING for n in range(9)} | {"unsure": TaskState.IN_DOUBT}
    queue = tuple(f"queued{n}" for n in range(200))
    members = [RobotStatus(RobotRecord(f"r{n}"), True, order=queue) for n in range(robots)]
    status = fleet(states, [*members, RobotStatus(RobotRecord("lost"), trouble="is silent")])
    lines = shown(status, height=24).splitlines()
    assert len(lines) == 24
    firsts = {line.split()[0] for line in lines if line.strip()}
    assert firsts >= {"lost", "unsure", *(f"busy{n}" for n in range(9))}
    assert "done49" in shown(status)


def working_day(orders=1):
    """100 s into a mission that began at 1000. tb1 is charging, and tb2 is late."""

    def row(id, state=TaskState.OPEN, record=None, **fields):
        record = TaskRecord(Task(id, Pose(1, 2), **fields), 0, 1000.0, state, **record or {})
        return TaskStatus(record, record.robot)

    charge = {"charger": "bay", "robot": "tb1"}
    tasks = [
        row("round", every=60, earliest_start=1000, until=1600),
        *(row(f"order{n}", submit_at=1500 - n / 10) for n in range(orders)),
        row("drop", after=("order0",), same_robot_as="order0"),
        row("c1", TaskState.CANCELLED, **charge),
        row("c2", TaskState.RUNNING, {"robot": "tb1", "start": 1040}, **charge),
        row("done", TaskState.SUCCEEDED, {"robot": "tb2", "start": 1010, "finish": 1020}, due=1015),
        row("busy", TaskState.RUNNING, {"robot": "tb2", "start": 1090}, due=1070, priority=2),
        row("next", due=1300),
    ]
    robots = (
        RobotStatus(RobotRecord("tb1"), True, order=("c2", "next"), level=0.42),
        RobotStatus(RobotRecord("tb2"), True, order=("busy",)),
    )
    return FleetStatus(1100.0, "auctioneer", Header(1, origin=1000.0), True, tuple(tasks), robots)


def test_json_keeps_charges_apart_and_tells_how_late_tasks_are():
    document = status_json(working_day(), Building())
    tasks = {row["task"]: row for row in document["tasks"]}
    assert {id: (row["due"], row["late"], row["submit_at"]) for id, row in tasks.items()} == {
        "round": (None, None, None),
        "order0": (None, None, 500),
        "drop": (None, None, 500),
        "done": (15, 5, None),
        "busy": (70, 30, None),
        "next": (300, 0, None),
    }
    assert (tasks["round"]["every"], tasks["round"]["until"]) == (60, 600)
    assert (tasks["busy"]["priority"], tasks["busy"]["at"]) == (2, [1, 2])
    [charge] = document["charges"]
    assert [charge[key] for key in ("robot", "charger", "start")] == ["tb1", "bay", 40]
    robots = [(row["level"], row["charger"], row["tasks"]) for row in document["robots"]]
    assert robots == [(0.42, "bay", ["next"]), (None, None, ["busy"])]


def test_work_that_is_yet_to_come_stands_behind_what_is_going_on():
    text = shown(working_day(orders=300), height=12, width=100)
    assert "1 running, 1 open, 1 succeeded, 301 to come, 1 recurring." in text
    assert re.search(r"tb1 +charging +42% +\(charge at bay\), next", text)
    assert re.search(r"busy +running +tb2 +90 +70 +30 s late", text)
    assert re.search(r"round +recurs +every 60 s until 600", text)
    names = [line.split()[0] for line in text.splitlines()[7:]]
    assert names == ["busy", "next", "round", "order299", "+301"]


def test_diagnostics_and_markers_show_batteries_and_chargers():
    whole, tb1, _ = fleet_diagnoses(working_day())
    counts = {pair.key: pair.value for pair in whole.values}
    wanted = {"running": "1", "open": "1", "late": "2", "to_come": "2", "charging": "1"}
    assert counts.items() >= wanted.items()
    assert tb1.message == "charging"
    assert {pair.key: pair.value for pair in tb1.values}["level"] == "0.42"
    markers = fleet_markers(working_day(), {"bay": Pose(1, 2), "spare": Pose(5, 6)}).markers
    texts = {marker.text for marker in markers if marker.text}
    assert texts == {"busy (late)", "next", "bay", "spare", "tb1 42%", "tb2"}
    used, free = (marker for marker in markers if marker.ns == "chargers")
    assert (free.pose.position.x, free.pose.position.y) == (5, 6)
    assert used.color != free.color
