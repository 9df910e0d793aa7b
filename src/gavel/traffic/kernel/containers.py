"""A spatial index, a heap and a set of time spans, each in plain arrays."""

import math

import numpy as np

from gavel.traffic.kernel.compiling import Integers, Numbers, Rows, compiled, entry
from gavel.traffic.kernel.layout import APART, PointIndex, X, Y

_SIDE = 64  # Squares of a metre. The floor is folded onto so many each way, however large it is.


@compiled
def _square(column: int, row: int) -> int:
    return (row & (_SIDE - 1)) * _SIDE + (column & (_SIDE - 1))


@entry
def sort_by_square(rows: Rows) -> tuple[Rows, Integers, float]:
    """The fields of the rows' `PointIndex`."""
    offsets, reach = np.zeros(_SIDE * _SIDE + 2, np.int64), 0.0
    for at in range(len(rows)):
        offsets[_square(math.floor(rows[at, X]), math.floor(rows[at, Y])) + 2] += 1
        reach = max(reach, rows[at, APART])
    for square in range(2, len(offsets)):
        offsets[square] += offsets[square - 1]
    ordered = np.empty(rows.shape)
    for at in range(len(rows)):
        square = _square(math.floor(rows[at, X]), math.floor(rows[at, Y])) + 1
        for column in range(rows.shape[1]):
            ordered[offsets[square], column] = rows[at, column]
        offsets[square] += 1
    return ordered, offsets, reach


@compiled
def near(grid: PointIndex, x: float, y: float, margin: float, found: Integers) -> int:
    """Put in `found` the rows that are nearer than their APART and `margin`, and count them."""
    rows, reach, count = grid.rows, grid.reach + margin, 0
    left, bottom = math.floor(x - reach), math.floor(y - reach)
    for row in range(bottom, min(math.floor(y + reach) + 1, bottom + _SIDE)):
        for column in range(left, min(math.floor(x + reach) + 1, left + _SIDE)):
            square = _square(column, row)
            for at in range(grid.offsets[square], grid.offsets[square + 1]):
                east, north, apart = rows[at, X] - x, rows[at, Y] - y, rows[at, APART] + margin
                if east * east + north * north < apart * apart and apart > 0:
                    found[count] = at
                    count += 1
    return count


@compiled
def gap(x: float, y: float, other_x: float, other_y: float) -> float:
    return math.sqrt((x - other_x) * (x - other_x) + (y - other_y) * (y - other_y))


@compiled
def gap_to_segment(x: float, y: float, x0: float, y0: float, x1: float, y1: float) -> float:
    east, north = x1 - x0, y1 - y0
    share = ((x - x0) * east + (y - y0) * north) / max(east * east + north * north, 1e-12)
    share = min(max(share, 0.0), 1.0)
    return gap(x, y, x0 + share * east, y0 + share * north)


@compiled
def push(keys: Numbers, items: Integers, size: int, key: float, item: int) -> int:
    """Add to a binary heap of `size` items, and return its new size."""
    at = size
    while at and keys[(at - 1) >> 1] > key:
        keys[at], items[at] = keys[(at - 1) >> 1], items[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], items[at] = key, item
    return size + 1


@compiled
def pop(keys: Numbers, items: Integers, size: int) -> int:
    """Drop the heap's first item, and return its new size."""
    size, at = size - 1, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = keys[size], items[size]
    return size


@compiled
def take(free: Rows, first: int, end: int, enter: float, leave: float) -> int:
    """Take a time out of the free spans in rows `first` to `end`, and return their new end."""
    kept = first
    for at in range(first, end):
        begin, until = free[at, 0], free[at, 1]
        if begin < enter and leave < until:
            for later in range(end, at, -1):
                free[later, 0], free[later, 1] = free[later - 1, 0], free[later - 1, 1]
            free[at, 1], free[at + 1, 0] = enter, leave
            return end + 1
        if begin < enter:
            until = min(until, enter)
        else:
            begin = max(begin, leave)
        if begin < until:
            free[kept, 0], free[kept, 1] = begin, until
            kept += 1
    return kept
