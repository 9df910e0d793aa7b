"""The ways between thousands of places, in a quarter of the memory of a square table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gavel.errors import InputError
from gavel.mission.model import Pose
from gavel.travel.router import Floats, Router

Ints = NDArray[np.intp]

_MOST_BYTES = 4e9


class PackedTable:
    """Metres in single precision, rounded up so that no plan counts on too short a way.

    A row of `triangles` holds the pair of places `high` >= `low` at `high * (high + 1) / 2 + low`.
    `rows[router]` names the row for the ways from high to low, and the one for the ways back.
    They are the same row where every way is as long as the way back.
    """

    def __init__(self, routers: Sequence[Router], places: Sequence[Pose]) -> None:
        numbers = np.arange(len(places) + 1)
        self._firsts = numbers * (numbers + 1) // 2
        counts = np.array([2 - router.is_two_way(places) for router in routers])
        self.rows = np.column_stack([counts.cumsum() - counts, counts.cumsum() - 1])
        size = 4 * counts.sum() * self._firsts[-1]
        if size > _MOST_BYTES:
            radii = f" for {len(routers)} robot radii" * (len(routers) > 1)
            raise InputError(
                f"the ways between {len(places):,} distinct places{radii} would take "
                f"{size / 1e9:.1f} GB, over the limit of {_MOST_BYTES / 1e9:g} GB. "
                "Let tasks share places, or split the mission."
            )
        self.triangles = np.empty((counts.sum(), self._firsts[-1]), np.float32)
        for router, (down, up) in zip(routers, self.rows, strict=True):
            for row in {down, up}:
                for block in router.triangle(places, back=row != down):
                    self._store(self.triangles[row], block)

    def metres(self, router: int, source: int, target: int) -> float:
        high, low = max(source, target), min(source, target)
        row = self.rows.item(router, int(source < target))
        return float(self.triangles.item(row, high * (high + 1) // 2 + low))

    def both_ways(self, routers: Ints, sources: Ints, targets: Ints) -> tuple[Floats, Floats]:
        """Metres from each source (row), by its router, to each target (column), and back."""
        column = sources[:, None]
        pairs = self._firsts.take(np.maximum(column, targets)) + np.minimum(column, targets)
        down, up = (self.rows.take(routers, axis=0) * self.triangles.shape[1]).T[:, :, None]
        falling = self.triangles.take(pairs + down).astype(np.float64)
        if len(self.triangles) == len(self.rows):
            return falling, falling
        rising, rises = self.triangles.take(pairs + up), column < targets
        return np.where(rises, rising, falling), np.where(rises, falling, rising)

    def _store(self, triangle: NDArray[np.float32], block: Floats) -> None:
        rounded = block.astype(np.float32)
        np.nextafter(rounded, np.float32(np.inf), out=rounded, where=rounded < block)
        for high, row in enumerate(rounded, block.shape[1] - len(block)):
            triangle[self._firsts[high] : self._firsts[high + 1]] = row[: high + 1]
