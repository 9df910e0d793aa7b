"""Searches one set of lanes, and keeps what later searches need again."""

import math
from typing import NamedTuple

import numpy as np

from gavel.traffic.kernel import searching
from gavel.traffic.kernel.layout import INDEX, End, Graph
from gavel.traffic.kernel.searching import Aim, Parking, Stay, Traffic
from gavel.traffic.lanes import Lanes
from gavel.traffic.timetable import grid
from gavel.travel.cache import Recent
from gavel.travel.grid_geometry import Indices
from gavel.travel.router import Floats

NOBODY = grid(np.empty((0, INDEX + 1)))

_ENDS_KEPT = 10_000
_COSTS_KEPT = 4_000_000  # Numbers, over all goals.
_BEYOND = 16.0  # Metres.
_NO_SPOT = Parking(np.empty(0), 0.0, NOBODY, NOBODY, 0.0)
_NO_END = End(0.0, 0.0, np.empty(0, np.int64), np.empty(0), np.empty(0))


class Way(NamedTuple):
    """Corners, with both ends. The robot is at the last from `arrival`, and may stay `until`."""

    corners: Floats
    arrival: float
    until: float


def graph_of(
    nodes: Floats, tails: Indices, heads: Indices, seconds: Floats, costs: Floats
) -> Graph:
    order = np.argsort(tails, kind="stable")
    offsets = tails[order].searchsorted(np.arange(len(nodes) + 1)).astype(np.int64)
    longest = float(np.hypot(*(nodes[tails] - nodes[heads]).T).max(initial=0.0))
    heads = heads[order].astype(np.int64)
    return Graph(nodes, offsets, heads, seconds[order], costs[order], longest)


class LaneSearch:
    """Its seconds are those of a robot of `speed`. Without speed limits, they scale to any."""

    def __init__(self, lanes: Lanes, speed: float) -> None:
        self.lanes, self.speed = lanes, speed
        seconds = lanes.edge_seconds(speed)
        self._graph = graph_of(lanes.nodes, lanes.tails, lanes.heads, *seconds)
        self._reverse = graph_of(lanes.nodes, lanes.heads, lanes.tails, *seconds)
        self._level = np.zeros(len(lanes.nodes))
        self._ends: Recent[tuple[float, ...], End] = Recent(_ENDS_KEPT)
        self._costs: Recent[tuple[float, ...], tuple[Floats, float]] = Recent(
            2 + _COSTS_KEPT // (len(lanes.nodes) + 1)
        )

    def to_point(
        self,
        traffic: Traffic,
        start: Floats,
        stay: Stay,
        point: Floats,
        *,
        ready_at: float = -math.inf,
        dwell: float = math.inf,
        after: float = -math.inf,
    ) -> Way | None:
        """The quickest way to a point that is free for `dwell` from `ready_at`, and `after`."""
        goal = self._end(point, arriving=True)
        aim = Aim(goal, self._costs_to(point, start), 1.0, float(ready_at), float(dwell), after)
        return self._search(traffic, start, stay, aim, _NO_SPOT, [point])

    def to_spot(
        self,
        traffic: Traffic,
        start: Floats,
        stay: Stay,
        parking: Parking,
        towards: Floats | None = None,
        pull: float = 0.0,
    ) -> Way | None:
        """The way to the best spot to stay at. Each second from there `towards` counts `pull`."""
        ahead = self._level if towards is None else self._costs_to(towards, start)
        aim = Aim(_NO_END, ahead, pull, -math.inf, math.inf, -math.inf)
        costs = self.lanes.parking_from(self._end(start, arriving=False).nodes)
        return self._search(traffic, start, stay, aim, parking._replace(costs=costs), [])

    def least_seconds(self, start: Floats, point: Floats) -> float:
        """Of the way between two points, with nobody in it."""
        first = self._end(start, arriving=False)
        return float(
            (first.costs + self._costs_to(point, start)[first.nodes]).min(initial=math.inf)
        )

    def _search(
        self,
        traffic: Traffic,
        start: Floats,
        stay: Stay,
        aim: Aim,
        parking: Parking,
        end: list[Floats],
    ) -> Way | None:
        first, stay = self._end(start, arriving=False), Stay(*map(float, stay))
        nodes, arrival, until = searching.quickest(self._graph, traffic, first, stay, aim, parking)
        if arrival == math.inf:
            return None
        corners = [start[None], self.lanes.nodes[nodes], *(point[None] for point in end)]
        return Way(np.concatenate(corners), arrival, until)

    def _end(self, point: Floats, arriving: bool) -> End:
        x, y = map(float, point.tolist())
        end = self._ends.get((x, y, arriving))
        if end is None:
            nodes, costs = self.lanes.links(point, arriving=arriving)
            seconds = np.hypot(*(self.lanes.nodes[nodes] - point).T) / self.speed
            end = End(x, y, nodes.astype(np.int64), seconds, costs / self.speed)
            self._ends.put((x, y, arriving), end)
        return end

    def _costs_to(self, point: Floats, start: Floats) -> Floats:
        """From each node to a point. They are exact for the nodes not much farther than `start`."""
        goal, first = self._end(point, arriving=True), self._end(start, arriving=False)
        known, beyond = self._costs.get((goal.x, goal.y)), _BEYOND / self.speed
        if known is None or known[0][first.nodes].min(initial=math.inf) + beyond / 2 > known[1]:
            known = searching.costs_to(self._reverse, goal, first, beyond)
            self._costs.put((goal.x, goal.y), known)
        return known[0]
