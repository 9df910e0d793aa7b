"""One live auction: planning's own, with its calls for bids carried out by messages.

It runs on a copy of the fleet. Its rounds take effect at its end, as far as their winners have
named the prices at which they won.
"""

import itertools
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from dataclasses import astuple, dataclass

from gavel.planning.auctions.bundles import Bundles
from gavel.planning.auctions.rounds import Call, Rounds
from gavel.planning.auctions.winners import WinnerRule
from gavel.planning.bids import BidTerms
from gavel.protocol.auctioneer import assignments
from gavel.protocol.auctioneer.member import Member
from gavel.protocol.auctioneer.selling.awards import Awards, Refusals
from gavel.protocol.auctioneer.selling.market import Market
from gavel.protocol.auctioneer.selling.polling import Poll, quotes_in
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.clock import Now
from gavel.protocol.messages import Announcement, Bid, Inquiry

_LOTS_ANNOUNCED = 32  # Every robot prices these itself. The thesis's auctions announce all.
_CALLS_A_TURN = 64  # So that heartbeats never wait long.


@dataclass(frozen=True)
class Method:
    """Which auction to run: its generator of calls, and what its built-in bid weighs."""

    calls: Callable[[Rounds], Iterator[Call]]
    terms: BidTerms


class Auction:
    """Sells the tasks that are due, among `bidders`. Then `unsold` has the lots without a bid.

    The tasks that were `passed_over` had a bid by a rule, until its robot won others instead.
    """

    def __init__(
        self,
        lifecycle: TaskLifecycle,
        number: int,
        method: Method,
        bidders: Collection[str],
        refusals: Refusals,
    ) -> None:
        self._lifecycle, self._fleet = lifecycle, lifecycle.fleet
        self.number, self._method, self._bidders = number, method, bidders
        self._refusals = refusals
        self.poll = Poll(self._fleet)
        self.unsold: list[list[str]] = []
        self.passed_over: set[str] = set()
        self.is_unanswered = False
        self._numbers = itertools.count(1)
        self._put_off_at: Now | None = None
        self._steps = self._conduct()

    @property
    def wakeup(self) -> float:
        """On the steady clock."""
        return self._fleet.now.steady if self._put_off_at else self.poll.wakeup

    def advance(self) -> bool:
        """Go on as far as one turn and the answers so far allow. Returns whether it is open."""
        if self._put_off_at is self._fleet.now:
            return True
        self._put_off_at = None
        return next(self._steps, False) is None

    def _conduct(self) -> Iterator[None]:
        fleet = self._fleet
        if fleet.backlog:  # This turn has had work enough.
            yield from self._put_off()
        if not fleet.offerable():
            return
        is_sketched = self._may_be_sketched()
        market = self._sketch() if is_sketched else self._market()
        rounds, calls, first = self._begin(market)
        announcement, state = self._announce(market, rounds, first), self._state()
        bids = yield from self.poll.ask([announcement])
        if not fleet.offerable() or not bids:
            self.is_unanswered = not bids
            return
        if is_sketched or self._state() != state:  # Robots have moved on, or have rules after all.
            market = self._market()
            rounds, calls, first = self._begin(market)
        self._take_first_bids(market, first, announcement, bids)
        yield from self._put_off()

        is_whole, ends_at = True, fleet.now.steady + fleet.settings.bid_timeout
        wanted: dict[int, set[int]] = {}
        for count, call in enumerate(itertools.chain([first], calls), 1):
            yield from self._inquire(market, rounds, call)
            for row in (row for row in call.quotes if market.members[row].has_rule):
                lots = (lot for lot, quote in call.quotes[row].items() if quote)
                wanted.setdefault(row, set()).update(*lots)
            if fleet.now.steady > ends_at and rounds.wins and self._method.terms.deadline_aware:
                is_whole = False  # Let the robots start. The next auction sells the rest.
                break
            if count % _CALLS_A_TURN == 0:
                yield from self._put_off()

        yield from self._put_off()
        awards = Awards(self._lifecycle, self.number, market, rounds, self._refusals)
        answers = yield from self.poll.ask(awards.messages(next(self._numbers)))
        if awards.settle(answers) and is_whole:
            for row in wanted.keys() & {win.robot for win in rounds.wins}:
                self.passed_over.update(market.workload.names(wanted[row]))
            bundles = Bundles(market.workload, rounds.fleet.holders)
            for first_task, members in bundles.members.items():
                names = market.workload.names(members)
                if not bundles.parents[first_task] and all(map(awards.is_as_offered, members)):
                    self.unsold.append(list(names))
        if not self.unsold:
            yield from self._put_off()  # The winners are told in this turn.

    def _put_off(self) -> Iterator[None]:
        """Leave the rest to the next turn, unless there are few tasks."""
        if len(self._fleet.live) > _CALLS_A_TURN:
            self._put_off_at = self._fleet.now
            yield

    def _market(self) -> Market:
        fleet, bidders = self._fleet, set(self._bidders) - self.poll.absent
        return Market(fleet, fleet.offerable(), bidders, self._refusals.pairs)

    def _may_be_sketched(self) -> bool:
        """Whether the announcement needs no queue. Robots at work outdate its market anyway."""
        fleet, due = self._fleet, self._fleet.offerable()
        is_asked = any(self._is_asked(fleet.members[robot]) for robot in self._bidders)
        if is_asked or not fleet.holder:
            return False
        if not fleet.tied.keys().isdisjoint(due):
            return False
        linked = ((*fleet.live[n].after, *fleet.children.get(n, ()), *fleet.group(n)) for n in due)
        return fleet.holder.keys().isdisjoint(itertools.chain.from_iterable(linked))

    def _sketch(self) -> Market:
        robot = next(iter(self._bidders))
        return Market(self._fleet, self._fleet.offerable(), [robot], is_sketch=True)

    def _is_asked(self, member: Member) -> bool:
        """Whether the robot's bids are not to be predicted."""
        return member.has_rule or member.is_mispredicted or not self._method.terms.deadline_aware

    def _state(self) -> object:
        """What a market and its rounds are made from."""
        fleet = self._fleet
        robots = [(each.state, each.revision, each.has_rule) for each in fleet.members.values()]
        return fleet.now.ros, fleet.rearrangements, len(self.poll.absent), robots

    def _begin(self, market: Market) -> tuple[Rounds, Iterator[Call], Call]:
        """The auction on this market, up to its first call."""
        terms, settings = self._method.terms, self._fleet.settings
        bidders = {row: m for row, m in enumerate(market.members) if m.id in self._bidders}
        asked = [row for row, member in bidders.items() if self._is_asked(member)]
        has_rules = any(member.has_rule for member in bidders.values())
        rule = WinnerRule(terms, settings.hysteresis, settings.grace, has_rules)
        rounds = Rounds(market.schedules(), rule, asked, explains=True)
        calls = self._method.calls(rounds)
        return rounds, calls, next(calls, Call())

    def _announce(self, market: Market, rounds: Rounds, first: Call) -> Announcement:
        fleet, terms = self._fleet, self._method.terms
        members = [fleet.members[robot] for robot in self._bidders]
        lots = first.lots or [(market.workload.index_of[market.for_sale[0]],)]
        offers = market.offers(
            rounds.fleet, lots[: _LOTS_ANNOUNCED if terms.deadline_aware else None]
        )
        is_priced = any(len(lot) == 1 for lot in lots) or any(map(self._is_asked, members))
        assignments.send(fleet, members, self.number, Timeline.of(fleet) if is_priced else None)
        causes = (fleet.unplaced[name].cause for name in market.for_sale)
        robots, revisions = tuple(self._bidders), tuple(member.revision for member in members)
        reason = next(filter(None, causes), "")
        return Announcement(
            fleet.epoch, self.number, reason, offers, robots, revisions, *astuple(terms)
        )

    def _take_first_bids(
        self, market: Market, call: Call, announcement: Announcement, bids: Mapping[str, Bid]
    ) -> None:
        """Let the answers to the announcement stand, as far as they priced what is now asked."""
        workload, announced = market.workload, {offer.task.id for offer in announcement.offers}
        lots = [lot for lot in call.lots if announced.issuperset(workload.names(lot))]
        singles = [lot for lot in lots if len(lot) == 1]
        for row, member in enumerate(market.members):
            bid = bids.get(member.id)
            if bid is None or bid.revision != member.revision or member.outdated:
                continue
            if member.summary[0] != tuple(member.order):
                continue
            is_asked = row in call.robots
            has_other_bounds = workload.spans_robots and member.order
            own = lots if member.has_rule else singles
            if is_asked and (has_other_bounds or len(own) < len(call.lots)):
                continue
            quotes = quotes_in(bid, [workload.names(lot) for lot in own])
            call.quotes[row] = dict(zip(own, quotes, strict=True))

    def _inquire(self, market: Market, rounds: Rounds, call: Call) -> Generator[None, None, None]:
        rows = {market.members[row].id: row for row in call.robots if row not in call.quotes}
        if not rows:
            return
        header, number = (self._fleet.epoch, self.number), next(self._numbers)
        offers, terms = market.offers(rounds.fleet, call.lots), self._method.terms
        bids = yield from self.poll.ask(
            Inquiry(*header, robot, number, market.entries(rounds.fleet, row), offers, terms)
            for robot, row in rows.items()
        )
        lots = [market.workload.names(lot) for lot in call.lots]
        for robot, bid in bids.items():
            call.quotes[rows[robot]] = dict(zip(call.lots, quotes_in(bid, lots), strict=True))
