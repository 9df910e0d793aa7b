"""The actions "dock" and "undock" of a Kobuki, on `perform_docking`.

Docking is kobuki_auto_docking's, which follows the dock's infrared beams and never gives up: the
executor's time limit ends it. The Kobuki has no undocking, so this node backs it off.
"""

import math
import time
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import BatteryState

from gavel.errors import InputError
from gavel.protocol.clock import Now
from gavel.protocol.commands import GoalStatus
from gavel_msgs.action import PerformTask
from gavel_ros.entry_point import default_context, executable, limit_shutdown
from gavel_ros.nodes.robot.action_caller import ActionCaller
from gavel_ros.nodes.robot.dock_caller import ON_POWER
from gavel_ros.parameters import declare
from gavel_ros.stand_in.goals import Goal, serve

_SPEED = 0.1  # Metres a second. Nothing senses what is behind the robot.
_FARTHEST = 1.0
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# Steady seconds.
_PERIOD = 0.1
_FIRST_WORD = 5.0  # That the driver's topics may take to connect.
_ODOMETRY_SILENCE = 0.5
_SHUTDOWN_SECONDS = 2.0


class BackingOff:
    """One undocking. The driver's topics run at 50 Hz, so it listens only while it lasts."""

    def __init__(self, node: Node, metres: float, *, has_docked: bool) -> None:
        self._node, self._metres = node, metres
        self._is_docked: bool | None = True if has_docked else None  # A dock may lose its power.
        self._first: tuple[float, float] | None = None
        self._moved, self._heard_at = 0.0, -math.inf
        self._began_at = time.monotonic()
        self._subscriptions = [
            node.create_subscription(Odometry, "odom", self._on_odometry, _LATEST),
            node.create_subscription(BatteryState, "battery_state", self._on_battery, _LATEST),
        ]

    @property
    def is_done(self) -> bool:
        return self._is_docked is False or self._moved >= self._metres

    @property
    def may_drive(self) -> bool:
        return bool(self._is_docked) and time.monotonic() < self._heard_at + _ODOMETRY_SILENCE

    @property
    def failure(self) -> str:
        elapsed = time.monotonic() - self._began_at
        if elapsed > _FIRST_WORD and (self._is_docked is None or self._first is None):
            return "the Kobuki's driver is silent on odom or battery_state"
        if elapsed > _FIRST_WORD + 2 * self._metres / _SPEED:
            return f"it backed off only {self._moved:.2f} m of {self._metres:g} m"
        return ""

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _on_odometry(self, odometry: Any) -> None:
        here = odometry.pose.pose.position.x, odometry.pose.pose.position.y
        self._first = self._first or here
        self._moved, self._heard_at = math.dist(self._first, here), time.monotonic()

    def _on_battery(self, battery: Any) -> None:
        if self._is_docked is None:
            self._is_docked = battery.power_supply_status in ON_POWER


class KobukiDocking(Node):
    """One goal at a time: a new one ends the last. `auto_docking` is the Kobuki's action type."""

    def __init__(self, auto_docking: Any) -> None:
        super().__init__("kobuki_docking")
        self._metres = declare(self, "back_off", 0.4, "Metres that undocking reverses.")
        if not 0 < self._metres <= _FARTHEST:
            raise InputError(f"the parameter back_off must be above 0 and at most {_FARTHEST:g}.")
        self._action = auto_docking
        self._caller = ActionCaller(
            self, auto_docking, "auto_docking_action", lambda *_: None, self._on_docked
        )
        self._caller.cancel(0)  # An earlier process may have left the robot searching.
        self._velocity = self.create_publisher(Twist, "commands/velocity", 1)
        self._goal: Goal | None = None
        self._number = 0
        self._backing: BackingOff | None = None
        self._has_docked = False
        self._server = serve(self, PerformTask, "perform_docking", self._begin)
        self.create_timer(_PERIOD, self._step)

    @property
    def is_cancelling(self) -> bool:
        return self._caller.is_cancelling

    def interrupt(self, why: str) -> None:
        if goal := self._stop():
            goal.abort(message=why)

    def _begin(self, goal: Goal) -> None:
        if goal.request.name not in ("dock", "undock"):
            goal.abort(message=f"this server only docks and undocks, not {goal.request.name}")
            return
        self.interrupt("another goal took its place")
        self._goal, self._number = goal, self._number + 1
        if goal.request.name == "dock":
            self._has_docked = False
            self._caller.send(self._number, self._action.Goal())
        else:
            self._backing = BackingOff(self, self._metres, has_docked=self._has_docked)

    def _step(self) -> None:
        self._caller.poll(Now(self.get_clock().now().nanoseconds / 1e9, time.monotonic()))
        goal, backing = self._goal, self._backing
        if goal and goal.is_cancelled:
            self._stop()
            goal.confirm_cancel()
        elif goal and backing and backing.is_done:
            self._stop()
            self._has_docked = False
            goal.succeed()
        elif backing and backing.failure:
            self.interrupt(backing.failure)
        elif backing and backing.may_drive:
            command = Twist()
            command.linear.x = -_SPEED
            self._velocity.publish(command)

    def _stop(self) -> Goal | None:
        goal, self._goal = self._goal, None
        if self._backing:
            self._backing.close()
            self._backing = None
        if goal:
            self._caller.cancel(self._number)
            self._velocity.publish(Twist())  # Or the base would keep its last command for 0.6 s.
        return goal

    def _on_docked(self, number: int, status: GoalStatus, _: Any, detail: str) -> None:
        goal = self._goal
        if goal is None or number != self._number:
            return
        self._goal, self._has_docked = None, status is GoalStatus.SUCCEEDED
        if self._has_docked:
            goal.succeed()
        else:
            goal.abort(message=detail or f"kobuki_auto_docking's goal was {status.value}")


def run(auto_docking: Any) -> None:
    with executable(on_stop=limit_shutdown) as is_stopped, default_context():
        node, executor = KobukiDocking(auto_docking), SingleThreadedExecutor()
        executor.add_node(node)
        while not is_stopped():
            executor.spin_once()  # The node's timer ends every wait.
        node.interrupt("the docking node was stopped")
        deadline = time.monotonic() + _SHUTDOWN_SECONDS
        while node.is_cancelling and time.monotonic() < deadline:
            executor.spin_once()


def main() -> None:
    try:
        from kobuki_ros_interfaces.action import AutoDocking
    except ImportError:
        raise SystemExit("kobuki_ros_interfaces is missing: see docs/turtlebot2.md.") from None
    run(AutoDocking)


if __name__ == "__main__":
    main()
