"""Messages as bytes, from the definitions that come with Gavel."""

import contextlib
import functools
import importlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gavel
from gavel.analysis.bags.translation import Translator
from gavel.errors import GavelError
from gavel.mission.model import Pose
from gavel.protocol.wire import Wire, WireError, encode_map
from gavel.protocol.wire.mission_message import FRAME
from gavel.travel.occupancy import OccupancyMap

POSE_TYPE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSE_TOPIC = "amcl_pose"


def missing_libraries() -> str:
    """Why bags cannot be used here, with the remedy, or nothing if they can."""
    try:
        for name in ("mcap.writer", "rosbags.typesys", "zstandard"):
            importlib.import_module(name)
    except ImportError as error:
        return f"bags need two Python packages ({error}). Run: pip install mcap rosbags"
    return ""


class Codec:
    """Knows ROS 2's standard messages and `gavel_msgs`."""

    def __init__(self) -> None:
        if missing := missing_libraries():
            raise GavelError(missing)
        from rosbags.typesys import Stores, get_typestore

        self._store: Any = get_typestore(Stores.ROS2_HUMBLE)
        files = sorted(_definitions().glob("*.msg"))
        texts = {f"gavel_msgs/msg/{file.stem}": file.read_text("utf-8") for file in files}
        self._translator = Translator(self._store, texts)
        self.wire = Wire(self._store.types.__getitem__, np.array)

    def definition(self, type_name: str) -> str:
        """The text of a type and of all that it contains, as a bag embeds it."""
        return str(self._store.generate_msgdef(type_name, ros_version=2)[0])

    def serialize(self, value: object) -> bytes:
        """A message of the protocol, or a map."""
        wire = self.wire
        message = encode_map(wire, value) if isinstance(value, OccupancyMap) else wire.encode(value)
        return bytes(self._store.serialize_cdr(message, message.__msgtype__))

    def serialize_pose(self, time: float, pose: Pose) -> bytes:
        def make(name: str, *fields: Any) -> Any:
            return self._store.types[name.replace("/", "/msg/")](*fields)

        half_turn = (pose.yaw or 0.0) / 2
        stamp = make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
        placed = make(
            "geometry_msgs/Pose",
            make("geometry_msgs/Point", pose.x, pose.y, 0.0),
            make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(half_turn), math.cos(half_turn)),
        )
        message = make(
            "geometry_msgs/PoseWithCovarianceStamped",
            make("std_msgs/Header", stamp, FRAME),
            make("geometry_msgs/PoseWithCovariance", placed, np.zeros(36)),
        )
        return bytes(self._store.serialize_cdr(message, POSE_TYPE))

    def deserialize(self, data: bytes, type_name: str, definition: str = "") -> Any:
        """`definition` is the bag's own, which may be that of another release."""
        for store in self._stores_for(type_name, definition):
            # Recorders that use rclpy's serialisation may leave a few stray bytes at the end.
            for stray in (0, 4, 8, 12):
                # Generated code fails on bad bytes in too many ways to list.
                with contextlib.suppress(Exception):
                    message = store.deserialize_cdr(data[: len(data) - stray], type_name)
                    is_ours = store is self._store
                    return message if is_ours else self._translator.translate(message, type_name)
        raise WireError(f"it is no {type_name}")

    def _stores_for(self, type_name: str, definition: str) -> Iterator[Any]:
        yield self._translator.other_store(type_name, definition) or self._store
        if not definition:
            yield from self._translator.released_stores


@functools.cache
def codec() -> Codec:
    return Codec()


def _definitions() -> Path:
    package = Path(gavel.__file__)
    for folder in (package.parent / "data/msg", package.resolve().parents[1] / "gavel_msgs/msg"):
        if folder.is_dir():
            return folder
    raise GavelError(f"Gavel's .msg files are missing from {package.parent}. Install Gavel again.")
