"""How long each robot can go on before it must be on a charger."""

import math
from collections.abc import Iterable, Sequence

from gavel.mission.model import Pose, Task
from gavel.mission.ties import allowed_gap
from gavel.protocol.auctioneer.cut_offs import avoidable_wait
from gavel.protocol.auctioneer.long_work import LongWork
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.eligibility import BATTERY_MARGIN, FULL, SESSION
from gavel.protocol.records import TaskState

_CHANGEOVER = 120.0  # Seconds for which a charger serves nobody between two robots.


class Reserve:
    """One robot's battery against its queue, which is cut into runs.

    A run ends where the robot has no load, and no `max_gap` is running that a charge would break.
    A charge may come after the first `begun` tasks, which deliver what is on board, or after
    `next`, which end the run that follows, or as much of it as one charge lasts for. `slack` is the
    seconds to spare if it does those. Its `chargers` are those that long work lets it reach first.
    """

    def __init__(
        self,
        fleet: FleetState,
        timeline: Timeline,
        member: Member,
        chargers: dict[str, Pose],
        long_work: LongWork,
    ) -> None:
        assert member.robot.battery is not None
        self._fleet, self._timeline, self._long_work = fleet, timeline, long_work
        opens = {name: long_work.opens_at(member, at) for name, at in chargers.items()}
        first = max(min(opens.values()), fleet.now.ros + _CHANGEOVER)
        self.chargers = {name: at for name, at in chargers.items() if opens[name] <= first}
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
        while self.next > 1 and not self._fits_one_charge(self.work[: self.next]):
            self.next -= 1
        self.slack = self.spare_after(self.next) - self.margin
        self.faces_cut_off = fleet.site.has_timetables and any(
            self._closing_wait(*self.leaves(count)) and self.spare_after(count) < 0
            for count in {0, self.next}
        )

    @property
    def session(self) -> float:
        """Seconds for which it takes up a charger at least."""
        return SESSION * self._charges_in + _CHANGEOVER

    def opens(self, name: str) -> float:
        """The earliest that the robot could start a task, however soon it set out."""
        task = self._fleet.live[name]
        release = self._timeline.release.get(name, task.earliest_start)
        return max(release, self._long_work.opens_at(self.member, task.at))

    def leaves(self, count: int) -> tuple[float, Pose]:
        """When and where it is free, once it has done so many of its tasks."""
        fleet, member = self._fleet, self.member
        name = self.work[count - 1] if count else "" if self.is_charging else member.running
        if not name:
            return fleet.now.ros, member.progress.pose
        time = self._timeline.finish(name)
        if self.is_charging:  # It would leave now, and not when its charge was to end.
            time -= self._charging_for(name)
        for each in self.work[:count]:  # The timeline knows nothing of ways that work takes up.
            rest = self._timeline.finish(name) - self._timeline.start[each]
            time = max(time, self._long_work.opens_at(member, fleet.live[each].at) + rest)
        return time + self._graces(self.work[:count] or [name]), fleet.live[name].at

    def _graces(self, names: Iterable[str]) -> float:
        """The seconds by which people may keep the robot beyond these tasks' durations."""
        fleet = self._fleet
        return fleet.settings.confirm_grace * sum(fleet.live[name].confirm for name in names)

    def spare_after(self, count: int) -> float:
        """Seconds above `battery_low` with which it would get to a charger after those tasks."""
        time, place = self.leaves(count)
        return self.low_at - time - self._to_charger(place) - self._closing_wait(time, place)

    def _closing_wait(self, time: float, place: Pose) -> float:
        """The seconds for which a coming closing would keep it from a charger, if it left then."""
        if not self._fleet.site.has_timetables:
            return 0.0
        return avoidable_wait(self._fleet, self.member, self.leaves(0), (time, place))

    def affords(self, task: Task, finish: float, *, with_ease: bool) -> bool:
        """Whether it could finish the task then, and get to a charger.

        `with_ease`, it also has its margin left, and twice what the trips for a charge cost it: a
        charge that is cut any shorter is not worth them.
        """
        if task.id in self.work:  # It must go on to any task whose gap would then be running.
            end = self._end_of_run(self.work.index(task.id) + 1, for_loads=False)
            last = self._fleet.live[self.work[end - 1]]
            if last.id != task.id:
                finish += self._timeline.finish(last.id) - self._timeline.finish(task.id)
                task = last
        trip = self._to_charger(task.at)
        spare = self.low_at - finish - self._graces([task.id]) - trip
        spare -= self._closing_wait(finish, task.at)
        return spare >= self.margin + 4 * trip and self.slack > 0 if with_ease else spare >= 0

    def tasks_first(self) -> int:
        """How many tasks to do before a charge that is wanted now.

        It delivers what it has on board, and keeps to a run that it has set out on. For a
        deadline, or if it is as good as full, it uses its margin and may charge with a load.
        """
        progress, counts = self.member.progress, list(range(self.next, 0, -1))
        if self._fleet.tied and not self.begun:  # No deadline is worth a charge within a gap.
            counts = [
                count for count in counts if self._end_of_run(count, for_loads=False) == count
            ]
        most = next((count for count in counts if self.spare_after(count) >= 0), 0)
        is_begun = progress.under_way and self.work[self.begun :][:1] == [progress.task]
        goes_on = (is_begun and self.slack > 0) or self.level > FULL - BATTERY_MARGIN
        if most and goes_on and not self._has_lull(most):
            return most
        if any(self._is_tight(count) for count in range(1, most + 1)):
            return most
        return self.begun if self.begun <= most else 0

    def _driving_and_work(self, count: int) -> float:
        live, legs = self._fleet.live, self._timeline.leg
        return sum(live[name].duration + legs[name] for name in self.work[:count])

    def _has_lull(self, count: int) -> bool:
        idle = self.leaves(count)[0] - self.leaves(0)[0] - self._driving_and_work(count)
        return idle > self.session

    def _is_tight(self, count: int) -> bool:
        """Whether a charge before them all could make the last of so many tasks late."""
        task = self._fleet.live[self.work[count - 1]]
        deadline = min(self._timeline.latest[task.id] + task.duration, task.due)
        time, place = self.leaves(0)
        detour = self.session + self._to_charger(place) + self._to_charger(task.at)
        return time + self._driving_and_work(count) + detour > deadline

    def _fits_one_charge(self, names: Sequence[str]) -> bool:
        first, last = self._fleet.live[names[0]], self._fleet.live[names[-1]]
        seconds = self._timeline.finish(last.id) - self._timeline.start[first.id]
        seconds += self._graces(names)
        seconds += self._to_charger(first.at) + self._to_charger(last.at) + 2 * self.margin
        return seconds <= (FULL - self._fleet.settings.battery_low) * self.lasts

    def charge_time(self, arrival: float, count: int, horizon: float) -> float:
        """The seconds to stay, if it gets there at `arrival` after so many tasks."""
        low = self._fleet.settings.battery_low
        level = max(0.0, low + (self.low_at - arrival) / self.lasts)
        share = min(SESSION, (horizon + 3 * self.margin - self.low_at) / self.lasts)
        run = self.work[count : self._end_of_run(min(count + 1, len(self.work)))]
        tasks, timeline = [self._fleet.live[name] for name in run], self._timeline
        seconds = sum(task.duration + timeline.leg.get(task.id, 0.0) for task in tasks)
        seconds += sum(self._to_charger(task.at) for task in tasks[:1] + tasks[-1:])
        needed = low + (seconds + self._graces(run) + 2 * self.margin) / self.lasts
        if self.has_run_out_in_vain():
            needed = 1.0
        return max(0.0, min(max(level + share, needed), 1.0) - level) * self._charges_in

    def has_run_out_in_vain(self) -> bool:
        """Whether its last charge did not last for one task, as when it is slower than planned."""
        last = self._fleet.ledger.tasks.get(self.member.progress.outcome.task)
        has_only_charged = last is not None and bool(last.task.charger)
        return has_only_charged and self.slack <= 0 and not self.member.running

    def _charging_for(self, name: str) -> float:
        """The seconds by which the rest of the charge puts off a queued task."""
        timeline, fleet = self._timeline, self._fleet
        rest = timeline.finish(self.member.running) - fleet.now.ros
        ahead = self.work[: self.work.index(name) + 1]
        return min([rest, *(timeline.start[each] - timeline.release[each] for each in ahead)])

    def _end_of_run(self, count: int, *, for_loads: bool = True) -> int:
        """That many tasks, and as many more as deliver what those pick up or end their gaps."""
        fleet = self._fleet
        for at, name in enumerate(self.work[count:] if count or fleet.tied else (), count + 1):
            is_delivery = for_loads and fleet.live[name].pickup in self.work[:count]
            if is_delivery or (name in fleet.tied and self._would_break_gap(count, at)):
                count = at
        return count

    def _would_break_gap(self, count: int, at: int) -> bool:
        """Whether a charge after `count` tasks may break the gap of task number `at`."""
        fleet, timeline, task = self._fleet, self._timeline, self._fleet.live[self.work[at - 1]]
        free_at = timeline.finish(self.work[count - 1]) if count else -math.inf
        for first in (fleet.ledger.tasks[name] for name in task.tied_to):
            if first.state is not TaskState.OPEN:
                has_begun = True
            elif first.task.id in self.work:
                has_begun = first.task.id in self.work[:count]
            else:
                has_begun = timeline.start.get(first.task.id, math.inf) < free_at
            if has_begun and not task.together_with:
                work = self._driving_and_work(at) - self._driving_and_work(count) - task.duration
                charge = self._charges_in + _CHANGEOVER + 2 * self._to_charger(task.at)
                if allowed_gap(task) < work + charge:
                    return True
        return False

    def _to_charger(self, place: Pose) -> float:
        times = (self.member.travel_time(place, charger) for charger in self.chargers.values())
        return min((time for time in times if time < math.inf), default=0.0)


def needy(reserves: Iterable[Reserve]) -> list[Reserve]:
    """Those that should charge now, the lowest first, so that the rest can wait their turn."""
    rivals: dict[tuple[str, ...], list[Reserve]] = {}
    for reserve in sorted(reserves, key=lambda reserve: reserve.slack):
        rivals.setdefault(tuple(reserve.chargers), []).append(reserve)
    return [each for names, ranked in rivals.items() for each in _first_in_line(ranked, len(names))]


def _first_in_line(ranked: list[Reserve], chargers: int) -> list[Reserve]:
    free_at = [0.0] * chargers
    for rank, reserve in enumerate(ranked):
        if reserve.slack <= free_at[rank % chargers]:
            return [each for at, each in enumerate(ranked) if at < chargers or each.slack <= 0]
        free_at[rank % chargers] += reserve.session
    return []
