"""Reads ROS parameter files, so that a bad one is refused before anything starts."""

import dataclasses
from pathlib import Path
from typing import Any

import yaml

from gavel.errors import InputError, Problem
from gavel.mission.wording import quote, suggest
from gavel.protocol.settings import Settings

Tree = dict[str, Any]


def read_parameters(file: Path) -> Tree:
    try:
        tree = yaml.safe_load(file.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(Problem(f"cannot be read: {error}", str(file))) from None
    if not _has_nodes(tree) or "ros__parameters" in tree:
        advice = "parameters go under a node's name, or `/**`, and then `ros__parameters`."
        raise InputError(Problem(advice, str(file)))
    return dict(tree)


def check_settings(file: Path) -> None:
    """ROS ignores a parameter that no node declares, and with it every typing error."""
    from gavel_ros.parameters import OTHER_NAMES  # Late, since it needs rclpy.

    known = [field.name for field in dataclasses.fields(Settings)]
    for name in map(str, read_parameters(file).get("/**", {}).get("ros__parameters", {})):
        if name not in (*known, *OTHER_NAMES):
            message = f"{quote(name)} is no setting. {suggest(name, known)}"
            raise InputError(Problem(message, str(file)))


def _has_nodes(tree: Any) -> bool:
    """Whether every branch leads through names to a mapping under `ros__parameters`."""
    return isinstance(tree, dict) and all(
        isinstance(branch, dict) if name == "ros__parameters" else _has_nodes(branch)
        for name, branch in tree.items()
    )
