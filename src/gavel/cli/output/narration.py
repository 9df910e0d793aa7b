"""Tells a run as it happens, and its result."""

import math
from collections import Counter

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from gavel.analysis.columns import printable
from gavel.cli.output import service
from gavel.cli.output.times import start_and_end, time_columns
from gavel.mission.wall_clock import WallClock
from gavel.protocol.commands import Notice
from gavel.protocol.messages import Announcement, Award, Round
from gavel.protocol.reports import Event, EventKind, FleetStatus
from gavel.protocol.result import RunResult

__all__ = ["Narrator", "print_result", "printable"]

_SHOWN = 4  # Tasks named in one line.
_STYLES = {
    EventKind.HANDED_OVER: "bold cyan",
    EventKind.SUCCEEDED: "green",
    EventKind.FAILED: "bold red",
    EventKind.ROBOT_LOST: "bold red",
    EventKind.IN_DOUBT: "bold yellow",
    EventKind.ROBOT_STALLED: "yellow",
    EventKind.UNPLACED: "yellow",
    EventKind.WARNING: "yellow",
    EventKind.TOOK_OVER: "bold",
    EventKind.ALARM: "bold red",
    EventKind.AWAITS_CONFIRMATION: "bold yellow",
    EventKind.CHARGING: "dim",
}
_STATUS_STYLES = {"succeeded": "green", "failed": "red", "cancelled": "dim"}
_SALES = (EventKind.AWARDED, EventKind.HANDED_OVER)


class Narrator:
    """An auction is told along with its first sale, so that one that changes nothing is not.

    Idle robots take turns at the chargers, so only a robot's first charge after a task is told.
    """

    def __init__(self, console: Console, clock: WallClock | None = None) -> None:
        self._console, self._clock = console, clock
        self._origin = math.nan
        self._time = 0.0
        self._auction = (0, 0)
        self._on_sale: dict[str, None] = {}  # An announcement has only the first lots.
        self._reason: str | None = None  # That of an auction whose heading is still to be said.
        self._stalled: set[str] = set()
        self._resting: set[str] = set()  # Robots that have charged since their last task.
        self._rivals: dict[str, str] = {}  # For each task awarded, the bids that stood then.

    def show(self, message: object) -> None:
        if isinstance(message, Event):
            self._show_event(message)
        elif isinstance(message, Announcement):
            self._open(message)
        elif isinstance(message, Award):
            if (message.epoch, message.auction) == self._auction:
                self._on_sale.update(dict.fromkeys(message.tasks))
            for sale in message.rounds:
                self._note_round(sale)
        elif isinstance(message, FleetStatus):
            self._origin, self._clock = message.header.origin, message.header.clock
        elif isinstance(message, Notice):
            self._say(message.text, "yellow")

    def _open(self, announcement: Announcement) -> None:
        if (announcement.epoch, announcement.auction) > self._auction:
            self._auction = announcement.epoch, announcement.auction
            self._on_sale = dict.fromkeys(offer.task.id for offer in announcement.offers)
            self._reason = announcement.reason

    def _heading(self, reason: str) -> str:
        names = list(self._on_sale)
        more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
        kind, why = ("Re-auction", f" ({reason})") if reason else ("Auction", "")
        return f"{kind} of {', '.join(names[:_SHOWN])}{more}{why}"

    def _note_round(self, sale: Round) -> None:
        name = sale.tasks[0] if sale.tasks else ""
        costs = dict(zip(sale.robots, sale.costs, strict=False))
        lowest = sorted(costs, key=costs.__getitem__)[:_SHOWN]
        bids = (f"{r} {costs[r]:.1f}{' (stalled)' * (r in self._stalled)}" for r in lowest)
        self._rivals[name] = ", ".join(bids)
        if len(self._rivals) > 1000:
            del self._rivals[next(iter(self._rivals))]

    def _show_event(self, event: Event) -> None:
        if event.kind is EventKind.MISSION_STARTED:
            # On real time a mission counts from its start, however late its fleet is launched.
            self._origin = min(event.stamp, self._clock.start if self._clock else math.inf)
        self._time = event.stamp - self._origin
        if event.kind is EventKind.ROBOT_STALLED:
            self._stalled.add(event.robot)
        elif event.kind in (EventKind.ROBOT_CHANGED, EventKind.STARTED):
            self._stalled.discard(event.robot)
        if self._is_bookkeeping(event):
            return
        bids = self._rivals.pop(event.task, "") if event.kind in _SALES else ""
        if bids:
            if self._reason is not None:
                self._say(self._heading(self._reason), "bold")
                self._reason = None
            self._say(f"  bids for {event.task}: {bids}", "dim")
        self._say(f"{'  ' if bids else ''}{event.text}", _STYLES.get(event.kind, ""))

    def _is_bookkeeping(self, event: Event) -> bool:
        if event.kind is EventKind.STARTED:
            self._resting.discard(event.robot)
        elif event.kind is EventKind.CHARGING:
            was_resting = event.robot in self._resting
            self._resting.add(event.robot)
            return was_resting
        is_for_charge = event.task.startswith(f"charge {event.robot} ")
        return event.kind is EventKind.CHARGED or (
            event.kind is EventKind.DELAY_ACCEPTED and is_for_charge
        )

    def _say(self, text: str, style: str) -> None:
        # A resumed mission's start is not known until the first status.
        time = self._clock.show(self._time) if self._clock else f"{self._time:7.1f} s"
        time = " " * 11 if math.isnan(self._time) else f"{time:9}  "
        line = Text.assemble((time, "dim"), (printable(text), style))
        self._console.print(line, soft_wrap=True)


