"""`gavel doctor` on real fleets, and its reading of signs that one machine cannot stage."""

import dataclasses
import json
import sys
from pathlib import Path

import numpy as np
import pytest

from gavel.mission import Pose
from gavel.travel.occupancy import OccupancyMap
from gavel_ros.operator.doctor_findings import RobotSymptoms, Symptoms, diagnose


def run_doctor(ros, *arguments):
    doctor = ros.start(sys.executable, "-m", "gavel", "doctor", *arguments, name="doctor")
    return ros.exit_status(doctor), doctor.log.read_text()


def write_mission(ros, *robots):
    file = ros.folder / "mission.json"
    office = Path(__file__).parents[3] / "maps" / "office.yaml"
    entries = [{"id": id, "at": [1.0, 2.0]} for id in robots]
    file.write_text(json.dumps({"version": 1, "map": str(office), "robots": entries, "tasks": []}))
    return file


def test_a_healthy_fleet_passes_and_a_stray_one_is_told_what_to_do(ros):
    mission = write_mission(ros, "tb1")
    ros.start_node("simulated_robots", mission=mission, publish_clock=False)
    ros.start_node("robot", "tb1", mission=mission)
    ros.start_node("auctioneer", mission=mission, standing=True, method="tessi")
    status, output = run_doctor(ros, "--timeout", "50", "--json")
    assert status == 0, output
    # The log also holds standard error, where DDS may speak.
    document, _ = json.JSONDecoder().raw_decode(output, output.index('{\n  "'))
    checks = {row["check"] for row in document["findings"] if row["subject"] == "tb1"}
    assert checks == {"discovered", "nav2", "localised", "clock", "use_sim_time", "map"}

    status, output = run_doctor(ros, "example:hall-8", "--timeout", "4")
    assert status == 1
    assert "FAIL  tb2    discovered    no node under /tb2\n      Is it on" in output
    assert "FAIL  tb1    map" in output


def test_without_an_auctioneer_it_asks_for_the_mission(ros):
    status, output = run_doctor(ros, "--timeout", "0.1")
    assert status == 1
    assert "gavel doctor MISSION" in output


def room(*, origin=(0.0, 0.0), wall_column=9):
    cells = np.zeros((10, 10), np.int8)
    cells[:, wall_column] = 100
    return OccupancyMap(cells, 1.0, origin, Path())


HEALTHY = RobotSymptoms(
    nodes={"bidder", "executor", "bt_navigator"},
    navigator_state="active",
    pose=Pose(1.0, 1.0),
    clock_offset=-0.01,
    sim_time={"executor": False, "bt_navigator": False},
    map=room(),
)


def failures(robot, **fleet):
    symptoms = Symptoms({"tb1": robot}, **{"maps": [room()], "auctioneer": "auctioneer", **fleet})
    return [finding for finding in diagnose(symptoms) if finding.remedy]


@pytest.mark.parametrize(
    ("change", "check", "detail", "remedy"),
    [
        ({"nodes": set()}, "discovered", "no node under /tb1", "ROS_DOMAIN_ID"),
        ({"nodes": {"amcl"}}, "discovered", "no bidder or executor", "__ns:=/tb1"),
        ({"other_version": "0.1.0"}, "discovered", "runs Gavel 0.1.0", "Upgrade"),
        ({"navigator_state": None}, "nav2", "no answer", "use_namespace:=true"),
        ({"navigator_state": "inactive"}, "nav2", "is inactive", "initial pose"),
        ({"pose": None}, "localised", "no pose", "/tb1/initialpose"),
        ({"pose": Pose(9.5, 1.0)}, "localised", "inside a wall", "/tb1/initialpose"),
        ({"pose": Pose(-1.0, 1.0)}, "localised", "off the map", "/tb1/initialpose"),
        ({"clock_offset": -61.0}, "clock", "61.0 s behind", "chrony"),
        ({"sim_time": {"amcl": True}}, "use_sim_time", "true on amcl", "use_sim_time:=false"),
        ({"map": None}, "map", "no map on /tb1/map", "map:="),
        ({"map": room(origin=(2.0, 0.0))}, "map", "from (2, 0)", "map:="),
        ({"map": room(wall_column=5)}, "map", "in 20 cells", "map:="),
    ],
)
def test_each_ailment_gives_one_finding_with_its_remedy(change, check, detail, remedy):
    [finding] = failures(dataclasses.replace(HEALTHY, **change))
    assert (finding.subject, finding.check) == ("tb1", check)
    assert detail in finding.detail
    assert remedy in finding.remedy


def test_in_simulation_every_node_must_follow_a_running_clock():
    simulated = dataclasses.replace(HEALTHY, sim_time={"executor": True}, clock_offset=-1.7e9)
    assert failures(simulated, clock=(1.0, 2.0), auctioneer_sim_time=True) == []
    [paused] = failures(simulated, clock=(2.0, 2.0))
    assert paused.detail == "/clock stands still"
    [stray] = failures(simulated, clock=(1.0, 2.0), auctioneer_sim_time=False)
    assert stray.detail == "false on auctioneer, but /clock is published"
