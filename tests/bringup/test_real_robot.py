"""What the launch file for a real robot would start: its drivers, Nav2 and Gavel."""

import json
from pathlib import Path

import pytest

from gavel import bundled
from gavel.errors import GavelError, InputError
from gavel.travel.occupancy import read_map
from gavel_bringup.steps import Include, OnExit, RosNode, Say, SetVariable
from tests.bringup.recipes import HARMONIC, TURTLEBOT2, gazebo, nav2_parameters, nodes, only, robot
from tests.support.fleets import write
from tests.support.floors import two_rooms, write_map, write_mask

TURTLEBOT3 = ("nav2_bringup", "turtlebot3_bringup", "xacro", "ld08_driver")


def test_nav2s_speed_limit_is_held_against_the_calibrated_speed(install, calibration):
    steps = robot(install("jazzy", *TURTLEBOT2), "turtlebot2", calibration=calibration)
    assert Say("warning: the mission gives tb2 a speed of 0.6 m/s, but Nav2 allows 0.5.") in steps


def test_a_turtlebot2_gets_kobukis_topics_and_a_scan_from_its_camera(install):
    steps = robot(install("lyrical", *TURTLEBOT2), "turtlebot2", at_start=False)
    [base], [scan] = nodes(steps, "kobuki_ros_node"), nodes(steps, "depthimage_to_laserscan_node")
    assert base.remappings["sensors/battery_state"] == "battery_state"
    assert scan.remappings["depth"] == "kinect/image"
    frames = [node.arguments[-1] for node in nodes(steps, "static_transform_publisher")]
    assert frames == ["base_link", scan.parameters[0]["output_frame"]]
    assert {node.namespace for node in only(RosNode, steps)} == {"tb2"}
    parameters = nav2_parameters(steps, "tb2")
    assert parameters["controller_server"]["enable_stamped_cmd_vel"] is False
    assert "set_initial_pose" not in parameters["amcl"]


def test_a_kobuki_obeys_its_safety_controller_before_nav2(install):
    steps = robot(install("humble", *TURTLEBOT2), "turtlebot2")
    names = ("kobuki_safety_controller_node", "twist_mux", "kobuki_ros_node")
    [safety], [selector], [base] = (nodes(steps, name) for name in names)
    [values] = selector.parameters
    priorities = {
        values[key]: values[key.removesuffix("topic") + "priority"]
        for key in values
        if key.endswith(".topic")
    }
    assert priorities[safety.remappings["cmd_vel"]] > priorities["cmd_vel"]
    assert selector.remappings["cmd_vel_out"] == "commands/velocity"
    assert "commands/velocity" not in base.remappings
    assert {node.on_exit for node in (safety, selector, base)} == {OnExit.STOP_ALL}


@pytest.fixture
def docking_mission(tmp_path):
    robots = [{"id": "tb2", "at": "bay", "battery": {"lasts": "3h", "charges_in": "90 min"}}]
    mission = {"map": str(bundled.folder("maps") / "office.yaml"), "places": {"bay": [2.4, 2]}}
    mission |= {"version": 1, "robots": robots, "chargers": ["bay"], "dock_actions": True}
    (tmp_path / "docks.json").write_text(json.dumps(mission))
    return str(tmp_path / "docks.json")


def test_a_docking_kobuki_may_bump_its_dock_but_not_fall_down_stairs(install, docking_mission):
    host = install("jazzy", *TURTLEBOT2, "kobuki_auto_docking")
    assert not nodes(robot(host, "turtlebot2"), "kobuki_docking")
    steps = robot(host, "turtlebot2", mission=docking_mission)
    [values] = nodes(steps, "twist_mux")[0].parameters
    for executable in ("kobuki_auto_docking_node", "kobuki_docking"):
        [node] = nodes(steps, executable)
        assert node.namespace == "tb2"
        assert node.remappings["commands/velocity"] == values["topics.docking.topic"]
    priorities = {
        values[key]: values[key.removesuffix("topic") + "priority"]
        for key in values
        if key.endswith(".topic")
    }
    guards = {
        "events/bumper" not in node.remappings: priorities[node.remappings["cmd_vel"]]
        for node in nodes(steps, "kobuki_safety_controller_node")
    }
    assert priorities["cmd_vel"] < guards[True] < priorities["cmd_vel_docking"] < guards[False]


