"""Robots' tracks from the standard topics of any ROS 2 robot."""

import math
from array import array
from collections import defaultdict
from typing import Any, NamedTuple

from gavel.analysis.bags.codec import POSE_TOPIC, POSE_TYPE

_TF_TYPE, _ODOMETRY_TYPE = "tf2_msgs/msg/TFMessage", "nav_msgs/msg/Odometry"
_BASES = ("base_footprint", "base_link")
_PERIOD = 0.2  # Seconds between two poses that are kept of tf and odometry.
_DEEPEST = 16  # Links from a base to its tree's root. More means a loop.
_UNNAMED = "robot"

Samples = dict[str, "array[float]"]
"""For each robot, its times, x and y in turns."""


def is_localisation(topic: str, type_name: str) -> bool:
    return type_name == POSE_TYPE and topic.rpartition("/")[2] == POSE_TOPIC


def is_dead_reckoning(_: str, type_name: str) -> bool:
    return type_name in (_TF_TYPE, _ODOMETRY_TYPE)


def robot_of(topic: str) -> str:
    """A robot is known by its namespace."""
    return topic.rpartition("/")[0].strip("/") or _UNNAMED


def seconds(header: Any, logged: float) -> float:
    return float(header.stamp.sec + header.stamp.nanosec / 1e9) or logged


class _Link(NamedTuple):
    parent: str
    x: float
    y: float
    yaw: float


class Frames:
    """Follows each namespace's tf tree on the floor, and takes odometry through it.

    `adrift` names the robots whose frames never reach `map`.
    """

    def __init__(self) -> None:
        self._trees: dict[str, dict[str, _Link]] = defaultdict(dict)
        self._samples: dict[tuple[bool, bool, str], array[float]] = defaultdict(lambda: array("d"))
        self.adrift: list[str] = []

    def add(self, topic: str, message: Any, logged: float) -> None:
        owner = robot_of(topic)
        if message.__msgtype__ == _ODOMETRY_TYPE:
            # Nodes add namespaces of their own, as in /tb1/odometry/filtered.
            owner = owner.removesuffix("odometry").rstrip("/") or _UNNAMED
            frame, at = message.header.frame_id.strip("/"), message.pose.pose.position
            self._sample(owner, owner, False, seconds(message.header, logged), frame, at.x, at.y)
            return
        for stamped in message.transforms:
            move, turn = stamped.transform.translation, stamped.transform.rotation
            yaw = math.atan2(
                2 * (turn.w * turn.z + turn.x * turn.y),
                1 - 2 * (turn.y * turn.y + turn.z * turn.z),
            )
            parent, child = stamped.header.frame_id.strip("/"), stamped.child_frame_id.strip("/")
            if math.isfinite(move.x + move.y + yaw):
                self._trees[owner][child] = _Link(parent, move.x, move.y, yaw)
                prefix, _, name = child.rpartition("/")
                if name in _BASES and parent.rpartition("/")[2] not in _BASES:
                    time = seconds(stamped.header, logged)
                    self._sample(prefix or owner, owner, True, time, child, 0.0, 0.0)

    def tracks(self) -> Samples:
        """Poses on the map come before those that are not, and then tf before odometry."""
        best = {key[2]: key for key in sorted(self._samples)}
        self.adrift = [robot for robot, (is_on_map, _, _) in best.items() if not is_on_map]
        return {robot: self._samples[key] for robot, key in best.items()}

    def _sample(
        self, robot: str, owner: str, is_tf: bool, time: float, frame: str, x: float, y: float
    ) -> None:
        tree = self._trees.get(owner) or self._trees[_UNNAMED]
        for _ in range(_DEEPEST):
            if frame == "map" or frame not in tree:
                break
            frame, shift_x, shift_y, yaw = tree[frame]
            cosine, sine = math.cos(yaw), math.sin(yaw)
            x, y = shift_x + cosine * x - sine * y, shift_y + sine * x + cosine * y
        samples = self._samples[frame.rpartition("/")[2] == "map", is_tf, robot]
        if not samples or abs(time - samples[-3]) >= _PERIOD:
            samples.extend((time, x, y))
