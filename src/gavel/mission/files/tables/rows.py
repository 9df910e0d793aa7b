"""Turns a table's rows into tasks. A row is passed over only if it cannot be one."""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, product

from gavel.errors import InputError, Problem
from gavel.mission.checks import size_complaint
from gavel.mission.files.documents import Document, Node, Syntax
from gavel.mission.files.fields import Fields
from gavel.mission.files.tables import cells as cell_values
from gavel.mission.files.tables.columns import (
    COLUMNS,
    HEADER_WITHIN,
    SKIP,
    Column,
    Titles,
    add_units,
    header_complaints,
    missing_columns,
)
from gavel.mission.files.tables.grid import STRUCK, Grid, Row, Unreadable
from gavel.mission.files.tables.parameters import parse_parameters
from gavel.mission.model import Pose
from gavel.mission.wording import nearest, quote

_PLACES = ("at", "from", "to")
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
    body = []
    for row in grid.rows:  # Without rules and repeated headers.
        is_rule = not "".join(row.cells).strip("-=_`") and not any(c in places for c in row.cells)
        if row.cells != header.cells and not is_rule:
            body.append(row)
            if complaint := size_complaint("tasks", len(body)):
                raise InputError(Problem(complaint, grid.file, row.line))
    if body and (with_units := add_units(columns, body[0].cells)):
        columns, body = with_units, body[1:]
    records = _records(body, columns, places, names)
    tasks: list[Node] = []
    document = Document(grid.file, Node(tasks, header.line), tuple(problems), Syntax.TABLE)
    fields = Fields(document, decimal_mark=cell_values.decimal_mark(records, grid.delimiter))
    units = {column.key: column.unit for column in columns}

    _refuse_tasks_above(fields, grid.above, columns, places)
    shortest = min((len(row.cells) for row in body), default=0)
    for row, record in zip(body, records, strict=True):
        is_last = row is body[-1] and len(body) > 1
        is_comment = row.cells[0].startswith("# ") and not _is_like_place(record, places)
        if (is_comment or _is_total(row, record, is_last)) and not _has_place(record, places):
            continue
        typed = {key: cell_values.with_unit(c, key, units[key]) for key, c in record.items()}
        if doubt := _doubt(row, typed, columns, is_last):
            fields.report(Node(None, row.line), *doubt)
            continue
        if complaint := _shape_complaint(row.cells, header.cells, grid.delimiter, shortest):
            fields.report(Node(None, row.line), complaint)
        if record:
            tasks.append(_task_node(fields, typed | _notes(row, columns), row.line))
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


def _records(
    body: Sequence[Row], columns: Sequence[Column], places: Collection[str], names: Collection[str]
) -> list[_Record]:
    """Each row's cells that hold something, with names spelt as the mission spells them."""
    records = [_record(row, columns) for row in body]
    ids = {record.get("id", "") for record in records}
    named = {
        **dict.fromkeys(_PLACES, places),
        **dict.fromkeys(("after", "same_robot_as", "starts_with"), ids),
        **dict.fromkeys(("robot", "requires"), names),
    }
    records = [cell_values.filled(record, named) for record in records]
    for keys, spelled in ((_PLACES, places), (("robot", "requires"), names)):
        proper = cell_values.by_folded(spelled)
        for record, key in product(records, keys):
            if key in record and record[key] not in spelled:
                record[key] = proper.get(cell_values.folded(record[key]), record[key])
    return records


def _record(row: Row, columns: Sequence[Column]) -> _Record:
    return {
        column.key: value
        for cell, column in zip(row.cells, columns, strict=False)
        if column.key not in ("", SKIP, "notes")
        and (value := column.values.get(cell.casefold(), cell) if column.values else cell)
    }


def _notes(row: Row, columns: Sequence[Column]) -> _Record:
    """The notes of a row, with a line for each column that has some."""
    cells = [c for c, column in zip(row.cells, columns, strict=False) if column.key == "notes"]
    return {"notes": "\n".join(c for c in cells if c and not isinstance(c, Unreadable))}