def print_result(console: Console, result: RunResult, objective: str | None = None) -> None:
    """`objective` is the sentence that names it, for a caller who knows why it was picked."""

    def say(lines: list[str]) -> None:
        for line in lines:
            console.print(Text(printable(line)), soft_wrap=True)

    if objective is None:  # The methods that have no objective say "balanced" too.
        objective = f"Objective: {result.objective}." * (result.objective not in (None, "balanced"))
    titles, show = time_columns(result.clock)
    has_late = any(task.late for task in result.tasks.values())
    names = (Column(name, overflow="fold") for name in ("Task", "Status", "Robot"))
    times = (
        Column(name, justify="right", no_wrap=True) for name in (*titles, *["Late (s)"] * has_late)
    )
    table = Table(*names, *times, box=None, pad_edge=False)
    for task in result.tasks.values():
        table.add_row(
            Text(printable(task.task)),
            Text(task.status, _STATUS_STYLES.get(task.status, "")),
            Text(task.robot or ""),
            *("" if time is None else show(time) for time in (task.start, task.finish)),
            *[Text(service.late_cell(task.late), "yellow")] * has_late,
        )
    console.print()
    console.print(table)
    say([f"{task.task}: {task.reason}." for task in result.tasks.values() if task.reason])
    say([f"{load.robot} still holds the load of {load.pickup}." for load in result.stranded])
    if not service.is_batch(result):
        charges = service.charge_lines(result.good_charges, result.clock)
        charges += service.failed_charge_lines(result.charge_failures)
        for lines in filter(
            None, (charges, service.use_lines(result.time_use, result.lowest_levels))
        ):
            say(["", *lines])
        console.print()
    counts = Counter(task.status for task in result.tasks.values())
    kinds = ("failed", "cancelled", "running", "in_doubt", "open")
    others = "".join(f", {counts[s]} {s.replace('_', ' ')}" for s in kinds if counts[s])
    summary = (
        f"{result.succeeded} of {len(result.tasks)} tasks done{others}. Makespan"
        f" {result.makespan:.1f} s, distance {result.distance:.1f} m,"
        f" {result.reauctions} handed over."
    )
    console.print(
        Text(summary + start_and_end(result.clock, result.makespan), "bold"), soft_wrap=True
    )
    say(service.method_lines(result.method, result.recovery))
    say(service.service_lines(result, objective))
