"""Each task's story: what happened to it, in order, with the bids behind every sale."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from gavel.analysis.recording import RecordedAward, Recording
from gavel.protocol.reports import Event, EventKind

_SALES = (EventKind.AWARDED, EventKind.HANDED_OVER)
_ROUTINE = (
    *(EventKind.ACCEPTED, EventKind.AWARDED, EventKind.STARTED, EventKind.SUCCEEDED),
    *(EventKind.TRADED, EventKind.DELAY_ACCEPTED, EventKind.WAITED),
    *(EventKind.CHARGING, EventKind.CHARGED, EventKind.AWAITS_CONFIRMATION),
)
_MOST_ALIKE = 3
_MOST_BIDS = 8
_SAME_MOMENT = 30.0  # Seconds by which a sale's time may differ from its event's.


class Line(NamedTuple):
    """`bids` has robots and their costs, the lowest first."""

    time: float
    kind: str
    text: str
    winner: str = ""
    bids: tuple[tuple[str, float], ...] = ()


def stories(recording: Recording) -> dict[str, list[Line]]:
    events: dict[str, list[Event]] = defaultdict(list)
    sales: dict[str, list[RecordedAward]] = defaultdict(list)
    for event in recording.events:
        events[event.task].append(event)
    for sale in recording.sales:
        sales[sale.task].append(sale)
    clock = recording.result.clock
    show = clock.show if clock else "{:.0f} s".format
    return {
        name: _story(name, _condensed(events[name]), sales[name], show) for name in recording.tasks
    }


def incidents(recording: Recording) -> list[tuple[float, str, str, list[str]]]:
    """The time, kind, text and tasks of all that was not routine. A burst is one row."""
    notable = (
        event
        for event in recording.events
        if event.kind not in _ROUTINE
        and not (event.kind is EventKind.ROBOT_JOINED and event.stamp <= 0)
    )
    rows = []
    for _, group in itertools.groupby(notable, lambda e: (round(e.stamp), e.kind, bool(e.task))):
        burst = list(group)
        is_one = len(burst) > _MOST_ALIKE and burst[0].task
        for first, *more in [burst] if is_one else ([event] for event in burst):
            text = first.text + f" Likewise {len(more)} more tasks." * bool(more)
            rows.append((first.stamp, first.kind.value, text, [e.task for e in (first, *more)]))
    return rows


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


def _story(
    name: str, events: list[Event], sales: list[RecordedAward], show: Callable[[float], str]
) -> list[Line]:
    lines = []
    for event in events:
        line = Line(event.stamp, event.kind.value, event.text)
        candidates = [
            sale
            for sale in sales
            if event.kind in _SALES
            and sale.robot == event.robot
            and abs(sale.time - event.stamp) <= _SAME_MOMENT
        ]
        if candidates:
            sale = min(candidates, key=lambda sale: abs(sale.time - line.time))
            sales.remove(sale)
            line = line._replace(winner=sale.robot, bids=_lowest(sale))
        lines.append(line)
    # What is left went back to its holder, which may happen every few seconds.
    kept: dict[str, list[RecordedAward]] = defaultdict(list)
    moves = [event for event in events if event.kind in (*_SALES, EventKind.TRADED)]
    for sale in sales:  # Any other award was only proposed, and never took effect.
        if [event.robot for event in moves if event.stamp <= sale.time][-1:] == [
            sale.robot
        ] or not moves:
            kept[sale.robot].append(sale)
    for robot, (first, *later) in kept.items():
        again = f", {len(later) + 1} times up to {show(later[-1].time)}" if later else ""
        text = f"{name} is offered again and stays with {robot}{again}."
        lines.append(Line(first.time, "kept", text, robot, _lowest(first)))
    return sorted(lines, key=lambda line: line.time)


def _lowest(sale: RecordedAward) -> tuple[tuple[str, float], ...]:
    """The winner's is among them, even where it won on something other than price."""
    bids = [bid for bid in sale.bids.items() if math.isfinite(bid[1])]
    bids.sort(key=lambda bid: (bid[1], bid[0] != sale.robot))
    return tuple(bid for rank, bid in enumerate(bids) if rank < _MOST_BIDS or bid[0] == sale.robot)
