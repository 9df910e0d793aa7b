"""Reads a sheet of an .xlsx workbook. Import it late: openpyxl is slow to load."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from gavel.errors import InputError, Problem
from gavel.mission.files.tables.archives import SAVE_ADVICE, unpack
from gavel.mission.files.tables.columns import HEADER_WITHIN, Titles
from gavel.mission.files.tables.grid import Grid, Number, Row, Unreadable, check_size, clean
from gavel.mission.files.text import warn
from gavel.mission.wording import listing, quote, suggest

_DAY = 86400
_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]", re.IGNORECASE)
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_WORDS = r'(?:"[^"]*"|\\.|[ °-])*'
_WORDED = re.compile(rf"(?P<before>{_WORDS})(?P<digits>General|[#0,.]+)(?P<after>{_WORDS})")


def read_workbook(data: bytes, file: str, name: str | None, titles: Titles) -> Grid:
    """The sheet of that `name`, or else the one that has a header."""
    with _explained(file):
        book = openpyxl.load_workbook(
            unpack(data, file), read_only=True, data_only=True, keep_links=False
        )
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if name is None:
            name, others = _choose(sheets, file, titles)
        else:
            name, others = _named(sheets, file, name), []
        sheet = _Sheet(sheets[name], f"{file}#{name}" if len(sheets) > 1 else file)
        rows = list(sheet.rows())
        rows = sheet.unmerged(rows)
    top = [titles.likeness(row.cells) for row in rows[:HEADER_WITHIN]]
    if not any(known for _, known in top):
        return Grid(sheet.file, iter(()))
    above, rows = rows[: top.index(max(top))], rows[top.index(max(top)) :]
    if others:
        advice = f"To read another, name it: {_address(file, others[0])}."
        warn(
            Problem(
                f"the tasks are read from this sheet, not {listing(others)}. {advice}", sheet.file
            )
        )
    for kind, is_so in (("hidden or filtered", sheet.is_hidden), ("struck-out", sheet.is_struck)):
        if found := [row.line for row in rows[1:] if is_so(row.line)]:
            lines = ", ".join(map(str, found[:10])) + (", ..." if found[10:] else "")
            message = f"{kind} rows are read like the others: {lines}."
            warn(Problem(f"{message} Delete those that are not to be done.", sheet.file, found[0]))
    headings = sheet.headings(rows[1:])
    for row in islice(headings.values(), 10):
        message = f"the merged row {quote(''.join(row.cells))} is skipped as a heading."
        warn(Problem(message, sheet.file, row.line))
    return Grid(sheet.file, (row for row in rows if row.line not in headings), above=above)


@contextmanager
def _explained(file: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of what openpyxl would lose if it saved the file.
            yield
    except InputError:
        raise
    except Exception as error:  # The zip and XML readers raise errors of many kinds.
        message = f"this workbook is damaged or cut short: {quote(error)}. {SAVE_ADVICE}"
        raise InputError(Problem(message, file)) from None


def _named(sheets: dict[str, Any], file: str, name: str) -> str:
    for title in sheets:
        if title.strip().casefold() == name.strip().casefold():
            return title
    raise InputError(Problem(f"there is no sheet {quote(name)}. {suggest(name, sheets)}", file))


def _choose(sheets: dict[str, Any], file: str, titles: Titles) -> tuple[str, list[str]]:
    """The sheet with the tasks, and the others that could be taken for it."""
    if not sheets:
        raise InputError(Problem("the workbook has no sheet. Add one with the tasks.", file))
    likeness, with_tasks = {}, []
    for name, sheet in sheets.items():
        rows = list(islice(_Sheet(sheet, file).rows(), HEADER_WITHIN + 1))
        top = [titles.likeness(row.cells) for row in rows[:HEADER_WITHIN]]
        likeness[name] = sheet.sheet_state == "visible", max(top, default=(False, 0))
        if likeness[name][1][0] and top.index(max(top)) + 1 < len(rows):
            with_tasks.append(name)
    shown = [name for name in with_tasks if likeness[name][0]] or with_tasks
    if len(shown) > 1:
        shown = [name for name in shown if name.strip().casefold() == "tasks"] or shown
    if len(shown) > 1:
        message = (
            f"the sheets {listing(shown)} all hold tasks. Name one: {_address(file, shown[0])}."
        )
        raise InputError(Problem(message, file))
    chosen = shown[0] if shown else max(likeness, key=likeness.__getitem__)
    return chosen, [name for name in with_tasks if name != chosen]


def _address(file: str, sheet: str) -> str:
    return quote(f"{Path(file).name}#{sheet}")


class _Parser(WorkSheetParser):
    """openpyxl's read-only sheets tell nothing of hidden rows, merged cells or unsaved values."""

    def parse_cell(self, element: Any) -> Any:
        return super().parse_cell(element), element.find(FORMULA_TAG) is not None


