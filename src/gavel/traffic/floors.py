"""Lanes for each kind of site: a map, a route graph or an open floor."""

import itertools
import math

import numpy as np

from gavel.mission.model import Pose
from gavel.traffic.geometry import STEP, lengths, resample
from gavel.traffic.lanes import Lanes, smoothed
from gavel.travel.grid_geometry import Indices, in_sight
from gavel.travel.keepout_router import KeepoutRouter
from gavel.travel.map_router import MapRouter
from gavel.travel.occupancy import WALL, OccupancyMap
from gavel.travel.route_graph import RouteGraph
from gavel.travel.router import Floats, Router

_SPACING = 0.5  # Metres between nodes.
_KNIGHT, _ADJACENT_BLOCKS = 2.3, 2.9  # The longest edges, in spacings.
_COMFORT = 0.18  # Metres that Nav2 likes between a robot and a wall.
_WALL_COST = 2.0
# In metres of driving.
_NARROW_PARKING = 30.0
_OFF_GRAPH = 30.0
_STRIP = 4.0  # Metres to each side of a trip over an open floor.
_MOST_ROWS = 400


class MapLanes(Lanes):
    """A node in every block of the router's roadmap, moved away from the walls.

    `width` is the distance that robots keep between their centres.
    """

    def __init__(self, map: OccupancyMap, router: MapRouter, width: float) -> None:
        from scipy.ndimage import distance_transform_edt, label

        self._map, self._free, self._router = map, router.free, router
        self._origin = np.array(map.origin)
        room = distance_transform_edt(np.pad(self._free, 1))[1:-1, 1:-1] * map.resolution
        self._room = room.astype(np.float32)
        guards = router.roadmap.points[(router.roadmap.points % 1 == 0.5).all(axis=1)]
        moved, block = self._away_from_walls(guards), router.roadmap.block
        cells = np.unique(moved, axis=0)
        pairs = self._join(cells, _KNIGHT * block)
        regions = label(self._free)[0][cells[:, 1].astype(int), cells[:, 0].astype(int)]
        if _count_parts(len(cells), pairs) > len(np.unique(regions)):
            # A gap so narrow that only the roadmap's own nodes are sure to lead through it.
            cells = np.unique(np.concatenate([moved, guards]), axis=0)
            pairs = self._join(cells, _ADJACENT_BLOCKS * block)
        nodes = self._origin + cells * map.resolution
        costs = self._cost(nodes[pairs[:, 0]], nodes[pairs[:, 1]])
        parking = np.where(self.room(nodes) >= width + 0.2, 0.0, _NARROW_PARKING)
        tails, heads = np.concatenate([pairs, pairs[:, ::-1]]).T
        super().__init__(nodes, tails, heads, np.tile(costs, 2), parking)

    def room(self, points: Floats) -> Floats:
        """The metres by which a robot at each point could move before it touched a wall."""
        column, row = self._cells(points).astype(np.intp).T
        metres: Floats = self._room[row, column]
        return metres

    def links(self, point: Floats, *, arriving: bool) -> tuple[Indices, Floats]:
        ways = [] if arriving else self._ways_out(point)
        if not ways:
            return self._links_near(point)
        links = [(self._links_near(way[-1]), lengths(way).sum()) for way in ways]
        nodes = np.concatenate([nodes for (nodes, _), _ in links])
        return nodes, np.concatenate([costs + metres for (_, costs), metres in links])

    def _ways_out(self, point: Floats) -> list[Floats]:
        """For a robot that finds itself in a keep-out zone."""
        router = self._router
        return router.ways_out(Pose(*point)) if isinstance(router, KeepoutRouter) else []

    def _links_near(self, point: Floats) -> tuple[Indices, Floats]:
        near = np.array(self.tree.query_ball_point(point, 1.3 * self.reach), dtype=np.intp)
        ends = self.nodes[near]
        starts = np.broadcast_to(point, ends.shape)
        seen = in_sight(self._free, self._cells(starts), self._cells(ends))
        if not seen.any():  # It stands too near a wall, and steps out.
            seen = in_sight(self._map.cells != WALL, self._cells(starts), self._cells(ends))
            distances = np.hypot(*(ends - point).T)
            seen &= distances <= distances[seen].min(initial=math.inf) + _SPACING / 2
        return near[seen], self._cost(starts[seen], ends[seen])

    def joins(self, start: Floats, end: Floats) -> bool:
        pair = self._cells(np.array([start, end]))
        return math.dist(start, end) < _SPACING or bool(in_sight(self._free, pair[:1], pair[1:])[0])

    def shapes(self, corners: Floats) -> list[Floats]:
        if self._ways_out(corners[0]):
            way_out = self._router.path(Pose(*corners[0]), Pose(*corners[1]))
            corners = np.concatenate([corners[:1], way_out[1:-1], corners[1:]])
        points = resample(corners)
        return [smoothed(points, self.room, _COMFORT), points]

    def _cells(self, points: Floats) -> Floats:
        height, width = self._free.shape
        cells: Floats = (points - self._origin) / self._map.resolution
        return cells.clip(0, (width - 1e-6, height - 1e-6))

    def _away_from_walls(self, cells: Floats) -> Floats:
        height, width = self._free.shape
        moves = np.array([(x, y) for x in (0, -1, 1) for y in (0, -1, 1)])
        moves = moves[np.argsort(np.abs(moves).sum(axis=1), kind="stable")]
        cells = cells.copy()
        for _ in range(math.ceil(_COMFORT / self._map.resolution)):
            options = (cells[:, None] + moves).clip(0.5, (width - 0.5, height - 0.5))
            room = self._room[options[..., 1].astype(int), options[..., 0].astype(int)]
            cells = options[np.arange(len(cells)), np.minimum(room, _COMFORT).argmax(axis=1)]
        return cells

    def _join(self, cells: Floats, reach: float) -> Indices:
        from scipy.spatial import cKDTree

        pairs: Indices = cKDTree(cells).query_pairs(reach, output_type="ndarray").reshape(-1, 2)
        pairs = pairs[np.lexsort(pairs.T)]
        starts, ends = cells[pairs[:, 0]], cells[pairs[:, 1]]
        room = self._room[starts[:, 1].astype(int), starts[:, 0].astype(int)]
        seen = room > reach * self._map.resolution
        seen[~seen] = in_sight(self._free, starts[~seen], ends[~seen])
        joined: Indices = pairs[seen]
        return joined

    def _cost(self, starts: Floats, ends: Floats) -> Floats:
        room = np.min(
            [self.room(starts + (ends - starts) * at) for at in (0.25, 0.5, 0.75)], axis=0
        )
        lack = np.maximum(0.0, 1 - room / _COMFORT)
        costs: Floats = np.hypot(*(ends - starts).T) * (1 + _WALL_COST * lack)
        return costs


