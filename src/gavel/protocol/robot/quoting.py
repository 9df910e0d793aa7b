"""A robot's bids for offers, worked out on a fleet of that one robot."""

import math
from collections.abc import Sequence

from gavel.planning.auctions.quotes import Quote, quote_lots
from gavel.planning.bid_rules import GuardedRule
from gavel.planning.bids import BidTerms
from gavel.planning.evaluation import Stop, evaluate
from gavel.planning.pricer import Lot
from gavel.planning.schedules import Schedules
from gavel.planning.snapshot import Route, Snapshot
from gavel.planning.stn import Window
from gavel.planning.workload import Workload
from gavel.protocol.messages import Entry, Offer
from gavel.protocol.pricing import stop_of
from gavel.travel.site import Site


def quote_offers(
    route: Route,
    entries: Sequence[Entry],
    offers: Sequence[Offer],
    site: Site,
    now: float,
    terms: BidTerms,
    rule: GuardedRule | None,
    *,
    is_loose: bool,
) -> dict[Lot, Quote]:
    """The bids of the robot whose `route` has these entries, for the lots that it would take.

    Slack counts the entries' bounds only if each `is_loose`, and so stands for a real deadline.
    """
    known: dict[str, Entry | Offer] = {entry.task.id: entry for entry in entries}
    offers = [offer for offer in offers if known.setdefault(offer.task.id, offer) is offer]

    def stop(each: Entry | Offer) -> Stop:
        whole = stop_of(each, now, terms)
        return whole._replace(task=whole.task.among(known)) if whole.task.needs else whole

    stops = [stop(each) for each in known.values()]
    has_terms = terms.counts_waits or any(each.task.due < math.inf for each in stops)
    waits = tuple(each.terms for each in stops) if has_terms else ()
    snapshot = Snapshot((route,), tuple(each.task for each in stops), waits)
    workload = Workload(snapshot, site, "on demand")
    fleet, index_of = Schedules(workload), workload.index_of

    # A queued task that is late already may stay as late, but no later.
    visits = evaluate(route, stops[: len(route.order)], fleet.router(0)).visits
    for index, (task, release, bound, _) in enumerate(stops):
        start = visits[index].start if index < len(visits) else -math.inf
        opens, closes = max(release, task.earliest_start, 0.0), min(bound, task.latest_start)
        fleet.windows[index] = Window(opens, max(closes, start), task.duration)
    fleet.rebuild([0])
    if is_loose:
        fleet.limits = fleet.windows

    lots: dict[str, list[int]] = {}
    for offer in offers:
        task_index = index_of[offer.task.id]
        lots.setdefault(offer.lot, []).append(task_index)
        workload.awaits[task_index] += (index_of[n] for n in offer.follows if n in route.order)
        workload.awaited_by[task_index] += (index_of[n] for n in offer.precedes if n in route.order)
        if any(child in fleet.holders for child in workload.awaited_by[task_index]):
            fleet.awaited.add(task_index)
    quotes = quote_lots(fleet, 0, [tuple(lot) for lot in lots.values()], terms, rule)
    return {workload.names(lot): quote for lot, quote in quotes.items()}
