"""Robots' tracks from the standard topics of any ROS 2 robot."""

import math
from array import array
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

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


def _stamp(header: Any) -> float:
    """0 if its sender set none."""
    return float(header.stamp.sec + header.stamp.nanosec / 1e9)


class Localisations:
    """Each robot's `amcl_pose`. The first one is latched, and may be far older than the bag."""

    def __init__(self) -> None:
        self._samples: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._ahead: float | None = None  # Seconds from the recorder's clock to the robots'.

    def add(self, topic: str, message: Any, logged: float) -> None:
        robot, at = robot_of(topic), message.pose.pose.position
        time = _stamp(message.header)
        if self._ahead is None and time and robot in self._samples:
            self._ahead = time - logged
        self._samples[robot].extend((time, logged, at.x, at.y))

    def tracks(self) -> Samples:
        tracks = {}
        for robot, samples in self._samples.items():
            stamps, logged, x, y = np.array(samples).reshape(-1, 4).T
            heard = logged + (self._ahead or 0.0)
            times = np.where(stamps == 0, heard, stamps)
            if self._ahead is not None:
                times[0] = min(max(times[0], heard[0]), times[1:].min(initial=math.inf))
            tracks[robot] = array("d", np.column_stack([times, x, y]).tobytes())
        return tracks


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
            self._sample(owner, owner, False, _stamp(message.header) or logged, frame, at.x, at.y)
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
                    time = _stamp(stamped.header) or logged
                    self._sample(prefix or owner, owner, True, time, child, 0.0, 0.0)

    def tracks(self, localised: Collection[str]) -> Samples:
        """Of the robots that are not `localised`.

        Poses on the map come before those that are not, and then tf before odometry.
        """
        sure = {*localised, *(robot for _, is_tf, robot in self._samples if is_tf)}

        def is_part(name: str) -> bool:
            """As /tb1/diff_drive_controller/odom is of tb1."""
            return name not in sure and any(r == _UNNAMED or name.startswith(f"{r}/") for r in sure)

        keys = (key for key in sorted(self._samples) if key[2] not in localised)
        best = {key[2]: key for key in keys if not is_part(key[2])}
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
