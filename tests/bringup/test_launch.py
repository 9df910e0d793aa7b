"""The launch files under the real `ros2 launch`, which the ROS 2 wheels do not include."""

import json
import os
import re
import shutil
import signal
import sys
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros: source a ROS 2 installation")

LAUNCH = Path(__file__).parents[2] / "launch"
INCLUDED = """
import json, os, pathlib
from launch import LaunchDescription, actions

def note(context):
    arguments = context.launch_configurations
    seen = {"variable": os.environ["GAVEL_PROBE"], "arguments": list(arguments)}
    pathlib.Path(arguments["out"]).write_text(json.dumps(seen))

def generate_launch_description():
    return LaunchDescription([actions.OpaqueFunction(function=note)])
"""


@pytest.fixture
def mission(tmp_path):
    file = tmp_path / "two tasks: 1.json"
    robots = [{"id": "a", "at": [0, 0], "speed": 1}, {"id": "b", "at": [9, 0], "speed": 1}]
    tasks = [{"id": "first", "at": [1, 1]}, {"id": "second", "at": [8, 1], "after": ["first"]}]
    file.write_text(json.dumps({"version": 1, "robots": robots, "tasks": tasks}))
    return file


def start(ros, name, **arguments):
    words = (f"{key}:={value}" for key, value in arguments.items())
    ros2 = sys.executable, shutil.which("ros2")  # Its own Python does not see this checkout.
    return ros.start(*ros2, "launch", LAUNCH / f"{name}.launch.py", *words, name="launch")


def launch(ros, name, **arguments):
    process = start(ros, name, **arguments)
    return ros.exit_status(process), process.log.read_text()


def assert_both_done(status, output):
    assert status == 0, output
    assert "Auction of first" in output
    assert "bids for first" in output
    assert "2 of 2 tasks" in output
    assert "Traceback" not in output


def test_sim_runs_a_mission_to_its_end(ros, mission):
    assert_both_done(*launch(ros, "sim", mission=mission))


def test_fleet_drives_robots_that_are_already_running(ros, mission):
    ros.start_node("simulated_robots", mission=mission, speedup=2)
    assert_both_done(*launch(ros, "fleet", mission=mission, use_sim_time=True, stop_when_done=True))


def test_base_station_leads_robots_that_run_gavel_themselves(ros, mission):
    ros.start_node("simulated_robots", mission=mission, publish_clock=False)
    for robot in "ab":
        ros.start_node("robot", robot, mission=mission)
    assert_both_done(*launch(ros, "base_station", mission=mission, stop_when_done=True))


def test_an_auctioneer_that_crashes_on_simulated_time_resumes_the_mission(ros, mission):
    mission.write_text(mission.read_text().replace('"after"', '"duration": 10, "after"'))
    ros.start_node("simulated_robots", mission=mission, speedup=2)
    process = start(ros, "fleet", mission=mission, use_sim_time=True, stop_when_done=True)
    ros.wait_for(lambda: "starts second" in process.log.read_text(), "the second task")
    pid = re.search(r"auctioneer-\d+\]: process started with pid \[(\d+)", process.log.read_text())
    os.kill(int(pid[1]), signal.SIGKILL)
    assert_both_done(ros.exit_status(process), output := process.log.read_text())
    assert output.count("The mission starts") == 1


def test_a_bad_mission_is_refused_before_anything_starts(ros, mission):
    mission.write_text(mission.read_text().replace('["first"]', '["frist"]'))
    status, output = launch(ros, "sim", mission=mission)
    assert status == 1
    assert 'Did you mean "first"?' in output
    assert "process started" not in output


def test_a_launch_that_would_be_open_to_the_network_has_the_exit_status_2(
    ros, mission, monkeypatch
):
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    status, output = launch(ros, "base_station", mission=mission)
    assert (status, "gavel keys" in output, "process started" in output) == (2, True, False)


def test_a_node_that_fails_at_start_ends_the_launch(ros, mission):
    status, output = launch(ros, "sim", mission=mission, traps="inactiv")
    assert status == 1
    assert 'Did you mean "inactive"?' in output


def test_a_setting_that_a_node_refuses_ends_the_launch_instead_of_restarting_it(ros, mission):
    config = mission.with_name("config.yaml")
    config.write_text("/**: {ros__parameters: {lease: long}}")
    status, output = launch(ros, "base_station", mission=mission, config=config)
    assert status == 1
    assert output.count("lease must be a number") == 1


def test_a_calibration_and_a_confidence_change_the_run(ros, mission):
    calibration = mission.with_name("fleet.yaml")
    calibration.write_text("version: 1\nrobots: {a: {speed: 0.1}, b: {speed: 2, spread: 0.1}}")
    status, output = launch(ros, "sim", mission=mission, calibration=calibration, confidence=0.9)
    assert status == 0, output
    assert re.search(r"first +succeeded +b ", output)  # At the mission's speeds, a is nearer.


def test_an_included_file_keeps_our_environment_but_not_our_arguments(tmp_path, monkeypatch):
    from launch import LaunchService

    from gavel_bringup.arguments import Argument
    from gavel_bringup.launching import describe
    from gavel_bringup.steps import Include, SetVariable

    monkeypatch.setenv("GAVEL_PROBE", "before")
    included, seen = tmp_path / "other.launch.py", tmp_path / "seen.json"
    included.write_text(INCLUDED)
    steps = [SetVariable("GAVEL_PROBE", "after"), Include(included, {"out": str(seen)})]
    service = LaunchService()
    service.include_launch_description(describe(lambda host, map: steps, Argument("map", "a", "")))
    assert service.run() == 0
    assert json.loads(seen.read_text()) == {"variable": "after", "arguments": ["out"]}


@pytest.mark.parametrize("file", sorted(LAUNCH.glob("*.launch.py")), ids=lambda file: file.name)
def test_every_argument_is_described(file):
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    declared = get_launch_description_from_python_launch_file(str(file)).get_launch_arguments()
    assert "mission" in [argument.name for argument in declared]
    assert all(argument.description.endswith(".") for argument in declared)
