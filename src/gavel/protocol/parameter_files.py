"""Reads ROS parameter files, so that a bad one is refused before anything starts."""

import dataclasses
import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from gavel.errors import InputError, Problem
from gavel.mission.wording import quote, suggest
from gavel.protocol.settings import Settings

Tree = dict[str, Any]

AUCTIONEER_NODE = "/gavel/auctioneer"
ROBOT_NODES = ("bidder", "executor", "standby")
SETTINGS = tuple(field.name for field in dataclasses.fields(Settings))

_ALIKE = 0.8  # By difflib's ratio: "leese" is "lease", and Nav2's "heartbeat_period" is its own.


def fleet_nodes(robots: Iterable[str]) -> list[str]:
    """The full names of the auctioneer's node and of these robots' nodes."""
    return [AUCTIONEER_NODE, *(f"/{robot}/{node}" for robot in robots for node in ROBOT_NODES)]


def read_parameters(file: Path) -> Tree:
    try:
        tree = yaml.safe_load(file.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(Problem(f"cannot be read: {error}", str(file))) from None
    if not _has_nodes(tree) or "ros__parameters" in tree:
        advice = "parameters go under a node's name, or `/**`, and then `ros__parameters`."
        raise InputError(Problem(f"this is no ROS parameter file: {advice}", str(file)))
    return dict(tree)


def sections(tree: Tree, path: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each node's full name or pattern, with its parameters."""
    for key, branch in tree.items():
        if key == "ros__parameters":
            yield path, {str(name): value for name, value in branch.items()}
        else:
            yield from sections(branch, f"{path}/{str(key).strip('/')}".rstrip("/"))


def reaches(section: str, node: str) -> bool:
    """As in ROS, `*` stands for one part of a name, and `**` for any number."""
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = (wildcards.get(part, f"/{re.escape(part)}") for part in section.split("/")[1:])
    return re.fullmatch("".join(parts), node) is not None


def resembles(word: str, choices: Collection[str]) -> bool:
    return bool(difflib.get_close_matches(word.casefold(), choices, cutoff=_ALIKE))


def no_setting(name: str, known: Collection[str]) -> str:
    advice = suggest(name, known, "config/gavel.yaml lists them.")
    return f"{quote(name)} is no setting. {advice}"


def _has_nodes(tree: Any) -> bool:
    """Whether every branch leads through names to a mapping under `ros__parameters`."""
    return isinstance(tree, dict) and all(
        isinstance(branch, dict) if name == "ros__parameters" else _has_nodes(branch)
        for name, branch in tree.items()
    )
