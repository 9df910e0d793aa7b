"""Asks robots for their bids, and waits for the answers for no longer than `bid_timeout`."""

import dataclasses
import math
from collections.abc import Generator, Iterable, Sequence

from gavel.planning.auctions.quotes import Quote
from gavel.planning.bids import Parts
from gavel.planning.pricer import Lot
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.messages import Announcement, Award, Bid, Inquiry

Question = Announcement | Inquiry | Award

_OFFERS_PER_RESEND = 40  # An announcement gets one `resend` for each so many offers to be read.


class Poll:
    """The questions of one auction. A robot that misses one is `absent`, and is asked no more."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet
        self._waiting: dict[str, Question] = {}
        self._bids: dict[str, Bid] = {}
        self._deadline = self._resend_at = self._announce_at = math.inf
        self.absent: set[str] = set()

    @property
    def wakeup(self) -> float:
        """On the steady clock."""
        return min(self._resend_at, self._deadline) if self._waiting else math.inf

    def ask(self, questions: Iterable[Question]) -> Generator[None, None, dict[str, Bid]]:
        """Send the questions, and yield until each is answered or its robot is absent."""
        fleet, self._bids = self._fleet, {}
        for question in questions:
            robots = question.robots if isinstance(question, Announcement) else (question.robot,)
            if self.absent.isdisjoint(robots):
                self._waiting.update(dict.fromkeys(robots, question))
                fleet.outbox.append(question)
                self._note_sent(question)
        self._deadline = fleet.now.steady + fleet.settings.bid_timeout
        self._resend_at = fleet.now.steady + fleet.settings.resend
        while self._waiting:
            yield
            self._chase()
        return self._bids

    def on_bid(self, bid: Bid) -> None:
        question = self._waiting.get(bid.robot)
        if question is None or bid.answers != _number(question):
            return
        if not _is_well_formed(bid, question):
            self._fleet.dropped += 1
            return
        del self._waiting[bid.robot]
        self._bids[bid.robot] = bid
        member = self._fleet.members[bid.robot]
        member.has_rule, member.rule_fault = not bid.predictable, bid.refusal

    def _chase(self) -> None:
        """Give up on robots that have not answered in time, and remind the others."""
        fleet, now = self._fleet, self._fleet.now.steady
        for member in [fleet.members[robot] for robot in self._waiting]:
            if now >= self._deadline or not member.present:
                del self._waiting[member.id]
                member.quiet = True
                self.absent.add(member.id)
        if not self._waiting or now < self._resend_at:
            return
        self._resend_at = now + fleet.settings.resend
        question = next(iter(self._waiting.values()))
        if not isinstance(question, Announcement):
            fleet.outbox += self._waiting.values()
            return
        silent = [fleet.members[robot] for robot in self._waiting]
        fleet.outbox += (member.assignment for member in silent if member.assignment)
        if now >= self._announce_at:
            self._note_sent(question)
            robots, revisions = tuple(self._waiting), tuple(member.revision for member in silent)
            fleet.outbox.append(dataclasses.replace(question, robots=robots, revisions=revisions))

    def _note_sent(self, question: Question) -> None:
        """Every robot must read each repeat, so a flood of long ones keeps all from bidding."""
        if isinstance(question, Announcement):
            settings = self._fleet.settings
            pause = settings.resend * (len(question.offers) // _OFFERS_PER_RESEND)
            self._announce_at = self._fleet.now.steady + min(pause, settings.bid_timeout / 2)


def quotes_in(bid: Bid, lots: Sequence[Lot]) -> list[Quote | None]:
    """The bid's quote for each lot, or None where it has none."""
    rows = {name: row for row, name in enumerate(bid.tasks)}

    def quote(lot: Lot) -> Quote:
        row, slots = rows[lot[0]], tuple(bid.slots[rows[name]] for name in lot)
        parts = bid.parts[row] if bid.parts else Parts()
        return Quote(bid.costs[row], bid.slacks[row], slots, parts, is_named=True)

    return [quote(lot) if all(name in rows for name in lot) else None for lot in lots]


def _number(question: Question) -> int:
    if isinstance(question, Announcement):
        return 0
    return question.number if isinstance(question, Inquiry) else question.revision


def _is_well_formed(bid: Bid, question: Question) -> bool:
    asked = question.tasks if isinstance(question, Award) else (o.task.id for o in question.offers)
    return (
        len(bid.tasks) == len(bid.costs) == len(bid.slacks) == len(bid.slots)
        and len(bid.parts) in (0, len(bid.tasks))
        and set(asked).issuperset(bid.tasks)
        and math.isfinite(sum(bid.costs))
        and not any(map(math.isnan, bid.slacks))
        and min(bid.slots, default=0) >= 0
    )
