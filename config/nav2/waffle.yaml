# TurtleBot3 Waffle and Waffle Pi, real or in Gazebo.
# Merged at launch over common.yaml.
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.22
      inflation_layer: {inflation_radius: 0.55}
global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.22
      inflation_layer: {inflation_radius: 0.55}
controller_server:
  ros__parameters:
    FollowPath: {max_vel_x: 0.26, max_speed_xy: 0.26}
velocity_smoother:
  ros__parameters:
    max_velocity: [0.26, 0.0, 1.0]
    min_velocity: [-0.26, 0.0, -1.0]
