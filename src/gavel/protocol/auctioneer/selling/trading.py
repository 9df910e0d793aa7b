"""Has the search improve on the auctions, and gets its result ratified: by all, or not at all.

Each robot whose queue would change prices it. The trade must improve the objective, at the prices
that the search counted on. Where a robot has a bid rule or names another price, the trade must be
better by the robots' prices too. Otherwise the search tries again without moving that robot's
tasks, and then without reordering them.
"""

import dataclasses
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from gavel.planning.objectives import ranked
from gavel.planning.options import PlanOptions
from gavel.planning.pricer import Appraisal, gain_of, objection
from gavel.planning.snapshot import Orders
from gavel.planning.waits import MISS_CHARGE
from gavel.protocol.auctioneer.selling.forestalling import Forestalling
from gavel.protocol.auctioneer.selling.proposals import (
    changes_by,
    cost_with,
    judge,
    overtaxed,
    without_idle_swaps,
)
from gavel.protocol.auctioneer.selling.scheduler import own_terms
from gavel.protocol.auctioneer.selling.snapshots import pricer_for, take_snapshot
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Queues, Timeline
from gavel.protocol.commands import Search, SearchDone
from gavel.protocol.messages import Ratification, Trade
from gavel.protocol.pricing import agree, appraisal_in, stops_of
from gavel.protocol.reports import Decision, EventKind

UNFOLLOWED = "The robots cannot follow the plan from where they are, so they bid instead."

_SEARCH_TIMEOUT = 180.0  # Steady seconds, beyond the time limit. It may have to compile.
_TRIES = 3  # The fleet moves on during a search, which can spoil its result.
_WORTHWHILE = 0.005  # The least gain, as a share of the cost, for which schedules are changed.


class _Gain(NamedTuple):
    """What a trade saves in the objective's units, and whether it finds more tasks a robot."""

    saved: float
    places_more: bool


@dataclass
class _Proposal:
    orders: Orders
    known: set[str]
    gain: _Gain
    undecided: dict[str, Trade]
    deadline: float
    resend_at: float
    forestalls: bool  # Whether it comes from `Forestalling`, and not from a search.
    answers: dict[str, Ratification] = field(default_factory=dict)
    appraisals: dict[str, Appraisal] = field(default_factory=dict)


