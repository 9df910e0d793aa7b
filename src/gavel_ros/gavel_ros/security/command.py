"""`gavel keys`: the keys that close a fleet to everyone else on its network."""

import functools
import operator
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import click

from gavel.cli.arguments.files import read_mission
from gavel.errors import InputError
from gavel.mission.rules import RESERVED_IDS, ROBOT_ID, launch_problem
from gavel.mission.wording import quote
from gavel_ros.security import rights
from gavel_ros.security.choices import Choices
from gavel_ros.security.keystore import AUTHORITY, LONGEST_ENCLAVE, Keystore, enclave_of

_NAME = re.compile(r"/(?!gavel(/|$))[A-Za-z_]\w*(/[\w*]+)*", re.ASCII)
_NAV2 = {
    False: "The robots' Nav2 and drivers are covered: start them with their robot's keys too.",
    True: "The robots' Nav2 and drivers are left OPEN: they need no keys, and anyone on the "
    "network can still drive a robot or falsify its sensors.",
}
_FAILOVER = {
    True: "A robot's keys let it replace the auctioneer. --no-failover takes that right away.",
    False: "No robot may replace the auctioneer: start the fleet with --no-failover or "
    "failover:=false.",
}


@click.command()
@click.argument("mission")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="gavel-keys",
    show_default=True,
    metavar="DIR",
    help="Where the keys go. Those that are there already stay valid.",
)
@click.option(
    "--robot", "robots", multiple=True, metavar="ID", help="A robot that is not in the mission."
)
@click.option(
    "--open-nav2/--no-open-nav2",
    default=None,
    help="Let Nav2 and the drivers run without keys.  [default: off]",
)
@click.option(
    "--failover/--no-failover",
    default=None,
    help="Give each robot the rights to replace the auctioneer.  [default: on]",
)
@click.option(
    "--allow",
    "shared",
    multiple=True,
    metavar="NAME",
    help="A topic or service outside its namespace that each robot may use, as /tf or '/lift/*'.",
)
def keys(mission: str, out: Path, **given: Any) -> None:
    """Make the keys for a fleet's machines, each with only the rights that it needs.

    They are for ROS 2's own DDS Security. MISSION is a YAML or JSON file, or example:NAME.
    Run again on the same folder, it keeps the options that were given before.
    """
    fleet = read_mission(mission)[0]
    choices = Choices.read(out).updated(**given)
    ids = list(dict.fromkeys([*(robot.id for robot in fleet.robots), *choices.robots]))
    _check(ids, choices.shared)
    robots = {id: rights.robot(id, failover=choices.failover, shared=choices.shared) for id in ids}
    machines = {
        "auctioneer": (rights.BASE_STATION, "the base station"),
        **{f"robots/{id}": (own, f"the robot {id}") for id, own in robots.items()},
        "operator": (rights.OPERATOR, "whoever may submit, cancel and pause"),
        "watcher": (rights.WATCHER, "whoever may only look"),
        "fleet": (
            functools.reduce(operator.or_, robots.values(), rights.BASE_STATION),
            "a base station with `gavel run` or fleet.launch.py, in place of `auctioneer`",
        ),
    }
    if fleet.doors or fleet.lifts:
        machines["building"] = rights.BUILDING, "whatever runs the doors' and lifts' adapters"
    keystore = Keystore(out, open_nav2=choices.open_nav2)
    choices.write(out)
    rows = {str(keystore.issue(name, own)): f"to {who}" for name, (own, who) in machines.items()}
    rows[str(out / AUTHORITY)] = "to nobody. Keep it safe: it makes further keys."
    width = max(map(len, rows))
    click.echo("Copy each folder to its machine alone, as with `scp -rp`:")
    for folder, destination in rows.items():
        click.echo(f"  {click.format_filename(folder):{width}}  {destination}")
    click.echo("There, in each shell that starts ROS 2 nodes or `gavel`: source FOLDER/setup.sh")
    click.echo(f"{_NAV2[choices.open_nav2]}\n{_FAILOVER[choices.failover]}")
    if choices.shared:
        click.echo(f"Each robot may also use: {', '.join(choices.shared)}")


def _check(ids: Sequence[str], shared: Sequence[str]) -> None:
    for id in ids:
        if id in RESERVED_IDS or not ROBOT_ID.fullmatch(id) or launch_problem(id):
            raise InputError(f"{quote(id)} cannot be a robot's id, which is its ROS namespace.")
        if any(fnmatchcase(id, tool) for tool in rights.TOOLS):
            raise InputError(f"robot {quote(id)} has the name of one of ROS's tools. Rename it.")
        if (excess := len(enclave_of(f"robots/{id}")) - LONGEST_ENCLAVE) > 0:
            longest = len(id) - excess
            raise InputError(f"robot {quote(id)}: a key's name holds {longest} letters at most.")
    for name in shared:
        if not _NAME.fullmatch(name):
            raise InputError(
                f"--allow takes a full name outside /gavel, as /tf or '/lift/*', not {quote(name)}."
            )
