"""Finds files in the sourced ROS 2 installation, without importing any of it."""

from collections.abc import Mapping
from pathlib import Path


def prefix_with(environment: Mapping[str, str], file: str) -> Path | None:
    """The first sourced prefix that has a file, given by its path from there."""
    prefixes = map(Path, filter(None, environment.get("AMENT_PREFIX_PATH", "").split(":")))
    return next((prefix for prefix in prefixes if (prefix / file).exists()), None)
