"""What came of a run. Times count from the mission's start."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from gavel.mission.wall_clock import WallClock
from gavel.protocol.records import ENDED, TaskState
from gavel.protocol.reports import FleetStatus, TaskStatus

RESULT_VERSION = 1


@dataclass(frozen=True)
class TaskResult:
    """`status` is "succeeded", "failed" or "cancelled"."""

    task: str
    status: str
    robot: str | None
    start: float | None
    finish: float | None
    reason: str | None


@dataclass(frozen=True)
class StrandedLoad:
    """A load that is still on a robot, as its delivery failed or was cancelled."""

    robot: str
    pickup: str
    delivery: str


@dataclass(frozen=True)
class RunResult:
    """`distance` is the metres driven to tasks; `reauctions` counts hand-overs between robots."""

    tasks: dict[str, TaskResult]
    makespan: float
    distance: float
    reauctions: int
    stranded: tuple[StrandedLoad, ...] = ()
    clock: WallClock | None = None

    @classmethod
    def from_status(cls, status: FleetStatus, cut_short: str = "the run ended") -> "RunResult":
        """A task that has not ended counts as failed, with `cut_short` in its reason."""
        origin = status.header.origin
        tasks = [_task_result(task, origin, cut_short) for task in status.tasks]
        finishes = (task.finish or 0.0 for task in tasks if task.status == "succeeded")
        return cls(
            {task.task: task for task in tasks},
            max(finishes, default=0.0),
            round(sum(robot.record.distance for robot in status.robots), 6),
            sum(task.record.reauctions for task in status.tasks),
            tuple(
                StrandedLoad(record.load_on, record.task.pickup or "", record.task.id)
                for record in (task.record for task in status.tasks)
                if record.load_on
            ),
            status.header.clock,
        )

    @property
    def succeeded(self) -> int:
        return sum(task.status == "succeeded" for task in self.tasks.values())

    def to_json(self) -> dict[str, Any]:
        return {
            "version": RESULT_VERSION,
            **(self.clock.to_json() if self.clock else {}),
            "makespan": self.makespan,
            "distance": self.distance,
            "reauctions": self.reauctions,
            "tasks": [asdict(task) for task in self.tasks.values()],
            "stranded": [asdict(load) for load in self.stranded],
        }


def _task_result(status: TaskStatus, origin: float, cut_short: str) -> TaskResult:
    record = status.record
    state, reason = record.state, record.reason
    if state not in ENDED:
        doing = f"was {state.value.replace('_', ' ')}"
        doing = f"waited for {status.waiting_for}" if status.waiting_for else doing
        state, reason = TaskState.FAILED, f"{cut_short} while it {doing}"
    start, finish = (
        None if math.isnan(time) else time - origin for time in (record.start, record.finish)
    )
    return TaskResult(
        record.task.id, state.value, record.robot or None, start, finish, reason or None
    )
