"""Each task's story: what happened to it, in order, with the bids behind every sale."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from gavel.analysis.place_names import PlaceNames
from gavel.analysis.recording import Recording
from gavel.analysis.report.winners import why_won
from gavel.planning.bids import BidTerms
from gavel.planning.waits import MISS_CHARGE, weights_of
from gavel.protocol.reports import Decision, Event, EventKind

_MOVES = (EventKind.AWARDED, EventKind.HANDED_OVER, EventKind.TRADED)
_ROUTINE = (
    *(EventKind.ACCEPTED, EventKind.AWARDED, EventKind.STARTED, EventKind.SUCCEEDED),
    *(EventKind.TRADED, EventKind.DELAY_ACCEPTED, EventKind.WAITED),
    *(EventKind.CHARGING, EventKind.CHARGED, EventKind.AWAITS_CONFIRMATION),
)
_MOST_ALIKE = 3
_MOST_BIDS = 8
_SAME_MOMENT = 30.0  # Seconds by which a sale's time may differ from its event's.
_MOST_OF_A_MISS = 0.9  # The rest of a bid may be a little below zero.
_UNREADABLE = 1e5  # A bid so high is one for an urgent task, and tells a reader nothing.


class Line(NamedTuple):
    """`bids` has robots and their prices in words, the lowest first. `why` says why one won."""

    time: float
    kind: str
    text: str
    winner: str = ""
    bids: tuple[tuple[str, str], ...] = ()
    why: str = ""


class Incident(NamedTuple):
    """A burst of like events is one, and has each task with its own sentence."""

    time: float
    kind: str
    tasks: list[tuple[str, str]]


def stories(recording: Recording, names: PlaceNames) -> dict[str, list[Line]]:
    events: dict[str, list[Event]] = defaultdict(list)
    for event in recording.events:
        events[event.task].append(event)
    sales = _sales(recording)
    return {
        name: _story(recording, name, _condensed(events[name]), sales[name], names)
        for name in recording.tasks
    }


def incidents(recording: Recording, names: PlaceNames) -> list[Incident]:
    """All that was not routine, and each trade of a task that was handed over before."""
    notable, handed_over = [], set()
    for event in recording.events:
        if event.kind is EventKind.HANDED_OVER:
            handed_over.add(event.task)
        is_sequel = event.kind is EventKind.TRADED and event.task in handed_over
        is_opening = event.kind is EventKind.ROBOT_JOINED and event.stamp <= 0
        is_ride = event.text.startswith(f"{event.robot} has come to ")
        if is_sequel or not (event.kind in _ROUTINE or is_opening or is_ride):
            notable.append(event)
    rows = []
    for _, group in itertools.groupby(notable, lambda e: (round(e.stamp), e.kind, bool(e.task))):
        burst = list(group)
        is_one = len(burst) > _MOST_ALIKE and burst[0].task
        for each in [burst] if is_one else ([event] for event in burst):
            told = [(event.task, _text(event, names)) for event in each]
            rows.append(Incident(each[0].stamp, each[0].kind.value, told))
    return rows


def _text(event: Event, names: PlaceNames) -> str:
    if event.kind is EventKind.AWARDED:  # Release 0.2 told the bare price.
        return f"{event.task} goes to {event.robot}."
    # Release 0.2 left a colon where it knew no cause.
    return names.in_text(f"{event.text[:-3]}." if event.text.endswith(": .") else event.text)


def _condensed(events: list[Event]) -> list[Event]:
    """Of a delay that keeps growing, only the last word."""
    kept: list[Event] = []
    latest = None
    for event in events:
        if event.kind is EventKind.DELAY_ACCEPTED:
            if latest is not None:
                kept.remove(latest)
            latest = event
        elif event.kind is not EventKind.ROBOT_STALLED:
            latest = None
        kept.append(event)
    return kept


def _sales(recording: Recording) -> dict[str, list[Line]]:
    """Lines without a text. A bag without decisions has only the awards that were proposed."""
    scale = BidTerms(counts_waits=recording.result.objective == "wait").scale
    weights = weights_of(task.priority for task in recording.tasks.values())
    sales: dict[str, list[Line]] = defaultdict(list)
    offers: list[tuple[float, str, str, dict[str, float], Decision | None]] = [
        (each.stamp, name, each.robot, {price.robot: price.total for price in each.prices}, each)
        for each in recording.decisions
        for name in each.tasks
    ]
    for time, name, robot, bids, decision in offers or [(*sale, None) for sale in recording.sales]:
        if task := recording.tasks.get(name):
            miss = _MOST_OF_A_MISS * MISS_CHARGE * scale * weights[task.priority]
            why = why_won(decision, task, miss) if decision and len(recording.robots) > 1 else ""
            sales[name].append(Line(time, "kept", "", robot, _lowest(bids, robot, miss), why))
    return sales


def _story(
    recording: Recording, name: str, events: list[Event], sales: list[Line], names: PlaceNames
) -> list[Line]:
    lines, done = [], recording.result.tasks[name]
    starts = [event for event in events if event.kind is EventKind.STARTED]
    for event in events:
        # The auctioneer hears of a start or a finish a moment after it.
        time = done.finish if event.kind is EventKind.SUCCEEDED else None
        time = done.start if starts and event is starts[-1] else time
        line = Line(event.stamp if time is None else time, event.kind.value, _text(event, names))
        candidates = [
            sale
            for sale in sales
            if event.kind in _MOVES
            and (recording.decisions or event.kind is not EventKind.TRADED)
            and sale.winner == event.robot
            and abs(sale.time - event.stamp) <= _SAME_MOMENT
        ]
        if candidates:
            sales.remove(sale := min(candidates, key=lambda sale: abs(sale.time - line.time)))
            line = line._replace(winner=sale.winner, bids=sale.bids, why=sale.why)
        lines.append(line)
    # What is left went back to its holder, which may happen every few seconds.
    moves = [event for event in events if event.kind in _MOVES]
    kept: dict[int, list[Line]] = defaultdict(list)  # By the number of moves before.
    for sale in sales:  # Any other award was only proposed, and never took effect.
        count = sum(move.stamp <= sale.time for move in moves)
        holder = moves[count - 1].robot if count else moves[0].previous_robot if moves else None
        if holder in (None, sale.winner):
            kept[count].append(sale)
    for first, *later in kept.values():
        again = f", {len(later) + 1} times up to {recording.show(later[-1].time)}" if later else ""
        text = f"{name} is offered again and stays with {first.winner}{again}."
        lines.append(first._replace(text=text))
    return sorted(lines, key=lambda line: line.time)


def _lowest(bids: dict[str, float], winner: str, miss: float) -> tuple[tuple[str, str], ...]:
    """The winner's is among them, even where it won on something other than price."""

    def told(price: float) -> str:
        if price >= miss:
            return "would miss a due"
        return "very high" if price >= _UNREADABLE else f"{price:,.1f}"

    ranked = sorted((price, id != winner, id) for id, price in bids.items() if math.isfinite(price))
    return tuple(
        (robot, told(price))
        for rank, (price, _, robot) in enumerate(ranked)
        if rank < _MOST_BIDS or robot == winner
    )
