"""Gavel's own auction: pIA's batches, mended for deadlines, and with every constraint.

Priorities are auctioned one after the other, highest first, each with the ancestors it needs.
Deadlines are passed back through the precedence graph beforehand. Only predecessors have their
times held, and a task that gets no bid is offered again with the slack of the whole fleet.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from gavel.mission.model import EPSILON
from gavel.planning.auctions.batches import batches, chain_priorities
from gavel.planning.auctions.bidding import Lot, OfflineAuction, Slots, blocks
from gavel.planning.auctions.bundles import Bundles
from gavel.planning.auctions.placing import Placer
from gavel.planning.options import PlanOptions
from gavel.planning.schedules import Schedules
from gavel.planning.stn import Window
from gavel.planning.timing import retime
from gavel.planning.workload import Workload

_LARGEST_LOT = 1000
_INSERTIONS_PER_ROUND = 200_000
"""A round prices every task on offer in each of the winner's slots, so large batches are split."""

_EFFORT = 500_000
"""Tasks that may be retimed for second offers: a few seconds' work, yet the same on every run."""

_EFFORT_OF_INSERTION = 50


def deadline_aware_auction(workload: Workload, options: PlanOptions) -> Schedules:
    return _Auctioneer(workload, options).run()


class _Auctioneer:
    def __init__(self, workload: Workload, options: PlanOptions) -> None:
        self._workload, self._alpha, self._beta = workload, options.bid_weight, options.beta
        self._fleet = Schedules(workload)
        self._bundles = bundles = Bundles(workload)
        self._rank = {bundle: rank for rank, bundle in enumerate(bundles.sequence)}
        self._limits = workload.windows.copy()
        self._given_up: set[int] = set()
        self._effort = _EFFORT
        self._spans_robots = any(
            parent not in partners
            for parents, partners in zip(workload.parents, workload.partners, strict=True)
            for parent in parents
        )

    def run(self) -> Schedules:
        if self._spans_robots:
            self._give_up(self._hopeless())
        levels: dict[int, list[int]] = {}
        for bundle in self._rank:
            levels.setdefault(self._bundles.priority(bundle), []).append(bundle)
        for priority in sorted(levels, reverse=True):
            goals = self._missing(levels[priority])
            self._allocate(goals)
            self._give_up(self._missing(goals))
        return self._fleet

    def _allocate(self, goals: list[int]) -> None:
        """Place as many of these bundles as possible, and only those ancestors that they need."""
        wanted = self._with_ancestors(goals)
        self._pass_deadlines_back(wanted)
        if self._workload.terms:
            self._auction_in_turn(wanted)
        else:
            self._auction(wanted)
        if self._missing(wanted):
            self._offer_again(wanted, self._if_ready)
        tasks, own = self._bundles.tasks(wanted), self._workload.windows
        were_tightened = any(self._limits[task] != own[task] for task in tasks)
        for task in tasks:
            self._limits[task] = own[task]
        if were_tightened and self._spans_robots and self._missing(wanted):
            self._offer_again(wanted, self._if_ready)
        if len(wanted) > len(goals) and self._missing(goals):
            self._withdraw_unneeded(wanted, goals)
            self._offer_again(goals, self._with_its_ancestors)

    def _auction(self, wanted: list[int]) -> None:
        workload, members = self._workload, self._bundles.members
        pending = [self._bundles.stand_ins[bundle] for bundle in sorted(wanted)]
        priorities = chain_priorities(pending, workload.typical_seconds, self._beta)
        slots_each = 1 + (len(self._fleet.holders) + len(wanted)) // len(workload.robots)
        lot_size = min(_LARGEST_LOT, 1 + _INSERTIONS_PER_ROUND // slots_each)
        for batch in batches(pending, priorities):
            ready = [bundle for bundle in workload.indices(batch) if self._if_ready(bundle)]
            placer = Placer(self._alpha, self._limits, loose=False)
            for bundle in self._most_urgent_first(ready, priorities):
                if len(members[bundle]) > 1:
                    self._fleet = placer.place(self._fleet, members[bundle]) or self._fleet
            tasks = [bundle for bundle in ready if len(members[bundle]) == 1]
            if len(tasks) > lot_size:
                tasks = self._most_urgent_first(tasks, priorities)
            for first in range(0, len(tasks), lot_size):
                lot = sorted(tasks[first : first + lot_size])
                for task in lot:
                    self._fleet.windows[task] = self._limits[task]
                self._fleet.announce(lot)
                OfflineAuction(self._fleet, lot, self._alpha).run()

    def _auction_in_turn(self, wanted: list[int]) -> None:
        """One bundle at a time, as each becomes ready."""
        terms, members = self._workload.terms, self._bundles.members
        ready: dict[int, float] = {}
        for bundle in wanted:
            earlier = (ready.get(parent, 0.0) for parent in self._bundles.parents[bundle])
            ready[bundle] = max([terms[members[bundle][0]].ready, *earlier])
        placer = Placer(self._alpha, self._limits, loose=False)
        for bundle in sorted(wanted, key=ready.__getitem__):
            if tasks := self._if_ready(bundle):
                self._fleet = placer.place(self._fleet, tasks) or self._fleet

    def _most_urgent_first(self, bundles: list[int], priorities: Mapping[str, float]) -> list[int]:
        limits, tasks = self._limits, self._workload.tasks
        return sorted(bundles, key=lambda t: (limits[t].latest_start, -priorities[tasks[t].id]))

    def _offer_again(self, bundles: list[int], tasks_for: Callable[[int], list[int]]) -> None:
        """Offer the missing bundles one by one, and while effort lasts let any task move aside."""
        loose = self._spans_robots and self._effort > 0
        if loose:
            self._retime(loose=True)
        for bundle in self._missing(bundles):
            if loose and self._effort <= 0:
                loose = False
                self._retime(loose=False)
            if tasks := tasks_for(bundle):
                placer = Placer(self._alpha, self._limits, loose=loose)
                self._fleet = placer.place(self._fleet, tasks) or self._fleet
                retimed = len(self._fleet.holders) if loose else 0
                self._effort -= placer.insertions * (retimed + _EFFORT_OF_INSERTION)
        if loose:
            self._retime(loose=False)

    def _retime(self, *, loose: bool) -> None:
        retime(self._fleet, self._limits, loose=loose)
        self._effort -= len(self._fleet.holders)

    def _if_ready(self, bundle: int) -> list[int]:
        """The bundle's tasks, or none if it still lacks a predecessor."""
        is_ready = all(parent in self._fleet.holders for parent in self._bundles.parents[bundle])
        return self._bundles.members[bundle] if is_ready else []

    def _with_its_ancestors(self, bundle: int) -> list[int]:
        if self._effort <= 0:
            return self._if_ready(bundle)
        return self._bundles.tasks(self._with_ancestors([bundle]))

    def _missing(self, bundles: Iterable[int]) -> list[int]:
        holders, given_up = self._fleet.holders, self._given_up
        return [bundle for bundle in bundles if bundle not in holders and bundle not in given_up]

    def _with_ancestors(self, bundles: Sequence[int]) -> list[int]:
        """These bundles and their missing ancestors, predecessors first."""
        found, waiting = set(bundles), list(bundles)
        while waiting:
            for parent in self._bundles.parents[waiting.pop()]:
                if parent not in found and parent not in self._fleet.holders:
                    found.add(parent)
                    waiting.append(parent)
        return sorted(found, key=self._rank.__getitem__)

    def _give_up(self, bundles: list[int]) -> None:
        """Leave out these bundles and all their descendants."""
        waiting = bundles.copy()
        while waiting:
            if (bundle := waiting.pop()) not in self._given_up:
                self._given_up.add(bundle)
                waiting += self._bundles.children[bundle]

    def _hopeless(self) -> list[int]:
        """Bundles too late even for an idle fleet. They must not hurry their ancestors."""
        workload, slots = self._workload, Slots(self._fleet)
        everything = range(len(workload.tasks))
        starts: list[float] = []
        for block in blocks(len(everything), len(slots)):
            earliest = slots.price(Lot.of(self._fleet, everything[block])).start
            starts += earliest.min(axis=0, where=workload.able[:, block], initial=math.inf).tolist()
        hopeless = []
        for bundle in self._rank:
            for task in self._bundles.members[bundle]:
                for parent in workload.parents[task]:
                    finish = starts[parent] + workload.windows[parent].duration
                    starts[task] = max(starts[task], finish)
                latest = workload.windows[task].latest_start
                if starts[task] == math.inf or starts[task] > latest + EPSILON:
                    hopeless.append(bundle)
        return hopeless

    def _pass_deadlines_back(self, wanted: list[int]) -> None:
        """Make each task finish by the latest start of its successors."""
        limits, tasks = self._limits, self._bundles.tasks(wanted)
        for task in reversed(tasks):
            for parent in self._workload.parents[task]:
                earliest, latest, duration = limits[parent]
                latest_for_task = limits[task].latest_start - duration
                if latest_for_task < latest and parent not in self._fleet.holders:
                    limits[parent] = Window(earliest, latest_for_task, duration)

    def _withdraw_unneeded(self, wanted: list[int], goals: list[int]) -> None:
        """Take back ancestors that were let in early for a goal which was then left out."""
        holders, needed = self._fleet.holders, set(goals)
        unneeded = []
        for bundle in reversed(wanted):
            if bundle in holders:
                if bundle in needed:
                    needed.update(self._bundles.parents[bundle])
                else:
                    unneeded.append(bundle)
        self._fleet = self._fleet.without(self._bundles.tasks(unneeded)) or self._fleet
