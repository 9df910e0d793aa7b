"""Paths over the lanes for one robot: the shortest, and the quickest among the other robots."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from gavel.traffic.lanes import Lanes, Walls
from gavel.traffic.timetable import Span, Timetable, free_spans
from gavel.travel.grid_geometry import Indices
from gavel.travel.router import Floats

_MARGIN = 0.12  # Metres. Only the nodes are checked, and a path is smoothed afterwards.
_MOST_EXPANSIONS = 2500  # Some tens of milliseconds.
_GREED = 1.1
_ALWAYS = [(-math.inf, math.inf)]


class Distances(NamedTuple):
    """The cost between one point and every node, and each node's neighbour on the way to it."""

    point: Floats
    costs: Floats
    towards: Indices

    def corners(self, lanes: Lanes, node: int) -> Floats:
        """From a node to the point."""
        nodes = []
        while node < len(self.costs):
            nodes.append(node)
            node = int(self.towards[node])
        return np.concatenate([lanes.nodes[nodes], self.point[None]])


class LaneSearch:
    """Over the lanes that keep away from `walls`."""

    def __init__(self, lanes: Lanes, walls: Walls) -> None:
        self.lanes, self._walls = lanes, walls
        self._costs = lanes.costs_within(walls)

    def tree(self, point: Floats, *, arriving: bool) -> Distances:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        lanes, count = self.lanes, len(self.lanes.nodes)
        nodes, costs = self._links(point, arriving)
        is_open = self._costs < math.inf
        ends = lanes.tails[is_open], lanes.heads[is_open]
        tails, heads = ends[::-1] if arriving else ends
        edges = np.append(tails, np.full(len(nodes), count)), np.append(heads, nodes)
        weights = np.append(self._costs[is_open], costs + 1e-9)
        graph = csr_matrix((weights, edges), shape=(count + 1, count + 1))
        found, previous = dijkstra(graph, indices=count, return_predecessors=True)
        return Distances(point, found[:count], previous[:count])

    def shortest(self, start: Floats, goal: Distances) -> Floats | None:
        """The corners of the way, both ends included."""
        ends = np.array([start, goal.point])
        is_near = math.dist(*ends) <= self.lanes.reach
        if is_near and self.lanes.joins(*ends) and self._walls.allow(ends[:1], ends[1:])[0]:
            return ends
        nodes, costs = self._links(start, False)
        totals = costs + goal.costs[nodes]
        if totals.min(initial=math.inf) == math.inf:
            return None
        return np.concatenate([ends[:1], goal.corners(self.lanes, int(nodes[totals.argmin()]))])

    def quickest(
        self, start: Floats, leaves_at: float, goal: Distances, traffic: "Occupancy", stay: Span
    ) -> Floats | None:
        """Safe-interval path planning. The robot stays until `stay[0]`, and `stay[1]` longer."""
        lanes, count = self.lanes, len(self.lanes.nodes)
        pace, source, target = 1 / traffic.speed, count, count + 1
        stays = [
            (begin, end)
            for begin, end in traffic.free_at(goal.point)
            if end == math.inf or max(begin, stay[0], leaves_at) + stay[1] < end
        ]
        spans = {source: [(-math.inf, traffic.needs(start, leaves_at))], target: stays}
        if not stays:
            return None
        ahead = [*(goal.costs * pace * _GREED).tolist(), 0.0, 0.0]
        last_steps = dict(
            zip(*(part.tolist() for part in self._links(goal.point, True)), strict=True)
        )
        soonest = stays[0][0]  # Until the goal is free, any progress towards it is as good.
        queue = [(0.0, 0.0, leaves_at, source, 0)]
        arrivals: dict[tuple[int, int], float] = {(source, 0): leaves_at}
        came_from: dict[tuple[int, int], tuple[int, int]] = {}
        closed: set[tuple[int, int]] = set()
        while queue and len(closed) < _MOST_EXPANSIONS:
            _, _, time, node, number = heapq.heappop(queue)
            if (node, number) in closed:
                continue
            closed.add((node, number))
            until = spans[node][number][1]
            if node == target:
                if until == math.inf or max(time, stay[0]) + stay[1] < until:
                    return _trace(came_from, (node, number), lanes, start, goal.point)
                continue
            if node == source:
                heads, costs = (part.tolist() for part in self._links(start, False))
            else:
                edges = slice(lanes.offsets[node], lanes.offsets[node + 1])
                heads, costs = lanes.heads[edges].tolist(), self._costs[edges].tolist()
            if node in last_steps:
                heads, costs = [*heads, target], [*costs, last_steps[node]]
            for head, cost in zip(heads, costs, strict=True):
                if cost + ahead[head] == math.inf:
                    continue
                if head not in spans:
                    spans[head] = traffic.free_on(head)
                step = cost * pace
                for index, (begin, end) in enumerate(spans[head]):
                    arrival = max(time + step, begin + step / 2)
                    if arrival - step / 2 > until:
                        break
                    if arrival < end and arrival < arrivals.get((head, index), math.inf):
                        arrivals[head, index], came_from[head, index] = arrival, (node, number)
                        estimate = max(arrival + ahead[head], soonest)
                        heapq.heappush(queue, (estimate, ahead[head], arrival, head, index))
        return None

    def _links(self, point: Floats, arriving: bool) -> tuple[Indices, Floats]:
        nodes, costs = self.lanes.links(point, arriving=arriving)
        ends = self.lanes.nodes[nodes]
        is_open = self._walls.allow(np.broadcast_to(point, ends.shape), ends)
        return nodes[is_open], costs[is_open]


