"""The commands that change a running fleet's site: `place`, `zone` and `alarm`."""

import re
from typing import Any

import click

from gavel.mission.files.additions import read_closure, read_place
from gavel.protocol.requests import AddPlace, SetAlarm, SetZone
from gavel_ros.operator.client import connect
from gavel_ros.operator.commands import ask, request_options, send

_floor_option = click.option("--floor", help="The floor's name.  [default: the first]")


@click.group()
def place() -> None:
    """Add places to a running fleet."""


@place.command(context_settings={"ignore_unknown_options": True})  # As -1.5 would be.
@click.argument("name")
@click.argument("at", metavar="X Y [YAW]", nargs=-1, required=True)
@_floor_option
@click.option("--move", is_flag=True, help="Give a place that was added before these coordinates.")
@request_options
def add(
    name: str, at: tuple[str, ...], floor: str | None, move: bool, timeout: float, **options: Any
) -> None:
    """Name a place for the tasks to come, as in: gavel place add ward 12 3 --floor first"""
    if option := next((word for word in at if word.startswith("--")), None):
        raise click.NoSuchOption(option)
    numbers = [word.rstrip(",") for word in at]
    entry = {"name": name, "at": numbers if at[1:] else at[0], "floor": floor, "move": move}
    with connect(timeout) as fleet:
        send(fleet, [AddPlace(0, *read_place(entry, fleet.mission()))], **options)


@click.group()
def zone() -> None:
    """Close zones of a running fleet, or open them."""


@zone.command()
@click.argument("id")
@click.option("--for", "length", metavar="TIME", help="Such as 30min.  [default: until opened]")
@click.option("--area", metavar="CORNERS", help='Of a zone that the mission lacks: "4,2 9,2 9,4".')
@_floor_option
@request_options
def close(
    id: str, length: str | None, area: str | None, floor: str | None, timeout: float, **options: Any
) -> None:
    """Keep the robots out of a zone. One that is inside leaves by the shortest way."""
    corners = None if area is None else re.split(r"\s*;\s*|(?<!,)\s+", area.strip())
    entry = {"for": length, "area": corners, "floor": floor}
    with connect(timeout) as fleet:
        send(fleet, [SetZone(0, id, True, *read_closure(entry, fleet.mission()))], **options)


@zone.command("open")
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@request_options
def reopen(ids: tuple[str, ...], **options: Any) -> None:
    """End a zone's present closure, even one of its timetable."""
    ask([SetZone(0, id, False) for id in ids], **options)


@click.command()
@click.argument("state", type=click.Choice(["on", "off"]))
@request_options
def alarm(state: str, **options: Any) -> None:
    """Park every robot clear of doors, lifts and passages, or let them go back to work."""
    ask([SetAlarm(0, state == "on")], **options)
