"""The `gavel` commands that need ROS 2."""