def _trace(
    came_from: dict[tuple[int, int], tuple[int, int]],
    state: tuple[int, int],
    lanes: Lanes,
    start: Floats,
    goal: Floats,
) -> Floats:
    nodes = []
    while (state := came_from[state]) in came_from:
        nodes.append(state[0])
    return np.concatenate([start[None], lanes.nodes[nodes[::-1]].reshape(-1, 2), goal[None]])


class Occupancy:
    """When the other robots pass each node of the lanes, as one robot must see it."""

    def __init__(self, timetable: Timetable, name: str, lanes: Lanes) -> None:
        from scipy.spatial import cKDTree

        own = timetable.routes[name]
        self.speed = own.speed
        rows = [np.empty((0, 5))]
        for _, other in timetable.others(name):
            apart = np.full(len(other.points), timetable.apart(own.radius, other.radius))
            rows.append(np.column_stack([other.points, apart, *other.occupancy()])[other.tail :])
        table = np.concatenate(rows)
        table = table[table[:, 4] < math.inf]  # The rest are walls.
        self._points, self._apart, self._spans = table[:, :2], table[:, 2], table[:, 3:]
        reach = self._apart.max(initial=0.0) + _MARGIN
        pairs = lanes.tree.sparse_distance_matrix(
            cKDTree(self._points), reach, output_type="ndarray"
        )
        is_near = pairs["v"] < self._apart[pairs["j"]] + _MARGIN
        nodes, passers = pairs["i"][is_near], pairs["j"][is_near]
        self._offsets = [0, *np.bincount(nodes, minlength=len(lanes.nodes)).cumsum().tolist()]
        self._passers = passers[nodes.argsort()]

    def free_on(self, node: int) -> list[Span]:
        first, end = self._offsets[node], self._offsets[node + 1]
        return (
            free_spans(self._spans[self._passers[first:end]].tolist()) if end > first else _ALWAYS
        )

    def free_at(self, point: Floats) -> list[Span]:
        return free_spans(self._spans[self._near(point)].tolist())

    def needs(self, point: Floats, now: float) -> float:
        """When another robot next needs the point at which this one stands."""
        enters = self._spans[self._near(point), 0]
        return max(now, float(enters[enters > -math.inf].min(initial=math.inf)))

    def _near(self, point: Floats) -> Indices:
        return np.flatnonzero(np.hypot(*(self._points - point).T) < self._apart)
