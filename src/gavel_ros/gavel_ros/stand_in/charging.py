"""A simulated robot's battery, and a stand-in for Nav2's docking server."""

import math
from typing import NamedTuple

from rclpy.node import Node
from sensor_msgs.msg import BatteryState

from gavel.mission import Faults, Pose, Robot
from gavel.simulation.battery import SimulatedBattery
from gavel.travel.site import Site
from gavel_ros.docking_actions import DOCK_NOT_IN_DB, FAILED_TO_DETECT_DOCK, docking_actions
from gavel_ros.stand_in.goals import Goal, serve
from gavel_ros.stand_in.navigator import Navigator, Trap, write_time

_READING_PERIOD, _READING_STEP = 2.5, 0.01
_VOLTAGE_STEP, _PLATEAU = 0.029, (0.2, 0.6)  # The voltage of a lithium cell is flat there.
_MANOEUVRE_SECONDS = 3.0
_REACH = 0.6  # Metres from a charger's place within which the robot finds it.


class _Manoeuvre(NamedTuple):
    goal: Goal
    charger: str  # Empty for undocking.
    end: float  # At the earliest.
    is_found: bool


class Charging:
    """All times are ROS seconds. The battery keeps its level until the mission starts.

    The robot docks by Nav2's actions. With the mission's `dock_actions`, Nav2 knows no dock, and
    `perform` does it. Where neither can be simulated, it charges while it stands at a charger.
    """

    def __init__(
        self,
        node: Node,
        robot: Robot,
        site: Site,
        navigator: Navigator,
        traps: frozenset[Trap],
        *,
        performs_tasks: bool,
    ) -> None:
        self._robot, self._chargers = robot, site.chargers if robot.battery else {}
        self._by_actions = site.dock_actions
        self._hidden = list(self._chargers)[:1] if Trap.DOCKING_FAILS in traps else []
        self._is_by_voltage, self._true_reading = Trap.VOLTAGE_LEVEL in traps, math.inf
        self._battery = SimulatedBattery(robot, Faults(), math.inf)
        self._publisher = node.create_publisher(BatteryState, "battery_state", 10)
        self._reading, self._read_at = math.nan, 0.0
        self._site, self._navigator, self._time = site, navigator, 0.0
        self._entered_from: Pose | None = None  # The place to which it undocks.
        self._charger: Pose | None = None
        self._manoeuvre: _Manoeuvre | None = None
        actions = docking_actions() if self._chargers else None
        self._is_by_contact = not (performs_tasks if site.dock_actions else actions)
        self._servers = []
        if actions is not None:
            self._servers = [
                serve(node, actions.dock, "dock_robot", self._dock),
                serve(node, actions.undock, "undock_robot", self._undock),
            ]

    def start(self, faults: Faults) -> None:
        """The faults are timed in ROS seconds."""
        self._battery = SimulatedBattery(self._robot, faults, self._time)
        self._plug(self._charger)

    def close(self) -> None:
        for server in self._servers:
            server.destroy()

    def perform(self, goal: Goal) -> bool:
        """Take on a goal of `perform_task`, if it is the executor's "dock" or "undock"."""
        request = goal.request
        if request.task or request.name not in ("dock", "undock") or not self._by_actions:
            return False
        names = (each.value.string_value for each in request.parameters if each.name == "charger")
        self._begin(goal, next(names, "") if request.name == "dock" else "")
        return True

    def step(self, now: float) -> None:
        self._time = now
        if self._navigator.is_driving:
            self._entered_from = None
            self._plug(None)
        elif self._is_by_contact:
            self._plug(next(filter(self._is_in_reach, self._chargers.values()), None))
        if manoeuvre := self._manoeuvre:
            if manoeuvre.goal.is_cancelled:
                self._manoeuvre = None
                self._navigator.creep(None)
                manoeuvre.goal.confirm_cancel()
            elif now >= manoeuvre.end and not self._navigator.is_creeping:
                self._manoeuvre = None
                self._finish(manoeuvre)
        self._publish()

    def _dock(self, goal: Goal) -> None:
        if self._by_actions or goal.request.dock_id not in self._chargers:
            goal.abort(success=False, error_code=DOCK_NOT_IN_DB)
        else:
            self._begin(goal, goal.request.dock_id)

    def _undock(self, goal: Goal) -> None:
        if self._by_actions or self._entered_from is None:
            goal.abort()  # As Nav2 does, with the default result.
        else:
            self._begin(goal, "")

    def _begin(self, goal: Goal, charger: str) -> None:
        if self._manoeuvre is not None:
            self._manoeuvre.goal.abort(success=False, message="another goal took its place")
        place = self._chargers.get(charger)
        is_in_reach = place is None or place == self._entered_from or self._is_in_reach(place)
        is_found = is_in_reach and charger not in self._hidden
        self._manoeuvre = _Manoeuvre(goal, charger, self._time + _MANOEUVRE_SECONDS, is_found)
        if is_found and charger:
            self._entered_from = place
            self._navigator.creep(self._site.berth(charger, self._robot.radius))
        elif is_found:
            self._plug(None)
            self._navigator.creep(self._entered_from)

    def _finish(self, manoeuvre: _Manoeuvre) -> None:
        if not manoeuvre.is_found:
            message = "it did not find the dock"
            manoeuvre.goal.abort(success=False, error_code=FAILED_TO_DETECT_DOCK, message=message)
        else:
            self._entered_from = self._chargers.get(manoeuvre.charger)
            self._plug(self._entered_from)
            manoeuvre.goal.succeed()

    def _is_in_reach(self, charger: Pose) -> bool:
        return self._navigator.pose.distance_to(charger) <= _REACH

    def _plug(self, charger: Pose | None) -> None:
        self._charger = charger
        self._battery.plug(charger, self._time)

    def _publish(self) -> None:
        reading = self._battery.reading(self._time)
        is_rising, self._true_reading = reading > self._true_reading, reading
        if self._is_by_voltage:
            is_flat = self._charger and _PLATEAU[0] < reading < _PLATEAU[1]
            reading = (_PLATEAU[0] if is_flat else reading) // _VOLTAGE_STEP * _VOLTAGE_STEP
        if self._time >= self._read_at or not abs(reading - self._reading) < _READING_STEP:
            self._reading, self._read_at = reading, self._time + _READING_PERIOD
            message = BatteryState(percentage=float(reading), present=True)
            if self._charger and is_rising:
                message.power_supply_status = BatteryState.POWER_SUPPLY_STATUS_CHARGING
            write_time(message.header.stamp, self._time)
            self._publisher.publish(message)
