import json
from contextlib import ExitStack

import pytest
import yaml

from gavel_bringup.host import Host
from gavel_ros.transport import localhost_variables

# The shape of Nav2's defaults, where they matter to the overrides.
_COSTMAP = {"robot_radius": 0.3, "obstacle_layer": {"scan": {"topic": "/scan"}}}
_MPPI = {"plugin": "nav2_mppi_controller::MPPIController", "batch_size": 2000}
_NAV2_DEFAULTS = {
    "amcl": {"ros__parameters": {"scan_topic": "scan", "alpha1": 0.2, "sigma_hit": 0.2}},
    "bt_navigator": {"ros__parameters": {"odom_topic": "/odom", "default_tree": "/a/file.xml"}},
    "global_costmap": {"global_costmap": {"ros__parameters": _COSTMAP}},
    "local_costmap": {"local_costmap": {"ros__parameters": _COSTMAP}},
    "controller_server": {"ros__parameters": {"FollowPath": _MPPI, "failure_tolerance": 0.3}},
    "velocity_smoother": {"ros__parameters": {"max_velocity": [9.0, 0.0, 9.0]}},
}
# The parts of Nav2's Waffle that a fleet changes.
_WAFFLE = """<sdf xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:arg name="namespace"/><model>
  <link name="base_scan"><sensor type="{}">
    <pose>-0.064 0 0.15 0 0 0</pose><ray><range><min>0.12</min></range></ray>
  </sensor></link>
  <link name="camera_link"><sensor type="depth"/></link>
  <plugin filename="libgazebo_ros_joint_state_publisher.so"><update_rate>30</update_rate></plugin>
  <plugin filename="gz-sim-joint-state-publisher-system"
    name="gz::sim::systems::JointStatePublisher"/>
  <plugin filename="gz-sim-diff-drive-system">
    <odom_publish_frequency>30</odom_publish_frequency>
  </plugin>
</model></sdf>"""


@pytest.fixture
def install(tmp_path):
    """Makes a `Host` of a distribution, on which just these packages are installed."""

    def make(distribution, *packages, **environment):
        index = tmp_path / "share" / "ament_index" / "resource_index" / "packages"
        index.mkdir(parents=True)
        for package in packages:
            (index / package).touch()
            for folder in ("params", "urdf", "worlds"):
                (tmp_path / "share" / package / folder).mkdir(parents=True)
            share = tmp_path / "share" / package
            (share / "params" / "nav2_params.yaml").write_text(yaml.safe_dump(_NAV2_DEFAULTS))
            (share / "urdf" / "turtlebot3_waffle.urdf").write_text(f"<robot name='{package}'/>")
            (share / "urdf" / "gz_waffle.sdf.xacro").write_text(_WAFFLE.format("gpu_lidar"))
            (share / "worlds" / "waffle.model").write_text(_WAFFLE.format("ray"))
        variables = {"ROS_DISTRO": distribution, "AMENT_PREFIX_PATH": str(tmp_path)}
        variables |= localhost_variables(variables)
        return Host(variables | environment, tmp_path, held)

    with ExitStack() as held:
        yield make


@pytest.fixture
def calibration(tmp_path):
    file = tmp_path / "fleet.json"
    robots = {id: {"speed": 0.6, "spread": 0.2} for id in ("tb1", "tb2", "tb3")}
    file.write_text(json.dumps({"version": 1, "robots": robots}))
    return file
