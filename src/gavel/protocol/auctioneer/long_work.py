"""Long work where it takes up the only way: whom it holds up, and when it must not begin.

A robot waits beside such work while that would shut another robot off from every charger for longer
than its battery lasts, or make it miss a deadline. An idle robot is sent to charge meanwhile.
A robot that such work has shut off from its next task hands that to one that is there sooner.
Where no charging keeps every battery above `battery_low`, it is enough that none runs flat.
A wait for a person counts with its `confirm_grace`. After that it is broken off for such a battery,
and before only for one that would run flat.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from gavel.mission.model import Pose, Task
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.auctioneer.waiting import awaits_confirmation, confirmation_due
from gavel.protocol.eligibility import BATTERY_MARGIN
from gavel.protocol.messages import Phase
from gavel.protocol.reasons import Code, Reason
from gavel.travel.blocking.passages import Disc, Passages

_CORNERS = 0.1  # Metres beyond the clearance that traffic control keeps for cut corners.
_SPARE = 0.35  # Metres more for a way to be sure: a robot also holds its last step.
_ROUNDS = 4  # Of charges. After the first, the reserve to be kept falls, and after these it is 0.
# Seconds.
_LONG = 30.0
_NEAR = 60.0  # From its work, at which a robot looks whom it would shut in.
_PERIOD = 3.0  # Between two looks.


class _Work(NamedTuple):
    member: Member
    task: Task
    finish: float


def _may_be_long(task: Task) -> bool:
    return (task.duration >= _LONG or task.confirm) and not task.charger  # A charge makes way.


class LongWork:
    """Sets each member's `lets_pass`. `shut_in` has the robots whose batteries hold work back."""

    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        self._passages = Passages(self._fleet.site)
        self._waited: dict[str, float] = {}  # The seconds that each task has waited for charges.
        self._running: list[_Work] = []
        self._looks: dict[str, tuple[object, float]] = {}  # What it saw, and when to look again.
        self._next_seen: dict[str, tuple[str, list[str]]] = {}  # A robot's task, and the works.
        self._cleared: dict[str, _Work] = {}  # By robot, work that has waited for its battery.
        self.shut_in: dict[str, Task] = {}
        self.wakeup = math.inf

    def review(self) -> None:
        live, records, coming = self._fleet.live, self._fleet.ledger.tasks, []
        self._running, self.wakeup = [], math.inf
        for member in self._fleet.members.values():
            task = live.get(member.state.progress.task)
            if task is None or not _may_be_long(task):
                member.lets_pass = ""
            elif member.order[:1] == [task.id] and not member.running:
                coming.append((member, task))
            else:
                member.lets_pass, progress = "", member.progress
                self._looks.pop(member.id, None)
                if progress.phase is Phase.PERFORMING:
                    self._running.append(_Work(member, task, progress.expected + progress.delay))
        for member, task in coming:
            if task.id in live:  # It may have failed with another.
                self._look(member, task)
        for work in self._running:
            if work.member.permit.task and awaits_confirmation(records[work.task.id]):
                self._look_at_wait(work)
        if self._running and self._fleet.settings.recovery == "full":
            self._review_next_tasks()
        self._waited = {name: seconds for name, seconds in self._waited.items() if name in live}
        self._cleared = {
            name: work
            for name, work in self._cleared.items()
            if work.member.order[:1] == [work.task.id] or work.member.running == work.task.id
        }
        self.shut_in = {
            name: work.task for name, work in self._cleared.items() if work.member.lets_pass == name
        }

    def opens_at(self, member: Member, place: Pose) -> float:
        """When other robots' work will let the robot get to a place; minus infinity if at once."""
        works, cleared = list(self._running), self._cleared.get(member.id)
        if cleared and not cleared.member.lets_pass:  # It is about to begin.
            works.append(cleared)
        return self._opens_at(member, works, place, 0.0)

    def _opens_at(self, member: Member, works: list[_Work], place: Pose, spare: float) -> float:
        opens, here = -math.inf, self._standpoint(member)
        works = sorted(works, key=lambda work: -work.finish)
        while works and not self._connects(member, works, here, place, spare):
            opens = works.pop().finish
        return opens

    def _review_next_tasks(self) -> None:
        fleet, works = self._fleet, [work.task.id for work in self._running]
        for member in fleet.members.values():
            is_free = member.order and member.present and not member.running
            if is_free and self._next_seen.get(member.id) != (member.order[0], works):
                self._next_seen[member.id] = member.order[0], works
                self._hand_on_if_shut_off(member, fleet.live[member.order[0]])

    def _hand_on_if_shut_off(self, member: Member, task: Task) -> None:
        """Bids know of no work on the way, so those that it shuts off are barred, if others can."""
        fleet, now = self._fleet, self._fleet.now.ros
        opens = self.opens_at(member, task.at)
        if task.charger or opens < max(now, task.earliest_start) + _NEAR:
            return
        able = [other for other in fleet.members.values() if fleet.may_take(other, task.id)]
        shut_off = [other for other in able if self.opens_at(other, task.at) >= opens]
        timeline = Timeline.of(fleet)
        for other in (other for other in able if other not in shut_off):
            last = other.order[-1] if other.order else other.running
            at = fleet.live[last].at if last else other.progress.pose
            if (timeline.finish(last) if last else now) + other.travel_time(at, task.at) < opens:
                for each in shut_off:
                    self._lifecycle.bar(task.id, each.id, opens)
                self._lifecycle.release([task.id], f"other work shuts {member.id} off from it")
                return

    def _look(self, member: Member, task: Task) -> None:
        now, is_ready = self._fleet.now.ros, self._fleet.live.keys().isdisjoint(task.after)
        situation = task, member.progress.phase, is_ready
        seen, due = self._looks.get(member.id, (None, now))
        if seen != situation or now >= due:
            if member.lets_pass in self._fleet.charges:
                self._waited[task.id] = self._waited.get(task.id, 0.0) + _PERIOD
            trip = member.travel_time(member.progress.pose, task.at)
            start = max(now + trip, task.earliest_start)
            member.lets_pass = ""
            if is_ready and start < now + _NEAR:
                member.lets_pass = self._victim(_Work(member, task, start + task.duration))
            due = max(now + _PERIOD, min(start - _NEAR, now + _NEAR))
            self._looks[member.id] = situation, due
            if member.lets_pass and task.id in self._waited:
                self._end_endless_wait(task, member.lets_pass)
        if member.lets_pass or due > now + _PERIOD:
            self.wakeup = min(self.wakeup, due)

    def _look_at_wait(self, work: _Work) -> None:
        fleet, now = self._fleet, self._fleet.now.ros
        due = confirmation_due(fleet, fleet.ledger.tasks[work.task.id])
        self.wakeup = min(self.wakeup, due if now < due else now + _PERIOD)
        reserve = 0.0 if now < due else self._reserve(work.task)
        longer = work._replace(finish=now + _NEAR)
        for other in self._others(work.member):
            if self._would_run_low(other, longer, reserve):
                self._lifecycle.call_away(work.member, f"{other.id} must get past it to charge")
                break

    def _end_endless_wait(self, task: Task, robot: str) -> None:
        if self._waited[task.id] > _ROUNDS * self._round(task) + self._fleet.settings.patience:
            text = f"it would keep {robot} from every charger until its battery is flat"
            self._lifecycle.abandon(task.id, Reason(Code.WAITED_TOO_LONG, text))

    def _round(self, task: Task) -> float:
        """The seconds in which one charger could fill every battery. A short task waits less."""
        if task.duration < _LONG:
            return _NEAR / 2
        batteries = (member.robot.battery for member in self._fleet.members.values())
        return sum(battery.charges_in + _NEAR for battery in batteries if battery)

    def _victim(self, work: _Work) -> str:
        """A robot for which the work must wait, if there is one."""
        grace = max(self._fleet.settings.confirm_grace, _NEAR) * work.task.confirm
        longest, reserve = work._replace(finish=work.finish + grace), self._reserve(work.task)
        for other in self._others(work.member):
            if self._would_run_low(other, longest, reserve):
                self._cleared[other.id] = longest
                return other.id
            if self._would_be_late(other, work):
                return other.id
        return ""

    def _others(self, member: Member) -> Iterator[Member]:
        """The robots that could drive past this one, and are not waiting for it to pass."""
        for other in self._fleet.members.values():
            can_drive = other.present and not (other.progress.immobile or other.is_stalled)
            if other is not member and can_drive and not self._waits_for(other, member):
                yield other

    def _waits_for(self, member: Member | None, other: Member) -> bool:
        """Whether a robot lets the other pass, or one that does."""
        members = self._fleet.members
        for _ in members:
            member = members.get(member.lets_pass) if member else None
            if member is None or member is other:
                break
        return member is other

    def _reserve(self, task: Task) -> float:
        """The level that the task is to leave other robots. It falls while the task waits."""
        rounds = self._waited[task.id] / self._round(task) if task.id in self._waited else 0.0
        share = min(max((_ROUNDS - rounds) / (_ROUNDS - 1), 0.0), 1.0)
        return share * self._fleet.settings.battery_low

    def _would_run_low(self, member: Member, work: _Work, reserve: float) -> bool:
        """Whether the work keeps the robot from its chargers until it is down to the `reserve`."""
        fleet, level, here = self._fleet, member.progress.level, self._standpoint(member)
        chargers = self._chargers_for(member)
        if not (member.robot.battery and chargers) or level < 0:
            return False
        low_at = fleet.now.ros + (level - BATTERY_MARGIN - reserve) * member.battery_life
        is_busy = member.running and not member.progress.charging
        if is_busy and member.progress.expected >= work.finish:
            return False
        trip = min(member.travel_time(here, at) for at in chargers)
        if not low_at < work.finish + trip < math.inf:
            return False
        if member.waits_for == work.member.id:  # If the floor has other ways, they are taken.
            return True
        others = [each for each in self._running if each.member is not work.member]
        without, with_it = (
            min(self._opens_at(member, works, at, _SPARE) for at in chargers)
            for works in (others, [*others, work])
        )
        return without < work.finish <= with_it

    def _chargers_for(self, member: Member) -> list[Pose]:
        """The one that the robot is bound for, or else its own. None that keeps failing counts."""
        fleet = self._fleet
        chargers, charge = (
            fleet.site.chargers_of(member.robot),
            fleet.live.get(member.progress.task),
        )
        if charge and charge.charger and not member.running:
            chargers = {charge.charger: charge.at}
        failed = fleet.obstructions.failed_chargers(fleet.now.ros)
        return [at for name, at in chargers.items() if name not in failed or failed[name].count < 2]

    def _would_be_late(self, member: Member, work: _Work) -> bool:
        """Whether the work would make a robot miss a deadline that outranks the work's own."""
        fleet, running = self._fleet, self._running
        if not member.order:
            return False
        (disc,) = self._discs(member, [work], _SPARE)
        places = (fleet.live[name].at for name in member.order)
        if not (
            self._passages.may_cut(member.robot.radius, self._discs(member, running, _SPARE), disc)
            or any(math.dist(at[:2], disc[:2]) < disc.radius for at in places)
        ):
            return False
        timeline, here = Timeline.of(fleet), self._standpoint(member)
        passes = timeline.finish(work.task.id)
        names = itertools.takewhile(
            lambda n: timeline.start.get(n, math.inf) < passes, member.order
        )
        for task in (fleet.live[name] for name in names):
            if not self._connects(member, [*running, work], here, task.at, _SPARE):
                start = timeline.start[task.id]
                theirs = self._stake(task, work.finish + timeline.leg[task.id])
                own = self._stake(work.task, start + task.duration + _NEAR / 2)
                return theirs > own and self._connects(member, running, here, task.at)
            here = task.at
        return False

    def _stake(self, task: Task, start: float) -> tuple[float, bool]:
        """What is lost if a task that is on time starts so late: its priority, and if for good."""
        fleet, timeline = self._fleet, Timeline.of(self._fleet)
        if timeline.start[task.id] <= timeline.latest[task.id] < start:
            return task.priority, True
        dues = fleet.shared("dues", lambda: timeline.latest_starts(lambda t: t.due), is_timed=True)
        is_late = timeline.start[task.id] <= dues[task.id] < start
        return task.priority if is_late else -math.inf, False

    def _standpoint(self, member: Member) -> Pose:
        task = self._fleet.live.get(member.running)
        return task.at if task else member.progress.pose

    def _connects(
        self, member: Member, works: list[_Work], source: Pose, target: Pose, spare: float = 0.0
    ) -> bool:
        discs = self._discs(member, works, spare)
        return self._passages.connects(member.robot.radius, discs, source, target)

    def _discs(self, member: Member, works: list[_Work], spare: float) -> tuple[Disc, ...]:
        apart = member.robot.radius + self._fleet.settings.clearance + _CORNERS + spare
        others = (work for work in works if work.member is not member)
        return tuple(
            sorted(Disc(*work.task.at[:2], work.member.robot.radius + apart) for work in others)
        )
