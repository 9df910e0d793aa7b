"""Refuses misspelt settings. ROS ignores a parameter or a section that is for no node."""

import dataclasses
import difflib
import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from gavel.errors import InputError, Problem
from gavel.mission.wording import quote, suggest
from gavel.protocol.settings import Settings
from gavel_ros.parameter_files import Tree, read_parameters
from gavel_ros.parameters import OTHER_NAMES

_AUCTIONEER = "/gavel/auctioneer"
_ON_A_ROBOT = ("bidder", "executor", "standby")
_SETTINGS = tuple(field.name for field in dataclasses.fields(Settings))
_OF_ROS = ("start_type_description_service", "qos_overrides")
_ALIKE = 0.8  # By difflib's ratio: "leese" is "lease", and Nav2's "heartbeat_period" is its own.


def check_fleet_settings(file: Path, robots: Iterable[str]) -> list[str]:
    """Check the file that a fleet is started with, and return the warnings about it."""
    nodes = [_AUCTIONEER, *(f"/{robot}/{node}" for robot in robots for node in _ON_A_ROBOT)]
    return [
        f"{file}: the settings under {quote(section)} reach no node of this mission. "
        f"{_likely_node(section, nodes)}"
        for section in _check(file, nodes, own_sections=["/**"])
    ]


def check_node_settings(arguments: Sequence[str], nodes: Collection[str]) -> None:
    """Check what a command line gives these nodes. Other programs may share the file's `/**`."""
    for flag, value in itertools.pairwise(arguments):
        if flag == "--params-file":
            _check(Path(value), nodes, own_sections=[])
        elif flag in ("-p", "--param"):
            name = value.partition(":=")[0].rpartition(":")[2]
            if _is_misspelt(name, is_own=False):
                raise InputError(_no_setting(name))


def _check(file: Path, nodes: Collection[str], own_sections: Collection[str]) -> list[str]:
    """Returns the sections that seem to hold Gavel's settings, but are for none of the `nodes`."""
    problems, unused = [], []
    for section, names in _sections(read_parameters(file)):
        last = section.rpartition("/")[2]
        is_reached = any(_matches(section, node) for node in nodes)
        is_for_a_robot = last in (*_ON_A_ROBOT, "auctioneer", "*", "**") and section.count("/") > 1
        if is_reached or is_for_a_robot:
            is_own = section in own_sections or section == _AUCTIONEER
            is_own |= is_reached and "*" not in last
            wrong = (name for name in names if _is_misspelt(name, is_own=is_own))
            problems += [f"under {quote(section)}, {_no_setting(name)}" for name in wrong]
        if is_reached or not any(_resembles(name, _SETTINGS) for name in names):
            continue
        if last == "auctioneer" and section != _AUCTIONEER:  # A standby may have that name.
            is_for_a_robot &= not _resembles(section.split("/")[1], ["gavel"])
        if not is_for_a_robot and _resembles(last, (*_ON_A_ROBOT, "auctioneer", "robot", "gavel")):
            problems.append(f"{quote(section)} is no node. {_likely_node(section, nodes)}")
        elif is_for_a_robot or all(_resembles(n, (*_SETTINGS, *OTHER_NAMES)) for n in names):
            unused.append(section)
    if problems:
        raise InputError([Problem(problem, str(file)) for problem in problems])
    return unused


def _sections(tree: Tree, path: str = "") -> Iterator[tuple[str, list[str]]]:
    """Each node's full name or pattern, with the names of its parameters."""
    for key, branch in tree.items():
        if key == "ros__parameters":
            yield path, list(map(str, branch))
        else:
            yield from _sections(branch, f"{path}/{str(key).strip('/')}".rstrip("/"))


def _matches(section: str, node: str) -> bool:
    """As in ROS, `*` stands for one part of a name, and `**` for any number."""
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = (wildcards.get(part, f"/{re.escape(part)}") for part in section.split("/")[1:])
    return re.fullmatch("".join(parts), node) is not None


def _is_misspelt(name: str, *, is_own: bool) -> bool:
    """In a section that other programs may read too, a name must be close to a setting's."""
    is_known = name.partition(".")[0] in (*_SETTINGS, *OTHER_NAMES, *_OF_ROS)
    return not is_known and (is_own or _resembles(name, _SETTINGS))


def _resembles(word: str, choices: Collection[str]) -> bool:
    return bool(difflib.get_close_matches(word.casefold(), choices, cutoff=_ALIKE))


def _no_setting(name: str) -> str:
    advice = "config/gavel.yaml lists them."
    return f"{quote(name)} is no setting. {suggest(name, (*_SETTINGS, *OTHER_NAMES), advice)}"


def _likely_node(section: str, nodes: Collection[str]) -> str:
    choices = dict.fromkeys([_AUCTIONEER, *nodes, *(f"/**/{node}" for node in _ON_A_ROBOT)])
    return suggest(section, choices, 'Settings for every node go under "/**".')
