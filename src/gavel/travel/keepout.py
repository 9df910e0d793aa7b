"""Reads a Nav2 keep-out mask, and lays it over a map."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gavel.errors import InputError, Problem
from gavel.travel.grid_geometry import Flags, Indices
from gavel.travel.occupancy import UNKNOWN, WALL, OccupancyMap, read_map


class KeepoutMask(OccupancyMap):
    """As in Nav2's keepout filter, only a cell of 100 is closed. Less is a cost to its planner."""

    @classmethod
    def of(cls, grid: OccupancyMap) -> "KeepoutMask":
        return cls(grid.cells, grid.resolution, grid.origin, grid.image, grid.warnings)

    @property
    def zones(self) -> Flags:
        closed: Flags = self.cells == WALL
        return closed

    def covers(self, x: float, y: float) -> bool:
        cell = self.cell_at(x, y)
        return cell is not None and bool(self.cells[cell] == WALL)

    def laid_over(self, map: OccupancyMap) -> "KeepoutMask":
        """With the map's cells. Each takes the value at its centre, as a costmap's does.

        A line that is finer than the map would vanish so. It closes the cells that it crosses.
        """
        rows, columns = _under_centres(map, self)
        cells = np.pad(self.cells, (0, 1), constant_values=UNKNOWN)[np.ix_(rows, columns)]
        if self.resolution < map.resolution:
            rows, columns = _under_centres(self, map)
            closed = np.zeros(np.add(cells.shape, 1), dtype=np.bool_)
            for row, zones in zip(rows, self.zones, strict=True):
                closed[row, columns[zones]] = True
            cells[closed[:-1, :-1]] = WALL
        return replace(self, cells=cells, resolution=map.resolution, origin=map.origin)


def read_keepout(path: Path, map: OccupancyMap) -> KeepoutMask:
    """The mask on the map's cells, or raise InputError."""
    drawn = KeepoutMask.of(read_map(path, is_mask=True))
    mask = drawn.laid_over(map)
    if mask.zones.any():
        return mask
    if (mask.cells > 0).any():
        advice = "the keep-out mask has only costs, which Nav2 heeds and Gavel's distances do not."
        return replace(mask, warnings=(*mask.warnings, Problem(advice, str(path))))
    if drawn.zones.any():
        cause = "its zones all lie off the map. Check its origin and resolution."
    else:
        cause = "no cell of it is occupied. Draw the zones in black, and check negate."
    message = f'the keep-out mask closes nothing: {cause} Or remove "keepout" from the mission.'
    raise InputError(Problem(message, str(path)))


def _under_centres(upper: OccupancyMap, lower: OccupancyMap) -> tuple[Indices, Indices]:
    """The row of `lower` under each row of `upper`, and likewise the columns. Off it, -1."""

    def along(axis: int) -> Indices:
        offset = upper.origin[1 - axis] - lower.origin[1 - axis]
        metres = offset + (np.arange(upper.cells.shape[axis]) + 0.5) * upper.resolution
        # Centres that lie on borders must all fall to the same side, however they are rounded.
        cells = np.floor(metres / lower.resolution + 1e-6).astype(np.intp)
        return np.where((cells >= 0) & (cells < lower.cells.shape[axis]), cells, -1)

    return along(0), along(1)
