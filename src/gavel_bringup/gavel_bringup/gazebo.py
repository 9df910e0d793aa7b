"""A fleet of Nav2's TurtleBot3 Waffles: in Gazebo Classic on Humble, or in Harmonic and later."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

from gavel.errors import InputError
from gavel.mission import Mission, Robot
from gavel.travel.occupancy import read_map
from gavel.travel.site import Site
from gavel.travel.world import wall_boxes, world_text
from gavel_bringup import prompt_stop
from gavel_bringup.discovery import discovery
from gavel_bringup.docks import berths, docking_server_parameters
from gavel_bringup.gavel_nodes import FleetNodes
from gavel_bringup.host import Host
from gavel_bringup.navigation import floor_maps, maps_of, nav2
from gavel_bringup.steps import OWN_TF, OnExit, OutputOf, Process, RosNode, Say, SetVariable, Step
from gavel_bringup.waffle import write_fleet_model
from gavel_ros.transport import export_line

_CLASSIC_PACKAGES = ("gazebo_ros", "gazebo_plugins", "turtlebot3_gazebo")
_HARMONIC_PACKAGES = ("ros_gz_sim", "ros_gz_bridge", "nav2_minimal_tb3_sim", "xacro")
_LOOPBACK = "127.0.0.1"
_WAFFLE_RADIUS = 0.22
_START_PATIENCE = 300.0  # Seconds. Gazebo and several Nav2 stacks start slowly on a laptop.

# In the bridge's notation, [ leads from Gazebo to ROS and ] the other way.
_CLOCK_BRIDGE = "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"
_ROBOT_BRIDGES = (
    "odom@nav_msgs/msg/Odometry[gz.msgs.Odometry",
    "tf@tf2_msgs/msg/TFMessage[gz.msgs.Pose_V",
    "imu@sensor_msgs/msg/Imu[gz.msgs.IMU",
    "scan@sensor_msgs/msg/LaserScan[gz.msgs.LaserScan",
)


def gazebo_fleet(
    host: Host,
    *,
    world: Path | None,
    gui: bool,
    nav2_config: Path | None,
    localhost_only: bool,
    nav2_log_level: str = "warn",
    **arguments: Any,
) -> list[Step]:
    fleet = FleetNodes(
        **arguments, use_sim_time=True, defaults={"discovery_timeout": _START_PATIENCE}
    )
    mission = fleet.read_mission()
    if len(mission.floors) > 1:
        raise InputError(
            "Gazebo's world has one floor, and no lift. Run a mission with several floors by "
            "sim.launch.py or `gavel run --sim`."
        )
    _refuse_overlaps(mission)
    classic = is_classic(host)
    simulator = _CLASSIC_PACKAGES if classic else _HARMONIC_PACKAGES
    host.require("nav2_bringup", "robot_state_publisher", *simulator)
    site = Site.of(mission)
    world = world or _make_world(host, mission, site, classic)
    steps = discovery(host, open_network=fleet.open_network, localhost_only=localhost_only)
    if gui and not host.has_display:
        steps.append(Say("There is no display, so Gazebo's window is not opened."))
    steps += (_classic if classic else _harmonic)(host, mission, world, gui and host.has_display)
    for robot in mission.robots:
        steps += nav2(
            host,
            mission,
            robot,
            model="waffle",
            use_sim_time=True,
            start=robot.at,
            stamped_velocity=not classic and _takes_stamped_velocity(host),
            log_level=nav2_log_level,
            in_gazebo=True,
            docks=docking_server_parameters(site, robot.radius),
            own_config=nav2_config,
        )
    if mission.floors:
        fleet = replace(fleet, shared={"floor_maps": floor_maps(host, mission)})
    if mission.doors:
        own = {**fleet.files, "use_sim_time": True}
        steps.append(RosNode("gavel_ros", "simulated_building", parameters=(own,)))
    return [*steps, *fleet.everyone(host, mission)]


def is_classic(host: Host) -> bool:
    """Whether to use Gazebo Classic: by what is installed, or else by what can be."""
    if host.has("nav2_minimal_tb3_sim"):
        return False
    return host.has("gazebo_ros") or host.distribution == "humble"


def _takes_stamped_velocity(host: Host) -> bool:
    """Whether Nav2's own simulation bridges a stamped `cmd_vel`, as it does from Kilted on."""
    bridge = host.share("nav2_minimal_tb3_sim") / "configs" / "turtlebot3_waffle_bridge.yaml"
    return bridge.is_file() and "TwistStamped" in bridge.read_text()


