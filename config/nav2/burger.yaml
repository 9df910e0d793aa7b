# TurtleBot3 Burger.
# Merged at launch over common.yaml.
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.1
      inflation_layer: {inflation_radius: 0.4}
global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.1
      inflation_layer: {inflation_radius: 0.4}
controller_server:
  ros__parameters:
    FollowPath: {max_vel_x: 0.22, max_speed_xy: 0.22}
velocity_smoother:
  ros__parameters:
    max_velocity: [0.22, 0.0, 1.0]
    min_velocity: [-0.22, 0.0, -1.0]
