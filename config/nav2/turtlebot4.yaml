# TurtleBot 4, Standard or Lite.
# Merged at launch over common.yaml.
amcl:
  ros__parameters: {base_frame_id: base_link}
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.175
      inflation_layer: {inflation_radius: 0.45}
global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.175
      inflation_layer: {inflation_radius: 0.45}
controller_server:
  ros__parameters:
    FollowPath: {max_vel_x: 0.26, max_speed_xy: 0.26}
collision_monitor:
  ros__parameters: {base_frame_id: base_link}
velocity_smoother:
  ros__parameters:
    max_velocity: [0.26, 0.0, 1.0]
    min_velocity: [-0.26, 0.0, -1.0]
