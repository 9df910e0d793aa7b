"""The planning that a driver does for the auctioneer, away from its thread."""

from gavel.mission.model import Mission
from gavel.planning import plan, refuse_unsupported, trading
from gavel.planning.options import PlanOptions
from gavel.planning.snapshot import Orders
from gavel.protocol.auctioneer.selling.scheduler import PUBLISHED_AUCTIONS
from gavel.protocol.commands import Search, SearchDone
from gavel.travel.site import Site


def run_search(search: Search, site: Site) -> SearchDone:
    unavailable = trading.prepare()
    if unavailable:
        return SearchDone(search.number, {}, unavailable)
    orders = trading.search(search.snapshot, site, search.options, keep_placed=search.keep_placed)
    return SearchDone(search.number, orders)


def opening_orders(mission: Mission, options: PlanOptions, site: Site) -> Orders | None:
    """The plan of a method that is not an auction among the robots, for them to ratify."""
    refuse_unsupported(mission, options.method)
    if options.method in ("trade", "auction", *PUBLISHED_AUCTIONS):
        return None
    schedules = plan(mission, options, site).schedules
    return {robot: tuple(visit.task for visit in visits) for robot, visits in schedules.items()}
