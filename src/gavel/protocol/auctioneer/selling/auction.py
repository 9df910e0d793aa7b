"""One sequential single-item auction, from its announcement to its last award.

Every robot bids once, on everything. After that a robot speaks again only when its own schedule
changes. Each exchange of awards and new bids covers as many rounds as can be predicted.
"""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Sequence, Set
from dataclasses import dataclass

import numpy as np

from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.selling.rounds import (
    MOST_ROUNDS,
    Rounds,
    StandingBids,
    Win,
    timed_queue,
)
from gavel.protocol.auctioneer.selling.winners import WinnerRule
from gavel.protocol.auctioneer.state import Unplaced
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Announcement, Award, Bid, Schedule
from gavel.protocol.records import TaskState

_OFFERS_PER_RESEND = 40  # An announcement gets one `resend` for each so many offers to be read.


@dataclass
class _Sale:
    """An award that its winner has yet to accept, and the `schedule` that it would then have."""

    award: Award
    wins: Sequence[Win]
    were: dict[str, Unplaced]
    schedule: Schedule | None


class Auction:
    """Sells the announcement's lots, one a round, among `bidders`.

    The thesis's auctions exchange their messages as published, in every round.
    """

    def __init__(
        self, lifecycle: TaskLifecycle, announcement: Announcement, bidders: list[Member]
    ) -> None:
        self._lifecycle = lifecycle
        self._fleet = lifecycle.fleet
        self._announcement = announcement
        self.number = announcement.auction
        self._rounds = Rounds(self._fleet, announcement)
        lots = self._lots = [[offer.task.id for offer in lot] for lot in self._rounds.lots]
        self._rows = {member.id: row for row, member in enumerate(bidders)}
        self._columns = {lot[0]: column for column, lot in enumerate(lots)}
        self._offered = {name for lot in lots for name in lot}
        costs = np.full((len(bidders), len(lots)), math.inf)
        self._standing = StandingBids(bidders, costs, np.zeros_like(costs), {}, {})
        self._unsold = np.ones(len(lots), dtype=bool)
        self._sold: list[str] = []
        self._told = dict.fromkeys(self._rows, 0)
        self._sales: dict[str, _Sale] = {}
        self._awarded: list[Win] = []  # In the present exchange.
        self._most_rounds = MOST_ROUNDS  # Fewer where many are played in vain.
        self._mispredicted: set[str] = set()
        self._deadlines: dict[str, float] = {}
        self._resend_at = math.inf
        self._disputed: set[int] = set()
        self.absent: set[str] = set()  # Robots that did not answer in time.
        self._announce_at = self._next_announcement()
        for member in bidders:
            self.expect_bid(member)
        self._fleet.outbox.append(announcement)

    @property
    def wakeup(self) -> float:
        """On the steady clock."""
        return min(self._resend_at, *self._deadlines.values()) if self._deadlines else math.inf

    @property
    def winners(self) -> Set[str]:
        """The robots whose acceptance is awaited. They must get no other schedule meanwhile."""
        return self._sales.keys()

    def expect_bid(self, member: Member) -> None:
        """The robot's schedule has changed, and with it its bids."""
        if member.id in self._rows:
            now, settings = self._fleet.now.steady, self._fleet.settings
            if not self._deadlines:
                self._resend_at = now + settings.resend
            self._deadlines.setdefault(member.id, now + settings.bid_timeout)

    def on_bid(self, bid: Bid) -> None:
        fleet = self._fleet
        if bid.robot not in self._deadlines or bid.revision != fleet.members[bid.robot].revision:
            return  # Not asked for, or its slots are those of an older queue.
        if not self._is_well_formed(bid):
            fleet.dropped += 1
            return
        del self._deadlines[bid.robot]
        standing, row = self._standing, self._rows[bid.robot]
        standing.bids[bid.robot] = bid
        standing.costs[row] = math.inf
        named = set(bid.tasks)
        for name, cost, slack in zip(bid.tasks, bid.costs, bid.slacks, strict=True):
            column = self._columns.get(name)
            if column is not None and named.issuperset(self._lots[column]):
                standing.costs[row, column], standing.slacks[row, column] = cost, slack
        self._note_schedule(bid)
        if bid.robot in self._sales:
            self._settle_sale(bid.robot, accepted=not bid.refusal)

    def _note_schedule(self, bid: Bid) -> None:
        """Keep the schedule that the bid has priced, if the next bid can be predicted from it."""
        sale, assignment = self._sales.get(bid.robot), self._fleet.members[bid.robot].assignment
        schedule = sale.schedule if sale else assignment.schedule if assignment else None
        if bid.refusal or not (bid.predictable and self._announcement.deadline_aware):
            self._mispredicted.add(bid.robot)
        if schedule is None or bid.robot in self._mispredicted:
            self._standing.schedules.pop(bid.robot, None)
        else:
            self._standing.schedules[bid.robot] = schedule

    def _is_well_formed(self, bid: Bid) -> bool:
        return (
            len(bid.tasks) == len(bid.costs) == len(bid.slacks) == len(bid.slots)
            and self._offered.issuperset(bid.tasks)
            and math.isfinite(sum(bid.costs))
            and not any(map(math.isnan, bid.slacks))
            and min(bid.slots, default=0) >= 0
        )

    def advance(self) -> bool:
        """Make the next awards if all bids are in. Returns whether the auction is still open."""
        self._chase()
        if self._deadlines:
            return True
        fleet, standing = self._fleet, self._standing
        if len({self._unsold[win.lot] for win in self._awarded}) > 1:
            return False  # Those who accepted take the lots of those who did not for sold.
        due = set(fleet.offerable())
        for column in np.flatnonzero(self._unsold).tolist():
            lot = self._lots[column]  # It may have ended, gained a partner or lost a predecessor.
            self._unsold[column] = due.issuperset(lot) and len(fleet.open_group(lot[0])) == len(lot)
        if not self._unsold.any():
            return False
        is_aware = self._announcement.deadline_aware
        rule = WinnerRule(fleet, standing.bidders, self._lots, deadline_aware=is_aware)
        timeline = None
        while wins := list(
            itertools.islice(self._rounds.play(standing, self._unsold, rule), self._most_rounds)
        ):
            timeline = timeline or Timeline(fleet)
            allowed = _count_allowed(timeline, wins)
            longer = min(2 * self._most_rounds, MOST_ROUNDS)
            self._most_rounds = longer if allowed == len(wins) else max(allowed, 1)
            if allowed:
                self._award(wins[:allowed])
                return True
            standing.costs[self._rows[wins[0].member.id], wins[0].lot] = math.inf
            self._disputed.add(wins[0].lot)
        return False

    def _chase(self) -> None:
        """Give up on robots that have not answered in time, and remind the others."""
        fleet, now = self._fleet, self._fleet.now.steady
        for robot, deadline in list(self._deadlines.items()):
            member = fleet.members[robot]
            if now >= deadline or not member.present:
                del self._deadlines[robot]
                self._standing.costs[self._rows.pop(robot)] = math.inf
                member.quiet = True
                self.absent.add(robot)
                if robot in self._sales:
                    self._settle_sale(robot, accepted=False)
        if not self._deadlines or now < self._resend_at:
            return
        self._resend_at = now + fleet.settings.resend
        silent = [fleet.members[robot] for robot in self._deadlines if robot not in self._sales]
        for member in silent:
            if member.assignment and member.assignment.schedule.revision == member.revision:
                fleet.outbox.append(member.assignment)
        if silent and now >= self._announce_at:
            self._announce_at = self._next_announcement()
            robots = tuple(member.id for member in silent)
            revisions = tuple(member.revision for member in silent)
            fleet.outbox.append(
                dataclasses.replace(self._announcement, robots=robots, revisions=revisions)
            )
        fleet.outbox += (sale.award for sale in self._sales.values())

    def _next_announcement(self) -> float:
        """Every robot must read each repeat, so a flood of long ones keeps all from bidding."""
        settings = self._fleet.settings
        pause = settings.resend * (len(self._announcement.offers) // _OFFERS_PER_RESEND)
        return self._fleet.now.steady + min(pause, settings.bid_timeout / 2)

    def _award(self, wins: list[Win]) -> None:
        fleet, self._awarded = self._fleet, wins
        for robot, order in _queues_after(wins).items():
            member = fleet.members[robot]
            own = [win for win in wins if win.member is member]
            others = (name for win in wins if win.member is not member for name in win.round.tasks)
            member.revision += 1
            member.sent_at = fleet.now.steady
            award = Award(
                fleet.epoch,
                self.number,
                robot,
                member.revision,
                tuple(name for win in own for name in win.round.tasks),
                tuple(slot for win in own for slot in win.slots),
                own[-1].round.costs[0],
                (*self._sold[self._told[robot] :], *others),
                tuple(win.round for win in own),
            )
            if schedule := self._standing.schedules.get(robot):
                offers = (offer for win in own for offer in self._rounds.lots[win.lot])
                queue = timed_queue(fleet, member, schedule)
                schedule = queue.with_offers(offers, award.slots).schedule
            were = {name: fleet.unplaced[name] for name in award.tasks}
            self._sales[robot] = _Sale(award, own, were, schedule)
            self._lifecycle.queue(member, order)
            fleet.outbox.append(award)
            self.expect_bid(member)

    def _settle_sale(self, robot: str, *, accepted: bool) -> None:
        """A robot that refuses many rounds at once stays in, and is awarded one at a time."""
        fleet, sale = self._fleet, self._sales.pop(robot)
        costs = {name: win.round.costs[0] for win in sale.wins for name in win.round.tasks}
        for name, was in sale.were.items():
            if fleet.holder.get(name) != robot:
                if name in fleet.unplaced:
                    self._lifecycle.undo_award(name, was)
            elif accepted or fleet.state(name) is not TaskState.OPEN:
                self._lifecycle.confirm_award(name, was, f"for {costs[name]:.1f}")
            else:
                self._lifecycle.undo_award(name, was)
        if accepted:
            self._unsold[[win.lot for win in sale.wins]] = False
            self._told[robot] = len(self._sold)
            self._sold += sale.award.tasks
            return
        if robot in self._rows or len(self._awarded) > 1:
            self._disputed.update(range(len(self._lots)))
        if robot in self._rows and len(sale.wins) == 1:
            self._standing.costs[self._rows.pop(robot)] = math.inf

    def without_bids(self) -> list[list[str]]:
        """The lots that nobody can take.

        Where a bid was turned down after other sales, it may only have been out of date, and the
        lot gets another auction.
        """
        return [
            self._lots[column]
            for column in np.flatnonzero(self._unsold)
            if not (self._sold and column in self._disputed)
        ]


def _queues_after(wins: Sequence[Win]) -> dict[str, list[str]]:
    queues = {win.member.id: list(win.member.order) for win in wins}
    for win in wins:
        for name, slot in zip(win.round.tasks, win.slots, strict=True):
            queues[win.member.id].insert(slot, name)
    return queues


def _count_allowed(timeline: Timeline, wins: Sequence[Win]) -> int:
    """How many of the rounds the whole fleet's schedule can take."""

    def is_refused(count: int) -> bool:
        is_outdated = any(win.member.outdated for win in wins[:count])
        return is_outdated or not timeline.allows(_queues_after(wins[:count]))

    if not is_refused(len(wins)):
        return len(wins)
    return bisect.bisect_left(range(1, len(wins)), True, key=is_refused)
