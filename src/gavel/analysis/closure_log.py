"""When zones, doors and lifts were closed, from a fleet's statuses."""

import itertools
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
        self.has_outage = False  # No event tells when a door or a lift is tried again.

    def hear(self, status: FleetStatus) -> None:
        now, listed = status.stamp, {(each.id, each.since): each for each in status.closures}
        gone = (each for key, each in self._listed.items() if key not in listed)
        for each in gone:
            ended = self.next_change if each.since < self.next_change < now else now
            self._past += [replace(each, ends=min(each.ends, ended))] * (each.since < now)
        self._listed = listed
        self.has_outage = any(
            each.id == device.id for each in listed.values() for device in status.devices
        )
        self.next_change = min((each.ends for each in status.closures), default=math.inf)

    def closures(self, origin: float, end: float) -> list[Closure]:
        """Those that began before the ROS time `end`, in order, with times from `origin`.

        A door or a lift that is tried again and still fails has one closure.
        """
        begun = (each for each in (*self._past, *self._listed.values()) if each.since < end)
        joined: dict[tuple[str, str], list[Closure]] = {}
        for each in sorted(begun, key=lambda each: each.since):
            alike = joined.setdefault((each.id, each.reason), [])
            if alike and each.since <= alike[-1].ends:
                each = replace(each, since=alike.pop().since)
            alike.append(each)
        return [
            replace(each, since=each.since - origin, ends=each.ends - origin)
            for each in sorted(itertools.chain(*joined.values()), key=lambda each: each.since)
        ]
