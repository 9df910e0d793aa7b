"""Fleets of simulated robots with batteries."""

import re
from itertools import pairwise

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import BatteryState

from gavel_msgs import msg, srv
from gavel_ros.docking_actions import docking_actions
from tests.support.fleets import ON_SIM_TIME, PATIENT, Run, all_succeeded, robot, task, write

SITE = {"places": {"near": [2, 0], "far": [10, 0]}, "chargers": ["near", "far"]}


def with_battery(level):
    return [robot("tb1", 0, battery={"lasts": 1200, "charges_in": 120, "level": level})]


def wait_for_event(ros, events, words):
    ros.wait_for(lambda: any(words in event.text for event in events), repr(words))


@pytest.mark.skipif(docking_actions() is None, reason="needs Nav2's docking actions")
def test_a_docking_is_tried_three_times_and_reported_and_another_charger_is_used(ros):
    mission = write(ros.folder / "m.json", robots=with_battery(0.3), **SITE)
    events = ros.collect(msg.Event, "/gavel/events", latched=True)
    shared = {"mission": mission, **ON_SIM_TIME}
    drain = {"time": 0, "kind": "drain", "robot": "tb1", "factor": 2}
    faults = write(ros.folder / "faults.json", faults=[drain])
    ros.start_node(
        "simulated_robots", mission=mission, speedup=30.0, faults=faults, traps="docking_fails"
    )
    ros.start_node("auctioneer", standing=True, method="auction", **shared)
    readings = ros.listen(BatteryState, "/tb1/battery_state")  # Before the robot sets out.
    process = ros.start_node("robot", "tb1", **shared)
    ros.wait_for(lambda: any(each.percentage > 0.4 for each in readings), "the battery to charge")
    wait_for_event(ros, events, "charges at far")
    [warning] = (event.text for event in events if event.kind == "warning")
    assert re.match(r"tb1 could not charge at near: .*error 904.*, 3 times", warning)
    assert process.log.read_text().count("docking was aborted") == 3
    levels = [(r.header.stamp.sec + r.header.stamp.nanosec / 1e9, r.percentage) for r in readings]
    rates = [(new - old) / (then - since) for (since, old), (then, new) in pairwise(levels)]
    assert (min(rates), max(rates)) == pytest.approx((-2 / 1200, 1 / 120), rel=0.01)


def test_a_day_with_a_dead_charger_is_done_and_ends(tmp_path):
    tasks = [task("round", 5, every=100, until=200), task("order", 8, submit_at=150, due=400)]
    mission = write(
        tmp_path / "m.json", robots=with_battery(0.28), tasks=tasks, dock_actions=True, **SITE
    )
    faults = [{"time": 0, "kind": "dead_charger", "at": "near"}]
    flags = ("--sim", "--speedup", "30", "--method", "auction", "--no-failover")
    with Run(tmp_path, mission, *flags, faults=faults, settings=PATIENT, out=False) as run:
        rows = run.result()
    assert set(rows) == {"round@1", "round@2", "round@3", "order"}
    assert all_succeeded(rows)
    assert re.search("could not charge at near: its battery did not charge", run.told)
    charges = run.document["charges"]
    assert (charges[0]["charger"], charges[-1]["charger"]) == ("near", "far")


@pytest.mark.skipif(docking_actions() is None, reason="needs Nav2's docking actions")
def test_a_robot_that_is_sent_to_charge_drives_onto_its_dock_and_backs_off_it(ros):
    robots = [
        robot(
            "tb1",
            0,
            radius=0.2,
            charger="bay",
            battery={"lasts": "9h", "charges_in": 100, "level": 0.9},
        )
    ]
    mission = write(ros.folder / "m.json", robots=robots, places={"bay": [2, 0, 0]})
    events = ros.collect(msg.Event, "/gavel/events", latched=True)
    shared = {"mission": mission, **ON_SIM_TIME}
    ros.start_node("simulated_robots", mission=mission, speedup=10.0)
    ros.start_node("auctioneer", standing=True, method="auction", **shared)
    ros.start_node("robot", "tb1", **shared)
    poses = ros.listen(PoseWithCovarianceStamped, "/tb1/amcl_pose", latched=True)
    wait_for_event(ros, events, "has joined")
    [answer] = ros.call(
        srv.ChargeRobot, "/gavel/charge", srv.ChargeRobot.Request(robot="tb1")
    ).answers
    assert answer.accepted, answer.text
    ros.wait_for(lambda: poses[-1].pose.pose.position.x > 2.44, "the robot to dock")
    order = srv.SubmitTasks.Request(tasks=[msg.Task(id="t", at=msg.Pose(x=-2.0))])
    ros.call(srv.SubmitTasks, "/gavel/submit", order)
    wait_for_event(ros, events, "leaves bay")
    wait_for_event(ros, events, "has done t")
    assert not [event.text for event in events if event.kind == "warning"]


def test_a_level_that_stalls_while_the_driver_says_charging_is_no_failed_charge(ros):
    battery = {"lasts": 1200, "charges_in": 300, "level": 0.21}
    site = {"places": {"bay": [0, 0]}, "chargers": ["bay"]}
    mission = write(ros.folder / "m.json", robots=[robot("tb1", 0, battery=battery)], **site)
    events = ros.collect(msg.Event, "/gavel/events", latched=True)
    shared = {"mission": mission, **ON_SIM_TIME, "failover": False}
    ros.start_node("simulated_robots", mission=mission, speedup=100.0, traps="voltage_level")
    ros.start_node("auctioneer", standing=True, method="auction", **shared)
    ros.start_node("robot", "tb1", **shared)
    readings = ros.listen(BatteryState, "/tb1/battery_state")
    wait_for_event(ros, events, "charges at bay")
    ros.wait_for(lambda: any(each.percentage > 0.55 for each in readings), "the level to leap")
    assert [event.text for event in events if event.kind == "warning"] == []
