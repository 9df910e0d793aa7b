"""An action client that never blocks, and reports how every goal ended, by the caller's number.

It speaks to the action's three services and its feedback topic itself. rclpy's ActionClient cannot
cancel goals that an earlier process sent, notice that a restarted server has forgotten one, or
sleep through feedback that comes at 100 Hz.
"""

import math
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from action_msgs.msg import GoalStatus as Status
from action_msgs.srv import CancelGoal
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID

from gavel.protocol.clock import NEVER, Now
from gavel.protocol.commands import GoalStatus
from gavel_ros.interfaces import QUIET_SUBSCRIPTION

_ENDINGS = {
    Status.STATUS_SUCCEEDED: GoalStatus.SUCCEEDED,
    Status.STATUS_ABORTED: GoalStatus.ABORTED,
    Status.STATUS_CANCELED: GoalStatus.CANCELLED,
}

_MARK = b"GAVL"  # Begins the id of every goal, so that any later process knows it as Gavel's.
_FEEDBACK_GAP = Now(ros=0.4, steady=0.4)
# The rest are steady seconds.
_PRESENCE_PERIOD = 0.5
_SILENCE = 4.0  # After this, the server is asked whether it still knows the goal.
_SWEEP_PATIENCE = 1.0


def is_foreign(goal_id: Any) -> bool:
    """Whether some other client sent this goal."""
    return not bytes(goal_id.uuid).startswith(_MARK)


class _Gate(ReentrantCallbackGroup):
    """While it is shut, rclpy does not wait on its subscription, and DDS keeps only the latest."""

    is_open = True

    def can_execute(self, entity: object) -> bool:
        return self.is_open


@dataclass
class _Goal:
    number: int
    id: Any
    content: Any
    ask_at: float = math.inf
    is_sent: bool = False
    is_accepted: bool = False
    is_unwanted: bool = False
    questions: list[Future] = field(default_factory=list)


