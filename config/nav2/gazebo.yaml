# For robots in Gazebo. Merged at launch over the model's file.
amcl:
  ros__parameters:
    # Nav2's 0.2 expects odometry to be 45% off in each step. Along a bare passage, where the lidar
    # cannot tell one spot from the next, that alone moves the estimate by over 0.3 m. This is 14%.
    alpha1: 0.02
    alpha2: 0.02
    alpha3: 0.02
    alpha4: 0.02
