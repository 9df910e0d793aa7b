"""What each launch file would start. None of this needs `launch`."""

import functools
import json
import math
import re
import shlex
import signal
import subprocess
from pathlib import Path
from subprocess import PIPE
from xml.etree import ElementTree

import pytest
import yaml

from gavel import bundled
from gavel.errors import GavelError, InputError
from gavel.travel.occupancy import read_map
from gavel_bringup import arguments
from gavel_bringup.discovery import discovery
from gavel_bringup.gavel_nodes import RECORDED_TOPICS, base_station, simulated_fleet, whole_fleet
from gavel_bringup.gazebo import gazebo_fleet
from gavel_bringup.real_robot import real_robot
from gavel_bringup.steps import Include, OnExit, OutputOf, Process, RosNode, Say, SetVariable
from tests.support.fleets import write
from tests.support.floors import two_rooms, write_map, write_mask

OFFICE = "example:office"
NAV2 = ("nav2_bringup", "robot_state_publisher")
CLASSIC = (*NAV2, "gazebo_ros", "gazebo_plugins", "turtlebot3_gazebo")
HARMONIC = (*NAV2, "ros_gz_sim", "ros_gz_bridge", "nav2_minimal_tb3_sim", "xacro")
KOBUKI = ("kobuki_node", "kobuki_safety_controller", "twist_mux")
TURTLEBOT2 = ("nav2_bringup", *KOBUKI, "depthimage_to_laserscan", "tf2_ros")
TURTLEBOT3 = ("nav2_bringup", "turtlebot3_bringup", "xacro", "ld08_driver")


def only(kind, steps):
    return [step for step in steps if isinstance(step, kind)]


def nodes(steps, executable):
    return [node for node in only(RosNode, steps) if node.executable == executable]


def nav2_parameters(steps, robot):
    [include] = [step for step in only(Include, steps) if step.arguments.get("namespace") == robot]
    tree = yaml.safe_load(Path(include.arguments["params_file"]).read_text())
    return {name: node.get(name, node)["ros__parameters"] for name, node in tree.items()}


def simulate(host, **changes):
    options = {"faults": "", "speedup": 10.0, "seed": 0, "traps": "", "localhost_only": True}
    return simulated_fleet(host, **{"mission": OFFICE, **options, **changes})


def gazebo(host, **changes):
    options = {"world": None, "gui": False, "nav2_config": None, "localhost_only": True}
    return gazebo_fleet(host, **{"mission": OFFICE, **options, **changes})


def robot(host, model, **changes):
    camera = {"depth_image": "kinect/image", "depth_info": "info", "camera_position": (0, 0, 0.3)}
    options = {"robot": "tb2", "port": "", "at_start": True, "nav2_config": None, **camera}
    return real_robot(host, **{"mission": OFFICE, "model": model, **options, **changes})


@pytest.fixture
def calibration(tmp_path):
    file = tmp_path / "fleet.json"
    robots = {id: {"speed": 0.6, "spread": 0.2} for id in ("tb1", "tb2", "tb3")}
    file.write_text(json.dumps({"version": 1, "robots": robots}))
    return file


def test_a_fleet_has_a_process_for_each_robot_and_a_base_station_has_none(install):
    pytest.importorskip("rclpy", reason="needs ROS 2: run make setup")
    host, config = install("jazzy"), bundled.folder("config") / "gavel.yaml"
    steps = whole_fleet(host, mission=OFFICE, config=config)
    assert [node.namespace for node in nodes(steps, "robot")] == ["tb1", "tb2", "tb3"]
    for node in nodes(steps, "robot") + nodes(steps, "auctioneer"):
        own = {"await_observer": True} if node.executable == "auctioneer" else {}
        assert node.parameters == (
            config,
            {"mission": OFFICE, "use_sim_time": False, **own},
        )
        assert node.on_exit is OnExit.RESTART
    steps = base_station(host, mission=OFFICE, journal=Path("/var/journal"), standing=True)
    assert nodes(steps, "robot") == []
    [values] = nodes(steps, "auctioneer")[0].parameters
    assert (values["journal"], values["standing"]) == ("/var/journal", True)


