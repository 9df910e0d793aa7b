"""Until when the places of tasks are taken, where robots have bodies."""

import itertools
import math

from gavel.mission.model import Pose

_FREE = -math.inf, ""


class Stations:
    """A robot at work takes up the floor within `reach` metres of its task's place."""

    def __init__(self, reach: float) -> None:
        self._reach = reach
        self._cells: dict[tuple[int, int], dict[Pose, tuple[float, str]]] = {}
        self.are_in_use = False

    def take(self, at: Pose, until: float, task: str) -> None:
        """Note that the task is at work there until then."""
        (column, row), self.are_in_use = self._cell(at), True
        for cell in itertools.product(range(column - 1, column + 2), range(row - 1, row + 2)):
            self._cells.setdefault(cell, {})[at] = until, task

    def taken(self, at: Pose) -> tuple[float, str]:
        """Until when no other robot can work there, and for which task. Minus infinity if free."""
        uses = self._cells.get(self._cell(at), {}).items()
        return max(
            (use for place, use in uses if place.distance_to(at) < self._reach), default=_FREE
        )

    def _cell(self, at: Pose) -> tuple[int, int]:
        return int(at.x // self._reach), int(at.y // self._reach)
