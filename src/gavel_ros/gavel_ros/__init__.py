"""Gavel on ROS 2: thin rclpy nodes around the roles of `gavel.protocol`."""
