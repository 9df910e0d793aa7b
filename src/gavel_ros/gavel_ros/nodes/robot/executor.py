"""The executor node: Nav2's goal, the task's action, docking, and what the sensors say."""

import math
import time
from typing import Any

from nav2_msgs.action import NavigateToPose
from nav2_msgs.msg import SpeedLimit
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState

from gavel.mission import Mission, Pose
from gavel.protocol import commands
from gavel.protocol.clock import Now, TimeCheck
from gavel.protocol.commands import GoalStatus
from gavel.protocol.messages import AssignedSchedule, Grant, Progress
from gavel.protocol.robot.executor import Executor
from gavel.protocol.wire import TOPICS
from gavel.protocol.wire.mission_message import FRAME
from gavel.travel.site import Site
from gavel_msgs.action import PerformTask
from gavel_ros import parameters
from gavel_ros.interfaces import QUIET_SUBSCRIPTION, WIRE
from gavel_ros.nodes.robot.action_caller import ActionCaller
from gavel_ros.nodes.robot.bidder import prepared_site
from gavel_ros.nodes.robot.dock_caller import ON_POWER, DockCaller
from gavel_ros.nodes.robot.foreign_goals import ForeignGoals
from gavel_ros.nodes.robot.localisation import Localisation, planar, write_pose
from gavel_ros.nodes.robot.map_changer import MapChanger
from gavel_ros.nodes.robot.navigator_watch import NavigatorWatch
from gavel_ros.nodes.role_node import RoleNode, earliest
from gavel_ros.nodes.spinning import run_nodes


