"""Who may command a fleet: ROS 2's own DDS Security, and the keys for it."""
