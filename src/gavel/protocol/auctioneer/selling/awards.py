"""Has an auction's winners price their rounds, and puts into effect those that hold."""

import bisect
import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from gavel.planning.auctions.quotes import Quote
from gavel.planning.auctions.rounds import Rounds, Win
from gavel.protocol.auctioneer.selling.market import Market, links_of
from gavel.protocol.auctioneer.selling.polling import quotes_in
from gavel.protocol.auctioneer.selling.snapshots import pricer_for
from gavel.protocol.auctioneer.task_lifecycle import TaskLifecycle
from gavel.protocol.auctioneer.timeline import Timeline
from gavel.protocol.messages import Award, Bid, Price, Round
from gavel.protocol.pricing import agree, stops_of
from gavel.protocol.reports import Decision

_MOST_REFUSALS = 3


@dataclass
class Refusals:
    """The awards that have come to nothing since tasks fell due, as `pairs` of robot and task."""

    pairs: set[tuple[str, str]] = field(default_factory=set)
    _counts: Counter[str] = field(default_factory=Counter)

    def note(self, robot: str, lot: Sequence[str], *, is_its_own: bool) -> None:
        self.pairs.update((robot, name) for name in lot)
        self._counts[robot] += is_its_own

    def is_out(self, robot: str) -> bool:
        """Whether the robot has failed to take so many that it is no longer invited."""
        return self._counts[robot] >= _MOST_REFUSALS


