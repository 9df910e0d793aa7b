"""The recorder node: writes a fleet's bag, and needs no rosbag2."""

import sys
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.qos import DurabilityPolicy, QoSProfile

from gavel.analysis.bags.codec import POSE_TOPIC, POSE_TYPE, codec
from gavel.analysis.bags.topics import RECORDED
from gavel.analysis.bags.writer import BagWriter
from gavel.errors import GavelError, InputError
from gavel.protocol.messages import AssignedSchedule, RobotState
from gavel.protocol.wire import MissionMessage, Topic
from gavel_ros import parameters
from gavel_ros.entry_point import executable, limit_shutdown
from gavel_ros.interfaces import interface
from gavel_ros.observer import Observation, Observer, observing

_BAG = "The folder of the bag to write. A bag that is there already is renamed. Required."


class Recorder:
    """Writes what an observer hears. It adds the topics that are not `watched` yet."""

    def __init__(
        self, observer: Observer, writer: BagWriter, watched: Collection[Topic] = ()
    ) -> None:
        self._observer, self._writer = observer, writer
        self._robots: set[str] = set()
        for topic in RECORDED.values():
            if topic.is_fleet_wide and topic not in watched:
                observer.watch(topic)
        observer.listeners.append(self._record)

    def follow(self, robots: Iterable[str]) -> None:
        """Robots that are not named beforehand are followed from their first heartbeat."""
        for robot in set(robots) - self._robots:
            self._robots.add(robot)
            try:
                self._observer.watch(RECORDED[AssignedSchedule], robot)
                self._follow_pose(f"/{robot}/{POSE_TOPIC}")
            except NameValidationException:
                continue  # The auctioneer turns such a robot away too.

    def _follow_pose(self, path: str) -> None:
        def record(data: Any) -> None:
            self._writer.write_bytes(self._observer.time, path, POSE_TYPE, data, latched=True)

        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._observer.create_subscription(interface(POSE_TYPE), path, record, latched, raw=True)

    def _record(self, observation: Observation) -> None:
        path, topic, time, _, value = observation
        # rclpy's own serialisation leaves stray bytes after an empty array, which rosbags refuses.
        data = codec().serialize(value)
        self._writer.write_bytes(time, path, topic.type_name, data, latched=topic.latched)
        if isinstance(value, RobotState):
            self.follow([value.robot.id])
        elif isinstance(value, MissionMessage):
            self.follow(robot.id for robot in value.robots)


def _record_until(is_stopped: Callable[[], bool]) -> None:
    with observing("recorder", _ros_arguments(sys.argv)) as observer:
        folder = parameters.declare(observer, "bag", "", _BAG)
        if not folder:
            raise InputError("no bag was given. Add: --ros-args -p bag:=FOLDER")
        writer = BagWriter(Path(folder).expanduser().absolute())
        try:
            if writer.moved_aside:
                observer.get_logger().warning(f"The earlier bag is kept as {writer.moved_aside}.")
            Recorder(observer, writer)
            observer.get_logger().info(f"Recording to {writer.folder}.")
            while not is_stopped() and not writer.failure:
                observer.turn()
            observer.finish()
        finally:
            writer.close()
            limit_shutdown()
        if writer.failure:
            raise GavelError(writer.failure)


def _ros_arguments(words: list[str]) -> list[str]:
    return words[words.index("--ros-args") :] if "--ros-args" in words else []


def main() -> None:
    with executable() as is_stopped:
        _record_until(is_stopped)


if __name__ == "__main__":
    main()
