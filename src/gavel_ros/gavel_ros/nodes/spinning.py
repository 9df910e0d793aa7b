"""The life of a process that holds role nodes: start, spin, and stop on a signal."""

import gc
import sys
import time
from collections.abc import Callable, Sequence

from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor

from gavel_ros.entry_point import default_context, executable, limit_shutdown
from gavel_ros.nodes.clock_sync import CatchUpReporter
from gavel_ros.nodes.role_node import RoleNode
from gavel_ros.settings_check import check_node_settings

_LONGEST_SLEEP = 0.5  # Python sees a signal only between two waits.
_SHORTEST_SLEEP = 0.0005
_SHUTDOWN_SECONDS = 2.0
_STALL_SECONDS = 1.5
_CATCH_UP_SECONDS = 0.1


class Spinner:
    """Runs callbacks one at a time, and lets every role take its turn after each."""

    def __init__(self, nodes: Sequence[RoleNode]) -> None:
        self._nodes = nodes
        self._executor = SingleThreadedExecutor()
        for node in nodes:
            self._executor.add_node(node)
        # A time-out that changed from call to call would make rclpy start each search for work
        # from the top, and starve the last subscriptions. So a timer ends the waits.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._alarm = nodes[0].create_timer(_SHORTEST_SLEEP, lambda: None, clock=steady)
        self._alarm_at = 0.0
        self._reporter = CatchUpReporter(nodes) if nodes[0].is_on_sim_time else None
        self._last_turn = self._ticks_resume_at = time.monotonic()

    def turn(self) -> None:
        self.spin_once()
        steady = time.monotonic()
        if steady - self._last_turn > _STALL_SECONDS:
            # The process was suspended or starved. Others only seem silent until it has read on.
            self._ticks_resume_at = steady + _CATCH_UP_SECONDS
        self._last_turn = steady
        for node in self._nodes:
            node.step(may_tick=steady >= self._ticks_resume_at)
        if self._reporter:
            self._reporter.step()
        self._set_alarm(min(map(_seconds_until_wakeup, self._nodes)))

    def spin_once(self) -> None:
        try:
            self._executor.spin_once()
        except UnicodeDecodeError as error:  # rclpy raises this while it takes a message.
            self._nodes[0].drop(f"its text is not UTF-8: {error}")

    def shut_down(self) -> None:
        for node in self._nodes:
            node.begin_shutdown()
        deadline = time.monotonic() + _SHUTDOWN_SECONDS
        self._set_alarm(_CATCH_UP_SECONDS)
        while time.monotonic() < deadline and not all(node.has_shut_down for node in self._nodes):
            self.spin_once()

    def _set_alarm(self, seconds: float) -> None:
        seconds, steady = min(max(seconds, _SHORTEST_SLEEP), _LONGEST_SLEEP), time.monotonic()
        if not steady < self._alarm_at <= steady + seconds + _SHORTEST_SLEEP:
            self._alarm_at = steady + seconds
            self._alarm.timer_period_ns = int(seconds * 1e9)
            self._alarm.reset()


def _seconds_until_wakeup(node: RoleNode) -> float:
    now, wakeup = node.now(), node.wakeup
    if node.is_on_sim_time and wakeup.ros > now.ros:  # Every /clock message brings a turn.
        return wakeup.steady - now.steady
    return min(wakeup.steady - now.steady, wakeup.ros - now.ros)


def run_nodes(build: Callable[[], Sequence[RoleNode]]) -> None:
    with executable(on_stop=limit_shutdown) as is_stopped, default_context():
        _spin(build(), until=is_stopped)


def _spin(nodes: Sequence[RoleNode], until: Callable[[], bool]) -> None:
    spinner = Spinner(nodes)
    gc.freeze()  # Otherwise full collections walk all that was imported, in the midst of auctions.
    try:
        check_node_settings(sys.argv, [node.get_fully_qualified_name() for node in nodes])
        while not until():
            spinner.turn()
        for node in nodes:
            node.before_stop()
    finally:
        spinner.shut_down()
        for node in nodes:
            node.destroy_node()
