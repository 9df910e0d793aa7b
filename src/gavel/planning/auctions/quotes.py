"""One robot's bid for a lot: where it would put the lot's tasks, and at what price."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gavel.planning.auctions.pricing import Prices, handicap, price
from gavel.planning.auctions.slots import Columns, Flags, Slots, blocks
from gavel.planning.bid_rules import GuardedRule
from gavel.planning.bids import BidTerms, Parts
from gavel.planning.evaluation import Schedule, evaluate
from gavel.planning.schedules import Schedules
from gavel.planning.timing import retime, retime_after_tie

IndexedLot = tuple[int, ...]
"""Tasks that go to one robot together, predecessors first."""

_SECOND_THOUGHTS = 24
"""Insertions that may be taken back before a robot gives up on a lot."""

_SECOND_THOUGHTS_IF_TIED = 6
"""Each of these retimes the whole fleet."""

_INSERTIONS_FOR_A_RULE = 256
"""How many are tried for a lot of several tasks, the most promising first."""


class Quote(NamedTuple):
    """A robot's bid for a lot. Each of `slots` counts the lot's earlier tasks as inserted.

    `slack` is how late the robot could be with every deadline kept. The quote `is_named` if the
    robot has made it, and else predicted.
    """

    price: float
    slack: float
    slots: tuple[int, ...]
    parts: Parts = Parts()
    is_named: bool = False


def quote_at(prices: Prices, row: int, column: int, slots: tuple[int, ...]) -> Quote:
    parts, slack = prices.at(row, column)
    return Quote(sum(parts), slack, slots, parts)


def price_in_a_row(fleet: Schedules, slots: Slots, terms: BidTerms, run: Sequence[int]) -> Prices:
    """What the tasks cost in each slot, one straight after another."""
    prices = price(fleet, slots, terms, *(Columns.of(fleet, [task]) for task in run))
    prices.ranks[~slots.allowed(run)] = math.inf
    return prices


def quote_lots(
    fleet: Schedules,
    robot: int,
    lots: Sequence[IndexedLot],
    terms: BidTerms,
    rule: GuardedRule | None = None,
) -> dict[IndexedLot, Quote]:
    """The robot's bids, for those of the announced lots that fit and that it does not decline."""
    workload = fleet.workload
    lots = [lot for lot in lots if all(workload.able[robot, task] for task in lot)]
    quotes: dict[IndexedLot, Quote | None] = {}
    if rule:
        rule.begin_round()
        before = _evaluated(fleet, robot, fleet.schedules[robot].order)
        for lot in lots:
            quotes[lot] = None if rule.is_out else _by_rule(fleet, robot, lot, terms, rule, before)
        return {lot: quote for lot, quote in quotes.items() if quote}

    singles, slots = [lot[0] for lot in lots if workload.is_single(lot[0])], Slots(fleet, [robot])
    for block in blocks(len(singles), len(slots)):
        prices = price(fleet, slots, terms, Columns.of(fleet, singles[block]))
        for column, task in enumerate(singles[block]):
            ranks = prices.ranks[:, column]
            if workload.awaits[task] or task in fleet.awaited:
                ranks[~slots.allowed([task])] = math.inf
            row = int(ranks.argmin())
            quotes[task,] = quote_at(prices, row, column, (row,)) if ranks[row] < math.inf else None
    for lot in lots:
        if lot not in quotes:
            quotes[lot] = quote_lot(fleet, robot, lot, terms)
    return {lot: quote for lot in lots if (quote := quotes[lot])}


def quote_lot(
    fleet: Schedules, robot: int, lot: IndexedLot, terms: BidTerms, given: Sequence[int] = ()
) -> Quote | None:
    """The built-in bid for a lot, whose first tasks go in the `given` slots. None if none fits."""
    spare = _SECOND_THOUGHTS_IF_TIED if fleet.workload.are_tied(lot) else _SECOND_THOUGHTS
    return next(iter(_Placements(fleet, robot, lot, terms, given, len(lot) + spare)), None)


