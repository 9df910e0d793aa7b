"""A map's doorways and single lanes: floor between two walls that face each other closely."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from gavel.travel.occupancy import OccupancyMap
from gavel.travel.router import Floats

_MOST_CELLS = 2_000_000
_FACING = -0.75  # The cosine between the directions to two walls, below which they face each other.
_NARROW = (
    3.5  # Radii from a wall to the middle. Two robots then pass only with care, or not at all.
)


def centre_lines(floor: OccupancyMap, radius: float, around: Sequence[float]) -> list[Floats]:
    """The points of each passage that this body fits, within a left, bottom, right and top."""
    low = np.floor((np.array(around[:2]) - floor.origin) / floor.resolution).clip(0).astype(int)
    high = np.ceil((np.array(around[2:]) - floor.origin) / floor.resolution).clip(0).astype(int)
    cells = floor.cells[low[1] : high[1], low[0] : high[0]]
    walls = (cells >= 50) | (cells < 0)
    if not walls.any():
        return []
    factor = math.ceil(math.sqrt(walls.size / _MOST_CELLS))
    for axis in (0, 1) if factor > 1 else ():
        walls = np.maximum.reduceat(walls, np.arange(0, walls.shape[axis], factor), axis=axis)
    size = floor.resolution * factor
    gaps, nearest = ndimage.distance_transform_edt(~walls, return_indices=True)
    towards = (nearest - np.indices(walls.shape)) / np.maximum(gaps, 1)
    is_middle = np.zeros(walls.shape, dtype=bool)
    is_middle[1:] = (towards[:, 1:] * towards[:, :-1]).sum(axis=0) < _FACING
    is_middle[:, 1:] |= (towards[:, :, 1:] * towards[:, :, :-1]).sum(axis=0) < _FACING
    is_middle &= (gaps * size >= radius) & (gaps * size <= _NARROW * radius + size)
    labels, _ = ndimage.label(is_middle, np.ones((3, 3)))
    corner = floor.origin + low * floor.resolution
    return [
        corner + size * (np.argwhere(labels[box] == label) + 0.5 + [s.start for s in box])[:, ::-1]
        for label, box in enumerate(ndimage.find_objects(labels), 1)
    ]
