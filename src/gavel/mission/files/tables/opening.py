"""Opens a file of tasks as the kind of table that it is."""

from contextlib import suppress
from pathlib import Path

from gavel.errors import InputError, Problem
from gavel.mission.files.tables import archives
from gavel.mission.files.tables.columns import Titles
from gavel.mission.files.tables.delimited import read_delimited
from gavel.mission.files.tables.grid import Grid
from gavel.mission.files.text import as_text, read_bytes, split_part

_TEXT_SUFFIXES = (".csv", ".tsv")
_DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json")


def is_table(path: Path) -> bool:
    """Whether a file's name says that it is a table."""
    suffix = split_part(path)[0].suffix.lower()
    return suffix in (*_TEXT_SUFFIXES, *archives.WORKBOOK_SUFFIXES, *archives.OTHER_SUFFIXES)


def open_table(path: Path, titles: Titles) -> Grid | str:
    """A table's cells, or the text of a file that is no table by its name or its header."""
    path, sheet = split_part(path)
    file, suffix, data = str(path), path.suffix.lower(), read_bytes(path)
    if archives.is_workbook(data):
        from gavel.mission.files.tables.workbooks import read_workbook

        return read_workbook(data, file, sheet, titles)
    if is_table(path) and suffix not in _TEXT_SUFFIXES:
        # Some programs export tab-separated text under a workbook's name.
        with suppress(InputError):
            text = as_text(data, file)
            if not text.lstrip().startswith("<") and (grid := read_delimited(text, file, titles)):
                return grid
        raise InputError(Problem(f"this is not an .xlsx workbook. {archives.SAVE_ADVICE}", file))
    text = as_text(data, file)
    if suffix in _TEXT_SUFFIXES:
        return read_delimited(text, file, titles) or Grid(file, iter(()))
    if suffix in _DOCUMENT_SUFFIXES or text.lstrip().startswith(("[", "{", "-")):
        return text
    return read_delimited(text, file, titles) or text