class OpenLanes(Lanes):
    """A lattice along one trip, since an open floor has no bounds."""

    def __init__(self, start: Floats, end: Floats) -> None:
        from scipy.spatial import cKDTree

        length = math.dist(start, end)
        along = (end - start) / length if length > 1e-6 else np.array([1.0, 0.0])
        spacing = max(_SPACING, length / _MOST_ROWS)
        side = round(_STRIP / _SPACING)
        rows, columns = np.mgrid[-side : math.ceil(length / spacing) + side + 1, -side : side + 1]
        grid = np.column_stack([rows.ravel(), columns.ravel()]).astype(np.float64)
        nodes = start + spacing * grid @ np.array([along, (-along[1], along[0])])
        pairs = cKDTree(grid).query_pairs(_KNIGHT, output_type="ndarray")
        tails, heads = np.concatenate([pairs, pairs[:, ::-1]]).T
        costs = np.hypot(*(nodes[tails] - nodes[heads]).T)
        super().__init__(nodes, tails, heads, costs, np.zeros(len(nodes)))

    def links(self, point: Floats, *, arriving: bool) -> tuple[Indices, Floats]:
        near = np.array(self.tree.query_ball_point(point, self.reach), dtype=np.intp)
        return near, np.hypot(*(self.nodes[near] - point).T)

    def joins(self, start: Floats, end: Floats) -> bool:
        return True

    def shapes(self, corners: Floats) -> list[Floats]:
        points = resample(corners)
        return [smoothed(points, lambda at: np.ones(len(at)), 1.0), points]


