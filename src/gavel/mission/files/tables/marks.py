"""Finds in a workbook's XML what openpyxl's read-only sheets do not tell."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any

from defusedxml import ElementTree
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

_YES = ("1", "true")


@dataclass
class Marks:
    """Of one sheet. Cells are a row and a column, and areas left, top, right and bottom."""

    hidden: set[int] = field(default_factory=set)
    merged: list[Any] = field(default_factory=list)
    formulas: set[tuple[int, int]] = field(default_factory=set)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)
    partly_struck: set[tuple[int, int]] = field(default_factory=set)


def read_marks(plain: io.BytesIO, title: str) -> Marks:
    marks, line, column = Marks(), 0, 0
    with zipfile.ZipFile(plain) as archive:

        def part(pattern: str) -> Any:
            names = [name for name in archive.namelist() if re.search(pattern, name)]
            return ElementTree.fromstring(archive.read(names[0]) if names else b"<none/>")

        book, links = part(r"workbook\d*\.xml$"), part(r"workbook\d*\.xml\.rels$")
        sheet = next(s for s in book.iterfind(".//{*}sheet") if s.get("name") == title)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(each.get("Target") for each in links if each.get("Id") == link)
        struck = {
            str(n) for n, text in enumerate(part(r"(?i)sharedStrings\.xml$")) if _has_strike(text)
        }
        # Programs that cannot calculate save 0 for each formula, and ask the next one to do it.
        is_stale = any(c.get("fullCalcOnLoad") in _YES for c in book.iterfind("{*}calcPr"))
        name = next(name for name in archive.namelist() if f"/{name}".endswith(target))
        for _, element in ElementTree.iterparse(archive.open(name)):
            if element.tag.endswith("}mergeCell"):
                marks.merged.append(range_boundaries(element.get("ref")))
            elif element.tag.endswith("}row"):
                line, column = int(float(element.get("r", line + 1))), 0
                if element.get("hidden") in _YES:
                    marks.hidden.add(line)
                for cell in element:
                    column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                    parts = {inner.tag.rpartition("}")[2]: inner for inner in cell}
                    value = parts["v"].text if "v" in parts else None
                    if "f" in parts:
                        marks.formulas.add((line, column))
                        if (
                            value in ("0", None)
                            if is_stale
                            else not value and cell.get("t") != "str"
                        ):
                            marks.uncalculated.add((line, column))
                    if (
                        value in struck
                        if cell.get("t") == "s"
                        else _has_strike(parts.get("is", ()))
                    ):
                        marks.partly_struck.add((line, column))
                element.clear()
    return marks


def _has_strike(text: Any) -> bool:
    """Whether a run of a cell's text is struck out."""
    runs = (run for run in text if len(run) and (run.findtext("{*}t") or "").strip())
    return any(s.get("val", "1") in _YES for run in runs for s in run.iterfind(".//{*}strike"))
