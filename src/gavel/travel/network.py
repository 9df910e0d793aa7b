"""A directed graph of straight edges, and shortest paths from anywhere near it.

Where the cheapest way need not be the shortest, a length is a complex number: the cost, plus the
metres times `1j`. Such lengths add up part by part, and numpy compares them by cost first.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gavel.travel.router import Floats

Nodes = NDArray[np.int32]


def metres_of(lengths: Any) -> Floats:
    """The metres in lengths that may be complex."""
    if np.iscomplexobj(lengths):
        return np.where(lengths.real < np.inf, lengths.imag, np.inf)
    return np.asarray(lengths)


class Links(NamedTuple):
    """The nodes at which a pose joins a network, and the metres to each."""

    nodes: Nodes
    lengths: Floats


class Tree(NamedTuple):
    """Shortest paths from one pose: metres to every node, and the node before each."""

    lengths: Floats
    previous: Nodes

    def back_from(self, node: int) -> list[int]:
        """The nodes on the way, from `node` back to the one where the pose joined."""
        nodes = []
        while node < len(self.previous):
            nodes.append(node)
            node = int(self.previous[node])
        return nodes


class Network(NamedTuple):
    """Edges in compressed sparse rows: those of node n are at `offsets[n]:offsets[n + 1]`."""

    offsets: Nodes
    heads: Nodes
    lengths: Floats

    @classmethod
    def of(
        cls, points: Floats, tails: Nodes, heads: Nodes, rates: Floats | None = None
    ) -> "Network":
        """`rates` has the length of a metre of each edge, if that is not 1."""
        x, y = points.T
        lengths = np.hypot(x[tails] - x[heads], y[tails] - y[heads])
        return cls.with_lengths(
            len(points), tails, heads, lengths if rates is None else lengths * rates
        )

    @classmethod
    def with_lengths(cls, count: int, tails: Nodes, heads: Nodes, lengths: Floats) -> "Network":
        """The edges between `count` nodes."""
        order = np.argsort(tails, kind="stable")
        offsets = tails[order].searchsorted(np.arange(count + 1)).astype(np.int32)
        return cls(offsets, heads[order], lengths[order])

    def matrix(self) -> Any:
        """As scipy's searches take it."""
        from scipy.sparse import csr_matrix

        return csr_matrix(self[::-1], shape=[len(self.offsets) - 1] * 2)

    def trees(self, roots: Sequence[Links]) -> list[Tree]:
        """Search from each root, as an extra node that has edges out and none in."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        count = len(self.offsets) - 1
        size = count + len(roots)
        ends = len(self.heads) + np.cumsum([len(root.nodes) for root in roots])
        graph = csr_matrix(
            (
                np.concatenate([self.lengths, *(root.lengths for root in roots)]),
                np.concatenate([self.heads, *(root.nodes for root in roots)]),
                np.concatenate([self.offsets, ends.astype(np.int32)]),
            ),
            shape=(size, size),
        )
        lengths, previous = dijkstra(
            graph.real, indices=np.arange(count, size), return_predecessors=True
        )
        if np.iscomplexobj(self.lengths):
            lengths = lengths + 1j * _sums_along(graph.imag, previous)
        return [
            Tree(lengths[row, :count].copy(), previous[row, :count].copy())
            for row in range(len(roots))
        ]


def _sums_along(graph: Any, previous: Nodes) -> Floats:
    """For each tree (row), the sum of the edges' values from its root to each node."""
    is_reached = previous >= 0
    above = np.where(is_reached, previous, np.arange(previous.shape[1]))
    sums = np.zeros(previous.shape)
    if is_reached.any():
        sums[is_reached] = np.asarray(graph[previous[is_reached], is_reached.nonzero()[1]]).ravel()
    for _ in range(previous.shape[1].bit_length()):  # Each round doubles the edges in a sum.
        sums += np.take_along_axis(sums, above, axis=1)
        above = np.take_along_axis(above, above, axis=1)
    return sums
