"""When zones, doors and lifts were closed, from a fleet's statuses."""

import math
from dataclasses import replace

from gavel.mission.building import Closure
from gavel.protocol.reports import FleetStatus


class ClosureLog:
    """A status lists what is closed and what closes next, so one is needed after each change."""

    def __init__(self) -> None:
        self._past: list[Closure] = []
        self._listed: dict[tuple[str, float], Closure] = {}
        self.next_change = math.inf

    def hear(self, status: FleetStatus) -> None:
        now, listed = status.stamp, {(each.id, each.since): each for each in status.closures}
        gone = (each for key, each in self._listed.items() if key not in listed)
        self._past += [replace(each, ends=min(each.ends, now)) for each in gone if each.since < now]
        self._listed = listed
        self.next_change = min((each.ends for each in status.closures), default=math.inf)

    def closures(self, origin: float, end: float) -> list[Closure]:
        """Those that began before the ROS time `end`, in order, with times from `origin`."""
        begun = (each for each in (*self._past, *self._listed.values()) if each.since < end)
        return [
            replace(each, since=each.since - origin, ends=each.ends - origin)
            for each in sorted(begun, key=lambda each: each.since)
        ]