def test_a_turtlebot4_keeps_its_own_drivers_and_gets_stamped_velocities(install, docking_mission):
    host = install("jazzy", "nav2_bringup", ROBOT_NAMESPACE="/tb2")
    steps = robot(host, "turtlebot4")
    assert [node.executable for node in only(RosNode, steps)] == ["robot"]
    parameters = nav2_parameters(steps, "tb2")
    assert parameters["velocity_smoother"]["enable_stamped_cmd_vel"]
    assert parameters["amcl"]["base_frame_id"] == "base_link"
    with pytest.raises(InputError, match="in the namespace /tb2, and Gavel needs them in /tb1"):
        robot(host, "turtlebot4", robot="tb1")
    with pytest.raises(GavelError, match="ros-jazzy-irobot-create-msgs"):
        robot(host, "turtlebot4", mission=docking_mission)


def test_a_kobuki_that_is_to_dock_needs_its_docking_package(install, docking_mission):
    with pytest.raises(GavelError, match="kobuki_auto_docking: It has no apt package"):
        robot(install("jazzy", *TURTLEBOT2), "turtlebot2", mission=docking_mission)


@pytest.mark.skipif(Path("/dev/tb3_lidar").exists(), reason="this machine has the lidar")
def test_an_lds_03_without_its_device_name_is_refused(install):
    with pytest.raises(InputError, match=r"/dev/tb3_lidar.*99-turtlebot3-cdc.rules"):
        robot(install("jazzy", *TURTLEBOT3, "coin_d4_driver", LDS_MODEL="LDS-03"), "burger")


@pytest.mark.parametrize(("distribution", "is_stamped"), [("humble", False), ("jazzy", True)])
def test_a_turtlebot3_keeps_plain_frames_and_its_drivers_twist(install, distribution, is_stamped):
    steps = robot(install(distribution, *TURTLEBOT3, LDS_MODEL="LDS-02"), "burger")
    drivers = only(Include, steps)[0]
    assert (drivers.namespace, drivers.remappings["/tf"], drivers.arguments) == ("tb2", "tf", {})
    assert SetVariable("TURTLEBOT3_MODEL", "burger") in steps
    smoother = nav2_parameters(steps, "tb2")["velocity_smoother"]
    assert smoother.get("enable_stamped_cmd_vel", False) == is_stamped


@pytest.mark.parametrize(
    ("distribution", "changes", "message"),
    [
        ("humble", {"model": "turtlebot2"}, "apt install ros-humble-nav2-bringup ros-humble-depth"),
        ("humble", {"model": "turtlebot2"}, "kobuki_node: It has no apt package"),
        ("jazzy", {"model": "burger"}, "LDS_MODEL must name"),
        ("jazzy", {"model": "wafle"}, 'Did you mean "waffle"'),
        ("jazzy", {"model": "burger", "robot": "tb9"}, 'robot "tb9" is not in the mission'),
        ("kilted", {"model": "turtlebot4"}, "apt install ros-kilted-nav2-bringup"),
    ],
)
def test_what_is_missing_is_named_with_its_remedy(install, distribution, changes, message):
    with pytest.raises(GavelError, match=message):
        robot(install(distribution), **changes)


def test_a_robot_starts_on_its_floors_map_and_is_told_every_floors(install, tmp_path):
    floors = {}
    for name, origin in (("ground", 0), ("first", 20)):
        (tmp_path / name).mkdir()
        floors[name] = {"map": str(write_map(tmp_path / name, two_rooms(), origin=[origin, 0, 0]))}
    floors["ground"]["keepout"] = str(write_mask(tmp_path, [(4, 1, 5, 2)]))
    upstairs = {"id": "tb2", "at": {"x": 21, "y": 2, "floor": "first"}}
    mission = str(write(tmp_path / "m.json", floors=floors, robots=[upstairs], tasks=[]))
    host = install("jazzy", *dict.fromkeys([*HARMONIC, *TURTLEBOT2]))
    steps = robot(host, "turtlebot2", mission=mission)
    maps = nodes(steps, "robot")[0].parameters[-1]["floor_maps"]
    assert [read_map(Path(file)).origin for file in maps] == [(0, 0), (20, 0)]
    assert only(Include, steps)[0].arguments["map"] == maps[1]
    assert nav2_parameters(steps, "tb2")["amcl"]["initial_pose.x"] == 21
    masks = nodes(steps, "keepout_server")[0].parameters[0]
    assert (masks["floor"], masks["keepouts"]) == ("first", [floors["ground"]["keepout"], ""])
    with pytest.raises(InputError, match="Gazebo's world has one floor"):
        gazebo(host, mission=mission)
