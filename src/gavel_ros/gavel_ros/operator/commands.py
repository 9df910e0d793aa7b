"""The commands that change a running fleet's tasks and its robots."""

import dataclasses
import json
import shlex
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from gavel.analysis.status.document import answer_json
from gavel.cli.arguments.files import shown_warnings
from gavel.errors import GavelError, InputError, Problem
from gavel.mission import load_tasks
from gavel.mission.files.additions import read_robot
from gavel.mission.files.amendments import read_amendment, split_changes, split_pairs
from gavel.mission.files.text import read_bytes, split_part
from gavel.mission.keys import BATTERY
from gavel.protocol.answers import Answer
from gavel.protocol.records import RobotMode, described_robots
from gavel.protocol.requests import (
    EVERY_ROBOT,
    AddRobot,
    Amend,
    Cancel,
    Charge,
    Confirm,
    Request,
    SetRobotMode,
    Settle,
    Submit,
    Unload,
    Verdict,
    digest_of,
    first_answers,
)
from gavel_ros.operator.client import FleetClient, connect
from gavel_ros.operator.pending_request import Unconfirmed
from gavel_ros.operator.terminal import printable

ANSWERS_VERSION = 1
_KEY_LENGTH = 200  # With room for a number, where one command makes several requests.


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


def request_options(command: Callable[..., None]) -> Callable[..., None]:
    explanation = "Names the request, which then takes effect only once.  [default: a new one]"
    return fleet_options(click.option("--key", callback=_checked_key, help=explanation)(command))


def _checked_key(_context: click.Context, _option: click.Parameter, key: str | None) -> str | None:
    if key is not None and not (0 < len(key) <= _KEY_LENGTH and key.isprintable()):
        raise InputError(f"--key must be printable text of 1 to {_KEY_LENGTH} characters.")
    return key


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@request_options
def submit(file: Path, timeout: float, **options: Any) -> None:
    """Give a running fleet the tasks in a CSV, .xlsx, YAML or JSON file.

    Times count from now, and may be clock times if the mission has a start. Tasks may name the
    mission's places, and come after earlier tasks.
    Sending an open task again adds nothing, and the id of one that has ended is refused. A file
    with a mistake in it is not sent. If the fleet refuses a task or an order, the exit status is 2
    and the rest stand.
    """
    book, sheet = split_part(file)  # Read now, as a mistyped name should not wait for the fleet.
    digest = digest_of("submit", sheet or "", read_bytes(book))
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
                    first_day=fleet.first_day(),
                    floors=mission.building.floors,
                    robots=described_robots(each.record for each in fleet.status().robots),
                )
        except InputError as error:
            problems = [*error.problems, Problem("Nothing was submitted.")]
            _show_first_answers(fleet, digest, InputError(problems), **options)
        else:
            send(fleet, [Submit(0, tasks, digest=digest)], **options)


@click.command()
@click.argument("task")
@click.argument("changes", metavar="KEY=VALUE...", nargs=-1, required=True)
@request_options
def amend(task: str, changes: tuple[str, ...], timeout: float, **options: Any) -> None:
    """Change a task or an order that has not begun, as in: gavel amend look due=10min priority=high

    The keys are earliest_start, latest_start, latest_finish, due, priority, at, starts_with,
    min_gap and max_gap, with values as in a mission. Times count from now, and may be clock times
    if the mission has a start. The value none takes a deadline or a tie away.
    """
    texts = split_changes(changes)  # A mistyped key should not wait for the fleet.
    with connect(timeout) as fleet:
        mission = fleet.mission()
        now = fleet.time_of_day() if mission.start else None
        digest = digest_of("amend", task, texts)
        try:
            with shown_warnings():
                values = read_amendment(
                    texts,
                    places=mission.places,
                    now=now,
                    timezone=mission.timezone,
                    first_day=fleet.first_day(),
                    floors=mission.building.floors,
                )
        except InputError as error:
            _show_first_answers(fleet, digest, error, **options)
        else:
            send(fleet, [Amend(0, task, tuple(values), **values, digest=digest)], **options)


@click.command()
@click.argument("tasks", metavar="TASK...", nargs=-1, required=True)
@request_options
def cancel(tasks: tuple[str, ...], **options: Any) -> None:
    """Cancel tasks or orders of a running fleet. Tasks that depend on them fail."""
    ask([Cancel(0, task) for task in tasks], **options)


@click.command()
@click.argument("task")
@click.argument("verdict", type=click.Choice([verdict.value for verdict in Verdict]))
@request_options
def settle(task: str, verdict: str, **options: Any) -> None:
    """Say what became of a task whose robot vanished during it."""
    ask([Settle(0, task, Verdict(verdict))], **options)


