"""The planning that a driver does for the auctioneer, away from its thread."""

import math

from gavel.mission.model import Mission
from gavel.planning import plan, refuse_unsupported, trading
from gavel.planning.options import OWN_METHODS, PUBLISHED_AUCTIONS, PlanOptions
from gavel.planning.snapshot import Orders
from gavel.protocol.commands import Search, SearchDone
from gavel.travel.site import Site

_MOST_PLACES = 1000  # For which queues are counted.


def run_search(search: Search, site: Site) -> SearchDone:
    unavailable = trading.prepare()
    if unavailable:
        return SearchDone(search.number, {}, unavailable)
    site = site.with_closed(search.closed)
    orders = trading.search(search.snapshot, site, search.options, keep_placed=search.keep_placed)
    snapshot = search.snapshot
    is_for_makespan = search.options.objective != "distance" and not snapshot.terms
    has_queues = site.traffic and len(snapshot.routes) > 1 and is_for_makespan
    has_queues &= not any(task.tied_to for task in snapshot.tasks)  # Its model knows of no ties.
    if not has_queues or len({task.at for task in snapshot.tasks}) > _MOST_PLACES:
        return SearchDone(search.number, orders)
    from gavel.planning.trading.queues import QueueModel  # It loads compiled loops.

    model = QueueModel(snapshot, site, search.clearance)
    present = {route.robot.id: route.order for route in snapshot.routes}
    cost = model.cost(present)
    if _tasks_of(present) == _tasks_of(orders) and cost < model.cost(orders):
        orders = present
    orders = model.improve(orders, search.options.seed, is_thorough=not search.keep_placed)
    gain = 1 - model.cost(orders) / cost if 0 < cost < math.inf else None
    return SearchDone(search.number, orders, gain=gain)


def _tasks_of(orders: Orders) -> set[str]:
    return {name for order in orders.values() for name in order}


def opening_orders(mission: Mission, options: PlanOptions, site: Site) -> Orders | None:
    """The plan of a method that is not an auction among the robots, for them to ratify."""
    refuse_unsupported(mission, options.method)
    if options.method in (*OWN_METHODS, *PUBLISHED_AUCTIONS):
        return None
    schedules = plan(mission, options, site).schedules
    return {robot: tuple(visit.task for visit in visits) for robot, visits in schedules.items()}
