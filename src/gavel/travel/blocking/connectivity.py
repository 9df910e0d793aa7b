"""Which places stay connected when a disc of the floor is closed. It is asked for every place."""

import itertools
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gavel.mission.model import Pose
from gavel.travel.graph_router import GraphRouter
from gavel.travel.grid_geometry import Flags, Indices
from gavel.travel.occupancy import OccupancyMap
from gavel.travel.route_graph import RouteGraph
from gavel.travel.router import Floats, points

_TILE = 64  # Cells to a side.


class Connections:
    """The ways between places, each of which is at one of the `nodes` of a network.

    Places with the same number in `groups` can reach each other.
    """

    def __init__(self, count: int, edges: Indices, nodes: Indices, *, is_directed: bool) -> None:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        self._matrix = csr_matrix((np.ones(len(edges)), tuple(edges.T)), shape=(count, count))
        self._nodes, self.is_directed = nodes, is_directed
        self.groups: Indices = connected_components(self._matrix, is_directed, "strong")[1][nodes]
        self._reached: dict[int, Flags] = {}

    def reached_from(self, place: int) -> Flags:
        from scipy.sparse.csgraph import breadth_first_order

        group = int(self.groups[place])
        if group not in self._reached:
            self._reached[group] = self.groups == group
            if self.is_directed:
                order = breadth_first_order(self._matrix, self._nodes[place], True, False)
                self._reached[group] = np.isin(self._nodes, order)
        return self._reached[group]


class Floor(ABC):
    """`whole` has the connections with nothing closed."""

    whole: Connections

    @abstractmethod
    def without(self, centre: Floats, reach: float) -> tuple[Connections, Flags] | None:
        """The connections with a disc closed, and the places outside it. None: it parts nothing."""


