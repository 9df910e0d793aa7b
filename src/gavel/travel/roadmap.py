"""A sparse network of straight lines through the free cells of a map.

Searching a million cells for every place would take too long and too much memory. The roadmap has
a few thousand nodes, of two kinds:

- *Guards*, about one to a square block of cells, such that every free cell sees a guard of its own
  block. Where two cells touch and their guards cannot see each other, both cells become guards
  too. So whatever is connected on the grid is connected on the roadmap, by the same doorway.
- *Corners* of obstacles, where shortest paths bend.

Every edge is checked on the full grid, so none passes through a wall, however thin.
"""

import math

import numpy as np
from numpy.typing import NDArray

from gavel.errors import InputError
from gavel.travel.grid_geometry import Flags, Indices, centres, in_sight, ranges
from gavel.travel.network import Network
from gavel.travel.router import Floats

MAX_NODE_PAIRS = 2_000_000
"""Pairs of nodes that share a block, which is what joining them costs. A warehouse has 65,000."""

_BLOCK_METRES = 0.5
_BLOCKS_WANTED = 10_000
# In blocks. A guard reaches 32 others in the open, so a straight line comes out at most 1.3% long.
_REACH = 3.2
_CORNERS_WANTED = 8_000
# In cells.
_CORNER_CLEARANCE = 0.0625
_WIDEST_CORNER_SPACING = 4


class Roadmap:
    """Nodes as points in cells, sorted by block."""

    def __init__(self, block: int, points: Floats) -> None:
        self.block = block
        self.points = points
        # Towards the tip that a corner stands at. A guard, in the middle of its cell, has zeros.
        self._inwards = np.sign(points % 1 - 0.5)
        self._keys = _block_keys(points, block)

    def nodes_near(self, points: Floats) -> tuple[Indices, Indices, Floats]:
        """Every pair of a point and a node worth joining, by point: both indices, and the gap."""
        span = math.ceil(_REACH)
        middles = _block_keys(points, self.block)[:, None] + (np.arange(-span, span + 1) << 32)
        firsts = self._keys.searchsorted(middles.ravel() - span)
        ends = self._keys.searchsorted(middles.ravel() + span, side="right")
        strip, node = ranges(firsts, ends - firsts)
        point = strip // (2 * span + 1)
        step = points[point] - self.points[node]
        gap = np.hypot(*step.T)
        near = (gap <= _REACH * self.block) & self.is_tangent(node, step)
        return point[near], node[near], gap[near]

    def is_tangent(self, nodes: Indices, steps: Floats) -> Flags:
        """Whether lines pass their corners by. No shortest path heads straight for a tip."""
        x, y = (steps * self._inwards[nodes]).T
        tangent: Flags = (np.minimum(x, y) <= 0.5) & (np.maximum(x, y) >= -0.5)
        return tangent


def place_nodes(free: Flags, resolution: float) -> Roadmap:
    """Choose the guards and corners."""
    wanted = max(_BLOCK_METRES / resolution, math.sqrt(np.count_nonzero(free) / _BLOCKS_WANTED))
    block = round(min(max(wanted, 6), 64))
    points = np.unique(np.concatenate([_guards(free, block), _corners(free)]), axis=0)
    keys = _block_keys(points, block)
    if (np.unique(keys, return_counts=True)[1] ** 2).sum() > MAX_NODE_PAIRS:
        raise InputError(
            f"the map is too speckled: routing would pass the limit of {MAX_NODE_PAIRS:,} pairs of "
            "neighbouring corners. Clean it up in an image editor, or crop it."
        )
    return Roadmap(block, points[np.argsort(keys, kind="stable")])


def join_nodes(roadmap: Roadmap, free: Flags, resolution: float) -> Network:
    """Join, both ways, the nodes that reach and see each other. Lengths are in metres."""
    points, pairs = roadmap.points, [np.empty((2, 0), np.int32)]
    for first in range(0, len(points), 100):
        one, other, _ = roadmap.nodes_near(points[first : first + 100])
        one += first
        mutual = (one < other) & roadmap.is_tangent(one, points[other] - points[one])
        one, other = one[mutual], other[mutual]
        seen = in_sight(free, points[one], points[other])
        pairs.append(np.array([one[seen], other[seen]], dtype=np.int32))
    joined = np.concatenate(pairs, axis=1)
    tails, heads = np.concatenate([joined, joined[::-1]], axis=1)
    return Network.of(points * resolution, tails, heads)


