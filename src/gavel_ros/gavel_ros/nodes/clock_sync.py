"""How the simulated robots' clock waits for nodes that fall behind it.

On a busy machine a message takes a real second, which at a speed-up of 50 would leave a robot
standing at the end of its grant for a minute. So each process reports the time up to which it has
read its messages. Only `simulated_robots` listens: under any other clock, nothing is sent.
"""

import time
from collections.abc import Sequence
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Header

from gavel_ros.nodes.role_node import RoleNode

_TOPIC = "/gavel/_caught_up"
_LEAD = 2.0  # Simulated seconds by which the clock may be ahead of a process.
_SILENCE = 2.0  # Steady seconds after which a process is taken for dead or frozen.


class CatchUpReporter:
    """A process's side. It has caught up once a round of its executor brings no message."""

    def __init__(self, nodes: Sequence[RoleNode]) -> None:
        self._nodes = nodes
        self._publisher = nodes[0].create_publisher(Header, _TOPIC, 1)
        self._round = nodes[0].create_guard_condition(self._end_round)
        self._received: int | None = None  # When the round began, if one is being watched.
        self._caught_up = self._report_by = 0.0

    def step(self) -> None:
        now = self._nodes[0].now()
        is_due = abs(now.ros - self._caught_up) >= _LEAD / 2
        if is_due and self._received is None and self._publisher.get_subscription_count():
            self._report_by = now.steady + _SILENCE / 2  # One that never rests must not stop time.
            self._watch_round()

    def _count(self) -> int:
        return sum(node.received for node in self._nodes)

    def _watch_round(self) -> None:
        self._received = self._count()
        self._round.trigger()

    def _end_round(self) -> None:
        node = self._nodes[0]
        now = node.now()
        if self._received != self._count() and now.steady < self._report_by:
            self._watch_round()
            return
        self._received, self._caught_up = None, now.ros
        stamp = node.get_clock().now().to_msg()
        self._publisher.publish(Header(stamp=stamp, frame_id=node.get_fully_qualified_name()))


class CatchUpListener:
    """The clock's side."""

    def __init__(self, node: Node) -> None:
        self._reports: dict[str, tuple[float, float]] = {}  # The time reported, and when.
        node.create_subscription(Header, _TOPIC, self._hear, 500)

    def is_anyone_behind(self, now: float) -> bool:
        heard_since = time.monotonic() - _SILENCE
        return any(at < now - _LEAD and heard > heard_since for at, heard in self._reports.values())

    def _hear(self, report: Any) -> None:
        at = report.stamp.sec + report.stamp.nanosec / 1e9
        self._reports[report.frame_id] = (at, time.monotonic())
