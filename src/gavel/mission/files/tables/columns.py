"""Tells from a table's header what each column holds."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

from gavel.mission import limits
from gavel.mission.files.documents import Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.key_names import keys_by_name, letters, meant_key
from gavel.mission.files.values import METRES_IN, RADIANS_IN, SECONDS_IN
from gavel.mission.keys import CELLS, MOMENTS, ORDER, TASK, Kind
from gavel.mission.wording import quote

SKIP = "skip"
COLUMNS = TASK | ORDER | CELLS
DURATIONS = tuple(name for name, key in COLUMNS.items() if key.kind is Kind.TIME)
TIMES = (*DURATIONS, *MOMENTS)
CLOCK_UNITS = ("hh:mm", "h:mm", "hhmm", "mm:ss", "m:ss", "hh:mm:ss", "h:mm:ss")
HEADER_WITHIN = 50

UNITS: dict[str, Sequence[str]] = {
    **dict.fromkeys(("x", "y"), tuple(METRES_IN)),
    "yaw": tuple(RADIANS_IN),
    **dict.fromkeys(TIMES, (*SECONDS_IN, *CLOCK_UNITS)),
}
_ALL_UNITS = sorted({unit for units in UNITS.values() for unit in units}, key=len, reverse=True)
_KEYS = keys_by_name(COLUMNS) | {"start": "earliest_start"}  # A robot's start is its place.
_RANKS = {name: rank for rank, name in enumerate(_KEYS)}
_ID_OR_ORDER = "id or order"
_DATE_AND_TIME = re.compile("date.*time|time.*date")
_SKIP_WORDS = (SKIP, "ignore", "false", "")
_REMARKS = ("optional", "required")
_CHOICES = f"one of {', '.join(COLUMNS)}"


class Column(NamedTuple):
    """`key` is empty if the title means nothing to Gavel. Of two for `id`, the low `rank` wins.

    `values` says what the column's cells stand for, by their text in lower case.
    """

    title: str
    key: str = ""
    unit: str = ""
    rank: float = math.inf
    values: Mapping[str, str] = MappingProxyType({})

    @property
    def reading(self) -> str:
        """As a mission's `columns` would say it."""
        return f"{self.key} ({self.unit})" if self.unit and self.key != SKIP else self.key


def read_column_names(fields: Fields, node: Node) -> dict[str, str]:
    """A mission's `columns`: what each title stands for, with its `values` on a line of JSON."""
    names = {}
    for title, entry in fields.mapping(node, '"columns"').items():
        what, values = f"column {quote(title)}", {}
        if isinstance(entry.value, dict):
            keys = fields.mapping(entry, what, ("as", "values"))
            for cell, value in fields.mapping(keys.get("values", Node(None)), what).items():
                values[cell.strip().casefold()] = "" if value.is_null else fields.text(value, what)
            entry = keys.get("as", Node(title, entry.line))
        meaning = "" if entry.is_null else fields.text(entry, what) or ""
        column = Column("", SKIP) if letters(meaning) in _SKIP_WORDS else _column(meaning)
        if not column.key:
            key = meant_key(meaning, (*COLUMNS, SKIP))
            advice = f"Did you mean {quote(key)}?" if key else f"Use {SKIP}, or {_CHOICES}."
            if title in COLUMNS and not key:
                advice = f"The table's title comes first: {_line(meaning, title)}"
            fields.report(entry, f"columns: {quote(meaning)} is not a column of Gavel's. {advice}")
        elif complaint := _unit_complaint(column):
            fields.report(entry, f"columns: {complaint}")
        names[title] = (column.reading or SKIP) + f"\n{json.dumps(values)}" * bool(values)
    return names


