"""Whether a robot that has no charger to go to can finish the work that it starts."""

import math
from collections.abc import Mapping, Sequence

from gavel.mission.model import Pose, Task
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.eligibility import SAFETY


def charge_lasts(
    member: Member, work: Sequence[Task], releases: Mapping[str, float], now: float
) -> bool:
    """Whether the robot's charge lasts for these tasks in turn, and then for its way home.

    Several tasks need the `SAFETY` that the robot will ask of each delivery once it is low. The
    wait for the first counts only if `releases` has it: an empty robot may be charged meanwhile.
    """

    def trip(source: Pose, target: Pose) -> float:
        seconds = member.travel_time(source, target)
        return seconds if seconds < math.inf else 0.0  # The lack of a way is not the battery's.

    first, *rest = work
    start = max(now + trip(member.progress.pose, first.at), releases.get(first.id, now))
    lead = 0.0 if first.id in releases else max(0.0, first.earliest_start - start)
    place, time = first.at, start + lead + first.duration
    for task in rest:
        opens = max(task.earliest_start, task.submit_at, releases.get(task.id, now))
        start = max(time + max(trip(place, task.at), task.min_gap), opens)
        place, time = task.at, start + task.duration
    home = trip(place, member.robot.home) if member.robot.home else 0.0
    needed = (SAFETY if rest else 1.0) * (time - now - lead) + SAFETY * home
    return now + needed <= member.time_at(0.0, now)
