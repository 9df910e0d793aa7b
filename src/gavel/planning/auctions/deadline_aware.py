"""Gavel's own auction: pIA's batches, mended for deadlines, and with every constraint.

Priorities are auctioned one after the other, highest first, each with the ancestors it needs.
Deadlines are passed back through the precedence graph beforehand. Only predecessors have their
times held, and a task that gets no bid is offered again with the slack of the whole fleet.

Second offers have a fixed budget, which only missions of many hundreds of tasks use up. A large
batch is sold in parts, most urgent first. Where waits or lateness count, lots are sold one at a
time, as each becomes ready.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from gavel.mission.model import EPSILON
from gavel.planning.auctions.batches import batches, chain_priorities
from gavel.planning.auctions.bundles import Bundles
from gavel.planning.auctions.rounds import Call, Rounds
from gavel.planning.auctions.slots import Columns, Slots, blocks
from gavel.planning.auctions.tied import sell_tied
from gavel.planning.links import inherited_priorities
from gavel.planning.stn import Window

_LARGEST_BATCH = 1000
_INSERTIONS_PER_ROUND = 200_000
"""A round prices every task on offer in each of the winner's slots, so large batches are split."""

_LARGEST_BATCH_ASKED = 64
"""Where a robot prices every task itself, after each of its wins."""

_EFFORT = 500_000
"""Tasks that may be retimed for loose windows: a few seconds' work, yet the same on every run."""

_EFFORT_OF_AN_OFFER = 50


def deadline_aware_auction(rounds: Rounds, beta: float) -> Iterator[Call]:
    """Sell every task of the fleet's workload that has no robot."""
    return _Sale(rounds, beta).run()


