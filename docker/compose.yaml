# From the repository's root, with GAVEL_DISTRO=humble, jazzy (the default) or a later one:
#   docker compose -f docker/compose.yaml up gazebo
#   SITE=~/site MISSION=mission.yaml docker compose -f docker/compose.yaml up base-station
#   SITE=~/site MISSION=mission.yaml ROBOT=tb1 docker compose -f docker/compose.yaml up turtlebot2
# SITE is the absolute path of a folder with the mission and its map: the working directory.
# The machine's folder from `gavel keys` is `keys` in it. Without one, set OPEN_NETWORK=true.
# TZ is the site's time zone, such as Europe/Paris. By default it is the host's.
name: gavel

x-build: &build
  context: ..
  dockerfile: docker/Dockerfile
  args:
    ROS_DISTRO: ${GAVEL_DISTRO:-jazzy}

x-launch: &launch
  init: true
  stop_signal: SIGINT # On SIGTERM, ros2 launch leaves its nodes no time to cancel their goals.
  stop_grace_period: 20s

x-fleet: &fleet
  <<: *launch
  network_mode: host # For DDS discovery.
  # No shared memory. The host's other users cannot write to root's, so their nodes would discover
  # ours and then hear nothing.
  ipc: none
  restart: unless-stopped
  environment:
    ROS_DOMAIN_ID: ${ROS_DOMAIN_ID:-0}
    RMW_IMPLEMENTATION: ${RMW_IMPLEMENTATION:-rmw_fastrtps_cpp}
    FASTDDS_BUILTIN_TRANSPORTS: UDPv4
    LDS_MODEL: ${LDS_MODEL:-}
    TZ:
    # Passed on where they are set, for a network without multicast.
    ROS_AUTOMATIC_DISCOVERY_RANGE:
    ROS_STATIC_PEERS:
    ROS_DISCOVERY_SERVER:
  volumes:
    - ${SITE:-.}:/site:ro
    - /etc/localtime:/etc/localtime:ro # Or a mission's clock times would be UTC.
    - ros-home:/root/.ros # The auctioneer's journal, or a standby's.

services:
  gazebo:
    <<: *launch
    profiles: [gazebo]
    build: {<<: *build, target: gazebo}
    shm_size: 1gb
    environment:
      DISPLAY: ${DISPLAY:-}
      TZ:
    volumes:
      - ${SITE:-.}:/site:ro
      - /etc/localtime:/etc/localtime:ro
      - /tmp/.X11-unix:/tmp/.X11-unix:ro
    command: >-
      ros2 launch gavel_bringup gazebo.launch.py
      mission:=${MISSION:-example:office} gui:=${GUI:-true} rviz:=${GUI:-true}

  base-station:
    <<: *fleet
    profiles: [base-station]
    build: {<<: *build, target: base}
    command: >-
      ros2 launch gavel_bringup base_station.launch.py
      mission:=${MISSION:-mission.yaml} standing:=${STANDING:-false}
      failover:=${FAILOVER:-true} open_network:=${OPEN_NETWORK:-false}

  # A robot's container does not restart by itself: it would claim to be back at its start.
  turtlebot2:
    <<: *fleet
    profiles: [turtlebot2]
    build: {<<: *build, target: turtlebot2}
    restart: "no"
    devices: ["${PORT:-/dev/ttyUSB0}:/dev/ttyUSB0"]
    command: >-
      ros2 launch gavel_bringup robot.launch.py
      mission:=${MISSION:-mission.yaml} robot:=${ROBOT:-tb1} model:=turtlebot2
      depth_image:=${DEPTH_IMAGE:-camera/depth/image_raw} failover:=${FAILOVER:-true}
      open_network:=${OPEN_NETWORK:-false}

  turtlebot3:
    <<: *fleet
    profiles: [turtlebot3]
    build: {<<: *build, target: turtlebot3}
    restart: "no"
    # The LDS-03's driver knows the lidar's port only by its second name.
    devices: [/dev/ttyACM0, /dev/ttyUSB0, "/dev/ttyUSB0:/dev/tb3_lidar"]
    command: >-
      ros2 launch gavel_bringup robot.launch.py
      mission:=${MISSION:-mission.yaml} robot:=${ROBOT:-tb1} model:=${MODEL:-burger}
      failover:=${FAILOVER:-true} open_network:=${OPEN_NETWORK:-false}

volumes:
  ros-home:
