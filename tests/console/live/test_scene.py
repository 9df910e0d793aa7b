"""What is sent to pages."""

import dataclasses
import itertools
import math
import socket

import pytest

from gavel.console.live.attention import needs
from gavel.console.web import limits
from gavel.mission import Mission, Pose, Robot, Task
from gavel.protocol.reasons import Code
from gavel.protocol.records import Header, RobotMode, RobotRecord, TaskRecord, TaskState
from gavel.protocol.reports import FleetStatus, RobotStatus, TaskStatus
from tests.support.console import NEVER, TOKENS, console
from tests.support.fleets import wait_until
from tests.support.floors import two_rooms, write_map


def rows(messages, table):
    scenes = (data for name, _, data in messages if name == "scene")
    return (row for scene in scenes for _, row in scene["tables"].get(table, {}).get("put", ()))


def test_a_change_does_not_wait_for_the_next_status(two_robots, monkeypatch):
    monkeypatch.setattr("gavel.console.live.view.STALE_SECONDS", NEVER)
    with console(two_robots, status_period=NEVER) as api, api.stream("?scene=1") as (_, messages):
        api.ok("POST", "/api/tasks", [{"id": "look", "at": "lab", "duration": 5}])
        done = next(row for row in rows(messages, "tasks") if row["status"] == "succeeded")
        assert (done["task"], done["robot"]) == ("look", "tb1")
        for verb, mode in (("pause", "paused"), ("resume", "active"), ("drain", "drained")):
            api.ok("POST", f"/api/robots/tb2/{verb}")
            robot = next(rows(messages, "robots"))
            assert (robot["robot"], robot["mode"]) == ("tb2", mode)
        api.fleet.freeze("tb1")
        need = next(rows(messages, "needs"))
        assert (need["kind"], need["robot"]) == ("lost", "tb1")


def test_a_route_is_the_granted_floor_and_the_way_on_from_its_end(tmp_path):
    walls = two_rooms(door_cells=30)
    goal = Pose(0.05 * walls.shape[1] - 0.7, 0.7)
    robot = Robot("r", Pose(0.7, 0.7), speed=0.02)
    mission = Mission((robot,), (Task("t", goal),), map=write_map(tmp_path, walls))
    with console(mission) as api, api.stream("?scene=1") as (_, messages):
        pose = next(row for row in rows(messages, "poses") if row["granted"][1:] and row["ahead"])
    assert math.dist(pose["at"][:2], pose["granted"][0]) < 0.5
    assert (pose["ahead"][0], pose["ahead"][-1]) == (pose["granted"][-1], pytest.approx(goal[:2]))


def test_a_stalled_page_holds_up_no_other_and_is_dropped(two_robots, monkeypatch):
    monkeypatch.setattr(limits, "STALL_SECONDS", 0.5)
    monkeypatch.setattr(limits, "STREAMS", 1)
    places = {f"{n:0200}": Pose(n, 0) for n in range(40_000)}  # More than sockets hold.
    mission = dataclasses.replace(two_robots, places=two_robots.places | places)
    with console(mission) as api, socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", api.port))
        head = (
            f"GET /api/events?scene=1 HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKENS.watch}"
        )
        stalled.sendall(f"{head}\r\n\r\n".encode())
        assert stalled.recv(12) == b"HTTP/1.1 200"
        with api.stream(Last_Event_ID="0") as (_, messages):
            api.ok("POST", "/api/robots/tb1/pause")
            assert any(data and data["text"] == "tb1 is paused." for _, _, data in messages)

        def has_room():
            with api.stream(Authorization=f"Bearer {TOKENS.watch}") as (response, _):
                return response.status == 200

        wait_until(has_room, "the stalled stream to be dropped")


def found(*, robots=(), tasks=(), origin=1000.0):
    status = FleetStatus(1100.0, "auctioneer", Header(1, 1, origin), True, tasks, robots)
    return [(need.kind, need.task or need.robot, need.text) for need in needs(status)]


def robot(name, trouble="", mode=RobotMode.ACTIVE, present=True, **more):
    return RobotStatus(RobotRecord(name, mode), present, trouble=trouble, **more)


def planned(name, start, waiting_for="", holder="r", **times):
    record = TaskRecord(Task(name, Pose(0, 0), 10, **times), 0, 1000.0)
    return TaskStatus(record, holder, start, waiting_for)


def test_only_robots_that_a_person_must_see_to_are_listed():
    robots = (
        robot("slow", "makes only 40% of its speed", code=Code.SLOW),
        robot("stuck", "has not moved for 12 s", code=Code.STALLED),
        robot("lost", "is silent", present=False, code=Code.SILENT),
        robot("removed", "is silent", RobotMode.REMOVED, present=False, code=Code.SILENT),
        robot("paused", "is paused", RobotMode.PAUSED, code=Code.PAUSED),
        robot("low", "is low on battery", code=Code.LOW_BATTERY),
        robot("fine"),
    )
    assert found(robots=robots) == [
        ("lost", "lost", "is silent"),
        ("stuck", "stuck", "has not moved for 12 s"),
        ("trouble", "slow", "makes only 40% of its speed"),
    ]
    assert found(robots=robots, origin=math.nan) == []


def test_a_deadline_is_at_risk_once_its_robots_delay_would_break_it():
    done = TaskRecord(Task("done", Pose(0, 0), due=1050), 0, 1000.0, TaskState.SUCCEEDED)
    tasks = (
        planned("safe", 1200, due=1240),
        planned("soft", 1200, due=1230),
        planned("hard", 1200, latest_finish=1220),
        dataclasses.replace(planned("unsold", math.nan, "a robot", holder=""), code=Code.NO_BID),
        TaskStatus(done),
    )
    assert found(robots=(robot("r", delay=25.0),), tasks=tasks) == [
        ("at_risk", "soft", "may finish 5 s after it is due, at 230 s"),
        ("at_risk", "hard", "may finish 15 s after its window closes, at 220 s"),
        ("no_robot", "unsold", "waits for a robot"),
    ]


def test_rows_that_have_not_changed_are_not_sent_again(two_robots):
    tasks = (Task("far off", Pose(4, 3), earliest_start=1e5),)
    with console(dataclasses.replace(two_robots, tasks=tasks)) as api:
        wait_until(lambda: api.ok("GET", "/api/status")["time"] > 20, "the robot to be there")
        with api.stream("?scene=1") as (_, messages):
            scenes = (data for name, _, data in messages if name == "scene")
            first, *later = itertools.islice(scenes, 4)
    assert (first["whole"], len(first["tables"]["tasks"]["put"])) == (True, 1)
    assert all(scene["whole"] or "tasks" not in scene["tables"] for scene in later)
    assert not all(scene["whole"] for scene in later)
