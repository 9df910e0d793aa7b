"""The lanes of a route graph."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from gavel.mission.model import Pose
from gavel.traffic.geometry import STEP, lengths, resample
from gavel.traffic.lanes import Board, Lanes, may_go_to
from gavel.travel.grid_geometry import Indices
from gavel.travel.route_graph import RouteGraph
from gavel.travel.router import Floats, Router

_PIECE = 2 * STEP
_DIGITS = 6


class GraphLanes(Lanes):
    """The graph's own edges, in short pieces, with their speed limits and costs.

    One lane has no room to pass. As a last resort in a knot, a robot steps `width` to the side of
    an edge, where only Nav2 knows whether there is floor.
    """

    margin = 0.0

    def __init__(self, graph: RouteGraph, router: Router, width: float) -> None:
        self._graph, self._router, self._width = graph, router, width
        nodes = [tuple(node) for node in graph.nodes.tolist()]
        pieces: list[tuple[int, int, int]] = []  # Each with the graph's edge that it is of.
        inner: dict[tuple[int, int], list[int]] = {}
        for edge, (tail, head) in enumerate(graph.edges.tolist()):
            low, high = sorted((tail, head))
            step = graph.nodes[high] - graph.nodes[low]
            if (low, high) not in inner:
                count = max(math.ceil(math.hypot(*step) / _PIECE), 1)
                inner[low, high] = list(range(len(nodes), len(nodes) + count - 1))
                nodes += [tuple(graph.nodes[low] + step * at / count) for at in range(1, count)]
            chain = [low, *inner[low, high], high]
            chain = chain if tail == low else chain[::-1]
            pieces += [(*pair, edge) for pair in itertools.pairwise(chain)]
        points = np.array(nodes, dtype=np.float64).reshape(-1, 2)
        tails, heads, self._edges = np.array(pieces, dtype=np.intp).reshape(-1, 3).T
        costs = np.hypot(*(points[tails] - points[heads]).T) + 1e-9
        super().__init__(points, tails, heads, costs, np.zeros(len(points)))
        self._may_go_to = may_go_to(len(points), tails, heads)
        # Every point of a route along the lanes is a node, or the middle of a piece.
        self._nodes_at = _by_key(points)
        self._pieces_at = _by_key((points[tails] + points[heads]) / 2)

    def links(self, point: Floats, *, arriving: bool) -> tuple[Indices, Floats]:
        [key] = _keys(point[None])
        if key in self._nodes_at:
            near = np.array(self._nodes_at[key])
        elif key in self._pieces_at:
            near = (self.tails if arriving else self.heads)[self._pieces_at[key]]
        else:
            gap = self.tree.query(point)[0]
            near = np.array(self.tree.query_ball_point(point, gap + _PIECE), dtype=np.intp)
            legs = [(node, point) if arriving else (point, node) for node in self.nodes[near]]
            near = near[[self.joins(*leg) for leg in legs]]
        return near, np.hypot(*(self.nodes[near] - point).T)

    def joins(self, start: Floats, end: Floats) -> bool:
        return self._router.distance(Pose(*start), Pose(*end)) <= math.dist(start, end) + _PIECE

    def points(self, corners: Floats) -> Floats:
        """A point off the lanes is reached by way of the nearest one on them."""
        first, last = (
            key in self._nodes_at or key in self._pieces_at for key in _keys(corners[[0, -1]])
        )
        if len(corners) > 1 and not (first and len(corners) > 2):
            corners = np.concatenate([self._link(*corners[:2]), corners[2:]])
        if len(corners) > 2 and not last:
            corners = np.concatenate([corners[:-2], self._link(*corners[-2:])])
        return resample(corners)

    def boards(self, low: Floats, high: Floats, spacing: float) -> Iterator[Board]:
        nodes, tails, heads = self.nodes, self.tails, self.heads
        yield Board(nodes, tails, heads, np.full(len(tails), math.inf))
        pieces = np.flatnonzero(self.lengths > 1e-6)
        pieces = pieces[np.unique(tails[pieces], return_index=True)[1]]
        along = (nodes[heads[pieces]] - nodes[tails[pieces]]) / self.lengths[pieces, None]
        across = along[:, ::-1] * (-1, 1) * (self._width + 2.5 * STEP)
        feet = np.tile(tails[pieces], 2)
        sides = nodes[feet] + np.concatenate([across, -across])
        is_own = self.tree.query(sides)[1] == feet
        feet, added = feet[is_own], len(nodes) + np.arange(is_own.sum())
        tails, heads = np.concatenate([tails, feet, added]), np.concatenate([heads, added, feet])
        room = np.full(len(tails), math.inf)
        yield Board(np.concatenate([nodes, sides[is_own]]), tails, heads, room)

    def edge_seconds(self, speed: float) -> tuple[Floats, Floats]:
        seconds, graph = self.costs / speed, self._graph
        return (
            seconds * graph.slowness(speed)[self._edges],
            seconds * graph.cost_rates(speed)[self._edges],
        )

    def seconds(self, points: Floats, speed: float) -> Floats:
        seconds = lengths(points) / speed
        if not (len(self._graph.rules) and len(seconds)):
            return seconds
        gaps, pieces = self._piece_tree.query(_bearings(points[:-1], points[1:]))
        slowness = self._graph.slowness(speed)[self._edges[pieces]]
        return seconds * np.where(gaps < _PIECE / 2 + 0.05, slowness, 1.0)

    def parking_from(self, nodes: Indices) -> Floats:
        return np.where(self._may_go_to(nodes), self.parking, math.inf)

    @cached_property
    def _piece_tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(_bearings(self.nodes[self.tails], self.nodes[self.heads]))

    def _link(self, start: Floats, end: Floats) -> Floats:
        path = self._router.path(Pose(*start), Pose(*end))
        is_short = len(path) and lengths(path).sum() <= math.dist(start, end) + _PIECE
        return path if is_short else np.array([start, end])


def _keys(points: Floats) -> list[tuple[float, ...]]:
    return list(map(tuple, points.round(_DIGITS).tolist()))


def _by_key(points: Floats) -> dict[tuple[float, ...], list[int]]:
    found: dict[tuple[float, ...], list[int]] = {}
    for index, key in enumerate(_keys(points)):
        found.setdefault(key, []).append(index)
    return found


def _bearings(starts: Floats, ends: Floats) -> Floats:
    """The middle and the direction of each segment, so that those alike are near each other."""
    steps = ends - starts
    return np.hstack([(starts + ends) / 2, steps / (np.hypot(*steps.T)[:, None] + 1e-9)])
