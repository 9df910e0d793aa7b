"""`gavel status`: what a running fleet is doing."""

import json
import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import click
from rich.console import Console, Group
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from gavel.cli import streams
from gavel.protocol.records import Header, RobotMode, TaskState
from gavel.protocol.reports import FleetStatus, RobotStatus, TaskStatus
from gavel_ros.operator.client import FleetClient, connect
from gavel_ros.operator.commands import fleet_options
from gavel_ros.operator.terminal import joined, printable

STATUS_VERSION = 1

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
                click.echo(json.dumps(to_json(now), indent=2))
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
    for now in _updates(fleet):
        if as_json:
            click.echo(json.dumps(to_json(now)))
        else:
            console.print(_render(now), "")
        if streams.output_failure():
            return


def _animate(fleet: FleetClient, console: Console) -> None:
    with Live(console=console, auto_refresh=False) as live:
        for now in _updates(fleet):
            height = None if now.header.finished else console.height
            live.update(_render(now, height), refresh=True)


def to_json(status: FleetStatus) -> dict[str, Any]:
    """Times are seconds from the mission's start, or null."""
    origin, clock = status.header.origin, status.header.clock
    return {
        "version": STATUS_VERSION,
        **(clock.to_json() if clock else {}),
        "time": _finite(status.stamp - origin),
        "auctioneer": status.auctioneer,
        "epoch": status.header.epoch,
        "standing": status.header.standing,
        "finished": status.header.finished,
        "dropped": status.dropped,
        "robots": list(map(_robot_json, status.robots)),
        "tasks": [_task_json(task, origin) for task in status.tasks],
    }


def _robot_json(robot: RobotStatus) -> dict[str, Any]:
    return {
        "robot": robot.record.robot,
        "mode": robot.record.mode.value,
        "present": robot.present,
        "phase": robot.phase.value,
        "at": [_finite(robot.pose.x), _finite(robot.pose.y)] if robot.present else None,
        "tasks": list(robot.order),
        "delay": _finite(robot.delay),
        "clock_skew": _finite(robot.clock_skew),
        "trouble": robot.trouble or None,
        "waiting_for": robot.waiting_for or None,
    }


def _task_json(task: TaskStatus, origin: float) -> dict[str, Any]:
    record = task.record
    return {
        "task": record.task.id,
        "status": record.state.value,
        "robot": task.holder or record.robot or None,
        "planned_start": _finite(task.planned_start - origin),
        "start": _finite(record.start - origin),
        "finish": _finite(record.finish - origin),
        "waiting_for": task.waiting_for or None,
        "reason": record.reason or None,
    }


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _render(status: FleetStatus, height: int | None = None) -> Group:
    """To fit a `height`, each row is cut to one line, and the rows that matter least go."""
    tasks = [_task_row(task, status.header) for task in sorted(status.tasks, key=_urgency)]
    robots = list(map(_robot_row, status.robots))
    if height is not None:
        room = height - _FRAME_LINES
        urgent = sum(task.record.state in _URGENT for task in status.tasks)
        for_robots = max(room - min(len(tasks), max(urgent + 1, room // 3)), 1)
        if len(robots) > for_robots:
            robots.sort(key=lambda row: not row[-1])  # Those in trouble stay.
        robots = _first(robots, for_robots)
        tasks = _first(tasks, room - len(robots))
    wraps, start = height is None, "Start" if status.header.clock else "Start (s)"
    return Group(
        _text(_headline(status), wraps),
        "",
        _table(("Robot", "State", "Tasks", "Note"), robots, wraps),
        "",
        _table(("Task", "State", "Robot", start, "Note"), tasks, wraps),
    )


def _urgency(task: TaskStatus) -> tuple[int, float]:
    """Within a state, what starts next or ended last comes first."""
    times = (task.planned_start, -task.record.finish, math.inf)
    return _ORDER.index(task.record.state), next(at for at in times if not math.isnan(at))


def _robot_row(robot: RobotStatus) -> tuple[str, ...]:
    state = robot.phase.value if robot.present else "absent"
    if robot.record.mode is not RobotMode.ACTIVE:
        state += f", {robot.record.mode.value}"
    note = robot.trouble or (robot.waiting_for and f"waits for {robot.waiting_for}")
    return robot.record.robot, state, joined(robot.order), note


def _task_row(task: TaskStatus, header: Header) -> tuple[str, ...]:
    row = _task_json(task, header.origin)
    show = header.clock.show if header.clock else "{:.0f}".format
    start = "" if row["planned_start"] is None else f"~{show(row['planned_start'])}"
    start = start if row["start"] is None else show(row["start"])
    note = f"waits for {task.waiting_for}" if task.waiting_for else task.record.reason
    return row["task"], row["status"].replace("_", " "), row["robot"] or "", start, note


def _first(rows: list[tuple[str, ...]], lines: int) -> list[tuple[str, ...]]:
    kept = max(lines - 1, 0)
    return rows if len(rows) <= kept + 1 else [*rows[:kept], (f"+{len(rows) - kept} more",)]


def _headline(status: FleetStatus) -> str:
    counts = Counter(task.record.state for task in status.tasks)
    parts = (f"{counts[s]} {s.value.replace('_', ' ')}" for s in _ORDER if counts[s])
    tasks = ", ".join(parts) or "no tasks"
    dropped = f" {status.dropped} messages dropped." if status.dropped else ""
    elapsed, clock = status.stamp - status.header.origin, status.header.clock
    if math.isnan(elapsed):
        missing = joined(robot.record.robot for robot in status.robots if not robot.present)
        waits = f" Its start is {clock}." * bool(clock) + f" Waiting for {missing}." * bool(missing)
        return f"Not started: {tasks}.{waits}{dropped}"
    now = f"{clock.show(elapsed)} ({clock.timezone})" if clock else f"{elapsed:.0f} s"
    leader = f"Led by {status.auctioneer}, epoch {status.header.epoch}"
    return f"At {now}: {tasks}. {leader}.{dropped}"


def _table(names: Sequence[str], rows: list[tuple[str, ...]], wraps: bool) -> Table:
    table = Table(*(Column(_text(name, wraps)) for name in names), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(_text(cell, wraps) for cell in row))
    return table


def _text(text: str, wraps: bool) -> Text:
    if wraps:
        return Text(printable(text), overflow="fold")
    return Text(printable(text.replace("\n", " ")), no_wrap=True, overflow="ellipsis")
