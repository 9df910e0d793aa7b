"""Moves tasks so that a coming closing does not catch a robot on the wrong side.

Bids and the search count trips but no waits for openings, which depend on when a robot sets out.
So the tasks that such a wait puts off or leaves unsold are tried elsewhere, on the `Timeline`.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gavel.planning.objectives import ranked
from gavel.protocol.auctioneer.closed_zones import closures
from gavel.protocol.auctioneer.selling.proposals import cost_with, judge
from gavel.protocol.auctioneer.state import FleetState
from gavel.protocol.auctioneer.timeline import Queues, Timeline

Lot = Sequence[str]

_EFFORT = 3000  # Tasks that may be timed in one turn.
_SLOTS_JUDGED = 3
_PROPOSALS = 3  # For one task in one position. The fleet moves on, which can spoil one.
_WORTHWHILE = 10.0  # The least gain, in the objective's seconds.


class _Caught(NamedTuple):
    """A task whose robot must set out `by` a time, and its position in a queue if it has one."""

    task: str
    by: float
    robot: str = ""
    behind: str = ""


class _Slot(NamedTuple):
    """A `queue` with a lot in it, which adds a `delay` to the sum of its tasks' starts.

    Some of its other tasks may now be `late`, or `held_up` by a closure.
    """

    queue: Queues
    delay: float
    late: list[str]
    held_up: list[str]


class Move(NamedTuple):
    """The queues that change, what that saves, and whether more tasks then have a robot."""

    changes: Queues
    trial: Timeline
    saved: float
    places_more: bool


class Forestalling:
    def __init__(self, fleet: FleetState, objective: str) -> None:
        self._fleet, self._objective = fleet, objective
        self._tries = Counter[_Caught]()
        self._settled_at = -1  # The fleet's `edits` when nothing was left to try.
        self._effort = 0

    def next_move(self) -> Move | None:
        """One that places more tasks, or shortens a wait for an opening."""
        fleet = self._fleet
        is_on = fleet.site.has_timetables and fleet.settings.recovery == "full"
        if not is_on or self._settled_at == fleet.edits:
            return None
        self._tries = Counter({each: self._tries[each] for each in self._caught()})
        self._effort = _EFFORT
        for caught, tries in self._tries.items():
            if self._effort <= 0:
                return None
            if tries < _PROPOSALS:
                move = self._best_move(caught)
                self._tries[caught] += 1 if move else _PROPOSALS
                if move:
                    return move
        self._settled_at = fleet.edits
        return None

    def _caught(self) -> Iterator[_Caught]:
        fleet, now = self._fleet, self._fleet.now.ros
        coming = [each.since for each in closures(fleet, now) if each.since > now]
        for name in sorted(fleet.unsold):
            if min(coming, default=math.inf) <= fleet.live[name].latest_start:
                yield _Caught(name, fleet.live[name].latest_start)
        timeline = Timeline.of(fleet)
        for robot, queue in timeline.queues.items():
            for behind, name in zip(("", *queue), queue, strict=False):
                awaited = found.awaited if (found := timeline.hindered.get(name)) else ()
                if awaited and awaited[0].since > now and not fleet.live[name].charger:
                    yield _Caught(name, awaited[0].since, robot, behind)

    def _best_move(self, caught: _Caught) -> Move | None:
        """The task moves by itself, or with all that its robot does after it."""
        fleet, present = self._fleet, Timeline.of(self._fleet).queues
        choices = [self._lots([caught.task] if caught.robot else fleet.tied_set(caught.task))]
        queue = present.get(caught.robot, ())
        if caught.robot and caught.task != queue[-1]:
            choices.append([queue[queue.index(caught.task) :]])
        moves = (
            self._as_move(queues)
            for lots in choices
            for queues in self._placings(present, lots, caught.by, may_displace=True)
        )
        return max(filter(None, moves), key=lambda m: (m.places_more, m.saved), default=None)

    def _lots(self, names: Sequence[str]) -> list[Lot]:
        """The open tasks that must go to one robot with each of these, the first first."""
        fleet = self._fleet
        groups = {frozenset(fleet.open_group(name)): None for name in names if name in fleet.live}

        def rank(name: str) -> tuple[int, int]:
            return -len(fleet.children.get(name, ())), fleet.ledger.tasks[name].number

        return [sorted(fleet.live.keys() & group, key=rank) for group in groups if group]

    def _placings(
        self, queues: Queues, lots: Sequence[Lot], by: float, *, may_displace: bool
    ) -> Iterator[Queues]:
        """The queues with the lots in good slots. What the first puts off may move in turn."""
        if not lots:
            yield queues
            return
        moving = {name for lot in lots for name in lot}
        queues = {r: [name for name in queue if name not in moving] for r, queue in queues.items()}
        slots = sorted(self._slots(queues, lots[0], by), key=lambda s: (len(s.late), s.delay))
        for slot in slots[: _SLOTS_JUDGED if may_displace else 1]:
            if may_displace or not slot.late:
                rest = [*lots[1:], *self._lots([*slot.late, *slot.held_up] * may_displace)]
                changed = {**queues, **slot.queue}
                yield from self._placings(changed, rest, math.inf, may_displace=False)

    def _slots(self, queues: Queues, lot: Lot, by: float) -> Iterator[_Slot]:
        """Those in which the lot is in time, of all that are free `by` a time or end a queue."""
        fleet = self._fleet
        for member in fleet.members.values():
            if not all(fleet.may_take(member, name) for name in lot) or self._effort <= 0:
                continue
            queue = queues.get(member.id, ())
            before = self._alone({member.id: queue})
            for at in range(fleet.fixed(member), len(queue) + 1):
                is_too_late = 0 < at < len(queue) and before.finish(queue[at - 1]) > by
                if is_too_late or self._effort <= 0:
                    continue
                changed = {member.id: [*queue[:at], *lot, *queue[at:]]}
                after = self._alone(changed)
                late = [name for name in after.late if name not in before.late]
                if after.is_acyclic and set(late).isdisjoint(lot):
                    waits = (name for name in queue if _waits(after, name) > _waits(before, name))
                    held_up = [name for name in waits if not fleet.live[name].charger]
                    delay = _sum_of_starts(after) - _sum_of_starts(before)
                    yield _Slot(changed, delay, late, held_up)

    def _alone(self, queues: Queues) -> Timeline:
        self._effort -= sum(map(len, queues.values()))
        return Timeline(self._fleet, queues, alone=True)

    def _as_move(self, queues: Queues) -> Move | None:
        """The change to these queues, if a trade may make it and it is worth one."""
        fleet, present = self._fleet, Timeline.of(self._fleet)
        changes = {r: list(q) for r, q in queues.items() if list(q) != fleet.members[r].order}
        self._effort -= 2 * len(present.holder)
        if not changes or (trial := judge(fleet, changes, may_turn_back=True)) is None:
            return None
        before, after = (ranked(fleet.live[n] for n in each.holder) for each in (present, trial))
        saved = cost_with(fleet, {}, self._objective) - cost_with(fleet, changes, self._objective)
        is_better = after > before or (after == before and saved >= _WORTHWHILE)
        return Move(changes, trial, saved, after > before) if is_better else None


def _waits(timeline: Timeline, name: str) -> bool:
    return name in timeline.hindered and bool(timeline.hindered[name].awaited)


def _sum_of_starts(timeline: Timeline) -> float:
    return sum(start for start in timeline.start.values() if start < math.inf)
