"""Reads ROS parameter files, so that a bad one is refused before anything starts."""

from pathlib import Path
from typing import Any

import yaml

from gavel.errors import InputError, Problem

Tree = dict[str, Any]


def read_parameters(file: Path) -> Tree:
    try:
        tree = yaml.safe_load(file.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise InputError(Problem(f"cannot be read: {error}", str(file))) from None
    if not _has_nodes(tree) or "ros__parameters" in tree:
        advice = "parameters go under a node's name, or `/**`, and then `ros__parameters`."
        raise InputError(Problem(f"this is no ROS parameter file: {advice}", str(file)))
    return dict(tree)


def _has_nodes(tree: Any) -> bool:
    """Whether every branch leads through names to a mapping under `ros__parameters`."""
    return isinstance(tree, dict) and all(
        isinstance(branch, dict) if name == "ros__parameters" else _has_nodes(branch)
        for name, branch in tree.items()
    )
