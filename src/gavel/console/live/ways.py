"""The floor that each robot has been granted, and the shortest way on from there to its task."""

import asyncio
from typing import Any, NamedTuple

import numpy as np

from gavel.console.live.floor import KnownFloor
from gavel.console.live.view import FleetView
from gavel.errors import GavelError
from gavel.mission import Pose
from gavel.mission.building import Closure
from gavel.protocol.messages import Phase, RobotState
from gavel.travel.router import Floats, points

_STRAYED = 1.0  # Metres from a way at which it is sought anew.


class _Way(NamedTuple):
    floor: KnownFloor
    target: Pose
    closed: tuple[Closure, ...]
    corners: Floats


class DrawnWays:
    def __init__(self, view: FleetView) -> None:
        self._view = view
        self._known: dict[str, _Way] = {}
        self._sought: dict[str, asyncio.Task[None]] = {}

    def of(self, state: RobotState) -> dict[str, Any]:
        """A way that is not known yet is left out, and touches the view when it is."""
        view, progress = self._view, state.progress
        grant, granted = view.grants.get(state.robot.id), tuple[Pose, ...]()
        if grant and grant.route == progress.route:
            granted = grant.points[max(progress.position - grant.first, 0) :]
        task = view.tasks.get(progress.task) if progress.phase is Phase.DRIVING else None
        source = granted[-1] if granted else progress.pose
        ahead = self._ahead(state, source, task.record.task.at) if task else points([])
        return {"granted": points(granted).tolist(), "ahead": ahead.tolist()}

    def close(self) -> None:
        for search in self._sought.values():
            search.cancel()

    def _ahead(self, state: RobotState, source: Pose, target: Pose) -> Floats:
        name, way = state.robot.id, self._known.get(state.robot.id)
        if way and way[:3] == (self._view.floor, target, self._view.closed):
            if len(way.corners) < 2:
                return way.corners
            leg, gap = _nearest_leg(way.corners, source)
            if gap < _STRAYED:
                return np.vstack([points([source]), way.corners[leg + 1 :]])
        if name not in self._sought:
            self._sought[name] = asyncio.create_task(self._seek(state, source, target))
        return points([])

    async def _seek(self, state: RobotState, source: Pose, target: Pose) -> None:
        floor, closed = self._view.floor, self._view.closed
        try:
            corners = await floor.way(state.robot, source, target, closed)
        except GavelError:
            corners = points([])
        self._known[state.robot.id] = _Way(floor, target, closed, corners)
        del self._sought[state.robot.id]
        self._view.touch()


def _nearest_leg(corners: Floats, pose: Pose) -> tuple[int, float]:
    legs, offsets = np.diff(corners, axis=0), points([pose]) - corners[:-1]
    shares = (legs * offsets).sum(axis=1) / np.maximum((legs**2).sum(axis=1), 1e-12)
    gaps = np.hypot(*(offsets - shares.clip(0, 1)[:, None] * legs).T)
    return int(gaps.argmin()), float(gaps.min())
