"""Bags of live fleets: from `gavel run --out`, and from the recorder node."""

import json
from contextlib import suppress

import pytest

from gavel.analysis.bags.reader import read_bag
from gavel.analysis.bags.storage import Bag
from gavel.errors import InputError
from tests.support.analysis import (
    assert_agrees,
    by_task,
    decode_with_rosbags_alone,
    gavel_json,
    needs_bags,
)
from tests.support.fleets import ON_SIM_TIME, Run, robot, task, write

pytestmark = [needs_bags, pytest.mark.usefixtures("ros_domain")]


def test_a_calibrated_and_confident_run_is_recorded_and_reported(tmp_path):
    """At its true speed, tb1 could do "easy" first with 20 s in hand, which is not enough."""
    tasks = [task("easy", -20, duration=0), task("tight", 60, latest_finish=125)]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0, speed=3)], tasks=tasks)
    calibration = write(tmp_path / "c.json", robots={"tb1": {"speed": 1, "spread": 0.2}})
    flags = ("--sim", "--speedup", 50, "--method", "auction", "--calibration", calibration)
    with Run(tmp_path, mission, *flags, "--confidence", 0.95) as run:
        assert run.exit_status() == 0
    assert run.told.splitlines()[-1] == f"Report: {run.out / 'report.html'}"
    result = json.loads((run.out / "result.json").read_text())
    report = gavel_json("report", run.out / "bag")
    assert_agrees(report, result)
    assert report["warnings"] == []
    assert 30 < by_task(report)["tight"]["start"] < by_task(report)["easy"]["start"]

    topics = decode_with_rosbags_alone(run.out / "bag")
    assert topics["/gavel/robots"][-1].robot.speed == 1
    assert max(message.pose.pose.position.x for message in topics["/tb1/amcl_pose"]) > 59
    assert topics["/tb1/gavel/schedule"]


def test_the_recorder_joins_a_running_fleet_and_survives_its_interruption(ros, tmp_path):
    tasks = [task("near", 1), task("far", 5000, after=["near"])]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0)], tasks=tasks)
    ros.start_node("simulated_robots", mission=mission, speedup=20.0)
    flags = ("--use-sim-time", "--method", "auction")
    with Run(tmp_path, mission, *flags, settings=ON_SIM_TIME) as run:
        run.wait_for("has done near")
        recorder = ros.start_node("recorder", bag=tmp_path / "late", use_sim_time=True)

        def has_flushed_a_status():
            with suppress(InputError):
                recording = read_bag(tmp_path / "late")
                poses = Bag(tmp_path / "late").messages(lambda topic, _: topic == "/tb1/amcl_pose")
                return recording.result.tasks and recording.distances and list(poses)

        ros.wait_for(has_flushed_a_status, "the recorder to hear the fleet")
        recorder.terminate()
        run.process.terminate()
        assert run.exit_status() == 1
    assert ros.exit_status(recorder) == 0
    assert_agrees(gavel_json("report", run.out), json.loads((run.out / "result.json").read_text()))
    assert decode_with_rosbags_alone(run.out / "bag")["/gavel/bids"][-1].tasks == ["near", "far"]
    rows = by_task(gavel_json("report", tmp_path / "late"))
    assert rows["near"]["status"] == "succeeded"
    assert rows["far"]["reason"].startswith("the recording ended while")
    assert decode_with_rosbags_alone(tmp_path / "late")["/tb1/amcl_pose"]
