"""The operators' services. A call stays open until the auctioneer has journaled its effect."""

import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Coroutine
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.service import Service
from rclpy.task import Future

from gavel.mission import Task
from gavel.protocol.answers import Answer, Reply
from gavel.protocol.clock import Now
from gavel.protocol.requests import Submit
from gavel.protocol.wire import SERVICES, WireError
from gavel_ros.interfaces import SERVICE_QOS, WIRE, interface
from gavel_ros.nodes.role_node import RoleNode

_PATIENCE = 5.0
_NO_ANSWER = (
    f"the auctioneer did not confirm it within {_PATIENCE:g} s. It may be waiting for its robots "
    "or for /clock, or be cut off from most of the fleet."
)
_STEPPED_DOWN = "the auctioneer stepped down before it could confirm it."


class Services:
    def __init__(self, node: RoleNode) -> None:
        self._node = node
        self._group = ReentrantCallbackGroup()
        self._services: list[Service] = []
        self._is_open = False
        self._calls = 0
        # Numbers differ from one start to the next, so that no old reply meets a new request.
        self._numbers = itertools.count(time.time_ns())
        self._waiting: dict[int, tuple[float, Future]] = {}

    def open(self) -> None:
        self._is_open = True
        self._services = self._services or [
            self._node.create_service(
                interface(type_name),
                name,
                self._handler(kind),
                qos_profile=SERVICE_QOS,
                callback_group=self._group,
            )
            for kind, (name, type_name) in SERVICES.items()
        ]

    def close(self) -> None:
        """Fail the open calls. The services go once those have been told."""
        self._is_open = False
        for number in list(self._waiting):
            self._finish(number, _STEPPED_DOWN)

    def answer(self, reply: Reply) -> None:
        self._finish(reply.request, reply.answers)

    def poll(self, now: Now) -> None:
        for number, (deadline, _) in list(self._waiting.items()):
            if now.steady < deadline:
                break
            self._finish(number, _NO_ANSWER)
        while self._services and not self._is_open and not self._calls:
            self._node.destroy_service(self._services.pop())

    def _finish(self, number: int, outcome: str | tuple[Answer, ...]) -> None:
        if number in self._waiting:
            self._waiting.pop(number)[1].set_result(outcome)
            self._node.executor.wake()

    def _handler(self, kind: type) -> Callable[[Any, Any], Coroutine[Any, Any, Any]]:
        async def handle(request: Any, response: Any) -> Any:
            self._calls += 1
            outcome = await self._ask(kind, request)
            self._calls -= 1
            if isinstance(outcome, str):
                response.error = outcome
            else:
                response.answers = [WIRE.encode(answer) for answer in outcome]
            return response

        return handle

    async def _ask(self, kind: type, message: Any) -> str | tuple[Answer, ...]:
        if not self._is_open or not self._node.has_clock:
            return "the auctioneer is waiting for /clock." if self._is_open else _STEPPED_DOWN
        number, future = next(self._numbers), Future(executor=self._node.executor)
        request, refusals = _decode(kind, number, message)
        if request is None:
            return refusals
        self._waiting[number] = (time.monotonic() + _PATIENCE, future)
        self._node.post(request)
        outcome: str | tuple[Answer, ...] = await future
        return outcome if isinstance(outcome, str) else (*outcome, *refusals)


def _decode(kind: type, number: int, message: Any) -> tuple[object | None, tuple[Answer, ...]]:
    """The request, and a refusal for each part that makes no sense."""
    refusals = _take_out_bad_tasks(message) if kind is Submit else ()
    try:
        return WIRE.decode_request(kind, number, message), refusals
    except WireError as error:
        subject = getattr(message, "task", None) or getattr(message, "robot", "")
        return None, (Answer(getattr(subject, "id", subject), False, str(error)),)


def _take_out_bad_tasks(message: Any) -> tuple[Answer, ...]:
    """A task that cannot be read takes with it those that share its robot."""
    causes, partners = {}, defaultdict(list)
    for task in message.tasks:
        if task.same_robot_as:
            partners[task.id].append(task.same_robot_as)
            partners[task.same_robot_as].append(task.id)
        try:
            WIRE.decode(Task, task)
        except WireError as error:
            causes[task.id] = str(error)
    refused = list(causes)
    for name in refused:
        for other in (other for other in partners[name] if other not in causes):
            causes[other] = f'its partner "{name}" was refused'
            refused.append(other)
    answers = tuple(Answer(t.id, False, causes[t.id]) for t in message.tasks if t.id in causes)
    message.tasks = [task for task in message.tasks if task.id not in causes]
    return answers