@click.command()
@click.argument("tasks", metavar="TASK...", nargs=-1, required=True)
@request_options
def confirm(tasks: tuple[str, ...], **options: Any) -> None:
    """Say that a person has done their part of a task with `confirm`, so that its robot goes on."""
    ask([Confirm(0, task) for task in tasks], **options)


@click.group()
def robot() -> None:
    """Add robots to a running fleet, take them out of service, or put them back."""


@robot.command()
@click.argument("id")
@click.argument("keys", metavar="KEY=VALUE...", nargs=-1, required=True)
@request_options
def add(id: str, keys: tuple[str, ...], timeout: float, **options: Any) -> None:
    """Add a robot, as in: gavel robot add tb4 at=dock speed=0.26 radius=0.22

    The keys are at, speed, radius, capabilities, capacity and home, and for a battery lasts,
    charges_in and level, with values as in a mission. `gavel run` starts its nodes, and with --sim
    gives it a body.
    """
    texts, problems = split_pairs(keys)
    if problems:
        raise InputError(problems)
    battery = {key: texts.pop(key) for key in BATTERY if key in texts}
    entry = {**texts, "id": id, **({"battery": battery} if battery else {})}
    with connect(timeout) as fleet:
        send(fleet, [AddRobot(0, read_robot(entry, fleet.mission()))], **options)


def _add_mode_command(name: str, mode: RobotMode, help: str, of_all: str = "") -> None:
    def set_mode(robots: tuple[str, ...], every: bool = False, **options: Any) -> None:
        if bool(robots) == every:
            raise click.UsageError("Name some robots" + ", or give --all." * bool(of_all))
        ask([SetRobotMode(0, id, mode) for id in robots or [EVERY_ROBOT]], **options)

    command = request_options(set_mode)
    if of_all:
        click.option("--all", "every", is_flag=True, help=of_all)(command)
    click.argument("robots", metavar="ROBOT...", nargs=-1)(command)
    robot.command(name, help=help)(command)


_add_mode_command("drain", RobotMode.DRAINED, "Finish what is begun, and hand on the rest.")
_add_mode_command(
    "pause", RobotMode.PAUSED, "Stop at once, and get no goal until resumed.", "Every robot."
)
_add_mode_command(
    "resume",
    RobotMode.ACTIVE,
    "Get back the mode from before a pause, or else take work again.",
    "Every paused robot.",
)
_add_mode_command("remove", RobotMode.REMOVED, "Stop, hand on all work, and be awaited no more.")


@robot.command()
@click.argument("robots", metavar="ROBOT...", nargs=-1, required=True)
@click.option("--task", default="", help="Only the load of this pickup or delivery.")
@request_options
def unload(robots: tuple[str, ...], task: str, **options: Any) -> None:
    """Say that the loads of failed or cancelled deliveries have been taken off."""
    ask([Unload(0, id, task) for id in robots], **options)


@robot.command()
@click.argument("robots", metavar="ROBOT...", nargs=-1, required=True)
@request_options
def charge(robots: tuple[str, ...], **options: Any) -> None:
    """Go to a charger after the running task, and stay until full."""
    ask([Charge(0, id) for id in robots], **options)


def ask(requests: Sequence[Request], *, timeout: float, **options: Any) -> None:
    with connect(timeout) as fleet:
        send(fleet, requests, **options)


def _show_first_answers(
    fleet: FleetClient, digest: str, error: InputError, *, key: str | None, as_json: bool
) -> None:
    """Or raise the `error`. What was sound at first may not be now, as when a deadline is past."""
    if not (answers := fleet.ask([first_answers(key, digest)]) if key else []):
        raise error from None
    _show(answers, as_json)


def send(
    fleet: FleetClient, requests: Sequence[Request], *, key: str | None, as_json: bool
) -> None:
    key = key or uuid.uuid4().hex
    keys = (f"{key} {number}" if number else key for number in range(len(requests)))
    try:
        answers = fleet.ask([dataclasses.replace(each, key=next(keys)) for each in requests])
    except Unconfirmed as error:
        raise GavelError(f"{error} Add: --key {shlex.quote(key)}") from None
    _show(answers, as_json)


def _show(answers: Sequence[Answer], as_json: bool) -> None:
    if as_json:
        document = {"version": ANSWERS_VERSION, "answers": list(map(answer_json, answers))}
        click.echo(json.dumps(document, indent=2))
    for answer in () if as_json else answers:
        line = f"{answer.subject}: {'' if answer.accepted else 'refused: '}{answer.text}"
        click.echo(printable(line), err=not answer.accepted)
    if not all(answer.accepted for answer in answers):
        click.get_current_context().exit(2)
