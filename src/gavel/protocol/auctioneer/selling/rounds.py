"""Plays an auction's next rounds without asking the winners for their new bids.

A bid follows from the robot's schedule and state, which the auctioneer knows. So it can work out
what a winner would bid next, and award many rounds in one exchange of messages.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.selling.winners import WinnerRule
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.messages import Announcement, Bid, Round, Schedule
from gavel.protocol.pricing.queue import TimedQueue
from gavel.protocol.pricing.quotes import Lots, Quotes
from gavel.protocol.pricing.slots import Flags, Terms
from gavel.travel.router import Floats

MOST_ROUNDS = 256
"""In one exchange, so that heartbeats never wait long."""

_GROUPS_A_ROUND = 8  # Pricing so many groups again takes as long as a round of single tasks.
_BIDS_TOLD = 8


class Win(NamedTuple):
    """One round's result."""

    member: Member
    lot: int
    slots: tuple[int, ...]
    round: Round


@dataclass
class StandingBids:
    """The bids that hold now, with a row for each of `bidders` and a column for each lot.

    `schedules` has those that the bids priced, of the robots whose next bids can be predicted.
    """

    bidders: Sequence[Member]
    costs: Floats
    slacks: Floats
    bids: dict[str, Bid]
    schedules: dict[str, Schedule]


def timed_queue(fleet: FleetState, member: Member, schedule: Schedule) -> TimedQueue:
    return TimedQueue(member.robot, member.router, member.progress, schedule, fleet.now.ros)


class Rounds:
    def __init__(self, fleet: FleetState, announcement: Announcement) -> None:
        self._fleet = fleet
        self._terms = Terms.announced(announcement, fleet.settings)
        self.lots = Lots(announcement.offers)

    def play(self, standing: StandingBids, unsold: Flags, rule: WinnerRule) -> Iterator[Win]:
        """Until no robot bids, or the next bid of a winner has to be asked for."""
        costs, slacks, unsold = standing.costs.copy(), standing.slacks.copy(), unsold.copy()
        costs[:, ~unsold] = math.inf
        predicted: dict[int, Quotes] = {}
        work = 0
        while choice := rule.choose(costs, slacks):
            row, lot = choice
            member, names = standing.bidders[row], tuple(o.task.id for o in self.lots[lot])
            quotes = predicted.get(row)
            slots = quotes.slots(lot) if quotes else _slots_bid(standing.bids, member, names)
            yield Win(member, lot, slots, _round(standing.bidders, names, costs[:, lot], row))
            unsold[lot], costs[:, lot] = False, math.inf
            work += 1 + math.ceil((unsold & ~self.lots.is_single).sum() / _GROUPS_A_ROUND)
            schedule = standing.schedules.get(member.id)
            if schedule is None or work >= MOST_ROUNDS or not unsold.any():
                return
            if quotes:
                quotes.win(lot, unsold)
            else:
                queue = timed_queue(self._fleet, member, schedule)
                queue = queue.with_offers(self.lots[lot], slots)
                quotes = predicted[row] = Quotes(queue, self.lots, self._terms, unsold)
            costs[row], slacks[row] = quotes.costs, quotes.slacks


def _slots_bid(bids: Mapping[str, Bid], member: Member, names: Sequence[str]) -> tuple[int, ...]:
    bid = bids[member.id]
    return tuple(bid.slots[bid.tasks.index(name)] for name in names)


def _round(bidders: Sequence[Member], names: tuple[str, ...], costs: Floats, winner: int) -> Round:
    lowest = costs.argsort(kind="stable")[:_BIDS_TOLD].tolist()
    rows = [winner, *(row for row in lowest if row != winner and costs[row] < math.inf)]
    return Round(names, tuple(bidders[row].id for row in rows), tuple(costs[rows].tolist()))
