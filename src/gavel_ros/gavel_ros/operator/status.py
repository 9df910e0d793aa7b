"""`gavel status`: what a running fleet is doing."""

import json
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

import click
from rich.console import Console, Group
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from gavel.analysis.status.document import status_json
from gavel.analysis.status.task_groups import TaskGroups, counts, lateness, present
from gavel.cli.output import streams
from gavel.protocol.records import RobotMode, TaskState
from gavel.protocol.reports import FleetStatus, TaskStatus
from gavel_ros.operator.client import FleetClient, connect
from gavel_ros.operator.commands import fleet_options
from gavel_ros.operator.terminal import joined, printable

_URGENT = (TaskState.IN_DOUBT, TaskState.RUNNING)
_ORDER = (*_URGENT, TaskState.OPEN, TaskState.FAILED, TaskState.CANCELLED, TaskState.SUCCEEDED)
_FRAME_LINES = 5  # The headline, and a gap and a heading for each table.


@click.command()
@click.option(
    "--watch",
    is_flag=True,
    help="Keep it up to date until the mission ends. With --json, one document a line.",
)
@fleet_options
def status(watch: bool, timeout: float, as_json: bool) -> None:
    """Show a running fleet's robots and tasks, and what each task is waiting for."""
    console = Console(highlight=False)
    with connect(timeout) as fleet:
        if not watch:
            now = fleet.status()
            if as_json:
                click.echo(json.dumps(status_json(now, fleet.mission().building), indent=2))
            else:
                console.print(_render(now))
            return
        with suppress(KeyboardInterrupt):
            if as_json or not console.is_terminal:
                _log(fleet, console, as_json)
            else:
                _animate(fleet, console)


def _updates(fleet: FleetClient) -> Iterator[FleetStatus]:
    now = fleet.status()
    yield now
    while not now.header.finished:
        now = fleet.status(after=time.monotonic())
        yield now


def _log(fleet: FleetClient, console: Console, as_json: bool) -> None:
    building = fleet.mission().building
    for now in _updates(fleet):
        if as_json:
            click.echo(json.dumps(status_json(now, building)))
        else:
            console.print(_render(now), "")
        if streams.output_failure():
            return


def _animate(fleet: FleetClient, console: Console) -> None:
    with Live(console=console, auto_refresh=False) as live:
        for now in _updates(fleet):
            height = None if now.header.finished else console.height
            live.update(_render(now, height), refresh=True)


