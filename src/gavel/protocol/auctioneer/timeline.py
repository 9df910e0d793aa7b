"""When every task can start, over precedence, ties and every robot's order together.

A delay travels along every kind of edge, so checking precedence alone (thesis 6.4.2) misses some.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property

from gavel.mission.model import EPSILON, Task
from gavel.mission.ties import Bound, allowed_gap, bring_forward, hold_back
from gavel.planning.loads import fits_capacity
from gavel.planning.waits import LONGEST, WaitTerms, terms_for, weights_of
from gavel.protocol.auctioneer.cut_offs import put_off
from gavel.protocol.auctioneer.itineraries import Itinerary, journey_to
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.stations import Stations
from gavel.protocol.messages import Entry, Phase
from gavel.protocol.records import TaskState

Queues = Mapping[str, Sequence[str]]

NEXT = 2
"""How many tasks at the head of each queue count as its next ones."""

_MOST_CONGESTION = 2.0  # A trip that takes longer still waits for something other than traffic.


class Timeline:
    """Earliest and latest starts of the open tasks.

    `changes` stands in for some robots' queues, or `alone` for all. Tasks due for an auction take
    part without a robot, so that they hold back their successors and pass on their deadlines. With
    `delayed`, each robot's expected delay and pace count; without, robots go at full speed. Queued
    tasks hold back those that they are tied to. Where that cannot keep a tie, both are `broken`.

    Where robots have bodies, no task starts while another is running at its place. A timeline that
    `is_forecast` also has queued tasks take turns at a place, and later trips as congested as those
    under way. That is for telling people what to expect: it never decides what fits.
    """

    def __init__(
        self,
        fleet: FleetState,
        changes: Queues | None = None,
        *,
        delayed: bool = False,
        alone: bool = False,
        is_forecast: bool = False,
    ) -> None:
        self._fleet = fleet
        self._delayed = delayed
        others = () if alone else fleet.members.values()
        self.queues: dict[str, Sequence[str]] = {m.id: m.order for m in others if m.order}
        self.queues.update(changes or {})
        self.holder = {name: robot for robot, queue in self.queues.items() for name in queue}
        self.start: dict[str, float] = {}  # In an order that respects every edge.
        self.release: dict[str, float] = {}  # What its window, predecessors and place allow.
        self.leg: dict[str, float] = {}
        self.cause: dict[str, str] = {}  # The task whose times set its start.
        self.hindered: dict[str, Itinerary] = {}  # The tasks that a closure puts off.
        self._has_closures = fleet.has_closures
        self._behind: dict[str, str] = {}
        for queue in self.queues.values():
            self._behind.update(itertools.pairwise(queue))
        self._before = {later: earlier for earlier, later in self._behind.items()}
        self._is_forecast = is_forecast
        self._congestion = self._present_congestion() if is_forecast else 1.0
        nodes = dict.fromkeys([*self.holder, *fleet.offerable()])
        self._go_forward(nodes)
        self.is_acyclic = len(self.start) == len(nodes)
        self.broken: set[str] = set()
        self._bounds: list[Bound[str]] = []
        if fleet.tied:
            self._keep_bounds()

    @classmethod
    def of(cls, fleet: FleetState, *, delayed: bool = False) -> "Timeline":
        """The fleet's timeline as it stands, which all who ask within one turn share."""
        delayed = delayed and any(m.progress.delay or m.is_slow for m in fleet.members.values())
        name = "delayed timeline" if delayed else "timeline"
        return fleet.shared(name, lambda: cls(fleet, delayed=delayed), is_timed=True)

    @classmethod
    def forecast(cls, fleet: FleetState, *, delayed: bool = False) -> "Timeline":
        """The times to promise."""
        if fleet.site.traffic:
            return cls(fleet, delayed=delayed, is_forecast=True)
        return cls.of(fleet, delayed=delayed)

    @classmethod
    def of_next(
        cls, fleet: FleetState, members: Sequence[Member] | None = None, *, delayed: bool = False
    ) -> "Timeline":
        """The earliest starts of only the robots' next tasks, and of those that they wait for.

        It takes as long to make however long the queues are. `members` are all by default.
        """
        robots = fleet.members.values() if members is None else members
        queues = {member.id: member.order[:NEXT] for member in robots}
        needed = [*itertools.chain(*queues.values()), *fleet.offerable()]
        for name in needed:
            for parent in (*fleet.live[name].after, *fleet.tied.get(name, ())):
                member = fleet.members.get(fleet.holder.get(parent, ""))
                if member and parent != member.running and parent not in queues.get(member.id, ()):
                    longer = member.order[: member.order.index(parent) + 1]
                    needed += longer[len(queues.get(member.id, ())) :]
                    queues[member.id] = longer
        return cls(fleet, queues, delayed=delayed, alone=True)

    def _go_forward(self, nodes: Collection[str]) -> None:
        live, children = self._fleet.live, self._fleet.children
        unmet = {
            name: (name in self._before) + len([p for p in live[name].follows if p in nodes])
            for name in nodes
        }
        crews = self._fleet.ties.crews if self._fleet.tied else {}
        mates = {  # Each task of a crew waits for all that any of them does.
            name: [mate for mate in crew if mate in self.holder]
            for name, crew in crews.items()
            if name in self.holder
        }
        unmet |= {name: sum(unmet[mate] for mate in crew) for name, crew in mates.items()}
        ready = [self._place(live[name]) for name, count in unmet.items() if not count]
        heapq.heapify(ready)
        while ready:
            _, name = heapq.heappop(ready)
            if self._is_forecast and name in self.holder:
                self._take_turn(live[name])
            for later in (*children.get(name, ()), self._behind.get(name)):
                for each in mates.get(later, (later,)) if later in unmet else ():
                    unmet[each] -= 1
                    if not unmet[each]:
                        heapq.heappush(ready, self._place(live[each]))

    def _keep_bounds(self) -> None:
        held = self.holder.keys()
        self._bounds = [bound for bound in self._fleet.ties.bounds if held >= {*bound[:2]}]
        holds = hold_back(self.start, self._onward, self._bounds)
        self.broken = {name for pair in holds.broken for name in pair}
        self.cause |= holds.causes
        for name, cause in holds.causes.items():
            if cause != self._before.get(name) or name in self._fleet.tied:
                self.release[name] = self.start[name]

    def _onward(self, name: str) -> Iterator[tuple[str, float]]:
        """The tasks that wait for this one, each with the least seconds from start to start."""
        live = self._fleet.live
        for child in self._fleet.children.get(name, ()):
            yield child, live[child].least_lag(live[name])
        if (behind := self._behind.get(name, "")) in self.leg:
            yield behind, live[name].duration + self.leg[behind]

    def lags_from(self, firsts: Collection[str]) -> dict[str, float]:
        """The least seconds from the start of these tasks to that of each that waits for them."""
        lags = dict.fromkeys(firsts, 0.0)
        for name in filter(lags.__contains__, self.start):
            for later, lag in self._onward(name):
                lags[later] = max(lags.get(later, 0.0), lags[name] + lag)
        return lags

    @cached_property
    def _stations(self) -> Stations:
        """The places of the running tasks. Whose turn it is at a charger is planned apart."""
        fleet, members = self._fleet, self._fleet.members.values()
        stations = Stations(fleet.widest_body + EPSILON)
        for task in (fleet.live[member.running] for member in members if member.running):
            if task.duration and not task.charger:
                stations.take(task.at, self.finish(task.id), task.id)
        return stations

    def opens(self, task: Task) -> tuple[float, str]:
        """When the task's window and way have opened and its place is free, and who frees that."""
        opens, found = task.earliest_start, self.hindered.get(task.id)
        if found and found.arrival < math.inf and (found.awaited or task.id not in self.holder):
            opens = max(opens, found.arrival)
        if self._fleet.site.traffic and self._stations.are_in_use and not task.charger:
            return max((opens, ""), self._stations.taken(task.at))
        return opens, ""

    def _take_turn(self, task: Task) -> None:
        self.start[task.id] = max(self.start[task.id], self.opens(task)[0])
        if task.duration and not task.charger and self.start[task.id] < math.inf:
            self._stations.take(task.at, self.finish(task.id), task.id)

    def _present_congestion(self) -> float:
        """How many times as long as on an empty floor the trips under way are going to take."""
        fleet, now, ratios = self._fleet, self._fleet.now.ros, []
        for member in fleet.members.values():
            task = fleet.live.get(member.progress.task)
            is_free = (
                task and self.opens(task)[0] <= now and fleet.live.keys().isdisjoint(task.after)
            )
            if task and is_free and member.progress.phase is Phase.DRIVING:
                trip = member.travel_time(member.progress.pose, task.at)
                if 0 < trip < math.inf:
                    ratios.append(min((member.arrival(task, now) - now) / trip, _MOST_CONGESTION))
        return max(1.0, sum(ratios) / max(len(ratios), 1))

    def _place(self, task: Task) -> tuple[float, str]:
        """Time a task whose predecessors are timed. Returns its start and its id."""
        fleet, name = self._fleet, task.id
        release, cause = self.opens(task)
        for parent in task.follows:
            if (earliest := self.moment(parent, task) + task.min_gap) > release:
                release, cause = earliest, parent
        arrival = fleet.now.ros
        if name in self.holder:
            member = fleet.members[self.holder[name]]
            before = self._before.get(name) or member.running
            if before:
                self.leg[name] = (
                    member.travel_time(fleet.live[before].at, task.at) * self._congestion
                )
                self.leg[name] /= member.progress.pace if self._delayed else 1.0
                arrival = self.finish(before) + self.leg[name]
            else:
                self.leg[name] = member.arrival(task, arrival) - arrival
                if self._has_closures and member.progress.phase is Phase.DRIVING:
                    # Its estimate may be a moment old, and closures are met as if it left now.
                    metres = member.router.distance(member.progress.pose, task.at)
                    self.leg[name] = max(self.leg[name], metres / member.robot.speed)
                arrival += self.leg[name] + (member.progress.delay if self._delayed else 0.0)
            if arrival > release:
                cause = before
        if self._has_closures and (found := self._hindered(task, release)):
            self.hindered[name], arrival = found, max(arrival, found.arrival)
            release = max(release, self.opens(task)[0])
        self.release[name], self.cause[name] = release, cause
        self.start[name] = max(release, arrival)
        return self.start[name], name

    def _hindered(self, task: Task, release: float) -> Itinerary | None:
        """How closures put off the task's robot, or without one every robot, for a known time."""
        fleet, found = self._fleet, []
        holder, now = fleet.members.get(self.holder.get(task.id, "")), fleet.now.ros
        able = (member for member in fleet.members.values() if fleet.may_take(member, task.id))
        for member in [holder] if holder else able:
            before = (self._before.get(task.id) or member.running) if holder else ""
            source = fleet.live[before].at if before else member.progress.pose
            leaves = max(self.finish(before), now) if before else now
            journey = journey_to(task, member, source, leaves, release)
            if not (own := put_off(fleet, member, journey)):
                return None
            if holder and own.awaited and own.awaited[-1].since > now:
                return own  # No operator is expected to end a closing that a timetable does not.
            found += [own._replace(arrival=own.soonest)] * (own.soonest < math.inf)
        return min(found, key=lambda each: each.arrival, default=None)

    def moment(self, first: str, task: Task) -> float:
        """The start or finish of an earlier task, from which the task's gaps count."""
        if first != task.starts_with:
            return self.finish(first)
        if first in self.start:
            return self.start[first]
        fleet, record = self._fleet, self._fleet.ledger.tasks[first]
        if record.state is TaskState.OPEN:
            return -math.inf
        member = fleet.members.get(record.robot)
        permitted = member.permit.start if member and member.running == first else -math.inf
        return max(fleet.now.ros, permitted) if math.isnan(record.start) else record.start

    def deadline(self, task: Task) -> float:
        """By when the task must be done, if the running ones that it is tied to go as expected."""
        fleet, deadline = self._fleet, task.latest_finish
        for first in task.tied_to if task.id in fleet.tied else ():
            if first in fleet.live and fleet.state(first) is TaskState.RUNNING:
                latest_start = self.moment(first, task) + allowed_gap(task)
                deadline = min(deadline, latest_start + task.duration)
        return deadline

    def finish(self, name: str) -> float:
        """When a task will be done, or was; minus infinity for one without prospects."""
        fleet = self._fleet
        if name in self.start:
            return self.start[name] + fleet.live[name].duration
        record = fleet.ledger.tasks[name]
        if record.state is TaskState.SUCCEEDED:
            return record.finish
        if record.state is not TaskState.RUNNING:
            return -math.inf
        member, now = fleet.members.get(record.robot), fleet.now.ros
        if member is None or member.running != name:
            return now
        progress = member.progress
        if progress.phase is Phase.PERFORMING and progress.attempt == record.attempt:
            return max(now, progress.expected) + (progress.delay if self._delayed else 0.0)
        return max(now, record.task.earliest_start) + record.task.duration

    @cached_property
    def late(self) -> list[str]:
        """Queued tasks that would start after their windows close or their ties allow, or never."""
        live = self._fleet.live
        return [
            name
            for name, start in self.start.items()
            if name in self.holder
            and (self._is_missed(live[name]) or start == math.inf or name in self.broken)
        ]

    def _is_missed(self, task: Task) -> bool:
        return self.start[task.id] > self.deadline(task) - task.duration + EPSILON

    @cached_property
    def latest(self) -> dict[str, float]:
        """The latest starts that keep every window. Windows missed already do not count."""
        return self.latest_starts(lambda t: math.inf if self._is_missed(t) else self.deadline(t))

    def latest_starts(self, deadline: Callable[[Task], float]) -> dict[str, float]:
        """Those with which every task still finishes by its `deadline`."""
        fleet = self._fleet
        latest: dict[str, float] = {}
        for name in reversed(self.start):
            task = fleet.live[name]
            finish = deadline(task)
            for child in fleet.children.get(name, ()):
                gap = fleet.live[child].least_lag(task) - task.duration
                finish = min(finish, latest.get(child, math.inf) - gap)
            behind = self._behind.get(name)
            if behind and math.isfinite(self.leg[behind]):
                finish = min(finish, latest[behind] - self.leg[behind])
            latest[name] = finish - task.duration
        if self._bounds:
            earlier: dict[str, list[tuple[str, float]]] = {name: [] for name in latest}
            for name in latest:
                for later, lag in self._onward(name):
                    earlier.get(later, []).append((name, lag))
            bring_forward(latest, earlier.__getitem__, self._bounds)
        return latest

    @cached_property
    def overdue(self) -> list[str]:
        """Queued tasks that would finish after they are due."""
        live = self._fleet.live
        return [name for name in self.holder if self.finish(name) > live[name].due + EPSILON]

    @cached_property
    def has_terms(self) -> bool:
        """Whether waits or lateness count."""
        fleet = self._fleet
        counts_waits = fleet.ledger.header.objective == "wait"
        return counts_waits or any(task.due < math.inf for task in fleet.live.values())

    def terms(self, name: str) -> WaitTerms:
        """How the task's finish is priced."""
        ready, weight, is_pickup = self.wait(name)
        counts = self._fleet.ledger.header.objective == "wait" and not is_pickup
        return terms_for(self._fleet.live[name], ready, weight, counts_wait=counts)

    def wait(self, name: str) -> tuple[float, float, bool]:
        """Since when the task waits, with what weight, and whether it is a pickup."""
        if not self.has_terms:
            return 0.0, 1.0, False
        task, (weights, pickups) = self._fleet.live[name], self._weights_and_pickups
        return self._ready(task), 0.0 if task.charger else weights[name], name in pickups

    def _ready(self, task: Task) -> float:
        records, ready = self._fleet.ledger.tasks, max(task.earliest_start, task.submit_at)
        for other in task.after:
            if other in records:
                is_pickup = other == task.same_robot_as
                ready = max(
                    ready, self._ready(records[other].task) if is_pickup else self.finish(other)
                )
        return min(ready, self._fleet.now.ros + LONGEST)

    @cached_property
    def _weights_and_pickups(self) -> tuple[dict[str, float], set[str | None]]:
        priorities, tasks = self._fleet.priorities(), self._fleet.live.values()
        weights = weights_of(priorities.values())
        return {n: weights[each] for n, each in priorities.items()}, {t.pickup for t in tasks}

    def chain_behind(self, name: str) -> list[str]:
        """The queued tasks whose times, one after another, set this one's start: last first."""
        chain = {name: None}
        while (name := self.cause.get(name, "")) in self.holder and name not in chain:
            chain[name] = None
        return list(chain)[1:]

    def metres(self, robot: str) -> float:
        """The length of the way through a robot's queue."""
        member, live = self._fleet.members[robot], self._fleet.live
        places = [member.progress.pose, *(live[name].at for name in self.queues[robot])]
        return sum(itertools.starmap(member.router.distance, itertools.pairwise(places)))

    def entries(self, robot: str) -> tuple[Entry, ...]:
        live = self._fleet.live
        return tuple(
            Entry(
                live[name],
                self.release[name],
                min(self.latest[name], live[name].latest_start),
                tuple(parent for parent in live[name].after if parent in live),
                *self.wait(name),
            )
            for name in self.queues.get(robot, ())
        )

    def allows(self, changes: Queues) -> "Timeline | None":
        """The timeline with `changes`, if they break no rule and make no task late."""
        fleet = self._fleet
        carrying = fleet.carrying()
        for robot, queue in changes.items():
            member = fleet.members[robot]
            gained = (name for name in queue if self.holder.get(name) != robot)
            if not all(fleet.may_take(member, name) for name in gained):
                return None
            if not self._carries(member, queue, carrying.get(robot, {})):
                return None
        trial = Timeline(fleet, changes)
        return trial if trial.is_acyclic and set(trial.late) <= set(self.late) else None

    def _carries(self, member: Member, queue: Sequence[str], carrying: Mapping[str, int]) -> bool:
        tasks = [self._fleet.live[name] for name in queue]
        return fits_capacity(tasks, carrying, member.robot.capacity)
