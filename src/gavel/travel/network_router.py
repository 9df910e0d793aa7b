"""Routing that maps and route graphs share.

The distance between two poses is the shorter of a *shortcut*, which meets no node, and the best way
through the network. That does not depend on the end from which the network is searched, so each
request searches from whichever side takes less work.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gavel.mission.model import Pose
from gavel.travel.cache import Growing, Recent
from gavel.travel.grid_geometry import Flags
from gavel.travel.network import Links, Network, Tree, metres_of
from gavel.travel.router import Floats, Router, points

Point = tuple[float, float]

_TREE_BYTES, _MOST_TREE_BYTES = 8_000_000, 400_000_000
_ACCESSES_KEPT = 3_000
_PAIRS_KEPT = 10_000
_POSES_AT_ONCE = 64
_SEARCHES_AT_ONCE = 8


class Access(NamedTuple):
    """How a pose gets onto the network, or off it.

    A link that is `bent` goes by way of `foot`. A shortcut that is not straight goes by way of
    `base`, which is NaN where the pose has no access. On a route graph, `foot` is on `edges`.
    """

    point: Point
    foot: Point
    base: Point
    links: Links
    bent: Flags
    edges: tuple[int, ...] = ()

    @classmethod
    def none(cls, point: Point) -> "Access":
        nowhere = (math.nan, math.nan)
        links = Links(np.empty(0, np.int32), np.empty(0))
        return cls(point, nowhere, nowhere, links, np.empty(0, np.bool_))


class NetworkRouter(Router):
    """Routes over `forward`, whose nodes are at `nodes`. `backward` has every edge reversed."""

    def __init__(self, nodes: Floats, forward: Network, backward: Network) -> None:
        self.nodes = nodes
        self.networks = {False: forward, True: backward}
        self._is_directed = forward is not backward
        size = 12 * len(nodes) + 600
        self._trees: Recent[tuple[Point, bool], Tree] = Growing(
            max(4, _TREE_BYTES // size), _MOST_TREE_BYTES // size
        )
        self._accesses: Recent[tuple[Point, bool], Access] = Recent(_ACCESSES_KEPT)
        self._pairs: Recent[tuple[float, ...], float] = Recent(_PAIRS_KEPT)

    @abstractmethod
    def find_accesses(self, places: Sequence[Point], *, arriving: bool) -> list[Access]:
        """How to leave each place, or to arrive at it."""

    @abstractmethod
    def shortcuts(self, sources: Sequence[Access], targets: Sequence[Access]) -> Floats:
        """A matrix of the metres without meeting a node, infinite where that cannot be done."""

    def _is_straight(self, start: Point, end: Point) -> bool:
        """Whether it is quick to see that the straight line is the way."""
        return False

    def is_two_way(self, places: Sequence[Pose]) -> bool:
        return not self._is_directed

    def distances(self, sources: Sequence[Pose], targets: Sequence[Pose]) -> Floats:
        if not len(sources) or not len(targets):
            return np.empty((len(sources), len(targets)))
        starts, rows = _distinct(sources)
        ends, columns = _distinct(targets)
        leaving, arriving = self._access(starts, False), self._access(ends, True)
        matrix = self.shortcuts(leaving, arriving)
        if self._unsearched(starts, False) < self._unsearched(ends, True):
            self._shorten(matrix, leaving, arriving, False)
        else:
            self._shorten(matrix.T, arriving, leaving, True)
        matrix = metres_of(matrix)
        if starts == ends and not self._is_directed:
            for row in range(len(starts)):  # Symmetric to the last bit, which callers can exploit.
                matrix[row, :row] = matrix[:row, row]
        column_of = {end: column for column, end in enumerate(ends)}
        for row, start in enumerate(starts):
            if start in column_of:
                matrix[row, column_of[start]] = 0.0
        if matrix.shape == (len(rows), len(columns)):
            return matrix
        return matrix[np.ix_(rows, columns)]

    def distance(self, source: Pose, target: Pose) -> float:
        start, end = (source.x, source.y), (target.x, target.y)
        if start == end:
            return 0.0
        metres = self._pairs.get(start + end)
        if metres is None and self._is_straight(start, end):
            self._pairs.put(start + end, metres := math.dist(start, end))
        if metres is None:
            (leaving,), (arriving,) = self._access([start], False), self._access([end], True)
            if self._unsearched([start], False) < self._unsearched([end], True):
                through = self._through(leaving, arriving, False)
            else:
                through = self._through(arriving, leaving, True)
            shortcut = self.shortcuts([leaving], [arriving])[0, 0]
            metres = float(metres_of(through.min(initial=shortcut)))
            self._pairs.put(start + end, metres)
        return metres

    def path(self, source: Pose, target: Pose) -> Floats:
        start, end = (source.x, source.y), (target.x, target.y)
        if start == end or self._is_straight(start, end):
            return points([source, target])
        (leaving,), (arriving,) = self._access([start], False), self._access([end], True)
        through = self._through(arriving, leaving, True)
        shortcut = self.shortcuts([leaving], [arriving])[0, 0]
        if through.min(initial=math.inf) < shortcut:
            corners = self._corners(leaving, int(through.argmin()), arriving)
        elif math.isinf(shortcut.real):
            return np.empty((0, 2))
        elif metres_of(shortcut) <= math.dist(start, end) + 1e-9:
            corners = []
        else:
            corners = [leaving.base, arriving.base]
        return _without_repeats([start, *corners, end])

    def _corners(self, leaving: Access, link: int, arriving: Access) -> list[Point]:
        (tree,) = self._search([arriving], True)
        nodes = tree.back_from(int(leaving.links.nodes[link]))
        corners: list[Point] = [(x, y) for x, y in self.nodes[nodes].tolist()]
        if leaving.bent[link]:
            corners.insert(0, leaving.foot)
        if arriving.bent[arriving.links.nodes == nodes[-1]].any():
            corners.append(arriving.foot)
        return corners

    def _through(self, root: Access, other: Access, arriving: bool) -> Floats:
        """The metres between two poses by way of each link of `other`."""
        (tree,) = self._search([root], arriving)
        return tree.lengths[other.links.nodes] + other.links.lengths

    def _shorten(
        self, matrix: Floats, roots: list[Access], others: list[Access], arriving: bool
    ) -> None:
        """Lower `matrix`, a row for each root, to the metres through the network."""
        counts = np.array([len(other.links.nodes) for other in others])
        linked = np.flatnonzero(counts)
        if not len(linked):
            return
        nodes = np.concatenate([other.links.nodes for other in others]).astype(np.intp)
        lengths = np.concatenate([other.links.lengths for other in others])
        firsts = (counts.cumsum() - counts)[linked]
        # The trees at hand go first, before new ones can push them out.
        rows = sorted(
            range(len(roots)), key=lambda row: self._unsearched([roots[row].point], arriving)
        )
        for first in range(0, len(rows), _SEARCHES_AT_ONCE):
            batch = rows[first : first + _SEARCHES_AT_ONCE]
            trees = self._search([roots[row] for row in batch], arriving)
            for row, tree in zip(batch, trees, strict=True):
                through = np.minimum.reduceat(tree.lengths[nodes] + lengths, firsts)
                matrix[row, linked] = np.minimum(matrix[row, linked], through)

    def _unsearched(self, places: Sequence[Point], arriving: bool) -> int:
        arriving &= self._is_directed
        return sum((place, arriving) not in self._trees for place in places)

    def _search(self, roots: Sequence[Access], arriving: bool) -> list[Tree]:
        arriving &= self._is_directed
        return self._trees.fetch(
            [(root.point, arriving) for root in roots],
            lambda missing: self.networks[arriving].trees([roots[at].links for at in missing]),
        )

    def _access(self, places: Sequence[Point], arriving: bool) -> list[Access]:
        arriving &= self._is_directed
        self._accesses.make_room(2 * len(places))  # Whoever asks for many will ask again.

        def find(missing: list[int]) -> list[Access]:
            found = []
            for first in range(0, len(missing), _POSES_AT_ONCE):
                batch = [places[at] for at in missing[first : first + _POSES_AT_ONCE]]
                found += self.find_accesses(batch, arriving=arriving)
            return found

        return self._accesses.fetch([(place, arriving) for place in places], find)


def _distinct(poses: Sequence[Pose]) -> tuple[list[Point], list[int]]:
    """The different places among the poses, and which of them each pose is at."""
    index: dict[Point, int] = {}
    which = [index.setdefault((pose.x, pose.y), len(index)) for pose in poses]
    return list(index), which


def _without_repeats(corners: list[Point]) -> Floats:
    kept = corners[:1]
    for corner in corners[1:-1]:
        if min(math.dist(corner, kept[-1]), math.dist(corner, corners[-1])) > 1e-11:
            kept.append(corner)
    return np.array([*kept, corners[-1]], dtype=np.float64)
