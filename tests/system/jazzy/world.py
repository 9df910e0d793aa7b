"""Round robots with a lidar each, on a map. Positions are complex numbers, x + iy."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from gavel.travel.occupancy import WALL

BODY = 0.17  # Metres of radius: a disc as large as a Waffle.
RANGE = 8.0  # Metres, and one ray a degree, as an LDS-02.
ANGLES = np.radians(np.arange(360))
_RANGE_NOISE = 0.01  # Metres.
_WHEEL_NOISE = 0.05  # Of each step's length and turn.


@dataclass
class Frame:
    position: complex = 0j
    yaw: float = 0.0

    def moved(self, metres, turn):
        step = cmath.rect(metres, self.yaw + turn / 2)
        return Frame(self.position + step, math.remainder(self.yaw + turn, math.tau))


class World:
    """`truth` has each robot's pose on the map, and `odometry` the one that its wheels count."""

    def __init__(self, map, robots):
        self.truth = {r.id: Frame(complex(r.at.x, r.at.y), r.at.yaw or 0.0) for r in robots}
        self.odometry = {id: Frame() for id in self.truth}
        self._random = np.random.default_rng(0)
        self.lay_out(map)

    def lay_out(self, map):
        """Put every robot on the floor of this map."""
        self._cell = map.resolution
        border = math.ceil(RANGE / self._cell) + 1  # So that no ray leaves the array.
        self._walls = np.pad(map.cells == WALL, border)
        self._solid = self._walls.copy()
        self._corner = complex(*map.origin) - border * self._cell * (1 + 1j)
        self._samples = np.arange(0.5, RANGE / self._cell, 0.5, dtype=np.float32)  # In cells.

    def place_obstacle(self, left, bottom, right, top):
        """A box that is not on the map."""
        low, high = self._in_cells(complex(left, bottom)), self._in_cells(complex(right, top))
        self._solid[round(low.imag) : round(high.imag), round(low.real) : round(high.real)] = True

    def remove_obstacles(self):
        self._solid = self._walls.copy()

    def drive(self, id, metres, turn):
        """Returns the metres driven: none, where the body would be pressed into something."""
        here = self.truth[id]
        if metres:
            gap = self._gap(id, here.moved(metres, turn).position)
            if gap < 0 and gap < self._gap(id, here.position):
                metres = 0.0
        self.truth[id] = here.moved(metres, turn)
        errors = self._random.normal(1, _WHEEL_NOISE, 2)
        self.odometry[id] = self.odometry[id].moved(*map(float, errors * (metres, turn)))
        return metres

    def scan(self, id):
        """The range at each of the `ANGLES`. It is infinite where nothing is hit."""
        here = self.truth[id]
        rays = np.exp(1j * (here.yaw + ANGLES)).astype(np.complex64)
        start = self._in_cells(here.position)
        columns = (start.real + np.outer(rays.real, self._samples)).astype(np.int32)
        rows = (start.imag + np.outer(rays.imag, self._samples)).astype(np.int32)
        hits = self._solid.take(rows * self._solid.shape[1] + columns)
        ranges = np.where(hits.any(axis=1), self._samples[hits.argmax(axis=1)] * self._cell, np.inf)
        for other in self._others(id):
            seen = (other - here.position) / rays  # Along each ray, and across it.
            is_hit = (abs(seen.imag) < BODY) & (seen.real > 0)
            near_side = seen.real[is_hit] - np.sqrt(BODY**2 - seen.imag[is_hit] ** 2)
            ranges[is_hit] = np.minimum(ranges[is_hit], near_side)
        ranges[ranges > RANGE] = np.inf
        return ranges + self._random.normal(0, _RANGE_NOISE, len(ranges))

    def _gap(self, id, position):
        """Metres from a body there to what is nearest. Far things are left out."""
        centre, reach = self._in_cells(position), math.ceil(BODY / self._cell) + 1
        row, column = int(centre.imag) - reach, int(centre.real) - reach
        rows, columns = np.nonzero(self._solid[row:, column:][: 2 * reach + 1, : 2 * reach + 1])
        cells = abs(column + columns + 0.5 + 1j * (row + rows + 0.5) - centre) - 0.5
        bodies = (abs(other - position) - BODY for other in self._others(id))
        return min([cells.min(initial=np.inf) * self._cell, *bodies]) - BODY

    def _others(self, id):
        return [frame.position for other, frame in self.truth.items() if other != id]

    def _in_cells(self, position):
        return (position - self._corner) / self._cell
