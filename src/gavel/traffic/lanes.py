"""The graph on which trips are sought. Unlike a router's, it has ways side by side."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gavel.traffic.geometry import distances_to_segments, resample
from gavel.travel.cache import Recent
from gavel.travel.grid_geometry import Indices, ranges
from gavel.travel.router import Floats

_WALLS_KEPT = 2000  # Most are the ends of routes, which outlast many searches.
_SMOOTHING_PASSES = 8
_SMOOTHING_REACH = 0.12  # Metres by which smoothing may move a point.


class Walls(NamedTuple):
    """Points that a trip must keep away from, each by its distance."""

    points: Floats
    distances: Floats

    def allow(self, starts: Floats, ends: Floats) -> Any:
        """For each segment, whether it keeps away from them all."""
        found = distances_to_segments(self.points, starts[:, None], ends[:, None])
        return (found >= self.distances).all(axis=1)


class Lanes(ABC):
    """Directed edges between `nodes`, in compressed sparse rows.

    An edge's cost is its metres, or more where a robot had better not go. `parking` is the cost
    of standing at each node, which is 0 where others can pass on every side.
    """

    def __init__(
        self, nodes: Floats, tails: Indices, heads: Indices, costs: Floats, parking: Floats
    ) -> None:
        from scipy.spatial import cKDTree

        order = np.argsort(tails, kind="stable")
        self.nodes, self.parking = nodes, parking
        self.tails, self.heads, self.costs = tails[order], heads[order], costs[order]
        self.offsets = self.tails.searchsorted(np.arange(len(nodes) + 1))
        self.tree = cKDTree(nodes)
        steps = nodes[self.heads] - nodes[self.tails]
        self.reach = float(np.hypot(*steps.T).max(initial=0.5))
        self._blocked: Recent[tuple[float, ...], Indices] = Recent(_WALLS_KEPT)

    @abstractmethod
    def links(self, point: Floats, *, arriving: bool) -> tuple[Indices, Floats]:
        """The nodes from which to arrive at a point, or to which to leave it, and their costs."""

    @abstractmethod
    def joins(self, start: Floats, end: Floats) -> bool:
        """Whether two points close to each other need no node between them."""

    def shapes(self, corners: Floats) -> list[Floats]:
        """The points of a route through these corners: the best way to drive it first."""
        return [resample(corners)]

    def costs_within(self, walls: Walls) -> Floats:
        """The edges' costs, infinite for those that come too close to a wall."""
        costs = self.costs.copy()
        keys = list(zip(*walls.points.T.tolist(), walls.distances.tolist(), strict=True))
        blocked = self._blocked.fetch(
            keys, lambda new: self._edges_near(Walls(walls.points[new], walls.distances[new]))
        )
        if blocked:
            costs[np.concatenate(blocked)] = np.inf
        return costs

    def _edges_near(self, walls: Walls) -> list[Indices]:
        """Those that come too close to each wall."""
        near = self.tree.query_ball_point(walls.points, walls.distances + self.reach)
        wall = np.repeat(np.arange(len(near)), [len(nodes) for nodes in near])
        nodes = np.array([node for nodes in near for node in nodes], dtype=np.intp)
        which, edges = ranges(self.offsets[nodes], np.diff(self.offsets)[nodes])
        starts, ends = self.nodes[self.tails[edges]], self.nodes[self.heads[edges]]
        wall = wall[which]
        is_close = distances_to_segments(walls.points[wall], starts, ends) < walls.distances[wall]
        return np.split(edges[is_close], wall[is_close].searchsorted(np.arange(1, len(near))))


def smoothed(points: Floats, room: Callable[[Floats], Floats], enough: float) -> Floats:
    """With its corners rounded, so that a robot need not stop at them, but no nearer a wall."""
    result, least = points.copy(), np.minimum(room(points[1:-1]), enough)
    for _ in range(_SMOOTHING_PASSES):
        moved = (result[:-2] + 2 * result[1:-1] + result[2:]) / 4
        is_near = np.hypot(*(moved - points[1:-1]).T) <= _SMOOTHING_REACH
        is_allowed = is_near & (room(moved) >= least)
        result[1:-1][is_allowed] = moved[is_allowed]
    return result
