"""The files that users wrote for the first release keep their meaning, and its JSON its keys."""

import json
import math

import pytest

import gavel
from gavel import Action, Pose, Robot, Task
from gavel.analysis.calibration import calibrated
from gavel.mission import load_faults
from tests.release.documents import assert_only_gained
from tests.support.analysis import gavel_json

DOCK, LAB, WARD = Pose(1, 1), Pose(3, 4.5, 1.5), Pose(8.5, 4.5, -1.5)


def test_the_mission_and_its_table_open_whole(kept):
    mission = gavel.load(kept / "mission.yaml")
    load = Action("load", {"bay": 3, "side": "left", "kg": 1.5, "gently": True})
    inspect = Action("inspect", {"angles": (0, 90)})
    assert mission.map == kept / "map.yaml"
    assert mission.places == {"dock": DOCK, "lab": LAB, "ward": WARD}
    assert mission.robots == (
        Robot("tb1", DOCK, 0.5, 0.2, ("tray", "arm"), 2, DOCK),
        Robot("tb2", Pose(9, 1, 3), 0.4, 0.1, ("camera",), 1, None),
    )
    assert mission.tasks == (
        Task(
            "pick",
            LAB,
            2,
            0,
            5400,
            (),
            None,
            ("tray", "arm"),
            None,
            2,
            load,
            False,
            notes="Ring first",
        ),
        Task("look", WARD, 3, 6, 8.5 * 3600, requires=("camera",)),
        Task("scan", Pose(7, 1), 60, 0, math.inf, ("look",), None, (), "tb2", -1, inspect, True),
        Task("drop", WARD, 2, 0, 5400, ("pick", "scan"), "pick", (), None, 2, Action("unload")),
        Task("007", Pose(2, 2), 1, after=("drop",), robot="tb1"),
        Task("spare", DOCK, 0, 120, after=("scan",), robot="tb2"),
    )


def test_the_mission_on_a_route_graph_opens_whole(kept):
    mission = gavel.load(kept / "graph-mission.json")
    load = Action("load", {"bay": 3, "sides": ("l", "r")})
    assert mission.robots == (Robot("cart", Pose(0, 0), 1, 0.1, (), 1, None),)
    assert mission.tasks == (
        Task("fetch", Pose(4, 3), 2, 5, 8.5 * 3600, (), None, (), "cart", 1, load, True),
        Task("bring", Pose(0, 0), after=("fetch",), same_robot_as="fetch", action=Action("unload")),
        Task("never", Pose(4, 0), latest_finish=1),
    )
    # The graph is a one-way triangle with sides of 4, 3 and 5 m.
    assert gavel.plan(mission, method="auction").distance == pytest.approx(12)


def test_the_faults_file_opens_whole(kept):
    faults = load_faults(kept / "faults.yaml", gavel.load(kept / "mission.yaml"))
    expected = {
        "block": {"time": 1, "duration": 4, "robot": "tb1"},
        "slow": {"time": 2, "duration": 5, "robot": "tb2", "factor": 0.5},
        "freeze": {"time": 20, "duration": 1, "robot": "tb1"},
        "disconnect": {"time": 25, "duration": 2, "robot": "tb1"},
        "restart": {"time": 30, "duration": 3, "robot": "tb1"},
        "partition": {"time": 40, "duration": 2, "side": ("tb1", "auctioneer")},
        "lose_messages": {"time": 45, "duration": 5, "share": 0.2},
        "delay_messages": {"time": 50, "duration": 5, "seconds": 0.3, "share": 0.1},
        "battery": {"time": 55, "duration": 10, "robot": "tb1", "share": 0.5},
        "kill_auctioneer": {"time": 60, "duration": 10},
        "fail_task": {"time": 0, "duration": math.inf, "task": "007"},
        "die": {"time": 3600, "duration": math.inf, "robot": "tb2"},
    }
    assert faults.noise == 0.1
    assert expected == {
        fault.kind.value: {key: getattr(fault, key) for key in expected[fault.kind.value]}
        for fault in faults.faults
    }


def test_the_plans_document_only_gains_keys(kept):
    """The mission leaves no choice of robot or order, and the map's wall lengthens two trips."""
    then = json.loads((kept / "plan.json").read_text())
    now = gavel_json("plan", kept / "mission.yaml", "--method", "auction", "--no-traffic")
    assert now["planning_seconds"] > 0
    assert_only_gained({**then, "planning_seconds": now["planning_seconds"]}, now, tolerance=1)


def test_the_runs_document_only_gains_keys(kept):
    """Times depend on the draws of the noise, and a reason's wording is no promise."""
    then = json.loads((kept / "run.json").read_text())
    flags = ("--faults", kept / "faults.yaml", "--method", "auction")
    now = gavel_json("simulate", kept / "mission.yaml", *flags)
    for document in (then, now):
        for task in document["tasks"]:
            task["reason"] = type(task["reason"])
    assert_only_gained(then, now, tolerance=15)


def test_the_calibration_opens_whole(kept):
    robots = calibrated(gavel.load(kept / "mission.yaml"), kept / "calibration.yaml").robots
    assert [(robot.id, robot.speed, robot.overhead, robot.spread) for robot in robots] == [
        ("tb1", 0.5097, 0, 0.136),
        ("tb2", 0.393, 0, 0.091),
    ]
