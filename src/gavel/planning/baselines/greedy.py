"""The thesis's greedy baselines. Each chapter has its own, for its own kind of mission."""

import math
import random

import numpy as np

from gavel.planning.auctions.bidding import Lot, OfflineAuction, Slots
from gavel.planning.options import PlanOptions
from gavel.planning.schedules import Schedules
from gavel.planning.workload import Workload


def greedy(workload: Workload, options: PlanOptions) -> Schedules:
    """Run the variant that the thesis uses for missions of this kind."""
    fleet = Schedules(workload)
    if not any(workload.parents):
        _in_listed_order(fleet, options.bid_weight)
    elif all(
        task.earliest_start <= 0 and task.latest_finish == math.inf for task in workload.tasks
    ):
        _in_random_order(fleet, random.Random(options.seed))
    else:
        _one_each_round(fleet, options.bid_weight)
    return fleet


def _in_listed_order(fleet: Schedules, alpha: float) -> None:
    """Section 4.5, windows only: each task in turn goes to the robot with the lowest bid."""
    for task in range(len(fleet.workload.tasks)):
        OfflineAuction(fleet, [task], alpha).run()


def _in_random_order(fleet: Schedules, generator: random.Random) -> None:
    """Section 5.6.1, precedence only: a random free task goes last on whoever ends it soonest."""
    workload = fleet.workload
    free = [task for task, parents in enumerate(workload.parents) if not parents]
    while free:
        task = free.pop(generator.randrange(len(free)))
        fleet.announce([task])
        slots = Slots(fleet)
        last_rows = np.append(slots.first_rows[1:], len(slots)) - 1
        finishes = slots.price(Lot.of(fleet, [task])).makespan[last_rows, 0]
        finishes[~workload.able[:, task]] = math.inf
        robot = int(finishes.argmin())
        if finishes[robot] < math.inf:
            fleet.insert(robot, len(fleet.schedules[robot].order), task)
            free += [child for child in workload.children[task] if fleet.is_ready(child)]


def _one_each_round(fleet: Schedules, alpha: float) -> None:
    """Section 6.5.4, both: in each round every robot takes at most one free task, its cheapest."""
    workload = fleet.workload
    free = [task for task, parents in enumerate(workload.parents) if not parents]
    while free:
        fleet.announce(free)
        auction = OfflineAuction(fleet, free, alpha)
        wanted = [free[column] for column in np.flatnonzero(auction.bids.min(axis=0) < math.inf)]
        winners = auction.run(one_each=True)
        if not winners:
            return
        fleet.freeze(winners)
        won = [task for task in wanted if task in fleet.holders]
        freed = {
            child for task in won for child in workload.children[task] if fleet.is_ready(child)
        }
        free = sorted(freed.union(wanted).difference(won))