def _render(status: FleetStatus, height: int | None = None) -> Group:
    """To fit a `height`, each row is cut to one line, and the rows that matter least go."""
    groups = TaskGroups.of(status)
    tasks = _task_rows(status, groups)
    robots = _robot_rows(status, groups)
    start = "Start" if status.header.clock else "Start (s)"
    due = "Due" if status.header.clock else "Due (s)"
    robot_names = _without_unused(["Robot", "State", "Battery", "Tasks", "Note"], "Battery", robots)
    task_names = _without_unused(["Task", "State", "Robot", start, due, "Note"], due, tasks)
    if height is not None:
        room = height - _FRAME_LINES
        urgent = sum(task.record.state in _URGENT for task in groups.work)
        for_robots = max(room - min(len(tasks), max(urgent + 1, room // 3)), 1)
        if len(robots) > for_robots:
            robots.sort(key=lambda row: not row[-1])  # Those in trouble stay.
        robots = _first(robots, for_robots)
        tasks = _first(tasks, room - len(robots))
    wraps = height is None
    return Group(
        _text(_headline(status, groups), wraps),
        "",
        _table(robot_names, robots, wraps),
        "",
        _table(task_names, tasks, wraps),
    )


def _without_unused(names: list[str], optional: str, rows: list[list[str]]) -> list[str]:
    """The columns' names. The `optional` one leaves the rows too, if it is empty in all."""
    column = names.index(optional)
    if not any(row[column] for row in rows):
        for row in (names, *rows):
            del row[column]
    return names


def _robot_rows(status: FleetStatus, groups: TaskGroups) -> list[list[str]]:
    """Charges show here, and not among the tasks."""
    chargers = {each.record.task.id: each.record.task.charger for each in groups.charges}
    charging, rows = groups.charging, []
    for robot in status.robots:
        state = "charging" if robot.record.robot in charging else robot.phase.value
        state = state if robot.present else "absent"
        if robot.record.mode is not RobotMode.ACTIVE:
            state += f", {robot.record.mode.value}"
        level = f"{robot.level:.0%}" if robot.level >= 0 else ""
        order = (
            f"(charge at {chargers[id]})" if id in chargers else joined([id]) for id in robot.order
        )
        note = robot.trouble or (robot.waiting_for and f"waits for {robot.waiting_for}")
        rows.append([robot.record.robot, state, level, ", ".join(order), note])
    return rows


def _task_rows(status: FleetStatus, groups: TaskGroups) -> list[list[str]]:
    """What is yet to come stands behind failures, and ahead of other tasks that have ended."""
    work = sorted(groups.work, key=_urgency)
    later = sorted(groups.later, key=lambda each: groups.submissions[each.record.task.id])
    past = (TaskState.CANCELLED, TaskState.SUCCEEDED)
    return [
        *(_task_row(each, status) for each in work if each.record.state not in past),
        *(_task_row(each, status, "recurs") for each in groups.series),
        *(_task_row(each, status, "to come") for each in later),
        *(_task_row(each, status) for each in work if each.record.state in past),
    ]


def _urgency(task: TaskStatus) -> tuple[int, float]:
    """Within a state, what starts next or ended last comes first."""
    times = (task.planned_start, -task.record.finish, math.inf)
    return _ORDER.index(task.record.state), next(at for at in times if not math.isnan(at))


def _task_row(each: TaskStatus, status: FleetStatus, state: str = "") -> list[str]:
    record, task, header = each.record, each.record.task, status.header

    def show(time: float) -> str:
        seconds = time if math.isnan(header.origin) else time - header.origin
        if not math.isfinite(seconds):
            return ""
        return header.clock.show(seconds) if header.clock else f"{seconds:.0f}"

    start = show(record.start) or (show(each.planned_start) and f"~{show(each.planned_start)}")
    notes = [f"waits for {each.waiting_for}" if each.waiting_for else record.reason]
    if task.every:
        until = show(task.until)
        notes.insert(0, f"every {task.every:g} s{until and f' until {until}'}")
    if late := lateness(record, present(status)):
        notes.insert(0, f"{math.ceil(late)} s late")
    return [
        task.id,
        state or record.state.value.replace("_", " "),
        each.holder or record.robot,
        start,
        "" if task.every else show(task.due),
        "; ".join(filter(None, [*notes, task.notes and f'"{" ".join(task.notes.split())}"'])),
    ]


def _first(rows: list[list[str]], lines: int) -> list[list[str]]:
    kept = max(lines - 1, 0)
    return rows if len(rows) <= kept + 1 else [*rows[:kept], [f"+{len(rows) - kept} more"]]


def _headline(status: FleetStatus, groups: TaskGroups) -> str:
    states = counts(status, groups)
    shown = {state.value.replace("_", " "): states[state.value] for state in _ORDER}
    shown |= {"to come": len(groups.later), "recurring": len(groups.series)}
    tasks = ", ".join(f"{count} {what}" for what, count in shown.items() if count) or "no tasks"
    dropped = f" {status.dropped} messages dropped." if status.dropped else ""
    elapsed, clock = status.stamp - status.header.origin, status.header.clock
    if math.isnan(elapsed):
        missing = joined(robot.record.robot for robot in status.robots if not robot.present)
        waits = f" Its start is {clock}." * bool(clock) + f" Waiting for {missing}." * bool(missing)
        return f"Not started: {tasks}.{waits}{dropped}"
    now = f"{clock.show(elapsed)} ({clock.timezone})" if clock else f"{elapsed:.0f} s"
    leader = f"Led by {status.auctioneer}, epoch {status.header.epoch}"
    alarm = "THE ALARM IS ON. " * bool(status.header.alarm)
    closed = joined(
        dict.fromkeys(each.id for each in status.closures if each.since <= status.stamp)
    )
    return f"{alarm}At {now}: {tasks}. {leader}.{closed and f' Closed: {closed}.'}{dropped}"


def _table(names: Sequence[str], rows: list[list[str]], wraps: bool) -> Table:
    table = Table(*(Column(_text(name, wraps)) for name in names), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(_text(cell, wraps) for cell in row))
    return table


def _text(text: str, wraps: bool) -> Text:
    if wraps:
        return Text(printable(text), overflow="fold")
    return Text(printable(text.replace("\n", " ")), no_wrap=True, overflow="ellipsis")
