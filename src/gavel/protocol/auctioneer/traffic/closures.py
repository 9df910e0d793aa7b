"""Learns where Nav2 cannot pass, and closes that stretch to all for a while."""

import math
from dataclasses import replace

from gavel.mission.model import Pose
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.traffic.grants import Grants
from gavel.protocol.records import Cause, Obstruction
from gavel.protocol.reports import EventKind
from gavel.traffic.control import STALLED, Holdup, TrafficControl

_STALL_TIMES = 3  # For which a robot tries one way.
_SUSPECTED_FOR = 2  # Stall times. It may be the robot's only way out.
_FIRST, _LONGEST = 15.0, 600.0  # Seconds for which a way stays closed.
_SAME_SPOT = 1.5  # Metres.
_AHEAD = 2  # Points between a stalled robot and what has stopped it.
_REMEMBERED = 200


class Closures:
    """The robot itself may be stuck, so a closure is confirmed only once it has got away."""

    def __init__(self, fleet: FleetState, control: TrafficControl, grants: Grants) -> None:
        self._fleet, self._control, self._grants = fleet, control, grants
        self._suspected: dict[str, tuple[Pose, float]] = {}  # A spot, and until when.
        self._tried_since: dict[str, float] = {}
        self._told: list[Pose] = []
        self.wakeup = math.inf

    def hear(self, member: Member) -> None:
        fleet, name, now = self._fleet, member.id, self._fleet.now.ros
        if not member.is_stalled:
            self._tried_since.pop(name, None)
            if (suspected := self._suspected.pop(name, None)) and not member.progress.immobile:
                self._confirm(member, suspected[0])
        elif self._grants.is_placed(name):
            since = self._tried_since.setdefault(name, now - member.progress.stalled_for)
            route = self._control.timetable.routes[name]
            is_over = now >= since + _STALL_TIMES * fleet.settings.stall_time
            if route.at < route.granted and (is_over or member.progress.gave_up):
                ahead = route.points[min(route.at + _AHEAD, route.granted)]
                until = now + _SUSPECTED_FOR * fleet.settings.stall_time
                self._suspected[name] = Pose(*ahead.tolist()), until
                self._tried_since[name] = now
                self._grants.halt(member)

    def is_lasting(self, obstacle: Holdup) -> bool:
        """A spot is once robots have failed there twice, and a robot once it cannot back off."""
        if not obstacle.robot:
            return any(each.count > 1 for each in self._near(obstacle.at))
        if self._control.immobile(obstacle.robot) != STALLED:
            return True
        trying = (_STALL_TIMES + _SUSPECTED_FOR) * self._fleet.settings.stall_time
        return self._fleet.members[obstacle.robot].progress.stalled_for >= trying

    def open_by(self, at: Pose, until: float) -> None:
        """A task is to be tried again then."""
        for each in self._near(at):
            self._fleet.obstructions.put(replace(each, ends=min(each.ends, until)))

    def update(self) -> None:
        """Tell traffic control what is closed now."""
        blocked = ((each.at, each.ends) for each in self._blocked if each.at)
        spots = (*self._suspected.values(), *blocked)
        active = [(at, until) for at, until in spots if until > self._fleet.now.ros]
        self.wakeup = min((until for _, until in active), default=math.inf)
        told, self._told = self._told, [at for at, _ in active]
        if told != self._told:
            self._control.close(self._told)

    @property
    def _blocked(self) -> list[Obstruction]:
        return self._fleet.obstructions.of_cause(Cause.BLOCKED_FLOOR)

    def _near(self, at: Pose) -> list[Obstruction]:
        return [each for each in self._blocked if each.at and each.at.distance_to(at) < _SAME_SPOT]

    def _confirm(self, member: Member, at: Pose) -> None:
        """Whatever has been found there before is closed again with it, and for longer."""
        obstructions, now, near = self._fleet.obstructions, self._fleet.now.ros, self._near(at)
        count = max((each.count for each in near), default=0) + 1
        seconds = min(_FIRST * 3 ** min(count - 1, 10), _LONGEST)
        for each in near:
            obstructions.lift(each)
        for spot in (*(each.at for each in near if each.at and each.at.distance_to(at) > 0.2), at):
            obstructions.put(
                Obstruction(Cause.BLOCKED_FLOOR, "", now, now + seconds, "", spot, count)
            )
        for each in sorted(self._blocked, key=lambda each: each.since)[:-_REMEMBERED]:
            obstructions.lift(each)
        where = f"({at.x:.1f}, {at.y:.1f})"
        text = f"{member.id} could not pass {where}, so robots avoid it for {seconds:.0f} s."
        self._fleet.tell(EventKind.WARNING, text, robot=member.id)
