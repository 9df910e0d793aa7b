"""Has a robot's Nav2 obey the mission's keep-out mask."""

from collections.abc import Iterable

from gavel.errors import InputError
from gavel.mission import Mission, Robot
from gavel_bringup.nav2_parameters import Nav2Parameters
from gavel_bringup.steps import OnExit, RosNode

FILTER_INFO_TOPIC = "keepout_filter_info"

_FILTER = "keepout_filter"


def add_keepout(
    mission: Mission, robot: Robot, parameters: Nav2Parameters, costmaps: Iterable[str]
) -> list[RosNode]:
    """Gives the `costmaps` a keepout filter, beside their others, and returns its server."""
    if mission.keepout is None or mission.map is None:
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
        "map": str(mission.map.absolute()),
        "keepout": str(mission.keepout.absolute()),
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
