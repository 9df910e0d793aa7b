"""The commands that change a running fleet: `submit`, `amend`, `cancel`, `settle` and `robot`."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from gavel.analysis.status.document import answer_json
from gavel.cli.inputs import shown_warnings
from gavel.errors import InputError, Problem
from gavel.mission import load_tasks
from gavel.mission.files.amendments import read_amendment, split_changes
from gavel.mission.files.reading import check_readable
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import (
    Amend,
    Answer,
    Cancel,
    SetRobotMode,
    Settle,
    Submit,
    Unload,
    Verdict,
)
from gavel_ros.operator.client import connect
from gavel_ros.operator.terminal import printable

ANSWERS_VERSION = 1


def fleet_options(command: Callable[..., None]) -> Callable[..., None]:
    click.option("--json", "as_json", is_flag=True, help="Print JSON.")(command)
    return click.option(
        "--timeout",
        type=click.FloatRange(min=0, min_open=True, max=86400),
        default=15.0,
        show_default=True,
        metavar="SECONDS",
        help="How long to wait for the auctioneer.",
    )(command)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@fleet_options
def submit(file: Path, timeout: float, as_json: bool) -> None:
    """Give a running fleet the tasks in a CSV, .xlsx, YAML or JSON file.

    Times count from now, and may be clock times if the mission has a start. Tasks may name the
    mission's places, and come after earlier tasks.
    Sending a task twice adds nothing. A file with a mistake in it is not sent. If the fleet
    refuses a task, the exit status is 2 and the rest stand.
    """
    check_readable(file)  # A mistyped name should not wait for the fleet.
    with connect(timeout) as fleet:
        mission = fleet.mission()
        now = fleet.time_of_day() if mission.start else None
        try:
            with shown_warnings():
                tasks = load_tasks(
                    file,
                    places=mission.places,
                    columns=mission.columns,
                    now=now,
                    timezone=mission.timezone,
                )
        except InputError as error:
            raise InputError([*error.problems, Problem("Nothing was submitted.")]) from None
        _show(fleet.ask([Submit(0, tasks)]), as_json)


@click.command()
@click.argument("task")
@click.argument("changes", metavar="KEY=VALUE...", nargs=-1, required=True)
@fleet_options
def amend(task: str, changes: tuple[str, ...], timeout: float, as_json: bool) -> None:
    """Change a task that has not begun, as in: gavel amend look due=10min priority=high

    The keys are earliest_start, latest_start, latest_finish, due, priority and at, with values as
    in a mission. Times count from now, and may be clock times if the mission has a start.
    The value none takes a deadline away.
    """
    texts = split_changes(changes)  # A mistyped key should not wait for the fleet.
    with connect(timeout) as fleet:
        mission = fleet.mission()
        now = fleet.time_of_day() if mission.start else None
        with shown_warnings():
            values = read_amendment(
                texts, places=mission.places, now=now, timezone=mission.timezone
            )
        _show(fleet.ask([Amend(0, task, tuple(values), **values)]), as_json)


@click.command()
@click.argument("tasks", metavar="TASK...", nargs=-1, required=True)
@fleet_options
def cancel(tasks: tuple[str, ...], **options: Any) -> None:
    """Cancel tasks of a running fleet. Those that depend on them fail."""
    _ask([Cancel(0, task) for task in tasks], **options)


@click.command()
@click.argument("task")
@click.argument("verdict", type=click.Choice([verdict.value for verdict in Verdict]))
@fleet_options
def settle(task: str, verdict: str, **options: Any) -> None:
    """Say what became of a task whose robot vanished during it."""
    _ask([Settle(0, task, Verdict(verdict))], **options)


@click.group()
def robot() -> None:
    """Take robots of a running fleet out of service, or put them back."""


def _add_mode_command(name: str, mode: RobotMode, help: str) -> None:
    @robot.command(name, help=help)
    @click.argument("robots", metavar="ROBOT...", nargs=-1, required=True)
    @fleet_options
    def set_mode(robots: tuple[str, ...], **options: Any) -> None:
        _ask([SetRobotMode(0, id, mode) for id in robots], **options)


_add_mode_command("drain", RobotMode.DRAINED, "Finish what is begun, and hand on the rest.")
_add_mode_command("pause", RobotMode.PAUSED, "Stop at once, and get no goal until resumed.")
_add_mode_command("resume", RobotMode.ACTIVE, "Take work again.")
_add_mode_command("remove", RobotMode.REMOVED, "Stop, hand on all work, and be awaited no more.")


@robot.command()
@click.argument("robots", metavar="ROBOT...", nargs=-1, required=True)
@click.option("--task", default="", help="Only the load of this pickup or delivery.")
@fleet_options
def unload(robots: tuple[str, ...], task: str, **options: Any) -> None:
    """Say that the loads of failed or cancelled deliveries have been taken off."""
    _ask([Unload(0, id, task) for id in robots], **options)


def _ask(requests: Sequence[object], *, timeout: float, as_json: bool) -> None:
    with connect(timeout) as fleet:
        _show(fleet.ask(requests), as_json)


def _show(answers: Sequence[Answer], as_json: bool) -> None:
    if as_json:
        document = {"version": ANSWERS_VERSION, "answers": list(map(answer_json, answers))}
        click.echo(json.dumps(document, indent=2))
    for answer in () if as_json else answers:
        line = f"{answer.subject}: {'' if answer.accepted else 'refused: '}{answer.text}"
        click.echo(printable(line), err=not answer.accepted)
    if not all(answer.accepted for answer in answers):
        click.get_current_context().exit(2)
