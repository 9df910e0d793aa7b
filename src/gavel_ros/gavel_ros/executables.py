"""The package's executables, and the module of each one's `main`. CMakeLists.txt reads them too."""

import sys

MODULES = {
    "auctioneer": "gavel_ros.nodes.auctioneer.node",
    "bidder": "gavel_ros.nodes.robot.bidder",
    "executor": "gavel_ros.nodes.robot.executor",
    "recorder": "gavel_ros.nodes.recorder",
    "robot": "gavel_ros.nodes.robot_process",
    "simulated_building": "gavel_ros.stand_in.devices",
    "simulated_robots": "gavel_ros.stand_in.simulator",
}


def command_for(executable: str) -> list[str]:
    """What starts it under this Python, with or without `ros2 run`."""
    return [sys.executable, "-m", MODULES[executable]]
