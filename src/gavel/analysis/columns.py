"""Plain tables. They are laid out by hand, because rich takes seconds over ten thousand rows."""

from collections.abc import Sequence

from rich.cells import cell_len


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def aligned(rows: Sequence[Sequence[str]], names: int) -> list[str]:
    """The lines of a table whose first columns are `names`, and the rest numbers."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return cell + gap if column < names else gap + cell

    return ["  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in rows]
