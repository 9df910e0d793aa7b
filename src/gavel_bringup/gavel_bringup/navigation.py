"""One robot's Nav2: the distribution's own bringup and defaults, with small overrides."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gavel import bundled
from gavel.errors import InputError
from gavel.mission import Mission, Pose, Robot
from gavel.mission.building import Floor
from gavel.mission.wording import quote, suggest
from gavel.protocol.parameter_files import read_parameters
from gavel.travel.occupancy import read_map
from gavel_bringup import prompt_stop
from gavel_bringup.host import Host
from gavel_bringup.nav2_keepout import add_keepout
from gavel_bringup.nav2_map import write_outlined
from gavel_bringup.nav2_parameters import Nav2Parameters
from gavel_bringup.steps import Include, Say, Step
from gavel_ros.nav2_maps import INSIDE_WALL

_GLOBAL_COSTMAP = "global_costmap/global_costmap"
_COSTMAPS = (_GLOBAL_COSTMAP, "local_costmap/local_costmap")
# Bonds tell a lifecycle manager that a server has died. In one container they die together, and
# bonds only cost processor time, and take Nav2 down when the computer is busy.
_NO_BONDS = {"bond_timeout": 0.0, "bond_heartbeat_period": 0.0}


def nav2(
    host: Host,
    mission: Mission,
    robot: Robot,
    *,
    model: str,
    use_sim_time: bool,
    start: Pose | None,
    stamped_velocity: bool = False,
    log_level: str = "warn",
    in_gazebo: bool = False,
    docks: Mapping[str, Any] | None = None,
    own_config: Path | None = None,
) -> list[Step]:
    """Without a `start`, AMCL waits for a message on `initialpose`.

    `docks` are parameters for the docking server.
    """
    share, fleet = host.share("nav2_bringup"), [each.id for each in mission.robots]
    defaults = read_parameters(share / "params" / "nav2_params.yaml")
    parameters = Nav2Parameters(robot.id, fleet, defaults)
    for name in ("common", model, *["gazebo"] * in_gazebo):
        parameters.merge(read_parameters(bundled.folder("config") / "nav2" / f"{name}.yaml"))
    if start is not None:
        start = mission.building.on_floor(start)
        pose = {"x": float(start.x), "y": float(start.y), "z": 0.0, "yaw": float(start.yaw or 0)}
        parameters.set("amcl", {"set_initial_pose": True, "initial_pose": pose})
    if docks:
        parameters.set("docking_server", docks)
    for node in parameters.nodes:  # Nav2's default differs by version, and the base's does not.
        parameters.set(node, {"enable_stamped_cmd_vel": stamped_velocity})
    doubts = [
        f"{own_config}: {quote(name)} is no node of Nav2, so its parameters are left out. "
        + suggest(name, list(parameters.nodes))
        for name in (parameters.merge(read_parameters(own_config)) if own_config else ())
    ]
    servers = add_keepout(mission, robot, parameters, _COSTMAPS)
    _set_what_the_launch_decides(parameters, use_sim_time)
    file = host.scratch / f"nav2-{robot.id}.yaml"
    parameters.write(file)
    arguments = {
        "namespace": robot.id,
        "map": floor_maps(host, mission)[mission.building.storey(robot.at.x)],
        "params_file": str(file),
        "use_sim_time": str(use_sim_time).lower(),
        "autostart": "true",
        "slam": "False",  # Nav2 evaluates this one as Python.
        "log_level": log_level,
        "launch-prefix": shlex.join(prompt_stop.prefix(host.scratch, "nav2_container")),
        # Each version of Nav2 ignores those of these that it does not have.
        "use_namespace": "true",
        "use_keepout_zones": "False",
        "use_speed_zones": "False",
    }
    bringup = Include(share / "launch" / "bringup_launch.py", arguments, parameters=_NO_BONDS)
    doubts += _mismatches(robot, parameters)
    return [*(Say(f"warning: {doubt}") for doubt in doubts), *servers, bringup]


def maps_of(mission: Mission) -> list[Path]:
    """Each floor's map."""
    maps = []
    for floor in mission.floors or [Floor("", mission.map)]:
        if floor.map is None:
            whose = f"floor {quote(floor.name)}" if floor.name else "the mission"
            raise InputError(f"Nav2 needs a map, and {whose} has none. Add `map: FILE` to it.")
        maps.append(floor.map.absolute())
    return maps


def floor_maps(host: Host, mission: Mission) -> list[str]:
    """Each floor's map as Nav2 is to load it."""
    files = []
    for number, map in enumerate(maps_of(mission)):
        file = host.scratch / f"nav2-map-{number}.yaml"
        if not file.exists():  # A launch's robots share it.
            write_outlined(read_map(map), file)
        files.append(str(file))
    return files


def _set_what_the_launch_decides(parameters: Nav2Parameters, use_sim_time: bool) -> None:
    """A full file from elsewhere must not bring another clock, or open the walls' insides."""
    for node in _COSTMAPS:
        threshold = parameters.nodes.get(node, {}).get("lethal_cost_threshold")
        if not (isinstance(threshold, int) and threshold < INSIDE_WALL):
            parameters.set(node, {"lethal_cost_threshold": INSIDE_WALL})
    for values in parameters.nodes.values():
        values["use_sim_time"] = use_sim_time


def _mismatches(robot: Robot, parameters: Nav2Parameters) -> list[str]:
    """Bids that assume a faster or slimmer robot than Nav2 drives are promises it cannot keep."""
    try:
        speed = float(parameters.nodes["velocity_smoother"]["max_velocity"][0])
        radius = float(parameters.nodes[_GLOBAL_COSTMAP]["robot_radius"])
    except (TypeError, ValueError, LookupError):
        raise InputError(
            "in nav2_config, max_velocity must be a list of three numbers, and robot_radius a "
            "number."
        ) from None
    doubts = []
    if robot.speed > speed:
        doubts.append(f"a speed of {robot.speed:g} m/s, but Nav2 allows {speed:g}")
    if robot.radius < radius:
        doubts.append(f"a radius of {robot.radius:g} m, but Nav2 needs {radius:g}")
    return [f"the mission gives {robot.id} {doubt}." for doubt in doubts]
