"""Distances through an undirected network without a search for each place.

The network is cut in two by a strip of nodes, its *hubs*, and so on for each half. The last small
regions are all hubs. Of the regions that hold the whole of a shortest path, the smallest has a hub
on it. So it is enough to know how far each node is from the hubs of the regions that it is in,
within those regions: a few hundred numbers where a search finds thousands.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gavel.travel.grid_geometry import Flags, Indices
from gavel.travel.network import Links, Network
from gavel.travel.router import Floats

Singles = NDArray[np.float32]

_ROUNDING = 1 + 2**-21  # Makes up for all that single precision can lose on the way.
_SMALLEST_REGION = 48
_LEAST_SHARE = 0.3  # Of a region, on either side of its cut.
_PLACES_WORTH_SIFTING = 16
_SAMPLES = 3


class Labels(NamedTuple):
    """Metres between the `hubs` (rows), which are in rising order, and some places (columns).

    The way between two places is the least sum of their metres to a hub that both have.
    """

    hubs: Indices
    metres: Singles


class _Region(NamedTuple):
    """`metres` has a row for each of `nodes`, and a column for each hub from `first_hub` on."""

    nodes: Indices
    first_hub: int
    metres: Singles
    halves: list["_Region"]


class Hubs:
    """Making them takes as long as some 500 searches of the network."""

    def __init__(self, points: Floats, network: Network) -> None:
        self._points, self._count = points, 0
        self._whole = self._divide(np.arange(len(points)), network.matrix())

    def labels(self, places: Sequence[Links]) -> Labels:
        """For places that are near each other, and so share most of their hubs."""
        nodes = np.unique(np.concatenate([links.nodes for links in places], dtype=np.intp))
        hubs, of_nodes = self._labels_of_nodes(nodes)
        metres = np.empty((len(places), len(hubs)))
        for row, links in zip(metres, places, strict=True):
            ways = of_nodes[nodes.searchsorted(links.nodes)]
            ways += links.lengths[:, None]
            ways.min(axis=0, initial=np.inf, out=row)
        is_reached = np.isfinite(metres).any(axis=0)
        return Labels(hubs[is_reached], (metres.T[is_reached] * _ROUNDING).astype(np.float32, "C"))

    def _labels_of_nodes(self, nodes: Indices) -> tuple[Indices, Floats]:
        """The hubs of the nodes' regions, and a row of the metres to them for each node."""
        hubs, parts = [np.empty(0, np.intp)], [np.empty((len(nodes), 0))]
        waiting = [self._whole] if len(nodes) else []
        while waiting:
            region = waiting.pop()
            rows = region.nodes.searchsorted(nodes).clip(max=len(region.nodes) - 1)
            is_inside = region.nodes[rows] == nodes
            if is_inside.any():
                hubs.append(region.first_hub + np.arange(region.metres.shape[1]))
                parts.append(np.where(is_inside[:, None], region.metres[rows], np.inf))
                waiting += reversed(region.halves)
        return np.concatenate(hubs), np.hstack(parts)

    def _divide(self, nodes: Indices, graph: Any) -> _Region:
        from scipy.sparse.csgraph import dijkstra

        is_hub, is_low = np.ones(len(nodes), np.bool_), np.ones(len(nodes), np.bool_)
        if len(nodes) > _SMALLEST_REGION:
            is_hub, is_low = _narrowest_cut(self._points[nodes], graph.indptr, graph.indices)
        hubs = np.flatnonzero(is_hub)
        metres = np.empty((len(nodes), len(hubs)), np.float32)
        for first in range(0, len(hubs), _SMALLEST_REGION):
            some = slice(first, first + _SMALLEST_REGION)
            metres[:, some] = dijkstra(graph, indices=hubs[some]).T
        region = _Region(nodes, self._count, metres, [])
        self._count += len(hubs)
        for half in map(np.flatnonzero, (is_low & ~is_hub, ~is_low & ~is_hub)):
            if len(half):
                region.halves.append(self._divide(nodes[half], graph[half][:, half]))
        return region


def _narrowest_cut(points: Floats, offsets: Indices, heads: Indices) -> tuple[Flags, Flags]:
    """The hubs along the best straight line near the middle, and the nodes on its low side."""
    count, linked = len(points), np.flatnonzero(np.diff(offsets))
    lows = np.arange(int(_LEAST_SHARE * count), int((1 - _LEAST_SHARE) * count))
    cuts = []
    for along in (*points.T, *-points.T):
        rank = along.argsort(kind="stable").argsort()
        farthest = rank.copy()
        farthest[linked] = np.maximum(
            rank[linked], np.maximum.reduceat(rank[heads], offsets[linked])
        )
        inner = np.sort(farthest).searchsorted(lows)
        widths = (lows - inner + 1) / ((inner + 1) * (count - lows))
        low = lows[widths.argmin()]
        cuts.append((widths.min(), (rank < low) & (farthest >= low), rank < low))
    return min(cuts, key=lambda cut: cut[0])[1:]


def ways_between(sources: Labels, targets: Labels) -> Floats:
    """Metres from each source (row) to each target (column), too long by under a millionth."""
    _, own, other = np.intersect1d(
        sources.hubs, targets.hubs, assume_unique=True, return_indices=True
    )
    leaving, arriving = sources.metres[own], targets.metres[other]
    if len(own) and min(leaving.shape[1], arriving.shape[1]) >= _PLACES_WORTH_SIFTING:
        leaving, arriving = _without_detours(leaving, arriving)
    metres = np.empty((leaving.shape[1], arriving.shape[1]), np.float32)
    for row, lengths in zip(metres, leaving.T, strict=True):
        (arriving + lengths[:, None]).min(axis=0, initial=np.inf, out=row)
    return metres.astype(np.float64)


def _without_detours(leaving: Singles, arriving: Singles) -> tuple[Singles, Singles]:
    """Drop hubs that another beats for every pair. Between distant groups, that is most."""
    for sample in range(_SAMPLES):
        source, target = (sample * side.shape[1] // _SAMPLES for side in (leaving, arriving))
        best = (leaving[:, source] + arriving[:, target]).argmin()
        with np.errstate(invalid="ignore"):
            there, back = (
                np.fmin.reduce(side - side[best], axis=1) for side in (leaving, arriving)
            )
            is_kept = there + back < 0
        is_kept[best] = True
        leaving, arriving = leaving[is_kept], arriving[is_kept]
    return leaving, arriving