class Awards:
    """A round holds if all before it do, and its winner names the price at which it won."""

    def __init__(
        self,
        lifecycle: TaskLifecycle,
        auction: int,
        market: Market,
        rounds: Rounds,
        refusals: Refusals,
    ) -> None:
        self._lifecycle, self._fleet, self._auction = lifecycle, lifecycle.fleet, auction
        self._market, self._rounds, self._refusals = market, rounds, refusals
        self._names = market.workload.names
        self._awards: dict[str, Award] = {}
        self._afresh: dict[str, dict[tuple[str, ...], float]] = {}

    def messages(self, number: int) -> list[Award]:
        market, rounds, won = self._market, self._rounds, dict[int, list[Round]]()
        for win in rounds.wins:
            robots = tuple(market.members[bid.robot].id for bid in win.bids)
            prices = tuple(bid.quote.price for bid in win.bids)
            won.setdefault(win.robot, []).append(Round(self._names(win.lot), robots, prices))
        for row, own in won.items():
            robot, entries = market.members[row].id, market.entries(rounds.fleet, row)
            slots = {entry.task.id: slot for slot, entry in enumerate(entries)}
            tasks = tuple(name for each in own for name in each.tasks)
            self._awards[robot] = Award(
                *(self._fleet.epoch, self._auction, robot, number),
                *(tasks, tuple(slots[name] for name in tasks), own[-1].costs[0]),
                rounds=tuple(own),
                entries=entries,
                terms=rounds.rule.terms,
            )
        return list(self._awards.values())

    def settle(self, answers: Mapping[str, Bid]) -> bool:
        """Put the rounds that hold into effect. Returns whether all did."""
        named: dict[tuple[str, ...], Quote | None] = {}
        for robot, bid in answers.items():
            lots = [each.tasks for each in self._awards[robot].rounds]
            named.update(zip(lots, quotes_in(bid, lots), strict=True))
        all_wins = self._rounds.wins
        wins = list(itertools.takewhile(lambda win: self._holds(win, named), all_wins))
        count = self._count_allowed(wins) if wins else 0
        if wins and not count:
            self._refusals.note(self._winner(wins[0]), self._names(wins[0].lot), is_its_own=False)

        fleet, wins = self._fleet, wins[:count]
        were = {name: fleet.unplaced[name] for win in wins for name in self._names(win.lot)}
        for robot, order in self._queues_after(wins).items():
            self._lifecycle.queue(fleet.members[robot], order)
        plan = Timeline.of(fleet)
        for win in wins:
            lot, quote = self._names(win.lot), win.bids[0].quote
            quote = quote if quote.is_named else named[lot] or quote
            fleet.outbox.append(self._decision(win, quote, were[lot[0]].previous))
            self._note_last_resort(win)
            for name in lot:
                self._lifecycle.confirm_award(name, were[name], "by auction", plan)
        return count == len(all_wins)

    def _note_last_resort(self, win: Win) -> None:
        fleet, lot = self._fleet, self._names(win.lot)
        winner, *rivals = (self._market.members[bid.robot] for bid in win.bids)
        winner.last_resorts.difference_update(lot)
        if winner.is_stalled and all(rival.is_stalled for rival in rivals):
            others = [member for member in fleet.members.values() if not member.is_stalled]
            if any(all(fleet.may_take(member, name) for name in lot) for member in others):
                winner.last_resorts = {*winner.stuck_with, *lot}
                self._lifecycle.reconsider()

    def is_as_offered(self, task: int) -> bool:
        """Whether the task is still due, and neither it nor its group or ties have changed."""
        fleet, offered = self._fleet, self._market.tasks[task]
        if offered.id not in self._due or fleet.live[offered.id] is not offered:
            return False
        return self._market.links[offered.id] == links_of(fleet, offered.id)

    @cached_property
    def _due(self) -> set[str]:
        return set(self._fleet.offerable())

    def _winner(self, win: Win) -> str:
        return self._market.members[win.robot].id

    def _holds(self, win: Win, named: Mapping[tuple[str, ...], Quote | None]) -> bool:
        robot, lot, won_at = self._winner(win), self._names(win.lot), win.bids[0].quote
        if not all(map(self.is_as_offered, win.lot)):
            return False
        if lot not in named:
            self._refusals.note(robot, (), is_its_own=True)
            return False
        if (quote := named[lot]) is None:
            self._refusals.note(robot, lot, is_its_own=True)
            return False
        if won_at.is_named or agree(quote.price, won_at.price):
            return True
        # Later rounds may have moved its tasks' times, or the robot may have driven on.
        if agree(quote.price, self._predict_afresh(robot)[lot]):
            return True
        self._fleet.members[robot].is_mispredicted = True
        return False

    def _predict_afresh(self, robot: str) -> dict[tuple[str, ...], float]:
        if robot not in self._afresh:
            fleet, award = self._fleet, self._awards[robot]
            member, lots = fleet.members[robot], [each.tasks for each in award.rounds]
            entries = [entry for entry in award.entries if entry.task.id != member.running]
            pricer = pricer_for(fleet, member, award.terms)
            schedules = pricer.growing(stops_of(entries, fleet.now.ros, award.terms), lots)
            costs = (pricer.cost(*pair).total for pair in itertools.pairwise(schedules))
            self._afresh[robot] = dict(zip(lots, costs, strict=True))
        return self._afresh[robot]

    def _queues_after(self, wins: Sequence[Win]) -> dict[str, list[str]]:
        """The winners' queues, without what has begun or left them during the auction."""
        won, queues = {name for win in wins for name in self._names(win.lot)}, {}
        for robot in dict.fromkeys(map(self._winner, wins)):
            member = self._fleet.members[robot]
            queued, held = member.order, set(member.order)
            planned = (entry.task.id for entry in self._awards[robot].entries)
            order = [name for name in planned if name in won or name in held]
            fixed = queued[: self._fleet.fixed(member)]
            queues[robot] = list(dict.fromkeys([*fixed, *order, *queued]))
        return queues

    def _count_allowed(self, wins: Sequence[Win]) -> int:
        """How many of the rounds the whole fleet's schedule can take, as it now stands."""
        timeline = Timeline.of(self._fleet)

        def is_refused(count: int) -> bool:
            return not timeline.allows(self._queues_after(wins[:count]))

        if not is_refused(len(wins)):
            return len(wins)
        return bisect.bisect_left(range(1, len(wins)), True, key=is_refused)

    def _decision(self, win: Win, named: Quote, previous: str) -> Decision:
        fleet, lot, prices = self._fleet, self._names(win.lot), []
        for row, quote, handicap in (win.bids[0]._replace(quote=named), *win.bids[1:]):
            member = self._market.members[row]
            flags = member.has_rule, quote.is_named
            prices.append(Price(member.id, lot, quote.price, quote.parts, *flags, handicap))
        header = fleet.now.ros, fleet.epoch, "award", self._auction
        return Decision(*header, lot, self._winner(win), previous, tuple(prices))
