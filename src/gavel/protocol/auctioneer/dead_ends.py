"""Keeps robots from tasks beyond one-way zones or edges, while work on this side is still to come.

The auction puts such a task last among those that it knows. It does not know those held for later,
nor a standing fleet's next orders.
"""

import math

from gavel.mission.model import Pose, Task
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.waiting import candidates
from gavel.protocol.eligibility import suits
from gavel.travel.places import what_bars

_LOOKS_AGAIN = 300.0  # Seconds.


class DeadEnds:
    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        site = self._fleet.site
        self._has_one_way = any(zone.direction is not None for zone in site.building.zones) or any(
            plan.graph.has_dead_ends for plan in site.plans if plan.graph
        )

    def review(self) -> None:
        """Before any auction."""
        fleet = self._fleet
        if self._has_one_way and (fleet.has_work_to_come or fleet.ledger.header.standing):
            for name in list(fleet.offerable()):
                if name in fleet.unplaced and not fleet.owner(name):
                    self._keep_away(fleet.live[name])

    def _keep_away(self, task: Task) -> None:
        fleet, reasons, ends = self._fleet, [], []
        able = [each for each in candidates(fleet, task.id) if _can_do(each, task)]
        for member in able:
            pose = member.progress.pose
            if member.travel_time(task.at, pose) < math.inf:
                continue
            cause = what_bars(fleet.site, member.robot, task.at, pose)
            if cause and (until := self._needed_until(member, task)) > fleet.now.ros:
                self._lifecycle.bar(task.id, member.id, until)
                reasons.append(f"{member.id} could not come back from {task.id} past {cause}")
                ends.append(until)
        if able and len(reasons) == len(able):
            until = min(*ends, fleet.now.ros + _LOOKS_AGAIN)
            self._lifecycle.close_way(task.id, f"{reasons[0]}, for the work to come", until)

    def _needed_until(self, member: Member, task: Task) -> float:
        """Until when work may come for the robot that it could not get to from the task."""
        fleet, records = self._fleet, self._fleet.ledger.tasks
        if fleet.ledger.header.standing:
            return math.inf
        coming = dict.fromkeys(fleet.series, fleet.now.ros + _LOOKS_AGAIN)
        coming |= {name: at for name, at in fleet.later.items() if at < math.inf}
        times = (
            at for name, at in coming.items() if self._stays_for(member, task, records[name].task)
        )
        return max(times, default=-math.inf)

    def _stays_for(self, member: Member, task: Task, later: Task) -> bool:
        """One robot stays behind for a later task: if possible, one that cannot do this task."""
        if member.travel_time(task.at, later.at) < math.inf:
            return False
        able = (
            each for each in self._fleet.members.values() if _can_do(each, later, self._end(each))
        )
        return member is max(
            able, key=lambda each: (not _can_do(each, task), each.id), default=None
        )

    def _end(self, member: Member) -> Pose:
        """Where the robot is once it has done its queue."""
        last = member.order[-1] if member.order else member.running
        return self._fleet.live[last].at if last else member.progress.pose


def _can_do(member: Member, task: Task, source: Pose | None = None) -> bool:
    has_way = member.travel_time(source or member.progress.pose, task.at) < math.inf
    return member.present and has_way and suits(member.robot, member.router, task)
