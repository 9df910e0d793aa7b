"""Reads Solomon and VRPLIB instances into the tree that a mission file would give.

As in the thesis, a due date is the latest start; demands, capacities and the trip back to the
depot are left out. Customers are numbered from 1 in both formats, as in published solutions.
"""

import re
from typing import NoReturn

from gavel.errors import InputError
from gavel.mission import limits
from gavel.mission.checks import size_complaint
from gavel.mission.files.documents import Document, Node
from gavel.mission.files.fields import Fields
from gavel.mission.wording import quote

DEFAULT_ROBOTS = 10

_SOLOMON = re.compile(r"(?im)^[ \t\xa0]*CUST(?:OMER)?[ \t\xa0]+NO\b.*XCOORD")
_VRPLIB = re.compile(r"(?im)^[ \t]*(?:NODE_COORD_SECTION[ \t:]*$|EDGE_WEIGHT_TYPE[ \t]*:)")
_WIDTHS = {"NODE_COORD": 3, "TIME_WINDOW": 3, "SERVICE_TIME": 2, "DEMAND": 2, "DEPOT": 1}
_TIMES = ("earliest_start", "latest_start", "duration")

_Row = tuple[int, list[float]]
"""A line and its numbers. A stop's are its own, x, y, and the `_TIMES`."""


def is_benchmark(text: str) -> bool:
    return bool(_SOLOMON.search(text[:4096]) or _VRPLIB.search(text[:4096]))


def parse_benchmark(text: str, file: str, robots: int | None) -> Document:
    count = DEFAULT_ROBOTS if robots is None else robots
    if not 1 <= count <= limits.ROBOTS:
        raise InputError(f"--robots is {count}. Give from 1 to the limit of {limits.ROBOTS:,}.")
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), start=1)]
    lines = [(n, line) for n, line in lines if line and not line.startswith("#")]
    read = _solomon if _SOLOMON.search(text[:4096]) else _vrplib
    (line, depot), *customers = read(Fields(Document(file, Node(None))), lines)
    fleet = [_entry(f"r{n + 1}", line, depot, speed=1.0) for n in range(count)]
    tasks = [
        _entry(f"{stop[0]:.12g}", line, stop, **dict(zip(_TIMES, stop[3:], strict=True)))
        for line, stop in customers
    ]
    return Document(file, Node({"robots": Node(fleet), "tasks": Node(tasks)}))


def _entry(name: str, line: int, stop: list[float], **numbers: float) -> Node:
    keys = {"id": Node(name, line), "at": Node([Node(repr(n), line) for n in stop[1:3]], line)}
    return Node(keys | {key: Node(repr(n), line) for key, n in numbers.items()}, line)


def _solomon(fields: Fields, lines: list[tuple[int, str]]) -> list[_Row]:
    """The depot, then the customers."""
    header = next((n for n, (_, text) in enumerate(lines) if _SOLOMON.match(text)), 0)
    rows: list[_Row] = []
    for line, text in lines[header + 1 :]:
        _add_row(fields, rows, line, text, 7)
    fields.raise_problems()
    if not rows or rows[0][1][0] != 0:
        _refuse(fields, "the depot is missing. The first row must be customer 0.", lines[header][0])
    return [(line, numbers[:3] + numbers[4:]) for line, numbers in rows]


def _vrplib(fields: Fields, lines: list[tuple[int, str]]) -> list[_Row]:
    """The depot, then the customers."""
    settings: dict[str, Node] = {}
    sections: dict[str, list[_Row]] = {name: [] for name in _WIDTHS}
    section = ""
    for line, text in lines:
        key, colon, value = (part.strip() for part in text.upper().partition(":"))
        if key == "EOF":
            break
        if key.endswith("_SECTION"):
            if (section := key.removesuffix("_SECTION")) not in _WIDTHS:
                _refuse(fields, f"Gavel cannot honour {quote(key)}. Remove the section.", line)
        elif key == "EDGE_WEIGHT_TYPE" and not re.fullmatch("(EUC|EXACT|FLOOR|CEIL)_2D", value):
            _refuse(fields, f"Gavel cannot measure {quote(value)} distances. Use EUC_2D.", line)
        elif colon:
            settings[key] = Node(value, line)
        elif section:
            _add_row(fields, sections[section], line, text, _WIDTHS[section])
        else:
            _refuse(fields, f'{quote(text)} is not a setting. Write "KEY : VALUE".', line)
    size, service = (fields.number(settings.get(key), key) for key in ("DIMENSION", "SERVICE_TIME"))
    fields.raise_problems()
    if not (nodes := sections["NODE_COORD"]):
        _refuse(fields, "there are no coordinates. Add a NODE_COORD_SECTION.", 1)
    if size not in (None, len(nodes)):
        message = f"DIMENSION is {size:g}, but {len(nodes)} nodes follow. Is the file cut off?"
        _refuse(fields, message, settings["DIMENSION"].line)
    times = {numbers[0]: [0.0, float("inf"), service or 0.0] for _, numbers in nodes}
    depots = [row for row in sections["DEPOT"] if row[1] != [-1]] or nodes[:1]
    if len(depots) > 1 or depots[0][1][0] not in times:
        _refuse(fields, "there must be one depot, and it must be a node.", depots[-1][0])
    for name, part in (("TIME_WINDOW", slice(0, 2)), ("SERVICE_TIME", slice(2, 3))):
        if (rows := sections[name]) and sorted(numbers[0] for _, numbers in rows) != sorted(times):
            message = f"{name}_SECTION needs one row for each node. Is the file cut off?"
            _refuse(fields, message, rows[-1][0])
        for _, (node, *given) in rows:
            times[node][part] = given
    nodes.sort(key=lambda row: row[1][0] != depots[0][1][0])
    return [(line, [n, x, y, *times[node]]) for n, (line, (node, x, y)) in enumerate(nodes)]


def _add_row(fields: Fields, rows: list[_Row], line: int, text: str, width: int) -> None:
    if complaint := size_complaint("tasks", len(rows)):
        _refuse(fields, complaint, line)
    if len(words := text.split()) != width:
        fields.report(Node(None, line), f"this row needs {width} numbers, and has {len(words)}.")
    numbers = (fields.number(Node(word, line, True), "this row") for word in words[:width])
    rows.append((line, [number or 0.0 for number in numbers]))


def _refuse(fields: Fields, message: str, line: int | None) -> NoReturn:
    fields.report(Node(None, line), message)
    raise InputError(fields.problems)
