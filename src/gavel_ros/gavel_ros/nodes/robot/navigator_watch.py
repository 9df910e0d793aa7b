"""Tells the executor whether Nav2 is there, and active."""

import math
from typing import Any

from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState

from gavel.protocol.clock import Now
from gavel.protocol.commands import NavigatorSeen
from gavel_ros.nodes.robot.action_caller import ActionCaller
from gavel_ros.nodes.role_node import RoleNode

# Steady seconds.
_PERIOD = 1.0
_PATIENCE = 3.0  # A busy server answers late, and one that has yet to discover us never.
_DISCOVERY = 2.0  # After which a server with no `get_state` beside it is taken to have none.


class NavigatorWatch:
    """Posts a `NavigatorSeen` to the node at each change.

    Nav2 offers `navigate_to_pose` as soon as it is configured, and rejects goals until it is
    active. A server of another make has no such state, and counts as active.
    """

    def __init__(self, node: RoleNode, navigator: ActionCaller) -> None:
        self._node, self._navigator = node, navigator
        self._client = node.create_client(GetState, "bt_navigator/get_state")
        self._question: Any = None
        self._ask_at = self._asked_at = 0.0
        self._appeared_at = math.inf
        self._seen = NavigatorSeen(False)

    def poll(self, now: Now) -> None:
        if not self._navigator.is_present:
            self._appeared_at, self._ask_at = math.inf, 0.0
            self._forget_question()
            self._tell(NavigatorSeen(False))
        elif now.steady >= self._ask_at:
            self._appeared_at = min(self._appeared_at, now.steady)
            if self._client.service_is_ready():
                self._ask(now)
            elif now.steady >= self._appeared_at + _DISCOVERY and self._question is None:
                self._ask_at = now.steady + _PERIOD
                self._tell(NavigatorSeen(True))

    def _ask(self, now: Now) -> None:
        self._ask_at = now.steady + _PERIOD
        if self._question and not self._question.done() and now.steady < self._asked_at + _PATIENCE:
            return
        self._forget_question()
        self._asked_at = now.steady
        self._question = self._client.call_async(GetState.Request())
        self._question.add_done_callback(self._hear)

    def _hear(self, question: Any) -> None:
        if question is self._question:
            state = question.result().current_state
            is_active = state.id == State.PRIMARY_STATE_ACTIVE
            self._tell(NavigatorSeen(is_active, "" if is_active else state.label))

    def _forget_question(self) -> None:
        if self._question is not None:
            self._client.remove_pending_request(self._question)
            self._question = None

    def _tell(self, seen: NavigatorSeen) -> None:
        if seen != self._seen:
            self._seen = seen
            self._node.post(seen)
