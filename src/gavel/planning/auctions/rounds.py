"""The rounds of an auction, in each of which the best bid wins one lot.

Every auction is a generator over these. It predicts the bids that it may, and yields a `Call` for
the rest. `gavel plan` answers in the same process, and the auctioneer by messages.
"""

from collections.abc import Collection, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gavel.planning.auctions.quotes import IndexedLot, Quote, quote_lots
from gavel.planning.auctions.table import BidTable, Standing
from gavel.planning.auctions.winners import WinnerRule
from gavel.planning.bid_rules import GuardedRule
from gavel.planning.schedules import Schedules
from gavel.planning.timing import retime


@dataclass
class Call:
    """Each of `robots` is to bid for `lots`, as the auction's fleet now stands.

    Whoever runs the auction fills in `quotes`, by robot and lot, before it goes on. None declines.
    Other robots' bids may be added, and then stand in place of the predicted ones. A call to no
    robot needs no answer, and is a moment at which the auction can be put off.
    """

    lots: Sequence[IndexedLot] = ()
    robots: Sequence[int] = ()
    quotes: dict[int, Mapping[IndexedLot, Quote | None]] = field(default_factory=dict)


class Win(NamedTuple):
    """One round's result. `bids` has the winning one, and then the nearest others."""

    lot: IndexedLot
    bids: tuple[Standing, ...]

    @property
    def robot(self) -> int:
        return self.bids[0].robot


class Rounds:
    """Sells lots into `fleet`, and if it `explains`, keeps each round's bids in `wins`.

    The robots in `asked` make their own bids. Those of the others are predicted.
    """

    def __init__(
        self,
        fleet: Schedules,
        rule: WinnerRule,
        asked: Collection[int] = (),
        *,
        explains: bool = False,
    ) -> None:
        self.fleet, self.rule, self._explains = fleet, rule, explains
        self.asked = sorted(asked)
        self.wins: list[Win] = []
        self.retimed = 0  # Tasks, in all: the effort that loose windows have cost.

    def run_here(self, calls: Iterable[Call], rules: Mapping[int, GuardedRule]) -> Schedules:
        """Run an auction to its end in this process, where the asked robots have these rules."""
        for call in calls:
            for robot in call.robots:
                terms, rule = self.rule.terms, rules.get(robot)
                call.quotes[robot] = quote_lots(self.fleet, robot, call.lots, terms, rule)
        return self.fleet

    def retime(self, *, loose: bool) -> None:
        retime(self.fleet, loose=loose)
        self.retimed += len(self.fleet.holders)

    def sell_together(self, tasks: Sequence[int], *, one_each: bool = False) -> Iterator[Call]:
        """Sell single tasks, none of which comes after another, until no robot bids.

        With `one_each` a winner bids no more.
        """
        self.fleet.announce(tasks)
        table = BidTable(self.fleet, self.rule, [(task,) for task in tasks], self.asked)
        yield from self._gather(table, self.asked, predicts=True)
        for _ in tasks:
            robot = self._award(table)
            if robot is None or len(tasks) == 1:
                return
            if one_each:
                table.withdraw(robot)
            elif self.fleet.is_loose:  # The award may have moved any window.
                self.fleet.announce(task for task in tasks if task not in self.fleet.holders)
                yield from self._gather(table, self.asked, predicts=True)
            elif robot in self.asked:
                yield from self._gather(table, [robot], predicts=False)
            else:
                table.predict(robot)
                yield _PAUSE

    def sell(self, lot: IndexedLot) -> Generator[Call, None, bool]:
        """Sell one lot by itself. Returns whether it has found a robot."""
        self.fleet.announce(lot)
        table = BidTable(self.fleet, self.rule, [lot], self.asked)
        yield from self._gather(table, self.asked, predicts=True)
        winner = self._award(table)
        if winner is None and table.try_apart():
            winner = self._award(table)
        return winner is not None

    def _gather(self, table: BidTable, robots: Sequence[int], *, predicts: bool) -> Iterator[Call]:
        robots = [robot for robot in robots if table.may_bid(robot)]
        call = Call(table.open_lots(robots) if robots else table.lots, robots)
        yield call
        for robot in robots:
            table.withdraw(robot)
        if predicts:
            table.predict_all()
        for robot, quotes in call.quotes.items():
            table.name(robot, quotes)

    def _award(self, table: BidTable) -> int | None:
        """Give one lot to the best bid, and return its robot."""
        while choice := table.choose():
            robot, column = choice
            if quote := table.confirm(robot, column, in_full=self._explains):
                lot = table.lots[column]
                if self._explains:
                    self.wins.append(Win(lot, table.standings(robot, column, quote)))
                for task, slot in zip(lot, quote.slots, strict=True):
                    self.fleet.insert(robot, slot, task)
                table.close(column)
                if self.fleet.is_loose:
                    self.retime(loose=True)
                return robot
        return None


_PAUSE = Call()
