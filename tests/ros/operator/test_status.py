"""How `gavel status` lays out a fleet."""

import io

import pytest
from rich.console import Console

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from gavel.mission import Mission, Pose, Robot, Task
from gavel.protocol.auctioneer.robots.startup import Startup
from gavel.protocol.clock import Now
from gavel.protocol.records import Header, RobotRecord, TaskRecord, TaskState
from gavel.protocol.reports import FleetStatus, RobotStatus, TaskStatus
from gavel.protocol.settings import Settings
from gavel_ros.interfaces import WIRE
from gavel_ros.operator.status import _render, to_json


def shown(status, height=None):
    console = Console(file=io.StringIO(), width=80)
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
    rows = [(row["task"], row["status"], row["waiting_for"]) for row in to_json(status)["tasks"]]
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
