"""How long robots would queue for lifts, and for zones that hold few.

Each robot's way through its queue is timed as if it were alone. Those that come to a lift or a zone
at about the same time then take turns, and in doubt the other robot is taken to be first.
"""

import heapq
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from gavel.protocol.auctioneer.itineraries import TOUCH, Journey, itinerary, journey_to
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.travel.areas import area_of
from gavel.travel.lift_areas import LOBBY

_APPROACH = 2.5  # Metres before a lift's lobby or a zone from which a robot has it.
# Seconds.
_DOUBT = 10.0  # By which a robot may come later than another, and still be first.
_EARLY = 30.0  # Before its task, from which a robot may be in the zone of that.


class _Use(NamedTuple):
    """A robot has the lift or zone `id`, which holds `capacity`.

    After another robot's turn, a lift's cabin may take `fetch` seconds to come.
    """

    since: float
    until: float
    id: str
    capacity: int
    fetch: float
    robot: str


def journeys(
    fleet: FleetState, timeline: Timeline, member: Member
) -> Iterator[tuple[str, Journey]]:
    """Each task in the robot's queue, with the journey to it."""
    before, now = member.running, fleet.now.ros
    for name in member.order:
        if timeline.start.get(name, math.inf) == math.inf:
            return
        source = fleet.live[before].at if before else member.progress.pose
        leaves = max(timeline.finish(before), now) if before else now
        yield name, journey_to(fleet.live[name], member, source, leaves, timeline.release[name])
        before = name


class Queueing:
    """The queues that there would be, if the tasks of `crew` started as the timeline has it."""

    def __init__(self, fleet: FleetState, timeline: Timeline, crew: Sequence[str]) -> None:
        self._fleet, self._timeline, self._crew = fleet, timeline, crew
        self._zones = [zone for zone in fleet.site.building.zones if zone.capacity]
        self._has_queues = bool(self._zones or fleet.site.building.lifts)

    def wait(self, name: str) -> float:
        """The seconds for which other robots would put off a queued task."""
        return _wait(self._uses_up_to(name), self._committed) if self._has_queues else 0.0

    def would_break_a_gap(self, seconds: Collection[str]) -> bool:
        """Whether the turns on the ways to these tasks leave a running gap too little time."""
        if not self._has_queues:
            return False
        fleet, timeline = self._fleet, self._timeline
        added = {use for name in seconds for use in self._uses_up_to(name)}
        others = [use for use in self._committed if use not in added]
        for name in fleet.tied if added else ():
            if name in timeline.holder and name not in seconds and name in timeline.start:
                deadline = timeline.deadline(fleet.live[name])
                if deadline < fleet.ledger.tasks[name].task.latest_finish:
                    own = self._uses_up_to(name)
                    room = deadline - timeline.finish(name) - fleet.settings.margin
                    if _wait(own, [*others, *added]) > max(room, _wait(own, others)):
                        return True
        return False

    def _uses_up_to(self, name: str) -> list[_Use]:
        """Those of the task's robot, but for any zone that it is in: it has that already."""
        member = self._fleet.members[self._fleet.holder[name]]
        reach, pose = member.robot.radius + TOUCH, member.progress.pose
        had = {zone.id for zone in self._zones if area_of(zone.area).gap(pose) < reach}
        uses = self._uses(member, member.order[: member.order.index(name) + 1])
        return [use for use in uses if use.id not in had]

    @cached_property
    def _committed(self) -> list[_Use]:
        """What robots are going to use before they come to a task that may be held back."""
        fleet, timeline, uses = self._fleet, self._timeline, list[_Use]()
        firsts = {early for _, early, _ in fleet.ties.bounds}
        waiting = {fleet.holder[name] for name in self._crew}
        horizon = max(map(timeline.finish, fleet.tied_set(self._crew[0]))) + _DOUBT
        for member in fleet.members.values():
            if member.running:
                uses += self._while_running(member)
            if member.is_available and not member.is_stalled and member.waits_for not in waiting:
                names = []
                for name in member.order:
                    names.append(name)
                    if name in firsts or timeline.finish(name) > horizon:
                        break
                uses += self._uses(member, names)
        return uses

    def _while_running(self, member: Member) -> Iterator[_Use]:
        fleet, name, robot = self._fleet, member.running, member.robot
        until = self._timeline.finish(name) + _APPROACH / robot.speed
        for zone in self._zones:
            if area_of(zone.area).gap(fleet.live[name].at) < robot.radius + TOUCH:
                yield _Use(fleet.now.ros, until, zone.id, zone.capacity, 0.0, member.id)

    def _uses(self, member: Member, names: Sequence[str]) -> Iterator[_Use]:
        """Those on the robot's way to these tasks, which are the first in its queue."""
        fleet, timeline, robot = self._fleet, self._timeline, member.robot
        approach, lobby = _APPROACH / robot.speed, LOBBY / robot.speed
        for _, (name, journey) in zip(names, journeys(fleet, timeline, member), strict=False):
            found = itinerary(fleet, journey)
            if found is None or found.arrival == math.inf:
                return
            trace = found.trace
            times = (found.arrival - trace.seconds[-1] + trace.seconds).tolist()
            for index, lift, _, _ in trace.hops:
                since, until = times[index] - lobby - approach, times[index + 1] + lobby
                fetch = lift.ride_time(lift.stops[0], lift.stops[-1]) - 2 * lift.doors
                yield _Use(since, until, lift.id, 1, fetch, member.id)
            for zone in self._zones:
                if span := trace.span(area_of(zone.area), robot.radius + TOUCH):
                    since, until = times[span[0]] - approach, times[span[1]]
                    if span[1] == len(times) - 1:
                        since += max(timeline.start[name] - _EARLY - found.arrival, 0.0)
                        until = timeline.finish(name)
                    yield _Use(since, until + approach, zone.id, zone.capacity, 0.0, member.id)


def _wait(own: Iterable[_Use], uses: Sequence[_Use]) -> float:
    """The seconds that one robot waits in all, where the other robots' `uses` come first."""
    wait = 0.0
    for use in sorted(own):
        comes, free_at = use.since + wait, [-math.inf] * use.capacity
        for other in sorted(each for each in uses if each.id == use.id and each.robot != use.robot):
            if other.since < comes + _DOUBT:
                begins = max(other.since, heapq.heappop(free_at)) + other.fetch
                heapq.heappush(free_at, begins + other.until - other.since)
        if free_at[0] > -math.inf:
            wait += max(free_at[0] - comes, 0.0) + use.fetch
    return wait
