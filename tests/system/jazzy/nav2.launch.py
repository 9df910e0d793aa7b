"""A Waffle's Nav2 for each of a mission's robots, on /clock, as Gavel's launch files start it."""

from gavel_bringup import arguments
from gavel_bringup.gavel_nodes import FleetNodes
from gavel_bringup.launching import describe
from gavel_bringup.navigation import nav2


def nav2_fleet(host, *, mission, nav2_config):
    mission = FleetNodes(mission=mission).read_mission()
    return [
        step
        for robot in mission.robots
        for step in nav2(
            host,
            mission,
            robot,
            model="waffle",
            use_sim_time=True,
            start=robot.at,
            log_level="info",
            own_config=nav2_config,
        )
    ]


def generate_launch_description():
    return describe(nav2_fleet, arguments.MISSION, arguments.NAV2_CONFIG)