def _refuse_overlaps(mission: Mission) -> None:
    for one, other in itertools.combinations(mission.robots, 2):
        if one.at.distance_to(other.at) < 2 * _WAFFLE_RADIUS:
            raise InputError(
                f"{one.id} and {other.id} would start inside each other. In Gazebo, every robot's "
                f"`at` must be {2 * _WAFFLE_RADIUS:g} m or more from the others'."
            )


def _make_world(host: Host, mission: Mission, site: Site, classic: bool) -> Path:
    occupancy = read_map(maps_of(mission)[0])
    boxes, file = wall_boxes(occupancy), host.scratch / "world.sdf"
    docks = list(berths(site, _WAFFLE_RADIUS).values())
    file.write_text(
        world_text(boxes, occupancy.bounds, "classic" if classic else "harmonic", docks)
    )
    return file


def _classic(host: Host, mission: Mission, world: Path, gui: bool) -> list[Step]:
    share, meshes = host.share("nav2_bringup"), host.share("turtlebot3_gazebo") / "models"
    plugins = ("-s", "libgazebo_ros_init.so", "-s", "libgazebo_ros_factory.so")
    model = host.scratch / "waffle.model"
    write_fleet_model(share / "worlds" / "waffle.model", model)
    steps: list[Step] = [
        SetVariable("GAZEBO_MODEL_PATH", host.extended("GAZEBO_MODEL_PATH", meshes)),
        SetVariable("GAZEBO_MODEL_DATABASE_URI", ""),  # Or it stalls on a catalogue online.
        SetVariable("GAZEBO_IP", _LOOPBACK),
        Process(("gzserver", *plugins, str(world)), OnExit.STOP_ALL),
        *[Process(("gzclient",))] * gui,
    ]
    for robot in mission.robots:
        arguments = (
            *("-entity", robot.id, "-robot_namespace", robot.id, "-timeout", str(_START_PATIENCE)),
            *("-file", str(model), *_placement(robot)),
        )
        steps.append(RosNode("gazebo_ros", "spawn_entity.py", robot.id, arguments=arguments))
        steps.append(_state_publisher(robot, _description(share)))
    return steps


def _harmonic(host: Host, mission: Mission, world: Path, gui: bool) -> list[Step]:
    """Nav2's spawn_tb3.launch.py would bridge /clock once for each robot, so it is not used."""
    share = host.share("nav2_minimal_tb3_sim")
    resources = host.extended("GZ_SIM_RESOURCE_PATH", share / "models", share.parent)
    rendering = () if host.environment.get("DISPLAY") else ("--headless-rendering",)
    server = (*prompt_stop.prefix(host.scratch, "gazebo"), "gz", "sim", "-r", "-s")
    template = host.scratch / "waffle.sdf.xacro"
    write_fleet_model(share / "urdf" / "gz_waffle.sdf.xacro", template)
    # The model tells no joint states, so the wheels' frames must not wait for any.
    description = _description(share).replace('type="continuous"', 'type="fixed"')
    velocity = "TwistStamped" if _takes_stamped_velocity(host) else "Twist"
    topics = (*_ROBOT_BRIDGES, f"cmd_vel@geometry_msgs/msg/{velocity}]gz.msgs.Twist")
    # Gazebo's own transport would multicast, and join any other simulation of the same user.
    private = {"GZ_IP": _LOOPBACK, "GZ_PARTITION": host.scratch.name}
    steps: list[Step] = [
        *(SetVariable(name, value) for name, value in private.items()),
        *[SetVariable("GZ_RELAY", None)] * ("GZ_RELAY" in host.environment),
        Say(f"For Gazebo's own tools: {export_line(private)}"),
        SetVariable("GZ_SIM_RESOURCE_PATH", resources),
        Process((*server, *rendering, str(world)), OnExit.STOP_ALL),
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
        bridges = tuple(f"/{robot.id}/{bridge}" for bridge in topics)
        steps.append(RosNode("ros_gz_sim", "create", robot.id, arguments=arguments))
        steps.append(RosNode("ros_gz_bridge", "parameter_bridge", robot.id, arguments=bridges))
        steps.append(_state_publisher(robot, description))
    return steps


def _placement(robot: Robot) -> tuple[str, ...]:
    x, y, yaw = (f"{value or 0:.4f}" for value in robot.at)  # argparse takes -1e-05 for a flag.
    return ("-x", x, "-y", y, "-z", "0.01", "-Y", yaw)


def _description(share: Path) -> str:
    return (share / "urdf" / "turtlebot3_waffle.urdf").read_text()


def _state_publisher(robot: Robot, description: str) -> RosNode:
    return RosNode(
        "robot_state_publisher",
        "robot_state_publisher",
        robot.id,
        parameters=({"use_sim_time": True, "robot_description": description},),
        remappings=OWN_TF,
    )
