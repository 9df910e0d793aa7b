"""The bids that stand for the lots on offer: those that robots have made, and those predicted."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gavel.planning.auctions.pricing import Prices, handicap, price
from gavel.planning.auctions.quotes import IndexedLot, Quote, price_in_a_row, quote_at, quote_lot
from gavel.planning.auctions.slots import Columns, Slots, blocks
from gavel.planning.auctions.winners import WinnerRule
from gavel.planning.distances import Ints
from gavel.planning.schedules import Schedules
from gavel.travel.router import Floats

_RIVALS = 3  # Whose bids are told beside the winner's.
_TRYING_APART = 8  # Robots that try to fit a lot whose tasks they cannot do in a row.

_Cell = tuple[Prices, int, int, tuple[int, ...]]  # The arguments of `quote_at`.


class Standing(NamedTuple):
    """A robot's bid in a round, and what the winner rule added to it or took off."""

    robot: int
    quote: Quote
    handicap: float


class BidTable:
    """A row for each robot and a column for each lot: either single tasks, or one lot of any kind.

    No bid of a robot in `asked` is ever predicted.
    """

    def __init__(
        self, fleet: Schedules, rule: WinnerRule, lots: Sequence[IndexedLot], asked: Sequence[int]
    ) -> None:
        self._fleet, self._rule, self._terms, self.lots = fleet, rule, rule.terms, lots
        workload, shape = fleet.workload, (len(fleet.schedules), len(lots))
        self._firsts = [lot[0] for lot in lots]
        self._columns = {lot: column for column, lot in enumerate(lots)}
        self._is_plain = rule.is_plain(workload)
        self._able = workload.able[:, self._firsts]
        for member in workload.group_of[lots[0][0]] if len(lots) == 1 else ():
            if member in fleet.holders:
                self._able[np.arange(shape[0]) != fleet.holders[member]] = False
            else:
                self._able[:, 0] &= workload.able[:, member]
        self._predicted = self._able.copy()
        self._predicted[list(asked)] = False
        self._ranks, self._slacks = np.full(shape, math.inf), np.full(shape, math.inf)
        self._quotes: dict[int, dict[int, Quote]] = {}  # By robot and column, where one is at hand.
        self._priced: dict[int, tuple[Ints, Prices]] = {}  # The columns of a robot's last pricing.
        self._offered: Columns
        self._in_a_row: tuple[Slots, Prices] | None = None
        self._has_tried_apart = False
        self._is_open = np.ones(len(lots), dtype=bool)

    def open_lots(self, robots: Sequence[int]) -> list[IndexedLot]:
        """The unsold lots that any of these robots may take."""
        columns = np.flatnonzero(self._is_open & self._able[list(robots)].any(axis=0))
        return [self.lots[column] for column in columns.tolist()]

    def may_bid(self, robot: int) -> bool:
        return bool((self._able[robot] & self._is_open).any())

    def name(self, robot: int, quotes: Mapping[IndexedLot, Quote | None]) -> None:
        """Put a robot's own bids in place of those that stood."""
        for lot, quote in quotes.items():
            column = self._columns.get(lot)
            if column is not None and self._is_open[column] and self._able[robot, column]:
                self._put(robot, column, quote and quote._replace(is_named=True))

    def withdraw(self, robot: int) -> None:
        self._ranks[robot] = math.inf
        self._quotes.pop(robot, None)

    def close(self, column: int) -> None:
        self._is_open[column], self._ranks[:, column] = False, math.inf

    def predict_all(self) -> None:
        """Predict every bid that may be, afresh."""
        fleet, is_due = self._fleet, self._predicted & self._is_open
        robots, columns = np.flatnonzero(is_due.any(axis=1)), np.flatnonzero(self._is_open)
        self._priced = {}
        if not len(robots):
            return
        for robot in self._quotes.keys() & robots.tolist():
            del self._quotes[robot]
        slots = Slots(fleet, robots.tolist())
        if len(self.lots) == 1:
            self._in_a_row = slots, price_in_a_row(fleet, slots, self._terms, self.lots[0])
            self._keep_best(robots, columns, slots, self._in_a_row[1])
            self._try_rivals_of_named()
            return
        self._offered = Columns.of(fleet, self._firsts)
        for block in blocks(len(columns), len(slots)):
            prices = price(fleet, slots, self._terms, self._offered.take(columns[block]))
            self._keep_best(robots, columns[block], slots, prices)
        self._ranks[robots] = np.where(is_due[robots], self._ranks[robots], math.inf)

    def _keep_best(self, robots: Ints, columns: Ints, slots: Slots, prices: Prices) -> None:
        cells = robots[:, None], columns
        self._ranks[cells] = ranks = np.minimum.reduceat(prices.ranks, slots.first_rows)
        if isinstance(prices.slacks, np.ndarray) and not self._is_plain:
            is_best = prices.ranks == ranks.repeat(slots.counts, axis=0)
            slacks = np.fmax.reduceat(np.where(is_best, prices.slacks, -1e9), slots.first_rows)
            self._slacks[cells] = slacks
            if self._rule.has_rules:
                self._ranks[cells] -= np.where(ranks < math.inf, handicap(self._terms, slacks), 0.0)

    def predict(self, robot: int) -> None:
        """Predict the bids of a robot that has just won. What did not fit before does not now."""
        self._quotes.pop(robot, None)
        self._priced.pop(robot, None)
        row, slots = self._ranks[robot], Slots(self._fleet, [robot])
        (columns,) = (row < math.inf).nonzero()
        for block in blocks(len(columns), slots.table.shape[1]):
            some = columns[block]
            prices = price(self._fleet, slots, self._terms, self._offered.take(some))
            if self._is_plain:
                row[some] = np.minimum.reduce(prices.ranks)
            else:
                self._keep_best(np.array([robot]), some, slots, prices)
            self._priced[robot] = some, prices

    def _try_rivals_of_named(self) -> None:
        """Against a robot's own bid or a lot's holder, doing its tasks in a row is not all."""
        workload = self._fleet.workload
        if len(self.lots[0]) > 1 and self._predicted.sum() < self._able.sum():
            self.try_apart()
        elif len(self.lots[0]) > 1 and workload.snapshot.previous:
            holder = workload.snapshot.previous.get(workload.tasks[self._firsts[0]].id)
            for robot in np.flatnonzero(self._predicted).tolist():
                if workload.robots[robot].id == holder:
                    self._put(robot, 0, quote_lot(self._fleet, robot, self.lots[0], self._terms))

    def try_apart(self) -> bool:
        """Predict the bids of robots that could do the one lot only with other tasks in between."""
        if self._has_tried_apart or self._in_a_row is None or len(self.lots[0]) == 1:
            return False
        self._has_tried_apart, (slots, _), lot = True, self._in_a_row, self.lots[0]
        alone = price(self._fleet, slots, self._terms, Columns.of(self._fleet, lot)).ranks
        alone = np.minimum.reduceat(alone, slots.first_rows).sum(axis=1)
        alone[self._ranks[list(slots.owners), 0] < math.inf] = math.inf
        for number in alone.argsort(kind="stable")[:_TRYING_APART].tolist():
            if alone[number] < math.inf:
                robot = slots.owners[number]
                self._put(robot, 0, quote_lot(self._fleet, robot, lot, self._terms))
        return True

    def _put(self, robot: int, column: int, quote: Quote | None) -> None:
        if quote is None:
            self._ranks[robot, column] = math.inf
            return
        self._quotes.setdefault(robot, {})[column] = quote
        added = 0.0 if self._rule.has_rules else handicap(self._terms, quote.slack)
        self._ranks[robot, column], self._slacks[robot, column] = quote.price + added, quote.slack

    def choose(self) -> tuple[int, int] | None:
        """The robot and the column of the winning bid, if there is any bid."""
        ranks = self._weighed()
        robot, column = divmod(int(ranks.argmin()), len(self.lots))
        return (robot, column) if ranks[robot, column] < math.inf else None

    def _weighed(self) -> Floats:
        if self._is_plain:
            return self._ranks
        return self._rule.weigh(self._fleet.workload, self._firsts, self._ranks, self._slacks)

    def confirm(self, robot: int, column: int, *, in_full: bool) -> Quote | None:
        """The winning bid. Unless it is wanted `in_full`, only its slots may be filled in.

        If it does not hold as it stood, the table is put right and there is none.
        """
        fleet, lot, terms = self._fleet, self.lots[column], self._terms
        if quote := self._quotes.get(robot, {}).get(column):
            if not quote.is_named or quote_lot(fleet, robot, lot, terms, quote.slots):
                return quote
            # It was made for other windows.
            quote = quote_lot(fleet, robot, lot, terms) if self._predicted[robot, column] else None
        elif fleet.workload.are_tied(lot):  # Only a trial shows what holding others back breaks.
            quote = quote_lot(fleet, robot, lot, terms)
        elif found := self._best_slot(robot, column):
            prices, row, at, slots = found
            is_last = slots[0] == len(fleet.schedules[robot].order)
            if len(lot) > 1 and not (is_last and fleet.awaited.isdisjoint(lot)):
                # Its later tasks may be cheaper still further on. Or other robots, which wait
                # for some of the lot and are waited for by the rest, may need another order.
                if quote := quote_lot(fleet, robot, lot, terms, slots[:1]):
                    return quote
            else:
                rank = prices.ranks.item(row, at)
                holds = rank <= self._ranks.item(robot, column) or not terms.deadline_aware
                quote = Quote(rank, 0.0, slots) if holds and not in_full else quote_at(*found)
                if holds:
                    return quote
        self._put(robot, column, quote)
        return None

    def _best_slot(self, robot: int, column: int) -> _Cell | None:
        """Where the lot's tasks are cheapest in a row, with no deadlock."""
        fleet, lot, first, at = self._fleet, self.lots[column], 0, 0
        columns, prices = self._priced.get(robot, (None, None))
        if self._in_a_row:
            slots, prices = self._in_a_row
            first = int(slots.first_rows[slots.owners.index(robot)])
        elif prices is None or columns is None or not columns.item(0) <= column <= columns.item(-1):
            prices = price(fleet, Slots(fleet, [robot]), self._terms, self._offered.take([column]))
        else:
            at = int(columns.searchsorted(column))
        low, high = 0, len(fleet.schedules[robot].order)
        if not self._in_a_row and (fleet.workload.parents[lot[0]] or fleet.awaited):
            low = fleet.first_slots(lot[0]).get(robot, low)
            high = fleet.last_slots(lot[0]).get(robot, high) if fleet.awaited else high
        if low > high:
            return None
        slot = low + int(prices.ranks[first + low : first + high + 1, at].argmin())
        if prices.ranks.item(first + slot, at) == math.inf:
            return None
        return prices, first + slot, at, tuple(range(slot, slot + len(lot)))

    def standings(self, winner: int, column: int, quote: Quote) -> tuple[Standing, ...]:
        """The winning bid, and the lowest others."""
        ranks, weighed = self._ranks[:, column], self._weighed()[:, column]
        bids = [(winner, quote)]
        for robot in ranks.argsort(kind="stable")[: _RIVALS + 1].tolist():
            if robot != winner and ranks[robot] < math.inf and len(bids) <= _RIVALS:
                rival = self._quotes.get(robot, {}).get(column)
                if not rival and (found := self._best_slot(robot, column)):
                    rival = quote_at(*found)
                if rival:
                    bids.append((robot, rival))

        def added(robot: int, bid: Quote) -> float:
            margin = 0.0 if self._rule.has_rules else handicap(self._terms, bid.slack)
            return float(margin + weighed[robot] - ranks[robot])

        return tuple(Standing(robot, bid, added(robot, bid)) for robot, bid in bids)
