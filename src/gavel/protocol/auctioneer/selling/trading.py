"""Has the search improve on the auctions, and gets its result ratified: by all, or not at all."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from gavel.planning.options import PlanOptions
from gavel.planning.snapshot import Orders
from gavel.planning.waits import MISS_CHARGE, stacked
from gavel.protocol.auctioneer.selling.snapshots import is_under_way, take_snapshot
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Queues, Timeline
from gavel.protocol.commands import Search, SearchDone
from gavel.protocol.messages import Ratification, Trade
from gavel.protocol.records import TaskState
from gavel.protocol.reports import EventKind

_SEARCH_TIMEOUT = 180.0  # Steady seconds, beyond the time limit. It may have to compile.
_TRIES = 3  # The fleet moves on during a search, which can spoil its result.
_WORTHWHILE = 0.005  # The least gain, as a share of the cost, for which schedules are changed.


@dataclass
class _Proposal:
    orders: Orders
    known: set[str]
    robots: set[str]
    undecided: dict[str, Trade]
    deadline: float
    resend_at: float


class Trading:
    """One search or one proposal at a time. `opening` is a plan to propose before any auction."""

    def __init__(
        self, lifecycle: TaskLifecycle, options: PlanOptions, opening: Orders | None
    ) -> None:
        self._lifecycle = lifecycle
        fleet = self._fleet = lifecycle.fleet
        self._options = options
        self._is_on = options.method == "trade"
        self._number = 0
        self._search_deadline = math.inf
        self._searched: set[str] = set()
        self._result = opening
        self._gain: float | None = None
        self.is_opening = opening is not None
        self._proposal: _Proposal | None = None
        self._tries_left = 0
        self._margin = fleet.settings.margin
        self._has_searched = False
        self._not_before = -math.inf

    @property
    def is_ratifying(self) -> bool:
        return self._proposal is not None

    @property
    def is_busy(self) -> bool:
        is_searching = self._search_deadline < math.inf
        return is_searching or self._result is not None or self._proposal is not None

    @property
    def is_due(self) -> bool:
        return self._is_on and (self._fleet.wants_trade or self._tries_left > 0)

    @property
    def wakeup(self) -> tuple[float, float]:
        ros = (
            self._not_before if self.is_due and self._not_before > self._fleet.now.ros else math.inf
        )
        proposal = self._proposal
        steady = min(proposal.deadline, proposal.resend_at) if proposal else self._search_deadline
        return ros, steady

    @property
    def _is_first_allocation(self) -> bool:
        """Until work has begun, the first allocation is not yet a promise to any task."""
        fleet = self._fleet
        has_begun = bool(fleet.ended) or any(each.running for each in fleet.members.values())
        return not (has_begun or fleet.ledger.header.standing)

    def start(self) -> None:
        """With no auction open, propose the last search's result or start another search."""
        fleet = self._fleet
        if self._result is not None:
            orders, self._result = self._result, None
            self._propose(orders)
        if self.is_busy or not self.is_due:
            return
        if not self._tries_left:
            if fleet.now.ros < self._not_before:
                return
            self._tries_left, self._margin = _TRIES, fleet.settings.margin
            if fleet.settings.recovery != "full" and self._has_searched:
                self._tries_left = 0
        fleet.wants_trade = False
        snapshot = take_snapshot(fleet, self._margin) if self._tries_left else None
        if snapshot is None:
            self._tries_left = 0
            return
        self._number += 1
        self._tries_left -= 1
        self._has_searched = True
        self._searched = {task.id for task in snapshot.tasks}
        self._not_before = fleet.now.ros + fleet.settings.review_period
        limit = self._options.time_limit or 0.0
        self._search_deadline = fleet.now.steady + limit + _SEARCH_TIMEOUT
        options = dataclasses.replace(self._options, seed=self._options.seed + self._number - 1)
        number = fleet.epoch << 32 | self._number
        keep_placed = not self._is_first_allocation
        fleet.outbox.append(
            Search(number, snapshot, options, keep_placed, fleet.settings.clearance)
        )

    def on_search_done(self, done: SearchDone) -> None:
        fleet = self._fleet
        if done.number != fleet.epoch << 32 | self._number or self._search_deadline == math.inf:
            return
        self._search_deadline, fleet.changed = math.inf, True
        if done.unavailable:
            self._is_on = False
            fleet.tell(EventKind.WARNING, done.unavailable)
        else:
            self._result, self._gain = done.orders, done.gain

    def _propose(self, orders: Orders) -> None:
        fleet = self._fleet
        known = set(fleet.live) if self.is_opening else self._searched
        present = Timeline(fleet)
        changes = self._changes(orders, known)
        trial = self._judge(present, changes) if changes else None
        if trial is None or not self._is_better(changes):
            self._conclude(is_spoilt=bool(changes) and trial is None)
            return
        self._number += 1
        trades = {
            robot: Trade(fleet.epoch, self._number, robot, trial.entries(robot))
            for robot in changes
        }
        now, settings = fleet.now.steady, fleet.settings
        self._proposal = _Proposal(
            orders, known, set(trades), trades, now + settings.bid_timeout, now + settings.resend
        )
        fleet.outbox += trades.values()

    def _changes(self, orders: Orders, known: set[str]) -> dict[str, list[str]]:
        """The queues that `orders` would change, given what has started and arrived since."""
        fleet = self._fleet
        changes = {}
        for member in fleet.members.values():
            queue = [
                name
                for name in orders.get(member.id, ())
                if name in fleet.live and fleet.state(name) is TaskState.OPEN
            ]
            queue += [name for name in member.order if name not in known]
            if fixed := member.order[: fleet.fixed(member)]:
                queue = [*fixed, *(name for name in queue if name not in fixed)]
            if queue != member.order:
                changes[member.id] = queue
        return changes

    def _judge(self, present: Timeline, changes: Queues) -> Timeline | None:
        fleet = self._fleet
        for robot, queue in changes.items():
            member = fleet.members[robot]
            if member.is_stalled or (is_under_way(member) and queue[:1] != member.order[:1]):
                return None
        trial = present.allows(changes)
        if trial is None or len(trial.holder) != sum(map(len, trial.queues.values())):
            return None
        for name, robot in trial.holder.items():
            needed = (other for other in fleet.live[name].after if other in fleet.live)
            if any(
                other not in trial.holder and fleet.state(other) is not TaskState.RUNNING
                for other in needed
            ):
                return None
            if any(trial.holder.get(mate) != robot for mate in fleet.open_group(name)):
                return None
        return trial

    def _is_better(self, changes: Queues) -> bool:
        live = self._fleet.live
        trial, present = (Timeline(self._fleet, each, delayed=True) for each in (changes, {}))
        placed = [
            sorted((live[name].priority for name in timeline.holder), reverse=True)
            for timeline in (trial, present)
        ]
        if placed[0] != placed[1]:
            return placed[0] > placed[1]
        if not self._margin and self._fleet.settings.margin:
            return False  # Margins are given up only for more tasks.
        if self._gain is not None:
            return self._gain > _WORTHWHILE
        cost = self._cost(present, present)
        # Tasks that are overdue must not hide what the others would gain.
        missed = MISS_CHARGE * sum(present.terms(name).late_weight for name in present.overdue)
        return self._cost(trial, present) < cost * (1 - _WORTHWHILE) + missed * _WORTHWHILE

    def _cost(self, timeline: Timeline, present: Timeline) -> float:
        """Tasks wait from when they are ready at `present`."""
        fleet, names = self._fleet, timeline.holder if present.has_terms else ()
        finishes = np.array([timeline.finish(name) for name in names])
        waits = float(stacked([present.terms(name) for name in names]).cost(finishes).sum())
        if self._options.objective == "wait":
            return waits + sum(timeline.leg.values())
        travel = sum(timeline.leg.values()) / len(fleet.members)
        makespan = max(map(timeline.finish, timeline.holder), default=math.inf) - fleet.now.ros
        weights = {"balanced": (1.0, 0.5), "makespan": (1.0, 0.01), "distance": (0.0, 1.0)}
        of_makespan, of_travel = weights[self._options.objective]
        return of_makespan * makespan + of_travel * travel + waits

    def on_ratification(self, answer: Ratification) -> None:
        proposal = self._proposal
        if proposal is None or answer.trade != self._number:
            return
        if proposal.undecided.pop(answer.robot, None) is None:
            return
        if answer.refusal:
            self._conclude(is_spoilt=True)
        elif not proposal.undecided:
            self._conclude(is_spoilt=not self._commit(proposal))

    def check_deadlines(self) -> None:
        fleet, proposal = self._fleet, self._proposal
        now = fleet.now.steady
        if now >= self._search_deadline:
            self._search_deadline, self._tries_left, fleet.changed = math.inf, 0, True
            fleet.tell(EventKind.WARNING, "The search gave no result; the auctions' stands.")
        elif proposal is not None and now >= proposal.deadline:
            self._conclude(is_spoilt=True)
        elif proposal is not None and now >= proposal.resend_at:
            proposal.resend_at = now + fleet.settings.resend
            fleet.outbox += proposal.undecided.values()

    def _commit(self, proposal: _Proposal) -> bool:
        fleet = self._fleet
        changes = self._changes(proposal.orders, proposal.known)
        if not changes.keys() <= proposal.robots or not self._judge(Timeline(fleet), changes):
            return False
        self._lifecycle.trade(changes)
        fleet.wants_trade = False
        return True

    def _conclude(self, *, is_spoilt: bool) -> None:
        fleet = self._fleet
        self._proposal, fleet.changed = None, True
        if self.is_opening:
            self.is_opening, fleet.wants_trade = False, is_spoilt or fleet.site.traffic
            self._has_searched = not is_spoilt
            if is_spoilt:
                text = "The robots cannot follow the plan from where they are, so they bid instead."
                fleet.tell(EventKind.WARNING, text)
        elif not is_spoilt:
            if self._margin and fleet.unplaced:  # Margins are given up only for more tasks.
                self._tries_left = _TRIES
            elif not (fleet.unplaced and self._is_first_allocation):
                self._tries_left = 0
            self._margin = 0.0
