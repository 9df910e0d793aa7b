"""All of Gavel on this machine, for robots whose Nav2 already runs in their namespaces."""

from gavel_bringup import arguments
from gavel_bringup.gavel_nodes import whole_fleet
from gavel_bringup.launching import describe


def generate_launch_description():
    return describe(
        whole_fleet,
        arguments.MISSION,
        arguments.CONFIG,
        arguments.CALIBRATION,
        arguments.CONFIDENCE,
        arguments.TRAFFIC,
        arguments.FAILOVER,
        arguments.OPEN_NETWORK,
        arguments.USE_SIM_TIME,
        arguments.JOURNAL,
        arguments.STANDING,
        arguments.STOP_WHEN_DONE,
        arguments.RVIZ,
        arguments.BAG,
        arguments.OBJECTIVE,
        arguments.CONSOLE,
        arguments.CONSOLE_PORT,
    )