class _Sale:
    def __init__(self, rounds: Rounds, beta: float) -> None:
        self._rounds, self._beta = rounds, beta
        self._workload, self._limits = rounds.fleet.workload, rounds.fleet.limits
        self._bundles = bundles = Bundles(self._workload, rounds.fleet.holders)
        self._rank = {bundle: rank for rank, bundle in enumerate(bundles.sequence)}
        self._given_up: set[int] = set()
        self._second_offers = 0

    @property
    def _holders(self) -> Mapping[int, int]:
        return self._rounds.fleet.holders

    @property
    def _has_effort_left(self) -> bool:
        return self._rounds.retimed + _EFFORT_OF_AN_OFFER * self._second_offers < _EFFORT

    def run(self) -> Iterator[Call]:
        workload, awaited = self._workload, self._rounds.fleet.awaited
        if workload.spans_robots and workload.has_deadlines:
            self._give_up(self._hopeless())
        priorities = [task.priority for task in workload.tasks]
        if awaited:  # What robots hold needs them now.
            inherited = inherited_priorities(workload.tasks)
            priorities = [inherited[t] if t in awaited else own for t, own in enumerate(priorities)]
        levels: dict[int, list[int]] = {}
        for bundle in self._rank:
            priority = max(priorities[task] for task in self._bundles.members[bundle])
            levels.setdefault(priority, []).append(bundle)
        for priority in sorted(levels, reverse=True):
            goals = self._missing(levels[priority])
            yield from self._allocate(goals)
            self._give_up(self._missing(goals))

    def _allocate(self, goals: list[int]) -> Iterator[Call]:
        """Place as many of these bundles as possible, and only those ancestors that they need."""
        wanted, workload = self._with_ancestors(goals), self._workload
        self._pass_deadlines_back(wanted)
        yield from self._sell_in_turn(wanted) if workload.terms else self._sell_in_batches(wanted)
        # With no robot waiting for another, a single task that did not fit fits no better now.
        may_fit = workload.spans_robots or self._rounds.asked
        again = [bundle for bundle in wanted if may_fit or not workload.is_single(bundle)]
        yield from self._offer_again(again, self._if_ready)
        tasks, own = self._bundles.tasks(wanted), workload.windows
        were_tightened = any(self._limits[task] != own[task] for task in tasks)
        for task in tasks:
            self._limits[task] = own[task]
        if were_tightened and workload.spans_robots:
            yield from self._offer_again(wanted, self._if_ready)
        if len(wanted) > len(goals) and self._missing(goals):
            self._withdraw_unneeded(wanted, goals)
            yield from self._offer_again(goals, self._with_its_ancestors)

    def _sell_in_batches(self, wanted: list[int]) -> Iterator[Call]:
        workload, members = self._workload, self._bundles.members
        pending = [self._bundles.stand_ins[bundle] for bundle in sorted(wanted)]
        priorities = chain_priorities(pending, workload.typical_seconds, self._beta)
        slots_each = 1 + (len(self._holders) + len(wanted)) // len(workload.robots)
        size = min(_LARGEST_BATCH, 1 + _INSERTIONS_PER_ROUND // slots_each)
        size = min(size, _LARGEST_BATCH_ASKED) if self._rounds.rule.has_rules else size
        for batch in batches(pending, priorities):
            ready = [bundle for bundle in workload.indices(batch) if self._if_ready(bundle)]
            others = [
                bundle
                for bundle in ready
                if len(members[bundle]) > 1 or not workload.is_single(bundle)
            ]
            for bundle in self._most_urgent_first(others, priorities):
                yield from self._sell_whole(members[bundle])
            tasks = sorted(set(ready).difference(others))
            if len(tasks) > size:
                tasks = self._most_urgent_first(tasks, priorities)
            for first in range(0, len(tasks), size):
                self._set_windows(some := sorted(tasks[first : first + size]))
                yield from self._rounds.sell_together(some)

    def _sell_in_turn(self, wanted: list[int]) -> Iterator[Call]:
        """One bundle at a time, as each becomes ready. Loads that are on board go first."""
        terms, carried = self._workload.terms, self._workload.carried
        ready: dict[int, float] = {}
        for bundle in wanted:
            earlier = (ready.get(parent, -math.inf) for parent in self._bundles.parents[bundle])
            ready[bundle] = max([-math.inf if bundle in carried else terms[bundle].ready, *earlier])
        for bundle in sorted(wanted, key=ready.__getitem__):
            if tasks := self._if_ready(bundle):
                yield from self._sell_whole(tasks)

    def _most_urgent_first(self, bundles: list[int], priorities: Mapping[str, float]) -> list[int]:
        limits, tasks, carried = self._limits, self._workload.tasks, self._workload.carried
        return sorted(
            bundles,
            key=lambda t: (t not in carried, limits[t].latest_start, -priorities[tasks[t].id]),
        )

    def _sell_whole(self, tasks: list[int], *, is_second_offer: bool = False) -> Iterator[Call]:
        """Sell each group among the tasks as one lot, and take all back if one finds no robot."""
        rounds, lots = self._rounds, dict[int, list[int]]()
        for task in tasks:
            lots.setdefault(self._workload.group_of[task][0], []).append(task)
        is_tied = self._workload.are_tied(tasks)
        self._set_windows(tasks, wants_loose=is_second_offer, needs_loose=is_tied or len(lots) > 1)
        if is_tied:
            yield from sell_tied(rounds, tasks, [tuple(lot) for lot in lots.values()])
            return
        before = (rounds.fleet.copy(), len(rounds.wins)) if len(lots) > 1 else None
        for lot in lots.values():
            if before:
                rounds.fleet.announce(task for task in tasks if task not in self._holders)
            if not (yield from rounds.sell(tuple(lot))):
                if before:
                    rounds.fleet, rounds.wins = before[0], rounds.wins[: before[1]]
                return

    def _set_windows(
        self, tasks: list[int], *, wants_loose: bool = False, needs_loose: bool = False
    ) -> None:
        """Loose for tasks that others await. While effort lasts, also for those sold before."""
        fleet, workload = self._rounds.fleet, self._workload
        if workload.spans_robots:
            previous = workload.snapshot.previous
            wants_loose |= bool(previous) and any(
                name in previous for name in workload.names(tasks)
            )
            needs_loose |= not fleet.awaited.isdisjoint(tasks)
            loose = needs_loose or (wants_loose and self._has_effort_left)
            if loose != fleet.is_loose:
                self._rounds.retime(loose=loose)

    def _offer_again(
        self, bundles: list[int], tasks_for: Callable[[int], list[int]]
    ) -> Iterator[Call]:
        """Offer the missing bundles one by one, and while effort lasts let any task move aside."""
        missing = self._missing(bundles)
        if missing and self._rounds.fleet.is_loose:  # The limits may have changed.
            self._rounds.retime(loose=True)
        for bundle in missing:
            if bundle not in self._holders and (tasks := tasks_for(bundle)):
                self._second_offers += 1
                yield from self._sell_whole(tasks, is_second_offer=True)

    def _if_ready(self, bundle: int) -> list[int]:
        """The bundle's tasks, or none if it still lacks a predecessor."""
        holders = self._holders
        is_ready = all(parent in holders for parent in self._bundles.parents[bundle])
        return self._bundles.members[bundle] if is_ready else []

    def _with_its_ancestors(self, bundle: int) -> list[int]:
        if not self._has_effort_left:
            return self._if_ready(bundle)
        return self._bundles.tasks(self._with_ancestors([bundle]))

    def _missing(self, bundles: Iterable[int]) -> list[int]:
        holders, given_up = self._holders, self._given_up
        return [bundle for bundle in bundles if bundle not in holders and bundle not in given_up]

    def _with_ancestors(self, bundles: Sequence[int]) -> list[int]:
        """These bundles and their missing ancestors, predecessors first."""
        found, waiting, holders = set(bundles), list(bundles), self._holders
        while waiting:
            for parent in self._bundles.parents[waiting.pop()]:
                if parent not in found and parent not in holders:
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
        workload, fleet = self._workload, self._rounds.fleet
        slots, tasks = Slots(fleet.idle()), self._bundles.tasks(self._rank)
        starts: dict[int, float] = {}
        for block in blocks(len(tasks), len(slots)):
            earliest = slots.insertions(Columns.of(fleet, tasks[block])).start
            soonest = earliest.min(axis=0, where=workload.able[:, tasks[block]], initial=math.inf)
            starts.update(zip(tasks[block], soonest.tolist(), strict=True))
        hopeless = []
        for bundle in self._rank:
            for task in self._bundles.members[bundle]:
                for parent, lag in workload.lags[task].items():
                    starts[task] = max(starts[task], starts.get(parent, -math.inf) + lag)
                latest = workload.windows[task].latest_start
                if starts[task] == math.inf or starts[task] > latest + EPSILON:
                    hopeless.append(bundle)
        return hopeless

    def _pass_deadlines_back(self, wanted: list[int]) -> None:
        """Make each task finish by the latest start of its successors."""
        limits, tasks, holders = self._limits, self._bundles.tasks(wanted), self._holders
        for task in reversed(tasks):
            for parent, lag in self._workload.lags[task].items():
                earliest, latest, duration = limits[parent]
                latest_for_task = limits[task].latest_start - lag
                if latest_for_task < latest and parent not in holders:
                    limits[parent] = Window(earliest, latest_for_task, duration)

    def _withdraw_unneeded(self, wanted: list[int], goals: list[int]) -> None:
        """Take back ancestors that were let in early for a goal which was then left out."""
        rounds, needed, unneeded = self._rounds, set(goals), []
        for bundle in reversed(wanted):
            if bundle in self._holders:
                if bundle in needed:
                    needed.update(self._bundles.parents[bundle])
                else:
                    unneeded.append(bundle)
        if fleet := rounds.fleet.without(self._bundles.tasks(unneeded)):
            rounds.fleet = fleet
            rounds.wins = [win for win in rounds.wins if win.lot[0] in fleet.holders]
