"""One robot's prices for whole schedules, by its own rule or the built-in one."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gavel.planning.bid_rules import GuardedRule
from gavel.planning.bids import BidTerms, Parts
from gavel.planning.evaluation import Schedule, Stop, evaluate
from gavel.planning.links import groups
from gavel.planning.snapshot import Route
from gavel.travel.router import Router

Lot = tuple[str, ...]
"""Tasks that are sold together."""


class Cost(NamedTuple):
    """A robot's price, which is infinite if it declines. That of a user's rule has no `parts`."""

    total: float
    parts: Parts = Parts()


DECLINED = Cost(math.inf)


class Appraisal(NamedTuple):
    """What a trade is worth to one robot.

    `before` and `after` price its whole queue. Each lot that it would have `gained` or `lost` is
    priced beside the rest of the queue that has the lot.
    """

    before: Cost
    after: Cost
    gained: dict[Lot, Cost]
    lost: dict[Lot, Cost]
    has_rule: bool


def gain_of(appraisals: Mapping[str, Appraisal]) -> float:
    """By how much a trade lowers the sum of its robots' prices."""
    return sum(each.before.total - each.after.total for each in appraisals.values())


def objection(appraisals: Mapping[str, Appraisal], *, places_more: bool) -> str:
    """Why the robots' prices rule out a trade, if they do.

    The search minimises what the built-in bid stands for, so only a user's rule can disagree.
    """
    holders = {lot: robot for robot, each in appraisals.items() for lot in each.lost}
    for robot, own in appraisals.items():
        for lot, cost in own.gained.items():
            if cost.total == math.inf:
                return f"{robot} declines {lot[0]}"
            holder = appraisals[holders[lot]] if lot in holders else None
            if (
                holder
                and (own.has_rule or holder.has_rule)
                and cost.total >= holder.lost[lot].total
            ):
                return f"{robot} asks no less for {lot[0]} than {holders[lot]} does"
        if own.has_rule and own.after.total == math.inf:
            return f"{robot} declines its new queue"
    has_rules = any(each.has_rule for each in appraisals.values())
    if has_rules and not places_more and gain_of(appraisals) < 0:
        return "it is dearer by the robots' prices"
    return ""


class Pricer:
    """Prices schedules of the robot that sets out as `route` says."""

    def __init__(
        self, route: Route, router: Router, terms: BidTerms, rule: GuardedRule | None = None
    ) -> None:
        self._route, self._router, self._terms, self._rule = route, router, terms, rule

    def schedule(self, stops: Sequence[Stop]) -> Schedule:
        return evaluate(self._route, stops, self._router)

    def cost(self, before: Schedule, after: Schedule) -> Cost:
        if after.finish == math.inf:
            return DECLINED
        if self._rule:
            return Cost(self._rule.prices(before, [after])[0])
        parts = self._terms.parts(before, after)
        return Cost(sum(parts), parts)

    def whole(self, stops: Sequence[Stop]) -> Cost:
        """The price of a whole queue, against having nothing to do."""
        return self.cost(self.schedule(()), self.schedule(stops)) if stops else Cost(0.0)

    def growing(self, stops: Sequence[Stop], lots: Sequence[Lot]) -> list[Schedule]:
        """The schedule without the lots, and then with one more of them at a time."""
        rounds = {name: number for number, lot in enumerate(lots) for name in lot}
        return [
            self.schedule([stop for stop in stops if rounds.get(stop.task.id, -1) < count])
            for count in range(len(lots) + 1)
        ]

    def appraise(self, before: Sequence[Stop], after: Sequence[Stop]) -> Appraisal:
        """The prices of going from one queue to the other in a trade."""
        (was, lost), (would_be, gained) = self._price(before, after), self._price(after, before)
        return Appraisal(was, would_be, gained, lost, self._rule is not None)

    def _price(self, stops: Sequence[Stop], others: Sequence[Stop]) -> tuple[Cost, dict[Lot, Cost]]:
        """The prices of a whole queue, and of each lot in it that is not among the `others`."""
        whole, shared = self.schedule(stops), {stop.task.id for stop in others}
        is_priced = not (self._rule and whole.late)  # A rule is offered only what is feasible.
        lots = {}
        for index, group in enumerate(groups(whole.tasks)):
            if index == group[0] and stops[index].task.id not in shared:
                lot = tuple(sorted(stops[member].task.id for member in group))
                rest = [stop for stop in stops if stop.task.id not in lot]
                lots[lot] = self.cost(self.schedule(rest), whole) if is_priced else DECLINED
        return self.whole(stops) if is_priced else DECLINED, lots