class _Sheet:
    """What is hidden and merged is known once `rows` has come to its end."""

    def __init__(self, sheet: Any, file: str) -> None:
        self.file = file
        self._sheet = sheet
        self._parser: Any = _Parser(sheet._get_source(), sheet._shared_strings, data_only=True)
        self._formats: dict[int, str] = {}
        self._strikes: dict[int, bool] = {}
        self._struck: set[int] = set()
        self._cells = 0

    def rows(self) -> Iterator[Row]:
        for line, cells in self._parser.parse():
            texts = {cell["column"]: self._text(cell, is_formula) for cell, is_formula in cells}
            if width := max((column for column, text in texts.items() if text), default=0):
                self._count(width, width)
                if self._has_strike(next(cell for cell, _ in cells if texts[cell["column"]])):
                    self._struck.add(line)
                yield Row(line, [texts.get(column, "") for column in range(1, width + 1)])

    def is_hidden(self, line: int) -> bool:
        return self._parser.row_dimensions.get(str(line), {}).get("hidden") in ("1", "true")

    def is_struck(self, line: int) -> bool:
        """Whether the row's first value is struck through."""
        return line in self._struck

    def unmerged(self, rows: list[Row]) -> list[Row]:
        """A cell that is merged down over several rows holds for each of them."""
        positions = {row.line: position for position, row in enumerate(rows)}
        for area in self._merged():
            if (first := positions.get(area.min_row)) is None:
                continue
            value = rows[first].cells[area.min_col - 1 : area.min_col]
            for row in rows[first + 1 : first + 1 + area.max_row - area.min_row] if value else ():
                self._count(area.min_col, area.min_col)
                if row.line <= area.max_row:
                    row.cells.extend([""] * (area.min_col - len(row.cells)))
                    row.cells[area.min_col - 1] = value[0]
        return rows

    def headings(self, rows: list[Row]) -> dict[int, Row]:
        """The rows that are one cell merged across the table, by their lines."""
        across = {area.min_row for area in self._merged() if area.max_col > area.min_col}
        return {r.line: r for r in rows if r.line in across and sum(map(bool, r.cells)) == 1}

    def _merged(self) -> list[Any]:
        merged = self._parser.merged_cells
        return list(merged.mergeCell) if merged else []

    def _count(self, cells: int, width: int) -> None:
        self._cells += cells
        check_size(self.file, columns=width, cells=self._cells)

    def _has_strike(self, cell: dict[str, Any]) -> bool:
        if (style := cell["style_id"]) not in self._strikes:
            self._strikes[style] = False
            with suppress(IndexError):  # Some programs write workbooks without fonts.
                self._strikes[style] = bool(ReadOnlyCell(self._sheet, **cell).font.strike)
        return self._strikes[style]

    def _text(self, cell: dict[str, Any], is_formula: bool) -> str:
        """A cell as a CSV export would have it, but with nothing rounded or left to a locale."""
        value, kind = cell["value"], cell["data_type"]
        if value is None:
            if is_formula and kind not in ("s", "str"):
                return Unreadable(
                    "is a formula with no saved value. Open the workbook and save it again."
                )
            return ""
        if kind == "e":
            return Unreadable(f"holds the error {quote(value)}. Mend its formula.")
        if isinstance(value, bool):
            return str(value).upper()
        if not isinstance(value, int | float):
            text = re.sub(r"(?:_x000D_|\r)\n?", "\n", str(value))
            return clean(unicodedata.normalize("NFC", text))
        if (style := cell["style_id"]) not in self._formats:
            self._formats[style] = ReadOnlyCell(self._sheet, **cell).number_format or ""
        form = self._formats[style].split(";")[0]
        if is_date_format(form) or _ELAPSED.search(form):
            return _time_text(value, form, self._sheet.parent.epoch, is_formula)
        return _number_text(value, form)


def _number_text(value: float, form: str) -> str:
    """With the zeros and words that its format shows: 7 may be `007`, `T-7` or `7 min`."""
    text = str(value) if isinstance(value, int) else f"{value:.15g}"
    if not (parts := _WORDED.fullmatch(form)):
        return Number(text)
    before, after = (re.sub(r'["\\]', "", parts[side]) for side in ("before", "after"))
    if zeros := re.fullmatch(r"(0+)(?:\.(0+))?", parts["digits"]):
        padded = f"{value:0{len(parts['digits'])}.{len(zeros[2] or '')}f}"
        text = padded if float(padded) == float(text) else text
    if before[:1].isalpha():
        return f"{before}{text}{after}".strip()
    if unit := re.fullmatch(r" *([^\W\d]+|°)\.? *", after):
        return f"{text}{'e0' * ('.' in text and 'e' not in text)} {unit[1]}"
    return Number(text)


def _time_text(days: float, form: str, epoch: datetime, is_formula: bool) -> str:
    shown = _LITERALS.sub("", form).lower()
    has_date = bool(re.search("[dy]", shown))
    if not 0 <= days < 1e6:
        return Unreadable(f"holds {days:g} days, which is no date or time. Mend it.")
    if days > 366 and not _ELAPSED.search(form):
        midnight: Any = from_excel(int(days), epoch)
        moment = midnight + timedelta(seconds=round(days % 1 * _DAY, 3))
        is_day = has_date and not days % 1 and "h" not in shown
        return str(moment.date() if is_day else moment)
    # Spreadsheets format a sum of times as a duration, though 08:30 + 00:30 is a time of day.
    is_length = _ELAPSED.search(form) or "h" not in shown
    seconds = round(days * _DAY, 3)
    if not is_length and seconds > _DAY:
        seconds %= _DAY  # 23:30 and an hour are shown as 00:30.
    if not is_length or is_formula:
        minutes, second = divmod(seconds, 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{second:06.3f}".removesuffix(".000")
    return f"{seconds:.4f} s" if seconds % 1 else f"{seconds:.0f} s"
