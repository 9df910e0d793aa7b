"""How long robots take to cross each cell of a grid (thesis 6.7.1)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gavel.analysis.recording import Activity, Interval, Recording
from gavel.travel.router import Floats

CELL = 4.0  # Metres.
_STEP = 0.25  # Seconds between two looks at a track.
_MOST_STEPS = 400_000
_PARKED = 60.0  # Seconds that a robot of unknown activity stands before it counts as parked.


@dataclass
class HeatMap:
    """The seconds and visits of each cell, by column and row from the frame's origin."""

    size: float = CELL
    cells: dict[tuple[int, int], tuple[float, int]] = field(default_factory=dict)

    def add_recording(self, recording: Recording) -> None:
        for robot, track in recording.tracks.items():
            self.add_track(track, recording.spells.get(robot))

    def add_track(self, track: Floats, spells: Sequence[Interval] | None) -> None:
        """Count the time on the way to tasks, stalls included; without `spells`, all motion."""
        spans = _moving(track) if spells is None else _under_way(spells)
        if not len(spans) or not len(track):
            return
        lengths = spans[:, 1] - spans[:, 0]
        counts = np.ceil(lengths / max(_STEP, lengths.sum() / _MOST_STEPS)).astype(int)
        span = np.repeat(np.arange(len(spans)), counts)
        steps = (lengths / counts)[span]
        times = spans[span, 0] + (np.arange(len(span)) - (counts.cumsum() - counts)[span]) * steps
        columns, rows = (
            np.floor(np.interp(times + steps / 2, track[:, 0], track[:, axis]) / self.size)
            for axis in (1, 2)
        )
        enters = np.flatnonzero(
            np.append(True, (np.diff(columns) != 0) | (np.diff(rows) != 0) | (np.diff(span) != 0))
        )
        visits = columns[enters], rows[enters], np.add.reduceat(steps, enters)
        for column, row, seconds in zip(*(each.tolist() for each in visits), strict=True):
            self._add((int(column), int(row)), seconds, 1)

    def merge(self, other: "HeatMap") -> None:
        for cell, (seconds, visits) in other.cells.items():
            self._add(cell, seconds, visits)

    def _add(self, cell: tuple[int, int], seconds: float, visits: int) -> None:
        before = self.cells.get(cell, (0.0, 0))
        self.cells[cell] = before[0] + seconds, before[1] + visits

    def to_json(self) -> dict[str, Any]:
        """The slowest cell first. `x` and `y` are its lower left corner."""
        cells = [
            {"x": x * self.size, "y": y * self.size, "seconds": seconds / visits, "visits": visits}
            for (x, y), (seconds, visits) in sorted(self.cells.items())
        ]
        return {"cell": self.size, "cells": sorted(cells, key=lambda cell: -cell["seconds"])}


def _under_way(spells: Sequence[Interval]) -> Floats:
    moving = (Activity.DRIVING, Activity.STALLED)
    return _joined([spell[:2] for spell in spells if spell.task and spell.activity in moving])


def _moving(track: Floats) -> Floats:
    """Localisation wanders a little while a robot stands, so a stand is a slow step."""
    marks: list[tuple[float, float, float]] = []
    for time, x, y in track.tolist():
        if not marks or math.hypot(x - marks[-1][1], y - marks[-1][2]) >= 0.1:
            marks.append((time, x, y))
    steps = itertools.pairwise(mark[0] for mark in marks)
    return _joined([(begin, end) for begin, end in steps if 0 < end - begin < _PARKED])


def _joined(spans: Sequence[tuple[float, float]]) -> Floats:
    joined: list[list[float]] = []
    for begin, end in spans:
        if joined and joined[-1][1] == begin:
            joined[-1][1] = end
        else:
            joined.append([begin, end])
    return np.array(joined, dtype=np.float64).reshape(-1, 2)
