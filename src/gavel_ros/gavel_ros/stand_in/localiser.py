"""A stand-in for Nav2's map server and AMCL, and for the clearing of its costmaps."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.srv import ClearEntireCostmap, LoadMap
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from gavel.mission import Pose
from gavel.mission.building import Building
from gavel.protocol.wire import MAP
from gavel.protocol.wire.mission_message import FRAME
from gavel_ros.interfaces import qos
from gavel_ros.nav2_maps import CLEAR_COSTMAPS, LOAD_MAP
from gavel_ros.nodes.robot.localisation import planar, write_pose
from gavel_ros.stand_in.navigator import Navigator, write_time

_AMCL_METRES, _AMCL_RADIANS = 0.25, 0.2


class FloorMap(NamedTuple):
    """What `load_map` knows a floor by, and its `nav_msgs/OccupancyGrid` if it has one."""

    url: str
    grid: Any


class Localiser:
    """As with Nav2, a robot that a lift has carried is lost until it has the map and its pose."""

    def __init__(
        self, node: Node, navigator: Navigator, building: Building, maps: Mapping[str, FloorMap]
    ) -> None:
        self._navigator, self._building, self._maps = navigator, building, maps
        self._amcl = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", qos(MAP))
        self._told: Pose | None = None
        if any(each.grid is not None for each in maps.values()):
            self._map = node.create_publisher(OccupancyGrid, "map", qos(MAP))
        self._publish_map()
        if building.floors:
            node.create_service(LoadMap, LOAD_MAP, self._load_map)
            node.create_subscription(PoseWithCovarianceStamped, "initialpose", self._take_pose, 1)
            for name in CLEAR_COSTMAPS:
                node.create_service(ClearEntireCostmap, name, lambda _, response: response)

    def step(self, now: float) -> None:
        pose = self._navigator.body.to_map(self._navigator.pose)
        if (last := self._told) is not None:
            turn = math.remainder((pose.yaw or 0.0) - (last.yaw or 0.0), math.tau)
            if pose.distance_to(last) < _AMCL_METRES and abs(turn) < _AMCL_RADIANS:
                return
        self._told, message = pose, PoseWithCovarianceStamped()
        message.header.frame_id = FRAME
        write_time(message.header.stamp, now)
        write_pose(message.pose.pose, pose)
        self._amcl.publish(message)

    def _load_map(self, request: Any, response: Any) -> Any:
        body = self._navigator.body
        floors = [name for name, each in self._maps.items() if each.url == request.map_url]
        if floors:
            true_floor = self._building.floor_of(body.pose)  # Several floors may share a file.
            body.load_map(true_floor if true_floor in floors else floors[0], None)
            self._publish_map()
        else:
            response.result = response.RESULT_MAP_DOES_NOT_EXIST
        return response

    def _take_pose(self, message: Any) -> None:
        if message.header.frame_id == FRAME:
            body, given = self._navigator.body, message.pose.pose
            body.load_map(body.map_floor, planar(given.position, given.orientation))
            self._told = None

    def _publish_map(self) -> None:
        if (grid := self._maps[self._navigator.body.map_floor].grid) is not None:
            self._map.publish(grid)