class Trading:
    """One search or one proposal at a time. `opening` is a plan to propose before any auction."""

    def __init__(
        self, lifecycle: TaskLifecycle, options: PlanOptions, opening: Orders | None
    ) -> None:
        self._lifecycle = lifecycle
        fleet = self._fleet = lifecycle.fleet
        self._options = options
        self._is_on = options.method == "trade"
        self._forestalling = Forestalling(fleet, options.objective)
        self._number = 0
        self._search_deadline = math.inf
        self._searched: set[str] = set()
        self._result = opening
        self._gain: float | None = None
        self.is_opening = opening is not None
        self._proposal: _Proposal | None = None
        self._tries_left = 0
        self._openings = -1  # The fleet's, as far as a search has seen them.
        self._margin = fleet.settings.margin
        self._has_searched = False
        self._not_before = -math.inf
        self._refusals = Counter[str]()  # Of the present tries, by robots' own prices.

    @property
    def is_ratifying(self) -> bool:
        return self._proposal is not None

    @property
    def stage(self) -> tuple[bool, bool, bool]:
        """Whether a search is running, whether its result waits, and whether that is proposed."""
        return self._search_deadline < math.inf, self._result is not None, self.is_ratifying

    @property
    def is_busy(self) -> bool:
        return any(self.stage)

    @property
    def is_due(self) -> bool:
        return self._is_on and (self._openings != self._fleet.openings or self._tries_left > 0)

    def want(self, is_wanted: bool) -> None:
        """Have a search be due, or none for the openings so far."""
        self._openings = -1 if is_wanted else self._fleet.openings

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
        """With no auction open, propose a search's result or a move, or start another search."""
        fleet = self._fleet
        if self._result is not None:
            orders, self._result = self._result, None
            self._propose(orders)
        if not self.is_busy and (move := self._forestalling.next_move()):
            queues = {member.id: member.order for member in fleet.members.values()}
            orders = {robot: tuple(queue) for robot, queue in {**queues, **move.changes}.items()}
            gain = _Gain(move.saved, move.places_more)
            self._ask(orders, set(fleet.live), move.changes, gain, move.trial, forestalls=True)
        if self.is_busy or not self.is_due:
            return
        if not self._tries_left:
            if fleet.now.ros < self._not_before:
                return
            self._tries_left, self._margin = _TRIES, fleet.settings.margin
            self._refusals.clear()
            if fleet.settings.recovery != "full" and self._has_searched:
                self._tries_left = 0
        self.want(False)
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
        seed = self._options.seed + self._number - 1
        options = dataclasses.replace(self._options, seed=seed, bid_rule=None)
        number = fleet.epoch << 32 | self._number
        keep_placed = not self._is_first_allocation
        fleet.outbox.append(
            Search(
                number,
                snapshot.sparing(self._refusals),
                options,
                keep_placed,
                fleet.settings.clearance,
                fleet.site.closed,
            )
        )

    def on_search_done(self, done: SearchDone) -> None:
        fleet = self._fleet
        if done.number != fleet.epoch << 32 | self._number or self._search_deadline == math.inf:
            return
        self._search_deadline = math.inf
        if done.unavailable:
            self._is_on = False
            fleet.tell(EventKind.WARNING, done.unavailable)
        else:
            self._result, self._gain = done.orders, done.gain

    def _propose(self, orders: Orders) -> None:
        fleet = self._fleet
        known = set(fleet.live) if self.is_opening else self._searched
        changes = changes_by(fleet, orders, known)
        if not self.is_opening and self._gain is None:
            kept = without_idle_swaps(fleet, changes, self._options.objective)
            spared = (fleet.members[robot] for robot in changes if robot not in kept)
            orders = orders | {m.id: tuple(n for n in m.order if n in known) for m in spared}
            changes = changes_by(fleet, orders, known)
        trial = judge(fleet, changes) if changes else None
        gain = self._gain_of(changes, trial) if trial else None
        is_needed = self.is_opening or (gain and gain.places_more)
        if not is_needed and (low := overtaxed(fleet, changes)):
            self._refusals.update(low)
            trial = None
        if trial is None or gain is None:
            self._conclude(is_spoilt=bool(changes) and trial is None)
        else:
            self._ask(orders, known, changes, gain, trial)

    def _ask(
        self,
        orders: Orders,
        known: set[str],
        changes: Queues,
        gain: _Gain,
        trial: Timeline,
        *,
        forestalls: bool = False,
    ) -> None:
        """Have the robots whose queues change price them."""
        fleet = self._fleet
        self._number += 1
        trades = {
            robot: Trade(
                fleet.epoch, self._number, robot, trial.entries(robot), own_terms(self._options)
            )
            for robot in changes
        }
        now, settings = fleet.now.steady, fleet.settings
        self._proposal = _Proposal(
            orders,
            known,
            gain,
            trades,
            now + settings.bid_timeout,
            now + settings.resend,
            forestalls,
        )
        fleet.outbox += trades.values()

    def _gain_of(self, changes: Queues, trial: Timeline) -> _Gain | None:
        """What the changes gain, or None if that is not worth them."""
        fleet, objective = self._fleet, self._options.objective
        present = Timeline.of(fleet, delayed=True)
        placed = [
            ranked(fleet.live[name] for queue in queues.values() for name in queue)
            for queues in ({**present.queues, **changes}, present.queues)
        ]
        cost = cost_with(fleet, {}, objective)
        saved = cost - cost_with(fleet, changes, objective)
        if placed[0] != placed[1]:
            return _Gain(saved, places_more=True) if placed[0] > placed[1] else None
        if any(self._fleet.members[robot].is_stalled for robot in changes):
            return _Gain(saved, places_more=True)  # It is relieved of what it might never do.
        if not self._margin and self._fleet.settings.margin:
            return None  # Margins are given up only for more tasks.
        has_waits = any(way.awaited for each in (present, trial) for way in each.hindered.values())
        if self._gain is not None and not has_waits:  # The search knows of none for an opening.
            return _Gain(self._gain * cost, False) if self._gain > _WORTHWHILE else None
        # Tasks that are overdue must not hide what the others would gain.
        missed = MISS_CHARGE * sum(present.terms(name).late_weight for name in present.overdue)
        is_worthwhile = saved == math.inf or saved > (cost - missed) * _WORTHWHILE
        return _Gain(saved, False) if is_worthwhile else None

    def on_ratification(self, answer: Ratification) -> None:
        proposal = self._proposal
        if proposal is None or answer.trade != self._number:
            return
        if (trade := proposal.undecided.pop(answer.robot, None)) is None:
            return
        prices = answer.before, answer.after, *answer.gained, *answer.lost
        is_sound = all(price.total > -math.inf for price in prices)
        if answer.refusal or not (is_sound and all(price.tasks for price in prices[2:])):
            self._conclude(is_spoilt=True)
            return
        appraisal = appraisal_in(answer)
        if not (appraisal.has_rule or agree(appraisal.after.total, self._predict(trade))):
            appraisal = appraisal._replace(has_rule=True)  # The search did not speak for it.
        proposal.answers[answer.robot], proposal.appraisals[answer.robot] = answer, appraisal
        if not proposal.undecided:
            self._conclude(is_spoilt=not self._commit(proposal))

    def _predict(self, trade: Trade) -> float:
        """The built-in price of the queue that a trade gives its robot."""
        fleet, member = self._fleet, self._fleet.members[trade.robot]
        entries = [entry for entry in trade.entries if entry.task.id != member.running]
        stops = stops_of(entries, fleet.now.ros, trade.terms)
        return pricer_for(fleet, member, trade.terms).whole(stops).total

    def check_deadlines(self) -> None:
        fleet, proposal = self._fleet, self._proposal
        now = fleet.now.steady
        if now >= self._search_deadline:
            self._search_deadline, self._tries_left = math.inf, 0
            fleet.tell(EventKind.WARNING, "The search gave no result; the auctions' stands.")
        elif proposal is not None and now >= proposal.deadline:
            self._conclude(is_spoilt=True)
        elif proposal is not None and now >= proposal.resend_at:
            proposal.resend_at = now + fleet.settings.resend
            fleet.outbox += proposal.undecided.values()

    def _commit(self, proposal: _Proposal) -> bool:
        fleet = self._fleet
        changes = changes_by(fleet, proposal.orders, proposal.known)
        is_answered = changes.keys() <= proposal.answers.keys()
        if not (is_answered and judge(fleet, changes, may_turn_back=proposal.forestalls)):
            return False
        answers = proposal.answers
        priced = {
            (p.robot, name) for each in answers.values() for p in each.gained for name in p.tasks
        }
        moves = ((robot, name) for robot, queue in changes.items() for name in queue)
        if any(
            fleet.holder.get(name) != robot and (robot, name) not in priced for robot, name in moves
        ):
            return False
        if self._is_turned_down(proposal):
            self._refusals.update(r for r, each in proposal.appraisals.items() if each.has_rule)
            return False
        self._tell_prices(proposal)
        self._lifecycle.trade(changes)
        if not proposal.forestalls:
            self.want(False)
        return True

    def _is_turned_down(self, proposal: _Proposal) -> bool:
        """Whether the robots' prices rule the trade out."""
        appraisals, holders = proposal.appraisals, self._fleet.holder
        if not any(each.has_rule for each in appraisals.values()):
            return bool(objection(appraisals, places_more=proposal.gain.places_more))
        if self.is_opening and self._options.bid_rule is None:
            return True  # The plan was made without the robots' rules.
        lost = {lot for each in appraisals.values() for lot in each.lost}
        gained = (lot for each in appraisals.values() for lot in each.gained)
        if any(lot[0] in holders and lot not in lost for lot in gained):
            return True  # Its holder has yet to hear that it has the lot, so has not priced it.
        return bool(objection(appraisals, places_more=proposal.gain.places_more))

    def _tell_prices(self, proposal: _Proposal) -> None:
        fleet, answers, gain = self._fleet, proposal.answers.values(), proposal.gain.saved
        if any(each.has_rule for each in proposal.appraisals.values()):
            gain = gain_of(proposal.appraisals)
        header = fleet.now.ros, fleet.epoch, "trade", self._number
        queues = tuple(price for each in answers for price in (each.before, each.after))
        fleet.outbox.append(Decision(*header, (), "", "", queues, gain))
        lost = {price.tasks: price for each in answers for price in each.lost}
        for price in (price for each in answers for price in each.gained):
            prices = (price, lost[price.tasks]) if price.tasks in lost else (price,)
            holder = fleet.holder.get(price.tasks[0], "")
            fleet.outbox.append(Decision(*header, price.tasks, price.robot, holder, prices, gain))

    def _conclude(self, *, is_spoilt: bool) -> None:
        fleet, proposal, self._proposal = self._fleet, self._proposal, None
        if proposal and proposal.forestalls:
            return
        if self.is_opening:
            self.is_opening = False
            self.want(is_spoilt or fleet.site.traffic)
            self._has_searched = not is_spoilt
            if is_spoilt:
                fleet.tell(EventKind.WARNING, UNFOLLOWED)
        elif not is_spoilt:
            if self._margin and fleet.unplaced:  # Margins are given up only for more tasks.
                self._tries_left = _TRIES
            elif not (fleet.unplaced and self._is_first_allocation):
                self._tries_left = 0
            self._margin = 0.0
