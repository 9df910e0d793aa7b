# Build from the repository's root:
#   docker build -f docker/Dockerfile --build-arg ROS_DISTRO=jazzy --target gazebo -t gavel .
# Targets: base (a base station), gazebo, turtlebot2, turtlebot3. ROS_DISTRO: humble or later.
ARG ROS_DISTRO=jazzy

FROM ros:${ROS_DISTRO}-ros-base AS base
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
ENV DEBIAN_FRONTEND=noninteractive PIP_BREAK_SYSTEM_PACKAGES=1
WORKDIR /opt/gavel
COPY . .
# ROS's messages are compiled against the system's numpy, so pip must leave that alone. From 0.61
# on, numba does not import beside the python3-coverage that comes with colcon up to Ubuntu 24.04.
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3-pip \
        ros-${ROS_DISTRO}-{rmw-cyclonedds-cpp,rmf-door-msgs,rmf-lift-msgs} \
    && rosdep update --rosdistro ${ROS_DISTRO} \
    && rosdep install -y --from-paths src --ignore-src \
    && pip install --no-cache-dir "chardet>=7.8" numba "numba<0.61;python_version<'3.13'" \
        cloudpickle loky mcap rosbags tzdata \
        "numpy==$(python3 -c 'import numpy; print(numpy.__version__)')" \
    && rm -rf /var/lib/apt/lists/*
RUN source /opt/ros/${ROS_DISTRO}/setup.bash && colcon build && rm -rf build log
WORKDIR /site
ENTRYPOINT ["/opt/gavel/docker/entrypoint.sh"]
CMD ["ros2", "launch", "gavel_bringup", "sim.launch.py"]

FROM base AS navigation
RUN apt-get update \
    && apt-get install -y --no-install-recommends ros-${ROS_DISTRO}-nav2-bringup \
    && rm -rf /var/lib/apt/lists/*

FROM navigation AS gazebo
RUN if [ "${ROS_DISTRO}" = humble ]; then \
        packages=(gazebo-ros gazebo-plugins turtlebot3-gazebo); \
    else \
        packages=(ros-gz-sim ros-gz-bridge nav2-minimal-tb3-sim xacro); \
    fi \
    && packages+=(robot-state-publisher rviz2) \
    && apt-get update \
    && apt-get install -y --no-install-recommends libegl1 libgl1-mesa-dri \
        "${packages[@]/#/ros-${ROS_DISTRO}-}" \
    && rm -rf /var/lib/apt/lists/*
CMD ["ros2", "launch", "gavel_bringup", "gazebo.launch.py"]

FROM navigation AS turtlebot3
RUN packages=(turtlebot3-bringup hls-lfcd-lds-driver ld08-driver coin-d4-driver xacro) \
    && apt-get update \
    && apt-get install -y --no-install-recommends "${packages[@]/#/ros-${ROS_DISTRO}-}" \
    && rm -rf /var/lib/apt/lists/*

# kobuki_node has no binary release, and on Jazzy neither have its libraries. They make errors of
# warnings that Ubuntu 24.04's compiler gives, hence -w.
FROM navigation AS turtlebot2
RUN mkdir -p /opt/kobuki/src \
    && cd /opt/kobuki \
    && for name in stonier/ecl_{lite,core} kobuki-base/kobuki_{core,ros}; do \
        git -C src clone --depth 1 --branch devel "https://github.com/$name" || exit; \
    done \
    && apt-get update \
    && apt-get install -y --no-install-recommends \
        ros-${ROS_DISTRO}-{depthimage-to-laserscan,twist-mux} \
    && source /opt/ros/${ROS_DISTRO}/setup.bash \
    && rosdep install -y --ignore-src \
        --from-paths $(colcon list --paths-only --packages-up-to kobuki_{node,safety_controller,auto_docking}) \
    && colcon build --packages-up-to kobuki_{node,safety_controller,auto_docking} \
        --cmake-args -DBUILD_TESTING=OFF -DCMAKE_CXX_FLAGS=-w \
    && rm -rf build log /var/lib/apt/lists/*
