"""One robot's Nav2: the distribution's own bringup and defaults, with small overrides."""

from pathlib import Path
from typing import Any

import yaml

from gavel import bundled
from gavel.errors import InputError
from gavel.mission import Mission, Pose, Robot
from gavel_bringup.host import Host
from gavel_bringup.parameter_files import Tree, read_parameters
from gavel_bringup.steps import Include, Say, Step

_VELOCITY_NODES = (
    *("controller_server", "behavior_server", "velocity_smoother"),
    *("collision_monitor", "docking_server"),
)


def nav2(
    host: Host,
    mission: Mission,
    robot: Robot,
    *,
    model: str,
    use_sim_time: bool,
    start: Pose | None,
    stamped_velocity: bool = False,
    own_config: Path | None = None,
) -> list[Step]:
    """Without a `start`, AMCL waits for a message on `initialpose`."""
    share = host.share("nav2_bringup")
    overrides = read_parameters(bundled.folder("config") / "nav2" / f"{model}.yaml")
    layers = [read_parameters(share / "params" / "nav2_params.yaml")]
    layers += [overrides["all"], overrides[host.distribution]]
    if start is not None:
        pose = {"x": float(start.x), "y": float(start.y), "z": 0.0, "yaw": float(start.yaw or 0)}
        layers.append(_for_node("amcl", set_initial_pose=True, initial_pose=pose))
    if stamped_velocity:
        layers += [_for_node(name, enable_stamped_cmd_vel=True) for name in _VELOCITY_NODES]
    parameters = in_namespace(merged(*layers), robot.id)
    if own_config is not None:
        parameters = merged(parameters, read_parameters(own_config))
    file = host.scratch / f"nav2-{robot.id}.yaml"
    file.write_text(yaml.safe_dump(parameters))
    arguments = {
        "namespace": robot.id,
        "use_namespace": "true",
        "map": str(map_of(mission)),
        "params_file": str(file),
        "use_sim_time": str(use_sim_time).lower(),
        "autostart": "true",
        "slam": "False",  # Nav2 evaluates this one as Python.
    }
    bringup = Include(share / "launch" / "bringup_launch.py", arguments)
    return [*_mismatches(robot, parameters), bringup]


def map_of(mission: Mission) -> Path:
    if mission.map is None:
        raise InputError("Nav2 needs a map, and the mission has none. Add `map: FILE` to it.")
    return mission.map.absolute()


def merged(*layers: Tree) -> Tree:
    """Mappings merge key by key. Any other value replaces the earlier one."""
    result: Tree = {}
    for key, value in (item for layer in layers for item in layer.items()):
        is_merged = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if is_merged else value
    return result


def in_namespace(tree: Tree, namespace: str) -> Tree:
    """Nav2's defaults name topics such as /scan and /odom, which would be no robot's."""
    result = dict(tree)
    for key, value in tree.items():
        if isinstance(value, dict):
            result[key] = in_namespace(value, namespace)
        elif key.endswith("topic") and isinstance(value, str) and value.startswith("/"):
            result[key] = f"/{namespace}{value}"
    return result


def _for_node(name: str, **parameters: Any) -> Tree:
    return {name: {"ros__parameters": parameters}}


def _mismatches(robot: Robot, parameters: Tree) -> list[Step]:
    """Bids that assume a faster or slimmer robot than Nav2 drives are promises it cannot keep."""
    speed = parameters["velocity_smoother"]["ros__parameters"]["max_velocity"][0]
    radius = parameters["global_costmap"]["global_costmap"]["ros__parameters"]["robot_radius"]
    doubts = []
    if robot.speed > speed:
        doubts.append(f"a speed of {robot.speed:g} m/s, but Nav2 allows {speed:g}")
    if robot.radius < radius:
        doubts.append(f"a radius of {robot.radius:g} m, but Nav2 needs {radius:g}")
    return [Say(f"warning: the mission gives {robot.id} {doubt}.") for doubt in doubts]
