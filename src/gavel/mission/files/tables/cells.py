"""What a table's cell means, given its column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from gavel.mission.files.tables.columns import CLOCK_UNITS, DURATIONS, TIMES, UNITS
from gavel.mission.files.tables.grid import Number, Unreadable
from gavel.mission.files.values import SECONDS_IN, shown_decimal_mark
from gavel.mission.keys import MOMENTS

_NOTHING = re.compile(r"[-\u2010-\u2015\u2212]{1,3}|n/a|n\.a\.?|(none|null)", re.IGNORECASE)
_NUMBERS = ("x", "y", "yaw", *TIMES, "priority", "load")
_BARE = re.compile(r"[^:]*\d\.?")
# How an English spreadsheet shows a duration that was typed as 0:05.
_MORNING = re.compile(r"(\d\d?)(:\d\d:\d\d)\sAM")


def filled(record: dict[str, str], named: Mapping[str, Collection[str]]) -> dict[str, str]:
    """Without the cells that say "nothing", unless that is `named` for their column."""
    return {
        key: cell
        for key, cell in record.items()
        if not (nothing := _NOTHING.fullmatch(cell))
        or cell in named.get(key, ())
        or key == "id"
        or (nothing[1] and key == "action")
    }


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def by_folded(names: Collection[str]) -> dict[str, str]:
    """The names that stay apart when case is ignored, as spreadsheets and their users ignore it."""
    counts = Counter(map(folded, names))
    return {folded(name): name for name in names if counts[folded(name)] == 1}


def with_unit(cell: str, key: str, unit: str) -> str:
    """The cell as it would be written if its column had no unit."""
    if key not in _NUMBERS or isinstance(cell, Unreadable):
        return cell
    if isinstance(cell, Number) and re.search(r"\.\d{3}$", cell):
        cell += "0"  # 1.125 is no thousand, whatever the text cells' decimal mark.
    if key in DURATIONS and (morning := _MORNING.fullmatch(cell)):
        return f"{int(morning[1]) % 12}{morning[2]}"
    if key in DURATIONS and SECONDS_IN.get(unit) == 3600 and cell.count(":") == 1:
        unit = "h:mm"
    if unit not in CLOCK_UNITS:
        return f"{cell} {unit}" if unit in UNITS.get(key, ()) and _BARE.fullmatch(cell) else cell
    if unit.count(":") < 2 and (found := re.fullmatch(r"(\d{1,4}?)[:.]?([0-5]\d)", cell)):
        if unit.startswith("m"):
            return f"{found[1]} min {found[2]} s"
        return f"{found[1]} h {found[2]} min" if key in DURATIONS else f"{found[1]}:{found[2]}"
    # A spreadsheet takes a typed 5:30 for hours and minutes, and saves it as 05:30:00.
    is_hours = unit.startswith("m") and re.fullmatch(r"0?[1-9]\d?:\d\d:00", cell)
    if is_hours or (unit.startswith("h") and re.fullmatch(r"0*[.,]?0*[1-9][\d.,]*", cell)):
        return Unreadable(
            f"is not written as {unit}, so it could be in hours or in a smaller unit. "
            "Write it as the title says, or with its unit, like 5 min."
        )
    return cell


def is_coordinates(cell: str) -> bool:
    return bool(re.fullmatch(r"[\[(]?[-+\d.]+[,; ][-+\d.,;eE ]+[\])]?", cell[:100]))


def decimal_mark(records: Iterable[dict[str, str]], delimiter: str) -> str:
    """The mark that the file's numbers show, or its delimiter implies. Empty if they disagree."""
    numbers = set()
    for record in records:
        for key, cell in record.items():
            if key in _NUMBERS and not isinstance(cell, Number):
                # 08.30 may be a time of day, in a file whose decimals have commas.
                is_clock = key in MOMENTS and re.fullmatch(r"0\d\.\d\d", cell)
                numbers.add("" if is_clock else cell)
            elif key in ("at", "from", "to") and re.search(r"\d[,;]? |;", cell):
                numbers.update(re.split(r"[,;]? |;", cell.strip("[]()")))
    marks = {shown_decimal_mark(text) for text in numbers if "." in text or "," in text} - {""}
    if not marks:
        return "," if delimiter == ";" else "."
    return marks.pop() if len(marks) == 1 else ""
