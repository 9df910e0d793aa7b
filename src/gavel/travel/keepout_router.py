"""Routing over a map with keep-out zones."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gavel.mission.model import Pose
from gavel.travel.cache import Recent
from gavel.travel.grid_geometry import Flags, Indices, centres, in_sight
from gavel.travel.keepout import KeepoutMask
from gavel.travel.map_router import MapRouter, standing_room
from gavel.travel.occupancy import WALL, OccupancyMap
from gavel.travel.router import Floats, points

Cell = tuple[int, int]

_CELLS_KEPT = 64


class KeepoutRouter(MapRouter):
    """A zone is a wall to a robot outside it. One that is inside first takes the shortest way out.

    The mask has the map's cells. In `map`, the zones are walls.
    """

    def __init__(self, map: OccupancyMap, mask: KeepoutMask, radius: float) -> None:
        super().__init__(replace(map, cells=np.where(mask.zones, np.int8(WALL), map.cells)), radius)
        self._plain = map
        self._exits: Recent[Cell, list[Floats]] = Recent(_CELLS_KEPT)

    def is_closed(self, pose: Pose) -> bool:
        """Whether the robot could stand there but for a zone."""
        cell = self._plain.cell_at(pose.x, pose.y)
        return cell is not None and not self.is_free(pose) and bool(self._floor[cell])

    def can_leave(self, pose: Pose) -> bool:
        return super().can_leave(pose) or self._step_to_floor(pose) is not None

    def ways_out(self, pose: Pose) -> list[Floats]:
        """The corners of a way to each separate part of the free floor that borders on its zone.

        The nearest comes first. There are none for a robot that need not cross a zone.
        """
        cell = self._cell_in_zone(pose)
        if cell is None:
            return []
        ways = self._exits.get(cell)
        if ways is None:
            self._exits.put(cell, ways := self._search_zone(cell))
        return [np.vstack([points([pose]), way]) for way in ways]

    def is_two_way(self, places: Sequence[Pose]) -> bool:
        return all(self._cell_in_zone(place) is None for place in places)

    def triangle(self, places: Sequence[Pose], *, back: bool = False) -> Iterator[Floats]:
        in_zones = [at for at, place in enumerate(places) if self._cell_in_zone(place) is not None]
        out_of_zones = self.distances([places[at] for at in in_zones], places)
        for rows in super().triangle(places):
            first, end = rows.shape[1] - len(rows), rows.shape[1]
            for at, metres in zip(in_zones, out_of_zones, strict=True):
                if back and at < end:
                    rows[:, at] = metres[first:end]
                elif not back and first <= at < end:
                    rows[at - first] = metres[:end]
            yield rows

    def distances(self, sources: Sequence[Pose], targets: Sequence[Pose]) -> Floats:
        matrix = super().distances(sources, targets)
        for row, source in enumerate(sources):
            for way in self.ways_out(source):
                onwards = super().distances([Pose(*way[-1].tolist())], targets)[0]
                matrix[row] = np.minimum(matrix[row], _length(way) + onwards)
        return matrix

    def distance(self, source: Pose, target: Pose) -> float:
        metres = super().distance(source, target)
        for way in self.ways_out(source) if math.isinf(metres) else ():
            metres = min(metres, _length(way) + super().distance(Pose(*way[-1].tolist()), target))
        return metres

    def path(self, source: Pose, target: Pose) -> Floats:
        """A robot in a zone may be led out by goals in that zone, which are no places to go to."""
        cell = None if self.is_free(target) else self._cell_in_zone(source)
        if cell is not None and (goal := self._step_to_floor(target)) is not None:
            for way in self._search_zone(cell, goal):
                return np.vstack([points([source]), way, points([target])])
        corners = super().path(source, target)
        for way in () if len(corners) else self.ways_out(source):
            onwards = super().path(Pose(*way[-1].tolist()), target)
            if len(onwards):
                return np.vstack([way[:-1], onwards])
        return corners

    @cached_property
    def _floor(self) -> Flags:
        """Where the robot could stand without the zones."""
        return standing_room(self._plain, self._radius)

    @cached_property
    def _parts(self) -> Indices:
        """With a border of one cell: a number for each part of the free floor, and -1 in zones."""
        from scipy.ndimage import label

        parts: Indices = np.pad(label(self.free)[0] - (self._floor & ~self.free), 1)
        return parts

    def _cell_in_zone(self, pose: Pose) -> Cell | None:
        """Where a robot sets out from, if it is more than a step from the free floor."""
        return None if super().can_leave(pose) else self._step_to_floor(pose)

    def _step_to_floor(self, pose: Pose) -> Cell | None:
        """The robot's cell, or the nearest that is far enough from the walls and behind none."""
        cell = self._plain.cell_at(pose.x, pose.y)
        if cell is None or self._floor[cell]:
            return cell
        reach = 1.5 * self._radius + 2
        window = tuple(slice(max(0, at - int(reach)), at + int(reach) + 1) for at in cell)
        corner = np.array([window[1].start, window[0].start])
        spots = centres(*np.nonzero(self._floor[window]))
        here = np.broadcast_to(np.add(cell[::-1], 0.5) - corner, spots.shape)
        gaps = np.hypot(*(spots - here).T)
        gaps[~in_sight(self._plain.cells[window] != WALL, here, spots)] = math.inf
        if gaps.min(initial=math.inf) > reach:
            return None
        column, row = spots[gaps.argmin()] + corner
        return int(row), int(column)

    def _search_zone(self, cell: Cell, goal: Cell | None = None) -> list[Floats]:
        """The way to `goal`, or else the ways out. It is breadth first, a whole wave at a time."""
        parts, width = self._parts.ravel(), self._parts.shape[1]
        start, end = ((row + 1) * width + column + 1 for row, column in (cell, goal or (-1, -1)))
        previous = np.zeros(len(parts), dtype=np.int32)
        previous[start] = start
        wave, exits = np.array([start]), dict[int, int]()
        while len(wave) and not previous[end]:
            for index in wave[parts[wave] > 0].tolist():
                exits.setdefault(int(parts[index]), index)
            inside, waves = wave[parts[wave] < 0], []
            for step in (1, -1, width, -width):
                new = inside[(previous[inside + step] == 0) & (parts[inside + step] != 0)]
                previous[new + step] = new
                waves.append(new + step)
            wave = np.concatenate(waves)
        ways = []
        for index in exits.values() if goal is None else [end] * bool(previous[end]):
            trail = [index]
            while trail[-1] != start:
                trail.append(int(previous[trail[-1]]))
            cells = _straightened(self._floor, centres(*np.divmod(trail[::-1], width)) - 1)
            ways.append(self._plain.origin + cells * self._plain.resolution)
        return ways


def _straightened(floor: Flags, cells: Floats) -> Floats:
    """Of a trail of touching cells, the ends and as few between as keep it on the floor."""
    kept = [0]
    while len(rest := cells[kept[-1] + 1 :]):
        seen = in_sight(floor, np.broadcast_to(cells[kept[-1]], rest.shape), rest)
        kept.append(kept[-1] + 1 + int(np.flatnonzero(seen)[-1]))
    return cells[kept]


def _length(corners: Floats) -> float:
    return float(np.hypot(*np.diff(corners, axis=0).T).sum())