class Titles:
    """Reads titles, by a mission's `columns` first and then by the usual names."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._meanings = {letters(title) or title: meaning for title, meaning in names.items()}

    def likeness(self, cells: Sequence[str]) -> tuple[bool, int]:
        """How much a row is like a header: whether it is a whole one, and its known columns."""
        keys = {self._column(cell).key for cell in cells[:200] if cell} - {"", SKIP, "notes"}
        is_whole = "id" in keys and not keys.isdisjoint(("at", "x", "from", "to"))
        return is_whole, len(keys) if "id" in keys or len(keys) > 1 else 0

    def read(self, header: Sequence[str]) -> list[Column]:
        columns = [self._column(title) for title in header]
        keys = {column.key for column in columns}
        ranks = [column.rank for column in columns if column.key == "id"]
        best = min(set(ranks) - {_RANKS["order"]}, default=math.inf)
        for position, column in enumerate(columns):
            if column.key == "id" and column.rank == _RANKS["order"] and ranks[1:]:
                columns[position] = column._replace(key=_ID_OR_ORDER)
            elif column.key == "id" and column.rank > best:  # "Name" beside "Job ID" is a remark.
                columns[position] = column._replace(key=SKIP)
            elif column.title == "#" and "id" not in keys and column.rank >= 0:
                columns[position] = column._replace(key="id")
            elif column.key == "to" and keys.isdisjoint(("from", "at", "x")):
                columns[position] = column._replace(key="at")
        return columns

    def _column(self, title: str) -> Column:
        name, unit = _split_unit(title)
        for typed in (letters(title) or title, letters(name)):
            meaning, _, values = self._meanings.get(typed, "").partition("\n")
            if meaning:
                column = Column(title, SKIP) if meaning == SKIP else _column(meaning)
                if unit and column.key in UNITS and typed != letters(title):
                    column = column._replace(unit=unit)  # The mission says nothing of this unit.
                elif not column.unit and column.key in UNITS:
                    ending = re.split(r"[\s_/]", title.lower())[-1]
                    found = [u for u in (unit, ending) if u in UNITS[column.key]]
                    column = column._replace(unit=found[0] if found else "")
                return column._replace(title=title, rank=-1, values=json.loads(values or "{}"))
        return _column(title)


def add_units(columns: Sequence[Column], cells: Sequence[str]) -> list[Column] | None:
    """The columns with the units in a row under the header, if that is all that the row holds."""
    result = list(columns)
    for position, (column, cell) in enumerate(zip(columns, cells, strict=False)):
        unit = cell.lower().strip("()[]-\u2013 ")
        if unit in UNITS.get(column.key, ()) and column.unit in ("", unit):
            result[position] = column._replace(unit=unit)
        elif unit and column.key not in (SKIP, "notes") and cell != column.title:
            return None  # A title may be merged down.
    return result if any(cell.strip("-\u2013") for cell in cells) else None


def header_complaints(columns: Sequence[Column]) -> Iterator[str]:
    """What is wrong with columns that are there."""
    seen: dict[str, str] = {}
    for column in columns[: limits.PROBLEMS]:
        title, key = column.title, column.key
        if title and not key:
            yield _unknown(title)
        elif key == _ID_OR_ORDER:
            yield (
                f"column {quote(title)} could be the tasks' ids or the order to do them in. For "
                f'an order, add a column "after". Then add {_line(title, SKIP)} to the mission, or '
                "replace skip with id."
            )
        elif key in seen and key in TIMES and _DATE_AND_TIME.search(letters(seen[key] + title)):
            both = f"{quote(seen[key])} and {quote(title)} are both {key}."
            yield f"{both} Put a date and its time in one cell."
        elif key in seen and key not in ("", SKIP, "notes"):
            yield (
                f"duplicate column {quote(title)}: {quote(seen[key])} is {key} already. "
                f"Keep one of them, or add this to the mission: {_line(title, SKIP)}"
            )
        elif complaint := _unit_complaint(column):
            yield complaint
        seen.setdefault(key, title)


def missing_columns(columns: Sequence[Column]) -> Iterator[str]:
    keys = {column.key for column in columns}
    if "id" not in keys:
        yield 'there is no "id" column. Add one.'
    if not ("at" in keys or keys >= {"x", "y"} or keys >= {"from", "to"}):
        yield 'there is no place column. Add "at", or "x" and "y", or "from" and "to".'


@lru_cache(maxsize=1024)
def _column(title: str) -> Column:
    """`Latest Finish (min)` and `deadline_min` are the key `latest_finish` in minutes."""
    if title.startswith("#") and title.lstrip("# ").lower() != "id":
        return Column(title, SKIP)
    name, unit = _split_unit(title)
    typed = letters(name)
    if typed in _KEYS:
        return Column(title, _KEYS[typed], unit * (_KEYS[typed] != "notes"), _RANKS[typed])
    if SECONDS_IN.get(typed) and len(typed) > 3 and not unit:
        return Column(title, "duration", typed)
    for ending in _ALL_UNITS if not unit else ():
        stem = typed.removesuffix(letters(ending))
        key = _KEYS.get(stem) or _KEYS.get(stem.removesuffix("in"), "")
        # A plural is no unit: "deadlines" are not in seconds, nor "ended" in days.
        is_apart = len(ending) > 1 or not name.rstrip(" .")[-2:].isalpha() or name[-2:].istitle()
        if stem != typed and ending in UNITS.get(key, ()) and is_apart:
            return Column(title, key, ending)
    return Column(title)


def _split_unit(title: str) -> tuple[str, str]:
    name, unit = re.split(r"[(\[]|(?=[°º])|$", title[:200], maxsplit=1)
    unit = unit.lower().strip(" )].:*").removeprefix("in ")
    return name.strip(), "" if unit in _REMARKS else unit


def _unit_complaint(column: Column) -> str | None:
    if not column.unit or column.key == SKIP or column.unit in UNITS.get(column.key, ()):
        return None
    return (
        f"column {quote(column.title)} has a unit that Gavel does not read. Use m, cm or mm for x "
        "and y, rad or deg for yaw, and s, min or h for times. If it is no unit, add this to the "
        f"mission: {_line(column.title, column.key)}"
    )


def _unknown(title: str) -> str:
    name, unit = _split_unit(title)
    if key := meant_key(name, COLUMNS):
        meaning = Column(title, key, unit if unit in UNITS.get(key, ()) else "").reading
        advice = f"Did you mean {quote(meaning)}? Rename it, or add this to the mission: "
        return f"unknown column {quote(title)}. {advice}{_line(title, meaning)}"
    return (
        f'unknown column {quote(title)}. Start its name with "#" to skip it, or add this to the '
        f"mission: {_line(title, SKIP)}. To read it, replace {SKIP} with {_CHOICES}."
    )


def _line(title: str, meaning: str) -> str:
    """The line of a mission that gives a title a meaning."""
    title = title[: limits.NAME_LENGTH]
    is_plain = re.fullmatch(r"\w+( \w+)*", title)
    typed = title if is_plain else json.dumps(title, ensure_ascii=not title.isprintable())
    return f"columns: {{{typed}: {meaning}}}"