class ActionCaller:
    """`on_end` gets the number, the status, the server's result or None, and a detail."""

    def __init__(
        self,
        node: Node,
        action: Any,
        name: str,
        on_feedback: Callable[[int, Any], None],
        on_end: Callable[[int, GoalStatus, Any, str], None],
    ) -> None:
        self._node, self._on_feedback, self._on_end = node, on_feedback, on_end
        self._name = node.resolve_topic_name(name)
        prefix = f"{self._name}/_action"
        self._sender = node.create_client(action.Impl.SendGoalService, f"{prefix}/send_goal")
        self._asker = node.create_client(action.Impl.GetResultService, f"{prefix}/get_result")
        self._canceller = node.create_client(CancelGoal, f"{prefix}/cancel_goal")
        self._gate = _Gate()
        self._feedback = node.create_subscription(
            action.Impl.FeedbackMessage,
            f"{prefix}/feedback",
            self._hear_feedback,
            QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT),
            callback_group=self._gate,
            event_callbacks=QUIET_SUBSCRIPTION,
        )
        self.is_present = False
        self._goals: dict[int, _Goal] = {}
        self._cancellations: list[Future] = []
        self._gate_opens = NEVER
        self._look_at = 0.0
        self._sweep_is_wanted = False
        self._sweep_ends = 0.0

    @property
    def wakeup(self) -> Now:
        times = [goal.ask_at for goal in self._goals.values()]
        return Now(self._gate_opens.ros, min([self._gate_opens.steady, *times]))

    @property
    def is_cancelling(self) -> bool:
        """Whether a cancellation has yet to reach the server."""
        return any(not future.done() for future in self._cancellations) or any(
            goal.is_unwanted and not goal.is_accepted for goal in self._goals.values()
        )

    def send(self, number: int, content: Any) -> None:
        self.look_for_server()
        if not self.is_present:
            self._on_end(number, GoalStatus.REJECTED, None, f"no server offers {self._name}")
            return
        id = list(_MARK + uuid.uuid4().bytes[len(_MARK) :])
        self._goals[number] = _Goal(number, UUID(uuid=id), content)
        self._send_waiting_goals()

    def cancel(self, number: int) -> None:
        """Cancel a goal. With 0, cancel every goal that the server has, once there is a server."""
        goal = self._goals.get(number)
        if number == 0:
            self._sweep_is_wanted = True
            self.look_for_server()
        elif goal is not None and not goal.is_sent:
            self._end(goal, GoalStatus.CANCELLED)
        elif goal is not None:
            goal.is_unwanted = True
            if goal.is_accepted:
                self._request_cancel(goal.id)

    def poll(self, now: Now) -> None:
        if now.has_reached(self._gate_opens):
            self._gate.is_open, self._gate_opens = True, NEVER
        if now.steady >= self._look_at:
            self.look_for_server()
        self._send_waiting_goals()
        for goal in [goal for goal in self._goals.values() if now.steady >= goal.ask_at]:
            self._ask_for_result(goal)

    def look_for_server(self) -> None:
        """Bring `is_present` up to date. `poll` does so twice a second."""
        self._look_at = time.monotonic() + _PRESENCE_PERIOD
        # The services come one by one, and go together. Each look searches the whole ROS graph.
        clients = [self._sender, *(() if self.is_present else (self._asker, self._canceller))]
        self.is_present = all(client.service_is_ready() for client in clients)
        if not self.is_present:
            for goal in list(self._goals.values()):
                self._sweep_is_wanted = True  # It may only be out of reach, and still at work.
                status = GoalStatus.LOST if goal.is_sent else GoalStatus.REJECTED
                self._end(goal, status, detail=f"the server of {self._name} has gone")
            for future in self._cancellations:
                self._canceller.remove_pending_request(future)
            self._cancellations = []
        elif self._sweep_is_wanted:
            # New goals wait for the answer, or they might overtake the sweep and be cancelled too.
            self._sweep_is_wanted, self._sweep_ends = False, time.monotonic() + _SWEEP_PATIENCE
            self._request_cancel(UUID()).add_done_callback(self._end_sweep)

    def _end_sweep(self, _: Future) -> None:
        self._sweep_ends = 0.0

    def _send_waiting_goals(self) -> None:
        for goal in self._goals.values():
            if not goal.is_sent and time.monotonic() >= self._sweep_ends:
                self._send_goal(goal)

    def _send_goal(self, goal: _Goal) -> None:
        goal.is_sent, goal.ask_at = True, time.monotonic() + _SILENCE
        request = self._sender.srv_type.Request(goal_id=goal.id, goal=goal.content)
        self._sender.call_async(request).add_done_callback(
            lambda future: self._hear_decision(goal, future.result().accepted)
        )

    def _hear_decision(self, goal: _Goal, accepted: bool) -> None:
        is_followed = self._goals.get(goal.number) is goal
        goal.is_accepted = accepted
        if accepted and (goal.is_unwanted or not is_followed):
            self._request_cancel(goal.id)
        if accepted and is_followed:
            self._ask_for_result(goal)
        elif not accepted:
            self._end(goal, GoalStatus.REJECTED, detail=f"{self._name} rejected the goal")

    def _ask_for_result(self, goal: _Goal) -> None:
        # A server holds every question until the goal ends, so they come ever more rarely.
        goal.ask_at = time.monotonic() + _SILENCE * (1 + len(goal.questions) // 4)
        if goal.is_unwanted and goal.questions:
            self._request_cancel(goal.id)
        question = self._asker.call_async(self._asker.srv_type.Request(goal_id=goal.id))
        goal.questions.append(question)
        question.add_done_callback(lambda future: self._hear_result(goal, future.result()))

    def _hear_result(self, goal: _Goal, result: Any) -> None:
        if result.status not in _ENDINGS:
            self._end(goal, GoalStatus.LOST, detail=f"{self._name} no longer knows the goal")
            return
        # The last feedback says where the robot stopped, and may be waiting behind the gate.
        with self._feedback.handle:
            waiting = self._feedback.handle.take_message(self._feedback.msg_type, False)
        if waiting:
            self._hear_feedback(waiting[0])
        self._end(goal, _ENDINGS[result.status], result.result)

    def _hear_feedback(self, message: Any) -> None:
        now = self._node.now()
        self._gate.is_open = False
        self._gate_opens = Now(now.ros + _FEEDBACK_GAP.ros, now.steady + _FEEDBACK_GAP.steady)
        for goal in self._goals.values():
            if bytes(goal.id.uuid) == bytes(message.goal_id.uuid):
                if goal.questions and not goal.is_unwanted:
                    goal.ask_at = now.steady + _SILENCE
                self._on_feedback(goal.number, message.feedback)

    def _request_cancel(self, id: Any) -> Future:
        request = CancelGoal.Request()
        request.goal_info.goal_id = id
        future = self._canceller.call_async(request)
        self._cancellations = [*(old for old in self._cancellations if not old.done()), future]
        return future

    def _end(self, goal: _Goal, status: GoalStatus, result: Any = None, detail: str = "") -> None:
        if self._goals.get(goal.number) is goal:
            del self._goals[goal.number]
            for question in goal.questions:
                self._asker.remove_pending_request(question)
            self._on_end(goal.number, status, result, detail)
