"""A status's tasks in the groups that operators are shown."""

import math
from collections import Counter
from dataclasses import asdict, dataclass

from gavel.planning.service import lateness_of
from gavel.protocol.auctioneer.deferred import Deferred
from gavel.protocol.records import ENDED, TaskRecord, TaskState
from gavel.protocol.reports import FleetStatus, TaskStatus


@dataclass(frozen=True)
class TaskGroups:
    """`work` is what the fleet has heard of. `later` has yet to be submitted, at `submissions`.

    `charges` leaves out those that were called off before they began.
    """

    work: list[TaskStatus]
    later: list[TaskStatus]
    series: list[TaskStatus]
    charges: list[TaskStatus]
    submissions: dict[str, float]

    @classmethod
    def of(cls, status: FleetStatus) -> "TaskGroups":
        deferred = Deferred()
        deferred.hold(
            [each.record.task for each in status.tasks if each.record.state is TaskState.OPEN],
            present(status),
        )
        groups = cls([], [], [], [], deferred.times)
        for each in status.tasks:
            record, task = each.record, each.record.task
            if task.every:
                groups.series.append(each)
            elif not task.charger:
                (groups.later if task.id in deferred.times else groups.work).append(each)
            elif record.state is not TaskState.CANCELLED or not math.isnan(record.start):
                groups.charges.append(each)
        return groups

    @property
    def charging(self) -> dict[str, str]:
        """The charger of each robot that is on one."""
        return {
            each.record.robot: each.record.task.charger or ""
            for each in self.charges
            if each.record.state is TaskState.RUNNING
        }


def counts(status: FleetStatus, groups: TaskGroups) -> dict[str, int]:
    """How many tasks are in each state, listed or not, and how many are or were late."""
    found = Counter(asdict(status.unlisted))
    found.update(each.record.state.value for each in groups.work)
    found["late"] += sum(bool(lateness(each.record, present(status))) for each in groups.work)
    return {name: found[name] for name in (*(state.value for state in TaskState), "late")}


def present(status: FleetStatus) -> float:
    """Now, as the tasks' moments count it. Until the mission starts, they count from its start."""
    return 0.0 if math.isnan(status.header.origin) else status.stamp


def lateness(record: TaskRecord, now: float) -> float | None:
    """Seconds past `due`, when it was done or so far. None without one, or if it ended undone."""
    if record.state is TaskState.SUCCEEDED and not math.isnan(record.finish):
        return lateness_of(record.task, record.finish)
    return None if record.state in ENDED or record.task.every else lateness_of(record.task, now)
