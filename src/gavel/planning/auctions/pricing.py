"""The built-in bid for many tasks in many slots at once: a fast copy of `BidTerms.parts`."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gavel.mission.model import EPSILON
from gavel.planning.auctions.slots import Columns, Slots
from gavel.planning.bids import OVERTIME, BidTerms, Parts
from gavel.planning.schedules import Schedules
from gavel.planning.waits import WaitTerms
from gavel.travel.router import Floats

_SHORTFALL_WEIGHT = 10.0  # What a second too little in hand costs, against a second of makespan.


class Prices(NamedTuple):
    """What each task (column) would cost in each slot (row).

    `parts` are those of `Parts`, and `slacks` how late the robot could be with every deadline kept.
    Either is one number where all are the same. `ranks` is the price plus the `handicap` for too
    little slack, or infinity where the task does not fit.
    """

    ranks: Floats
    slacks: Any
    parts: tuple[Any, ...]

    def at(self, row: int, column: int) -> tuple[Parts, float]:
        """The parts and the slack of one insertion."""
        *parts, slack = (
            each.item(row, column % each.shape[1]) if isinstance(each, np.ndarray) else each
            for each in (*self.parts, self.slacks)
        )
        return Parts(*parts), slack


def handicap(terms: BidTerms, slacks: Any) -> Any:
    """What counts against a bid that leaves less than the margin, or is late."""
    return _SHORTFALL_WEIGHT * terms.scale * np.maximum(terms.margin - slacks, 0.0)


@np.errstate(invalid="ignore")  # A slot with no way to it has infinite times.
def price(fleet: Schedules, slots: Slots, terms: BidTerms, *run: Columns) -> Prices:
    """Price tasks one at a time; or with several `Columns` of one task each, those in a row."""
    workload, figures, alpha = fleet.workload, fleet.workload.figures, terms.alpha
    table = slots.table  # Indexing an array is quicker than unpacking it.
    leaves, replaced, latest, work, floor = table[0], table[1], table[2], table[3], table[4]
    legs, outbound = _legs(fleet, slots, run)
    is_aware = terms.deadline_aware
    is_troubled = "delay" in figures or "stalled_for" in figures
    has_slack = is_aware and workload.has_deadlines and (terms.margin > 0 or is_troubled)
    delay, slowness = (slots.figure("delay"), slots.figure("slowness")) if is_aware else (0.0, 0.0)
    has_pauses = "session" in figures or "reluctance" in figures

    clock = leaves
    room: Any = None
    slack: Any = None
    idle: Any = 0.0
    waiting: Any = 0.0
    pauses: Any = 0.0
    for columns, leg in zip(run, legs, strict=True):
        windows = columns.windows
        earliest_start, latest_start, duration = windows[0], windows[1], windows[2]
        arrival = clock + leg
        start = np.maximum(earliest_start, arrival)
        is_first = room is None
        pause = has_pauses and _pause(slots, figures, clock, arrival, duration, is_first=is_first)
        pauses, clock = pauses + pause, start + duration
        own = latest_start - start
        room = own if room is None else np.minimum(room, own)
        if has_slack:
            idle = start - arrival if slack is None else idle + start - arrival
            slack = own + idle if slack is None else np.minimum(slack, own + idle)
        if workload.terms:
            waits = WaitTerms(*workload.term_columns[:4, columns.tasks])
            finish = clock + np.fmax(arrival * (1 + slowness) + delay + pause - start, 0.0)
            waiting = waiting + waits.cost(finish)
            if slack is not None:
                spare = np.where(clock > waits.due, math.inf, waits.due - finish + delay)
                slack = np.fmin(slack, spare)

    onward = clock + outbound
    is_ruled_out = np.minimum(room, latest - onward) < -EPSILON
    if "locked" in figures and (len(run) > 1 or run[0].tasks[0] not in workload.carried):
        is_ruled_out |= slots.positions[:, None] < slots.figure("locked")
    if workload.terms:
        waiting = waiting + slots.followers.cost(onward)
    slacks = math.inf
    if slack is not None:
        slacks = np.fmin(slack, (latest if fleet.is_loose else slots.deadlines) - onward + idle)
        slacks -= delay
    onward += work
    makespan = np.maximum(onward, floor, out=onward)
    overtime: Any = 0.0
    if has_overtime := "done_by" in figures:
        before = np.maximum(leaves + replaced + work, floor)
        overtime = np.fmax(makespan - np.maximum(before, slots.figure("done_by")), 0.0)
    added = sum(legs, outbound)
    added -= replaced
    travel = added
    if is_aware and "slowness" in figures:
        makespan += np.where(slowness > 0, slowness * (slots.driving + added), delay)
        travel = added * (1 + slowness)
    elif is_aware and "delay" in figures:
        makespan += delay
    if terms.counts_metres:
        travel = sum(map(slots.metres, (*legs, outbound))) - slots.metres(replaced)

    scale = terms.scale
    of_finish, of_travel = scale * alpha, scale * (1 - alpha)
    makespan *= of_finish
    charging = of_finish * pauses + scale * OVERTIME * overtime
    parts = makespan, of_travel and of_travel * travel, scale * waiting, charging
    ranks = makespan + parts[1]
    if workload.terms or has_pauses or has_overtime:
        ranks += parts[2] + parts[3]
    if has_slack:
        ranks += handicap(terms, slacks)
    np.putmask(ranks, is_ruled_out, math.inf)
    return Prices(np.fmin(ranks, math.inf, out=ranks), slacks, parts)  # No way is NaN or inf.


def _legs(fleet: Schedules, slots: Slots, run: Sequence[Columns]) -> tuple[list[Any], Floats]:
    """The seconds to each task of the run, and onward from its last."""
    if len(run) == 1:
        inbound, outbound = slots.legs(run[0])
        return [inbound], outbound
    tasks = [columns.tasks.item() for columns in run]
    inbound, outbound = slots.legs(Columns.of(fleet, [tasks[0], tasks[-1]]))
    return [inbound[:, :1], *itertools.starmap(slots.leg, itertools.pairwise(tasks))], outbound[
        :, 1:
    ]


def _pause(
    slots: Slots,
    figures: dict[str, Floats],
    leaves: Floats,
    arrival: Floats,
    duration: Floats,
    *,
    is_first: bool,
) -> Any:
    """The seconds of a charge that a task would call for first, or count for ending."""
    pause: Any = 0.0
    if "session" in figures:
        low_at = slots.figure("low_at")
        pause = slots.figure("session") * ((leaves <= low_at) & (low_at < arrival + duration))
    if "reluctance" in figures and is_first:
        is_idle = (slots.counts == 1).repeat(slots.counts)[:, None]
        pause = pause + slots.figure("reluctance") * is_idle
    return pause
