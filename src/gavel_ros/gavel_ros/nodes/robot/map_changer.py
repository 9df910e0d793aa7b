"""Puts a robot's Nav2 on another floor's map, and tells which floor's map it has."""

import math
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.srv import ClearEntireCostmap, LoadMap
from nav_msgs.msg import OccupancyGrid
from rclpy.client import Client
from rclpy.task import Future
from std_msgs.msg import String

from gavel.errors import InputError
from gavel.mission import Mission, Pose
from gavel.protocol.clock import NEVER, Now
from gavel.protocol.commands import ChangeFloor, FloorChanged, MapSeen
from gavel.protocol.wire import MAP, WireError, decode_map
from gavel.protocol.wire.mission_message import FRAME
from gavel.travel.site import Site
from gavel_ros import parameters
from gavel_ros.interfaces import qos
from gavel_ros.nav2_maps import CLEAR_COSTMAPS, FLOOR_TOPIC, LOAD_MAP, difference, map_url
from gavel_ros.nodes.robot.localisation import write_pose
from gavel_ros.nodes.role_node import RoleNode

_FLOOR_MAPS = "Each floor's map on the machine of Nav2, in the mission's order. Unset: its own."
_LOAD_FAILURES = {
    LoadMap.Response.RESULT_MAP_DOES_NOT_EXIST: "does not exist there",
    LoadMap.Response.RESULT_UNDEFINED_FAILURE: "was refused, as by a server that is not active",
}
# Seconds.
_MAP_ARRIVES = 0.3  # AMCL gets the map by a topic, and must not weigh the pose against the old one.
_REPEAT = 3.0
_SETTLING = 1.5  # AMCL dates its transforms 1 s ahead, so tf has the old pose for that long.
_PATIENCE = 20.0

_NEAR = 0.75  # Metres from the given pose, within which the robot has taken it.
_VARIANCE = 0.15**2  # Of that pose's metres, and of its radians.


class MapChanger:
    """Loads the map, gives the pose until the robot reports it, and clears the costmaps.

    It answers each `ChangeFloor` that no other replaces with a `FloorChanged`, posted to the node.
    """

    def __init__(self, node: RoleNode, mission: Mission, site: Site) -> None:
        self._node, names = node, site.building.floors
        urls = parameters.declare(node, "floor_maps", None, _FLOOR_MAPS, list)
        if urls and not (isinstance(urls, list) and len(urls) == len(names)):
            raise InputError(f"the parameter floor_maps must list {len(names)} files: one a floor.")
        self._urls = dict(zip(names, map(str, urls or map(map_url, mission.floors)), strict=True))
        self._maps = {name: plan.map for name, plan in zip(names, site.drawn, strict=True)}
        self._loader = node.create_client(LoadMap, LOAD_MAP)
        self._clearers = [node.create_client(ClearEntireCostmap, name) for name in CLEAR_COSTMAPS]
        self._poser = node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        self._floor = node.create_publisher(String, FLOOR_TOPIC, qos(MAP))
        node.create_subscription(OccupancyGrid, "map", self._recognise, qos(MAP))
        self._change: ChangeFloor | None = None
        self._calls: list[tuple[Client, Any]] = []  # Those that are still to be made, in order.
        self._call: Future | None = None
        self._was_posed = False
        self._pose_at = self._settled_at = self._give_up_at = math.inf

    @property
    def wakeup(self) -> Now:
        return Now(min(self._pose_at, self._settled_at), NEVER.steady)

    def begin(self, change: ChangeFloor) -> None:
        self._reset()
        self._change, self._give_up_at = change, self._node.now().ros + _PATIENCE
        self._calls = [(self._loader, LoadMap.Request(map_url=self._urls[change.floor]))]
        self._call_next()

    def hear_pose(self, pose: Pose) -> None:
        if self._was_posed and self._change and self._change.pose:
            now = self._node.now().ros
            if pose.distance_to(self._change.pose) > _NEAR:
                self._pose_at, self._settled_at = min(self._pose_at, now + _REPEAT), math.inf
            elif self._settled_at == math.inf:
                self._pose_at, self._settled_at = math.inf, now + _SETTLING

    def poll(self, now: Now) -> None:
        if self._change is None:
            return
        if now.ros >= self._settled_at:
            self._was_posed, self._settled_at = False, math.inf
            self._calls = [(client, ClearEntireCostmap.Request()) for client in self._clearers]
        elif now.ros >= self._give_up_at and self._calls:
            self._end(f"{self._calls[0][0].srv_name} does not answer.")
        elif now.ros >= self._give_up_at and self._settled_at == math.inf:
            self._end("its localisation does not take the pose on initialpose.")
        elif now.ros >= self._pose_at and self._change.pose:
            self._was_posed, self._pose_at = True, now.ros + _REPEAT
            self._poser.publish(_initial_pose(self._change.pose))
        self._call_next()

    def _call_next(self) -> None:
        if self._calls and self._call is None and self._calls[0][0].service_is_ready():
            client, request = self._calls[0]
            self._call = client.call_async(request)
            self._call.add_done_callback(self._hear_answer)

    def _hear_answer(self, call: Any) -> None:
        if self._call is None or call is not self._call or self._change is None:
            return
        (client, request), self._call, now = self._calls.pop(0), None, self._node.now().ros
        if client is not self._loader:
            if not self._calls:
                self._end()
            self._call_next()
        elif result := call.result().result:
            trouble = _LOAD_FAILURES.get(result, "is no map that it can read")
            self._end(f"{request.map_url}, asked of {LOAD_MAP}, {trouble}. Check floor_maps.")
        else:
            self._floor.publish(String(data=self._change.floor))
            if self._change.pose:
                self._pose_at = now + _MAP_ARRIVES
            else:
                self._settled_at = now + _MAP_ARRIVES

    def _end(self, trouble: str = "") -> None:
        if self._change is not None:
            self._node.post(FloorChanged(self._change.number, not trouble, trouble))
        self._reset()

    def _reset(self) -> None:
        if self._call is not None:
            self._calls[0][0].remove_pending_request(self._call)
        self._change, self._calls, self._call, self._was_posed = None, [], None, False
        self._pose_at = self._settled_at = math.inf

    def _recognise(self, message: Any) -> None:
        """Floors with the same walls cannot be told apart."""
        with suppress(WireError):
            seen = decode_map(message)
            alike = [name for name, own in self._maps.items() if own and not difference(seen, own)]
            if len(alike) == 1:
                self._floor.publish(String(data=alike[0]))
                self._node.post(MapSeen(alike[0]))


def _initial_pose(pose: Pose) -> Any:
    message = PoseWithCovarianceStamped()
    message.header.frame_id = FRAME  # The stamp stays zero, for the latest odometry.
    write_pose(message.pose.pose, pose)
    for diagonal in (0, 7, 35):  # x, y and yaw.
        message.pose.covariance[diagonal] = _VARIANCE
    return message
