"""The floor that a fleet works on."""

from pathlib import Path

from gavel.mission.model import Mission
from gavel.travel.router import Router, StraightRouter


class Site:
    """Hands out one router for each robot radius."""

    def __init__(self, *, map: Path | None = None, graph: Path | None = None) -> None:
        self._straight = StraightRouter()

    @classmethod
    def of(cls, mission: Mission) -> "Site":
        return cls(map=mission.map, graph=mission.graph)

    def router(self, radius: float) -> Router:
        return self._straight
