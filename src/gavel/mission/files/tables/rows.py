"""Turns a table's rows into tasks, and tells them from comments and totals."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, product

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.checks import size_complaint
from gavel.mission.files.documents import Document, Node
from gavel.mission.files.fields import Fields
from gavel.mission.files.tables import cells as cell_values
from gavel.mission.files.tables.columns import (
    HEADER_WITHIN,
    POSE,
    SKIP,
    Column,
    Titles,
    add_units,
    header_complaints,
    header_doubts,
    missing_columns,
)
from gavel.mission.files.tables.grid import Grid, Row, Unreadable
from gavel.mission.model import Pose
from gavel.mission.wording import quote

_PLACES = ("at", "from", "to")
_LINKS = ("after", "same_robot_as")
_TOTAL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|gesamtsumme|gesamtergebnis|ergebnis)"
    r"(?: (?:time|duration|seconds|minutes|hours|tasks|jobs|orders))?(?: ?[:(\d].*)?",
    re.IGNORECASE,
)

_Record = dict[str, str]


def read_rows(
    grid: Grid, titles: Titles, places: Mapping[str, Pose], names: Collection[str]
) -> tuple[Fields, list[Column]]:
    """Fields whose root is a list of tasks. `names` are the robots and their capabilities."""
    header, columns, problems = _read_header(grid, titles)
    body, comments = _read_body(grid, header, places)
    if body and (with_units := add_units(columns, body[0].cells)):
        columns, body = with_units, body[1:]
    if unreadable := [p for row in body if (p := _unreadable(grid, row, columns))]:
        raise InputError([*problems, *unreadable][: limits.PROBLEMS])
    ids = {_record(row, columns).get("id", "") for row in body}
    named = {
        **dict.fromkeys(_PLACES, places),
        **dict.fromkeys(_LINKS, ids),
        **dict.fromkeys(("robot", "requires"), names),
    }
    records = [cell_values.filled(_record(row, columns), named) for row in body]
    for keys, spelled in ((_PLACES, places), (("robot", "requires"), names)):
        proper = cell_values.by_folded(spelled)
        for record, key in product(records, keys):
            if key in record and record[key] not in spelled:
                record[key] = proper.get(cell_values.folded(record[key]), record[key])
    mark = cell_values.decimal_mark(records, grid.delimiter)
    tasks: list[Node] = []
    document = Document(grid.file, Node(tasks, header.line), tuple(problems))
    fields = Fields(document, decimal_mark=mark)
    units = {column.key: column.unit for column in columns}
    known = {*names, *ids}

    for doubt in header_doubts(columns):
        fields.warn(fields.root, doubt)
    _warn_of_skipped(fields, grid.above, comments, columns, places)
    shortest = min((len(row.cells) for row in body), default=0)
    for row, record in zip(body, records, strict=True):
        node, is_last = Node(None, row.line), row is body[-1] and len(body) > 1
        has_place = _has_place(record, places)
        if not has_place and _is_total(row, record, is_last):
            fields.warn(node, "this row has no place, and is skipped as a total.", kind="total")
        elif is_last and "x" in record and _is_unnumbered_total(record.get("id", "")):
            message = "the last row looks like a total. Remove it, or if it is a task, move it up."
            fields.report(node, message)
        else:
            if complaint := _row_complaint(row.cells, header.cells, grid.delimiter, shortest):
                fields.report(node, complaint)
            typed = {key: cell_values.with_unit(c, key, units[key]) for key, c in record.items()}
            if typed:
                tasks.append(_task_node(fields, typed | _notes(row, columns), row.line, known))
    return fields, [column for column in columns if column.title]


def _read_header(grid: Grid, titles: Titles) -> tuple[Row, list[Column], list[Problem]]:
    if (header := next(grid.rows, None)) is None:
        message = (
            f"there is no header in the first {HEADER_WITHIN} lines. Add a row that names the "
            'columns, like "id,x,y,duration", or say in the mission what yours are: '
            "columns: {Auftrag: id, Ort: at}"
        )
        raise InputError(Problem(message, grid.file, 1))
    columns = titles.read(header.cells)
    missing = list(missing_columns(columns))
    messages = [*header_complaints(columns), *missing]
    problems = [Problem(message, grid.file, header.line) for message in messages]
    if missing:
        raise InputError(problems)
    return header, columns, problems


def _read_body(grid: Grid, header: Row, places: Collection[str]) -> tuple[list[Row], list[Row]]:
    """The rows that may hold tasks, and the comments. Rules and repeated headers are neither."""
    body: list[Row] = []
    comments = []
    for row in grid.rows:
        if row.cells[0].startswith("# "):
            comments.append(row)
        elif row.cells != header.cells and (
            "".join(row.cells).strip("-=_") or any(cell in places for cell in row.cells)
        ):
            body.append(row)
            if complaint := size_complaint("tasks", len(body)):
                raise InputError(Problem(complaint, grid.file, row.line))
    return body, comments


def _warn_of_skipped(
    fields: Fields,
    above: Sequence[Row],
    comments: Sequence[Row],
    columns: Sequence[Column],
    places: Mapping[str, Pose],
) -> None:
    """Name the rows that look like tasks. Sorting a sheet can move its header down among them."""
    spelled = set(map(cell_values.folded, places))
    for row in above:
        record = _record(row, columns)
        spots = [*row.cells, f"{record.get('x', '')};{record.get('y', '')}".rstrip(";")]
        if "id" in record and any(
            cell != record["id"]
            and (cell_values.folded(cell) in spelled or cell_values.is_coordinates(cell))
            for cell in spots
        ):
            message = (
                f"the row {quote(record['id'])} is skipped, since it is above the header on line "
                f"{fields.root.line}. If it is a task, move it below."
            )
            fields.warn(Node(None, row.line), message, kind="above")
    for row in comments:
        if _has_place(record := _record(row, columns), places) and "id" in record:
            message = (
                f'the row {quote(row.cells[0])} is skipped, since it starts with "# ". '
                'If it is a task, remove the "#" or the space.'
            )
            fields.warn(Node(None, row.line), message, kind="comment")


def _record(row: Row, columns: Sequence[Column]) -> _Record:
    return {
        column.key: cell
        for cell, column in zip(row.cells, columns, strict=False)
        if cell and column.key not in ("", SKIP, "notes")
    }


def _notes(row: Row, columns: Sequence[Column]) -> _Record:
    """The notes of a row, with a line for each column that has some."""
    cells = [c for c, column in zip(row.cells, columns, strict=False) if column.key == "notes"]
    return {"notes": "\n".join(c for c in cells if c and not isinstance(c, Unreadable))}


def _has_place(record: _Record, places: Mapping[str, Pose]) -> bool:
    """Whether a place is given. A count of the rows above, in the place's column, is not one."""
    texts = [record[key] for key in _PLACES if key in record]
    if "x" in record or "y" in record:
        return any(letter.isdigit() for letter in record.get("x", "") + record.get("y", ""))
    return any(text in places or cell_values.is_coordinates(text) for text in texts)


