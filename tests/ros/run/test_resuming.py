"""`gavel run` on robots that keep the real clock: killed, started again, and under wrong clocks."""

import glob
import json
import os
import signal

import pytest
from click.testing import CliRunner

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from gavel.cli import main
from gavel_msgs.msg import Event
from gavel_ros.executables import command_for
from tests.support.fleets import BRISK, Run, robot, task, wait_until, write

FLAGS = ("--standing", "--method", "auction")
SETTINGS = {**BRISK, "lease": 5, "takeover_after": 3}
PLACES = {"lab": [1, 0], "ward": [1, 1]}


@pytest.fixture
def home(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    return tmp_path


def gavel(*words, exit_status=0):
    result = CliRunner().invoke(main, [*map(str, words), "--timeout", "60"])
    assert result.exit_code == exit_status, result.output
    return result.stdout if "--json" in words else result.output


def submit(home, exit_status=0, **entry):
    (file := home / "order.json").write_text(json.dumps(entry))
    return gavel("submit", file, exit_status=exit_status)


def history(*words):
    return {row["task"]: row for row in json.loads(gavel("history", "--json", *words))["tasks"]}


def run(home, mission, *flags, **settings):
    return Run(home, mission, *FLAGS, *flags, settings=SETTINGS | settings, out=False)


def test_the_same_command_resumes_and_no_order_is_lost_or_done_twice(ros, home):
    keys = {"places": PLACES, "tasks": [task("dose", 0, duration=0.2, action="dispense")]}
    mission = write(home / "m.json", robots=[robot("tb1", 0, capabilities=["fridge"])], **keys)
    ros.start_node("simulated_robots", mission=mission, publish_clock=False)
    with run(home, mission) as fleet:
        fleet.wait_for("has done dose")
        order = {"id": "tea", "from": "lab", "to": "ward", "notes": "<b>Ring</b> first"}
        assert 'Did you mean "fridge"' in submit(home, 2, **order, requires=["fridg"])
        assert 'Did you mean "tb1"' in submit(home, 2, **order, robot="tb11")
        assert submit(home, 2, **order | {"id": "dose"}).count("refused:") == 2
        submit(home, **order, earliest_start="1h")
        assert CliRunner().invoke(main, ["journal", "copy", str(home / "copy")]).exit_code == 0
        fleet.crash()
    assert set(history("--journal", home / "copy")) == {"dose", "tea", "tea-pickup"}

    moved = write(
        home / "moved.json", robots=[robot("tb9", 0)], **keys | {"places": {"ward": [9, 9]}}
    )
    with run(home, moved) as fleet:
        assert fleet.exit_status() == 2
    for words in ('"ward" has moved', '"tb1" has left', '"tea"', "--fresh", "--accept-changes"):
        assert words in fleet.told

    with run(home, mission) as fleet:
        fleet.wait_for("2 open (tea-pickup, tea), 1 succeeded")
        gavel("amend", "tea", "earliest_start=none")
        fleet.wait_for("has done tea.")
        assert "was done by tb1 at" in submit(home, 2, **order)
        rows = history()
        fleet.crash()
    for row in rows.values():
        assert [line["kind"] for line in row["story"]].count("started") == 1
    assert (len(rows), rows["tea"]["notes"]) == (3, order["notes"])
    assert "starts dose" not in fleet.told

    with run(home, mission, "--fresh") as fleet:
        fleet.wait_for("has done dose")
        assert set(history()) == {"dose"}
    [kept] = (home / "gavel").glob("m-*-until-*.sqlite")
    assert set(history("--journal", kept, "--text", "ring")) == {"tea", "tea-pickup"}


def test_what_a_robot_acknowledged_while_it_led_is_resumed_with_the_whole_history(ros, home):
    mission = write(home / "m.json", robots=[robot(f"tb{n}", 3 * n) for n in range(3)])
    ros.start_node("simulated_robots", mission=mission, publish_clock=False)
    with run(home, mission, history=2) as fleet:
        fleet.wait_for("The mission starts")
        submit(home, tasks=[task(f"early{n}", 0, duration=0) for n in range(5)])
        wait_until(lambda: len(history("--status", "succeeded")) == 5, "the early tasks")
        [base] = (pid for pid, line in fleet.processes().items() if "auctioneer.node" in line)
        os.kill(base, signal.SIGSTOP)
        fleet.wait_for("leads the fleet")
        submit(home, tasks=[task(f"late{n}", 0, duration=0) for n in range(5)])
        wait_until(lambda: len(history("--status", "succeeded")) == 10, "the late tasks")
        submit(home, **task("open", 0, earliest_start="1h"))
        fleet.crash()
    with run(home, mission, history=2) as fleet:
        fleet.wait_for("1 open (open), 10 succeeded")
        assert "was done by" in submit(home, 2, **task("late0", 0))
        assert len(history()) == 11
        assert json.loads(gavel("status", "--json"))["counts"]["succeeded"] == 10


def test_clocks_that_jump_are_reported_and_nothing_expires_or_runs_on(ros, home):
    if not (library := glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")):
        pytest.skip("needs libfaketime: sudo apt install faketime")
    tasks = [
        task("short", 0, duration=4, action="wipe", priority=1),
        task("round", 0, duration=0, earliest_start=5, every=2),
        task("deadline", 0, earliest_start="30 min", latest_finish="1h"),
    ]
    mission = write(home / "m.json", robots=[robot("tb1", 0)], tasks=tasks)
    events = ros.collect(Event, "/gavel/events", latched=True)

    def set_clock(machine, offset):
        (new := home / "new").write_text(f"{offset:+}")
        new.replace(home / machine)

    def start(executable, machine, *words):
        fake = [f"LD_PRELOAD={library[0]}", f"FAKETIME_TIMESTAMP_FILE={home / machine}"]
        fake += ["FAKETIME_NO_CACHE=1", "FAKETIME_DONT_FAKE_MONOTONIC=1"]
        words = ["--ros-args", *words, "-p", f"mission:={mission}"]
        return ros.start("env", *fake, *command_for(executable), *words, name=executable)

    def told(words):
        return ros.wait_for(lambda: [each for each in events if words in each.text], words)[0]

    for machine in ("base", "tb1"):
        set_clock(machine, 0)
    start("simulated_robots", "tb1", "-p", "publish_clock:=false")
    start("robot", "tb1", "-r", "__ns:=/tb1")
    base = ("auctioneer", "base", "-p", "standing:=true", "-p", "method:=auction")
    auctioneer = start(*base)
    began = told("The mission starts")  # The event of a task's start may be stamped late.
    told("tb1 starts short")
    for machine in ("base", "tb1"):
        set_clock(machine, -600)
    assert 3.5 < told("has done short").stamp - began.stamp < 60
    told("has jumped, and is 600.0 s behind")
    set_clock("base", 7200)
    told("has jumped, and is 7200.0 s ahead")
    events[:] = [each for each in events if each.kind != "succeeded"]  # Only later rounds count.
    assert told("has done round@").stamp - began.stamp < 120

    auctioneer.kill()  # Its next process has only ever seen the wrong clock.
    start(*base)
    assert told("leads the fleet").stamp - began.stamp < 300
    assert not [each.text for each in events if each.kind == "failed" and each.task == "deadline"]
