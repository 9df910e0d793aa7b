"""Passes on Gazebo Harmonic's clock, which ticks with every physics step, at a rate to suit nodes.

A Python node needs over a millisecond for each message on /clock.
"""

import time

import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from gavel_ros.entry_point import default_context, executable

_PERIOD = 0.05


def main() -> None:
    with executable() as is_stopped, default_context():
        node = rclpy.create_node("clock_relay")
        publisher = node.create_publisher(Clock, "/clock", 1)
        latest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(Clock, "/gazebo/clock", publisher.publish, latest)
        while not is_stopped():
            rclpy.spin_once(node, timeout_sec=_PERIOD)
            time.sleep(_PERIOD)  # Meanwhile DDS drops all ticks but the last.


if __name__ == "__main__":
    main()