def _by_rule(
    fleet: Schedules,
    robot: int,
    lot: IndexedLot,
    terms: BidTerms,
    rule: GuardedRule,
    before: Schedule,
) -> Quote | None:
    """The cheapest by the rule. Of equals, the one that the built-in bid likes best."""
    ways = list(_Placements(fleet, robot, lot, terms, (), _INSERTIONS_FOR_A_RULE))
    ways.sort(key=lambda way: way.price + handicap(terms, way.slack))
    afters, fitting = [], []
    for way in ways:
        order = list(fleet.schedules[robot].order)
        for task, slot in zip(lot, way.slots, strict=True):
            order.insert(slot, task)
        after = _evaluated(fleet, robot, order)
        if not fleet.workload.are_tied(lot) or after.late <= before.late:
            afters.append(after)
            fitting.append(way)
    prices = rule.prices(before, afters)
    lowest = min(prices, default=math.inf)
    if lowest == math.inf:
        return None
    way = fitting[prices.index(lowest)]
    return Quote(lowest, way.slack, way.slots)


def _evaluated(fleet: Schedules, robot: int, order: Sequence[int]) -> Schedule:
    return evaluate(fleet.workload.routes[robot], fleet.stops(order), fleet.router(robot))


class _Placements:
    """The ways in which a lot fits on one robot, depth first, within so many `insertions`.

    The first task goes where the whole lot would be cheapest in a row, and each further one in its
    own cheapest slot. The fleet is left as it was.
    """

    def __init__(
        self,
        fleet: Schedules,
        robot: int,
        lot: IndexedLot,
        terms: BidTerms,
        given: Sequence[int],
        insertions: int,
    ) -> None:
        self._fleet, self._robot, self._lot, self._terms = fleet, robot, lot, terms
        self._given, self._insertions = given, insertions

    def __iter__(self) -> Iterator[Quote]:
        lot = self._lot
        is_checked = self._fleet.is_loose and self._fleet.workload.are_tied(lot)
        path = [(self._fleet, self._steps(self._fleet, Quote(0.0, math.inf, ())))]
        while path:
            fleet, steps = path[-1]
            step = next(steps, None)
            if step is None:
                path.pop()
            elif len(step.slots) == len(lot) and not is_checked:
                yield step
            elif self._insertions:
                self._insertions -= 1
                trial = fleet.trial()
                trial.insert(self._robot, step.slots[-1], lot[len(step.slots) - 1])
                if is_checked and not retime_after_tie(trial, fleet):
                    continue
                if len(step.slots) == len(lot):
                    yield step
                    continue
                if trial.is_loose:
                    if not is_checked:
                        retime(trial, loose=True)
                    trial.announce(lot[len(step.slots) :])
                path.append((trial, self._steps(trial, step)))

    def _steps(self, fleet: Schedules, so_far: Quote) -> Iterator[Quote]:
        """The lot's next task in each slot that it fits, the best first."""
        index, slots = len(so_far.slots), Slots(fleet, [self._robot])
        prices = price_in_a_row(fleet, slots, self._terms, self._lot[index : index + 1])
        ranks = prices.ranks[:, 0]
        if index < len(self._given):
            rows = [row for row in self._given[index : index + 1] if 0 <= row < len(ranks)]
        elif index or len(self._lot) == 1:
            rows = ranks.argsort(kind="stable").tolist()
        else:
            in_a_row = price_in_a_row(fleet, slots, self._terms, self._lot).ranks[:, 0]
            in_a_row[(in_a_row == math.inf) & ~self._may_ride_along(fleet, slots)] = math.nan
            rows = [
                r for r in np.lexsort((ranks, in_a_row)).tolist() if not math.isnan(in_a_row[r])
            ]
        for row in rows:
            if ranks[row] < math.inf:
                new, slack = prices.at(row, 0)
                parts = Parts(new[0], *map(sum, zip(new[1:], so_far.parts[1:], strict=True)))
                yield Quote(sum(parts), min(slack, so_far.slack), (*so_far.slots, row), parts)

    def _may_ride_along(self, fleet: Schedules, slots: Slots) -> Flags:
        """For a pickup in each slot, whether its load could stay on board to a slot that suits.

        Every other lot is worth a try wherever each of its tasks would fit alone.
        """
        fits = price(fleet, slots, self._terms, Columns.of(fleet, self._lot)).ranks < math.inf
        load = fleet.workload.load_change[self._lot[0]]
        if len(self._lot) > 2 or load <= 0 or not fits.any(axis=0).all():
            return np.full(len(slots), fits.any(axis=0).all())
        rows, end = np.arange(len(slots)), len(slots)
        next_fit, next_block = (
            np.minimum.accumulate(np.where(flags, rows, end)[::-1])[::-1]
            for flags in (fits[:, 1], slots.spare_capacity < load)
        )
        return np.append(next_fit[1:] < next_block[1:], False)
