"""Reads YAML and JSON into a tree that keeps each value's line, and its text as typed.

Nothing is converted here. Whether `007` is an id or a number is for its key to say.
"""

import json
import re
import sys
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple, NoReturn

import yaml

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.wording import quote

BACKSLASH_ADVICE = (
    "Between double quotes, backslashes start escapes. "
    "Write a path with forward slashes, or double each backslash."
)

_JSON_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}\n]|[^\s\[\]{},:"]+')
_TAIL = re.compile(r",\d| +#[A-Z-]{0,9}\d[^\n]{0,60}")
_TAG = "tag:yaml.org,2002:"
_HARMLESS_TAGS = {"", *(_TAG + name for name in ("str", "int", "float", "bool", "seq", "map"))}
_NULLS = ("", "~", "null", "Null", "NULL")


class Node(NamedTuple):
    """A value: text, a list or a mapping. A mapping's values carry the lines of their keys.

    `tail` is what follows a bare value and may have been meant as part of it: `,5` or ` #12`.
    """

    value: "str | list[Node] | dict[str, Node] | None"
    line: int | None = None
    quoted: bool = False
    tail: str = ""

    @property
    def is_null(self) -> bool:
        return self.value is None or (not self.quoted and self.value in _NULLS)


class Syntax(Enum):
    YAML = auto()
    JSON = auto()
    TABLE = auto()


class Document(NamedTuple):
    """A parsed file. `problems` are those that did not stop the parsing, such as a repeated key."""

    file: str
    root: Node
    problems: tuple[Problem, ...] = ()
    syntax: Syntax = Syntax.YAML


def parse_document(text: str, file: str = "") -> Document:
    """Parse YAML or JSON text, or raise InputError."""
    tree = _Tree(text, file)
    if tree.is_json():
        tokens = tree.json_tokens()
        return Document(file, tree.from_json(next(tokens), tokens), (*tree.problems,), Syntax.JSON)
    return Document(file, tree.from_yaml(), tuple(tree.problems))


class _Tree:
    """Builds the tree of one text, and holds it to the limits."""

    def __init__(self, text: str, file: str) -> None:
        self.problems: list[Problem] = []
        self._text, self._file = text, file
        self._depth = self._size = self._expanded = self._aliased = 0

    def is_json(self) -> bool:
        text, is_named = self._text, self._file.lower().endswith("json")
        if not text.strip() or not (is_named or text.lstrip().startswith(("{", "["))):
            return False
        try:
            json.loads(text, parse_int=len, parse_float=len, object_pairs_hook=len)
        except RecursionError:
            return True  # Building the tree names the limit and the line.
        except json.JSONDecodeError as error:
            if is_named:
                advice = "Check the commas, quotes and brackets; JSON has no comments."
                cause = f"{error.msg.removesuffix(' at').lower()} at column {error.colno}"
                advice = BACKSLASH_ADVICE if "escape" in cause else advice
                self._refuse(f"this is not valid JSON: {cause}. {advice}", error.lineno)
            return False
        return True

    def json_tokens(self) -> Iterator[Node]:
        """Of text that is known to be JSON. The json module itself gives no lines."""
        line = 1
        for found in _JSON_TOKEN.finditer(self._text):
            if (token := found[0]) == "\n":
                line += 1
            elif token[0] == '"':
                yield Node(json.loads(token) if "\\" in token else token[1:-1], line, True)
            else:
                yield Node(None if token == "null" else token, line, False, self._tail(found.end()))

    def from_json(self, token: Node, tokens: Iterator[Node]) -> Node:
        self._descend(token.line)
        if not token.quoted and token.value in ("[", "{"):
            items = []
            while (inner := next(tokens)).quoted or inner.value not in ("]", "}"):
                items.append(self.from_json(inner, tokens))
            pairs = zip(items[::2], items[1::2], strict=False)
            token = Node(items if token.value == "[" else self._mapping(pairs), token.line)
        self._depth -= 1
        return token

    def from_yaml(self) -> Node:
        tree, base = self, getattr(yaml, "CBaseLoader", yaml.BaseLoader)

        class Loader(base):  # type: ignore[misc, valid-type]
            """Leaves values untagged, so YAML 1.1's readings of `no` and `1:30` never apply."""

            def resolve(self, *_: object) -> str:
                return ""

            def descend_resolver(self, parent: yaml.Node | None, index: object) -> None:
                tree._descend(parent and parent.start_mark.line + 1)
                # The library's nodes are several times the size of ours, so a list sheds them.
                if parent and isinstance(index, int) and index:
                    tree._convert(last := parent.value[-1])
                    parent.value[-1] = last.value

            def ascend_resolver(self) -> None:
                tree._depth -= 1

        ends = (end.end() for end in re.finditer("[\n\x85\u2028\u2029]", self._text))
        self._starts = [0, *ends, len(self._text)]
        try:
            roots = [root for root in yaml.compose_all(self._text, Loader) if root.value != ""]
        except yaml.MarkedYAMLError as error:
            self._explain(error)
        except (yaml.YAMLError, UnicodeError):
            self._refuse("this is not YAML text. Save the file as UTF-8.", None)
        if roots[1:]:
            message = 'a second document starts here. Remove the "---" above.'
            self._refuse(message, roots[1].start_mark.line + 1)
        return self._convert(roots[0]) if roots else Node(None, 1)

    def _convert(self, node: Any) -> Node:
        """A library node's value becomes its conversion and its size, for any alias to find."""
        if type(node) is tuple:
            converted, size = node
            self._expanded += size
            return converted  # type: ignore[no-any-return]
        line, value, end = node.start_mark.line + 1, node.value, node.end_mark
        if type(value) is tuple:
            self._aliased += value[1]
            if self._aliased > limits.ALIAS_VALUES:
                message = f"aliases expand past the limit of {limits.ALIAS_VALUES:,} values."
                self._refuse(f"{message} Use fewer.", line)
            return self._convert(value)
        if end is None:
            self._refuse("an alias needs a finished anchor above it.", line)
        if node.tag not in _HARMLESS_TAGS:
            shown = quote(node.tag.replace(_TAG, "!!"))
            self._refuse(f"the tag {shown} means nothing here. Remove it, or add quotes.", line)
        node.end_mark, before = None, self._expanded
        if isinstance(value, str):
            quoted = bool(node.style) or node.tag == _TAG + "str"
            tail = "" if quoted else self._tail(self._starts[end.line] + end.column)
            result = Node(value, line, quoted, tail)
        elif isinstance(node, yaml.SequenceNode):
            result = Node([self._convert(item) for item in value], line)
        else:
            pairs = ((self._convert(key), self._convert(entry)) for key, entry in value)
            result = Node(self._mapping(pairs), line)
        self._expanded += 1
        node.value = result, self._expanded - before
        return result

    def _tail(self, end: int) -> str:
        return found[0] if (found := _TAIL.match(self._text, end)) else ""

    def _descend(self, line: int | None) -> None:
        self._depth, self._size = self._depth + 1, self._size + 1
        if self._depth > limits.NESTING + 1:
            message = f"the nesting is over the limit of {limits.NESTING} levels."
            self._refuse(f"{message} Check the brackets.", line)
        if self._size > limits.VALUES:
            self._refuse(f"the file is over the limit of {limits.VALUES:,} values. Split it.", line)

    def _mapping(self, pairs: Iterable[tuple[Node, Node]]) -> dict[str, Node]:
        values: dict[str, Node] = {}
        for key, node in pairs:
            if not isinstance(key.value, str):
                self._refuse("a key must be plain text. Check the brackets and colons.", key.line)
            if key.value not in values:
                node = node if node.line == key.line else node._replace(line=key.line)
                values[sys.intern(key.value)] = node
            elif len(self.problems) < limits.PROBLEMS:
                message = (
                    f"duplicate key {quote(key.value)}, first on line {values[key.value].line}."
                )
                self.problems.append(Problem(f"{message} Keep one of them.", self._file, key.line))
        if merged := values.pop("<<", None):
            for source in merged.value if isinstance(merged.value, list) else [merged]:
                if not isinstance(source.value, dict):
                    self._refuse('"<<" merges mappings only, as in "<<: *defaults".', merged.line)
                values = source.value | values
        return values

    def _explain(self, error: yaml.MarkedYAMLError) -> NoReturn:
        lines = self._text.rstrip("\n").split("\n")
        line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
        cause = str(error.problem)
        if "nesting depth" in cause:  # libyaml reads ahead, and may meet its own limit first.
            self._depth = limits.NESTING + 1
            self._descend(line)
        if error.context and error.context_mark and error.context_mark.line + 1 < line:
            cause += f" {error.context} that starts on line {error.context_mark.line + 1}"
        advice = "Check the indentation, brackets and quotes."
        if "\xa0" in "".join(lines[max(line - 2, 0) : line]):
            advice = "Replace the no-break space on this line or the one above with a plain one."
        elif re.search("escape|hex", cause) and "\\" in lines[line - 1]:
            advice = BACKSLASH_ADVICE
        elif lines[line - 1].startswith("```"):
            advice = "Remove the lines with ```, which belong to Markdown."
        elif re.match(" *\t", lines[line - 1]):
            advice = "Indent with plain spaces, not tabs."
        elif "anchor" in str(error.context) and "occur" in cause:
            cause, advice = "an anchor is defined twice", "Give each its own name."
        self._refuse(f"this is not valid YAML: {cause}. {advice}", line)

    def _refuse(self, message: str, line: int | None) -> NoReturn:
        raise InputError([*self.problems, Problem(message, self._file, line)]) from None