def _refuse_tasks_above(
    fields: Fields, above: Sequence[Row], columns: Sequence[Column], places: Collection[str]
) -> None:
    """Sorting a sheet can move its header down among the tasks."""
    spelled = set(map(cell_values.folded, places))
    for row in above:
        record = _record(row, columns)
        spots = [*row.cells, f"{record.get('x', '')};{record.get('y', '')}".rstrip(";")]
        others = (cell for cell in spots if cell != record.get("id"))
        has_place = any(
            cell_values.folded(c) in spelled or cell_values.is_coordinates(c) for c in others
        )
        if "id" in record and (has_place or _is_like_place(record, places)):
            message = (
                f"the row {quote(record['id'])}, above the header on line {fields.root.line}, "
                "could be a title or a task. Delete it, or move it below the header."
            )
            fields.report(Node(None, row.line), message, "above")


def _has_place(record: _Record, places: Mapping[str, Pose]) -> bool:
    """Whether a place is given. A count of the rows above, in the place's column, is not one."""
    cells = {key: cell for key, cell in record.items() if not isinstance(cell, Unreadable)}
    if "x" in cells or "y" in cells:
        return any(letter.isdigit() for letter in cells.get("x", "") + cells.get("y", ""))
    return any(
        cells[k] in places or cell_values.is_coordinates(cells[k]) for k in _PLACES if k in cells
    )


def _is_like_place(record: _Record, places: Collection[str]) -> bool:
    return any(nearest(record[key], places) for key in _PLACES if key in record)


def _is_total(row: Row, record: _Record, is_last: bool) -> bool:
    """Whether a row with no place is labelled as a total, or is a last one of bare sums."""
    texts = (record.get(key, "") for key in _PLACES)
    if any(text and not text.isdigit() and not _TOTAL.fullmatch(text) for text in texts):
        return False  # A misspelt place is an error.
    label = record.get("id") or next(filter(None, row.cells), "")
    is_sums = is_last and "id" not in record and all(c[:1].isdigit() for c in row.cells if c)
    return is_sums or bool(_TOTAL.fullmatch(label))


def _doubt(
    row: Row, record: _Record, columns: Sequence[Column], is_last: bool
) -> tuple[str, str] | None:
    """Why a row may not be the task that it reads as: the message, and its cause."""
    name, first = record.get("id", ""), row.cells[0]
    for cell, column in zip(row.cells, columns, strict=False):
        read = cell if column.key == "notes" and cell is STRUCK else record.get(column.key)
        if isinstance(read, Unreadable):
            return f"the cell under {quote(column.title)} {read}", read
    if row.is_hidden and record:
        message = f"the row {quote(name)} is hidden or filtered, so it could be a task or left out."
        return f"{message} Show it, or delete it.", "hidden"
    if re.match(r"#( |[^\W\d_])", first):
        cure = 'Remove the "#", or delete the row.'
        return f"{quote(first)} could be a name or a comment. {cure}", "comment"
    if is_last and "x" in record and _TOTAL.fullmatch(name) and not re.search(r"\d", name):
        return "the last row looks like a total. Remove it, or if it is a task, move it up.", ""
    return None


def _shape_complaint(
    cells: list[str], header: list[str], delimiter: str, shortest: int
) -> str | None:
    advice = f"put quotes around a value that holds {quote(delimiter)}."
    advice = advice if delimiter else "clear the cell."
    for position, cell in enumerate(cells):
        if cell and not (position < len(header) and header[position]):
            return f"cell {position + 1} is in a column with no name. Name the column, or {advice}"
    # A bare 1,5 moves the rest of its row to the right, which empty last cells would hide.
    if delimiter == "," and len(cells) > max(len(header), shortest):
        numbers = (re.fullmatch(r"-?\d+,\d+", f"{a},{b}") for a, b in pairwise(cells))
        if any(numbers):
            return f"this row has more cells than the header. Remove the spare commas, or {advice}"
    return None


def _task_node(fields: Fields, record: _Record, line: int) -> Node:
    keys = {key: Node(cell, line, quoted=True) for key, cell in record.items() if key in COLUMNS}
    row = Node(keys, line)
    if pose := {key: keys.pop(key) for key in Pose._fields if key in keys}:
        if "at" in keys:
            fields.report(row, 'this row has both "at" and coordinates. Keep one of them.')
        keys.setdefault("at", Node(pose, line))
    if (cell := keys.pop("parameters", None)) and "action" not in keys:
        fields.report(row, 'this row has parameters but no "action". Name the action.')
    elif parameters := fields.parse(
        cell, "parameters", parse_parameters, line, fields.decimal_mark
    ):
        keys["action"] = Node({"name": keys["action"], "parameters": parameters}, line)
    return row
