"""The thesis's auctions as published: TeSSI (4.3), sIA and pIA (5.3, 6.3)."""

from collections.abc import Iterator

from gavel.planning.auctions.batches import batches, chain_priorities
from gavel.planning.auctions.rounds import Call, Rounds
from gavel.planning.options import PlanOptions


def iterated_auction(
    rounds: Rounds, options: PlanOptions, *, is_first: bool = True
) -> Iterator[Call]:
    """Auction batch after batch, freezing all times in between.

    Without precedence there is one batch, which is TeSSI. With `batch_size`, tasks reach that
    auction a few at a time, in the mission's order. Unless this `is_first`, nothing is frozen:
    the tasks must fit in among those that robots hold already, which may wait for them.
    """
    fleet, workload, priorities = rounds.fleet, rounds.fleet.workload, None
    pending = [task for index, task in enumerate(workload.tasks) if index not in fleet.holders]
    if options.method == "pia":
        priorities = chain_priorities(pending, workload.typical_seconds, options.beta)
    if (loose := not is_first and workload.spans_robots) != fleet.is_loose:
        rounds.retime(loose=loose)
    tasks = list(fleet.holders)
    for batch in batches(pending, priorities):
        if is_first:
            fleet.freeze({fleet.holders[task] for task in tasks if task in fleet.holders})
        tasks = [task for task in workload.indices(batch) if fleet.is_ready(task)]
        size = options.batch_size or len(batch)
        for first in range(0, len(tasks), size):
            yield from rounds.sell_together(tasks[first : first + size])
