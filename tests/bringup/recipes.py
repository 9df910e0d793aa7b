"""The launch files' recipes with usual arguments, and ways to read the steps that they give."""

from pathlib import Path

import yaml

from gavel_bringup.gavel_nodes import simulated_fleet
from gavel_bringup.gazebo import gazebo_fleet
from gavel_bringup.real_robot import real_robot
from gavel_bringup.steps import Include, RosNode

OFFICE = "example:office"
NAV2 = ("nav2_bringup", "robot_state_publisher")
CLASSIC = (*NAV2, "gazebo_ros", "gazebo_plugins", "turtlebot3_gazebo")
HARMONIC = (*NAV2, "ros_gz_sim", "ros_gz_bridge", "nav2_minimal_tb3_sim", "xacro")
KOBUKI = ("kobuki_node", "kobuki_safety_controller", "twist_mux")
TURTLEBOT2 = ("nav2_bringup", *KOBUKI, "depthimage_to_laserscan", "tf2_ros")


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
