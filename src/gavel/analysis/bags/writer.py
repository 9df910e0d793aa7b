"""Writes a rosbag2 folder: one MCAP file with the definitions in it, and its metadata."""

import contextlib
import itertools
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from gavel.analysis.bags.codec import POSE_TOPIC, POSE_TYPE, codec
from gavel.analysis.bags.storage import BAG_VERSION, NOTES
from gavel.atomic import write_atomically
from gavel.errors import InputError
from gavel.mission.model import Pose
from gavel.protocol.settings import Settings
from gavel.protocol.wire import Topic

_CHUNK_BYTES = 16 * 2**10  # Before compression. A crash loses the chunk that is being filled.
_UNLIMITED = {"sec": 9223372036, "nsec": 854775807}


class BagWriter:
    """A bag that is in the way is kept under another name, `moved_aside`.

    Writing never raises, since a full disk must not stop a fleet: it ends the recording, and
    `failure` says why.
    """

    def __init__(self, folder: Path) -> None:
        self._codec = codec()
        from mcap.writer import Writer

        self.folder = folder
        self.failure = ""
        self._file = folder / f"{folder.name}_0.mcap"
        try:
            self.moved_aside = _move_aside(folder)
            folder.mkdir(parents=True, exist_ok=True)
            self._stream = self._file.open("xb")
        except OSError as error:
            raise InputError(f"cannot make the bag {folder}: {error.strerror}.") from error
        self._mcap = Writer(self._stream, chunk_size=_CHUNK_BYTES)
        self._mcap.start("ros2")
        self._mcap.add_metadata(NOTES, {"version": str(BAG_VERSION)})
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._topics: dict[str, dict[str, str]] = {}
        self._counts: Counter[str] = Counter()
        self._first: int | None = None
        self._last = 0

    def write(self, time: float, topic: Topic, value: object, robot: str = "") -> None:
        """Record one of the protocol's messages, or the map, at a ROS time."""
        data = self._codec.serialize(value)
        self.write_bytes(time, topic.path(robot), topic.type_name, data, latched=topic.latched)

    def write_pose(self, time: float, robot: str, pose: Pose) -> None:
        data = self._codec.serialize_pose(time, pose)
        self.write_bytes(time, f"/{robot}/{POSE_TOPIC}", POSE_TYPE, data, latched=True)

    def write_bytes(
        self, time: float, path: str, type_name: str, data: bytes, *, latched: bool
    ) -> None:
        if self.failure:
            return
        # Players sort by time, and must keep the order in which the messages came.
        self._last = max(self._last + 1, round(time * 1e9))
        self._first = self._first or self._last
        try:
            if path not in self._channels:
                self._add_channel(path, type_name, latched)
            self._mcap.add_message(self._channels[path], self._last, data, self._last)
            self._stream.flush()
        except OSError as error:
            self._fail(error)
        self._counts[path] += 1

    def note_settings(self, settings: Settings) -> None:
        """Keep what a report needs of them, since no message tells."""
        try:
            if not self.failure:
                self._mcap.add_metadata(NOTES, {"battery_low": str(settings.battery_low)})
        except OSError as error:
            self._fail(error)

    def close(self, ending: str | None = None) -> None:
        """`ending` is the run's own word for why tasks that were still open count as failed."""
        try:
            if not self.failure and not self._stream.closed:
                if ending is not None:
                    self._mcap.add_metadata(NOTES, {"ending": ending})
                self._mcap.finish()  # type: ignore[no-untyped-call,unused-ignore]
                self._stream.close()
                text = yaml.safe_dump(self._metadata(), sort_keys=False)
                write_atomically(self.folder / "metadata.yaml", text.encode())
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.failure = f"cannot write {self._file}: {error.strerror}. The recording ends there."
        with contextlib.suppress(OSError):
            self._stream.close()

    def _add_channel(self, path: str, type_name: str, latched: bool) -> None:
        if type_name not in self._schemas:
            definition = self._codec.definition(type_name).encode()
            self._schemas[type_name] = self._mcap.register_schema(type_name, "ros2msg", definition)
        offered = {"offered_qos_profiles": _qos(latched)}
        self._channels[path] = self._mcap.register_channel(
            path, "cdr", self._schemas[type_name], offered
        )
        self._topics[path] = {
            "name": path,
            "type": type_name,
            "serialization_format": "cdr",
            **offered,
        }

    def _metadata(self) -> dict[str, Any]:
        """In Humble's version of the format, which later distributions read too."""
        first = self._first or 0

        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": first},
                "duration": {"nanoseconds": self._last - first},
                "message_count": self._counts.total(),
            }

        return {
            "rosbag2_bagfile_information": {
                "version": 5,
                "storage_identifier": "mcap",
                **extent(),
                "topics_with_message_count": [
                    {"topic_metadata": topic, "message_count": self._counts[path]}
                    for path, topic in self._topics.items()
                ],
                "compression_format": "",
                "compression_mode": "",
                "relative_file_paths": [self._file.name],
                "files": [{"path": self._file.name, **extent()}],
            }
        }


def _qos(latched: bool) -> str:
    """Reliable, in the numbers of rmw's enums."""
    profile = {
        "history": 1,
        "depth": 100,
        "reliability": 1,
        "durability": 1 if latched else 2,
        "deadline": dict(_UNLIMITED),
        "lifespan": dict(_UNLIMITED),
        "liveliness": 1,
        "liveliness_lease_duration": dict(_UNLIMITED),
        "avoid_ros_namespace_conventions": False,
    }
    return str(yaml.safe_dump([profile], sort_keys=False))


def _move_aside(folder: Path) -> Path | None:
    """Only a bag is moved: a folder of other files is the user's."""
    if not folder.is_dir() or not any(folder.iterdir()):
        return None
    if not any(path.suffix in (".mcap", ".db3") for path in folder.iterdir()):
        raise InputError(f"{folder} holds files, and is no bag. Name a new folder.")
    names = (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(1))
    return folder.rename(next(name for name in names if not name.exists()))
