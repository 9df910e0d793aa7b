"""The Kobuki's docking node, against a fake of the driver and of kobuki_auto_docking.

NavigateToPose stands in for the action AutoDocking, of which the node reads no field.
"""

import sys

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from sensor_msgs.msg import BatteryState

from gavel_msgs.action import PerformTask
from gavel_ros.stand_in.goals import serve

NODE = (
    "from nav2_msgs.action import NavigateToPose; from gavel_bringup.kobuki_docking import run; "
    "run(NavigateToPose)"
)
SUCCEEDED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED


class Kobuki:
    """Each command moves it for 0.5 s, to keep the test short. It has power while `is_charging`."""

    def __init__(self, ros):
        self.ros, self.x, self.speed, self.is_charging, self.searches = ros, 0.0, 0.0, False, []
        node = ros.node
        self._server = serve(node, NavigateToPose, "auto_docking_action", self.searches.append)
        self._odometry = node.create_publisher(Odometry, "odom", 50)
        self._battery = node.create_publisher(BatteryState, "battery_state", 100)
        node.create_subscription(Twist, "commands/velocity", self._move, 10)
        node.create_timer(0.05, self._report)
        self.process = ros.start(sys.executable, "-c", NODE, name="kobuki_docking")
        self._client = ActionClient(node, PerformTask, "perform_docking")
        ros.wait_for(self._client.server_is_ready, "the node")
        ros.meet("/kobuki_docking")

    def _move(self, command):
        self.speed = command.linear.x
        self.x += 0.5 * self.speed

    def _report(self):
        odometry = Odometry()
        odometry.pose.pose.position.x = self.x
        self._odometry.publish(odometry)
        status = "CHARGING" if self.is_charging else "DISCHARGING"
        code = getattr(BatteryState, f"POWER_SUPPLY_STATUS_{status}")
        self._battery.publish(BatteryState(power_supply_status=code))

    def ask(self, name):
        return self.ros.result(self._client.send_goal_async(PerformTask.Goal(name=name)))

    def ending(self, handle):
        return self.ros.result(handle.get_result_async()).status

    def begin_docking(self):
        """The node's goal, and its own to the Kobuki. It refuses until DDS has found that."""

        def attempt():
            handle = self.ask("dock")
            result = handle.get_result_async()
            self.ros.wait_for(lambda: self.searches or result.done())
            return self.searches and (handle, self.searches.pop())

        return self.ros.wait_for(attempt, "a search for the dock")

    def metres_undocked(self):
        before = self.x
        assert self.ending(self.ask("undock")) == SUCCEEDED
        self.ros.wait_for(lambda: self.speed == 0, "the base to stop")
        return before - self.x


def test_it_docks_and_backs_off_only_from_a_dock(ros):
    kobuki = Kobuki(ros)
    assert kobuki.metres_undocked() == 0
    kobuki.is_charging = True  # As if it had been switched on there.
    assert 0.39 < kobuki.metres_undocked() < 0.7
    kobuki.is_charging = False

    handle, search = kobuki.begin_docking()
    search.abort()
    assert kobuki.ending(handle) == ABORTED
    handle, search = kobuki.begin_docking()
    search.succeed()
    assert kobuki.ending(handle) == SUCCEEDED
    assert 0.39 < kobuki.metres_undocked() < 0.7  # Though the dock has lost its power.
    assert kobuki.metres_undocked() == 0
    assert kobuki.ending(kobuki.ask("clean")) == ABORTED


def test_no_search_for_the_dock_outlives_its_goal_or_the_node(ros):
    kobuki = Kobuki(ros)
    handle, search = kobuki.begin_docking()
    handle.cancel_goal_async()
    ros.wait_for(lambda: search.is_cancelled, "the cancellation")
    search.confirm_cancel()
    assert kobuki.ending(handle) == GoalStatus.STATUS_CANCELED

    _, search = kobuki.begin_docking()
    kobuki.process.terminate()
    ros.wait_for(lambda: search.is_cancelled, "the cancellation at the end")
    assert ros.exit_status(kobuki.process) == 0
