"""Notices when someone other than Gavel sends the robot somewhere."""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.qos import qos_profile_action_status_default

from gavel.protocol.clock import Now
from gavel.protocol.commands import ForeignGoal
from gavel_ros.interfaces import QUIET_SUBSCRIPTION
from gavel_ros.nodes.robot.action_caller import is_foreign
from gavel_ros.nodes.role_node import RoleNode

_DRIVING_ACTIONS = ("navigate_to_pose", "navigate_through_poses")
_GOALS_REMEMBERED = 20
_DISORDER = 1.0  # Steady seconds by which one server's status may overtake another's.
_LONGEST_DOCKING = 200.0  # A server that dies never says that its goal has ended.


class ForeignGoals:
    """Posts a `ForeignGoal` to the node for each.

    Nav2's docking server drives to its staging pose by a goal of its own. On a robot that `docks`,
    that does not count while the server works for Gavel, be it for an earlier process.
    """

    def __init__(self, node: RoleNode, *, docks: bool) -> None:
        self._node = node
        self._known: deque[bytes] = deque(maxlen=_GOALS_REMEMBERED)
        self._seen_at = self._judge_at = math.inf
        self._docking_until = -math.inf
        self._awaits_docking_status = docks
        for action in _DRIVING_ACTIONS:
            self._watch(action, self._on_driving)
        if docks:
            self._watch("dock_robot", self._on_docking)

    def poll(self, now: Now) -> None:
        if now.steady >= self._judge_at:
            if self._seen_at > self._docking_until:
                self._node.post(ForeignGoal())
            self._seen_at = self._judge_at = math.inf

    def _watch(self, action: str, hear: Callable[[Any], None]) -> None:
        self._node.create_subscription(
            GoalStatusArray,
            f"{self._node.resolve_topic_name(action)}/_action/status",
            hear,
            qos_profile_action_status_default,
            event_callbacks=QUIET_SUBSCRIPTION,
        )

    def _on_driving(self, goals: Any) -> None:
        # The first status was kept for latecomers, and so was the docking server's.
        delay, self._awaits_docking_status = _DISORDER * self._awaits_docking_status, False
        for id in _active(goals):
            if is_foreign(id) and bytes(id.uuid) not in self._known:
                self._known.append(bytes(id.uuid))
                self._seen_at = time.monotonic()
                self._judge_at = min(self._judge_at, self._seen_at + delay)
                self.poll(self._node.now())

    def _on_docking(self, goals: Any) -> None:
        if not all(map(is_foreign, _active(goals, GoalStatus.STATUS_CANCELING))):
            self._docking_until = time.monotonic() + _LONGEST_DOCKING
        else:
            self._docking_until = min(self._docking_until, time.monotonic() + _DISORDER)


def _active(goals: Any, *also: int) -> list[Any]:
    states = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, *also)
    return [goal.goal_info.goal_id for goal in goals.status_list if goal.status in states]
