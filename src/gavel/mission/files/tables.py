"""Reads tasks from CSV as spreadsheets save it, into the tree that a YAML list would give."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.checks import size_complaint
from gavel.mission.files.documents import Document, Node, parse_document
from gavel.mission.files.entries import TASK_KEYS
from gavel.mission.files.fields import Fields, suggest_key
from gavel.mission.files.values import SECONDS_IN, shown_decimal_mark
from gavel.mission.wording import quote

_POSE = ("x", "y", "yaw")
_TIMES = ("duration", "earliest_start", "latest_finish")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
COLUMNS = (*TASK_KEYS, *_POSE, "parameters", "notes")

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50
_UNITS = {"x": ("m",), "y": ("m",), "yaw": ("rad",), **dict.fromkeys(_TIMES, tuple(SECONDS_IN))}
_BY_LETTERS = {column.replace("_", ""): column for column in (*COLUMNS, *_REMARKS)}
_SKIP_ADVICE = f'Start its name with "#" to skip it, or use one of: {", ".join(COLUMNS)}.'
_TOTALS = ("total", "totals", "sum", "grand total", "subtotal")
_INVISIBLE = str.maketrans({"\u200b": None, "\u200e": None, "\u200f": None, "\xa0": " "})


class _Column(NamedTuple):
    key: str
    unit: str = ""


def is_spreadsheet(path: Path, text: str = "") -> bool:
    """Whether a file is a table: by its name, or failing that by a header in its `text`."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tsv", ".yaml", ".yml", ".json"):
        return suffix in (".csv", ".tsv")
    return not text.lstrip().startswith(("[", "{", "-")) and _find_header(text) is not None


def parse_spreadsheet(text: str, file: str, names: Collection[str]) -> Fields:
    """Fields whose root is a list of tasks. `names` are the capabilities that a cell may list."""
    found = _find_header(text)
    if found is None:
        message = (
            f"there is no header in the first {_HEADER_WITHIN} lines. "
            'Add a row that names the columns, like "id,x,y,duration".'
        )
        raise InputError(Problem(message, file, 1))
    header_line, delimiter = found
    rows = _rows(text, file, header_line, delimiter)
    _, header = next(rows)
    problems: list[Problem] = []
    columns = _read_header(header, file, header_line, problems)
    body = list(islice((row for row in rows if _holds_task(row[1], header)), limits.TASKS + 1))
    if complaint := size_complaint("tasks", len(body)):
        raise InputError(Problem(complaint, file, body[-1][0]))
    shortest = min((len(cells) for _, cells in body), default=0)
    for line, cells in body:
        if complaint := _row_complaint(cells, header, delimiter, shortest):
            problems.append(Problem(complaint, file, line))
    records = [(line, _record(cells, columns)) for line, cells in body]
    if len(records) > 1 and records[-1][1].get("id", "").lower().rstrip(":") in _TOTALS:
        message = "the last row looks like a total. Remove it, or if it is a task, move it up."
        problems.append(Problem(message, file, records.pop()[0]))
    tasks: list[Node] = []
    document = Document(file, Node(tasks, header_line), tuple(problems[: limits.PROBLEMS]))
    fields = Fields(document, decimal_mark=_decimal_mark([row for _, row in records], delimiter))
    known = {*names, *(record["id"] for _, record in records if "id" in record)}
    tasks += [_task_node(fields, record, line, known) for line, record in records if record]
    return fields


def _column(title: str) -> _Column:
    """`Latest Finish (min)` is the key `latest_finish` in minutes."""
    if title.startswith("#") and title.lstrip("# ").lower() != "id":
        return _Column("notes")
    name, unit = re.split(r"[(\[]|$", title.lower(), maxsplit=1)
    return _Column(_BY_LETTERS.get(re.sub(r"[\W_]", "", name), ""), unit.strip(" )]"))


def _find_header(text: str) -> tuple[int, str] | None:
    """The line and delimiter that give the most known columns; titles may stand above it."""
    best, found = 0, None
    for line, content in enumerate(islice(io.StringIO(text), _HEADER_WITHIN), start=1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([content[:4096]], delimiter=delimiter, skipinitialspace=True))
            keys = {_column(cell).key for cell in cells} - {""}
            if "id" in keys and keys & {"at", "x"}:
                return line, delimiter
            if len(keys) > max(best, "id" not in keys):
                best, found = len(keys), (line, delimiter)
    return found


