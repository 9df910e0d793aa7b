"""Carries out `Dock`: by Nav2's docking server, a Create 3, a PerformTask server, or at once."""

from typing import Any

from rcl_interfaces.msg import Parameter, ParameterType, ParameterValue
from sensor_msgs.msg import BatteryState

from gavel.protocol.commands import Dock, DockEnded, GoalStatus
from gavel_msgs.action import PerformTask
from gavel_ros.docking_actions import (
    DOCK_NOT_IN_DB,
    DOCK_NOT_VALID,
    MEANINGS,
    create3_actions,
    docking_actions,
)
from gavel_ros.nodes.robot.action_caller import ActionCaller
from gavel_ros.nodes.role_node import RoleNode

ON_POWER = (BatteryState.POWER_SUPPLY_STATUS_CHARGING, BatteryState.POWER_SUPPLY_STATUS_FULL)
_STAGING_SECONDS = 60.0  # The robot stands at the charger's place already.


class DockCaller:
    """Posts a `DockEnded` to the node for each `Dock` that is not cancelled.

    Jazzy's Nav2 runs a docking server whether or not it has been told of any dock. A charger that
    it does not know is therefore treated as if there were no such server.
    """

    def __init__(self, node: RoleNode, *, by_actions: bool) -> None:
        self._node, self._actions = node, docking_actions()
        self._nav2: dict[bool, ActionCaller] = {}  # By whether it leaves.
        if self._actions is not None:
            self._nav2 = {
                False: self._caller(self._actions.dock, "dock_robot", self._on_nav2),
                True: self._caller(self._actions.undock, "undock_robot", self._on_nav2),
            }
        names = ("perform_docking", "perform_task") if by_actions else ()
        self._performers = [self._caller(PerformTask, name, self._on_performed) for name in names]
        self._create3: dict[bool, tuple[ActionCaller, Any]] = {}  # With its goal's type.
        if (base := create3_actions()) is not None:
            self._create3 = {
                False: (self._caller(base.dock, "dock", self._on_create3), base.dock.Goal),
                True: (self._caller(base.undock, "undock", self._on_create3), base.undock.Goal),
            }
        self.callers = [*self._nav2.values(), *self._performers]
        self.callers += [caller for caller, _ in self._create3.values()]
        self._wanted: Dock | None = None
        self._seen: set[ActionCaller] = set()
        self._is_known_to_nav2: dict[str, bool] = {}

    def _caller(self, action: Any, name: str, on_end: Any) -> ActionCaller:
        return ActionCaller(self._node, action, name, lambda *_: None, on_end)

    def send(self, command: Dock) -> None:
        self._wanted, nav2 = command, self._nav2.get(command.leave)
        is_elsewhere = command.leave and self._is_known_to_nav2.get(command.charger) is False
        if self._actions is None or nav2 is None or is_elsewhere or not self._is_served(nav2):
            self._send_without_nav2(command)
        elif command.leave:
            nav2.send(command.number, self._actions.undock.Goal())
        else:
            goal = self._actions.dock.Goal(
                use_dock_id=True, dock_id=command.charger, max_staging_time=_STAGING_SECONDS
            )
            nav2.send(command.number, goal)

    def cancel(self, number: int) -> None:
        """With 0, cancel whatever an earlier process left."""
        if self._wanted and self._wanted.number == number:
            self._wanted = None
        for caller in self.callers:
            caller.cancel(number)

    def _is_served(self, caller: ActionCaller) -> bool:
        """A server that has gone makes the docking fail. It does not make it needless."""
        caller.look_for_server()
        if caller.is_present:
            self._seen.add(caller)
        return caller in self._seen

    def _is_for_create3(self, command: Dock) -> bool:
        """Whether the base docks by itself. A server on `perform_docking` comes first."""
        has_own = command.by_actions and self._is_served(self._performers[0])
        base = self._create3.get(command.leave)
        return not has_own and base is not None and self._is_served(base[0])

    def _send_without_nav2(self, command: Dock) -> None:
        if self._is_for_create3(command):
            caller, goal_type = self._create3[command.leave]
            caller.send(command.number, goal_type())
            return
        if not command.by_actions:
            self._end(command.number, GoalStatus.SUCCEEDED)
            return
        own, general = self._performers
        value = ParameterValue(type=ParameterType.PARAMETER_STRING, string_value=command.charger)
        goal = PerformTask.Goal(
            name="undock" if command.leave else "dock",
            parameters=[Parameter(name="charger", value=value)],
        )
        (own if self._is_served(own) else general).send(command.number, goal)

    def _on_nav2(self, number: int, status: GoalStatus, result: Any, detail: str) -> None:
        command, code = self._wanted, result.error_code if result else 0
        if command is None or command.number != number:
            return
        was_known = self._is_known_to_nav2.get(command.charger)
        # Asked to undock a robot that is on no dock, Nav2 aborts with a result that says success.
        is_off_dock = status is GoalStatus.ABORTED and result.success and not code
        if not command.leave and code == DOCK_NOT_IN_DB:
            self._is_known_to_nav2[command.charger] = False
            has_other_way = command.by_actions or self._is_for_create3(command)
            if was_known is not False and not has_other_way:
                self._node.get_logger().warning(
                    f'Nav2\'s docking server has no dock "{command.charger}", so the robot is '
                    "taken to charge where it stands."
                )
            self._send_without_nav2(command)
        elif command.leave and not was_known and (is_off_dock or code == DOCK_NOT_VALID):
            self._send_without_nav2(command)
        elif command.leave and is_off_dock:
            self._end(number, GoalStatus.SUCCEEDED)
        else:
            if result and not command.leave:
                self._is_known_to_nav2[command.charger] = True
            if code:
                text = getattr(result, "error_msg", "") or MEANINGS.get(code, "see its log")
                detail = f"Nav2's error {code}: {text}"
            self._end(number, status, detail)

    def _on_create3(self, number: int, status: GoalStatus, _: Any, detail: str) -> None:
        """A Create 3 rejects a docking while it is docked, and an undocking while it is not."""
        is_there = all(caller.is_present for caller, _ in self._create3.values())
        is_needless = status is GoalStatus.REJECTED and is_there
        self._end(number, *((GoalStatus.SUCCEEDED, "") if is_needless else (status, detail)))

    def _on_performed(self, number: int, status: GoalStatus, result: Any, detail: str) -> None:
        self._end(number, status, result.message if result else detail)

    def _end(self, number: int, status: GoalStatus, detail: str = "") -> None:
        if self._wanted and self._wanted.number == number:
            self._wanted = None
            self._node.post(DockEnded(number, status, detail))
