"""Accepts the delays that the fleet can absorb, and puts tasks up for auction for the rest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gavel.mission.model import EPSILON, Task
from gavel.protocol.auctioneer.closed_ways import ClosedWays
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Phase
from gavel.protocol.reports import EventKind

_WORTH_TELLING = 5.0  # Seconds of delay.
_USUAL_EXCESS = 0.25  # Of a trip's time. Nav2 keeps away from walls, turns and accelerates.


class _Promise(NamedTuple):
    """When a robot first said that it would arrive or finish, and the delay last told of."""

    step: str
    time: float
    tolerance: float
    told: float = 0.0


class Recovery:
    """Looks at the fleet whenever a robot has news, and again every review period if need be."""

    def __init__(self, lifecycle: TaskLifecycle) -> None:
        self._lifecycle = lifecycle
        self._fleet = lifecycle.fleet
        self._reviewed: dict[str, float] = {}  # When each task was last re-auctioned.
        self._overdue: dict[str, float] = {}  # The finish for which each last was.
        self._promised: dict[str, _Promise] = {}
        self._slow_on: dict[str, set[str]] = {}  # The trips on which each was reviewed.
        self._closed_ways = ClosedWays(lifecycle)
        self._latest: dict[str, float] = {}  # The starts up to which no task is late or overdue.
        self._latest_at = -1
        self.wakeup = math.inf

    def review(self, with_news: Sequence[Member]) -> None:
        """Unless the plan has changed, only the robots `with_news` can have put it in danger."""
        fleet = self._fleet
        self.wakeup = math.inf
        if not fleet.holder or fleet.settings.recovery == "none":
            return
        self._closed_ways.review()
        if fleet.settings.recovery == "thesis":
            self._abort_as_in_the_thesis()
            return

        self._relieve_slow_robots()
        next_tasks = self._next_if_all_is_in_time(with_news)
        timeline = next_tasks or Timeline.of(fleet, delayed=True)
        troubles: dict[str, str] = {}
        for member in fleet.members.values():
            if member.is_stalled:
                cause = f"{member.id} has not moved for {member.progress.stalled_for:.0f} s"
                troubles.update(dict.fromkeys(member.order, cause))
        for name in timeline.late:
            source, chain = _source_of_lateness(fleet, timeline, name)
            over = timeline.finish(name) - timeline.deadline(fleet.live[name])
            cause = f"{source} is delayed, and {name} would start {max(over, 0.1):.1f} s too late"
            if timeline.start[name] == math.inf:
                cause = f"{source} has no way to {name}"
            elif name in timeline.broken:
                cause = f"{source} is delayed, and {name} would not keep its gap"
            for task in (name, *chain):
                troubles.setdefault(task, cause)
        troubles = self._newly_overdue(timeline) | troubles
        if not next_tasks:
            self._latest = timeline.latest_starts(self._deadline)
            self._latest_at = -1 if timeline.late else fleet.rearrangements
        if not timeline.late:
            for member in with_news if next_tasks else fleet.members.values():
                if (member.running or member.order) and not member.progress.charging:
                    self._accept_delay(member, timeline)

        now, period = fleet.now.ros, fleet.settings.review_period
        self._reviewed = {name: at for name, at in self._reviewed.items() if now < at + period}
        if troubles.keys() - self._reviewed.keys():
            self._reviewed.update(dict.fromkeys(troubles, now))
            for name, cause in troubles.items():
                self._lifecycle.release([name], cause)
        if troubles:
            self.wakeup = min(self._reviewed.values()) + period

    def _next_if_all_is_in_time(self, members: Sequence[Member]) -> Timeline | None:
        """These robots' next tasks' timeline, if that shows that no later one is in trouble."""
        fleet = self._fleet
        has_ties = any(name in fleet.live for name in fleet.tied)
        if self._latest_at != fleet.rearrangements or self._slow_on or has_ties:
            return None
        timeline = Timeline.of_next(fleet, members, delayed=True)
        starts = list(timeline.start.items())
        for name in (member.running for member in members):
            starts += ((child, timeline.finish(name)) for child in fleet.children.get(name, ()))
        is_in_time = all(start < self._latest.get(name, math.inf) for name, start in starts)
        return timeline if is_in_time else None

    def _deadline(self, task: Task) -> float:
        slipped = self._overdue.get(task.id, -math.inf) + self._fleet.settings.hysteresis
        return min(task.latest_finish, max(task.due, slipped))

    def _newly_overdue(self, timeline: Timeline) -> dict[str, str]:
        """A task may stay overdue, so it is offered again only when it has slipped further."""
        fleet, troubles = self._fleet, {}
        self._overdue = {name: at for name, at in self._overdue.items() if name in fleet.live}
        for name in timeline.overdue:
            finish = timeline.finish(name)
            if finish > self._overdue.get(name, -math.inf) + fleet.settings.hysteresis:
                self._overdue[name] = finish
                self._lifecycle.reconsider()
                source, chain = _source_of_lateness(fleet, timeline, name)
                cause = f"{name} would be {finish - fleet.live[name].due:.0f} s late with {source}"
                troubles.update(dict.fromkeys((name, *chain), cause))
        return troubles

    def _relieve_slow_robots(self) -> None:
        """Their queues are offered once a trip, even where every window would hold."""
        fleet = self._fleet
        for member in fleet.members.values():
            progress = member.progress
            if not member.is_slow:
                self._slow_on.pop(member.id, None)
            elif progress.task not in (trips := self._slow_on.get(member.id, set())):
                # Winning its queue back in another order turns it to an earlier trip again.
                self._slow_on[member.id] = (trips & {"", *fleet.live}) | {progress.task}
                cause = f"{member.id} makes only {progress.pace:.0%} of its speed"
                self._lifecycle.release(member.order, cause)

    def _accept_delay(self, member: Member, timeline: Timeline) -> None:
        """Tell of time that has been lost. What the pace suggests may never come true."""
        fleet, progress = self._fleet, member.progress
        if progress.phase not in (Phase.DRIVING, Phase.PERFORMING) or not progress.expected:
            self._promised.pop(member.id, None)  # It is waiting, at its place or beside it.
            return
        step, expected = f"{progress.phase.value} {progress.task}", progress.expected
        promise = self._promised.get(member.id)
        if promise is None or promise.step != step:
            trip = expected - fleet.now.ros if progress.phase is Phase.DRIVING else 0.0
            tolerance = _WORTH_TELLING + _USUAL_EXCESS * max(trip, 0.0)
            promise = self._promised[member.id] = _Promise(step, expected, tolerance)
        # A robot is not behind for a task that could not have started yet.
        delay = expected - max(promise.time, timeline.release.get(progress.task, -math.inf))
        is_final = progress.stalled_for >= fleet.settings.grace
        is_own = member.is_stalled or member.is_slow or progress.phase is Phase.PERFORMING
        if fleet.site.traffic and not is_own:  # Waits for other robots are told as such.
            self._promised[member.id] = promise._replace(time=expected)
        elif delay >= max(promise.tolerance, 2 * promise.told) and not is_final:
            self._promised[member.id] = promise._replace(told=delay)
            text = f"{member.id} is {delay:.0f} s behind on {progress.task}; the schedule holds."
            fleet.tell(EventKind.DELAY_ACCEPTED, text, progress.task, member.id)

    def _abort_as_in_the_thesis(self) -> None:
        """Algorithms 8 and 9: only the task being driven to, and by precedence alone."""
        fleet = self._fleet
        for member in fleet.members.values():
            if member.order and not member.running and member.progress.task == member.order[0]:
                task = fleet.live[member.order[0]]
                if self._breaks_a_window(task.id, member.arrival(task, fleet.now.ros), {}):
                    self._lifecycle.bar(task.id, member.id, math.inf)
                    self._lifecycle.release([task.id], f"{member.id} cannot arrive in time")

    def _breaks_a_window(self, name: str, start: float, tried: dict[str, float]) -> bool:
        fleet, task = self._fleet, self._fleet.live[name]
        if start <= tried.get(name, task.earliest_start):
            return False
        tried[name] = start
        return start > task.latest_start + EPSILON or any(
            self._breaks_a_window(child, start + task.duration, tried)
            for child in fleet.children.get(name, ())
        )


def _source_of_lateness(fleet: FleetState, timeline: Timeline, name: str) -> tuple[str, list[str]]:
    """The robot at the start of the chain that makes a task late, and its tasks in that chain."""
    chain = [name, *timeline.chain_behind(name)]
    source = fleet.holder.get(timeline.cause[chain[-1]]) or fleet.holder[chain[-1]]
    return source, [task for task in chain if timeline.holder.get(task) == source]
