"""The protocol as `gavel_msgs` on topics, for rclpy and for bags alike. It imports no ROS."""

from gavel.protocol.wire.mapping import FORMAT_VERSION, Wire, WireError, type_name
from gavel.protocol.wire.mission_message import MissionMessage, decode_map, encode_map
from gavel.protocol.wire.topics import (
    AWARDS,
    HISTORY_SERVICE,
    KEEPOUT,
    MAP,
    SERVICES,
    TOPICS,
    Topic,
    addressee,
    topic_named,
)

__all__ = [
    "AWARDS",
    "FORMAT_VERSION",
    "HISTORY_SERVICE",
    "KEEPOUT",
    "MAP",
    "SERVICES",
    "TOPICS",
    "MissionMessage",
    "Topic",
    "Wire",
    "WireError",
    "addressee",
    "decode_map",
    "encode_map",
    "topic_named",
    "type_name",
]
