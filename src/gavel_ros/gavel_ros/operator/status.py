"""`gavel status`: what a running fleet is doing."""

import json
import math
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import click
from rich.console import Console, Group
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from gavel.protocol.records import ENDED, RobotMode
from gavel.protocol.reports import FleetStatus, RobotStatus, TaskStatus
from gavel_ros.operator.client import FleetClient, connect
from gavel_ros.operator.commands import fleet_options
from gavel_ros.operator.terminal import printable

STATUS_VERSION = 1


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


def _animate(fleet: FleetClient, console: Console) -> None:
    with Live(console=console, auto_refresh=False) as live:
        for now in _updates(fleet):
            live.update(_render(now), refresh=True)


def to_json(status: FleetStatus) -> dict[str, Any]:
    """Times are seconds from the mission's start, or null."""
    origin = status.header.origin
    return {
        "version": STATUS_VERSION,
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


def _render(status: FleetStatus) -> Group:
    robots = _table("Robot", "State", "Tasks", "Note")
    for robot in status.robots:
        state = robot.phase.value if robot.present else "absent"
        if robot.record.mode is not RobotMode.ACTIVE:
            state += f", {robot.record.mode.value}"
        _add_row(robots, robot.record.robot, state, " ".join(robot.order), robot.trouble)
    tasks = _table("Task", "State", "Robot", "Start (s)", "Note")
    for task in sorted(status.tasks, key=lambda task: task.record.state in ENDED):
        row = _task_json(task, status.header.origin)
        start = "" if row["planned_start"] is None else f"~{row['planned_start']:.0f}"
        start = start if row["start"] is None else f"{row['start']:.0f}"
        note = f"waits for {task.waiting_for}" if task.waiting_for else task.record.reason
        _add_row(
            tasks, row["task"], row["status"].replace("_", " "), row["robot"] or "", start, note
        )
    return Group(Text(printable(_headline(status))), "", robots, "", tasks)


def _headline(status: FleetStatus) -> str:
    counts = Counter(task.record.state.value.replace("_", " ") for task in status.tasks)
    tasks = ", ".join(f"{count} {state}" for state, count in counts.items()) or "no tasks"
    elapsed = status.stamp - status.header.origin
    when = "Not started" if math.isnan(elapsed) else f"At {elapsed:.0f} s"
    dropped = f" {status.dropped} messages dropped." if status.dropped else ""
    return f"{when}: {tasks}. Led by {status.auctioneer}, epoch {status.header.epoch}.{dropped}"


def _table(*names: str) -> Table:
    return Table(*(Column(name, overflow="fold") for name in names), box=None, pad_edge=False)


def _add_row(table: Table, *cells: str) -> None:
    table.add_row(*(Text(printable(cell)) for cell in cells))
