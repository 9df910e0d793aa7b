"""What planning returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gavel.mission.wall_clock import WallClock


class Visit(NamedTuple):
    """A task in a robot's schedule, in seconds from the mission's start."""

    task: str
    start: float
    finish: float


class Unallocated(NamedTuple):
    """A task that was left out, and why."""

    task: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Each robot's schedule, with every task as early as it can be. `distance` is in metres.

    `planning_seconds` times the planning alone, not loading or compiling. `proven` tells
    whether the method `optimal` proved its result, and is None for the other methods. With traffic,
    `includes_waits` tells whether the times allow for other robots, and without it is None.
    """

    method: str
    schedules: Mapping[str, tuple[Visit, ...]] = field(hash=False)
    unallocated: tuple[Unallocated, ...]
    makespan: float
    distance: float
    planning_seconds: float = field(compare=False)
    proven: bool | None = None
    clock: WallClock | None = None
    includes_waits: bool | None = None

    def to_json(self) -> dict[str, Any]:
        """The document that `gavel plan --json` prints."""
        return {
            "version": 1,
            **(self.clock.to_json() if self.clock else {}),
            "method": self.method,
            "makespan": self.makespan,
            "distance": self.distance,
            "planning_seconds": self.planning_seconds,
            **({} if self.proven is None else {"proven": self.proven}),
            **({} if self.includes_waits is None else {"includes_waits": self.includes_waits}),
            "schedules": {
                robot: [visit._asdict() for visit in visits]
                for robot, visits in self.schedules.items()
            },
            "unallocated": [entry._asdict() for entry in self.unallocated],
        }
