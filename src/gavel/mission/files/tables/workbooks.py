"""Reads a sheet of an .xlsx workbook. Import it late: openpyxl is slow to load."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils.datetime import from_excel, to_excel

from gavel.errors import InputError, Problem
from gavel.mission import limits
from gavel.mission.files.spellings import Elapsed, TimeOfDay
from gavel.mission.files.tables.archives import SAVE_ADVICE, unpack
from gavel.mission.files.tables.columns import HEADER_WITHIN, Titles
from gavel.mission.files.tables.grid import STRUCK, Grid, Number, Row, Unreadable, check_size, clean
from gavel.mission.files.tables.marks import Marks, read_marks
from gavel.mission.wording import listing, quote, suggest

_DAY = 86400
_LAST_ROW = 2**20
# Excel's built-in formats of East Asian and Thai dates and times, which openpyxl does not know.
_LOCAL_DATES = {*range(27, 37), *range(50, 59), *range(71, 78), 81}
_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]", re.IGNORECASE)
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_LAYOUT = re.compile(r'("[^"]*"|\\.)|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
_WORDS = r'(?:"[^"]*"|\\.|[ °-])*'
_WORDED = re.compile(rf"(?P<before>{_WORDS})(?P<digits>General|[#0,.]+)(?P<after>{_WORDS})")
_UNCALCULATED = Unreadable(
    "is a formula with no saved value. Open the workbook, recalculate it, and save it again."
)


def read_workbook(data: bytes, file: str, name: str | None, titles: Titles) -> Grid:
    """The sheet of that `name`, or else the one that has tasks."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of what openpyxl would lose if it saved the file.
            plain = unpack(data, file)
            book = openpyxl.load_workbook(plain, read_only=True, data_only=True, keep_links=False)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            name = _choose(sheets, file, titles) if name is None else _named(sheets, file, name)
            file, marks = f"{file}#{name}" if len(sheets) > 1 else file, read_marks(plain, name)
            rows = _unmerged(list(_rows(sheets[name], file, marks)), marks, file)
    except InputError:
        raise
    except Exception as error:  # The zip and XML readers raise errors of many kinds.
        message = f"this workbook is damaged or cut short: {quote(error)}. {SAVE_ADVICE}"
        raise InputError(Problem(message, file)) from None
    (_, known), header = _header(rows, titles)
    if not known:
        return Grid(file, iter(()))
    # A row that is one cell merged across the table is a heading.
    across = {top for left, top, right, _ in marks.merged if right > left}
    body = (row for row in rows[header:] if row.line not in across or sum(map(bool, row.cells)) > 1)
    return Grid(file, body, above=rows[:header])


def _header(rows: list[Row], titles: Titles) -> tuple[tuple[bool, int], int]:
    """The likeness and position of the row that is most like a header."""
    top = [titles.likeness(row.cells) for row in rows[:HEADER_WITHIN]] or [(False, 0)]
    return max(top), top.index(max(top))


def _named(sheets: dict[str, Any], file: str, name: str) -> str:
    for title in sheets:
        if title.strip().casefold() == name.strip().casefold():
            return title
    raise InputError(Problem(f"there is no sheet {quote(name)}. {suggest(name, sheets)}", file))


def _choose(sheets: dict[str, Any], file: str, titles: Titles) -> str:
    if not sheets:
        raise InputError(Problem("the workbook has no sheet. Add one with the tasks.", file))
    likeness = {}
    for name, sheet in sheets.items():
        rows = list(islice(_rows(sheet, file, Marks()), HEADER_WITHIN + 1))
        best, header = _header(rows, titles)
        likeness[name] = best[0] and header + 1 < len(rows), best
    if len(with_tasks := [name for name in sheets if likeness[name][0]]) > 1:
        address = quote(f"{Path(file).name}#{with_tasks[0]}")
        message = f"the sheets {listing(with_tasks)} all hold tasks. Name one: {address}."
        raise InputError(Problem(message, file))
    return max(likeness, key=likeness.__getitem__)


