"""Checks that no battery runs flat where a charger could be reached. It reads only messages."""

import collections
import math

from tests.support.check_day import require

FLAT, LOW, NEEDY = 0.005, 0.22, 0.35
AFTERMATH = 30.0  # Seconds for which a fault may still hold a robot up once it has ended.
_OF_ANYONE = {"kill_auctioneer", "partition", "lose_messages", "obstacle", "dead_charger"}
_HARMLESS = {"fail_task", "drain", "battery"}


class BatteryCheck:
    """From `LOW` on, it adds up the seconds in which nothing keeps a robot from its chargers.

    A fault may, as may a pause, the alarm, a closure, and robots as needy that have the chargers.
    Other robots' work may not. The battery must not be flat once those were ample for the way.
    """

    def __init__(self, site, robots, faults):
        self._site, self._faults = site, faults
        self._robots = {robot.id: robot for robot in robots if robot.battery and site.chargers}
        self._names, self._latest = [robot.id for robot in robots], {}
        self._to_spare, self._is_barred = {}, {}
        self._heard_at = collections.defaultdict(float)
        self._parked_until = -math.inf

    def __call__(self, time, name, progress):
        if type(progress).__name__ == "AssignedSchedule":
            self._is_barred[name] = any(c.since <= time for c in progress.closed)
        if type(progress).__name__ == "Event" and progress.kind.value == "alarm":
            self._parked_until = math.inf if "raises" in progress.text else time
        if not self._robots or type(progress).__name__ != "Progress":
            return
        self._latest[name] = progress
        seconds, self._heard_at[name] = time - self._heard_at[name], time
        if name not in self._robots or progress.level > LOW:
            self._to_spare.pop(name, None)
            return
        robot = self._robots[name]
        chargers = self._site.chargers_of(robot).values()
        if name not in self._to_spare or progress.charging:
            ways = (self._site.router_for(robot).distance(progress.pose, at) for at in chargers)
            self._to_spare[name] = 30 + 2 * robot.travel_time(min(ways))
        elif not self._is_excused(time, name, len(chargers)):
            self._to_spare[name] -= min(seconds, 5.0)
        is_well = progress.level > FLAT or self._to_spare[name] > 0
        require(is_well, f"{name}'s battery is flat at {time:.0f} s, with a charger in reach")

    def _is_excused(self, time, name, chargers):
        if time < self._parked_until:
            return True
        bodies = self._names if self._site.traffic else [name]
        is_held = any(self._latest[each].immobile for each in bodies if each in self._latest)
        if is_held or self._is_barred.get(name):
            return True
        others = (each for other, each in self._latest.items() if other != name)
        if sum(0 <= p.level < NEEDY and p.task.startswith("charge ") for p in others) >= chargers:
            return True
        return any(
            fault.time <= time < fault.end + AFTERMATH and _could_hinder(fault, bodies)
            for fault in self._faults
        )


def _could_hinder(fault, robots):
    kind = fault.kind.value
    if kind == "delay_messages":
        return fault.seconds > 1
    return kind in _OF_ANYONE or fault.device or (kind not in _HARMLESS and fault.robot in robots)
