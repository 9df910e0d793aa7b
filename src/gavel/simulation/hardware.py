"""What an executor talks to: Nav2, localisation, the battery and the PerformTask server."""

import math
from collections.abc import Callable

from gavel.mission.faults import FaultKind, Faults
from gavel.mission.model import Pose, Robot
from gavel.protocol.commands import (
    BatteryReading,
    CancelDock,
    CancelNavigation,
    CancelPerform,
    ChangeFloor,
    Dock,
    DockEnded,
    FloorChanged,
    GoalStatus,
    LimitSpeed,
    Located,
    MapSeen,
    Navigate,
    NavigationEnded,
    NavigationFeedback,
    NavigatorSeen,
    Perform,
    PerformEnded,
)
from gavel.protocol.robot.battery import SETTLING
from gavel.simulation.battery import SimulatedBattery
from gavel.simulation.body import Body, Imperfections
from gavel.simulation.clock import VirtualClock
from gavel.travel.site import Site

Command = (
    Navigate
    | CancelNavigation
    | LimitSpeed
    | Perform
    | CancelPerform
    | Dock
    | CancelDock
    | ChangeFloor
)


class Hardware:
    """It goes on with a goal when the robot's software dies, as Nav2 does.

    Its body knows the speed limits by itself.
    """

    def __init__(
        self,
        robot: Robot,
        site: Site,
        faults: Faults,
        seed: int,
        clock: VirtualClock,
        feedback_period: float,
        flaws: Imperfections,
    ) -> None:
        self.body = Body(
            robot,
            site.router_for(robot),
            faults,
            seed,
            flaws,
            traffic=site.traffic,
            building=site.building,
        )
        self._clock, self._feedback_period = clock, feedback_period
        self._failures = [f for f in faults.faults if f.kind is FaultKind.FAIL_TASK]
        self._battery, self._has_battery = (
            SimulatedBattery(robot, faults),
            robot.battery is not None,
        )
        self._site, self._radius = site, robot.radius
        self._docking: Dock | None = None
        self._is_on_a_dock = False  # Or part of the way there.
        self._report: Callable[[object], None] = lambda message: None
        self._goal: Navigate | None = None
        self._action: Perform | None = None
        clock.at(self._battery.period, self._keep_reading)
        for fault in self._battery.faults:
            clock.at(fault.time, self._read_battery)
            clock.at(fault.end, self._read_battery)

    @property
    def pose(self) -> Pose:
        """Where the robot truly is."""
        return self.body.true_pose_at(self._clock.time)

    def connect(self, report: Callable[[object], None]) -> None:
        """From now on, report to a new executor."""
        self._report = report
        if self.body.map_floor:
            report(MapSeen(self.body.map_floor))
        report(Located(self.body.to_map(self.body.pose_at(self._clock.time))))
        report(NavigatorSeen(True))
        self._read_battery()

    def _locate(self) -> None:
        self._report(Located(self.body.to_map(self.body.pose)))

    def _read_battery(self) -> None:
        """A driver repeats its reading all the time. Once more is enough to be believed."""
        if self._has_battery or any(fault.robot for fault in self._battery.faults):
            self._report_battery()
            self._clock.at(self._clock.time + SETTLING, self._report_battery)

    def _keep_reading(self) -> None:
        self._report_battery()
        self._clock.at(self._clock.time + self._battery.period, self._keep_reading)

    def _report_battery(self) -> None:
        self._report(BatteryReading(self._battery.reading(self._clock.time)))

    def obey(self, command: Command) -> None:
        now = self._clock.time
        if isinstance(command, Navigate):
            self._end_goal(GoalStatus.ABORTED)
            self._goal, self._docking, self._is_on_a_dock = command, None, False
            self._battery.plug(None, now)
            if self.body.drive(self.body.from_map(command.pose), now):
                self._clock.at(
                    min(now + self._feedback_period, self.body.arrival), self._drive, command
                )
            else:
                self._end_goal(GoalStatus.ABORTED, "no valid path")
        elif isinstance(command, CancelNavigation):
            if self._goal and command.goal in (0, self._goal.goal):
                self._goal = self._goal if command.goal else Navigate(0, self._goal.pose)
                self._end_goal(GoalStatus.CANCELLED)
        elif isinstance(command, Perform):
            self._action = command
            finish = now + command.task.duration
            failures = (f for f in self._failures if f.fails(command.task.id) and now < f.end)
            fails_at = min((fault.time for fault in failures), default=math.inf)
            if fails_at <= finish:
                self._clock.at(fails_at, self._end_action, command, GoalStatus.ABORTED)
            else:
                self._clock.at(finish, self._end_action, command, GoalStatus.SUCCEEDED)
        elif isinstance(command, ChangeFloor):
            self.body.load_map(command.floor, command.pose)
            self._report(FloorChanged(command.number))
            self._locate()
        elif isinstance(command, Dock):
            self._begin_docking(command)
        elif isinstance(command, CancelDock):
            if self._docking and command.number == self._docking.number:
                self._docking = None
                self.body.stop(now)
                self._locate()
        elif (
            isinstance(command, CancelPerform)
            and self._action
            and command.attempt in (0, self._action.attempt)
        ):
            self._end_action(self._action, GoalStatus.CANCELLED)

    def _begin_docking(self, command: Dock) -> None:
        """A robot that is on no dock has no need to leave one."""
        site, self._docking = self._site, command
        berth = site.berth(command.charger, self._radius)
        self._end_goal(GoalStatus.ABORTED)
        self._battery.plug(None, self._clock.time)
        if berth and (self._is_on_a_dock or not command.leave):
            self._is_on_a_dock = True
            self.body.creep(
                site.chargers[command.charger] if command.leave else berth, self._clock.time
            )
        self._dock(command)

    def _dock(self, command: Dock) -> None:
        if command is not self._docking:
            return
        body, now = self.body, self._clock.time
        if body.goal is not None:
            body.advance(now)
            self._locate()
        if body.goal is not None:
            self._clock.at(min(now + self._feedback_period, body.arrival), self._dock, command)
            return
        self._docking, self._is_on_a_dock = None, not command.leave
        self._battery.plug(None if command.leave else self._site.chargers[command.charger], now)
        self._report(DockEnded(command.number, GoalStatus.SUCCEEDED))

    def _drive(self, goal: Navigate) -> None:
        if goal is not self._goal:
            return
        body, now = self.body, self._clock.time
        if body.advance(now) or body.goal is None:
            self._end_goal(GoalStatus.SUCCEEDED)
        else:
            self._report(NavigationFeedback(goal.goal, body.to_map(body.estimate), body.remaining))
            self._clock.at(min(now + self._feedback_period, body.arrival), self._drive, goal)

    def _end_goal(self, status: GoalStatus, detail: str = "") -> None:
        goal, self._goal = self._goal, None
        if goal is not None:
            self.body.stop(self._clock.time)
            self._locate()
            self._report(NavigationEnded(goal.goal, status, detail))

    def _end_action(self, action: Perform, status: GoalStatus) -> None:
        if action is self._action:
            self._action = None
            detail = "a fail_task fault" if status is GoalStatus.ABORTED else ""
            self._report(PerformEnded(action.attempt, status, detail))
