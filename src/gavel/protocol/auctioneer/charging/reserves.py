"""How long each robot can go on before it must be on a charger."""

import math
from collections.abc import Iterable, Sequence

from gavel.mission.model import Pose, Task
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import BATTERY_MARGIN, FleetState
from gavel.protocol.auctioneer.timeline import Timeline

FULL = 0.99
SESSION = 0.25
"""The share of a battery that a charge is to add before work may cut it short."""

_CHANGEOVER = 120.0  # Seconds for which a charger serves nobody between two robots.


class Reserve:
    """One robot's battery against its queue, which is cut into the runs that it does unloaded.

    A charge may come after the first `begun` tasks, which deliver what is on board, or after
    `next`, which end the run that follows. `slack` is the seconds to spare if it does that run.
    """

    def __init__(
        self, fleet: FleetState, timeline: Timeline, member: Member, chargers: Sequence[Pose]
    ) -> None:
        assert member.robot.battery is not None
        self._fleet, self._timeline, self._chargers = fleet, timeline, chargers
        self.member, self.level = member, member.progress.level
        self.lasts, self._charges_in = member.battery_life, member.robot.battery.charges_in
        self.margin = BATTERY_MARGIN * self.lasts
        self.work = [name for name in member.order if not fleet.live[name].charger]
        self.is_charging = bool(member.running and fleet.live[member.running].charger)
        since = fleet.now.ros if self.is_charging else min(member.state.stamp, fleet.now.ros)
        self.low_at = since + (self.level - fleet.settings.battery_low) * self.lasts
        owed = (at for at, name in enumerate(self.work, 1) if fleet.load_holder(fleet.live[name]))
        self.begun = self._end_of_run(max(owed, default=0))
        self.next = self._end_of_run(min(self.begun + 1, len(self.work)))
        self.slack = self.spare_after(self.next) - self.margin

    @property
    def session(self) -> float:
        """Seconds for which it takes up a charger at least."""
        return SESSION * self._charges_in + _CHANGEOVER

    def leaves(self, count: int) -> tuple[float, Pose]:
        """When and where it is free, once it has done so many of its tasks."""
        fleet, member = self._fleet, self.member
        name = self.work[count - 1] if count else "" if self.is_charging else member.running
        if not name:
            return fleet.now.ros, member.progress.pose
        time = self._timeline.finish(name)
        if self.is_charging:  # It would leave now, and not when its charge was to end.
            time -= self._charging_for(name)
        return time, fleet.live[name].at

    def spare_after(self, count: int) -> float:
        """Seconds above `battery_low` with which it would get to a charger after those tasks."""
        time, place = self.leaves(count)
        return self.low_at - time - self._to_charger(place)

    def affords(self, task: Task) -> bool:
        """Whether it could leave now, do the task with its partners, and get to a charger."""
        fleet, member = self._fleet, self.member
        time, place = fleet.now.ros, member.progress.pose
        for mate in (fleet.live[name] for name in fleet.open_group(task.id)):
            time = max(time + member.travel_time(place, mate.at), mate.earliest_start)
            time, place = time + mate.duration, mate.at
        return time + self._to_charger(place) + self.margin <= self.low_at

    def charge_time(self, arrival: float, count: int, horizon: float) -> float:
        """The seconds to stay, if it gets there at `arrival` after so many tasks."""
        low = self._fleet.settings.battery_low
        level = max(0.0, low + (self.low_at - arrival) / self.lasts)
        share = min(SESSION, (horizon + 3 * self.margin - self.low_at) / self.lasts)
        run = self.work[count : self._end_of_run(min(count + 1, len(self.work)))]
        tasks, timeline = [self._fleet.live[name] for name in run], self._timeline
        seconds = sum(task.duration + timeline.leg.get(task.id, 0.0) for task in tasks)
        seconds += sum(self._to_charger(task.at) for task in tasks[:1] + tasks[-1:])
        needed = low + (seconds + 2 * self.margin) / self.lasts
        return max(0.0, min(max(level + share, needed), 1.0) - level) * self._charges_in

    def _charging_for(self, name: str) -> float:
        """The seconds by which the rest of the charge puts off a queued task."""
        timeline, fleet = self._timeline, self._fleet
        rest = timeline.finish(self.member.running) - fleet.now.ros
        ahead = self.work[: self.work.index(name) + 1]
        return min([rest, *(timeline.start[each] - timeline.release[each] for each in ahead)])

    def _end_of_run(self, count: int) -> int:
        """That many tasks, and as many more as deliver what those pick up."""
        for at, name in enumerate(self.work[count:] if count else (), count + 1):
            if self._fleet.live[name].pickup in self.work[:count]:
                count = at
        return count

    def _to_charger(self, place: Pose) -> float:
        times = (self.member.travel_time(place, charger) for charger in self._chargers)
        return min((time for time in times if time < math.inf), default=0.0)


def needy(reserves: Iterable[Reserve], chargers: int) -> list[Reserve]:
    """Those that should charge now, the lowest first, so that the rest can wait their turn."""
    ranked = sorted(reserves, key=lambda reserve: reserve.slack)
    free_at = [0.0] * chargers
    for rank, reserve in enumerate(ranked):
        if reserve.slack <= free_at[rank % chargers]:
            return [each for at, each in enumerate(ranked) if at < chargers or each.slack <= 0]
        free_at[rank % chargers] += reserve.session
    return []
