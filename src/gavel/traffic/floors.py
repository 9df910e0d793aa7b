"""The lanes of a site, and how they are laid over a map and over an open floor."""

import math
from collections.abc import Iterator

import numpy as np

from gavel.mission.model import Pose
from gavel.traffic.geometry import distances_to_segments, lengths, resample
from gavel.traffic.graph_lanes import GraphLanes
from gavel.traffic.lanes import Board, Lanes, smoothed
from gavel.travel.floor_plan import FloorPlan
from gavel.travel.grid_geometry import Flags, Indices, in_sight
from gavel.travel.keepout_router import KeepoutRouter
from gavel.travel.map_router import MapRouter
from gavel.travel.occupancy import WALL, OccupancyMap
from gavel.travel.router import Floats
from gavel.travel.site import Site

_SPACING = 0.5  # Metres between nodes.
_KNIGHT, _ADJACENT_BLOCKS = 2.3, 2.9  # The longest edges, in spacings.
_COMFORT = 0.18  # Metres that Nav2 likes between a robot and a wall.
_WALL_COST = 2.0
_WRONG_SIDE = 0.25
_CORRIDOR = 3  # Times the distance between robots. On wider floor they pass on either side.
_NARROW_PARKING = 30.0  # In metres of driving.
_LEAST_ROOM = 0.1  # Metres from a wall at which a robot may stand to undo a knot.
_STRIP = 4.0  # Metres to each side of a trip over an open floor.
_MOST_ROWS = 400


def site_lanes(site: Site, plan: FloorPlan, radius: float, width: float) -> Lanes | None:
    """The lanes of a floor's map or graph, for robots that keep `width` between their centres.

    They are kept with the site, since a large map's take a second to lay out.
    """
    router = plan.router(radius)

    def lay_out() -> Lanes | None:
        if plan.graph is not None:
            return GraphLanes(plan.graph, router, width)
        if isinstance(router, MapRouter):
            return MapLanes(router.map, router, width)
        return None

    return site.derived(("lanes", plan, radius, width), lay_out)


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
        moved, block = self._away_from_walls(guards, _COMFORT), router.roadmap.block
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
        costs = np.tile(costs, 2) * (1 + _WRONG_SIDE * self._takes_both_lanes(nodes, pairs, width))
        super().__init__(nodes, tails, heads, costs, parking)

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

    def points(self, corners: Floats) -> Floats:
        if self._ways_out(corners[0]):
            way_out = self._router.path(Pose(*corners[0]), Pose(*corners[1]))
            corners = np.concatenate([corners[:1], way_out[1:-1], corners[1:]])
        return resample(corners)

    def shapes(self, corners: Floats) -> Iterator[Floats]:
        points = self.points(corners)
        yield smoothed(points, self.room, _COMFORT)
        yield points

    def boards(self, low: Floats, high: Floats, spacing: float) -> Iterator[Board]:
        """A lattice, and the lanes themselves through gaps that it may miss."""
        resolution = self._map.resolution
        cells = (_lattice(low, high, spacing) - self._origin) / resolution
        cells = cells[((cells >= 0) & (cells < self._free.shape[::-1])).all(axis=1)]
        cells = cells[self._free[cells[:, 1].astype(int), cells[:, 0].astype(int)]]
        cells = self._away_from_walls(cells, _LEAST_ROOM + resolution)
        cells = cells[
            np.unique((cells * resolution / spacing * 3).round(), axis=0, return_index=True)[1]
        ]
        is_inside = ((low <= self.nodes) & (self.nodes <= high)).all(axis=1)
        is_narrow = is_inside & (self.room(self.nodes) < _LEAST_ROOM + resolution)
        lanes = np.column_stack([self.tails, self.heads])[is_narrow[self.tails]]
        ends, lanes = np.unique(lanes, return_inverse=True)
        cells = np.concatenate([self._cells(self.nodes[ends]), cells])
        pairs = np.concatenate(
            [lanes.reshape(-1, 2), self._join(cells, 1.5 * spacing / resolution)]
        )
        nodes = self._origin + cells * resolution
        tails, heads = np.concatenate([pairs, pairs[:, ::-1]]).T
        room = self._least_room(nodes[tails], nodes[heads], (0, 0.5, 1)) - resolution
        yield Board(nodes, tails, heads, room)

    def _cells(self, points: Floats) -> Floats:
        height, width = self._free.shape
        cells: Floats = (points - self._origin) / self._map.resolution
        return cells.clip(0, (width - 1e-6, height - 1e-6))

    def _away_from_walls(self, cells: Floats, metres: float) -> Floats:
        height, width = self._free.shape
        moves = np.array([(x, y) for x in (0, -1, 1) for y in (0, -1, 1)])
        moves = moves[np.argsort(np.abs(moves).sum(axis=1), kind="stable")]
        cells = cells.copy()
        for _ in range(math.ceil(metres / self._map.resolution)):
            options = (cells[:, None] + moves).clip(0.5, (width - 0.5, height - 0.5))
            room = self._room[options[..., 1].astype(int), options[..., 0].astype(int)]
            cells = options[np.arange(len(cells)), np.minimum(room, metres).argmax(axis=1)]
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

    def _takes_both_lanes(self, nodes: Floats, pairs: Indices, width: float) -> Flags:
        """For each edge, and then for each reversed: whether it fails to keep right in a corridor.

        Two robots could pass there, but this one leaves no room on its left.
        """
        starts, ends = nodes[pairs.T]
        middles, steps = (starts + ends) / 2, ends - starts
        lefts = steps[:, ::-1] * (-1, 1) / np.hypot(*steps.T)[:, None]
        sides = np.zeros((2, len(pairs)))
        for metres, across in zip(sides, (lefts, -lefts), strict=True):
            going = np.flatnonzero(self.room(middles) < _CORRIDOR * width / 2)
            while len(going):
                room = self.room(middles[going] + across[going] * metres[going, None])
                metres[going] += room
                going = going[(room > 0) & (metres[going] < _CORRIDOR * width)]
        is_corridor = (width <= sides.sum(axis=0)) & (sides.sum(axis=0) < _CORRIDOR * width)
        is_wrong: Flags = (is_corridor & (sides < width + self.margin)).ravel()
        return is_wrong

    def _least_room(self, starts: Floats, ends: Floats, shares: tuple[float, ...]) -> Floats:
        room: Floats = np.min([self.room(starts + (ends - starts) * at) for at in shares], axis=0)
        return room

    def _cost(self, starts: Floats, ends: Floats) -> Floats:
        lack = np.maximum(0.0, 1 - self._least_room(starts, ends, (0.25, 0.5, 0.75)) / _COMFORT)
        costs: Floats = np.hypot(*(ends - starts).T) * (1 + _WALL_COST * lack)
        return costs


