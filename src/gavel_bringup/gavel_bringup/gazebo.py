"""A fleet of Nav2's TurtleBot3 Waffles: in Gazebo Classic on Humble, and in Harmonic on Jazzy."""

import itertools
from pathlib import Path
from typing import Any

from gavel.errors import InputError
from gavel.mission import Mission, Robot
from gavel.travel.occupancy import read_map
from gavel.travel.world import wall_boxes, world_text
from gavel_bringup.discovery import discovery
from gavel_bringup.gavel_nodes import FleetNodes
from gavel_bringup.host import Host
from gavel_bringup.navigation import map_of, nav2
from gavel_bringup.steps import OWN_TF, OnExit, OutputOf, Process, RosNode, SetVariable, Step
from gavel_bringup.waffle import write_fleet_model

_CLASSIC_PACKAGES = ("gazebo_ros", "gazebo_plugins", "turtlebot3_gazebo")
_HARMONIC_PACKAGES = ("ros_gz_sim", "ros_gz_bridge", "nav2_minimal_tb3_sim", "xacro")
_WAFFLE_RADIUS = 0.22
_START_PATIENCE = 300.0  # Seconds. Gazebo and several Nav2 stacks start slowly on a laptop.

# In the bridge's notation, [ leads from Gazebo to ROS and ] the other way.
_CLOCK_BRIDGE = "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"
_ROBOT_BRIDGES = (
    "joint_states@sensor_msgs/msg/JointState[gz.msgs.Model",
    "odom@nav_msgs/msg/Odometry[gz.msgs.Odometry",
    "tf@tf2_msgs/msg/TFMessage[gz.msgs.Pose_V",
    "imu@sensor_msgs/msg/Imu[gz.msgs.IMU",
    "scan@sensor_msgs/msg/LaserScan[gz.msgs.LaserScan",
    "cmd_vel@geometry_msgs/msg/Twist]gz.msgs.Twist",
)


def gazebo_fleet(
    host: Host,
    *,
    world: Path | None,
    gui: bool,
    nav2_config: Path | None,
    localhost_only: bool,
    **arguments: Any,
) -> list[Step]:
    fleet = FleetNodes(
        **arguments, use_sim_time=True, defaults={"discovery_timeout": _START_PATIENCE}
    )
    mission = fleet.read_mission()
    _refuse_overlaps(mission)
    host.require_known_distribution()
    is_classic = host.distribution == "humble"
    simulator = _CLASSIC_PACKAGES if is_classic else _HARMONIC_PACKAGES
    host.require("nav2_bringup", "robot_state_publisher", *simulator)
    world = world or _make_world(host, mission, is_classic)
    steps = discovery(host, open_network=fleet.open_network, localhost_only=localhost_only)
    steps += (_classic if is_classic else _harmonic)(host, mission, world, gui)
    for robot in mission.robots:
        steps += nav2(
            host,
            mission,
            robot,
            model="waffle",
            use_sim_time=True,
            start=robot.at,
            in_gazebo=True,
            own_config=nav2_config,
        )
    return [*steps, *fleet.everyone(host, mission)]


def _refuse_overlaps(mission: Mission) -> None:
    for one, other in itertools.combinations(mission.robots, 2):
        if one.at.distance_to(other.at) < 2 * _WAFFLE_RADIUS:
            raise InputError(
                f"{one.id} and {other.id} would start inside each other. In Gazebo, every robot's "
                f"`at` must be {2 * _WAFFLE_RADIUS:g} m or more from the others'."
            )


def _make_world(host: Host, mission: Mission, is_classic: bool) -> Path:
    occupancy = read_map(map_of(mission))
    boxes, file = wall_boxes(occupancy), host.scratch / "world.sdf"
    file.write_text(world_text(boxes, occupancy.bounds, "classic" if is_classic else "harmonic"))
    return file


def _classic(host: Host, mission: Mission, world: Path, gui: bool) -> list[Step]:
    share, meshes = host.share("nav2_bringup"), host.share("turtlebot3_gazebo") / "models"
    plugins = ("-s", "libgazebo_ros_init.so", "-s", "libgazebo_ros_factory.so")
    model = host.scratch / "waffle.model"
    write_fleet_model(share / "worlds" / "waffle.model", model)
    steps: list[Step] = [
        SetVariable("GAZEBO_MODEL_PATH", host.extended("GAZEBO_MODEL_PATH", meshes)),
        SetVariable("GAZEBO_MODEL_DATABASE_URI", ""),  # Or it stalls on a catalogue online.
        Process(("gzserver", *plugins, str(world)), OnExit.STOP_ALL),
        *[Process(("gzclient",))] * gui,
    ]
    for robot in mission.robots:
        arguments = (
            *("-entity", robot.id, "-robot_namespace", robot.id, "-timeout", str(_START_PATIENCE)),
            *("-file", str(model), *_placement(robot)),
        )
        steps.append(RosNode("gazebo_ros", "spawn_entity.py", robot.id, arguments=arguments))
        steps.append(_state_publisher(robot, share))
    return steps


def _harmonic(host: Host, mission: Mission, world: Path, gui: bool) -> list[Step]:
    """Nav2's spawn_tb3.launch.py would bridge /clock once for each robot, so it is not used."""
    share = host.share("nav2_minimal_tb3_sim")
    resources = host.extended("GZ_SIM_RESOURCE_PATH", share / "models", share.parent)
    rendering = () if host.environment.get("DISPLAY") else ("--headless-rendering",)
    template = host.scratch / "waffle.sdf.xacro"
    write_fleet_model(share / "urdf" / "gz_waffle.sdf.xacro", template)
    steps: list[Step] = [
        SetVariable("GZ_SIM_RESOURCE_PATH", resources),
        Process(("gz", "sim", "-r", "-s", *rendering, str(world)), OnExit.STOP_ALL),
        *[Process(("gz", "sim", "-g"))] * gui,
        RosNode(
            "ros_gz_bridge",
            "parameter_bridge",
            name="clock_bridge",
            remappings={"/clock": "/gazebo/clock"},
            arguments=(_CLOCK_BRIDGE,),
        ),
        RosNode("gavel_bringup", "clock_relay", on_exit=OnExit.STOP_ALL),
    ]
    for robot in mission.robots:
        model = OutputOf(("xacro", f"namespace:={robot.id}", str(template)))
        arguments: tuple[str | OutputOf, ...] = (
            "-name",
            robot.id,
            "-string",
            model,
            *_placement(robot),
        )
        bridges = tuple(f"/{robot.id}/{bridge}" for bridge in _ROBOT_BRIDGES)
        steps.append(RosNode("ros_gz_sim", "create", robot.id, arguments=arguments))
        steps.append(RosNode("ros_gz_bridge", "parameter_bridge", robot.id, arguments=bridges))
        steps.append(_state_publisher(robot, share))
    return steps


def _placement(robot: Robot) -> tuple[str, ...]:
    x, y, yaw = (f"{value or 0:.4f}" for value in robot.at)  # argparse takes -1e-05 for a flag.
    return ("-x", x, "-y", y, "-z", "0.01", "-Y", yaw)


def _state_publisher(robot: Robot, share: Path) -> RosNode:
    description = (share / "urdf" / "turtlebot3_waffle.urdf").read_text()
    return RosNode(
        "robot_state_publisher",
        "robot_state_publisher",
        robot.id,
        parameters=({"use_sim_time": True, "robot_description": description},),
        remappings=OWN_TF,
    )
