"""What planning returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from gavel.errors import InputError
from gavel.mission.model import Task
from gavel.mission.wall_clock import WallClock
from gavel.mission.wording import quote, suggest
from gavel.planning.evaluation import Schedule, Visit
from gavel.planning.service import (
    ChargeTime,
    Lateness,
    Waits,
    lateness_of,
    service_json,
    summarise_lateness,
    summarise_waits,
    waits_by_task,
)

if TYPE_CHECKING:
    import networkx


class Unallocated(NamedTuple):
    """A task that was left out, and why."""

    task: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Each robot's schedule, with every task as early as it can be. `distance` is in metres.

    `planning_seconds` times the planning alone, not loading or compiling. `proven` tells
    whether the method `optimal` proved its result, and is None for the other methods. With traffic
    or chargers, `includes_waits` tells whether the times allow for those, and without it is None.
    `objective` is what trade or auction shortened. `tasks` has every occurrence written out.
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
    objective: str | None = None
    charges: tuple[ChargeTime, ...] = ()
    tasks: tuple[Task, ...] = field(default=(), repr=False, compare=False)
    networks: Mapping[str, Schedule] = field(default_factory=dict, repr=False, compare=False)

    def stn(self, robot: str) -> "networkx.DiGraph":
        """A robot's simple temporal network, as `Schedule.stn` gives it.

        Its bounds count other robots' tasks that come before or after this one's.
        """
        if robot not in self.networks:
            hint = suggest(str(robot), self.networks)
            raise InputError(f"the plan has no robot {quote(robot)}. {hint}".strip())
        return self.networks[robot].stn()

    @property
    def waits(self) -> Waits | None:
        tasks = {task.id: task for task in self.tasks}
        return summarise_waits(waits_by_task(tasks, self._finishes).values()) if tasks else None

    @property
    def late(self) -> dict[str, float]:
        """The seconds by which each planned task with a `due` misses it, or 0."""
        finishes = self._finishes
        lateness = ((task.id, lateness_of(task, finishes.get(task.id))) for task in self.tasks)
        return {name: late for name, late in lateness if late is not None}

    @property
    def lateness(self) -> Lateness | None:
        return summarise_lateness(self.late.values())

    @property
    def _finishes(self) -> dict[str, float]:
        return {visit.task: visit.finish for visits in self.schedules.values() for visit in visits}

    def to_json(self) -> dict[str, Any]:
        """The document that `gavel plan --json` prints."""
        late = {name: {"late": seconds} for name, seconds in self.late.items()}
        return {
            "version": 1,
            **(self.clock.to_json() if self.clock else {}),
            "method": self.method,
            **({"objective": self.objective} if self.objective else {}),
            "makespan": self.makespan,
            "distance": self.distance,
            "planning_seconds": self.planning_seconds,
            **({} if self.proven is None else {"proven": self.proven}),
            **({} if self.includes_waits is None else {"includes_waits": self.includes_waits}),
            "schedules": {
                robot: [visit._asdict() | late.get(visit.task, {}) for visit in visits]
                for robot, visits in self.schedules.items()
            },
            "unallocated": [entry._asdict() for entry in self.unallocated],
            **service_json(self.waits, self.lateness, self.charges),
        }
