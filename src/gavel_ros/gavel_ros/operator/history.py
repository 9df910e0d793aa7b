"""`gavel history`: what became of tasks, from a running fleet or from its journal."""

import dataclasses
import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from gavel.analysis.status.history import calendar, history_json, read_query
from gavel.journal import files
from gavel.journal.reader import reading
from gavel.mission.building import Building
from gavel.protocol.history import LONGEST_PAGE, HistoryPage, HistoryQuery
from gavel.protocol.records import Header
from gavel.protocol.reports import FleetStatus
from gavel_ros.operator.client import connect
from gavel_ros.operator.commands import fleet_options
from gavel_ros.operator.terminal import printable

_DISCOVERY_SECONDS = 3.0
_Search = Callable[[HistoryQuery], HistoryPage]


@click.command()
@click.argument("task", required=False)
@click.option("--since", metavar="TIME", help="Such as 2h (ago), 08:30, 2027-03-25, or seconds.")
@click.option("--before", metavar="TIME", help="Likewise.")
@click.option("--status", multiple=True, help="Such as failed. Give it again for another.")
@click.option("--robot", help="The robot that began it.")
@click.option("--text", help="Words that are in its id, notes, action or reason.")
@click.option(
    "--limit",
    type=click.IntRange(min=0),
    default=LONGEST_PAGE,
    show_default=True,
    help="The most tasks to list, or 0 for all.",
)
@click.option(
    "--journal",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Read this file.  [default: ask the fleet, or without one read its last journal]",
)
@fleet_options
def history(
    status: tuple[str, ...],
    limit: int,
    journal: Path | None,
    timeout: float,
    as_json: bool,
    **filters: str | None,
) -> None:
    """List tasks with what became of them, the latest first. For one TASK, tell its story.

    A task's time is that of its end, or else of its acceptance.
    """
    typed = {name: text for name, text in filters.items() if text} | {"status": ",".join(status)}
    with _source(journal, timeout) as (search, live, building):
        header = live.header if live else search(HistoryQuery(limit=1)).header
        query = read_query(typed, header, live.stamp if live else time.time() - header.drift)
        document = _collected(search, query, limit or math.inf, live, building)
    if as_json:
        click.echo(json.dumps(document, indent=2))
    else:
        _print(document, header, tells_story=bool(query.task))


@contextmanager
def _source(
    journal: Path | None, timeout: float
) -> Iterator[tuple[_Search, FleetStatus | None, Building]]:
    with ExitStack() as stack:
        if journal is None:
            fleet, journal = stack.enter_context(connect(timeout)), files.latest()
            if journal is None or fleet.is_there(min(timeout, _DISCOVERY_SECONDS)):
                yield fleet.history, fleet.status(), fleet.mission().building
                return
            click.echo(f"No auctioneer answers, so this is from {journal}.", err=True)
        reader = stack.enter_context(reading(journal))
        setting = reader.setting()
        yield reader.search, None, Building(tuple(setting.floors) if setting else ())


def _collected(
    search: _Search, query: HistoryQuery, limit: float, live: FleetStatus | None, building: Building
) -> dict[str, Any]:
    rows: list[dict[str, Any]] = []
    while True:
        page = search(dataclasses.replace(query, limit=int(min(limit - len(rows), LONGEST_PAGE))))
        document = history_json(page, live, building)
        rows += document["tasks"]
        if not page.next or len(rows) >= limit:
            return document | {"tasks": rows}
        query = dataclasses.replace(query, cursor=page.next)


def _print(document: dict[str, Any], header: Header, *, tells_story: bool) -> None:
    console, clock = Console(highlight=False), calendar(header)

    def when(seconds: float) -> str:
        return f"{clock.at(seconds):%Y-%m-%d %H:%M:%S}" if clock else f"{seconds:.0f} s"

    if not document["tasks"]:
        console.print("No task matches.")
        return
    titles = (
        Column(title, overflow="fold") for title in ("Task", "State", "Robot", "Time", "Note")
    )
    table = Table(*titles, box=None, pad_edge=False)
    for row in document["tasks"]:
        notes = row["notes"] and f'"{" ".join(row["notes"].split())}"'
        waits = row["waiting_for"] and f"waits for {row['waiting_for']}"
        cells = (
            row["task"],
            row["status"].replace("_", " "),
            row["robot"] or "",
            when(row["accepted"] if row["ended"] is None else row["ended"]),
            "; ".join(filter(None, [waits or row["reason"], notes])),
        )
        table.add_row(*(Text(printable(cell)) for cell in cells))
    console.print(table)
    if tells_story:
        lines = (f"{when(line['time'])}  {line['text']}" for line in document["tasks"][0]["story"])
        console.print(Text(printable("\n".join(["", *lines]))))
    if document["next"]:
        click.echo("There are more. Narrow the search, or raise --limit.", err=True)