def _is_total(row: Row, record: _Record, is_last: bool) -> bool:
    """Whether a row with no place is labelled as a total, or is a last one of bare sums."""
    texts = (record.get(key, "") for key in _PLACES)
    if any(text and not text.isdigit() and not _TOTAL.fullmatch(text) for text in texts):
        return False  # A misspelt place is an error.
    label = record.get("id") or next(filter(None, row.cells))
    is_sums = is_last and "id" not in record and all(c[:1].isdigit() for c in row.cells if c)
    return is_sums or bool(_TOTAL.fullmatch(label))


def _is_unnumbered_total(name: str) -> bool:
    """With coordinates, "sum 2" is one of a series of tasks."""
    return bool(_TOTAL.fullmatch(name)) and not re.search(r"\d", name)


def _unreadable(grid: Grid, row: Row, columns: Sequence[Column]) -> Problem | None:
    is_total = _TOTAL.fullmatch(row.cells[0]) and not any(
        cell
        for cell, column in zip(row.cells, columns, strict=False)
        if column.key in (*_PLACES, "x")
    )
    for cell, column in zip(row.cells, columns, strict=False):
        if isinstance(cell, Unreadable) and column.key not in (SKIP, "notes") and not is_total:
            return Problem(f"the cell under {quote(column.title)} {cell}", grid.file, row.line)
    return None


def _row_complaint(
    cells: list[str], header: list[str], delimiter: str, shortest: int
) -> str | None:
    if re.match(r"#[^\W\d_]", cells[0]):
        return (
            f"{quote(cells[0])} could be a name or a comment. "
            'Put a space after the "#" to skip the row, or remove the "#".'
        )
    advice = f"put quotes around a value that holds {quote(delimiter)}."
    advice = advice if delimiter else "clear the cell."
    for position, cell in enumerate(cells):
        if cell and not (position < len(header) and header[position]):
            return f"{quote(cell)} is in a column with no name. Name the column, or {advice}"
    # A bare 1,5 moves the rest of its row to the right, which empty last cells would hide.
    if delimiter == "," and len(cells) > max(len(header), shortest):
        numbers = (re.fullmatch(r"-?\d+,\d+", f"{a},{b}") for a, b in pairwise(cells))
        if any(numbers):
            return f"this row has more cells than the header. Remove the spare commas, or {advice}"
    return None


def _task_node(fields: Fields, record: _Record, line: int, known: Collection[str]) -> Node:
    keys = {key: Node(cell, line, quoted=True) for key, cell in record.items()}
    row = Node(keys, line)
    if pose := {key: keys.pop(key) for key in POSE if key in keys}:
        if "at" in keys:
            fields.report(row, 'this row has both "at" and coordinates. Keep one of them.')
        keys.setdefault("at", Node(pose, line))
    for key in ("after", "requires"):
        if key in record:
            listed = cell_values.split_names(record[key], known)
            keys[key] = Node([Node(name, line, True) for name in listed], line)
    if keys.pop("parameters", None):
        if "action" in keys:
            parameters = cell_values.parameters(fields, record["parameters"], line)
            keys["action"] = Node({"name": keys["action"], "parameters": parameters}, line)
        else:
            fields.report(row, 'this row has parameters but no "action". Name the action.')
    return row
