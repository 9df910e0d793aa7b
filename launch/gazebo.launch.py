"""Gazebo, a TurtleBot3 Waffle with its own Nav2 for each robot of the mission, and Gavel."""

from gavel_bringup import arguments
from gavel_bringup.arguments import Argument
from gavel_bringup.gazebo import gazebo_fleet
from gavel_bringup.launching import describe


def generate_launch_description():
    return describe(
        gazebo_fleet,
        arguments.MISSION.defaulting_to("example:office"),
        Argument("world", "", "Empty: one made from the mission's map.", arguments.existing_file),
        Argument("gui", "true", "Open Gazebo's window.", arguments.flag),
        arguments.CONFIG,
        arguments.CALIBRATION,
        arguments.CONFIDENCE,
        arguments.TRAFFIC,
        arguments.FAILOVER,
        arguments.OPEN_NETWORK,
        arguments.NAV2_CONFIG,
        arguments.NAV2_LOG_LEVEL,
        arguments.STANDING,
        arguments.STOP_WHEN_DONE,
        arguments.RVIZ,
        arguments.BAG,
        arguments.LOCALHOST_ONLY,
        arguments.OBJECTIVE,
        arguments.CONSOLE,
        arguments.CONSOLE_PORT,
    )
