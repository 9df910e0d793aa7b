"""Splits CSV text into cells, whatever separates them."""

import csv
import io
import re
from collections.abc import Iterator

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.files.tables.columns import HEADER_WITHIN, Titles
from gavel.mission.files.tables.grid import Grid, Row, check_size, clean

_DELIMITERS = ",;\t|"
_HEADER_LENGTH = 4096


def read_delimited(text: str, file: str, titles: Titles) -> Grid | None:
    """None if there is no header. Titles may stand above it."""
    best, found, position = (False, 0), None, 0
    top: dict[str, list[Row]] = {delimiter: [] for delimiter in _DELIMITERS}
    for line in range(1, HEADER_WITHIN + 1):
        # A header's cell may hold a line break, so a row is tried with the lines below it.
        lines = text[position : position + _HEADER_LENGTH].splitlines(keepends=True)
        for delimiter in _DELIMITERS:
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            top[delimiter].append(row := Row(line, [clean(cell) for cell in next(reader, [])]))
            if (likeness := titles.likeness(row.cells)) > best:
                best, found = likeness, (line, position, delimiter)
        if not (position := text.find("\n", position) + 1):
            break
    if found is None:
        return None
    line, position, delimiter = found
    _measure(text, file, delimiter)
    rows = _rows(text[position:], file, line, delimiter)
    return Grid(file, rows, delimiter, top[delimiter][: line - 1])


def _measure(text: str, file: str, delimiter: str) -> None:
    """Refuse a table that is too large before any cell is made. Empty rows do not count."""
    if re.search(f"(?<![{delimiter}])[{delimiter}]{{{limits.COLUMNS}}}", text):
        check_size(file, columns=limits.COLUMNS + 1)
    rows = cells = 0
    for rows, line in enumerate(re.finditer(f"[^ \n{delimiter}].*", text), start=1):
        cells += text.count(delimiter, text.rfind("\n", 0, line.start()) + 1, line.end()) + 1
        if not rows % 4096:
            check_size(file, rows=rows, cells=cells)
    check_size(file, rows=rows, cells=cells)


def _rows(text: str, file: str, first: int, delimiter: str) -> Iterator[Row]:
    # Strict mode catches a quote that would swallow the rows below, but objects to `"a" ,`.
    quoted = f'((?<![^{delimiter}\n]) *"[^"]*(?:""[^"]*)*")(?: +(?![^{delimiter}\n]))?'
    lines = io.StringIO(re.sub(quoted, r"\1", text) if '" ' in text else text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            if any(cells):  # Spreadsheets export a million empty rows.
                check_size(file, columns=len(cells))
                yield Row(line, [cell and clean(cell) for cell in cells])
            line = first + reader.line_num
    except csv.Error as error:
        message = f"this row is not valid CSV: {error}. Check that its quotes come in pairs."
        raise InputError(Problem(message, file, line)) from None
