"""What the timetables of zones do to a trip, over many draws of its time."""

import math
from collections.abc import Iterator
from heapq import merge
from itertools import repeat

import numpy as np

from gavel.mission.building import Closure, Zone
from gavel.mission.model import Mission, Pose, Robot, Task
from gavel.travel.areas import KEEP_OUT, area_of
from gavel.travel.exits import SPARE, leaving_time
from gavel.travel.router import Floats
from gavel.travel.site import Site

_MOST_CLOSINGS = 10_000


class Closings:
    """A robot waits for each zone that it would meet closed, or goes round all of them."""

    def __init__(self, mission: Mission, site: Site) -> None:
        self._site, self._clock = site, mission.clock
        self._zones = [zone for zone in site.building.zones if zone.has_timetable]

    def __bool__(self) -> bool:
        return bool(self._zones)

    def starts(
        self, robot: Robot, source: Pose, task: Task, trips: Floats, *, free: Floats, opens: Floats
    ) -> Floats:
        """When the task starts: after a trip from when the robot is `free`, and once it `opens`."""
        site, leaves = self._site, free
        if (trace := site.trace(robot, source, task.at)) is None:
            return np.maximum(free + trips, opens)
        pace, reach = trips / max(trace.seconds[-1], 1e-9), robot.radius + KEEP_OUT
        met = [(at, zone) for zone in self._zones if (at := trace.span(area_of(zone.area), reach))]
        for (first, last), zone in sorted(met, key=lambda each: each[0]):
            ends_there, to_it = last == len(trace.points) - 1, pace * trace.seconds[first]
            if first == 0 and not ends_there:
                continue  # It is inside, and leaves rather than waits.
            stay = task.duration + leaving_time(site, robot, task.at, area_of(zone.area))
            for since, until in self._spans(zone):
                is_out = leaves + pace * trace.seconds[last]
                is_out = np.maximum(is_out, opens) + stay if ends_there else is_out
                is_to_come = (is_out + SPARE > since) & (is_out < math.inf)
                if not is_to_come.any():
                    break
                leaves = np.where(is_to_come, np.maximum(leaves, until - to_it), leaves)
        around = site.router_around(robot, [Closure(zone.id, zone.area) for zone in self._zones])
        detour = around.distance(source, task.at) if met and around.is_free(task.at) else math.inf
        by_detour = free + pace * detour / robot.speed if detour < math.inf else math.inf
        return np.maximum(np.minimum(leaves + trips, by_detour), opens)

    def _spans(self, zone: Zone) -> Iterator[tuple[float, float]]:
        """Its closings in order, with those that recur."""
        each_closing = (
            map(closing.span, range(_MOST_CLOSINGS if closing.every else 1), repeat(self._clock))
            for closing in zone.closed
        )
        return merge(*each_closing)
