# For every model. Merged at launch over nav2_bringup's nav2_params.yaml, and under the model's file.
controller_server:
  ros__parameters:
    controller_frequency: 10.0
    # Humble's default. Jazzy's, MPPI, needs vector instructions that older computers lack.
    FollowPath:
      plugin: dwb_core::DWBLocalPlanner
      min_vel_x: 0.0
      max_vel_theta: 1.0
      acc_lim_x: 2.5
      acc_lim_theta: 3.2
      decel_lim_x: -2.5
      decel_lim_theta: -3.2
      vx_samples: 10
      vy_samples: 1
      vtheta_samples: 15
      sim_time: 1.7
      linear_granularity: 0.05
      angular_granularity: 0.05
      transform_tolerance: 0.2
      xy_goal_tolerance: 0.25
      trans_stopped_velocity: 0.25
      critics: [RotateToGoal, Oscillation, BaseObstacle, GoalAlign, PathAlign, PathDist, GoalDist]
      RotateToGoal: {scale: 32.0, slowing_factor: 5.0, lookahead_time: -1.0}
      BaseObstacle: {scale: 0.02}
      GoalAlign: {scale: 24.0, forward_point_distance: 0.1}
      PathAlign: {scale: 32.0, forward_point_distance: 0.1}
      PathDist: {scale: 32.0}
      GoalDist: {scale: 24.0}
      debug_trajectory_details: false
      publish_evaluation: false
      publish_trajectories: false

bt_navigator:
  ros__parameters:
    bt_loop_duration: 100 # Milliseconds. Every tick sends feedback, which Gavel has to read.
    default_server_timeout: 1000 # At Nav2's 20 ms, a busy computer fails goals.
    default_cancel_timeout: 1000 # At Nav2's 20 ms, it does not wait for the controller to stop.

local_costmap:
  local_costmap:
    ros__parameters:
      voxel_layer: {publish_voxel_map: false}
