"""What came of a run. Times count from the mission's start."""

import math
from collections import defaultdict
from dataclasses import asdict, dataclass, field
from typing import Any

from gavel.mission.wall_clock import WallClock
from gavel.planning.service import (
    ChargeTime,
    Lateness,
    TimeUse,
    Waits,
    lateness_of,
    service_json,
    summarise_lateness,
    summarise_waits,
    waits_by_task,
)
from gavel.protocol.records import ENDED, TaskState
from gavel.protocol.reports import FleetStatus, TaskStatus

RESULT_VERSION = 1

LOST_AUCTIONEER = "the fleet lost its last auctioneer"
NO_AUCTIONEER = "no auctioneer was left"
_FOR_GOOD = (LOST_AUCTIONEER, NO_AUCTIONEER)
"""The endings of a simulation that cannot go on. Bags hold these words."""

_UNDONE = (TaskState.FAILED, TaskState.CANCELLED)


@dataclass(frozen=True)
class TaskResult:
    """`status` is "succeeded", "failed" or "cancelled". In a run that was stopped, it may still
    be "open", "running" or "in_doubt".

    If it was done, `wait` is the seconds from ready to done, unless it is a pickup, and `late`
    those by which it missed its `due`, if it has one. `code` is that of the `reason`.
    """

    task: str
    status: str
    robot: str | None
    start: float | None
    finish: float | None
    reason: str | None
    wait: float | None = None
    late: float | None = None
    code: str | None = None
    notes: str | None = None

    @property
    def has_ended(self) -> bool:
        return TaskState(self.status) in ENDED


@dataclass(frozen=True)
class StrandedLoad:
    """A load that is still on a robot, as its delivery failed or was cancelled."""

    robot: str
    pickup: str
    delivery: str


@dataclass(frozen=True)
class RunResult:
    """`distance` is the metres driven to tasks; `reauctions` counts hand-overs between robots.

    `lowest_levels` has each battery's lowest level, from 0 to 1. A run that `was_stopped` before
    its end might have gone on. `method` and `recovery` are None in recordings from before 0.3.
    `charge_failures` has those of the `charges` that failed, with their reasons.
    """

    tasks: dict[str, TaskResult]
    makespan: float
    distance: float
    reauctions: int
    stranded: tuple[StrandedLoad, ...] = ()
    clock: WallClock | None = None
    objective: str | None = None
    charges: tuple[ChargeTime, ...] = ()
    time_use: dict[str, TimeUse] = field(default_factory=dict)
    lowest_levels: dict[str, float] = field(default_factory=dict)
    was_stopped: bool = False
    method: str | None = None
    recovery: str | None = None
    charge_failures: dict[ChargeTime, str] = field(default_factory=dict)

    @classmethod
    def from_status(cls, status: FleetStatus, cut_short: str = "the run ended") -> "RunResult":
        """A task that has not ended has `cut_short` in its reason, and fails if it never can."""
        origin = status.header.origin
        work = [
            each
            for each in status.tasks
            if not (each.record.task.charger or each.record.task.every)
        ]
        done = [each.record for each in work if each.record.state is TaskState.SUCCEEDED]
        waits = waits_by_task(
            {each.record.task.id: each.record.task for each in work},
            {record.task.id: record.finish for record in done},
        )
        tasks = [_task_result(each, origin, cut_short, waits) for each in work]
        makespan = max((record.finish - origin for record in done), default=0.0)
        charges = _charges(status)
        failures = {charge: reason for charge, reason in charges.items() if reason}
        was_stopped = not status.header.finished and cut_short not in _FOR_GOOD
        opened = max(0.0, status.header.opened_at - origin)
        undone = (each.record for each in work if each.record.state in _UNDONE)
        last_end = max([makespan, *(record.time - origin for record in undone)])
        span = (opened, max(makespan, status.stamp - origin)) if was_stopped else (0.0, last_end)
        return cls(
            {task.task: task for task in tasks},
            makespan,
            round(sum(robot.record.distance for robot in status.robots), 6),
            sum(task.record.reauctions for task in status.tasks),
            tuple(
                StrandedLoad(record.load_on, record.task.pickup or "", record.task.id)
                for record in (task.record for task in status.tasks)
                if record.load_on
            ),
            status.header.clock,
            status.header.objective or None,
            tuple(charges),
            _time_use(status, tasks, [each for each in charges if each not in failures], *span),
            {
                robot.record.robot: robot.record.lowest_level
                for robot in status.robots
                if robot.level >= 0 or robot.record.lowest_level < 1
            },
            was_stopped,
            status.header.method or None,
            status.header.recovery or None,
            failures,
        )

    @property
    def good_charges(self) -> list[ChargeTime]:
        return [charge for charge in self.charges if charge not in self.charge_failures]

    def charges_json(self) -> list[dict[str, Any]]:
        return [c._asdict() | {"failure": self.charge_failures.get(c)} for c in self.charges]

    @property
    def waits(self) -> Waits | None:
        return summarise_waits(task.wait for task in self.tasks.values())

    @property
    def lateness(self) -> Lateness | None:
        return summarise_lateness(task.late for task in self.tasks.values())

    @property
    def succeeded(self) -> int:
        return sum(task.status == "succeeded" for task in self.tasks.values())

    @property
    def unended(self) -> int:
        return sum(not task.has_ended for task in self.tasks.values())

    def to_json(self) -> dict[str, Any]:
        return {
            "version": RESULT_VERSION,
            **(self.clock.to_json() if self.clock else {}),
            "makespan": self.makespan,
            "distance": self.distance,
            "reauctions": self.reauctions,
            "tasks": [asdict(task) for task in self.tasks.values()],
            "stranded": [asdict(load) for load in self.stranded],
            "method": self.method,
            "recovery": self.recovery,
            "objective": self.objective,
            **service_json(self.waits, self.lateness, ()),
            "charges": self.charges_json(),
            "time_use": {robot: use._asdict() for robot, use in self.time_use.items()},
            "lowest_levels": self.lowest_levels,
        }