def _block_keys(points: Floats, block: int) -> Indices:
    column, row = (points // block).astype(np.int64).T
    keys: Indices = (row << 32) + column
    return keys


def _guards(free: Flags, block: int) -> Floats:
    """Works through one row of blocks at a time, to keep the memory small."""
    guards, bridges = np.empty((0, 2)), []
    below = np.full((1, free.shape[1]), -1)
    for bottom in range(0, len(free), block):
        added, owners = _cover(free, bottom, block)
        owners = np.vstack([below, np.where(owners < 0, -1, owners + len(guards))])
        guards = np.concatenate([guards, added])
        bridges += _bridges(free, guards, owners, bottom - 1)
        below = owners[-1:]
    return np.concatenate([guards, *bridges])


def _cover(free: Flags, bottom: int, block: int) -> tuple[Floats, NDArray[np.int64]]:
    """Guards for one row of blocks, and for each free cell the index of one that it sees."""
    strip = free[bottom : bottom + block]
    owners = np.full(strip.shape, -1, dtype=np.int64)
    is_open = np.logical_and.reduceat(strip.all(axis=0), np.arange(0, strip.shape[1], block))
    rows, columns = np.nonzero(strip)
    off_centre = (rows - block // 2) ** 2 + (columns % block - block // 2) ** 2
    order = np.lexsort((off_centre, columns // block))
    rows, columns = rows[order], columns[order]
    guards = np.empty((0, 2))
    while len(rows):
        cells = centres(rows + bottom, columns)
        leads = np.diff(columns // block, prepend=-1) > 0
        owner = len(guards) + leads.cumsum() - 1
        guards = np.concatenate([guards, cells[leads]])
        seen = is_open[columns // block]
        seen[~seen] = in_sight(free, cells[~seen], guards[owner[~seen]])
        owners[rows[seen], columns[seen]] = owner[seen]
        rows, columns = rows[~seen], columns[~seen]
    return guards, owners


def _bridges(free: Flags, guards: Floats, owners: NDArray[np.int64], bottom: int) -> list[Floats]:
    """Pairs of touching cells whose guards cannot see each other."""
    bridges = []
    for near, far, step in (
        (owners[1:, :-1], owners[1:, 1:], [(0, 1), (1, 1)]),
        (owners[:-1], owners[1:], [(0, 0), (0, 1)]),
    ):
        rows, columns = np.nonzero((near != far) & (near >= 0) & (far >= 0))
        pairs = near[rows, columns] * len(guards) + far[rows, columns]
        pairs, first = np.unique(pairs, return_index=True)
        one, other = np.divmod(pairs, max(len(guards), 1))
        hidden = first[~in_sight(free, guards[one], guards[other])]
        cells = centres(rows[hidden] + bottom, columns[hidden])
        bridges += [cells + offset for offset in step]
    return bridges


def _corners(free: Flags) -> Floats:
    """A point just outside each tip of an obstacle. Only a map with very many loses some."""
    low, high = slice(None, -1), slice(1, None)
    by_direction = []
    for row, tip_row in ((low, high), (high, low)):
        for column, tip_column in ((low, high), (high, low)):
            beside = free[row, column] & free[tip_row, column] & free[row, tip_column]
            tips = centres(*np.nonzero(beside & ~free[tip_row, tip_column])) + 0.5
            outwards = [1 if side is high else -1 for side in (column, row)]
            by_direction.append(tips + _CORNER_CLEARANCE * np.array(outwards))
    spacing = 1
    while sum(map(len, by_direction)) > _CORNERS_WANTED and spacing < _WIDEST_CORNER_SPACING:
        spacing *= 2
        by_direction = [
            tips[np.unique(_block_keys(tips, spacing), return_index=True)[1]]
            for tips in by_direction
        ]
    return np.concatenate(by_direction)
