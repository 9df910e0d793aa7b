"""The auctioneer alone. Each robot runs robot.launch.py, or the executable `robot`."""

from gavel_bringup import arguments
from gavel_bringup.gavel_nodes import base_station
from gavel_bringup.launching import describe


def generate_launch_description():
    return describe(
        base_station,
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
