"""An action server whose goals are ended by the simulation's steps rather than by a callback."""

from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future


class Goal:
    """An accepted goal. Exactly one of `succeed`, `abort` and `confirm_cancel` ends it."""

    def __init__(self, handle: Any, action: Any, wake: Callable[[], None]) -> None:
        self.request = handle.request
        self._handle, self._action, self._wake = handle, action, wake
        self._result = Future()
        handle.execute()

    @property
    def is_cancelled(self) -> bool:
        return bool(self._handle.is_cancel_requested)

    def report(self, feedback: Any) -> None:
        self._handle.publish_feedback(feedback)

    def succeed(self) -> None:
        self._end(self._handle.succeed, {})

    def abort(self, **result: object) -> None:
        self._end(self._handle.abort, result)

    def confirm_cancel(self) -> None:
        self._end(self._handle.canceled, {})

    async def result(self) -> Any:
        return await self._result

    def _end(self, transition: Callable[[], None], fields: dict[str, object]) -> None:
        known = self._action.Result.get_fields_and_field_types()  # Humble has no error codes.
        transition()
        result = self._action.Result(**{name: fields[name] for name in fields if name in known})
        self._result.set_result(result)
        self._wake()


def serve(
    node: Node,
    action: Any,
    name: str,
    on_goal: Callable[[Goal], None],
    accepts: Callable[[], bool] = lambda: True,
) -> ActionServer:
    goals: dict[bytes, Goal] = {}

    def begin(handle: Any) -> None:
        goal = goals[bytes(handle.goal_id.uuid)] = Goal(handle, action, node.executor.wake)
        on_goal(goal)

    async def finish(handle: Any) -> Any:
        return await goals.pop(bytes(handle.goal_id.uuid)).result()

    return ActionServer(
        node,
        action,
        name,
        finish,
        callback_group=ReentrantCallbackGroup(),
        goal_callback=lambda _: GoalResponse.ACCEPT if accepts() else GoalResponse.REJECT,
        handle_accepted_callback=begin,
        cancel_callback=lambda _: CancelResponse.ACCEPT,
    )
