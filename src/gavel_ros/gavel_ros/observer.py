"""A node that watches a fleet, for the commands."""

import heapq
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from gavel.protocol.reports import FleetStatus
from gavel.protocol.wire import TOPICS, Topic, WireError, decode_map
from gavel_ros.interfaces import WIRE, QuietNode, interface, qos
from gavel_ros.security.guard import explained_refusals
from gavel_ros.transport import prepare_own_transport

_TURN_SECONDS = 0.02
_SORTING_SECONDS = 0.1
_BACKLOG_SECONDS = 3.0  # A large fleet that is still at work may never fall silent.
_TELLS_SENDING_TIME = hasattr(Subscription, "CallbackType")  # Humble's rclpy does not.


class Observation(NamedTuple):
    """One message: as rclpy gave it, and as the protocol's `value`. `time` is ROS time."""

    path: str
    topic: Topic
    time: float
    message: Any
    value: Any


class Observer(QuietNode):
    """Every watched message goes to all `listeners`. `status` is the latest auctioneer's.

    rclpy takes the topics in turns. Messages are held for a moment, to pass them on as sent.
    """

    def __init__(self, name: str, context: Context) -> None:
        super().__init__(
            f"{name}_{os.getpid()}",
            namespace="/gavel",
            context=context,
            start_parameter_services=False,
            automatically_declare_parameters_from_overrides=True,
        )
        self.listeners: list[Callable[[Observation], None]] = []
        self.status: FleetStatus | None = None
        self.status_heard_at = time.monotonic()
        self.unreadable = ""
        self._held: list[tuple[int, int, float, Observation]] = []
        self._heard = 0
        self._spinner = SingleThreadedExecutor(context=context)
        self._spinner.add_node(self)

    @property
    def time(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def watch(self, topic: Topic, robot: str = "") -> None:
        path, profile = topic.path(robot), qos(topic)
        profile.depth = max(topic.depth, 10)  # Miss nothing that was merely superseded.

        def observe_at(message: Any, details: dict[str, int]) -> None:
            self._observe(path, topic, message, min(details["source_timestamp"], time.time_ns()))

        def observe(message: Any) -> None:
            self._observe(path, topic, message, time.time_ns())

        callback = observe_at if _TELLS_SENDING_TIME else observe
        self.create_subscription(interface(topic.type_name), path, callback, profile)

    def turn(self) -> None:
        """Handle one message, or wait a moment for one."""
        try:
            self._spinner.spin_once(timeout_sec=_TURN_SECONDS)
        except UnicodeDecodeError as error:
            self.unreadable = f"a message's text is not UTF-8: {error}"
        self._pass_on(heard_by=time.monotonic() - _SORTING_SECONDS)

    def finish(self) -> None:
        """Hear the stragglers, and pass on all that is held."""
        self.wait_for(lambda: False, _SORTING_SECONDS)
        self._read_backlog()
        self._pass_on(heard_by=time.monotonic())

    def wait_for(self, condition: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() >= deadline:
                return False
            self.turn()
        return True

    def _read_backlog(self) -> None:
        """Turn until a whole round of the executor brings no watched message."""
        heard: int | None = None
        is_read = False

        def end_round() -> None:
            nonlocal heard, is_read
            heard, is_read = self._heard, heard == self._heard
            guard.trigger()

        guard = self.create_guard_condition(end_round)
        guard.trigger()
        self.wait_for(lambda: is_read, _BACKLOG_SECONDS)
        self.destroy_guard_condition(guard)

    def _observe(self, path: str, topic: Topic, message: Any, sent_at: int) -> None:
        try:
            value: Any = decode_map(message) if topic.is_grid else WIRE.decode(topic.kind, message)
        except WireError as error:
            self.unreadable = str(error)
            return
        if topic is TOPICS[FleetStatus]:
            self._note(value)
        observation = Observation(path, topic, self.time, message, value)
        self._heard += 1
        heapq.heappush(self._held, (sent_at, self._heard, time.monotonic(), observation))

    def _pass_on(self, heard_by: float) -> None:
        while self._held and self._held[0][2] <= heard_by:
            observation = heapq.heappop(self._held)[-1]
            for listener in self.listeners:
                listener(observation)

    def _note(self, status: FleetStatus) -> None:
        """An ousted auctioneer may still speak, and so may a base station that has just started."""
        last = self.status
        if last is None or last.header.finished or status.header.epoch >= last.header.epoch:
            self.status, self.status_heard_at = status, time.monotonic()


@contextmanager
def observing(name: str, ros_arguments: Sequence[str] = ()) -> Iterator[Observer]:
    context = Context()
    arguments = ["--ros-args", "--disable-external-lib-logs", *ros_arguments]
    prepare_own_transport(only_watches=True)
    _keep_standard_output_for_python()
    with explained_refusals(), ExitStack() as stack:
        rclpy.init(args=arguments, context=context, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(context.shutdown)
        observer = Observer(name, context)
        stack.callback(observer.destroy_node)
        yield observer


def _keep_standard_output_for_python() -> None:
    """Fast DDS prints its errors there, at any moment, which would spoil a JSON document."""
    output = sys.__stdout__
    if output is not None and sys.stdout is output and sys.stderr is not None:
        output.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", 1, output.encoding, output.errors)
        os.dup2(2, 1)
