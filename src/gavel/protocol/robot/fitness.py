"""Whether a robot may drive, and why it can take no work."""

import math

from gavel.mission.model import Pose, Robot, Task
from gavel.protocol.clock import Now
from gavel.protocol.commands import NavigatorSeen
from gavel.protocol.messages import AssignedSchedule
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.robot.battery import BatteryMonitor
from gavel.protocol.settings import Settings
from gavel.travel.site import Site

_ASTRAY = 5.0  # Seconds for which a robot that was localised may seem to be in a wall.
# Steady seconds.
_NAV2_GONE = 3.0  # For which its server may vanish, as when a link drops.
_STALE_STOP = 5.0  # For which a robot stands after its last stale pose.


class Fitness:
    """`is_taken` holds from someone else's goal until the auctioneer has paused the robot.

    While it `is_stale`, the robot may be anywhere ahead of its pose on the floor that it holds.
    """

    def __init__(self, robot: Robot, site: Site, settings: Settings) -> None:
        self._robot, self._router = robot, site.router_for(robot)
        self._building = site.building
        self._is_planned = bool(robot.battery and site.chargers)
        self.battery = BatteryMonitor(settings, robot.battery, is_planned=self._is_planned)
        self.is_taken = False
        self._is_paused = False
        self._astray_since = -math.inf  # The first pose is not given the benefit of the doubt.
        self._misplaced = ""
        self._afforded: Pose | None = None  # The goal that a low battery was found enough for.
        self._is_stranded = False
        self._lacks_nav2_from, self._stale_until = math.inf, -math.inf
        self._lacks_nav2 = self.is_stale = False

    def on_navigator_seen(self, seen: NavigatorSeen, now: Now) -> None:
        grace = 0.0 if seen.state else _NAV2_GONE
        lost_at = min(self._lacks_nav2_from, now.steady + grace)
        self._lacks_nav2_from = math.inf if seen.is_active else lost_at

    def on_stale_pose(self, now: Now, *, is_driving: bool) -> None:
        """A parked robot needs no fresh pose: on its dock, a TurtleBot 4 turns its lidar off."""
        if is_driving or self.is_stale:
            self._stale_until = now.steady + _STALE_STOP

    def update(self, pose: Pose, schedule: AssignedSchedule, moment: Now) -> None:
        now = moment.ros
        self._lacks_nav2 = moment.steady >= self._lacks_nav2_from
        self.is_stale = moment.steady < self._stale_until
        self.battery.update(now)
        self._is_paused = schedule.paused
        self.is_taken &= not schedule.paused
        if self._router.can_leave(pose):
            self._astray_since, self._misplaced = math.inf, ""
        else:
            self._astray_since = min(self._astray_since, now)
            if now >= self._astray_since + _ASTRAY and not self._misplaced:
                self._misplaced = f"{self._building.show(pose)} is in a wall or off the map"
        if not self.battery.is_low:
            self._afforded, self._is_stranded = None, False

    @property
    def may_drive(self) -> bool:
        is_unable = self._misplaced or self.is_stale or self._lacks_nav2
        return not (self.is_taken or self._is_paused or is_unable)

    @property
    def is_immobile(self) -> bool:
        return self._is_stranded or not self.may_drive

    @property
    def unfit(self) -> Reason:
        if self._lacks_nav2:
            return Reason(Code.NAV2_INACTIVE, "has a Nav2 that is not active")
        if self.is_stale:
            return Reason(Code.NOT_LOCALISED, "is not localised: its pose is out of date")
        if self._misplaced:
            return Reason(Code.NOT_LOCALISED, f"is not localised: {self._misplaced}")
        if self._is_stranded:
            return Reason(Code.CANNOT_GET_HOME, "is too low on battery to get home")
        return Reason(Code.LOW_BATTERY, "is low on battery") if self.battery.is_low else Reason()

    def affords_task(self, pose: Pose, task: Task, now: float) -> bool:
        """Whether the battery lasts to the task, through it and home. It is asked once a trip."""
        if self.battery.is_low and self._afforded != task.at and not task.charger:
            done = max(self._seconds(pose, task.at), task.earliest_start - now) + task.duration
            back = self._seconds(task.at, self._robot.home) if self._robot.home else 0.0
            if not self.battery.lasts_for(done + back, now):
                return False
            self._afforded = task.at
        return True

    def affords_way_home(self, pose: Pose, home: Pose, now: float) -> bool:
        if self.battery.is_low and self._afforded != home and not self._is_planned:
            self._is_stranded = not self.battery.lasts_for(self._seconds(pose, home), now)
            self._afforded = None if self._is_stranded else home
        return not self._is_stranded

    def _seconds(self, source: Pose, target: Pose) -> float:
        return self._robot.travel_time(self._router.distance(source, target))