class OpenLanes(Lanes):
    """A lattice along one trip, since an open floor has no bounds. It reaches round `closed`.

    `width` is the distance that robots keep between their centres.
    """

    def __init__(self, start: Floats, end: Floats, closed: Floats, width: float) -> None:
        from scipy.spatial import cKDTree

        length = math.dist(start, end)
        along = (end - start) / length if length > 1e-6 else np.array([1.0, 0.0])
        spacing = max(_SPACING, length / _MOST_ROWS)
        strip = beyond = max(_STRIP, 2.5 * width)
        for away in np.sort(distances_to_segments(closed, start, end)).tolist():
            strip = away + beyond if away < strip else strip
        side = round(strip / _SPACING)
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

    def shapes(self, corners: Floats) -> Iterator[Floats]:
        points = resample(corners)
        yield smoothed(points, lambda at: np.ones(len(at)), 1.0)
        yield points

    def boards(self, low: Floats, high: Floats, spacing: float) -> Iterator[Board]:
        from scipy.spatial import cKDTree

        nodes = _lattice(low, high, spacing)
        pairs = cKDTree(nodes).query_pairs(1.5 * spacing, output_type="ndarray")
        tails, heads = np.concatenate([pairs, pairs[:, ::-1]]).T
        yield Board(nodes, tails, heads, np.full(len(tails), math.inf))


def _lattice(low: Floats, high: Floats, spacing: float) -> Floats:
    axes = (np.arange(first, last, spacing) for first, last in zip(low, high, strict=True))
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes)])


def _count_parts(count: int, pairs: Indices) -> int:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    matrix = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return int(connected_components(matrix, directed=False)[0])
