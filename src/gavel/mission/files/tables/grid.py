"""A table's cells, whichever kind of file they came from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gavel.errors import InputError, Problem
from gavel.mission import limits

_INVISIBLE = str.maketrans({"\u200b": None, "\u200e": None, "\u200f": None, "\xa0": " "})


class Number(str):
    """A workbook's number: its point is a decimal point, whatever the text cells use."""


class Unreadable(str):
    """Why a workbook's cell has no one value, as the end of a sentence."""


STRUCK = Unreadable(
    "is struck out, so it could count or not. Delete it, or clear the strikethrough."
)


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_hidden: bool = False


class Grid(NamedTuple):
    """`rows` are those that are not empty, from the header on. A workbook has no `delimiter`.

    `above` are the rows over the header.
    """

    file: str
    rows: Iterator[Row]
    delimiter: str = ""
    above: Sequence[Row] = ()


def clean(cell: str) -> str:
    """A cell's text, also from `="007"`, which is how Excel is made to keep the zeros."""
    cell = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def check_size(file: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for kind, count, limit in (
        ("columns", columns, limits.COLUMNS),
        ("rows", rows, limits.ROWS),
        ("cells", cells, limits.CELLS),
    ):
        if count > limit:
            message = f"the table has more {kind} than the limit of {limit:,}."
            raise InputError(Problem(f"{message} Delete the unused ones, or split it.", file))
