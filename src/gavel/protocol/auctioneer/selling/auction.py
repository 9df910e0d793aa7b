"""One sequential single-item auction, from its announcement to its last award.

Every robot bids once, on everything. After that a robot speaks again only when its own schedule
changes, so a round costs one award and one bid however large the fleet is.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.selling.winners import choose_winner
from gavel.protocol.auctioneer.state import Unplaced
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Announcement, Award, Bid
from gavel.protocol.records import TaskState

_OFFERS_PER_RESEND = 40  # An announcement gets one `resend` for each so many offers to be read.


@dataclass
class _Sale:
    """An award that its winner has yet to accept."""

    award: Award
    lot: int
    were: list[Unplaced]


class Auction:
    """Sells `lots`, one a round, among `bidders`."""

    def __init__(
        self,
        lifecycle: TaskLifecycle,
        announcement: Announcement,
        lots: list[list[str]],
        bidders: list[Member],
    ) -> None:
        self._lifecycle = lifecycle
        self._fleet = lifecycle.fleet
        self._announcement = announcement
        self.number = announcement.auction
        self.lots = lots
        self._bidders = bidders
        self._rows = {member.id: row for row, member in enumerate(bidders)}
        self._columns = {lot[0]: column for column, lot in enumerate(lots)}
        self._offered = {name for lot in lots for name in lot}
        self._costs = np.full((len(bidders), len(lots)), math.inf)
        self._slacks = np.zeros_like(self._costs)
        self._bids: dict[str, Bid] = {}
        self._unsold = np.ones(len(lots), dtype=bool)
        self._sold: list[str] = []
        self._told = dict.fromkeys(self._rows, 0)
        self._sale: _Sale | None = None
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
    def winner(self) -> str:
        """The robot whose acceptance is awaited. It must get no other schedule meanwhile."""
        return self._sale.award.robot if self._sale else ""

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
        row = self._rows[bid.robot]
        self._bids[bid.robot] = bid
        self._costs[row] = math.inf
        for name, cost, slack in zip(bid.tasks, bid.costs, bid.slacks, strict=True):
            if name in self._columns:
                self._costs[row, self._columns[name]] = cost
                self._slacks[row, self._columns[name]] = slack
        if bid.robot == self.winner:
            self._settle_sale(accepted=not bid.refusal)

    def _is_well_formed(self, bid: Bid) -> bool:
        return (
            len(bid.tasks) == len(bid.costs) == len(bid.slacks) == len(bid.slots)
            and self._offered.issuperset(bid.tasks)
            and math.isfinite(sum(bid.costs))
            and not any(map(math.isnan, bid.slacks))
            and min(bid.slots, default=0) >= 0
        )

    def advance(self) -> bool:
        """Make the next award if all bids are in. Returns whether the auction is still open."""
        self._chase()
        if self._deadlines:
            return True
        fleet = self._fleet
        due = set(fleet.offerable())
        for column in np.flatnonzero(self._unsold):
            lot = self.lots[column]  # It may have ended, gained a partner or lost a predecessor.
            self._unsold[column] = due.issuperset(lot) and len(fleet.open_group(lot[0])) == len(lot)
        timeline = None
        while self._unsold.any():
            self._costs[:, ~self._unsold] = math.inf
            choice = choose_winner(
                fleet,
                self._bidders,
                self.lots,
                self._costs,
                self._slacks if self._announcement.deadline_aware else None,
            )
            if choice is None:
                break
            timeline = timeline or Timeline(fleet)
            if self._award(self._bidders[choice[0]], choice[1], timeline):
                return True
            self._costs[choice] = math.inf
            self._disputed.add(choice[1])
        return False

    def _chase(self) -> None:
        """Give up on robots that have not answered in time, and remind the others."""
        fleet, now = self._fleet, self._fleet.now.steady
        for robot, deadline in list(self._deadlines.items()):
            member = fleet.members[robot]
            if now >= deadline or not member.present:
                del self._deadlines[robot]
                self._costs[self._rows.pop(robot)] = math.inf
                member.quiet = True
                self.absent.add(robot)
                if robot == self.winner:
                    self._settle_sale(accepted=False)
        if not self._deadlines or now < self._resend_at:
            return
        self._resend_at = now + fleet.settings.resend
        silent = [fleet.members[robot] for robot in self._deadlines if robot != self.winner]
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
        if self._sale:
            fleet.outbox.append(self._sale.award)

    def _next_announcement(self) -> float:
        """Every robot must read each repeat, so a flood of long ones keeps all from bidding."""
        settings = self._fleet.settings
        pause = settings.resend * (len(self._announcement.offers) // _OFFERS_PER_RESEND)
        return self._fleet.now.steady + min(pause, settings.bid_timeout / 2)

    def _award(self, member: Member, column: int, timeline: Timeline) -> bool:
        """Award the lot, if the whole fleet's schedule can take the bid."""
        fleet, lot, bid = self._fleet, self.lots[column], self._bids[member.id]
        if member.outdated or not set(lot).issubset(bid.tasks):
            return False
        slots = tuple(bid.slots[bid.tasks.index(name)] for name in lot)
        order = list(member.order)
        for name, slot in zip(lot, slots, strict=True):
            order.insert(slot, name)
        if not timeline.allows({member.id: order}):
            return False
        member.revision += 1
        member.sent_at = fleet.now.steady
        cost = float(self._costs[self._rows[member.id], column])
        sold = tuple(self._sold[self._told[member.id] :])
        self._told[member.id] = len(self._sold)
        award = Award(
            fleet.epoch, self.number, member.id, member.revision, tuple(lot), slots, cost, sold
        )
        self._sale = _Sale(award, column, [fleet.unplaced[name] for name in lot])
        self._lifecycle.queue(member, order)
        fleet.outbox.append(award)
        self.expect_bid(member)
        return True

    def _settle_sale(self, accepted: bool) -> None:
        assert self._sale is not None
        fleet, sale, self._sale = self._fleet, self._sale, None
        robot = sale.award.robot
        for name, was in zip(sale.award.tasks, sale.were, strict=True):
            if fleet.holder.get(name) != robot:
                if name in fleet.unplaced:
                    self._lifecycle.undo_award(name, was)
            elif accepted or fleet.state(name) is not TaskState.OPEN:
                self._lifecycle.confirm_award(name, was, f"for {sale.award.cost:.1f}")
            else:
                self._lifecycle.undo_award(name, was)
        if accepted:
            self._unsold[sale.lot] = False
            self._sold += sale.award.tasks
        elif robot in self._rows:
            self._costs[self._rows.pop(robot)] = math.inf
            self._disputed.update(range(len(self.lots)))

    def without_bids(self) -> list[list[str]]:
        """The lots that nobody can take.

        Where a bid was turned down after other sales, it may only have been out of date, and the
        lot gets another auction.
        """
        return [
            self.lots[column]
            for column in np.flatnonzero(self._unsold)
            if not (self._sold and column in self._disputed)
        ]