class MapFloor(Floor):
    """A node for each connected piece of each tile, so that a disc changes only a few tiles."""

    def __init__(self, map: OccupancyMap, free: Flags, places: Sequence[Pose]) -> None:
        from scipy.ndimage import label

        self._map = map
        # Whole tiles, and closed ones all round them.
        self._free = np.pad(free, [(_TILE, _TILE + -n % _TILE) for n in free.shape])
        self._pieces, self._count = np.zeros(self._free.shape, dtype=np.int32), 1
        for row, column in itertools.product(*(range(0, n, _TILE) for n in self._free.shape)):
            tile = np.s_[row : row + _TILE, column : column + _TILE]
            pieces, count = label(self._free[tile])
            self._pieces[tile] = np.where(pieces > 0, pieces + self._count - 1, 0)
            self._count += count
        self._edges = self._borders()
        cells = [map.cell_at(place.x, place.y) or (-1, -1) for place in places]
        self._cells = np.array(cells, dtype=np.intp).reshape(-1, 2) + _TILE
        self._nodes = self._pieces[tuple(self._cells.T)].astype(np.intp)
        self.whole = Connections(self._count, self._edges, self._nodes, is_directed=False)

    def _borders(self) -> Indices:
        grids = self._pieces, self._pieces.T
        return _touching([(grid[_TILE - 1 : -1 : _TILE], grid[_TILE::_TILE]) for grid in grids])

    def parts(self, discs: Floats) -> tuple[int, Callable[[Pose], int]]:
        """Close these rows of x, y and radius. Returns how many parts are left, and a pose's part.

        That is -1 where a robot cannot stand.
        """
        from scipy.ndimage import label

        middles = ((discs[:, :2] - self._map.origin) / self._map.resolution)[:, ::-1] + _TILE
        reaches, last = discs[:, 2:] / self._map.resolution, np.subtract(self._free.shape, 1)
        lows, highs = (
            (middles + sign * reaches).clip(0, last).astype(np.intp) // _TILE for sign in (-1, 1)
        )
        tiles = {
            corner: tuple(slice(at * _TILE, (at + 1) * _TILE) for at in corner)
            for low, high in zip(lows, highs, strict=True)
            for corner in itertools.product(*map(range, low, high + 1))
        }
        before = {corner: self._pieces[tile].copy() for corner, tile in tiles.items()}
        after, count = {}, self._count
        for corner, tile in tiles.items():
            (rows, columns), free = np.ogrid[tile], self._free[tile].copy()
            for (row, column), reach in zip(middles, reaches, strict=True):
                free &= (rows + 0.5 - row) ** 2 + (columns + 0.5 - column) ** 2 >= reach**2
            pieces, found = label(free)
            self._pieces[tile] = after[corner] = np.where(pieces > 0, pieces + count - 1, 0)
            count += found
        groups = Connections(count, self._borders(), np.arange(count), is_directed=False).groups
        for corner, tile in tiles.items():
            self._pieces[tile] = before[corner]

        def part(pose: Pose) -> int:
            row, column = (at + _TILE for at in self._map.cell_at(pose.x, pose.y) or (-1, -1))
            tile = after.get((row // _TILE, column // _TILE))
            piece = self._pieces[row, column] if tile is None else tile[row % _TILE, column % _TILE]
            return int(groups[piece]) if piece else -1

        gone = np.unique([0, *(piece for each in before.values() for piece in np.unique(each))])
        return len(np.unique(np.delete(groups, gone))), part

    def without(self, centre: Floats, reach: float) -> tuple[Connections, Flags] | None:
        from scipy.ndimage import label

        middle = ((centre - self._map.origin) / self._map.resolution)[::-1] + _TILE
        reach /= self._map.resolution
        low = np.maximum(middle - reach - 2, _TILE).astype(np.intp)
        high = np.minimum(middle + reach + 3, np.subtract(self._free.shape, _TILE)).astype(np.intp)

        def pieces_within(low: Indices, high: Indices) -> Any:
            rows, columns = np.ogrid[low[0] : high[0], low[1] : high[1]]
            gaps = (rows + 0.5 - middle[0]) ** 2 + (columns + 0.5 - middle[1]) ** 2
            return label(self._free[low[0] : high[0], low[1] : high[1]] & (gaps >= reach**2))

        if pieces_within(low, high)[1] <= 1:  # There is a way round, close by.
            return None
        low, high = low // _TILE * _TILE, high + -high % _TILE
        pieces, count = pieces_within(low, high)
        pieces[pieces > 0] += self._count - 1
        (bottom, left), (top, right) = low, high
        around = self._pieces[bottom - 1 : top + 1, left - 1 : right + 1]
        is_replaced = np.zeros(self._count, dtype=np.bool_)
        is_replaced[around[1:-1, 1:-1]] = True
        rims = [(pieces[side], around[side, 1:-1]) for side in (0, -1)]
        rims += [(pieces[:, side], around[1:-1, side]) for side in (0, -1)]
        edges = np.vstack([self._edges[~is_replaced[self._edges].any(axis=1)], _touching(rims)])
        nodes, inside = self._nodes.copy(), ((self._cells >= low) & (self._cells < high)).all(1)
        nodes[inside] = pieces[tuple((self._cells[inside] - low).T)]
        return Connections(self._count + count, edges, nodes, is_directed=False), nodes > 0


class GraphFloor(Floor):
    """The graph's edges, split where a place joins them, and the ways from there to the places."""

    def __init__(self, graph: RouteGraph, places: Sequence[Pose]) -> None:
        router, self._places = GraphRouter(graph), points(places)
        nodes: list[tuple[float, float]] = [*map(tuple, graph.nodes), *map(tuple, self._places)]
        self._nodes = len(graph.nodes) + np.arange(len(places))
        feet: dict[tuple[float, float], int] = {}
        stops: dict[tuple[int, int], set[int]] = defaultdict(set)
        edges = []
        for node, place in zip(self._nodes.tolist(), places, strict=True):
            (x, y), under = router.foot_of(place)
            foot = next((tail for tail, head in under if tail == head), None)
            if foot is None:
                foot = feet.setdefault((round(x, 6), round(y, 6)), len(nodes))
                nodes += [(x, y)] * (foot == len(nodes))
                for edge in under:
                    stops[edge].add(foot)
            edges += [(node, foot), (foot, node)]
        at = np.array(nodes)
        for tail, head in graph.edges.tolist():
            between = np.array(sorted(stops[tail, head]), dtype=np.intp)
            between = between[np.hypot(*(at[between] - at[tail]).T).argsort()]
            edges += itertools.pairwise([tail, *between.tolist(), head])
        self._count, self._edges = len(nodes), np.array(edges, dtype=np.intp)
        self._starts = at[self._edges[:, 0]]
        self._steps = at[self._edges[:, 1]] - self._starts
        self._squares = np.maximum((self._steps**2).sum(axis=1), 1e-12)
        self.whole = Connections(self._count, self._edges, self._nodes, is_directed=True)

    def without(self, centre: Floats, reach: float) -> tuple[Connections, Flags] | None:
        offsets = centre - self._starts
        shares = ((offsets * self._steps).sum(axis=1) / self._squares).clip(0, 1)
        is_open = np.hypot(*(offsets - shares[:, None] * self._steps).T) >= reach
        connections = Connections(self._count, self._edges[is_open], self._nodes, is_directed=True)
        return connections, np.hypot(*(self._places - centre).T) >= reach


def _touching(sides: Sequence[tuple[Any, Any]]) -> Indices:
    """The distinct pairs of pieces that face each other. 0 is no piece."""
    one, other = (np.concatenate([pair[at].ravel() for pair in sides]) for at in (0, 1))
    keys = np.unique(((one.astype(np.int64) << 32) + other)[(one > 0) & (other > 0)])
    return np.column_stack(np.divmod(keys, 1 << 32))
