"""Sells tasks that are tied in time: lot after lot, and all or none.

Each lot is first offered for the times that the earlier ones have, and then with ever more leeway
to hold those back. If it finds no robot even so, the sale starts again with another for an earlier
lot. As a last resort, the tasks are offered for when every robot is free.
"""

import math
from collections.abc import Generator, Iterator, Sequence

from gavel.mission.model import EPSILON
from gavel.mission.ties import bring_forward, hold_back
from gavel.planning.auctions.quotes import IndexedLot
from gavel.planning.auctions.rounds import Call, Rounds
from gavel.planning.schedules import Schedules
from gavel.planning.stn import Window

_LEEWAYS = (0.0, 15.0, 60.0, 300.0, math.inf)  # Seconds. No bid counts another robot's wait.
_SPARE_TRIES = 2  # Beyond one for each lot.


def sell_tied(rounds: Rounds, tasks: Sequence[int], lots: Sequence[IndexedLot]) -> Iterator[Call]:
    """The fleet must be loose. `tasks` are those of the lots, predecessors first."""
    fleet = rounds.fleet
    limits = [fleet.limits[task] for task in tasks]
    finishes = (each.stn.makespan for each in fleet.schedules if each.stn.makespan < math.inf)
    for not_before in dict.fromkeys((0.0, max(finishes, default=0.0))):
        if _narrow(fleet, tasks, not_before) and (yield from _try_robots(rounds, tasks, lots)):
            break
    for task, own in zip(tasks, limits, strict=True):
        fleet.limits[task] = own


def _narrow(fleet: Schedules, tasks: Sequence[int], not_before: float) -> bool:
    """Limit each task to the times that leave the others one. False if there are none."""
    workload, limits = fleet.workload, fleet.limits
    for task in tasks:
        limits[task] = Window(max(limits[task].earliest_start, not_before), *limits[task][1:])
    fleet.announce(tasks)
    bounds = {bound: None for task in tasks for bound in workload.bounds_on.get(task, ())}
    earliest = {task: fleet.windows[task].earliest_start for task in tasks}
    latest = {task: limits[task].latest_start for task in reversed(tasks)}
    hold_back(earliest, lambda t: ((c, workload.lags[c][t]) for c in workload.children[t]), bounds)
    bring_forward(latest, lambda task: workload.lags[task].items(), bounds)
    for task in tasks:
        limits[task] = Window(earliest[task], latest[task], limits[task].duration)
    return all(earliest[task] <= latest[task] + EPSILON for task in tasks)


def _try_robots(
    rounds: Rounds, tasks: Sequence[int], lots: Sequence[IndexedLot]
) -> Generator[Call, None, bool]:
    """Sell every lot, or leave the fleet as it is. A winner that was in the way bids no more."""
    fleet, wins, able = rounds.fleet, len(rounds.wins), rounds.fleet.workload.able
    were_able, sold = able[:, tasks], 0
    for _ in range(len(lots) + _SPARE_TRIES):
        rounds.fleet, sold = fleet.copy(), 0
        while sold < len(lots) and (yield from _sell(rounds, tasks, lots[sold])):
            sold += 1
        if sold == len(lots):
            break
        winners = [(rounds.fleet.holders[lot[0]], lot) for lot in lots[:sold]]
        rounds.fleet, rounds.wins = fleet, rounds.wins[:wins]
        if not winners:
            break
        rivals = [each for each in winners if able[each[0], lots[sold]].all()]
        robot, lot = rivals[-1] if rivals else winners[0]
        able[robot, lot] = False
    able[:, tasks] = were_able
    return sold == len(lots)


def _sell(rounds: Rounds, tasks: Sequence[int], lot: IndexedLot) -> Generator[Call, None, bool]:
    fleet, known = rounds.fleet, {*lot, *rounds.fleet.holders}
    bounds = (bound for task in lot for bound in fleet.workload.bounds_on.get(task, ()))
    may_hold_back = any(late in lot and early in known for late, early, _ in bounds)
    for leeway in _LEEWAYS if may_hold_back else _LEEWAYS[:1]:
        fleet.leeway = leeway
        fleet.announce(task for task in tasks if task not in fleet.holders)
        if (yield from rounds.sell(lot)):
            return True
    return False
