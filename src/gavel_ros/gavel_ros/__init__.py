"""Gavel on ROS 2: thin rclpy nodes around the roles of `gavel.protocol`."""

from gavel.startup import tune_process

tune_process()  # Only Gavel's own processes import this package, and each does so first.
