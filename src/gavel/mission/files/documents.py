"""Reads YAML and JSON into a tree that keeps each value's line, and its text as typed.

Nothing is converted here. Whether `007` is an id or a number is for the field to say; see
`gavel.mission.files.fields`.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import yaml

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.files.text import read_text
from gavel.mission.wording import quote

BACKSLASH_ADVICE = (
    "Between double quotes, backslashes start escapes. "
    "Write a path with forward slashes, or double each backslash."
)

_JSON_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}\n]|[^\s\[\]{},:"]+')
_YAML_TAG = "tag:yaml.org,2002:"
_HARMLESS_TAGS = {_YAML_TAG + name for name in ("str", "int", "float", "bool", "seq", "map")}
_TOO_DEEP = f"the nesting is over the limit of {limits.NESTING} levels. Check the brackets."
_NULLS = ("", "~", "null", "Null", "NULL")


class Node(NamedTuple):
    """A value: text, a list or a mapping. A mapping's values carry the lines of their keys.

    A `joined` value follows the one before it with a comma and no space, as decimals do in 1,5.
    """

    value: "str | list[Node] | dict[str, Node] | None"
    line: int | None = None
    quoted: bool = False
    joined: bool = False

    @property
    def is_null(self) -> bool:
        return self.value is None or (not self.quoted and self.value in _NULLS)


class Document(NamedTuple):
    """A parsed file. `problems` are those that did not stop the parsing, such as a repeated key."""

    file: str
    root: Node
    problems: tuple[Problem, ...] = ()


def read_document(path: str | Path) -> Document:
    """Parse a YAML or JSON file, or raise InputError."""
    return parse_document(read_text(path), str(path))


def parse_document(text: str, file: str = "") -> Document:
    """Parse YAML or JSON text, or raise InputError."""
    tree = _Tree(file)
    if _is_json(text, file):
        _build_json(text, tree)
    else:
        _build_yaml(text, tree)
    return Document(file, tree.root, tuple(tree.problems))


@dataclass
class _Open:
    """A list or mapping whose end is still to come."""

    node: Node
    size_before: int
    anchor: str | None
    key: Node | None = None


class _Tree:
    """Builds the tree without recursion, and holds it to the limits."""

    def __init__(self, file: str) -> None:
        self.root = Node(None, 1)
        self.problems: list[Problem] = []
        self._file = file
        self._open: list[_Open] = []
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._size = 0
        self._aliased = 0

    def refuse(self, message: str, line: int | None) -> NoReturn:
        raise InputError([*self.problems, Problem(message, self._file, line)]) from None

    def open(self, node: Node, anchor: str | None = None) -> None:
        if len(self._open) == limits.NESTING:
            self.refuse(_TOO_DEEP, node.line)
        self._open.append(_Open(node, self._size, anchor))

    def close(self) -> None:
        closed = self._open.pop()
        if isinstance(closed.node.value, dict) and "<<" in closed.node.value:
            self._merge(closed.node.value)
        self.add(closed.node, closed.anchor, self._size - closed.size_before + 1)

    def alias(self, anchor: str, line: int) -> None:
        if anchor not in self._anchors:
            self.refuse(f"the alias {quote('*' + anchor)} needs a finished anchor above it.", line)
        node, size = self._anchors[anchor]
        self._aliased += size
        self._size += size - 1
        if self._aliased > limits.ALIAS_VALUES:
            self.refuse(
                f"aliases expand past the limit of {limits.ALIAS_VALUES:,} values. Use fewer.", line
            )
        self.add(node._replace(line=line))

    def add(self, node: Node, anchor: str | None = None, size: int = 1) -> None:
        self._size += 1
        if self._size > limits.VALUES:
            self.refuse(
                f"the file is over the limit of {limits.VALUES:,} values. Split it.", node.line
            )
        if anchor:
            self._anchors[anchor] = node, size
        if not self._open:
            self.root = node
            return
        parent = self._open[-1]
        values = parent.node.value
        if isinstance(values, list):
            values.append(node)
        elif parent.key is None:
            parent.key = node
        elif isinstance(values, dict):
            self._put(values, parent.key, node)
            parent.key = None

    def _put(self, values: dict[str, Node], key: Node, node: Node) -> None:
        if not isinstance(key.value, str):
            self.refuse("a key must be plain text. Check the brackets and colons.", key.line)
        if key.value not in values:
            values[key.value] = node if node.line == key.line else node._replace(line=key.line)
        elif len(self.problems) < limits.PROBLEMS:
            first = values[key.value].line
            message = f"duplicate key {quote(key.value)}, first on line {first}. Keep one of them."
            self.problems.append(Problem(message, self._file, key.line))

    def _merge(self, values: dict[str, Node]) -> None:
        merged = values.pop("<<")
        for source in merged.value if isinstance(merged.value, list) else [merged]:
            if not isinstance(source.value, dict):
                self.refuse('"<<" merges mappings only, as in "<<: *defaults".', merged.line)
            for key, node in source.value.items():
                values.setdefault(key, node)


def _is_json(text: str, file: str) -> bool:
    named_json = file.lower().endswith("json")
    if not text.strip() or not (named_json or text.lstrip().startswith(("{", "["))):
        return False
    try:
        json.loads(text, parse_int=len, parse_float=len, object_pairs_hook=len)
    except RecursionError:
        return True  # Building the tree names the limit and the line.
    except json.JSONDecodeError as error:
        if named_json:
            advice = "Check the commas, quotes and brackets; JSON has no comments."
            message = (
                f"this is not valid JSON: {error.msg.removesuffix(' at').lower()} at column "
                f"{error.colno}. {BACKSLASH_ADVICE if 'escape' in error.msg else advice}"
            )
            raise InputError(Problem(message, file, error.lineno)) from None
        return False
    return True


def _build_json(text: str, tree: _Tree) -> None:
    """Walk text already known to be JSON. The json module itself gives no lines."""
    line = 1
    for match in _JSON_TOKEN.finditer(text):
        token = match[0]
        if token[0] == '"':
            tree.add(Node(json.loads(token) if "\\" in token else token[1:-1], line, True))
        elif token == "\n":
            line += 1
        elif token in "[{":
            tree.open(Node([] if token == "[" else {}, line))
        elif token in "]}":
            tree.close()
        else:
            joined = text[match.start() - 1] == "," and text[match.start() - 2].isdigit()
            tree.add(Node(None if token == "null" else token, line, joined=joined))


def _build_yaml(text: str, tree: _Tree) -> None:
    last_end = None
    for event in _yaml_events(text, tree):
        line = event.start_mark.line + 1
        tag = getattr(event, "tag", None)
        if tag and tag not in _HARMLESS_TAGS:
            shown = quote(tag.replace(_YAML_TAG, "!!"))
            tree.refuse(f"the tag {shown} means nothing here. Remove it, or add quotes.", line)
        if not tree.root.is_null and isinstance(event, yaml.NodeEvent):
            if getattr(event, "value", None) == "":
                continue  # A closing "---".
            tree.refuse('a second document starts here. Remove the "---" above.', line)
        if isinstance(event, yaml.ScalarEvent):
            quoted = bool(event.style) or tag == _YAML_TAG + "str"
            joined = not quoted and last_end == (line, event.start_mark.column - 1)
            last_end = line, event.end_mark.column
            tree.add(Node(event.value, line, quoted, joined), event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            is_list = isinstance(event, yaml.SequenceStartEvent)
            tree.open(Node([] if is_list else {}, line), event.anchor)
        elif isinstance(event, yaml.CollectionEndEvent):
            tree.close()
        elif isinstance(event, yaml.AliasEvent):
            tree.alias(str(event.anchor), line)


def _yaml_events(text: str, tree: _Tree) -> Iterator[Any]:
    """Only the parser is used, so YAML 1.1's readings of `no` and `1:30` never apply."""
    try:
        yield from yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    except yaml.MarkedYAMLError as error:
        lines = text.rstrip("\n").split("\n")
        line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
        cause = str(error.problem)
        if "nesting depth" in cause:  # libyaml reads ahead, and may meet its own limit first.
            tree.refuse(_TOO_DEEP, line)
        if error.context and error.context_mark and error.context_mark.line + 1 < line:
            cause += f" {error.context} that starts on line {error.context_mark.line + 1}"
        advice = "Check the indentation, brackets and quotes."
        if "\xa0" in "".join(lines[max(line - 2, 0) : line]):
            advice = "Replace the no-break space on this line or the one above with a plain one."
        elif re.search("escape|hex", cause) and "\\" in lines[line - 1]:
            advice = BACKSLASH_ADVICE
        elif re.match(" *\t", lines[line - 1]):
            advice = "Indent with plain spaces, not tabs."
        tree.refuse(f"this is not valid YAML: {cause}. {advice}", line)
    except (yaml.YAMLError, UnicodeError):
        tree.refuse("this is not YAML text. Save the file as UTF-8.", None)
