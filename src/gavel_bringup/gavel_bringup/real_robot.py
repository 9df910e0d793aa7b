"""All that runs on one real robot: its drivers, its Nav2 and its part of Gavel."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gavel.errors import InputError
from gavel.mission.wording import quote, suggest
from gavel_bringup.discovery import discovery
from gavel_bringup.gavel_nodes import FleetNodes
from gavel_bringup.host import Host
from gavel_bringup.navigation import floor_maps, nav2
from gavel_bringup.steps import OWN_TF, Include, OnExit, RosNode, SetVariable, Step

MODELS = ("turtlebot2", "burger", "waffle", "turtlebot4")
_LIDAR_DRIVERS = {
    "LDS-01": "hls_lfcd_lds_driver",
    "LDS-02": "ld08_driver",
    "LDS-03": "coin_d4_driver",
}
_LDS_03_PORT = Path("/dev/tb3_lidar")  # Its driver ignores the port that ROBOTIS's launch gives.
_TURTLEBOT2_PACKAGES = (
    *("kobuki_node", "kobuki_safety_controller"),
    *("depthimage_to_laserscan", "tf2_ros", "twist_mux"),
)
# The safety controller speaks every 0.1 s, and only while a bumper, cliff or wheel sensor is set.
# Until it has been silent for its timeout, nothing on cmd_vel gets through. Docking must bump the
# dock, and minds the bumper itself, so only a second controller, deaf to that, comes before it.
_VELOCITY_SOURCES = {
    f"topics.{source}.{key}": value
    for source, topic, priority in (
        ("cliffs", "cmd_vel_cliffs", 100),
        ("docking", "cmd_vel_docking", 75),
        ("safety", "cmd_vel_safety", 50),
        ("navigation", "cmd_vel", 10),
    )
    for key, value in {"topic": topic, "priority": priority, "timeout": 0.5}.items()
} | {"use_stamped": False}
_KOBUKI_BASE_LINK = (0.0, 0.0, 0.0102)
_SCAN_FRAME = "depth_scan"  # A frame of our own, so that no camera driver's tree clashes with it.


def real_robot(
    host: Host,
    *,
    robot: str,
    model: str,
    port: str,
    at_start: bool,
    depth_image: str,
    depth_info: str,
    camera_position: Sequence[float],
    nav2_config: Path | None,
    nav2_log_level: str = "warn",
    **arguments: Any,
) -> list[Step]:
    fleet = FleetNodes(**arguments)
    mission = fleet.read_mission()
    listed = {entry.id: entry for entry in mission.robots}
    if robot not in listed:
        raise InputError(f"robot {quote(robot)} is not in the mission. {suggest(robot, listed)}")
    if model not in MODELS:
        raise InputError(f"there is no model {quote(model)}. {suggest(model, MODELS)}")
    docks = bool(mission.chargers and listed[robot].battery)
    if model == "turtlebot2":
        docks &= mission.dock_actions
        host.require("nav2_bringup", *_TURTLEBOT2_PACKAGES, *["kobuki_auto_docking"] * docks)
        drivers = _kobuki(robot, port, docks=docks)
        drivers += _camera(robot, depth_image, depth_info, camera_position)
    elif model == "turtlebot4":
        host.require("nav2_bringup", *["irobot_create_msgs"] * docks)
        _check_turtlebot4_namespace(host, robot)
        drivers = []
    else:
        drivers = _turtlebot3(host, robot, model, port)
    navigation = nav2(
        host,
        mission,
        listed[robot],
        model=model,
        use_sim_time=False,
        start=listed[robot].at if at_start else None,
        stamped_velocity=model != "turtlebot2" and host.distribution != "humble",
        log_level=nav2_log_level,
        own_config=nav2_config,
    )
    if mission.floors:
        fleet = replace(fleet, shared={"floor_maps": floor_maps(host, mission)})
    network = discovery(host, open_network=fleet.open_network, sees_all=False)
    return [*network, *drivers, *navigation, fleet.robot(host, robot)]


def _kobuki(robot: str, port: str, *, docks: bool) -> list[Step]:
    """The launch ends with a safety controller or the selector, so none drives unguarded."""
    driver = RosNode(
        "kobuki_node",
        "kobuki_ros_node",
        robot,
        parameters=({"device_port": port or "/dev/ttyUSB0", "base_frame": "base_footprint"},),
        remappings={**OWN_TF, "sensors/battery_state": "battery_state"},
        on_exit=OnExit.STOP_ALL,
    )
    guards = [_safety_controller(robot, None, {"cmd_vel": "cmd_vel_safety"})]
    if docks:
        deaf = {"cmd_vel": "cmd_vel_cliffs", "events/bumper": "events/unheard"}
        guards.append(_safety_controller(robot, "kobuki_cliff_controller", deaf))
    selector = RosNode(
        "twist_mux",
        "twist_mux",
        robot,
        parameters=(_VELOCITY_SOURCES,),
        remappings={"cmd_vel_out": "commands/velocity"},
        on_exit=OnExit.STOP_ALL,
    )
    steps: list[Step] = [*guards, selector, driver, _mount(robot, "base_link", _KOBUKI_BASE_LINK)]
    return [*steps, *_kobuki_docking(robot)] if docks else steps


def _safety_controller(robot: str, name: str | None, remappings: Mapping[str, str]) -> RosNode:
    return RosNode(
        "kobuki_safety_controller",
        "kobuki_safety_controller_node",
        robot,
        name=name,
        remappings=remappings,
        on_exit=OnExit.STOP_ALL,
    )


def _kobuki_docking(robot: str) -> list[Step]:
    """Both drive through the selector, under the guard against cliffs."""
    return [
        RosNode(
            package,
            executable,
            robot,
            remappings={"commands/velocity": "cmd_vel_docking"},
            on_exit=OnExit.RESTART,
        )
        for package, executable in (
            ("kobuki_auto_docking", "kobuki_auto_docking_node"),
            ("gavel_bringup", "kobuki_docking"),
        )
    ]


def _camera(robot: str, image: str, info: str, position: Sequence[float]) -> list[Step]:
    scanner = RosNode(
        "depthimage_to_laserscan",
        "depthimage_to_laserscan_node",
        robot,
        parameters=({"output_frame": _SCAN_FRAME, "scan_height": 10},),
        remappings={"depth": image, "depth_camera_info": info},
        on_exit=OnExit.RESTART,
    )
    return [scanner, _mount(robot, _SCAN_FRAME, position)]


def _mount(robot: str, frame: str, position: Sequence[float]) -> RosNode:
    x, y, z = map(str, position)
    return RosNode(
        "tf2_ros",
        "static_transform_publisher",
        robot,
        name=f"{frame}_mount",
        remappings=OWN_TF,
        arguments=(
            *("--x", x, "--y", y, "--z", z),
            *("--frame-id", "base_footprint", "--child-frame-id", frame),
        ),
    )


def _turtlebot3(host: Host, robot: str, model: str, port: str) -> list[Step]:
    lidar = host.environment.get("LDS_MODEL", "")
    if lidar not in _LIDAR_DRIVERS:
        raise InputError(
            f"LDS_MODEL must name the robot's lidar, one of {', '.join(_LIDAR_DRIVERS)}. "
            "For example: export LDS_MODEL=LDS-02"
        )
    host.require("nav2_bringup", "turtlebot3_bringup", "xacro", _LIDAR_DRIVERS[lidar])
    if lidar == "LDS-03" and not _LDS_03_PORT.exists():
        rules = host.share("turtlebot3_bringup") / "script" / "99-turtlebot3-cdc.rules"
        raise InputError(
            f"the LDS-03's driver opens {_LDS_03_PORT}, which does not exist. Copy {rules} to "
            "/etc/udev/rules.d/, and plug the lidar in again."
        )
    is_pi = model == "waffle" and host.environment.get("TURTLEBOT3_MODEL") == "waffle_pi"
    # Its own `namespace` argument would prefix the frames and keep a global /tf, against Nav2.
    bringup = Include(
        host.share("turtlebot3_bringup") / "launch" / "robot.launch.py",
        {"usb_port": port} if port else {},
        namespace=robot,
        remappings=OWN_TF,
    )
    return [SetVariable("TURTLEBOT3_MODEL", "waffle_pi" if is_pi else model), bringup]


def _check_turtlebot4_namespace(host: Host, robot: str) -> None:
    """A TurtleBot 4 starts its own drivers at boot, in the namespace of its set-up."""
    theirs = host.environment.get("ROBOT_NAMESPACE", robot).strip("/")
    if theirs != robot:
        raise InputError(
            f"this TurtleBot 4's drivers are in the namespace /{theirs}, and Gavel needs them in "
            f"/{robot}. Set ROBOT_NAMESPACE to /{robot} with turtlebot4-setup, and apply it."
        )
