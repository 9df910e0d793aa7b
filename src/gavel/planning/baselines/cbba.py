"""The consensus-based bundle algorithm (Choi, Brunet and How 2009), as a baseline.

Windows follow Ponda et al. 2010: a task's reward decays from the moment its window opens, and a
task in a bundle keeps its time. All tasks are worth the same, so the highest reward is the least
delay, and that is what robots bid here; among equals, a robot takes the task that opens first.
Every robot hears every other.
"""

import math
from typing import NamedTuple

import numpy as np

from gavel.mission.model import EPSILON
from gavel.planning.auctions.slots import Columns, Slots
from gavel.planning.distances import Ints
from gavel.planning.schedules import IndexedSchedule, Schedules
from gavel.planning.stn import Window
from gavel.planning.workload import Workload
from gavel.travel.router import Floats


class _Claim(NamedTuple):
    task: int
    bid: float
    schedule_before: IndexedSchedule


def cbba(workload: Workload) -> Schedules:
    """Build bundles and settle their conflicts, in turns, until no robot wants another task."""
    count, empty = len(workload.tasks), Schedules(workload)
    if not count:
        return empty
    lot = Columns.of(empty, range(count))
    agents = [_Agent(empty.copy(), robot, lot) for robot in range(len(workload.robots))]
    for _ in range(count * len(agents)):
        standing = _winning_bids(agents, count)
        if not sum(agent.build_bundle(*standing) for agent in agents):
            break
        _, winners = _winning_bids(agents, count)
        for agent in agents:
            agent.release_lost(winners)
    return Schedules(workload, [agent.order for agent in agents])


class _Agent:
    """One robot, with its own view of the schedule."""

    def __init__(self, fleet: Schedules, robot: int, lot: Columns) -> None:
        self._fleet, self._lot = fleet, lot
        self.robot = robot
        self.bundle: list[_Claim] = []

    @property
    def order(self) -> tuple[int, ...]:
        return self._fleet.schedules[self.robot].order

    def build_bundle(self, bids: Floats, winners: Ints) -> int:
        """Claim tasks for as long as it can outbid their holders. Returns how many."""
        fleet, robot, held = self._fleet, self.robot, len(self.bundle)
        tasks = np.flatnonzero(fleet.workload.able[robot] & (winners != robot))
        while len(tasks):
            lot = self._lot.take(tasks)
            insertions = Slots(fleet, [robot]).insertions(lot)
            fits = (insertions.slack >= -EPSILON) & (insertions.makespan < math.inf)
            starts = np.where(fits, insertions.start, math.inf)
            delays = starts.min(axis=0) - lot.windows[0]
            # Consensus needs gains that diminish: no bid may beat the one before it in the bundle.
            offers = np.maximum(delays, self.bundle[-1].bid if self.bundle else 0.0)
            wins = (offers < bids[tasks]) | ((offers == bids[tasks]) & (robot < winners[tasks]))
            if not wins.any():
                break
            column = int(np.lexsort((lot.windows[0], delays, ~wins))[0])
            task, slot = int(tasks[column]), int(starts[:, column].argmin())
            self.bundle.append(_Claim(task, offers[column], fleet.schedules[robot]))
            start = float(starts[slot, column])
            fleet.windows[task] = Window(start, start, fleet.windows[task].duration)
            fleet.insert(robot, slot, task)
            wins[column] = False
            tasks = tasks[wins]
        return len(self.bundle) - held

    def release_lost(self, winners: Ints) -> None:
        """Give up the first task on which it was outbid, and all that it claimed after that."""
        for position, claim in enumerate(self.bundle):
            if winners[claim.task] != self.robot:
                self._fleet.schedules[self.robot] = claim.schedule_before
                del self.bundle[position:]
                return


def _winning_bids(agents: list[_Agent], count: int) -> tuple[Floats, Ints]:
    """Each task's best bid and its robot, which is -1 without one. Ties go to the first robot."""
    bids, winners = np.full(count, math.inf), np.full(count, -1)
    for agent in agents:
        for claim in agent.bundle:
            if claim.bid < bids[claim.task]:
                bids[claim.task], winners[claim.task] = claim.bid, agent.robot
    return bids, winners
