"""The graph on which trips are sought. Unlike a router's, it has ways side by side."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gavel.traffic.geometry import lengths, resample
from gavel.travel.grid_geometry import Flags, Indices
from gavel.travel.router import Floats

_SMOOTHING_PASSES = 8
_SMOOTHING_REACH = 0.12  # Metres by which smoothing may move a point.


class Board(NamedTuple):
    """Spots close together, and directed edges between them, on which a knot is undone.

    An edge's `room` is the metres by which a robot on it may be wider than the lanes' own.
    """

    nodes: Floats
    tails: Indices
    heads: Indices
    room: Floats


class Lanes(ABC):
    """Directed edges between `nodes`.

    An edge's cost is its metres, or more where a robot had better not go. `parking` is the cost
    of standing at each node, which is 0 where others can pass on every side.
    """

    margin = 0.04
    """Metres by which a route between two nodes may come nearer to another than they do."""

    def __init__(
        self, nodes: Floats, tails: Indices, heads: Indices, costs: Floats, parking: Floats
    ) -> None:
        from scipy.spatial import cKDTree

        self.nodes, self.parking = np.ascontiguousarray(nodes), parking
        self.tails, self.heads, self.costs = tails, heads, costs
        self.tree = cKDTree(nodes)
        self.lengths: Floats = np.hypot(*(nodes[heads] - nodes[tails]).T)
        self.reach = float(self.lengths.max(initial=0.5))

    @abstractmethod
    def links(self, point: Floats, *, arriving: bool) -> tuple[Indices, Floats]:
        """The nodes from which to arrive at a point, or to which to leave it, and their costs."""

    @abstractmethod
    def joins(self, start: Floats, end: Floats) -> bool:
        """Whether two points close to each other need no node between them."""

    @abstractmethod
    def boards(self, low: Floats, high: Floats, spacing: float) -> Iterator[Board]:
        """Boards for the box between two corners, of which the first is the best to use."""

    def points(self, corners: Floats) -> Floats:
        """Those of a route through these corners."""
        return resample(corners)

    def shapes(self, corners: Floats) -> Iterator[Floats]:
        """The same, after any that are better to drive."""
        yield self.points(corners)

    def edge_seconds(self, speed: float) -> tuple[Floats, Floats]:
        """What each edge takes a robot of this speed, and what it costs."""
        return self.lengths / speed, self.costs / speed

    def seconds(self, points: Floats, speed: float) -> Floats:
        """What each step of a route takes."""
        return lengths(points) / speed

    def parking_from(self, nodes: Indices) -> Floats:
        """`parking` for a robot at these nodes: infinite where it could not come back from."""
        return self.parking


def smoothed(points: Floats, room: Callable[[Floats], Floats], enough: float) -> Floats:
    """With its corners rounded, so that a robot need not stop at them, but no nearer a wall."""
    result, least = points.copy(), np.minimum(room(points[1:-1]), enough)
    for _ in range(_SMOOTHING_PASSES):
        moved = (result[:-2] + 2 * result[1:-1] + result[2:]) / 4
        is_near = np.hypot(*(moved - points[1:-1]).T) <= _SMOOTHING_REACH
        is_allowed = is_near & (room(moved) >= least)
        result[1:-1][is_allowed] = moved[is_allowed]
    return result


def may_go_to(count: int, tails: Indices, heads: Indices) -> Callable[[Indices], Flags]:
    """For a robot at some of so many nodes, tells those to which it may be sent out of the way.

    They are those from which it can come back, or else where it could not come back to anyway.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    matrix = coo_matrix((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    parts = connected_components(matrix, connection="strong")[1]
    sizes = np.bincount(parts)[parts]

    def from_nodes(nodes: Indices) -> Flags:
        size = sizes[nodes].max(initial=1)
        if size in (1, count):
            return np.ones(count, dtype=bool)
        is_allowed: Flags = np.isin(parts, parts[nodes[sizes[nodes] == size]]) | (sizes > size)
        return is_allowed

    return from_nodes
