"""The robot's pose on the map, from amcl_pose, and from tf where tf2_ros is installed."""

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from gavel.mission import Pose
from gavel.protocol.clock import Now
from gavel.protocol.commands import StalePose
from gavel.protocol.wire.mission_message import FRAME
from gavel_ros import parameters
from gavel_ros.nodes.role_node import RoleNode

try:
    from tf2_msgs.msg import TFMessage
    from tf2_ros import Buffer, TransformException
except ImportError:
    Buffer = None

_TF_PERIOD = 0.2
_STALE_FOR = 0.5  # Steady seconds. One old pose may only have lain in a queue.
_OTHER_CLOCK = 365 * 86400.0  # A stamp so old is by a simulator's clock, which tells no age.


def planar(position: Any, orientation: Any) -> Pose | None:
    """A pose on the floor, unless a number is not finite."""
    x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return (
        Pose(position.x, position.y, yaw) if math.isfinite(position.x + position.y + yaw) else None
    )


def write_pose(message: Any, pose: Pose) -> None:
    """Fill in a geometry_msgs/Pose."""
    half = (pose.yaw or 0.0) / 2
    message.position.x, message.position.y = float(pose.x), float(pose.y)
    message.orientation.z, message.orientation.w = math.sin(half), math.cos(half)


class Localisation:
    def __init__(self, node: RoleNode, report: Callable[[Pose], None]) -> None:
        self._node = node
        self._report = report
        self._look_at = 0.0
        self._last_stamp = None
        self._stale_since = math.inf
        # AMCL is silent while the robot is parked, so its last pose has to come from the latch.
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(PoseWithCovarianceStamped, "amcl_pose", self._on_amcl, latched)
        self._base_frame = parameters.declare(
            node, "base_frame", "base_link", "The robot's frame in tf. Empty: do not use tf."
        )
        self._buffer = Buffer() if Buffer is not None and self._base_frame else None
        if self._buffer is not None:
            # Relative names, as Nav2 has them: every robot has a tree of its own.
            static = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            node.create_subscription(TFMessage, "tf", _each(self._buffer.set_transform), 100)
            node.create_subscription(
                TFMessage, "tf_static", _each(self._buffer.set_transform_static), static
            )

    def poll(self, now: Now) -> None:
        if self._buffer is None or now.steady < self._look_at:
            return
        self._look_at = now.steady + _TF_PERIOD
        try:
            found = self._buffer.lookup_transform(FRAME, self._base_frame, Time())
        except TransformException:
            return
        self.check_age(found.header.stamp)
        if found.header.stamp != self._last_stamp:  # A tree that has stopped says nothing new.
            self._last_stamp = found.header.stamp
            self._pass_on(found.transform.translation, found.transform.rotation)

    def check_age(self, stamp: Any) -> None:
        """Post a `StalePose` if the poses of tf and of Nav2's feedback have been old for a while.

        Below `clock_tolerance`, age cannot be told from skew. The stamp may be by this machine's
        clock, or by the fleet's, if the two differ.
        """
        node, now = self._node, self._node.now()
        taken_at, own = stamp.sec + stamp.nanosec / 1e9, node.get_clock().now().nanoseconds / 1e9
        age = min(now.ros - taken_at, own - taken_at, key=abs)
        is_stale = taken_at and node.settings.clock_tolerance < age < _OTHER_CLOCK
        self._stale_since = min(self._stale_since, now.steady) if is_stale else math.inf
        if now.steady >= self._stale_since + _STALE_FOR:
            node.post(StalePose())

    def _on_amcl(self, message: Any) -> None:
        self._pass_on(message.pose.pose.position, message.pose.pose.orientation)

    def _pass_on(self, position: Any, orientation: Any) -> None:
        pose = planar(position, orientation)
        if pose is None:
            self._node.drop("the robot's pose is not finite.")
        else:
            self._report(pose)


def _each(store: Callable[[Any, str], None]) -> Callable[[Any], None]:
    def store_all(message: Any) -> None:
        for transform in message.transforms:
            store(transform, "gavel")

    return store_all
