"""Has a robot's Nav2 obey the mission's keep-out mask."""

from collections.abc import Iterable

from gavel.errors import InputError
from gavel.mission import Mission, Robot
from gavel.mission.building import Floor
from gavel_bringup.nav2_parameters import Nav2Parameters
from gavel_bringup.steps import OnExit, RosNode

FILTER_INFO_TOPIC = "keepout_filter_info"

_FILTER = "keepout_filter"


def add_keepout(
    mission: Mission, robot: Robot, parameters: Nav2Parameters, costmaps: Iterable[str]
) -> list[RosNode]:
    """Gives the `costmaps` a keepout filter, beside their others, and returns its server."""
    floors = mission.floors or [Floor("", mission.map, keepout=mission.keepout)]
    if not any(floor.map and floor.keepout for floor in floors):
        return []
    settings = {
        "plugin": "nav2_costmap_2d::KeepoutFilter",
        "enabled": True,
        "filter_info_topic": f"/{robot.id}/{FILTER_INFO_TOPIC}",
    }
    for node in costmaps:
        filters = parameters.nodes.get(node, {}).get("filters", [])
        if not isinstance(filters, list):
            raise InputError("in nav2_config, a costmap's filters must be a list of names.")
        filters = filters if _FILTER in filters else [*filters, _FILTER]
        parameters.set(node, {"filters": filters, _FILTER: settings})
    values = {
        "floors": [floor.name for floor in floors],
        "maps": [str(floor.map.absolute()) if floor.map else "" for floor in floors],
        "keepouts": [str(floor.keepout.absolute()) if floor.keepout else "" for floor in floors],
        "floor": mission.building.floor_of(robot.at),
        "radius": float(robot.radius),
    }
    return [
        RosNode(
            "gavel_bringup",
            "keepout_server",
            robot.id,
            parameters=(values,),
            on_exit=OnExit.RESTART,
        )
    ]
