"""Learns where Nav2 cannot pass, and closes that stretch to all for a while.

A robot that stalls shows one spot to be shut. If it stalls again on its way round that spot, a line
across its way is presumed shut too, twice as long each time and as far as the walls. Where that
leaves a robot no way, only the spots stay closed, so that a gap between them is still found.
"""

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gavel.mission.model import Pose
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.traffic.grants import Grants
from gavel.protocol.records import Cause, Obstruction
from gavel.protocol.reports import EventKind
from gavel.traffic.control import TrafficControl
from gavel.traffic.travellers import STALLED, Holdup

_STALL_TIMES = 3  # For which a robot tries one way.
_SUSPECTED_FOR = 2  # Stall times. It may be the robot's only way out.
_FIRST, _LONGEST = 15.0, 600.0  # Seconds for which a way stays closed.
_PLANNING = 4.0  # Seconds in which a robot stops, and is given floor if there is any.
_AHEAD = 2  # Points between a stalled robot and what has stopped it.
_DIRECTIONS = 5  # The most earlier tries of one stall that count.
_REMEMBERED = 200
# Metres.
_SAME_SPOT, _NEARBY = 0.2, 1.5
_STEP_AWAY = 0.5  # From a stalled robot to a line.
_SPACING = 0.25  # Of the points of a line.
_FIRST_REACH, _LONGEST_REACH = 1.5, 100.0


class _Barrier(NamedTuple):
    """A spot that has stopped a robot, and the `line` that runs up to `reach` to each side."""

    at: Pose
    reach: float = 0.0
    line: tuple[Pose, ...] = ()

    def adjoins(self, other: "_Barrier") -> bool:
        return self.at.distance_to(other.at) < _NEARBY + max(self.reach, other.reach)


@dataclass
class _Attempts:
    """What has stopped one robot on its way to `task`: in its present stall, and `before`.

    `heading` is the direction in which it first ran into the latest obstacle.
    """

    task: str
    heading: float = 0.0
    before: list[Pose] = field(default_factory=list)
    suspected: list[_Barrier] = field(default_factory=list)
    suspected_until: float = -math.inf
    tried_since: float = math.inf


