"""Reads and writes rosbag2 without ROS. The libraries for that are imported on first use."""
