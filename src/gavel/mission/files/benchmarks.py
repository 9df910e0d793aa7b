"""Reads Solomon and VRPLIB instances into the tree that a mission file would give.

As in the thesis, a due date is the latest start; demands, capacities and the trip back to the
depot are left out. Customers are numbered from 1 in both formats, as in published solutions.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.checks import size_complaint
from gavel.mission.files.documents import Document, Node
from gavel.mission.files.values import parse_number
from gavel.mission.wording import quote

DEFAULT_ROBOTS = 10

_SOLOMON = re.compile(
    r"^[ \t\xa0]*CUST(?:OMER)?[ \t\xa0]+NO\b.*XCOORD", re.MULTILINE | re.IGNORECASE
)
_VRPLIB = re.compile(
    r"^[ \t]*(?:NODE_COORD_SECTION[ \t:]*$|EDGE_WEIGHT_TYPE[ \t]*:)", re.MULTILINE | re.IGNORECASE
)
_SECTION_WIDTHS = {"NODE_COORD": 3, "TIME_WINDOW": 3, "SERVICE_TIME": 2, "DEMAND": 2, "DEPOT": 1}


class _Stop(NamedTuple):
    id: str
    line: int
    x: float
    y: float
    ready: float
    due: float | None
    service: float


class _Row(NamedTuple):
    line: int
    numbers: list[float]


def is_benchmark(text: str) -> bool:
    head = text[:4096]
    return bool(_SOLOMON.search(head) or _VRPLIB.search(head))


def parse_benchmark(text: str, file: str, robots: int | None) -> Document:
    count = DEFAULT_ROBOTS if robots is None else robots
    if not 1 <= count <= limits.ROBOTS:
        raise InputError(f"--robots is {count}. Give from 1 to the limit of {limits.ROBOTS:,}.")
    reader = _Reader(text, file)
    depot, *customers = reader.solomon() if _SOLOMON.search(text[:4096]) else reader.vrplib()
    fleet = [_entry(f"r{number + 1}", depot, speed=1.0) for number in range(count)]
    tasks = [
        _entry(
            stop.id,
            stop,
            duration=stop.service,
            earliest_start=stop.ready,
            latest_finish=None if stop.due is None else stop.due + stop.service,
        )
        for stop in customers
    ]
    return Document(file, Node({"robots": Node(fleet), "tasks": Node(tasks)}))


def _entry(name: str, stop: _Stop, **numbers: float | None) -> Node:
    def node(number: float | None) -> Node:
        return Node(None if number is None else repr(number), stop.line)

    keys = {"id": Node(name, stop.line), "at": Node([node(stop.x), node(stop.y)], stop.line)}
    return Node(keys | {key: node(number) for key, number in numbers.items()}, stop.line)


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self._text = text
        self._file = file
        self._problems: list[Problem] = []

    def solomon(self) -> list[_Stop]:
        """The depot, then the customers."""
        lines = self._lines()
        header = next(line for line, content in lines if _SOLOMON.match(content))
        rows: list[_Row] = []
        for line, content in lines:
            self._add_row(rows, line, content, 7)
        self._raise_problems()
        if not rows or rows[0].numbers[0] != 0:
            self._refuse("the depot is missing. The first row must be customer 0.", header)
        return [
            _Stop(f"{number:.12g}", line, x, y, ready, due, service)
            for line, (number, x, y, _, ready, due, service) in rows
        ]

    def vrplib(self) -> list[_Stop]:
        """The depot, then the customers."""
        settings, sections = self._vrplib_parts()
        line, metric = settings.get("EDGE_WEIGHT_TYPE", (1, "EUC_2D"))
        if metric.upper() not in ("EUC_2D", "EXACT_2D", "FLOOR_2D", "CEIL_2D"):
            self._refuse(f"Gavel cannot measure {quote(metric)} distances. Use EUC_2D.", line)
        nodes = sections.get("NODE_COORD", [])
        if not nodes:
            self._refuse("there are no coordinates. Add a NODE_COORD_SECTION.", 1)
        if (dimension := self._setting(settings, "DIMENSION", len(nodes))) != len(nodes):
            message = f"DIMENSION is {dimension:g}, but {len(nodes)} nodes follow."
            self._refuse(f"{message} Is the file cut off?", settings["DIMENSION"][0])
        numbers = [row.numbers[0] for row in nodes]
        depots = [row for row in sections.get("DEPOT", []) if row.numbers != [-1]] or nodes[:1]
        if len(depots) > 1 or depots[0].numbers[0] not in numbers:
            self._refuse("there must be one depot, and it must be a node.", depots[-1].line)
        windows = self._by_node(sections, "TIME_WINDOW", numbers)
        services = self._by_node(sections, "SERVICE_TIME", numbers)
        service = self._setting(settings, "SERVICE_TIME", 0.0)
        stops: list[_Stop] = []
        for line, (number, x, y) in sorted(
            nodes, key=lambda row: row.numbers[0] != depots[0].numbers[0]
        ):
            ready, due = windows[number] if windows else (0.0, None)
            duration = services[number][0] if services else service
            stops.append(_Stop(str(len(stops)), line, x, y, ready, due, duration))
        return stops

    def _vrplib_parts(self) -> tuple[dict[str, tuple[int, str]], dict[str, list[_Row]]]:
        settings: dict[str, tuple[int, str]] = {}
        sections: dict[str, list[_Row]] = {}
        section = ""
        for line, content in self._lines():
            key, colon, value = (part.strip() for part in content.partition(":"))
            if (key := key.upper()) == "EOF":
                break
            if key.endswith("_SECTION"):
                section = key.removesuffix("_SECTION")
                if section not in _SECTION_WIDTHS:
                    self._refuse(f"Gavel cannot honour {quote(key)}. Remove the section.", line)
            elif colon:
                settings[key] = line, value
            elif section:
                width = _SECTION_WIDTHS[section]
                self._add_row(sections.setdefault(section, []), line, content, width)
            else:
                self._refuse(f'{quote(content)} is not a setting. Write "KEY : VALUE".', line)
        self._raise_problems()
        return settings, sections

    def _by_node(
        self, sections: dict[str, list[_Row]], name: str, numbers: list[float]
    ) -> dict[float, list[float]]:
        rows = sections.get(name, [])
        if rows and sorted(row.numbers[0] for row in rows) != sorted(set(numbers)):
            message = f"{name}_SECTION needs one row for each node. Is the file cut off?"
            self._refuse(message, rows[-1].line)
        return {row.numbers[0]: row.numbers[1:] for row in rows}

    def _setting(self, settings: dict[str, tuple[int, str]], key: str, default: float) -> float:
        if key not in settings:
            return default
        line, value = settings[key]
        try:
            return parse_number(value)
        except InputError as error:
            self._refuse(f"{key}: {error}", line)

    def _lines(self) -> Iterator[tuple[int, str]]:
        for line, content in enumerate(self._text.split("\n"), start=1):
            if (content := content.strip()) and not content.startswith("#"):
                yield line, content

    def _add_row(self, rows: list[_Row], line: int, content: str, width: int) -> None:
        if complaint := size_complaint("tasks", len(rows)):
            self._refuse(complaint, line)
        words = content.split()
        try:
            if len(words) != width:
                raise InputError(f"this row needs {width} numbers, and has {len(words)}.")
            rows.append(_Row(line, [parse_number(word) for word in words]))
        except InputError as error:
            self._problems.append(Problem(str(error), self._file, line))
            if len(self._problems) >= limits.PROBLEMS:
                self._raise_problems()

    def _raise_problems(self) -> None:
        if self._problems:
            raise InputError(self._problems)

    def _refuse(self, message: str, line: int) -> NoReturn:
        raise InputError([*self._problems, Problem(message, self._file, line)]) from None
