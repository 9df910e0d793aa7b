"""Gavel with its own simulated robots, which need neither Nav2 nor Gazebo."""

from gavel_bringup import arguments
from gavel_bringup.arguments import Argument
from gavel_bringup.gavel_nodes import simulated_fleet
from gavel_bringup.launching import describe


def generate_launch_description():
    return describe(
        simulated_fleet,
        arguments.MISSION.defaulting_to("example:office"),
        Argument("faults", "", "A faults file, or example:NAME.", arguments.file_or_example),
        Argument("speedup", "10", "Simulated seconds in a real one.", arguments.positive_number),
        Argument(
            "seed", "0", "Seeds the search, the noise and the faults.", arguments.whole_number
        ),
        Argument("traps", "", "Misbehaviours of Nav2 to stage, with commas between them."),
        arguments.CONFIG,
        arguments.CALIBRATION,
        arguments.CONFIDENCE,
        arguments.TRAFFIC,
        arguments.FAILOVER,
        arguments.OPEN_NETWORK,
        arguments.STANDING,
        arguments.STOP_WHEN_DONE.defaulting_to("true"),
        arguments.RVIZ,
        arguments.BAG,
        arguments.LOCALHOST_ONLY,
        arguments.OBJECTIVE,
        arguments.CONSOLE,
        arguments.CONSOLE_PORT,
    )