def _charges(status: FleetStatus) -> dict[ChargeTime, str]:
    """In order, each with the reason why it failed, if it did."""
    origin, charges = status.header.origin, {}
    for record in (each.record for each in status.tasks):
        if record.task.charger and not math.isnan(record.start):
            finish = status.stamp if math.isnan(record.finish) else record.finish
            robot = record.task.robot or ""
            charge = ChargeTime(robot, record.task.charger, record.start - origin, finish - origin)
            charges[charge] = record.reason if record.state is TaskState.FAILED else ""
    return dict(sorted(charges.items(), key=lambda each: each[0].start))


def _time_use(
    status: FleetStatus,
    tasks: list[TaskResult],
    charges: list[ChargeTime],
    begin: float,
    end: float,
) -> dict[str, TimeUse]:
    working: dict[str | None, float] = defaultdict(float)
    charging: dict[str | None, float] = defaultdict(float)
    for task in tasks:
        if task.start is not None and task.finish is not None:
            working[task.robot] += task.finish - task.start
        elif task.start is not None and task.status == "running":
            working[task.robot] += max(0.0, end - task.start)
    for charge in charges:
        charging[charge.robot] += max(0.0, min(charge.finish, end) - charge.start)
    uses = {}
    for record in (robot.record for robot in status.robots):
        busy = record.driving, working[record.robot], charging[record.robot]
        uses[record.robot] = TimeUse(
            *(round(s, 6) for s in (*busy, max(0.0, end - begin - sum(busy))))
        )
    return uses


def _task_result(
    status: TaskStatus, origin: float, cut_short: str, waits: dict[str, float]
) -> TaskResult:
    record = status.record
    state, reason = record.state, record.reason
    if state not in ENDED:
        doing = f"was {state.value.replace('_', ' ')}"
        doing = f"waited for {status.waiting_for}" if status.waiting_for else doing
        reason = f"{cut_short} while it {doing}"
        state = TaskState.FAILED if cut_short in _FOR_GOOD else state
    start, finish = (
        None if math.isnan(time) else time - origin for time in (record.start, record.finish)
    )
    name, robot = record.task.id, record.robot or None
    late = lateness_of(record.task, record.finish) if state is TaskState.SUCCEEDED else None
    code = record.code.value or status.code.value or None
    wait, notes = waits.get(name), record.task.notes or None
    return TaskResult(
        name, state.value, robot, start, finish, reason or None, wait, late, code, notes
    )
