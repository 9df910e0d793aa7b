"""The things that a launch file can do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

OWN_TF = {"/tf": "tf", "/tf_static": "tf_static"}
"""Nav2's convention: every robot has a tree of its own, with frame names that are not prefixed."""


class OnExit(Enum):
    """`RESTART` gives way to `STOP_ALL` for a process that has refused its input."""

    NOTHING = "nothing"
    RESTART = "restart"
    STOP_ALL = "stop all"


@dataclass(frozen=True)
class OutputOf:
    """An argument that is whatever this command prints."""

    command: tuple[str, ...]


@dataclass(frozen=True)
class RosNode:
    """Of the `parameters`, files and mappings, a later one overrides an earlier."""

    package: str
    executable: str
    namespace: str | None = None
    name: str | None = None
    parameters: tuple[Path | Mapping[str, Any], ...] = ()
    remappings: Mapping[str, str] = field(default_factory=dict)
    arguments: tuple[str | OutputOf, ...] = ()
    on_exit: OnExit = OnExit.NOTHING


@dataclass(frozen=True)
class Process:
    command: tuple[str, ...]
    on_exit: OnExit = OnExit.NOTHING


@dataclass(frozen=True)
class Include:
    """Another package's launch file, which sees no launch argument but these.

    All of its nodes get the `namespace`, the `remappings` and the `parameters`.
    """

    file: Path
    arguments: Mapping[str, str]
    namespace: str | None = None
    remappings: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class SetVariable:
    """Sets an environment variable for the steps that follow, or with None removes it."""

    name: str
    value: str | None


@dataclass(frozen=True)
class Say:
    text: str


Step = RosNode | Process | Include | SetVariable | Say
