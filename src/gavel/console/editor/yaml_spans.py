"""Where each value stands in a YAML or JSON text."""

import functools
import json
import re
from dataclasses import dataclass, field
from typing import Any

import yaml

_LINE_ENDS = re.compile("[\n\u2028\u2029]")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


@dataclass(eq=False)
class Span:
    """A mapping has as many `keys` as `items`. An alias is a scalar with a `target`."""

    start: int
    end: int
    kind: type = str
    text: str = ""
    anchor: str | None = None
    is_flow: bool = False
    keys: list["Span"] = field(default_factory=list)
    items: list["Span"] = field(default_factory=list)
    target: "Span | None" = None

    @property
    def is_empty(self) -> bool:
        return not self.items and self.text in ("", "~", "null")

    def index(self, step: str | int) -> int | None:
        if isinstance(step, int):
            return step if self.kind is list and step < len(self.items) else None
        return next((n for n, key in enumerate(self.keys) if key.text == step), None)

    def plain(self) -> Any:
        """Mappings, lists and text as typed. Whatever is empty is None."""
        if self.is_empty:
            return None
        items = [item.plain() for item in self.items]
        if self.kind is dict:
            return dict(zip((key.text for key in self.keys), items, strict=True))
        return items if self.kind is list else self.text

    def resolved(self, depth: int) -> Any:
        """Like `plain`, with what aliases and `<<` stand for, down to so many levels."""
        if self.target is not None:
            return self.target.resolved(depth)
        if not (self.items and depth):
            return self.plain()
        if self.kind is list:
            return [item.resolved(depth - 1) for item in self.items]
        return {key: item.resolved(depth - 1) for key, item in self._entries.items()}

    @functools.cached_property
    def _entries(self) -> dict[str, "Span"]:
        own = {key.text: item for key, item in zip(self.keys, self.items, strict=False)}
        merged = own.pop("<<", Span(0, 0))
        for base in merged.items if merged.kind is list else [merged] * (not merged.is_empty):
            own = (base.target or base)._entries | own
        return own


def spans(text: str, *, is_json: bool) -> Span:
    """The root. It raises yaml.YAMLError."""
    lines = [0, *(end.end() for end in _LINE_ENDS.finditer(text)), len(text)]
    # JSON's pairs of escapes are no YAML, and its tabs are white space.
    parsed = _SURROGATE.sub(r"\\u00", text).replace("\t", " ") if is_json else text
    opened, anchored = [Span(0, 0, list)], dict[str | None, Span]()
    for event in yaml.parse(parsed, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        start, end = (lines[m.line] + m.column for m in (event.start_mark, event.end_mark))
        if isinstance(event, yaml.CollectionStartEvent):
            kind = list if isinstance(event, yaml.SequenceStartEvent) else dict
            opened.append(Span(start, end, kind, "", event.anchor, bool(event.flow_style)))
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            span = opened.pop()
            span.end = end if span.is_flow else span.items[-1].end
        elif isinstance(event, yaml.ScalarEvent):
            typed = text[start:end].rstrip()
            value = json.loads(typed) if is_json and event.style else event.value
            span = Span(start, start + len(typed), str, value, event.anchor)
        elif isinstance(event, yaml.AliasEvent):
            span = Span(start, end, str, f"*{event.anchor}", target=anchored.get(event.anchor))
        else:
            continue
        anchored[span.anchor], parent = span, opened[-1]
        is_key = parent.kind is dict and len(parent.keys) == len(parent.items)
        (parent.keys if is_key else parent.items).append(span)
    return opened[0].items[0] if opened[0].items else Span(0, 0)
