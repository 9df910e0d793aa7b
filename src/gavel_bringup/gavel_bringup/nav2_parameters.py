"""Merges parameter files into the one that a robot's Nav2 is started with."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from gavel.protocol.parameter_files import Tree

_PARAMETERS = "ros__parameters"
_OWN_NAMESPACE = "<robot_namespace>"  # Nav2's word for it.


class Nav2Parameters:
    """`nodes` has the parameters by their dotted names, under names such as `amcl`."""

    def __init__(self, robot: str, fleet: Collection[str], defaults: Tree) -> None:
        self._robot, self._fleet = robot, {robot, *fleet}
        self.nodes: dict[str, dict[str, Any]] = {"map_server": {}}
        self.nodes.update((name, {}) for name, _ in _sections(defaults))
        self.merge(defaults)

    def merge(self, tree: Tree) -> list[str]:
        """Lay a file over what is there. Returns the node names in it that match nothing.

        A name may have wildcards, and may begin with a robot's id. The more exact one wins.
        """
        unmatched = []
        for name, values in sorted(_sections(tree), key=lambda each: self._exactness(each[0])):
            first = name.partition("/")[0]
            if first in self._fleet and first != self._robot:
                continue
            is_full = first in (self._robot, "*", "**")
            pattern = _pattern(name if is_full else f"{self._robot}/{name}")
            nodes = [node for node in self.nodes if pattern.fullmatch(f"/{self._robot}/{node}")]
            for node in nodes:
                self.set(node, values)
            if not nodes:
                unmatched.append(name)
        return unmatched

    def set(self, node: str, values: Mapping[str, Any]) -> None:
        parameters, changes = self.nodes.setdefault(node, {}), dict(_dotted(values))
        for name, value in changes.items():
            if name.endswith(".plugin") and _differs(parameters.get(name, value), value):
                # The old plugin's settings would mean something else to the new one.
                for stale in [key for key in parameters if key.startswith(name[: -len("plugin")])]:
                    del parameters[stale]
        parameters.update((name, self._own(name, value)) for name, value in changes.items())

    def write(self, file: Path) -> None:
        """Without the namespace, which Nav2's launch files add."""
        tree: Tree = {}
        for node, parameters in self.nodes.items():
            branch = tree
            for name in node.split("/"):
                branch = branch.setdefault(name, {})
            branch[_PARAMETERS] = parameters
        file.write_text(yaml.dump(tree, Dumper=_WithoutAliases))

    def _exactness(self, name: str) -> tuple[bool, bool]:
        return not name.endswith("*"), name.partition("/")[0] == self._robot

    def _own(self, name: str, value: Any) -> Any:
        """Nav2's files name topics such as /scan and /odom, which would be no robot's."""
        if not (name.endswith("topic") and isinstance(value, str)):
            return value
        value = value.replace(_OWN_NAMESPACE, f"/{self._robot}")
        is_astray = value.startswith("/") and value.split("/")[1] not in self._fleet
        return f"/{self._robot}{value}" if is_astray else value


class _WithoutAliases(yaml.SafeDumper):
    """ROS does not read them."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _sections(tree: Tree, path: str = "") -> Iterator[tuple[str, Tree]]:
    for key, branch in tree.items():
        if key == _PARAMETERS:
            yield path.strip("/"), branch
        else:
            yield from _sections(branch, f"{path}/{str(key).strip('/')}")


def _dotted(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _pattern(name: str) -> re.Pattern[str]:
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    return re.compile("".join(wildcards.get(w, f"/{re.escape(w)}") for w in name.split("/")))


def _differs(plugin: object, other: object) -> bool:
    """Humble writes some of them with a slash."""
    return str(plugin).replace("/", "::") != str(other).replace("/", "::")