class Closures:
    """The robot itself may be stuck, so a closure is confirmed only once it has got away.

    The spots are journalled. A new auctioneer finds the lines again.
    """

    def __init__(self, fleet: FleetState, control: TrafficControl, grants: Grants) -> None:
        self._fleet, self._control, self._grants = fleet, control, grants
        self._attempts: dict[str, _Attempts] = {}
        self._barriers: dict[Pose, _Barrier] = {}
        self._told: list[Pose] = []
        self.wakeup = math.inf

    def hear(self, member: Member) -> None:
        fleet, name, progress = self._fleet, member.id, member.progress
        if member.is_stalled and self._grants.is_placed(name):
            attempts = self._attempts.setdefault(name, _Attempts(progress.task))
            if attempts.tried_since == math.inf:
                attempts.tried_since = fleet.now.ros - progress.stalled_for
            gives_up_at = attempts.tried_since + _STALL_TIMES * fleet.settings.stall_time
            if fleet.now.ros >= gives_up_at or progress.gave_up:
                self._suspect(member, attempts)
            elif len(attempts.suspected) > 1 and self._is_fenced_in(name, _PLANNING):
                # No direction is left, so the robot itself may be stuck. It tries them all again.
                attempts.suspected = [_Barrier(attempts.suspected[-1].at)]
        elif not member.is_stalled and name in self._attempts:
            attempts = self._attempts[name]
            if attempts.suspected and not progress.immobile:
                self._confirm(member, attempts)
            attempts.suspected, attempts.tried_since = [], math.inf
            if attempts.task != progress.task or not attempts.before:
                del self._attempts[name]

    def is_lasting(self, obstacle: Holdup) -> bool:
        """Whether the obstacle is likely to stay.

        A spot is once robots have failed there twice, and a robot once it cannot back off.
        """
        if not obstacle.robot:
            return any(each.count > 1 for each in self._around([_Barrier(obstacle.at)]))
        if self._control.immobile(obstacle.robot) != STALLED:
            return True
        trying = (_STALL_TIMES + _SUSPECTED_FOR) * self._fleet.settings.stall_time
        return self._fleet.members[obstacle.robot].progress.stalled_for >= trying

    def open_by(self, at: Pose, until: float) -> None:
        """Have the closure at a spot end by the time at which a task is to be tried again."""
        for each in self._around([_Barrier(at)]):
            self._fleet.obstructions.put(replace(each, ends=min(each.ends, until)))

    def update(self) -> None:
        """Tell traffic control what is closed now."""
        shut = (each for each in self._blocked if each.ends > self._fleet.now.ros)
        has_lines = any(self._barrier(each).line for each in shut)
        if has_lines and any(map(self._is_cut_off, self._fleet.members.values())):
            self._barriers = {at: each._replace(line=()) for at, each in self._barriers.items()}
        found = [(self._barrier(each), each.ends) for each in self._blocked]
        for attempts in self._attempts.values():
            found += [(each, attempts.suspected_until) for each in attempts.suspected]
        active = [(each, until) for each, until in found if until > self._fleet.now.ros]
        self.wakeup = min((until for _, until in active), default=math.inf)
        told, self._told = self._told, [at for each, _ in active for at in (each.at, *each.line)]
        if told != self._told:
            self._control.close(self._told)

    def _is_cut_off(self, member: Member) -> bool:
        """Whether closed floor leaves a robot no way, or a stalled one nowhere to back off to."""
        if not self._grants.is_placed(member.id):
            return False
        if not member.is_stalled:
            obstacle = self._control.no_way(member.id)
            return obstacle is not None and not obstacle.robot
        return self._is_fenced_in(member.id, _SUSPECTED_FOR * self._fleet.settings.stall_time)

    def _is_fenced_in(self, name: str, seconds: float) -> bool:
        """Whether a stalled robot has had no floor to try for so long since its last try."""
        route, attempts = self._control.timetable.routes[name], self._attempts.get(name)
        if attempts is None or not attempts.suspected or route.first + route.granted:
            return False
        return self._fleet.now.ros >= attempts.tried_since + seconds

    @property
    def _blocked(self) -> list[Obstruction]:
        return self._fleet.obstructions.of_cause(Cause.BLOCKED_FLOOR)

    def _barrier(self, obstruction: Obstruction) -> _Barrier:
        assert obstruction.at is not None
        return self._barriers.get(obstruction.at) or _Barrier(obstruction.at)

    def _around(self, barriers: list[_Barrier]) -> list[Obstruction]:
        """The spots that adjoin these, those that adjoin them, and so on."""
        found, rest, frontier = [], self._blocked, list(barriers)
        for barrier in frontier:
            near = [each for each in rest if self._barrier(each).adjoins(barrier)]
            rest = [each for each in rest if each not in near]
            found += near
            frontier += map(self._barrier, near)
        return found

    def _suspect(self, member: Member, attempts: _Attempts) -> None:
        """Close what lies ahead of a stalled robot, so that it tries another way."""
        fleet, route = self._fleet, self._control.timetable.routes[member.id]
        if route.at >= route.granted:
            return
        here, at = (
            Pose(*route.points[min(route.at + ahead, route.granted)].tolist())
            for ahead in (0, _AHEAD)
        )
        barrier, heading = _Barrier(at), math.atan2(at.y - here.y, at.x - here.x)
        own = [*attempts.suspected, *(self._barriers.get(each) for each in attempts.before)]
        if not any(each and each.adjoins(barrier) for each in own):
            attempts.heading = heading
        heeded = [self._barrier(each) for each in self._blocked if each.ends > attempts.tried_since]
        passed = [each.reach for each in (*own, *heeded) if each and each.adjoins(barrier)]
        has_line = any(each.line for each in attempts.suspected)
        if (
            passed and not has_line and fleet.site.plan_at(at).graph is None
        ):  # One spot shuts an edge.
            reach = min(max(2 * max(passed), _FIRST_REACH), _LONGEST_REACH)
            barrier = _Barrier(at, reach, _line(member, here._replace(yaw=attempts.heading), reach))
            for spot, each in self._barriers.items():  # Or old lines and the new might fence it in.
                line = tuple(point for point in each.line if point.distance_to(here) > _NEARBY)
                self._barriers[spot] = each._replace(line=line)
        attempts.suspected = [*attempts.suspected[-_DIRECTIONS:], barrier]
        attempts.suspected_until = fleet.now.ros + _SUSPECTED_FOR * fleet.settings.stall_time
        attempts.tried_since = fleet.now.ros
        self._grants.halt(member)

    def _confirm(self, member: Member, attempts: _Attempts) -> None:
        """Close the suspected spots, and again, for longer, those nearby or on the same trip."""
        obstructions, now, new = self._fleet.obstructions, self._fleet.now.ros, attempts.suspected
        earlier = self._around([*new, *map(_Barrier, attempts.before)])
        count = max((each.count for each in earlier), default=0) + 1
        way_round = 4 * max(each.reach for each in new) / member.robot.speed
        seconds = min(max(_FIRST * 3 ** min(count - 1, 10), way_round), _LONGEST)
        for each in earlier:
            obstructions.lift(each)
        kept: list[_Barrier] = []
        for barrier in sorted((*new, *map(self._barrier, earlier)), key=lambda b: -len(b.line)):
            if all(barrier.at.distance_to(each.at) > _SAME_SPOT for each in kept):
                kept.append(barrier)
                self._barriers[barrier.at] = barrier
                obstructions.put(
                    Obstruction(Cause.BLOCKED_FLOOR, "", now, now + seconds, "", barrier.at, count)
                )
        for each in sorted(self._blocked, key=lambda each: each.since)[:-_REMEMBERED]:
            obstructions.lift(each)
        self._barriers = {each.at: each for each in map(self._barrier, self._blocked)}
        attempts.before = [each.at for each in kept]
        where = self._fleet.site.building.show(new[0].at)
        text = f"{member.id} could not pass {where}, so robots avoid it for {seconds:.0f} s."
        self._fleet.tell(EventKind.WARNING, text, robot=member.id)


def _line(member: Member, pose: Pose, reach: float) -> tuple[Pose, ...]:
    """The points of a line in front of a robot, up to `reach` or the first wall on each side."""
    cos, sin = math.cos(pose.yaw or 0.0), math.sin(pose.yaw or 0.0)

    def point(ahead: float, left: float) -> Pose:
        return Pose(pose.x + ahead * cos - left * sin, pose.y + ahead * sin + left * cos)

    line: list[Pose] = []
    for sign in (1, -1):
        side = (point(_STEP_AWAY, sign * n * _SPACING) for n in range(int(reach / _SPACING) + 1))
        line += itertools.takewhile(member.router.is_free, side)
    return tuple(line)