class GraphLanes(Lanes):
    """The graph's own edges, in short pieces.

    One lane has no room to pass. As a last resort, a robot steps `width` to the side of an edge,
    where only Nav2 knows whether there is floor.
    """

    def __init__(self, graph: RouteGraph, router: Router, width: float) -> None:
        from scipy.spatial import cKDTree

        self._router = router
        nodes, sides = [tuple(node) for node in graph.nodes.tolist()], []
        edges: list[tuple[int, int]] = []
        inner: dict[tuple[int, int], list[int]] = {}
        for tail, head in graph.edges.tolist():
            low, high = sorted((tail, head))
            step = graph.nodes[high] - graph.nodes[low]
            if (low, high) not in inner and step.any():
                count = math.ceil(math.hypot(*step) / _SPACING)
                inner[low, high] = list(range(len(nodes), len(nodes) + count - 1))
                nodes += [tuple(graph.nodes[low] + step * at / count) for at in range(1, count)]
                across = np.array([-step[1], step[0]]) / math.hypot(*step) * (width + 2.5 * STEP)
                sides += [(n, sign * across) for n in inner[low, high][1::3] for sign in (1, -1)]
            chain = [low, *inner.get((low, high), ()), high]
            chain = chain if tail == low else chain[::-1]
            edges += itertools.pairwise(chain)
        on_graph, tree = len(nodes), cKDTree(nodes)
        for node, offset in sides:
            if tree.query(nodes[node] + offset)[1] == node:
                edges += [(node, len(nodes)), (len(nodes), node)]
                nodes.append(tuple(nodes[node] + offset))
        points = np.array(nodes, dtype=np.float64).reshape(-1, 2)
        tails, heads = np.unique(np.array(edges, dtype=np.intp).reshape(-1, 2), axis=0).T
        costs = np.hypot(*(points[tails] - points[heads]).T) + 1e-9
        parking = np.where(np.arange(len(points)) < on_graph, 0.0, _OFF_GRAPH)
        super().__init__(points, tails, heads, costs + _OFF_GRAPH * (heads >= on_graph), parking)
        self._on_graph = tree

    def links(self, point: Floats, *, arriving: bool) -> tuple[Indices, Floats]:
        gap = self._on_graph.query(point)[0]
        near = np.array(self._on_graph.query_ball_point(point, gap + _SPACING), dtype=np.intp)
        legs = [(node, point) if arriving else (point, node) for node in self.nodes[near]]
        near = near[[self.joins(*leg) for leg in legs]]
        return near, np.hypot(*(self.nodes[near] - point).T)

    def joins(self, start: Floats, end: Floats) -> bool:
        return self._router.distance(Pose(*start), Pose(*end)) <= math.dist(start, end) + _SPACING

    def shapes(self, corners: Floats) -> list[Floats]:
        """A point off the graph is reached by way of the nearest one on it."""
        legs = [corners[:1]]
        for index, (start, end) in enumerate(itertools.pairwise(corners)):
            is_link = index in (0, len(corners) - 2)
            path = self._router.path(Pose(*start), Pose(*end)) if is_link else np.empty((0, 2))
            is_short = len(path) and lengths(path).sum() <= math.dist(start, end) + _SPACING
            legs.append(path[1:] if is_short else end[None])
        return [resample(np.concatenate(legs))]


def _count_parts(count: int, pairs: Indices) -> int:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    matrix = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return int(connected_components(matrix, directed=False)[0])