class ExecutorNode(RoleNode):
    """Given the `shared` mission and site of a bidder in its process, that is its `neighbour`."""

    role: Executor

    def __init__(self, shared: tuple[Mission, Site] | None = None) -> None:
        super().__init__("executor")
        parameters.declare_mission(self)
        mission = shared[0] if shared else parameters.load_mission(self)
        robot = parameters.declare_robot(self, mission)
        site = shared[1] if shared else prepared_site(mission, robot)
        self.role = Executor(robot, site, self.settings, time.time_ns())
        self._progress_path = TOPICS[Progress].path(robot.id)
        self.publisher_for(TOPICS[Progress], self._progress_path)
        self.simulate_network(robot.id, mission)
        self.listen(Grant, robot.id)
        if not shared:
            self.listen(AssignedSchedule, robot.id)
            self.listen(TimeCheck, robot.id)
        self._maps = MapChanger(self, mission, site) if mission.floors else None
        self._localisation = Localisation(self, self._locate)
        self._navigator = ActionCaller(
            self, NavigateToPose, "navigate_to_pose", self._on_driving, self._on_driven
        )
        if site.router_for(robot).has_limits:
            self._speed_limit = self.create_publisher(SpeedLimit, "speed_limit", 10)
        self._limit = math.inf
        self._navigator_watch = NavigatorWatch(self, self._navigator)
        self._performer = ActionCaller(
            self, PerformTask, "perform_task", self._on_performing, self._on_performed
        )
        docks = bool(robot.battery and site.chargers)
        self._docks = DockCaller(self, by_actions=site.dock_actions) if docks else None
        self._callers = [self._navigator, self._performer]
        self._callers += self._docks.callers if self._docks else []
        self._foreign_goals = ForeignGoals(self, docks=docks)
        self.create_subscription(
            BatteryState,
            "battery_state",
            self._on_battery,
            qos_profile_sensor_data,
            event_callbacks=QUIET_SUBSCRIPTION,
        )

    @property
    def wakeup(self) -> Now:
        if not self.has_clock:
            return super().wakeup
        maps = [self._maps.wakeup] if self._maps else []
        return earliest(super().wakeup, *maps, *(caller.wakeup for caller in self._callers))

    def poll(self, now: Now) -> None:
        self._localisation.poll(now)
        self._foreign_goals.poll(now)
        for caller in self._callers:
            caller.poll(now)
        self._navigator_watch.poll(now)
        if self._maps:
            self._maps.poll(now)

    def carry_out(self, output: Any) -> None:
        match output:
            case commands.Navigate():
                self._navigator.send(output.goal, _navigation_goal(output.pose))
            case commands.CancelNavigation():
                self._navigator.cancel(output.goal)
            case commands.LimitSpeed():
                self._limit_speed(output.speed)
            case commands.ChangeFloor() if self._maps:
                self._maps.begin(output)
            case commands.Perform():
                self._performer.send(output.attempt, _perform_goal(output))
            case commands.CancelPerform():
                self._performer.cancel(output.attempt)
                if self._docks and not output.attempt:
                    self._docks.cancel(0)
            case commands.Dock() if self._docks:
                self._docks.send(output)
            case commands.Dock():  # The auctioneer's mission has chargers, and this node's has not.
                detail = "the robot's own mission file gives it no battery, or no chargers"
                self.post(commands.DockEnded(output.number, GoalStatus.REJECTED, detail))
            case commands.CancelDock():
                if self._docks:
                    self._docks.cancel(output.number)
            case _:
                if self.neighbour:
                    self.neighbour.post(output)
                self.send(output, self._progress_path)

    def begin_shutdown(self) -> None:
        if self.has_clock:
            self.act(self.role.shutdown(self.now()))

    @property
    def has_shut_down(self) -> bool:
        return not any(caller.is_cancelling for caller in self._callers)

    def _limit_speed(self, speed: float) -> None:
        """A lower limit is lifted first: DWB keeps it if the new one is above its top speed."""
        if speed > self._limit or speed == math.inf:
            self._speed_limit.publish(SpeedLimit(speed_limit=0.0))  # To Nav2, 0 is no limit.
        if speed < math.inf:
            self._speed_limit.publish(SpeedLimit(speed_limit=speed))
        self._limit = speed

    def _locate(self, pose: Pose) -> None:
        if self._maps:
            self._maps.hear_pose(pose)
        self.post(commands.Located(pose))

    def _on_driving(self, goal: int, feedback: Any) -> None:
        stamped = feedback.current_pose
        pose = planar(stamped.pose.position, stamped.pose.orientation)
        # Humble sends an empty pose, in no frame, while it lacks the robot's transform.
        if pose is not None and stamped.header.frame_id:
            self._localisation.check_age(stamped.header.stamp)
            self.post(commands.NavigationFeedback(goal, pose, feedback.distance_remaining))

    def _on_driven(self, goal: int, status: GoalStatus, result: Any, detail: str) -> None:
        if code := getattr(result, "error_code", 0):  # Humble's result is empty.
            detail = f"error {code} {result.error_msg}".strip()
        self.post(commands.NavigationEnded(goal, status, detail))

    def _on_performing(self, attempt: int, feedback: Any) -> None:
        self.post(commands.PerformFeedback(attempt, feedback.remaining))

    def _on_performed(self, attempt: int, status: GoalStatus, result: Any, detail: str) -> None:
        self.post(commands.PerformEnded(attempt, status, result.message if result else detail))

    def _on_battery(self, battery: Any) -> None:
        is_on_power = battery.power_supply_status in ON_POWER
        self.post(commands.BatteryReading(battery.percentage, battery.present, is_on_power))


def _navigation_goal(pose: Pose) -> Any:
    goal = NavigateToPose.Goal()
    goal.pose.header.frame_id = FRAME  # The stamp stays zero, for the latest transform.
    write_pose(goal.pose.pose, pose)
    return goal


def _perform_goal(command: commands.Perform) -> Any:
    goal = PerformTask.Goal(task=command.task.id, duration=float(command.task.duration))
    if command.task.action is not None:
        action = WIRE.encode(command.task.action)
        goal.name, goal.parameters = action.name, action.parameters
    return goal


def main() -> None:
    run_nodes(lambda: [ExecutorNode()])


if __name__ == "__main__":
    main()
