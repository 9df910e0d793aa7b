"""A `World` on ROS: /clock, and what a base and a lidar offer Nav2 in each robot's namespace.

It runs in real time, because Nav2's control loops keep to the wall clock. It slows down while a
starved Nav2 lags, which would else steer by poses that are seconds old.
"""

import array
import math

from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from tests.system.jazzy.world import ANGLES, RANGE

STEP = 0.1  # Seconds. Every /clock message wakes every node of Nav2.
_STEPS_A_SCAN = 2
_STEPS_A_COMMAND = 6  # After which a base stops by itself, as a Kobuki does.
_MOST_SKIPPED = 3  # Steps in a row. AMCL may have dropped a scan, and be waiting for the next.
_NEAR_EXPIRY = 0.4  # Seconds. AMCL dates its transform 1 s after the scan.
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Bases:
    """Runs while `node` spins, and tells the `judge` every true pose."""

    def __init__(self, node, world, judge):
        self._world, self._judge, self._steps = world, judge, 0
        self._skipped = 0
        self._bases = [_Base(node, world, id) for id in world.truth]
        self._clock = node.create_publisher(Clock, "/clock", 1)
        node.create_timer(STEP, self._step)

    @property
    def time(self):
        return self._steps * STEP

    def _step(self):
        lags = any(base.localised_until < self.time + _NEAR_EXPIRY for base in self._bases)
        if lags and self._skipped < _MOST_SKIPPED:
            self._skipped += 1
            return
        self._steps, self._skipped = self._steps + 1, 0
        stamp = Time(nanoseconds=round(self.time * 1e9)).to_msg()
        for base in self._bases:
            base.drive(stamp)
        self._clock.publish(Clock(clock=stamp))
        for base in self._bases if self._steps % _STEPS_A_SCAN == 0 else ():
            base.scan(stamp)
        for id, frame in self._world.truth.items():
            self._judge.note(id, self.time, frame.position.real, frame.position.imag, frame.yaw)


class _Base:
    """Its messages are made once, as that costs more than sending them."""

    def __init__(self, node, world, id):
        self._world, self._id = world, id
        self._command, self._steps_left = (0.0, 0.0), 0
        self.localised_until = math.inf
        self._tf = TFMessage(transforms=[_transform("odom", "base_footprint")])
        self._odometry = Odometry(child_frame_id="base_footprint")
        self._odometry.header.frame_id = "odom"
        self._scan = LaserScan(
            angle_max=float(ANGLES[-1]),
            angle_increment=float(ANGLES[1]),
            range_min=0.12,
            range_max=RANGE,
        )
        self._scan.header.frame_id = "base_scan"
        self._send_tf = node.create_publisher(TFMessage, f"/{id}/tf", 100).publish
        self._send_odometry = node.create_publisher(Odometry, f"/{id}/odom", 10).publish
        self._send_scan = node.create_publisher(LaserScan, f"/{id}/scan", 10).publish
        # Nav2's collision monitor ignores what is lower than 0.15 m.
        lidar = _transform("base_link", "base_scan", height=0.18)
        fixed = TFMessage(transforms=[_transform("base_footprint", "base_link"), lidar])
        node.create_publisher(TFMessage, f"/{id}/tf_static", _LATCHED).publish(fixed)
        node.create_subscription(Twist, f"/{id}/cmd_vel", self._obey, 1)
        node.create_subscription(TFMessage, f"/{id}/tf", self._hear_transforms, 10)

    def _hear_transforms(self, message):
        for link in message.transforms:
            if link.header.frame_id == "map":
                self.localised_until = Time.from_msg(link.header.stamp).nanoseconds / 1e9

    def _obey(self, twist):
        self._command, self._steps_left = (twist.linear.x, twist.angular.z), _STEPS_A_COMMAND

    def drive(self, stamp):
        self._steps_left -= 1
        speed, turning = self._command if self._steps_left >= 0 else (0.0, 0.0)
        speed = self._world.drive(self._id, speed * STEP, turning * STEP) / STEP
        frame, (link,) = self._world.odometry[self._id], self._tf.transforms
        pose, twist = self._odometry.pose.pose, self._odometry.twist.twist
        link.header.stamp = self._odometry.header.stamp = stamp
        for position in (link.transform.translation, pose.position):
            position.x, position.y = frame.position.real, frame.position.imag
        for rotation in (link.transform.rotation, pose.orientation):
            rotation.z, rotation.w = math.sin(frame.yaw / 2), math.cos(frame.yaw / 2)
        twist.linear.x, twist.angular.z = speed, turning
        self._send_tf(self._tf)
        self._send_odometry(self._odometry)

    def scan(self, stamp):
        self._scan.header.stamp = stamp
        self._scan.ranges = array.array("f", self._world.scan(self._id).astype("f").tobytes())
        self._send_scan(self._scan)


def _transform(parent, child, height=0.0):
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id, link.transform.translation.z = parent, height
    return link
