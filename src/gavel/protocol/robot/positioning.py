"""Where a robot goes when not to a task: out of the way, a step to see if it can move, or home."""

import math
from collections.abc import Sequence

from gavel.mission.model import Pose, Robot, Task
from gavel.protocol.messages import KEEP_CLEAR, AssignedSchedule
from gavel.protocol.robot.navigation import Trip
from gavel.protocol.settings import Settings
from gavel.travel.router import Router
from gavel.travel.site import Site

_SPARE = 1.0  # Seconds before its latest start by which a robot is back at its task's place.
_DIRECTIONS = 12  # Taken five apart, so that each in turn points well away from the last.


class Positioning:
    def __init__(self, robot: Robot, site: Site, settings: Settings) -> None:
        self._robot, self._site, self._settings = robot, site, settings
        self._router = site.router_for(robot)
        self._distance = 2 * robot.radius + KEEP_CLEAR + settings.arrival_tolerance
        self._chosen: tuple[object, Pose | None] = (None, None)
        self._has_been_home = False

    def waits_aside_until(self, target: Task, schedule: AssignedSchedule, just_done: str) -> float:
        """Until when to keep off the place of a task that cannot start, as others need it."""
        entry = schedule.entries[0] if schedule.entries else None
        if not schedule.keep_clear or entry is None or entry.task.id != target.id:
            return -math.inf
        is_held_up = any(name != just_done for name in entry.waiting_for)
        may_start = math.inf if is_held_up else target.earliest_start
        approach = self._robot.travel_time(1.5 * self._distance)
        return min(entry.latest_start - _SPARE, may_start) - approach

    def beside(self, centre: Pose, pose: Pose, keep_clear: tuple[Pose, ...]) -> Pose | None:
        """The spot beside `centre` that was nearest to the robot when it was first asked for."""
        if self._chosen[0] != (centre, keep_clear):
            spots = _spots_around(self._router, centre, self._distance, keep_clear)
            self._chosen = (centre, keep_clear), min(spots, key=pose.distance_to, default=None)
        return self._chosen[1]

    def test_move(self, pose: Pose, stalled_for: float, last_goal: Pose | None) -> Pose | None:
        """A short move for a stalled robot, in another direction every so often."""
        turn = int(stalled_for / self._settings.stall_time / 2)
        if self._chosen[0] != turn:
            spots = _spots_around(self._router, pose, self._distance)
            # In a narrow corridor there may be none, but there is the way that it was going.
            spots += filter(None, (self._robot.home, last_goal))
            self._chosen = turn, spots[turn % len(spots)] if spots else None
        return self._chosen[1]

    def refuge(self, pose: Pose, trip: Trip | None) -> Pose:
        """Where to park in an alarm, without traffic control. It is sought once."""
        from gavel.traffic.refuges import nearest_refuge

        if trip is None or self._chosen != ("refuge", trip.goal):
            refuge = nearest_refuge(self._site, self._robot, pose, self._settings.clearance)
            self._chosen = "refuge", refuge
        return self._chosen[1] or pose

    def home(self, pose: Pose, trip: Trip | None) -> Pose | None:
        """Its home, unless it has been there since its last errand: a person may have moved it."""
        home = self._robot.home
        if home is None:
            return None
        if trip is not None:
            self._has_been_home = trip.goal == home and trip.has_arrived
            if trip.goal == home and not trip.has_arrived:
                return home
        self._has_been_home |= pose.distance_to(home) <= self._settings.arrival_tolerance
        return None if self._has_been_home else home


def _spots_around(
    router: Router, centre: Pose, distance: float, avoid: Sequence[Pose] = ()
) -> list[Pose]:
    """Free spots at `distance`, a short way there and back, and about as far from `avoid`."""
    angles = (math.tau * (5 * step % _DIRECTIONS) / _DIRECTIONS for step in range(_DIRECTIONS))
    ring = (
        Pose(centre.x + distance * math.cos(angle), centre.y + distance * math.sin(angle))
        for angle in angles
    )
    return [
        spot
        for spot in ring
        if all(spot.distance_to(other) >= 0.9 * distance for other in avoid)
        and router.is_free(spot)
        and max(router.distance(spot, centre), router.distance(centre, spot)) <= 1.5 * distance
    ]
