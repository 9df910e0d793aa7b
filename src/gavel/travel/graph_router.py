"""Routing over a directed route graph."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gavel.mission.model import Pose
from gavel.travel.cache import Recent
from gavel.travel.network import Links, Network
from gavel.travel.network_router import Access, NetworkRouter, Point
from gavel.travel.route_graph import RouteGraph
from gavel.travel.router import Floats, Router, StraightRouter

# Nav2 stops within this many metres of a goal. A robot that ends up just past a node or a task
# on a one-way edge is there, and need not drive around the block.
_GOAL_TOLERANCE = 0.25
_ROUNDING = 1e-7
_FEW_TARGETS = 16  # For so few, it is quicker first to find the sources that are near any.
_CELL, _CELLS_KEPT = 1.0, 20_000  # Metres: the side of the squares by which edges are looked up.
_TIE_BREAK = 1e-6  # Of two ways that cost the same, the quicker is taken.


class GraphRouter(NetworkRouter):
    """A robot goes straight to the nearest point of the graph, and then follows the edges.

    Given the robot's `speed`, it heeds the graph's limits and costs. Without, it ignores them.
    """

    def __init__(self, graph: RouteGraph, speed: float | None = None) -> None:
        tails, heads = graph.edges.T
        self._graph, self._speed = graph, speed if len(graph.rules) else None
        rates, self._plain_rate = _rates(graph, self._speed)
        super().__init__(
            graph.nodes,
            Network.of(graph.nodes, tails, heads, rates),
            Network.of(graph.nodes, heads, tails, rates),
        )
        # Each node also counts as an edge of no length, so that a pose can be on one without edges.
        own = np.arange(len(graph.nodes), dtype=np.int32)
        self._tails, self._heads = np.concatenate([own, tails]), np.concatenate([own, heads])
        self._starts = graph.nodes[self._tails]
        self._steps = graph.nodes[self._heads] - self._starts
        self._squares = np.maximum((self._steps**2).sum(axis=1), _ROUNDING**2)
        self._cells: Recent[tuple[int, int], Any] = Recent(_CELLS_KEPT)
        self._rates = np.concatenate([np.full(len(own), self._plain_rate), rates])
        self.has_limits = bool(self._speed and np.isfinite(graph.speed_limits(self._speed)).any())

    @cached_property
    def shortest(self) -> Router:
        # Nav2 drives straight to a near goal. But a limit is found only along the edge itself.
        return GraphRouter(self._graph) if self.has_limits else StraightRouter()

    def speed_limits(self, corners: Floats) -> Floats:
        found = super().speed_limits(corners)
        if self.has_limits and self._speed:
            limits, first = self._graph.speed_limits(self._speed), len(self.nodes)
            for at, (start, end) in enumerate(itertools.pairwise(corners)):
                is_on = self._feet((start + end) / 2)[1][first:] <= _ROUNDING
                is_on &= self._steps[first:] @ (end - start) > 0
                if is_on.any():
                    found[at] = limits[is_on][self._rates[first:][is_on].argmin()]
        return found

    def is_free(self, pose: Pose) -> bool:
        return True

    def foot_of(self, pose: Pose) -> tuple[Point, list[tuple[int, int]]]:
        """Where a place joins the graph, and the edges there. A node is an edge to itself."""
        access = self._find_access((pose.x, pose.y), arriving=True)
        return access.foot, [(int(self._tails[at]), int(self._heads[at])) for at in access.edges]

    def find_accesses(self, places: Sequence[Point], *, arriving: bool) -> list[Access]:
        return [self._find_access(place, arriving) for place in places]

    def _feet(self, place: Point | Floats, edges: Any = slice(None)) -> tuple[Floats, Floats]:
        """The nearest point of each of these edges, and the metres to it."""
        starts, steps = self._starts[edges], self._steps[edges]
        shares = ((place - starts) * steps).sum(axis=1) / self._squares[edges]
        feet = starts + np.minimum(np.maximum(shares, 0.0), 1.0)[:, None] * steps
        return feet, np.hypot(*(feet - place).T)

    def _edges_near(self, place: Point) -> Any:
        """Some edges, among which are the nearest to the place and all within the tolerance."""
        cell = math.floor(place[0] / _CELL), math.floor(place[1] / _CELL)
        if (edges := self._cells.get(cell)) is None:
            gaps = self._feet((np.array(cell) + 0.5) * _CELL)[1]
            edges = np.flatnonzero(gaps <= gaps.min() + 1.5 * _CELL + _GOAL_TOLERANCE)
            self._cells.put(cell, edges)
        return edges

    def _find_access(self, place: Point, arriving: bool) -> Access:
        if not all(map(math.isfinite, place)):
            return Access.none(place)
        near = self._edges_near(place)
        feet, gaps = self._feet(place, near)
        x, y = feet[least := gaps.argmin()].tolist()
        foot = (x, y)
        edges = near[np.hypot(*(feet - foot).T) <= _ROUNDING]
        # An edge may pass over a node without being joined to it. Whoever is on the node cannot
        # take that edge, and whoever is following the edge cannot turn off at the node.
        if len(under := edges[edges < len(self.nodes), None]):
            edges = edges[((self._tails[edges] == under) | (self._heads[edges] == under)).any(0)]
        entry, ends = math.dist(place, foot), self._tails if arriving else self._heads
        links = {}
        for edge in edges[self._rates[edges].argsort()[::-1]].tolist():  # The cheapest is last.
            along = math.dist(foot, self.nodes[ends[edge]]) * self._rates[edge]
            links[int(ends[edge])] = (entry * self._plain_rate + along, True)
        nodes_near = gaps[: near.searchsorted(len(self.nodes))]
        if len(nodes_near) and (gap := nodes_near.min()) <= _GOAL_TOLERANCE:
            nearest = int(near[nodes_near.argmin()])
            if gaps[least] > _ROUNDING or nearest in (*self._tails[edges], *self._heads[edges]):
                links[nearest] = (gap * self._plain_rate, False)
        lengths, bent = zip(*links.values(), strict=True)
        nodes = np.array(list(links), dtype=np.int32)
        return Access(
            place, foot, foot, Links(nodes, np.array(lengths)), np.array(bent), (*edges.tolist(),)
        )

    def shortcuts(self, sources: Sequence[Access], targets: Sequence[Access]) -> Floats:
        matrix = np.full((len(sources), len(targets)), math.inf, dtype=self._rates.dtype)
        ends = np.array([target.point for target in targets])
        feet = np.array([target.foot for target in targets])
        exits = np.hypot(*(ends - feet).T)
        on_edge: dict[int, list[int]] = {}
        of_sources = {edge for source in sources for edge in source.edges}
        for column, target in enumerate(targets):
            for edge in of_sources.intersection(target.edges):
                on_edge.setdefault(edge, []).append(column)
        are_near = [True] * len(sources)
        if len(targets) <= _FEW_TARGETS:
            offsets = np.array([source.point for source in sources])[:, None] - ends
            are_near = (np.abs(offsets).max(axis=2) <= _GOAL_TOLERANCE).any(axis=1).tolist()
        for row, source, is_near in zip(matrix, sources, are_near, strict=True):
            if not source.edges or (not is_near and on_edge.keys().isdisjoint(source.edges)):
                continue
            between = np.hypot(*(feet - source.foot).T)
            entry = math.dist(source.point, source.foot)
            may_step_across = np.full(len(targets), entry > _ROUNDING)
            for edge in on_edge.keys() & source.edges:
                columns = np.array(on_edge[edge])
                ahead = columns[((feet[columns] - source.foot) * self._steps[edge]).sum(axis=1) > 0]
                along = between[ahead] * self._rates[edge]
                row[ahead] = np.minimum(
                    row[ahead], (entry + exits[ahead]) * self._plain_rate + along
                )
                may_step_across[columns] = True
            gaps = np.hypot(*(ends - source.point).T)
            beside = (may_step_across & (gaps <= _GOAL_TOLERANCE)) | (between <= _ROUNDING)
            row[beside] = gaps[beside] * self._plain_rate
        return matrix


def _rates(graph: RouteGraph, speed: float | None) -> tuple[Any, Any]:
    """The length of a metre on each edge, and of one off the graph, as a `Network` counts them."""
    if speed is None:
        return np.ones(len(graph.edges)), 1.0
    slowness, costs = graph.slowness(speed), graph.cost_rates(speed)
    if np.array_equal(slowness, costs):
        return slowness, 1.0
    return costs + (_TIE_BREAK + 1j) * slowness, 1 + _TIE_BREAK + 1j
