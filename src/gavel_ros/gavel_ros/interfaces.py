"""The protocol's wire format and topics, in rclpy's terms."""

import array
import functools
import importlib
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from gavel.protocol.wire import Topic, Wire

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

# rclpy's default handlers warn of mismatched QoS, and cost more at each wait than the topics do.
_QUIET_PUBLISHER = PublisherEventCallbacks(use_default_callbacks=False)
QUIET_SUBSCRIPTION = SubscriptionEventCallbacks(use_default_callbacks=False)

# ROS's default keeps ten requests, and loses the rest of a burst.
SERVICE_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.RELIABLE)

_TYPE_CODES = {"int8": "b", "int32": "i", "int64": "q", "float64": "d"}


class QuietNode(Node):
    """A node without handlers of mismatched QoS where there is nothing for them to find.

    That is on Gavel's own topics, and on those that rclpy itself adds to every node.
    """

    def create_publisher(self, msg_type: Any, topic: str, *more: Any, **options: Any) -> Any:
        if _cannot_mismatch(topic):
            options.setdefault("event_callbacks", _QUIET_PUBLISHER)
        return super().create_publisher(msg_type, topic, *more, **options)

    def create_subscription(self, msg_type: Any, topic: str, *more: Any, **options: Any) -> Any:
        if _cannot_mismatch(topic):
            options.setdefault("event_callbacks", QUIET_SUBSCRIPTION)
        return super().create_subscription(msg_type, topic, *more, **options)


def _cannot_mismatch(topic: str) -> bool:
    return "gavel" in topic.split("/") or topic in ("/clock", "/parameter_events", "/diagnostics")


@functools.cache
def interface(name: str) -> Any:
    """The class for a name such as "gavel_msgs/msg/Bid"."""
    package, folder, kind = name.split("/")
    return getattr(importlib.import_module(f"{package}.{folder}"), kind)


def qos(topic: Topic) -> QoSProfile:
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
    return QoSProfile(
        depth=topic.depth, reliability=ReliabilityPolicy.RELIABLE, durability=durability
    )


def _array(values: Any, element: str) -> Any:
    if element not in _TYPE_CODES:
        return list(values)
    cells = values.tobytes() if isinstance(values, memoryview) else values
    return array.array(_TYPE_CODES[element], cells)


WIRE = Wire(interface, _array)
