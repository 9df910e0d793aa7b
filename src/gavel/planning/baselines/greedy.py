"""The thesis's greedy baselines. Each chapter has its own, for its own kind of mission."""

import math
import random

import numpy as np

from gavel.planning.auctions.pricing import price
from gavel.planning.auctions.rounds import Rounds
from gavel.planning.auctions.slots import Columns, Slots
from gavel.planning.auctions.winners import WinnerRule
from gavel.planning.bids import BidTerms
from gavel.planning.options import PlanOptions
from gavel.planning.schedules import Schedules
from gavel.planning.workload import Workload


def greedy(workload: Workload, options: PlanOptions) -> Schedules:
    """Run the variant that the thesis uses for missions of this kind."""
    fleet = Schedules(workload)
    rounds = Rounds(fleet, WinnerRule(BidTerms.of(options)))
    if not any(workload.parents):
        _in_listed_order(rounds)
    elif all(
        task.earliest_start <= 0 and task.latest_finish == math.inf for task in workload.tasks
    ):
        _in_random_order(fleet, random.Random(options.seed))
    else:
        _one_each_round(rounds)
    return fleet


def _in_listed_order(rounds: Rounds) -> None:
    """Section 4.5, windows only: each task in turn goes to the robot with the lowest bid."""
    for task in range(len(rounds.fleet.workload.tasks)):
        rounds.run_here(rounds.sell_together([task]), {})


def _in_random_order(fleet: Schedules, generator: random.Random) -> None:
    """Section 5.6.1, precedence only: a random free task goes last on whoever ends it soonest."""
    workload = fleet.workload
    free = [task for task, parents in enumerate(workload.parents) if not parents]
    while free:
        task = free.pop(generator.randrange(len(free)))
        fleet.announce([task])
        slots = Slots(fleet)
        last_rows = np.append(slots.first_rows[1:], len(slots)) - 1
        finishes = slots.insertions(Columns.of(fleet, [task])).makespan[last_rows, 0]
        finishes[~workload.able[:, task]] = math.inf
        robot = int(finishes.argmin())
        if finishes[robot] < math.inf:
            fleet.insert(robot, len(fleet.schedules[robot].order), task)
            free += [child for child in workload.children[task] if fleet.is_ready(child)]


def _one_each_round(rounds: Rounds) -> None:
    """Section 6.5.4, both: in each round every robot takes at most one free task, its cheapest."""
    fleet, workload = rounds.fleet, rounds.fleet.workload
    free = [task for task, parents in enumerate(workload.parents) if not parents]
    while free:
        fleet.announce(free)
        slots = Slots(fleet)
        fits = price(fleet, slots, rounds.rule.terms, Columns.of(fleet, free)).ranks < math.inf
        has_bid = (fits & workload.able[slots.robots][:, free]).any(axis=0)
        wanted = [free[column] for column in np.flatnonzero(has_bid)]
        rounds.run_here(rounds.sell_together(free, one_each=True), {})
        won = [task for task in wanted if task in fleet.holders]
        if not won:
            return
        fleet.freeze({fleet.holders[task] for task in won})
        freed = {
            child for task in won for child in workload.children[task] if fleet.is_ready(child)
        }
        free = sorted(freed.union(wanted).difference(won))
