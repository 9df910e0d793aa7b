"""Changes single values of a YAML or JSON text, and leaves every other character as it is.

Libraries that load and dump a document respace it, and drop the comments that follow a removed
entry. Each change here is read back, and refused unless it changed just what was meant.
"""

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

import yaml

from gavel.console.editor.yaml_spans import Span, spans
from gavel.errors import InputError

Steps = Sequence[str | int]
"""The keys and indexes that lead to a value."""

_Splice = tuple[int, int, str]

_BARE = re.compile(r"[^\W\d][\w./-]*( [\w./-]+)*|\d+(\.\d+)? ?(s|min|h)")
_WORDS = ("null", "true", "false", "yes", "no", "on", "off")
_UNUSUAL = "this part of the file is written in a way that only a text editor can change."


class YamlText:
    def __init__(self, text: str) -> None:
        self.text, self._is_json = text, _is_json(text)
        self._root = self._parse(text)

    def get(self, *steps: str | int) -> Any:
        """With all scalars as text. None if it is empty or absent."""
        span = self._find(steps)
        return span and span.plain()

    def resolved(self, *steps: str | int) -> Any:
        """Like `get`, but two levels deep it has what aliases and `<<` stand for."""
        span = self._find(steps)
        return span and span.resolved(depth=2)

    def has(self, *steps: str | int) -> bool:
        return self._find(steps) is not None

    def set(self, steps: Steps, value: object) -> None:
        """An index at the end of a list appends. Missing parents are made."""
        if self.has(*steps):
            return self.replace([steps], value)
        *above, step = steps
        if not self.has(*above) and self._takes_block(above):
            self.set(above, None)
        parent, entry = self._find(above), self._entry(step, value)
        if parent is None or (parent.is_empty and not self._takes_block(above)):
            return self.set(above, [value] if isinstance(step, int) else {step: value})
        if parent.is_empty:
            splices = self._first_entry(parent, above, "- " * isinstance(step, int) + entry)
        elif parent.kind is (list if isinstance(step, int) else dict):
            splices = self._next_entry(parent, entry)
        else:
            raise InputError(_UNUSUAL)
        meant = self._root.plain()
        holder = _follow(meant, above)
        if holder is None:
            holder = _follow(meant, above[:-1])[above[-1]] = [] if isinstance(step, int) else {}
        if isinstance(holder, list):
            holder.append(None)
        holder[step] = self._as_read(value)
        self._apply(splices, meant)

    def replace(self, places: Iterable[Steps], value: object) -> None:
        meant, splices = self._root.plain(), []
        for steps in places:
            span = self._existing(steps)
            start, typed = span.start, self._typed(value)
            if span.anchor:
                typed = f"&{span.anchor} {typed}"
            if span.items and not span.is_flow and isinstance(steps[-1], str):
                parent = self._existing(steps[:-1])
                start = self.text.index(":", parent.keys[parent.items.index(span)].end) + 1
            splices.append((start, span.end, " " * (self.text[start - 1] in ":-") + typed))
            _follow(meant, steps[:-1])[steps[-1]] = self._as_read(value)
        self._apply(splices, meant)

    def rename(self, steps: Steps, name: str) -> None:
        parent, meant = self._existing(steps[:-1]), self._root.plain()
        key = parent.keys[parent.items.index(self._existing(steps))]
        holder = _follow(meant, steps[:-1])
        holder[name] = holder.pop(steps[-1])
        self._apply([(key.start, key.end, self._typed(name))], meant)

    def remove(self, *steps: str | int) -> None:
        """With the comment at the end of its own line. An absent value is no error."""
        if not self.has(*steps):
            return
        parent, meant = self._existing(steps[:-1]), self._root.plain()
        index = parent.items.index(self._existing(steps))
        del _follow(meant, steps[:-1])[steps[-1]]
        if len(parent.items) == 1 and len(steps) > 1:
            _follow(meant, steps[:-2])[steps[-2]] = None
        self._apply([(*self._extent(parent, index), "")], meant)

    def _takes_block(self, steps: Steps) -> bool:
        return len(steps) == 1 and not self._root.is_flow

    def _first_entry(self, empty: Span, steps: Steps, entry: str) -> list[_Splice]:
        key = self._root.keys[self._root.items.index(self._existing(steps))]
        end, colon = self._line_end(empty.end), self.text.index(":", key.end) + 1
        return [(colon, empty.end, ""), (end, end, f"\n{self._indent(key.start)}  {entry}")]

    def _next_entry(self, parent: Span, entry: str) -> list[_Splice]:
        start, end = self._entry_start(parent, len(parent.items) - 1), parent.items[-1].end
        line_end, indent = self._line_end(end), self._indent(start)
        if not parent.is_flow:
            return [(line_end, line_end, f"\n{indent}{'- ' * (parent.kind is list)}{entry}")]
        if not self._begins_line(start):
            return [(end, end, f", {entry}")]
        if rest := re.fullmatch(r"\s*(,?)\s*(#.*)?", self.text[end:line_end]):
            return [(end, end, "," * (not rest[1])), (line_end, line_end, f"\n{indent}{entry}")]
        return [(end, end, f",\n{indent}{entry}")]

    def _extent(self, parent: Span, index: int) -> tuple[int, int]:
        text, start, end = self.text, self._entry_start(parent, index), parent.items[index].end
        is_last = index + 1 == len(parent.items)
        if not parent.is_flow and self._begins_line(start):
            return max(text.rfind("\n", 0, start), 0), self._line_end(end)
        if not is_last and "#" not in text[end : (next := self._entry_start(parent, index + 1))]:
            return start, next
        if is_last and index and "#" not in text[(last := parent.items[index - 1].end) : start]:
            return last, end
        comma = re.compile(r" *,").match(text, end)
        return start, comma.end() if comma else end

    def _entry_start(self, parent: Span, index: int) -> int:
        if parent.kind is dict:
            return parent.keys[index].start
        start = parent.items[index].start
        return start if parent.is_flow else self.text.rfind("-", 0, start)

    def _line_end(self, position: int) -> int:
        return end if (end := self.text.find("\n", position)) >= 0 else len(self.text)

    def _before(self, position: int) -> str:
        return self.text[self.text.rfind("\n", 0, position) + 1 : position]

    def _begins_line(self, position: int) -> bool:
        return not self._before(position).strip()

    def _indent(self, position: int) -> str:
        return re.sub(r"\S", " ", self._before(position))

    def _entry(self, step: str | int, value: object) -> str:
        typed = self._typed(value)
        return typed if isinstance(step, int) else f"{self._typed(step)}: {typed}".rstrip()

    def _typed(self, value: object) -> str:
        if isinstance(value, dict):
            return f"{{{', '.join(self._entry(key, each) for key, each in value.items())}}}"
        if isinstance(value, list):
            return f"[{', '.join(map(self._typed, value))}]"
        is_bare = isinstance(value, str) and _BARE.fullmatch(value) and value.lower() not in _WORDS
        if not self._is_json and (is_bare or value is None):
            return str(value or "")
        return json.dumps(value, ensure_ascii=False)

    def _as_read(self, value: object) -> Any:
        return self._parse(self._typed(value)).plain()

    def _find(self, steps: Steps) -> Span | None:
        span = self._root
        for step in steps:
            if (index := span.index(step)) is None:
                return None
            span = span.items[index]
        return span

    def _existing(self, steps: Steps) -> Span:
        if (span := self._find(steps)) is None:
            raise InputError(_UNUSUAL)
        return span

    def _parse(self, text: str) -> Span:
        try:
            return spans(text, is_json=self._is_json)
        except (yaml.YAMLError, ValueError):
            raise InputError(_UNUSUAL) from None

    def _apply(self, splices: Iterable[_Splice], meant: object) -> None:
        parts, done = [], 0
        for start, end, new in sorted(splices, key=lambda splice: splice[0]):
            parts += [self.text[done:start], new]
            done = max(start, end)
        text = "".join([*parts, self.text[done:]])
        root = self._parse(text)
        if root.plain() != meant or _is_json(text) < self._is_json:
            raise InputError(_UNUSUAL)
        self.text, self._root = text, root


def _follow(document: Any, steps: Steps) -> Any:
    for step in steps:
        document = document[step]
    return document


def _is_json(text: str) -> bool:
    try:
        return isinstance(json.loads(text), dict)
    except ValueError:
        return False
