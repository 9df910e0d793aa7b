"""One run of the office mission, with a bag if it can be had. `pytest -s` prints its figures."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from gavel.protocol.result import RunResult
from gavel_bringup.host import Host
from tests.system.gazebo.simulation import simulating


def gavel(*words):
    command = [sys.executable, "-m", "gavel", *map(str, words)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    bag = {"bag": folder / "bag"} if Host(os.environ, folder).has("ros2bag") else {}
    with simulating(folder, "example:office", **bag) as simulation:
        done = simulation.finish(seconds=1000)
        ending = simulation.press_ctrl_c()
    live = RunResult.from_status(simulation.status)
    return SimpleNamespace(
        simulation=simulation, folder=folder, done=done, ending=ending, live=live
    )


def test_all_twelve_tasks_are_done_where_and_when_gavel_says(run):
    print(f"makespan {run.live.makespan:.0f} s")
    assert len(run.done) == run.live.succeeded == 12
    assert run.simulation.witnessed() == set(run.done)


def test_no_robot_touches_another(run):
    assert run.simulation.judge.contacts() == []


def test_amcl_keeps_every_robot_within_30_cm(run):
    errors = run.simulation.amcl_errors()
    print(f"AMCL's worst errors: {errors}")
    assert max(errors.values()) <= 0.3


def test_ctrl_c_ends_it_within_five_seconds_and_leaves_no_process(run):
    seconds, left = run.ending
    print(f"ended in {seconds:.1f} s")
    assert seconds <= 5
    assert not left
    assert run.simulation.complaints() == []


def test_the_bag_tells_the_same_story(run, needs):
    needs(None, "ros2bag")
    report = json.loads(gavel("report", run.folder / "bag", "--json"))
    live = run.live.to_json()
    assert {key: report[key] for key in live} == live
    assert report["warnings"] == []


def test_calibrating_on_the_bag_brings_the_plan_within_a_tenth_of_the_run(run, needs):
    needs(None, "ros2bag")
    calibration = run.folder / "fleet.yaml"
    gavel("calibrate", run.folder / "bag", "--out", calibration)
    plan = json.loads(gavel("plan", "example:office", "--calibration", calibration, "--json"))
    print(f"calibrated plan {plan['makespan']:.0f} s; run {run.live.makespan:.0f} s")
    assert plan["makespan"] == pytest.approx(run.live.makespan, rel=0.1)
