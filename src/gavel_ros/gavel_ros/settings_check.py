"""Refuses misspelt settings. ROS ignores a parameter or a section that is for no node."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from gavel.errors import InputError, Problem
from gavel.mission.wording import quote, suggest
from gavel.protocol.parameter_files import (
    AUCTIONEER_NODE,
    ROBOT_NODES,
    SETTINGS,
    fleet_nodes,
    no_setting,
    reaches,
    read_parameters,
    resembles,
    sections,
)
from gavel_ros.parameters import OTHER_NAMES

_OF_ROS = ("start_type_description_service", "qos_overrides")
_NAMES = (*SETTINGS, *OTHER_NAMES)


def check_fleet_settings(file: Path, robots: Iterable[str]) -> list[str]:
    """Check the file that a fleet is started with, and return the warnings about it."""
    nodes = fleet_nodes(robots)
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
                raise InputError(no_setting(name, _NAMES))


def _check(file: Path, nodes: Collection[str], own_sections: Collection[str]) -> list[str]:
    """Returns the sections that seem to hold Gavel's settings, but are for none of the `nodes`."""
    problems, unused = [], []
    for section, names in sections(read_parameters(file)):
        last = section.rpartition("/")[2]
        is_reached = any(reaches(section, node) for node in nodes)
        is_for_a_robot = last in (*ROBOT_NODES, "auctioneer", "*", "**") and section.count("/") > 1
        if is_reached or is_for_a_robot:
            is_own = section in own_sections or section == AUCTIONEER_NODE
            is_own |= is_reached and "*" not in last
            wrong = (name for name in names if _is_misspelt(name, is_own=is_own))
            problems += [f"under {quote(section)}, {no_setting(name, _NAMES)}" for name in wrong]
        if is_reached or not any(resembles(name, SETTINGS) for name in names):
            continue
        if last == "auctioneer" and section != AUCTIONEER_NODE:  # A standby may have that name.
            is_for_a_robot &= not resembles(section.split("/")[1], ["gavel"])
        if not is_for_a_robot and resembles(last, (*ROBOT_NODES, "auctioneer", "robot", "gavel")):
            problems.append(f"{quote(section)} is no node. {_likely_node(section, nodes)}")
        elif is_for_a_robot or all(resembles(n, _NAMES) for n in names):
            unused.append(section)
    if problems:
        raise InputError([Problem(problem, str(file)) for problem in problems])
    return unused


def _is_misspelt(name: str, *, is_own: bool) -> bool:
    """In a section that other programs may read too, a name must be close to a setting's."""
    is_known = name.partition(".")[0] in (*_NAMES, *_OF_ROS)
    return not is_known and (is_own or resembles(name, SETTINGS))


def _likely_node(section: str, nodes: Collection[str]) -> str:
    choices = dict.fromkeys([AUCTIONEER_NODE, *nodes, *(f"/**/{node}" for node in ROBOT_NODES)])
    return suggest(section, choices, 'Settings for every node go under "/**".')
