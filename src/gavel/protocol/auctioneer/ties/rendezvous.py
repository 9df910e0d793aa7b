"""Permits for tasks that are tied in time, and the limits of the waits for those.

A crew gets its permits in one turn, for one moment, once all its robots stand ready. A first task
is held back until the second can keep its gap. From then on the gap is the second's window.
"""

import math
from collections.abc import Mapping

from gavel.mission.building import Closure
from gavel.mission.tie_checks import crowding_complaints
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.ties.holding import Holding
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.auctioneer.waiting import describe_wait
from gavel.protocol.reasons import Code, Reason
from gavel.protocol.records import Cause, TaskState

_LEAD = 0.25  # Seconds before a held task may start from which its permit may be given.
_FRESH = 1.5  # Heartbeats. A robot that has been silent for longer may be dead.
_FASTEST = 100.0  # Times the steady clock's rate, at which a simulator's may run.


class Rendezvous:
    """Looks after the tied tasks at the heads of the robots' queues."""

    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        self._limits: dict[str, tuple[object, float]] = {}  # What each waits for, and until when.
        self._have_room: set[str] = set()
        self._holding = Holding(lifecycle.fleet)
        self._sold_again: dict[str, Closure] = {}
        self._sampled, self._rate = lifecycle.fleet.now, 1.0

    def review(self, ready: Mapping[str, Member]) -> float:
        """Permit those of the `ready` tasks that their ties allow. Returns when to look again."""
        fleet = self._fleet
        if not fleet.tied:
            return math.inf
        self._measure_clock()
        if fleet.site.traffic:
            self._fail_the_crowded()
        ready = {name: member for name, member in ready.items() if not member.gives_way}
        times = [self._permit(name, ready) for name in ready if is_next(fleet, name)]
        return min([*times, self._limit_waits()])

    def _permit(self, name: str, ready: Mapping[str, Member]) -> float:
        fleet, now = self._fleet, self._fleet.now.ros
        crew = [mate for mate in fleet.crew(name) if fleet.state(mate) is TaskState.OPEN]
        if not all(m in ready and is_next(fleet, m) and _has_its_ties(fleet, m) for m in crew):
            return math.inf
        if Timeline.of(fleet).broken.intersection(crew):
            self._lifecycle.release(crew, f"{name} would not keep its gap")
            return math.inf
        opens = max(now, *(fleet.live[mate].earliest_start for mate in crew))
        held, shut = self._holding.hold(crew, opens)
        if shut and self._sold_again.get(crew[0]) != shut:  # The robots may have other work.
            self._sold_again = {n: each for n, each in self._sold_again.items() if n in fleet.live}
            self._sold_again |= dict.fromkeys(crew, shut)
            self._lifecycle.release(crew, shut.reason)
        if held > opens + _LEAD:
            return held - _LEAD / 2
        start = max(opens, held)
        if len(crew) > 1:
            heard_at = min(ready[mate].heard_at for mate in crew)
            if fleet.now.steady > heard_at + _FRESH * fleet.settings.heartbeat:
                return now + self._rate * fleet.settings.resend
            slack = min(Timeline.of(fleet).latest[mate] for mate in crew) - now
            start = max(start, now + min(self._rate * fleet.settings.start_notice, slack / 2))
        for mate in crew:
            for later in fleet.open_ties(mate):
                if later not in crew and fleet.ledger.tasks[later].robot:
                    self._lifecycle.drop_permit(later)  # It counted from the earlier attempt.
            self._lifecycle.permit(mate, ready[mate], start)
        return math.inf

    def _limit_waits(self) -> float:
        """Fail a task that is `patience` overdue, while the robots of its ties have stood still."""
        fleet, now, limits = self._fleet, self._fleet.now.ros, self._limits
        heads = (member.order[0] for member in fleet.members.values() if member.order)
        self._limits = {}
        closed = fleet.obstructions.of_cause(Cause.CLOSED_ZONE)  # Each may put off a start anew.
        for name in [name for name in heads if name in fleet.tied and is_next(fleet, name)]:
            holders = (fleet.holder.get(other) for other in fleet.tied_set(name))
            members = [fleet.members[robot] for robot in holders if robot]
            awaited = closed, [(member.id, member.order[:1]) for member in members]
            seen, limit = limits.get(name, (None, math.inf))
            if seen != awaited or fleet.has_alarm or any(member.running for member in members):
                seen = None if fleet.has_alarm else awaited
                limit = Timeline.of(fleet).start.get(name, now) + fleet.patience
            self._limits[name] = seen, limit
        for name, (_, limit) in self._limits.items():
            if now >= limit and name in fleet.live:
                wait = describe_wait(fleet, name, fleet.held_up()).text
                text = f"{fleet.patience:.0f} s passed while it waited for {wait}"
                self._lifecycle.abandon(name, Reason(Code.WAITED_TOO_LONG, text))
        return min((limit for _, limit in self._limits.values() if limit > now), default=math.inf)

    def _fail_the_crowded(self) -> None:
        """Missions are checked for this, but only a fleet knows that its robots have bodies."""
        fleet = self._fleet
        names = {name for name in fleet.tied if name in fleet.live}
        if not names <= self._have_room:
            tasks = [task for name, task in fleet.live.items() if name in names]
            robots = [member.robot for member in fleet.members.values()]
            for pair, message in crowding_complaints(tasks, robots, fleet.settings.clearance):
                for task in pair:
                    if task.id in fleet.live and fleet.state(task.id) is TaskState.OPEN:
                        self._lifecycle.abandon(task.id, Reason(Code.TIE, message.rstrip(".")))
        self._have_room = names

    def _measure_clock(self) -> None:
        """A message takes its time on the steady clock, and a simulator's runs faster."""
        now, was = self._fleet.now, self._sampled
        if now.steady >= was.steady + 1:
            rate = (now.ros - was.ros) / (now.steady - was.steady)
            self._sampled, self._rate = now, min(max(rate, 1.0), _FASTEST)


def is_next(fleet: FleetState, name: str) -> bool:
    """Whether the task's robot has nothing else to do first."""
    member = fleet.members.get(fleet.holder.get(name, ""))
    return member is not None and not member.running and member.order[0] == name


def _has_its_ties(fleet: FleetState, name: str) -> bool:
    """Whether each tie has a robot, and the start is known of any that should or may have one."""
    task = fleet.live[name]
    for other in (*fleet.tied[name], *fleet.crew(name)):
        record = fleet.ledger.tasks[other]
        if record.state is TaskState.OPEN:
            if other not in fleet.holder or other in task.follows:
                return False
        elif other in fleet.live and (math.isnan(record.start) or fleet.is_broken_off(other)):
            return False
    return True
