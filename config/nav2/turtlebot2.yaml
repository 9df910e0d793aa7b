# TurtleBot 2. Its camera sees only ahead, so it reverses slowly, and stays under the base's 0.7 m/s.
# Merged at launch over common.yaml.
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.178
      inflation_layer: {inflation_radius: 0.5}
global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.178
      inflation_layer: {inflation_radius: 0.5}
controller_server:
  ros__parameters:
    FollowPath: {max_vel_x: 0.5, max_speed_xy: 0.5}
velocity_smoother:
  ros__parameters:
    max_velocity: [0.5, 0.0, 1.0]
    min_velocity: [-0.1, 0.0, -1.0]
amcl:
  ros__parameters:
    laser_min_range: 0.45
    laser_max_range: 5.0 # A depth camera's error grows with the square of the range.
