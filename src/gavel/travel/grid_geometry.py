"""Geometry on a grid of booleans.

Points are rows of x and y in cells: the cell `grid[row, column]` covers `column <= x < column + 1`
and `row <= y < row + 1`.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gavel.travel.router import Floats

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

_CROSSINGS_AT_ONCE = 30_000


def inflate(walls: Flags, radius: float) -> Flags:
    """The cells whose centre is within `radius` cells of a wall cell's centre.

    A distance transform would do, but needs some thirty bytes a cell where this needs two.
    """
    height, width = walls.shape
    radius = min(radius, height + width) + 1e-9
    inflated, widened, half_width = walls.copy(), walls.copy(), 0
    for rise in range(min(int(radius), height - 1), -1, -1):
        while half_width < min(int(math.sqrt(radius**2 - rise**2)), width - 1):
            half_width += 1
            widened[:, half_width:] |= walls[:, :-half_width]
            widened[:, :-half_width] |= walls[:, half_width:]
        inflated[rise:] |= widened[: height - rise]
        inflated[: height - rise] |= widened[rise:]
    return inflated


def centres(rows: Indices, columns: Indices) -> Floats:
    """The points in the middle of cells."""
    return np.column_stack([columns, rows]).astype(np.float64) + 0.5


def in_sight(free: Flags, starts: Floats, ends: Floats) -> Flags:
    """For pairs of points on the grid, whether the line between them crosses only free cells.

    No line slips between two cells that touch at a corner. To the last bit, the answer does not
    depend on which end is the start.
    """
    first, last = starts.astype(np.intp), ends.astype(np.intp)
    clear: Flags = free[first[:, 1], first[:, 0]] & free[last[:, 1], last[:, 0]]
    lowest, crossings = np.minimum(first, last) + 1, np.abs(last - first)
    for grid, along, across in ((free, 0, 1), (free.T, 1, 0)):
        pending = np.flatnonzero(clear & (crossings[:, along] > 0))
        for part in batches(crossings[pending, along], _CROSSINGS_AT_ONCE):
            lines = pending[part]
            start, end = starts[lines], ends[lines]
            slope = (end[:, across] - start[:, across]) / (end[:, along] - start[:, along])
            start = np.where((start[:, along] < end[:, along])[:, None], start, end)
            line, border = ranges(lowest[lines, along], crossings[lines, along])
            height = start[:, across][line] + (border - start[:, along][line]) * slope[line]
            row = np.minimum(height.astype(np.intp), len(grid) - 1)
            clear[lines[line[~(grid[row, border - 1] & grid[row, border])]]] = False
    return clear


def ranges(firsts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Many `range(first, first + count)` end to end: which one a value is from, and the value."""
    which = np.arange(len(counts)).repeat(counts)
    return which, np.arange(len(which)) + (firsts - counts.cumsum() + counts).repeat(counts)


def batches(sizes: Indices, limit: int) -> Iterator[slice]:
    """Slices whose sizes add up to about `limit`, which keeps temporary arrays small."""
    totals, start = sizes.cumsum(), 0
    while start < len(sizes):
        end = int(totals.searchsorted(totals[start] + limit, side="right"))
        yield slice(start, end)
        start = end
