"""Routing over a directed route graph."""

import math
from collections.abc import Sequence

import numpy as np

from gavel.mission.model import Pose
from gavel.travel.network import Links, Network
from gavel.travel.network_router import Access, NetworkRouter, Point
from gavel.travel.route_graph import RouteGraph
from gavel.travel.router import Floats

# Nav2 stops within this many metres of a goal. A robot that ends up just past a node or a task
# on a one-way edge is there, and need not drive around the block.
_GOAL_TOLERANCE = 0.25
_ROUNDING = 1e-7


class GraphRouter(NetworkRouter):
    """A robot goes straight to the nearest point of the graph, and then follows the edges."""

    def __init__(self, graph: RouteGraph) -> None:
        tails, heads = graph.edges.T
        super().__init__(
            graph.nodes,
            Network.of(graph.nodes, tails, heads),
            Network.of(graph.nodes, heads, tails),
        )
        # Each node also counts as an edge of no length, so that a pose can be on one without edges.
        own = np.arange(len(graph.nodes), dtype=np.int32)
        self._tails, self._heads = np.concatenate([own, tails]), np.concatenate([own, heads])
        self._starts = graph.nodes[self._tails]
        self._steps = graph.nodes[self._heads] - self._starts
        self._squares = np.maximum((self._steps**2).sum(axis=1), _ROUNDING**2)

    def is_free(self, pose: Pose) -> bool:
        return True

    def foot_of(self, pose: Pose) -> tuple[Point, list[tuple[int, int]]]:
        """Where a place joins the graph, and the edges there. A node is an edge to itself."""
        access = self._find_access((pose.x, pose.y), arriving=True)
        return access.foot, [(int(self._tails[at]), int(self._heads[at])) for at in access.edges]

    def _find_accesses(self, places: Sequence[Point], *, arriving: bool) -> list[Access]:
        return [self._find_access(place, arriving) for place in places]

    def _find_access(self, place: Point, arriving: bool) -> Access:
        if not all(map(math.isfinite, place)):
            return Access.none(place)
        shares = ((place - self._starts) * self._steps).sum(axis=1) / self._squares
        feet = self._starts + shares.clip(0, 1)[:, None] * self._steps
        gaps = np.hypot(*(feet - place).T)
        x, y = feet[gaps.argmin()].tolist()
        foot = (x, y)
        edges = np.flatnonzero(np.hypot(*(feet - foot).T) <= _ROUNDING)
        # An edge may pass over a node without being joined to it. Whoever is on the node cannot
        # take that edge, and whoever is following the edge cannot turn off at the node.
        under = edges[edges < len(self._nodes)]
        if len(under):
            edges = edges[np.isin(self._tails[edges], under) | np.isin(self._heads[edges], under)]
        links = {
            node: (math.dist(place, foot) + math.dist(foot, self._nodes[node]), True)
            for node in (self._tails if arriving else self._heads)[edges].tolist()
        }
        nearest = int(gaps[: len(self._nodes)].argmin())
        if gaps[nearest] <= _GOAL_TOLERANCE and (
            gaps.min() > _ROUNDING or nearest in (*self._tails[edges], *self._heads[edges])
        ):
            links[nearest] = (gaps[nearest], False)
        lengths, bent = zip(*links.values(), strict=True)
        nodes = np.array(list(links), dtype=np.int32)
        return Access(
            place, foot, foot, Links(nodes, np.array(lengths)), np.array(bent), (*edges.tolist(),)
        )

    def _shortcuts(self, sources: Sequence[Access], targets: Sequence[Access]) -> Floats:
        matrix = np.full((len(sources), len(targets)), math.inf)
        ends = np.array([target.point for target in targets])
        feet = np.array([target.foot for target in targets])
        exits = np.hypot(*(ends - feet).T)
        on_edge: dict[int, list[int]] = {}
        for column, target in enumerate(targets):
            for edge in target.edges:
                on_edge.setdefault(edge, []).append(column)
        for row, source in zip(matrix, sources, strict=True):
            if not source.edges:
                continue
            between = np.hypot(*(feet - source.foot).T)
            entry = math.dist(source.point, source.foot)
            may_step_across = np.full(len(targets), entry > _ROUNDING)
            for edge in on_edge.keys() & source.edges:
                columns = np.array(on_edge[edge])
                ahead = columns[((feet[columns] - source.foot) * self._steps[edge]).sum(axis=1) > 0]
                row[ahead] = entry + between[ahead] + exits[ahead]
                may_step_across[columns] = True
            gaps = np.hypot(*(ends - source.point).T)
            beside = (may_step_across & (gaps <= _GOAL_TOLERANCE)) | (between <= _ROUNDING)
            row[beside] = gaps[beside]
        return matrix
