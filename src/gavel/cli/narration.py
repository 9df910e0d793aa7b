"""Tells a run as it happens, and its result."""

import math
from collections import Counter

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from gavel.cli.times import start_and_end, time_columns
from gavel.mission.wall_clock import WallClock
from gavel.protocol.commands import Notice
from gavel.protocol.messages import Announcement, Award, Bid
from gavel.protocol.reports import Event, EventKind, FleetStatus
from gavel.protocol.result import RunResult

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
}
_STATUS_STYLES = {"succeeded": "green", "failed": "red", "cancelled": "dim"}
_SALES = (EventKind.AWARDED, EventKind.HANDED_OVER)


class Narrator:
    """An auction is told along with its first sale, so that one that changes nothing is not."""

    def __init__(self, console: Console, clock: WallClock | None = None) -> None:
        self._console, self._clock = console, clock
        self._origin = math.nan
        self._time = 0.0
        self._auction = (0, 0)
        self._heading = ""
        self._stalled: set[str] = set()
        self._bids: dict[str, Bid] = {}
        self._rivals: dict[str, str] = {}  # For each task awarded, the bids that stood then.

    def show(self, message: object) -> None:
        if isinstance(message, Event):
            self._show_event(message)
        elif isinstance(message, Announcement):
            self._open(message)
        elif isinstance(message, Bid) and (message.epoch, message.auction) == self._auction:
            self._bids[message.robot] = message
        elif isinstance(message, Award):
            self._note_award(message)
        elif isinstance(message, FleetStatus):
            self._origin, self._clock = message.header.origin, message.header.clock
        elif isinstance(message, Notice):
            self._say(message.text, "yellow")

    def _open(self, announcement: Announcement) -> None:
        if (announcement.epoch, announcement.auction) > self._auction:
            self._auction, self._bids = (announcement.epoch, announcement.auction), {}
            names = [offer.task.id for offer in announcement.offers]
            more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
            why = f" ({announcement.reason})" if announcement.reason else ""
            kind = "Re-auction" if why else "Auction"
            self._heading = f"{kind} of {', '.join(names[:_SHOWN])}{more}{why}"

    def _note_award(self, award: Award) -> None:
        name = award.tasks[0] if award.tasks else ""
        costs = {
            robot: cost
            for robot, bid in self._bids.items()
            for task, cost in zip(bid.tasks, bid.costs, strict=False)
            if task == name
        }
        costs[award.robot] = award.cost
        lowest = sorted(costs, key=costs.__getitem__)[:_SHOWN]
        bids = (f"{r} {costs[r]:.1f}{' (stalled)' * (r in self._stalled)}" for r in lowest)
        self._rivals.setdefault(name, ", ".join(bids))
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
        bids = self._rivals.pop(event.task, "") if event.kind in _SALES else ""
        if bids:
            if self._heading:
                self._say(self._heading, "bold")
                self._heading = ""
            self._say(f"  bids for {event.task}: {bids}", "dim")
        self._say(f"{'  ' if bids else ''}{event.text}", _STYLES.get(event.kind, ""))

    def _say(self, text: str, style: str) -> None:
        # A resumed mission's start is not known until the first status.
        time = self._clock.show(self._time) if self._clock else f"{self._time:7.1f} s"
        time = " " * 11 if math.isnan(self._time) else f"{time:9}  "
        line = Text.assemble((time, "dim"), (printable(text), style))
        self._console.print(line, soft_wrap=True)


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def print_result(console: Console, result: RunResult) -> None:
    titles, show = time_columns(result.clock)
    names = (Column(name, overflow="fold") for name in ("Task", "Status", "Robot"))
    times = (Column(name, justify="right", no_wrap=True) for name in titles)
    table = Table(*names, *times, box=None, pad_edge=False)
    for task in result.tasks.values():
        table.add_row(
            Text(printable(task.task)),
            Text(task.status, _STATUS_STYLES.get(task.status, "")),
            Text(task.robot or ""),
            *("" if time is None else show(time) for time in (task.start, task.finish)),
        )
    console.print()
    console.print(table)
    for task in result.tasks.values():
        if task.reason:
            console.print(Text(printable(f"{task.task}: {task.reason}.")), soft_wrap=True)
    for load in result.stranded:
        text = f"{load.robot} still holds the load of {load.pickup}."
        console.print(Text(printable(text)), soft_wrap=True)
    counts = Counter(task.status for task in result.tasks.values())
    others = "".join(f", {counts[s]} {s}" for s in ("failed", "cancelled") if counts[s])
    summary = (
        f"{result.succeeded} of {len(result.tasks)} tasks done{others}. Makespan"
        f" {result.makespan:.1f} s, distance {result.distance:.1f} m,"
        f" {result.reauctions} handed over."
    )
    console.print(
        Text(summary + start_and_end(result.clock, result.makespan), "bold"), soft_wrap=True
    )
