"""Routing over an occupancy map."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gavel.errors import InputError, Problem
from gavel.mission.model import Pose
from gavel.travel import cache
from gavel.travel.grid_geometry import Flags, centres, in_sight, inflate
from gavel.travel.hubs import Hubs, ways_between
from gavel.travel.network import Links, Network
from gavel.travel.network_router import Access, NetworkRouter, Point
from gavel.travel.occupancy import UNKNOWN, WALL, OccupancyMap
from gavel.travel.roadmap import Roadmap, join_nodes, place_nodes
from gavel.travel.router import GROUP, Floats, points

_SHORTCUT_BLOCKS = 6
_PAIRS_AT_ONCE = 100_000
# A process starts by asking about its mission's places, which the next one will ask about too.
# Small matrices are quick to make again, and later ones hold positions that never come back.
_STORED_FROM_PLACES = 32
_STORED_UP_TO_PLACES = 5000
_MATRICES_STORED = 3


class MapRouter(NetworkRouter):
    """For a round robot. As in Nav2, walls are inflated by its radius and unknown cells are not."""

    def __init__(self, map: OccupancyMap, radius: float) -> None:
        self.map = map
        self._origin = np.array(map.origin)
        self._radius = radius / map.resolution
        self.free = standing_room(map, self._radius)
        self._key = cache.key_of(repr(map.resolution), self.free)
        self._matrices_to_store = _MATRICES_STORED
        self.roadmap, network = self._load_or_build()
        super().__init__(self._origin + self.roadmap.points * map.resolution, network, network)

    def is_free(self, pose: Pose) -> bool:
        cell = self.map.cell_at(pose.x, pose.y)
        return cell is not None and bool(self.free[cell])

    def can_leave(self, pose: Pose) -> bool:
        return self._foothold((pose.x, pose.y)) is not None

    def distances(self, sources: Sequence[Pose], targets: Sequence[Pose]) -> Floats:
        if min(len(sources), len(targets)) < _STORED_FROM_PLACES or not self._matrices_to_store:
            return super().distances(sources, targets)
        self._matrices_to_store -= 1
        key = self._key_for(sources, targets)
        arrays = cache.load(key)
        if arrays is None:
            arrays = {"distances": super().distances(sources, targets)}
            cache.store(key, arrays)
        return arrays["distances"]

    def triangle(self, places: Sequence[Pose], *, back: bool = False) -> Iterator[Floats]:
        if len(places) > _STORED_UP_TO_PLACES:
            return self._triangle(places)
        key = self._key_for(places)
        blocks = cache.load(key)
        if blocks is None:
            blocks = {str(number): block for number, block in enumerate(self._triangle(places))}
            cache.store(key, blocks)
        return iter(blocks.values())

    def _key_for(self, *places: Sequence[Pose]) -> str:
        setting = repr((self.map.origin, self._radius))
        return cache.key_of(self._key, setting, self.map.cells, *map(points, places))

    def _triangle(self, places: Sequence[Pose]) -> Iterator[Floats]:
        """By way of hubs, which for thousands of places is far quicker than a search from each."""
        accesses = self._access([(x, y) for x, y, _ in places], False)
        hubs = Hubs(self.roadmap.points, self.networks[False])
        groups = [accesses[at : at + GROUP] for at in range(0, len(places), GROUP)]
        labels = [hubs.labels([access.links for access in group]) for group in groups]
        del hubs
        bases = np.array([access.base for access in accesses])
        reach = _SHORTCUT_BLOCKS * self.roadmap.block * self.map.resolution
        for number, group in enumerate(groups):
            rows = np.hstack([ways_between(labels[number], each) for each in labels[: number + 1]])
            first, end = number * GROUP, rows.shape[1]
            low, high = np.fmin.reduce(bases[first:end]), np.fmax.reduce(bases[first:end])
            is_near = np.maximum(low - bases[:end], bases[:end] - high).max(axis=1) <= reach
            if near := np.flatnonzero(is_near).tolist():
                direct = self.shortcuts(group, [accesses[at] for at in near])
                rows[:, near] = np.minimum(rows[:, near], direct)
            np.fill_diagonal(rows[:, first:], 0.0)
            yield rows

    def nearest_free(self, pose: Pose, starts: Sequence[Pose] = ()) -> Pose | None:
        """The nearest place to stand; with `starts`, one that can be reached from one of them."""
        allowed = self.free
        if starts:
            from scipy.ndimage import label

            regions = label(self.free)[0]
            feet = (access.foot for access in self._access([(x, y) for x, y, _ in starts], False))
            cells = (self.map.cell_at(*foot) for foot in feet)
            allowed = np.isin(regions, [regions[cell] for cell in cells if cell is not None])
        height, width = allowed.shape
        point = np.clip(self._in_cells(points([pose]))[0], 0, (width, height))
        reach = 8.0
        while not len(spots := _cells_near(allowed, point, reach)):
            if reach > height + width:
                return None
            reach *= 2
        x, y = (self._origin + spots[0] * self.map.resolution).tolist()
        digits = max(2, math.ceil(-math.log10(self.map.resolution / 2)))
        return Pose(round(x, digits), round(y, digits))

    def _load_or_build(self) -> tuple[Roadmap, Network]:
        arrays = cache.load(self._key)
        if arrays is not None:
            roadmap = Roadmap(int(arrays["block"]), arrays["points"])
            return roadmap, Network(*(arrays[name] for name in Network._fields))
        try:
            roadmap = place_nodes(self.free, self.map.resolution)
        except InputError as error:
            raise InputError(Problem(str(error), str(self.map.image))) from None
        network = join_nodes(roadmap, self.free, self.map.resolution)
        nodes = {"block": np.array(roadmap.block), "points": roadmap.points}
        cache.store(self._key, nodes | network._asdict())
        return roadmap, network

    def _in_cells(self, metres: Floats) -> Floats:
        cells: Floats = (metres - self._origin) / self.map.resolution
        return cells

    def _foothold(self, place: Point) -> tuple[Point, Point] | None:
        """The centre of the free cell that a robot here sets out from, and its first free point."""
        cell = self.map.cell_at(*place)
        if cell is None:
            return None
        if self.free[cell]:
            return self.map.centre_of(*cell), place
        # Too near a wall: step out to the nearest free cell that is not behind one. From the very
        # corner of a room that is the radius times the square root of two.
        point = self._in_cells(np.array(place))
        reach = 1.5 * self._radius + 2
        spots = _cells_near(self.free, point, reach)
        rows, columns = _window(point, reach)
        corner = (columns.start, rows.start)
        here = np.broadcast_to(point - corner, spots.shape)
        spots = spots[in_sight(self.map.cells[rows, columns] != WALL, here, spots - corner)]
        if not len(spots):
            return None
        foot = self.map.centre_of(int(spots[0, 1]), int(spots[0, 0]))
        return foot, foot

    def find_accesses(self, places: Sequence[Point], *, arriving: bool) -> list[Access]:
        footholds = {at: hold for at, place in enumerate(places) if (hold := self._foothold(place))}
        rows = [(places[at], *hold) for at, hold in footholds.items()]
        triples = self._in_cells(np.array(rows).reshape(-1, 3, 2))
        exact, feet = triples[:, 0], np.floor(triples[:, 1]) + 0.5
        which, nodes, from_foot = self.roadmap.nodes_near(feet)
        ends = self.roadmap.points[nodes]
        bent = ~in_sight(self.free, exact[which], ends)
        usable = ~bent
        usable[bent] = in_sight(self.free, feet[which[bent]], ends[bent])
        lengths = self.map.resolution * np.where(
            bent, np.hypot(*(feet - exact).T)[which] + from_foot, np.hypot(*(ends - exact[which]).T)
        )
        nodes, lengths, bent = nodes[usable], lengths[usable], bent[usable]
        bounds = which[usable].searchsorted(np.arange(len(rows) + 1))
        accesses = {}
        for row, (at, (foot, base)) in enumerate(footholds.items()):
            own = slice(bounds[row], bounds[row + 1])
            links = Links(nodes[own].astype(np.int32), lengths[own].copy())
            accesses[at] = Access(places[at], foot, base, links, bent[own].copy())
        return [accesses.get(at) or Access.none(place) for at, place in enumerate(places)]

    def _is_straight(self, start: Point, end: Point) -> bool:
        if not math.dist(start, end) <= _SHORTCUT_BLOCKS * self.roadmap.block * self.map.resolution:
            return False
        if self.map.cell_at(*start) is None or self.map.cell_at(*end) is None:
            return False
        cells = self._in_cells(np.array([start, end]))
        (left, low), (right, high) = np.sort(cells.astype(np.intp), axis=0).tolist()
        is_open = self.free[low : high + 1, left : right + 1].all()
        return bool(is_open or in_sight(self.free, cells[:1], cells[1:])[0])

    def shortcuts(self, sources: Sequence[Access], targets: Sequence[Access]) -> Floats:
        matrix = np.full((len(sources), len(targets)), math.inf)
        reach = _SHORTCUT_BLOCKS * self.roadmap.block * self.map.resolution
        starts, ends = (np.array([each.base for each in side]) for side in (sources, targets))
        step = max(1, _PAIRS_AT_ONCE // len(targets))
        for first in range(0, len(sources), step):
            part = starts[first : first + step]
            gaps = np.hypot(part[:, :1] - ends[:, 0], part[:, 1:] - ends[:, 1])
            rows, columns = np.nonzero(gaps <= reach)
            if len(rows):
                seen = in_sight(
                    self.free, self._in_cells(part[rows]), self._in_cells(ends[columns])
                )
                rows, columns = rows[seen], columns[seen]
                matrix[rows + first, columns] = gaps[rows, columns]
        for side, lines in ((sources, matrix), (targets, matrix.T)):
            for at, access in enumerate(side):
                if access.base != access.point and len(access.bent):
                    lines[at] += math.dist(access.point, access.base)
        return matrix


def standing_room(map: OccupancyMap, radius: float) -> Flags:
    """The cells on which a robot can stand. `radius` is in cells."""
    room: Flags = map.cells != UNKNOWN
    room &= ~inflate(map.cells == WALL, radius)
    return room


def _window(point: Floats, reach: float) -> tuple[slice, slice]:
    """The rows and columns within `reach` of a point."""
    x, y = point
    return (
        slice(max(0, int(y - reach)), int(y + reach) + 1),
        slice(max(0, int(x - reach)), int(x + reach) + 1),
    )


def _cells_near(allowed: Flags, point: Floats, reach: float) -> Floats:
    """The centres of the allowed cells within `reach` of a point, nearest first."""
    rows, columns = _window(point, reach)
    spots = centres(*np.nonzero(allowed[rows, columns])) + np.array([columns.start, rows.start])
    gaps = np.hypot(*(spots - point).T)
    order = np.argsort(gaps, kind="stable")
    nearest: Floats = spots[order[gaps[order] <= reach]]
    return nearest
