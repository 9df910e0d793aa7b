"""Serves the keep-out mask of a robot's present floor to the keepout filters of its Nav2.

Nav2's own servers would not do. Its filter acts after inflation, so paths would graze the zones,
and before Nav2 1.3.8 a robot whose centre has strayed into one can never leave it.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy

from gavel.protocol.wire import KEEPOUT, encode_map
from gavel.travel.grid_geometry import inflate
from gavel.travel.keepout import KeepoutMask, read_keepout
from gavel.travel.occupancy import FREE, UNKNOWN, WALL, read_map
from gavel_bringup.nav2_keepout import FILTER_INFO_TOPIC
from gavel_ros import parameters
from gavel_ros.entry_point import default_context, executable
from gavel_ros.interfaces import WIRE, interface, qos
from gavel_ros.nav2_maps import FLOOR_TOPIC

_COSTLY = WALL - 1  # The most that planners and controllers still drive on.
_KEEPOUT_FILTER = 0  # The type in a CostmapFilterInfo.


class MaskPublisher:
    """Floor within `radius` of a zone is costly. While the robot is in a zone, so are the zones."""

    def __init__(self, node: Any, mask: KeepoutMask, radius: float) -> None:
        self._radius, self._logger = radius, node.get_logger()
        grid = interface(KEEPOUT.type_name)
        self.publisher = node.create_publisher(grid, "keepout_mask", qos(KEEPOUT))
        self.serve(mask)
        # Where the planner takes the robot to be. AMCL's last pose may be 0.25 m behind.
        node.create_subscription(
            interface("geometry_msgs/msg/PolygonStamped"),
            "global_costmap/published_footprint",
            self._follow,
            QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
        )

    def serve(self, mask: KeepoutMask) -> None:
        # The filter would turn unknown floor into free floor, where the mask says free.
        cells = np.where(mask.cells == FREE, np.int8(UNKNOWN), mask.cells)
        cells[inflate(mask.zones, self._radius / mask.resolution)] = _COSTLY
        self._opened = replace(mask, cells=cells)
        self._closed = replace(mask, cells=np.where(mask.zones, np.int8(WALL), cells))
        self._is_inside = False
        self.publisher.publish(encode_map(WIRE, self._closed))

    def _follow(self, footprint: Any) -> None:
        corners = [(point.x, point.y) for point in footprint.polygon.points]
        if corners and self._closed.covers(*np.mean(corners, axis=0)) != self._is_inside:
            self._is_inside = not self._is_inside
            if self._is_inside:
                self._logger.warning("The robot is in a keep-out zone, and may drive out of it.")
            mask = self._opened if self._is_inside else self._closed
            self.publisher.publish(encode_map(WIRE, mask))


def _read_mask(map: str, keepout: str) -> KeepoutMask:
    """A floor without a mask gets an empty one, or the filters would keep the last floor's."""
    floor = read_map(Path(map))
    if keepout:
        return read_keepout(Path(keepout), floor)
    return KeepoutMask.of(replace(floor, cells=np.full_like(floor.cells, FREE)))


def main() -> None:
    with executable() as is_stopped, default_context():
        node = rclpy.create_node("keepout_server")
        names, maps, keepouts = (
            parameters.declare(node, name, None, f"Each floor's {what}.", list)
            for name, what in (("floors", "name"), ("maps", "map"), ("keepouts", "mask, if any"))
        )
        by_floor = dict(zip(names, map(_read_mask, maps, keepouts), strict=True))
        first = parameters.declare(node, "floor", "", "The floor on which the robot starts.")
        radius = parameters.declare(node, "radius", 0.0, "The robot's radius, in metres.")
        masks = MaskPublisher(node, by_floor[first], radius)
        node.create_subscription(
            interface("std_msgs/msg/String"),
            FLOOR_TOPIC,
            lambda floor: masks.serve(by_floor.get(floor.data, by_floor[first])),
            qos(KEEPOUT),
        )
        kind = interface("nav2_msgs/msg/CostmapFilterInfo")
        topic = node.resolve_topic_name(masks.publisher.topic)
        info = kind(type=_KEEPOUT_FILTER, filter_mask_topic=topic, base=0.0, multiplier=1.0)
        node.create_publisher(kind, FILTER_INFO_TOPIC, qos(KEEPOUT)).publish(info)
        while not is_stopped():
            rclpy.spin_once(node, timeout_sec=0.5)


if __name__ == "__main__":
    main()
