"""Open-RMF's `fire_alarm_trigger`, which raises and lifts the building's alarm."""

import itertools
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from gavel.protocol.answers import Reply
from gavel.protocol.clock import Now
from gavel.protocol.reports import FleetStatus
from gavel.protocol.requests import SetAlarm
from gavel.protocol.wire.topics import FIRE_ALARM
from gavel_ros.interfaces import QUIET_SUBSCRIPTION
from gavel_ros.nodes.role_node import RoleNode

_RESEND = 0.5  # Steady seconds.


class FireAlarm:
    """A standby listens too, so that a signal which is sent once during a failover is not lost.

    Open-RMF's own adapters take the topic as volatile up to Jazzy, and as latched since. No one
    subscription gets both the messages of a volatile publisher and a latched one's last.
    """

    def __init__(self, node: RoleNode) -> None:
        self._node = node
        self._is_on: bool | None = None
        self._status: FleetStatus | None = None
        self._numbers = itertools.count(-1, -1)  # The operators' requests have those above 0.
        self._request: SetAlarm | None = None  # Until it is answered.
        self._send_at = 0.0
        for durability in (DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL):
            qos = QoSProfile(
                depth=10, reliability=ReliabilityPolicy.RELIABLE, durability=durability
            )
            node.create_subscription(
                Bool, FIRE_ALARM, self._hear, qos, event_callbacks=QUIET_SUBSCRIPTION
            )

    def poll(self, now: Now, status: FleetStatus | None) -> None:
        """`status` is this node's latest, while it is the auctioneer."""
        if status and not self._status:
            self._renew()
        self._status = status
        if status and self._request and now.steady >= self._send_at:
            self._send_at = now.steady + _RESEND
            self._node.post(self._request)

    def answer(self, reply: Reply) -> None:
        if self._request and reply.request == self._request.request:
            self._request = None

    def _hear(self, message: Any) -> None:
        """A signal that is repeated counts again only if an operator has lifted its alarm."""
        was_on, self._is_on = self._is_on, bool(message.data)
        is_lifted = self._status and "building" not in self._status.header.alarm
        if self._is_on != was_on or (self._is_on and is_lifted and not self._request):
            self._renew()

    def _renew(self) -> None:
        if self._is_on is not None:
            self._request = SetAlarm(next(self._numbers), self._is_on, by_building=True)
            self._send_at = 0.0
