"""The thesis's auctions as published: TeSSI (4.3), sIA and pIA (5.3, 6.3)."""

from gavel.planning.auctions.batches import batches, chain_priorities
from gavel.planning.auctions.bidding import OfflineAuction
from gavel.planning.options import PlanOptions
from gavel.planning.schedules import Schedules
from gavel.planning.workload import Workload


def iterated_auction(workload: Workload, options: PlanOptions) -> Schedules:
    """Auction batch after batch, freezing all times in between.

    Without precedence there is one batch, which is TeSSI. With `batch_size`, tasks reach that
    auction a few at a time, in the mission's order.
    """
    fleet, priorities = Schedules(workload), None
    if options.method == "pia":
        priorities = chain_priorities(workload.tasks, workload.typical_seconds, options.beta)
    winners: set[int] = set()
    for batch in batches(workload.tasks, priorities):
        fleet.freeze(winners)
        winners.clear()
        tasks = [task for task in workload.indices(batch) if fleet.is_ready(task)]
        fleet.announce(tasks)
        size = options.batch_size or len(batch)
        for first in range(0, len(tasks), size):
            winners |= OfflineAuction(fleet, tasks[first : first + size], options.bid_weight).run()
    return fleet
