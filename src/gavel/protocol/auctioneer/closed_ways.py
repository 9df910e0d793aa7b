"""Tells a robot that is stuck from a way that is closed, such as a task behind a shut door."""

from typing import NamedTuple

from gavel.mission.model import Pose
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle

_SAME_SPOT = 3.0  # Metres.
_TRIPS = 3
_STALL_TIMES = 3  # For which the last robot must have stood, as someone may only be in its way.
_FIRST_PAUSE, _LONGEST_PAUSE = 300.0, 1800.0  # Seconds before a robot tries the way again.
_SHORTEST_PAUSE = 60.0


class _Stop(NamedTuple):
    robot: str
    pose: Pose


class ClosedWays:
    """The way is to blame once two robots have stopped at one spot, or three trips have failed."""

    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        self._stops: dict[str, list[_Stop]] = {}

    def review(self) -> None:
        fleet = self._fleet
        self._stops = {name: stops for name, stops in self._stops.items() if name in fleet.live}
        for member in fleet.members.values():
            if member.is_stalled and member.order[:1] == [member.progress.task]:
                self._note_stop(member, member.progress.task)

    def _note_stop(self, member: Member, name: str) -> None:
        stops, pose = self._stops.setdefault(name, []), member.progress.pose
        if stops and stops[-1].robot == member.id:
            stops.pop()
        others = [stop for stop in stops if stop.robot != member.id]
        stops.append(_Stop(member.id, pose))
        is_brief = member.progress.stalled_for < _STALL_TIMES * self._fleet.settings.stall_time
        if is_brief and len(stops) <= _TRIPS:  # Robots may relieve each other before it is long.
            return
        where = self._fleet.site.building.show(pose)
        if near := [stop for stop in others if stop.pose.distance_to(pose) <= _SAME_SPOT]:
            evidence = f"neither {near[0].robot} nor {member.id} could get past {where}"
            close_way(self._lifecycle, name, member, pose, evidence)
        elif others and len(stops) >= _TRIPS:
            evidence = f"neither {others[0].robot} nor {member.id} could get there"
            close_way(self._lifecycle, name, member, pose, evidence)


def close_way(
    lifecycle: TaskLifecycle, name: str, member: Member, at: Pose, evidence: str = ""
) -> float:
    """Returns the time of the next try. One spot keeps its first reason.

    Pauses grow, but leave time for a last try before the task's window closes.
    """
    fleet, now = lifecycle.fleet, lifecycle.fleet.now.ros
    task, earlier = fleet.live[name], fleet.closed_way(name)
    pause = min(max(_FIRST_PAUSE, now - earlier.since if earlier else 0.0), _LONGEST_PAUSE)
    trip = member.travel_time(member.robot.home or member.progress.pose, task.at)
    last_try = task.latest_start - fleet.settings.margin - trip
    until = min(now + pause, last_try) if last_try > now + _SHORTEST_PAUSE else now + pause
    where = fleet.site.building.show(at)
    reason = f"the way to {name} is closed: {evidence or f'no robot could get past {where}'}"
    if earlier and earlier.at and earlier.at.distance_to(at) <= _SAME_SPOT:
        reason = earlier.reason
    lifecycle.close_way(name, reason, until, at)
    return until
