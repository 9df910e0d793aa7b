"""What the launch file for Gazebo would start, on Classic and on Harmonic."""

import json
import math
import shlex
import signal
import subprocess
from pathlib import Path
from subprocess import PIPE
from xml.etree import ElementTree

import pytest

from gavel import bundled
from gavel.errors import InputError
from gavel_bringup.steps import Include, OutputOf, Process, Say, SetVariable
from tests.bringup.recipes import (
    CLASSIC,
    HARMONIC,
    TURTLEBOT2,
    gazebo,
    nav2_parameters,
    nodes,
    only,
    robot,
)
from tests.support.fleets import write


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


def test_amcl_expects_less_odometry_noise_only_in_gazebo_and_nav2_config_wins(install, tmp_path):
    host, own = install("humble", *{*CLASSIC, *TURTLEBOT2}), tmp_path / "own.yaml"
    own.write_text("amcl: {ros__parameters: {alpha3: 0.5}}")
    simulated = nav2_parameters(gazebo(host, nav2_config=own), "tb2")["amcl"]
    assert simulated["alpha1"] < 0.2
    assert simulated["alpha3"] == 0.5
    real = nav2_parameters(robot(host, "turtlebot2"), "tb2")["amcl"]
    assert real["alpha1"] == 0.2
