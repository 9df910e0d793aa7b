"""What the nodes share: a role on two clocks, and its messages on their topics."""

import logging
import os
import time
from collections import deque
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.exceptions import NameValidationException
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription

from gavel.mission import Mission
from gavel.protocol.clock import NEVER, MoveClock, Now, TimeCheck, correction
from gavel.protocol.commands import Notice
from gavel.protocol.role import Role
from gavel.protocol.wire import TOPICS, Topic, WireError, addressee
from gavel_ros import machine_clock, parameters
from gavel_ros.interfaces import WIRE, QuietNode, interface, qos
from gavel_ros.nodes.displays import diagnosis
from gavel_ros.nodes.network_faults import NetworkFaults
from gavel_ros.security.guard import OPEN_NETWORK, refuse_open_network

_DIAGNOSTICS_PERIOD = 1.0
_CLOCK_PATIENCE = 5.0


def earliest(*moments: Now) -> Now:
    return Now(min(moment.ros for moment in moments), min(moment.steady for moment in moments))


class RoleNode(QuietNode):
    """Callbacks only fill the inbox. The `Spinner` calls `step`, which runs the role."""

    role: Role

    def __init__(self, name: str, *, namespace: str | None = None) -> None:
        super().__init__(name, namespace=namespace)
        if not parameters.declare(self, "open_network", False, OPEN_NETWORK):
            refuse_open_network(os.environ, "--ros-args -p open_network:=true")
        self.settings = parameters.declare_settings(self)
        parameters.declare(self, "gavel_version", parameters.version(), "For `gavel doctor`.")
        self.is_on_sim_time = bool(self.get_parameter("use_sim_time").value)
        self.received = self.dropped = 0
        self.neighbour: RoleNode | None = None
        self._inbox: deque[object] = deque()
        self._publishers_by_path: dict[str, Publisher] = {}
        self._network: NetworkFaults | None = None
        self._born = time.monotonic()
        self.has_clock = False
        self._diagnose_at = self._born + _DIAGNOSTICS_PERIOD
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def now(self) -> Now:
        if self.is_on_sim_time:
            return Now(self.get_clock().now().nanoseconds / 1e9, time.monotonic())
        return machine_clock.now()

    @property
    def wakeup(self) -> Now:
        if not self.has_clock:
            return NEVER
        if self._inbox:
            return Now(0.0, 0.0)
        delayed = self._network.next_arrival if self._network else NEVER.ros
        return earliest(self.role.wakeup, Now(delayed, NEVER.steady))

    def post(self, message: object) -> None:
        """Hand the role a message at the next step. Any thread may call this."""
        self._inbox.append(message)

    def step(self, *, may_tick: bool = True) -> None:
        now = self.now()
        self.has_clock = now.ros > 0
        if now.steady >= self._diagnose_at:
            self._diagnose(now)
        if not self.has_clock:  # Only the latest of each kind will matter once time runs.
            self._inbox = deque({type(message): message for message in self._inbox}.values())
            return
        if self._network:
            self._inbox.extend(self._network.arrivals(now.ros))
        while self._inbox:
            self.act(self.role.handle(self._inbox.popleft(), now))
            now = self.now()
        self.poll(now)
        if may_tick and now.has_reached(self.role.wakeup):
            self.act(self.role.tick(now))

    def poll(self, now: Now) -> None:
        """Do the node's own timed work. This is called a few times a second at least."""

    def act(self, outputs: list[Any]) -> None:
        for output in outputs:
            if isinstance(output, Notice):
                self.get_logger().warning(output.text)
            elif isinstance(output, MoveClock):
                self._move_clock(output.seconds)
            else:
                self.carry_out(output)

    def carry_out(self, output: Any) -> None:
        self.send(output, TOPICS[type(output)].path(addressee(output)))

    def before_stop(self) -> None:
        """The process was told to stop. After a failure, the role's state is not to be told."""

    def begin_shutdown(self) -> None:
        """The process is about to end. It spins on briefly, until `has_shut_down`."""

    @property
    def has_shut_down(self) -> bool:
        return True

    def listen(self, kind: type, robot: str = "") -> Subscription:
        topic = TOPICS[kind]
        return self.create_subscription(
            interface(topic.type_name),
            topic.path(robot),
            lambda message: self._receive(kind, message),
            qos(topic),
        )

    def simulate_network(self, machine: str, mission: Mission) -> None:
        """Lose and delay what reaches this node as the parameter `faults` says, if it does."""
        faults, seed = parameters.declare_faults(self, mission)
        if NetworkFaults.are_in(faults):
            self._network = NetworkFaults(self, machine, faults, seed)

    def accepts(self, message: object) -> bool:
        """Whether a message from a topic is for the role."""
        return True

    def publisher_for(self, topic: Topic, path: str) -> Publisher:
        if path not in self._publishers_by_path:
            kind = interface(topic.type_name)
            self._publishers_by_path[path] = self.create_publisher(kind, path, qos(topic))
        return self._publishers_by_path[path]

    def close_publisher(self, path: str) -> None:
        if path in self._publishers_by_path:
            self.destroy_publisher(self._publishers_by_path.pop(path))

    def send(self, value: object, path: str, topic: Topic | None = None) -> None:
        topic = topic or TOPICS[type(value)]
        try:
            publisher = self.publisher_for(topic, path)
            if topic.latched or publisher.get_subscription_count():
                publisher.publish(WIRE.encode(value))
        except (WireError, NameValidationException) as error:
            self.drop(str(error))

    def drop(self, why: str) -> None:
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # The first, the second, the fourth: never a flood.
            self.get_logger().warning(f"Dropped a message ({self.dropped} so far): {why}")

    def diagnoses(self) -> list[DiagnosticStatus]:
        """What this node adds to /diagnostics."""
        return []

    def _receive(self, kind: type, message: Any) -> None:
        self.received += 1
        try:
            value: object = WIRE.decode(kind, message)
        except WireError as error:
            self.drop(str(error))
            return
        if not self.accepts(value):
            return
        if isinstance(value, TimeCheck):
            if not self.is_on_sim_time:
                self._move_clock(correction(value, self.now(), self.settings.clock_tolerance))
        elif self._network:
            self._network.transmit(value, self.now().ros)
        else:
            self.post(value)

    def _move_clock(self, seconds: float) -> None:
        if seconds:
            machine_clock.move(seconds)
            for node in filter(None, (self, self.neighbour)):
                node.post(MoveClock(seconds))

    def _diagnose(self, now: Now) -> None:
        self._diagnose_at = now.steady + _DIAGNOSTICS_PERIOD
        trouble = ""
        if not self.has_clock:
            trouble = "Waiting for /clock, because use_sim_time is set. Is the simulator running?"
            if now.steady - self._born > _CLOCK_PATIENCE:
                self.get_logger().warning(trouble, throttle_duration_sec=30.0)
        if self._diagnostics.get_subscription_count():
            level = logging.WARNING if trouble else logging.INFO
            name = f"{self.get_namespace().rstrip('/')}/{self.get_name()}"
            dropped = self.dropped + getattr(self.role, "dropped", 0)
            own = diagnosis(name, level, trouble or "running", dropped=dropped)
            report = DiagnosticArray(status=[own, *self.diagnoses()])
            report.header.stamp = self.get_clock().now().to_msg()
            self._diagnostics.publish(report)
