"""The mission's names for points of the floor."""

import re
from collections.abc import Sequence

import numpy as np

from gavel.analysis.recording import Recording
from gavel.mission.model import Pose

AT, NEAR = 0.4, 2.0
"""Metres from a place within which a point is at it, or near it."""


class PlaceNames:
    """Those of places, chargers, doors and lifts. Points are in the building's plane."""

    def __init__(self, recording: Recording) -> None:
        building = self._building = recording.building
        named = [(name, at[:2]) for name, at in (recording.places | recording.chargers).items()]
        named += [(d.id, tuple(np.mean([at[:2] for at in d.between], 0))) for d in building.doors]
        named += [(lift.id, stop[:2]) for lift in building.lifts for stop in lift.stops]
        self._names = [name for name, _ in named]
        self._points = np.array([at for _, at in named], dtype=np.float64).reshape(-1, 2)
        floors = "|".join(map(re.escape, sorted(building.floors, key=len, reverse=True)))
        on_floor = f" on ({floors})" if floors else "()"
        self._shown = re.compile(rf"\((-?\d+\.\d), (-?\d+\.\d)\){on_floor}")

    def nearest(self, at: Sequence[float], within: float = AT) -> str | None:
        if not self._names:
            return None
        metres = np.hypot(*(self._points - at[:2]).T)
        return self._names[metres.argmin()] if metres.min() <= within else None

    def around(self, at: Sequence[float]) -> str:
        """Words to follow a noun: `near ward`, or where nothing is near, `at (9.1, 3.5)`."""
        near = self.nearest(at, NEAR)
        return f"near {near}" if near else f"at {self._building.show(Pose(at[0], at[1]))}"

    def in_text(self, text: str) -> str:
        """A fleet's sentence, with names in place of its coordinates where there are any."""

        def named(found: re.Match[str]) -> str:
            at = self._building.in_plane(found[3], Pose(float(found[1]), float(found[2])))[:2]
            near = self.nearest(at, NEAR)
            return self.nearest(at) or (f"a spot near {near}" if near else found[0])

        return self._shown.sub(named, text) if self._names else text
