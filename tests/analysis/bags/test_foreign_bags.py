"""Bags that know nothing of Gavel. In each, a robot drives 12 m east on the map, at 0.5 m/s."""

import math

import numpy as np
import pytest

from gavel.analysis.bags.reader import read_bag
from tests.support.analysis import gavel, gavel_json, humble_bag, needs_bags

pytestmark = needs_bags
TIMES = [1000 + step / 2 for step in range(49)]


@pytest.fixture(scope="module")
def make():
    from rosbags.typesys import Stores, get_typestore

    return Maker(get_typestore(Stores.ROS2_JAZZY))


class Maker:
    def __init__(self, store):
        self._store = store

    def __call__(self, name, *fields):
        return self._store.types[name.replace("/", "/msg/")](*fields)

    def row(self, topic, time, message):
        kind = message.__msgtype__
        return topic, kind, int(time * 1e9), bytes(self._store.serialize_cdr(message, kind))

    def header(self, time, frame):
        stamp = self("builtin_interfaces/Time", int(time), int(time % 1 * 1e9))
        return self("std_msgs/Header", stamp, frame)

    def turn(self, yaw):
        return self("geometry_msgs/Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))

    def pose(self, x, y):
        pose = self("geometry_msgs/Pose", self("geometry_msgs/Point", x, y, 0), self.turn(0))
        return self("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))

    def amcl(self, topic, time, x, y):
        fields = self.header(time, "map"), self.pose(x, y)
        return self.row(topic, time, self("geometry_msgs/PoseWithCovarianceStamped", *fields))

    def tf(self, topic, time, parent, child, x, y, yaw=0):
        move = self(
            "geometry_msgs/Transform", self("geometry_msgs/Vector3", x, y, 0), self.turn(yaw)
        )
        stamped = self("geometry_msgs/TransformStamped", self.header(time, parent), child, move)
        return self.row(topic, time, self("tf2_msgs/TFMessage", [stamped]))

    def odometry(self, topic, time, x, y):
        still = self("geometry_msgs/Vector3", 0, 0, 0)
        twist = self(
            "geometry_msgs/TwistWithCovariance",
            self("geometry_msgs/Twist", still, still),
            np.zeros(36),
        )
        fields = self.header(time, "odom"), "base_link", self.pose(x, y), twist
        return self.row(topic, time, self("nav_msgs/Odometry", *fields))


def metres(time):
    return (time - TIMES[0]) / 2


def test_amcl_poses_give_tracks_and_a_heat_map(make, tmp_path):
    bag = humble_bag(tmp_path / "b", [make.amcl("/tb4/amcl_pose", t, metres(t), 1) for t in TIMES])
    report = gavel_json("report", bag, "--out", tmp_path / "page.html")
    assert (report["tasks"], report["distance"], report["robots"][0]["robot"]) == ([], 12, "tb4")
    assert "no tasks, bids or schedules" in report["warnings"][0]
    assert "no map" in report["warnings"][1]
    assert (tmp_path / "page.html").exists()
    cells = gavel_json("risk", bag, bag)["heat"]["cells"]
    assert sorted((c["x"], c["y"], c["seconds"], c["visits"]) for c in cells) == [
        (x, 0, 8, 2) for x in (0, 4, 8)
    ]


@pytest.mark.parametrize(
    ("namespace", "prefix", "source", "name"),
    [("/tb4", "", "tf", "tb4"), ("", "tb5/", "tf", "tb5"), ("", "", "odom", "robot")],
)
def test_tf_and_odometry_are_taken_to_the_map(make, tmp_path, namespace, prefix, source, name):
    """Odometry's frame lies at (3, 1), turned a quarter left: the map's east is its -y."""
    rows, odom = [], f"{prefix}odom"
    for time in TIMES:
        rows.append(make.tf(f"{namespace}/tf", time, "map", odom, 3, 1, math.pi / 2))
        if source == "tf":
            base = f"{prefix}base_footprint"
            rows.append(make.tf(f"{namespace}/tf", time, odom, base, 0, -metres(time)))
        else:
            rows.append(make.odometry(f"{namespace}/odom", time, 0, -metres(time)))
    recording = read_bag(humble_bag(tmp_path / "b", rows))
    assert list(recording.tracks) == [name]
    assert recording.tracks[name][[0, -1]] == pytest.approx(np.array([[0, 3, 1], [24, 15, 1]]))
    assert "drifts" not in " ".join(recording.warnings)


@pytest.mark.parametrize("namespace", ["", "/tb4"])
@pytest.mark.parametrize("source", ["amcl", "tf"])
def test_a_controllers_odometry_is_no_second_robot(make, tmp_path, namespace, source):
    rows = []
    for time in TIMES:
        rows.append(make.odometry(f"{namespace}/diff_drive_controller/odom", time, metres(time), 0))
        if source == "amcl":
            rows.append(make.amcl(f"{namespace}/amcl_pose", time, metres(time), 1))
        else:
            rows.append(make.tf(f"{namespace}/tf", time, "map", "base_link", metres(time), 1))
    report = gavel_json("report", humble_bag(tmp_path / "b", rows))
    assert (len(report["robots"]), report["distance"]) == (1, 12)
    assert "drifts" not in " ".join(report["warnings"])


@pytest.mark.parametrize("stamp", [0, 10])
def test_a_latched_pose_of_long_ago_does_not_stretch_the_run(make, tmp_path, stamp):
    """The robots are on simulated time, and the recorder is on the wall clock."""
    rows = [make.amcl("/tb4/amcl_pose", time, metres(time), 1) for time in TIMES]
    rows[0] = (*rows[0][:3], make.amcl("/tb4/amcl_pose", stamp, 0, 1)[3])
    rows = [(topic, kind, logged + 17 * 10**17, data) for topic, kind, logged, data in rows]
    recording = read_bag(humble_bag(tmp_path / "b", rows))
    assert (recording.end, recording.result.distance) == pytest.approx((24, 12))


def test_odometry_alone_comes_with_a_warning(make, tmp_path):
    bag = humble_bag(tmp_path / "b", [make.odometry("/tb4/odom", t, metres(t), 0) for t in TIMES])
    assert 'No transform leads from map to "tb4"' in gavel("report", bag).stderr
    assert "whole trips" in gavel("calibrate", bag, exit_status=2).stderr


def test_a_bag_without_poses_is_refused_with_its_topics(make, tmp_path):
    bag = humble_bag(tmp_path / "b", [make.row("/chatter", 0, make("std_msgs/String", "hello"))])
    assert 'It has "/chatter"' in gavel("report", bag, exit_status=2).stderr