@pytest.mark.parametrize(
    ("distribution", "variable"),
    [
        ("humble", SetVariable("ROS_LOCALHOST_ONLY", "1")),
        ("jazzy", SetVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")),
    ],
)
def test_a_simulation_leaves_the_network_before_anything_starts(install, distribution, variable):
    host = install(distribution, ROS_STATIC_PEERS="localhost", ROS_DOMAIN_ID="7")
    unset, *_, domain, confined, note = simulate(host)[: 4 + (distribution == "humble")]
    assert (unset, confined) == (SetVariable("ROS_STATIC_PEERS", None), variable)
    assert domain.name == "ROS_DOMAIN_ID"
    assert domain.value not in ("0", "7")
    assert f"export ROS_DOMAIN_ID={domain.value} " in note.text
    assert domain not in [
        discovery(host, open_network=False, localhost_only=True)[-3] for _ in range(30)
    ]
    assert not only(SetVariable, simulate(host, localhost_only=False, open_network=True))


def test_no_launch_is_open_to_the_network_unless_it_is_told_to_be(install):
    host = install("jazzy", *{*HARMONIC, *TURTLEBOT2}, ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET")
    for recipe in (
        functools.partial(base_station, host, mission=OFFICE),
        functools.partial(whole_fleet, host, mission=OFFICE),
        functools.partial(robot, host, "turtlebot2"),
        functools.partial(simulate, host, localhost_only=False),
        functools.partial(gazebo, host, localhost_only=False),
    ):
        with pytest.raises(InputError, match=r"(?s)gavel keys.*open_network:=true"):
            recipe()
        steps = recipe(open_network=True)
        roles = nodes(steps, "robot") + nodes(steps, "auctioneer")
        assert {node.parameters[-1]["open_network"] for node in roles} == {True}


def test_a_robots_nav2_is_spared_a_peer_without_an_address(install):
    host = install("jazzy", *TURTLEBOT2, ROS_STATIC_PEERS="localhost;switched..off;127.0.0.2")
    peers, warning = robot(host, "turtlebot2", open_network=True)[:2]
    assert peers == SetVariable("ROS_STATIC_PEERS", "localhost;127.0.0.2")
    assert "no address was found for switched..off." in warning.text


def test_with_a_discovery_server_the_recorder_is_told_of_every_topic_and_nav2_is_not(install):
    host = install("humble", *TURTLEBOT2, "ros2bag", ROS_DISCOVERY_SERVER="127.0.0.1:11811")
    assert base_station(host, mission=OFFICE, bag=Path("/bag"), open_network=True)[
        0
    ] == SetVariable("ROS_SUPER_CLIENT", "TRUE")
    assert not only(SetVariable, robot(host, "turtlebot2", open_network=True))


def test_cyclone_dds_gets_room_for_a_fleets_processes_in_place_of_its_peers(install):
    cyclone = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp", "CYCLONEDDS_URI": "peers.xml"}
    steps = simulate(install("humble", **cyclone))
    setting = {step.name: step.value for step in only(SetVariable, steps)}["CYCLONEDDS_URI"]
    highest = ElementTree.fromstring(setting).findtext("Domain/Discovery/MaxAutoParticipantIndex")
    assert 32 < int(highest) < 120  # From 120 on, the ports are the next domain's.
    assert f"CYCLONEDDS_URI='{setting}'" in only(Say, steps)[0].text


def test_a_node_that_is_restarted_on_simulated_time_finds_its_journal_again(install):
    host = install("jazzy", *HARMONIC)
    steps = gazebo(host)
    gavels = nodes(steps, "auctioneer") + nodes(steps, "robot")
    journals = {Path(node.parameters[0]["journal"]) for node in gavels}
    assert len(journals) == 4
    assert {journal.parent for journal in journals} == {host.scratch}


def test_an_objective_reaches_the_auctioneer_and_every_standby(install):
    steps = whole_fleet(
        install("jazzy"), mission=OFFICE, objective=arguments.OBJECTIVE.read("wait")
    )
    voters = nodes(steps, "auctioneer") + nodes(steps, "robot")
    assert [node.parameters[-1]["objective"] for node in voters] == ["wait"] * 4


def test_the_console_comes_with_the_base_station_and_nothing_depends_on_it(install):
    host = install("jazzy")
    assert only(Process, base_station(host, mission=OFFICE)) == []
    port = arguments.CONSOLE_PORT.read("9000")
    [console] = only(Process, base_station(host, mission=OFFICE, console=True, console_port=port))
    assert console.command[-3:] == ("gavel", "console", "--port=9000")
    assert console.on_exit is OnExit.NOTHING


def test_a_calibration_reaches_every_node_and_the_simulated_robots(install, calibration):
    steps = simulate(install("jazzy"), calibration=calibration, confidence=0.9)
    deciders = nodes(steps, "auctioneer") + nodes(steps, "robot")
    for node in deciders + nodes(steps, "simulated_robots"):
        assert node.parameters[-1]["calibration"] == str(calibration)
    assert [node.parameters[-1]["confidence"] for node in deciders] == [0.9] * 4


def test_nav2s_speed_limit_is_held_against_the_calibrated_speed(install, calibration):
    steps = robot(install("jazzy", *TURTLEBOT2), "turtlebot2", calibration=calibration)
    assert Say("warning: the mission gives tb2 a speed of 0.6 m/s, but Nav2 allows 0.5.") in steps


def test_confidence_needs_a_spread_which_a_faults_file_can_give(install, tmp_path):
    host, faults = install("jazzy"), tmp_path / "faults.yaml"
    with pytest.raises(InputError, match="how much travel times vary"):
        base_station(host, mission=OFFICE, confidence=0.9)
    faults.write_text("version: 1\nnoise: 0.2")
    assert nodes(simulate(host, faults=str(faults), confidence=0.9), "auctioneer")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/**: {ros__parameters: {leese: 9}}", 'Did you mean "lease"'),
        ("/tb2/executor: {ros__parameters: {stal_time: 9}}", 'Did you mean "stall_time"'),
        ("/**: {lease: 9}", "and then `ros__parameters`"),
        ("ros__parameters: {lease: 9}", "under a node's name"),
        ("/**: {", "cannot be read"),
    ],
)
def test_settings_that_ros_would_ignore_or_crash_on_are_refused(install, tmp_path, text, message):
    pytest.importorskip("rclpy", reason="needs ROS 2: run make setup")
    (tmp_path / "own.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        base_station(install("jazzy"), mission=OFFICE, config=tmp_path / "own.yaml")


def test_a_fault_that_a_launch_cannot_stage_is_refused(install, tmp_path):
    faults = tmp_path / "faults.yaml"
    faults.write_text("version: 1\nfaults: [{time: 5, kind: die, robot: tb1}]")
    with pytest.raises(InputError, match=r"the fault die.*gavel run --sim"):
        simulate(install("jazzy"), faults=str(faults))


def test_the_bag_holds_the_auction_and_the_poses_but_no_sensors(install):
    steps = simulate(install("jazzy", "ros2bag"), bag=Path("/bags/today"))
    [recorder] = only(Process, steps)
    assert {"record", "/bags/today", "--use-sim-time"} <= set(recorder.command)
    wanted = ["/gavel/events", "/gavel/map", "/tb1/gavel/schedule", "/tb1/amcl_pose"]
    topics = [*wanted, "/tb1/scan", "/tb1/map", "/gavel/markers"]
    assert [topic for topic in topics if re.search(RECORDED_TOPICS, topic)] == wanted


@pytest.mark.parametrize("plugins", [(), ("rosbag2_storage_mcap",)])
def test_humble_records_in_mcap_where_it_can(install, plugins):
    [recorder] = only(Process, simulate(install("humble", "ros2bag", *plugins), bag=Path("/bag")))
    assert ("mcap" in recorder.command) == bool(plugins)


@pytest.mark.parametrize(
    ("distribution", "packages", "seen"),
    [("humble", CLASSIC, "collision"), ("jazzy", HARMONIC, "visual")],
)
def test_a_waffle_has_a_shape_in_other_lidars_rays_but_not_in_its_own(
    install, distribution, packages, seen
):
    steps = gazebo(install(distribution, *packages))
    words = (nodes(steps, "spawn_entity.py") or nodes(steps, "create"))[0].arguments
    commands = [word.command[-1] for word in only(OutputOf, words)]
    text = Path(commands[0] if commands else words[words.index("-file") + 1]).read_text()
    assert "<xacro:arg" in text
    model = ElementTree.fromstring(text)
    [lidar], [shape] = model.findall(".//sensor"), model.findall(f".//{seen}")
    assert shape.findtext("pose") == lidar.findtext("pose")
    width, depth, _ = map(float, shape.findtext(".//size").split())
    assert math.hypot(width, depth) / 2 < float(lidar.findtext(".//min"))


def test_humble_spawns_each_robot_into_classic_where_its_amcl_starts(install):
    steps = gazebo(install("humble", *CLASSIC))
    [server] = only(Process, steps)
    assert server.command[0] == "gzserver"
    assert "gz-sim" not in Path(server.command[-1]).read_text()
    words = nodes(steps, "spawn_entity.py")[1].arguments
    options = dict(zip(words[::2], words[1::2], strict=True))
    assert (options["-robot_namespace"], float(options["-x"])) == ("tb2", 2.4)
    parameters = nav2_parameters(steps, "tb2")
    assert [parameters["amcl"][f"initial_pose.{key}"] for key in ("x", "y", "yaw")] == [2.4, 2, 0]
    assert parameters["controller_server"]["FollowPath.max_vel_x"] == 0.26


def test_jazzy_bridges_the_clock_once_and_each_robot_apart(install):
    steps = gazebo(install("jazzy", *HARMONIC, DISPLAY=":0"), gui=True)
    server, window = only(Process, steps)
    assert "gz-sim-sensors-system" in Path(server.command[-1]).read_text()
    assert window.command == ("gz", "sim", "-g")
    bridged = [word for node in nodes(steps, "parameter_bridge") for word in node.arguments]
    topics = [word.partition("@")[0] for word in bridged]
    assert len(topics) == len(set(topics))
    assert {"/clock", "/tb1/tf", "/tb3/cmd_vel"} <= set(topics)
    assert nodes(steps, "parameter_bridge")[0].remappings == {"/clock": "/gazebo/clock"}
    assert len(nodes(steps, "clock_relay")) == 1
    assert "namespace:=tb3" in only(OutputOf, nodes(steps, "create")[2].arguments)[0].command


@pytest.mark.parametrize(("distribution", "kind"), [("jazzy", "Twist"), ("zany", "TwistStamped")])
def test_the_bridge_and_nav2_agree_on_the_velocity_of_the_installed_simulation(
    install, distribution, kind
):
    host = install(distribution, *HARMONIC)
    (configs := host.share("nav2_minimal_tb3_sim") / "configs").mkdir()
    (configs / "turtlebot3_waffle_bridge.yaml").write_text(f"- ros_type_name: a/msg/{kind}")
    steps = gazebo(host)
    bridge = nodes(steps, "parameter_bridge")[1]
    assert f"/tb1/cmd_vel@geometry_msgs/msg/{kind}]gz.msgs.Twist" in bridge.arguments
    told = {node["enable_stamped_cmd_vel"] for node in nav2_parameters(steps, "tb1").values()}
    assert told == {kind == "TwistStamped"}
    bringup = only(Include, steps)[0].arguments
    assert (bringup["use_keepout_zones"], bringup["use_speed_zones"]) == ("False", "False")
    assert bringup["log_level"] == "warn"


def test_harmonics_robots_keep_to_modest_rates(install):
    [template] = only(OutputOf, nodes(gazebo(install("jazzy", *HARMONIC)), "create")[0].arguments)
    model = ElementTree.parse(template.command[-1])
    assert model.findtext(".//odom_publish_frequency") == "20"
    assert "gz-sim-joint-state-publisher-system" not in Path(template.command[-1]).read_text()


def test_without_a_display_no_window_is_started_and_a_line_says_so(install):
    steps = gazebo(install("jazzy", *HARMONIC, "rviz2"), gui=True, rviz=True)
    assert (len(only(Process, steps)), nodes(steps, "rviz2")) == (1, [])
    assert sum("no display" in step.text for step in only(Say, steps)) == 2


def test_gazebos_own_transport_is_private_before_it_starts(install):
    steps = gazebo(install("jazzy", *HARMONIC, GZ_RELAY="base", GZ_PARTITION="shared"))
    before = only(SetVariable, steps[: steps.index(only(Process, steps)[0])])
    variables = {step.name: step.value for step in before}
    assert (variables["GZ_IP"], variables["GZ_RELAY"]) == ("127.0.0.1", None)
    assert variables["GZ_PARTITION"] != "shared"


def test_nav2_and_gazebo_are_ended_without_a_failure_if_they_complain_and_hang_as_they_stop(
    install,
):
    steps = gazebo(install("jazzy", *HARMONIC))
    name, *words = shlex.split(only(Include, steps)[0].arguments["launch-prefix"])
    assert list(only(Process, steps)[0].command[1 : len(words) + 3]) == [*words, "gz", "sim"]
    crash = subprocess.run([name, *words, "sh", "-c", "echo why >&2; kill -SEGV $$"], stdout=PIPE)
    assert (crash.returncode, crash.stdout) == (139, b"why\n")
    hanging = ["sh", "-c", "trap 'echo Goal failed' INT; echo ready; read never; read never"]
    with subprocess.Popen([name, *words, *hanging], stdin=PIPE, stdout=PIPE) as container:
        assert container.stdout.readline() == b"ready\n"
        container.send_signal(signal.SIGINT)
        assert (container.wait(30), container.stdout.read()) == (0, b"")


def test_overrides_keep_nav2s_defaults_and_move_its_topics_to_the_robot(install, tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text("velocity_smoother: {ros__parameters: {max_velocity: [0.1, 0.0, 1.0]}}")
    steps = gazebo(install("jazzy", *HARMONIC), nav2_config=own)
    parameters = nav2_parameters(steps, "tb3")
    assert parameters["amcl"]["sigma_hit"] == 0.2
    assert parameters["amcl"]["scan_topic"] == "scan"
    assert parameters["bt_navigator"]["odom_topic"] == "/tb3/odom"
    assert parameters["bt_navigator"]["default_tree"] == "/a/file.xml"
    assert parameters["global_costmap"]["obstacle_layer.scan.topic"] == "/tb3/scan"
    assert parameters["global_costmap"]["robot_radius"] == 0.22
    warning = Say("warning: the mission gives tb3 a speed of 0.26 m/s, but Nav2 allows 0.1.")
    assert warning in steps


@pytest.mark.parametrize(
    ("robots", "message"),
    [([[0, 0]], "Nav2 needs a map"), ([[0, 0], [0.1, 0]], "would start inside each other")],
)
def test_gazebo_refuses_a_mission_that_it_cannot_stage(install, tmp_path, robots, message):
    mission = tmp_path / "mission.json"
    entries = [{"id": f"r{number}", "at": at} for number, at in enumerate(robots)]
    mission.write_text(json.dumps({"version": 1, "robots": entries, "tasks": []}))
    with pytest.raises(InputError, match=message):
        gazebo(install("jazzy", *HARMONIC), mission=str(mission))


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


def test_gazebo_has_a_dock_where_nav2_is_told_of_one_and_stages_at_the_charger(install, tmp_path):
    places = {"bay": [1.0, 2.0, 3.1416], "hall": [2.4, 2.0, 0]}
    robots = [
        {"id": "a", "at": "hall", "radius": 0.22, "battery": {"lasts": 900, "charges_in": 90}}
    ]
    site = {"map": str(bundled.folder("maps") / "office.yaml"), "places": places}
    mission = write(tmp_path / "m.json", robots=robots, chargers=list(places), **site)
    steps = gazebo(install("jazzy", *HARMONIC), mission=str(mission))
    server = nav2_parameters(steps, "a")["docking_server"]
    world = ElementTree.parse(only(Process, steps)[0].command[-1])
    plates = world.findall(".//visual[@name='plate']/pose")
    assert server["docks"] == list(places)
    for name, plate in zip(places, plates, strict=True):
        x, y, yaw = server[f"{name}.pose"]
        offset = server[f"{server[f'{name}.type']}.staging_x_offset"]
        staging = [x + offset * math.cos(yaw), y + offset * math.sin(yaw), yaw]
        assert staging == pytest.approx(places[name])
        assert list(map(float, plate.text.split()[:2])) == pytest.approx([x, y], abs=1e-4)
    assert server["hall.pose"][0] == pytest.approx(3.1)
    assert 0.22 < server["bay.pose"][0] < 0.6  # The wall is nearer than 0.7 m.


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


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (arguments.flag, "maybe"),
        (arguments.objective, "fast"),
        (arguments.optional_port, "65536"),
        (arguments.positive_number, "nan"),
        (arguments.positive_number, "0"),
        (arguments.whole_number, "1.5"),
        (arguments.position, "1,2"),
        (arguments.existing_file, "no-such-file"),
        (arguments.new_folder, "."),
    ],
)
def test_a_bad_argument_is_named(reader, text):
    with pytest.raises(InputError, match=f'^size must be .*, not "{text}"'):
        arguments.Argument("size", "", "", reader).read(text)


def test_amcl_expects_less_odometry_noise_only_in_gazebo_and_nav2_config_wins(install, tmp_path):
    host, own = install("humble", *{*CLASSIC, *TURTLEBOT2}), tmp_path / "own.yaml"
    own.write_text("amcl: {ros__parameters: {alpha3: 0.5}}")
    simulated = nav2_parameters(gazebo(host, nav2_config=own), "tb2")["amcl"]
    assert simulated["alpha1"] < 0.2
    assert simulated["alpha3"] == 0.5
    real = nav2_parameters(robot(host, "turtlebot2"), "tb2")["amcl"]
    assert real["alpha1"] == 0.2


def test_every_launch_file_can_turn_failover_off(install):
    files = list((Path(__file__).parents[2] / "launch").glob("*.py"))
    assert ["arguments.FAILOVER" in file.read_text() for file in files] == [True] * 5
    steps = whole_fleet(install("jazzy"), mission=OFFICE, failover=arguments.FAILOVER.read("false"))
    roles = nodes(steps, "robot") + nodes(steps, "auctioneer")
    assert [node.parameters[-1]["failover"] for node in roles] == [False] * 4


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