def _rows(sheet: Any, file: str, marks: Marks) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs note a wrong size.
    count = 0
    for line, cells in enumerate(islice(sheet.iter_rows(), _LAST_ROW), start=1):
        check_size(file, columns=len(cells), cells=(count := count + len(cells)))
        texts = [
            _text(cell, (line, n), marks, sheet.parent.epoch) for n, cell in enumerate(cells, 1)
        ]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield Row(line, texts, line in marks.hidden)


def _unmerged(rows: list[Row], marks: Marks, file: str) -> list[Row]:
    """A cell that is merged down over several rows holds for each of them."""
    positions, count = {row.line: position for position, row in enumerate(rows)}, 0
    for column, top, _, bottom in marks.merged:
        first = positions.get(top, len(rows))
        for row in rows[first + 1 : first + 1 + min(bottom - top, limits.ROWS)]:
            check_size(file, cells=(count := count + column))
            if row.line <= bottom and column <= len(rows[first].cells):
                row.cells.extend([""] * (column - len(row.cells)))
                row.cells[column - 1] = rows[first].cells[column - 1]
    return rows


def _text(cell: Any, at: tuple[int, int], marks: Marks, epoch: datetime) -> str:
    """A cell as a CSV export would have it, but with nothing rounded or left to a locale."""
    if at in marks.uncalculated:
        return _UNCALCULATED
    if (value := cell.value) is None or value == "":
        return ""
    with suppress(IndexError):  # Some programs write workbooks without fonts.
        if at in marks.partly_struck or cell.font.strike:
            return STRUCK
    if cell.data_type == "e":
        return Unreadable(f"holds the error {quote(value)}. Mend its formula.")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return clean(unicodedata.normalize("NFC", re.sub(r"(?:_x000D_|\r)\n?", "\n", value)))
    form = _LAYOUT.sub(r"\1", cell.number_format or "").split(";")[0]  # No colours or padding.
    if cell.style_array.numFmtId in _LOCAL_DATES and form == "General":
        # One format may be a date in Japan and a time of day in China, so the value decides.
        value, form = from_excel(value, epoch), "yyyy-mm-dd" if value > 366 else "h:mm"
    if isinstance(value, int | float) and not _ELAPSED.search(form):
        return _number_text(value, form)
    days = value if isinstance(value, int | float) else to_excel(value, epoch)
    shown = _LITERALS.sub("", form).lower()
    if days < 0:
        return Unreadable(f"holds {days:g} days, which is no date or time. Mend it.")
    if days > 366 and not _ELAPSED.search(form):
        return str(value).removesuffix(" 00:00:00" * ("h" not in shown))
    return _time_text(round(days * _DAY, 3), form, shown, at in marks.formulas)


def _number_text(value: float, form: str) -> str:
    """With the zeros and words that its format shows: 7 may be `007`, `T-7` or `7 min`."""
    text = str(value) if isinstance(value, int) else f"{value:.15g}"
    if (clock := re.fullmatch(r'([#0]+)(?:\\?:|":")00', form)) and text.isdigit():
        return f"{text[:-2] or 0:0>{clock[1].count('0')}}:{text[-2:]:0>2}"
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


def _time_text(seconds: float, form: str, shown: str, is_formula: bool) -> str:
    is_length = _ELAPSED.search(form) or "h" not in shown
    if not is_length and seconds > _DAY:
        seconds %= _DAY  # 23:30 and an hour are shown as 00:30.
    minutes, second = divmod(seconds, 60)
    width = 2 if "hh" in shown or "am/pm" in shown else 1
    text = f"{minutes // 60:0{width}.0f}:{minutes % 60:02.0f}:{second:06.3f}".removesuffix(".000")
    if is_length:  # Spreadsheets format a sum of times so, though 08:30 + 00:30 is a time of day.
        return text if is_formula else Elapsed(text)
    return text if "s" in shown and "am/pm" not in shown else TimeOfDay(text)