def _rows(text: str, file: str, first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row from line `first` on, with the line that it starts on."""
    # Strict mode catches a quote that would swallow the rows below, but objects to `"a" ,`.
    text = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    lines = islice(io.StringIO(text), first - 1, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            if any(cells):
                yield line, [_clean(cell) for cell in cells]
            line = first + reader.line_num
    except csv.Error as error:
        message = f"this row is not valid CSV: {error}. Check that its quotes come in pairs."
        raise InputError(Problem(message, file, line)) from None


def _clean(cell: str) -> str:
    """A cell's text, also from `="007"`, which is how Excel is made to keep the zeros."""
    cell = cell.translate(_INVISIBLE).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _read_header(header: list[str], file: str, line: int, problems: list[Problem]) -> list[_Column]:
    columns = [_column(title) for title in header]
    messages, seen = [], set()
    for title, (key, unit) in zip(header[: limits.PROBLEMS], columns, strict=False):
        if title and not key:
            advice = suggest_key(re.sub(r"\W+", "_", title), COLUMNS, _SKIP_ADVICE)
            messages.append(f"unknown column {quote(title)}. {advice}")
        elif key in seen and key not in ("", *_REMARKS):
            messages.append(f"duplicate column {quote(title)}. Keep one of them.")
        elif unit and key not in _REMARKS and unit not in _UNITS.get(key, ()):
            messages.append(
                f"column {quote(title)} has a unit that Gavel does not read. "
                "Use m for x and y, rad for yaw, and s, min or h for times."
            )
        seen.add(key)
    missing = [] if "id" in seen else ['there is no "id" column. Add one.']
    if "at" not in seen and not {"x", "y"} <= seen:
        missing.append('there is no place column. Add "at", or "x" and "y".')
    problems += [Problem(message, file, line) for message in messages + missing]
    if missing:
        raise InputError(problems)
    return columns


def _holds_task(cells: list[str], header: list[str]) -> bool:
    """False for an empty row, a repeated header and a comment."""
    return any(cells) and cells != header and not cells[0].startswith("# ")


def _row_complaint(
    cells: list[str], header: list[str], delimiter: str, shortest: int
) -> str | None:
    if re.match(r"#[^\W\d_]", cells[0]):
        return (
            f"{quote(cells[0])} could be a name or a comment. "
            'Put a space after the "#" to skip the row, or remove the "#".'
        )
    advice = f"put quotes around a value that holds {quote(delimiter)}."
    for position, cell in enumerate(cells):
        if cell and not (position < len(header) and header[position]):
            return f"{quote(cell)} is in a column with no name. Name the column, or {advice}"
    # A bare 1,5 moves the rest of its row to the right, which empty last cells would hide.
    if delimiter == "," and len(cells) > max(len(header), shortest):
        numbers = (re.fullmatch(r"-?\d+,\d+", f"{a},{b}") for a, b in pairwise(cells))
        if any(numbers):
            return f"this row has more cells than the header. Remove the spare commas, or {advice}"
    return None


def _record(cells: list[str], columns: list[_Column]) -> dict[str, str]:
    record = {}
    for cell, (key, unit) in zip(cells, columns, strict=False):
        if cell and key and key not in _REMARKS:
            is_bare = key in _TIMES and unit in SECONDS_IN and cell[-1].isdigit()
            record[key] = f"{cell} {unit}" if is_bare and ":" not in cell else cell
    return record


def _decimal_mark(records: list[dict[str, str]], delimiter: str) -> str:
    """The mark that the file's numbers show, or its delimiter implies. Empty if they disagree."""
    numbers = {record.get(key, "") for record in records for key in (*_POSE, *_TIMES)}
    places = {record.get("at", "").strip("[]()") for record in records}
    numbers.update(*(re.split(r"[,;]? |;", at) for at in places if re.search(r"\d[,;]? |;", at)))
    marks = {shown_decimal_mark(text) for text in numbers if "." in text or "," in text} - {""}
    if not marks:
        return "," if delimiter == ";" else "."
    return marks.pop() if len(marks) == 1 else ""


def _task_node(fields: Fields, record: dict[str, str], line: int, known: Collection[str]) -> Node:
    keys = {key: Node(cell, line, quoted=True) for key, cell in record.items()}
    row = Node(keys, line)
    if pose := {key: keys.pop(key) for key in _POSE if key in keys}:
        if "at" in keys:
            fields.report(row, 'this row has both "at" and coordinates. Keep one of them.')
        keys.setdefault("at", Node(pose, line))
    for key in ("after", "requires"):
        if key in record:
            keys[key] = Node([Node(name, line, True) for name in _split(record[key], known)], line)
    if keys.pop("parameters", None):
        if "action" in keys:
            parameters = _parameters(fields, record["parameters"], line)
            keys["action"] = Node({"name": keys["action"], "parameters": parameters}, line)
        else:
            fields.report(row, 'this row has parameters but no "action". Name the action.')
    return row


def _split(cell: str, known: Collection[str]) -> list[str]:
    """The names in a cell. Spaces part them only if that leaves nothing but `known` names."""
    if cell in known:
        return [cell]
    names: list[str] = []
    for part in re.split(r"[,;|\n]", cell.removeprefix("[").removesuffix("]")):
        words = part.split()
        is_several = part.strip() not in known and all(word in known for word in words)
        names += words if is_several else [part.strip()]
    return names


def _parameters(fields: Fields, cell: str, line: int) -> Node:
    """From `bay=3; side=left`, or YAML's `bay: 3, side: left` with or without braces."""
    text = cell if cell.startswith("{") else f"{{{cell}}}"
    if re.match(r"[\w.]+ *=", cell):
        pairs = re.split(r"[;,\n] *(?=[\w.]+ *=)", cell.rstrip("; "))
        text = "\n".join(re.sub(" *= *", ": ", pair, count=1) for pair in pairs)
    try:
        document = parse_document(text)
    except InputError:
        document = None
    if document is None or document.problems:
        fields.report(
            Node(cell, line),
            f'the parameters {quote(cell)} cannot be read. Write each once: "bay=3; side=left".',
        )
        return Node(None, line)
    return _on_line(document.root, line)


def _on_line(node: Node, line: int, depth: int = 0) -> Node:
    """A cell's tree on the cell's line. Anything deeper than a list is refused later anyway."""
    value = node.value
    if depth < 2 and isinstance(value, dict):
        value = {key: _on_line(entry, line, depth + 1) for key, entry in value.items()}
    elif depth < 2 and isinstance(value, list):
        value = [_on_line(entry, line, depth + 1) for entry in value]
    return Node(value, line, node.quoted)
