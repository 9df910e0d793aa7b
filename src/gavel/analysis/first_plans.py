"""Each task's place in the first plan that held it, from a fleet's statuses and events."""

import math
from collections.abc import Iterable

from gavel.analysis.recording import PlannedStart
from gavel.protocol.records import TaskRecord
from gavel.protocol.reports import Event, EventKind, FleetStatus, TaskStatus

_SETTLING = 5.0  # Seconds after an award in which a trade still belongs to the task's first plan.


class FirstPlans:
    """A plan counts once it has settled. If no status shows that in time, the award's own counts.

    Times are ROS time until they are taken out.
    """

    def __init__(self) -> None:
        self._fixed: dict[str, PlannedStart] = {}
        self._drafts: dict[str, PlannedStart] = {}  # Of the last status, settled or not.
        self._awards: dict[str, tuple[float, PlannedStart]] = {}  # Since the last settled one.
        self._has_settled = False
        self.wants_status = True

    def hear_event(self, event: Event) -> None:
        name = event.task
        if event.kind is EventKind.AWARDED and name not in self._fixed:
            self.wants_status = True
            if event.seconds and self._has_settled:
                planned = PlannedStart(event.robot, event.stamp + event.seconds)
                self._awards.setdefault(name, (event.stamp, planned))
        elif event.kind is EventKind.AMENDED:  # What was planned for it no longer holds.
            for known in (self._fixed, self._drafts, self._awards):
                known.pop(name, None)
            self.wants_status = True
        elif event.kind is EventKind.HANDED_OVER:
            if name in self._awards:
                self._fixed.setdefault(name, self._awards[name][1])
            elif not self._has_settled:  # Trouble came before the first search ended.
                self._fixed = self._drafts | self._fixed
            elif name in self._drafts:
                self._fixed.setdefault(name, self._drafts[name])

    def hear_status(
        self, status: FleetStatus, work: Iterable[TaskStatus], *, saw_opening: bool
    ) -> None:
        for task in work:
            name = task.record.task.id
            if math.isfinite(task.planned_start):
                self._drafts[name] = PlannedStart(task.holder, task.planned_start)
            elif task.record.robot and saw_opening and not (self._fixed or self._awards):
                start = _outset(task.record, status.stamp)
                self._drafts.setdefault(name, PlannedStart(task.holder, start))
            elif not task.record.robot:
                self._drafts.pop(name, None)
        if status.settled:
            overtaken = {
                name: planned
                for name, (stamp, planned) in self._awards.items()
                if status.stamp > stamp + _SETTLING or name not in self._drafts
            }
            self._fixed, self._awards = self._drafts | overtaken | self._fixed, {}
            self._has_settled, self.wants_status = True, False

    def starts(self, origin: float) -> dict[str, PlannedStart]:
        awarded = {name: planned for name, (_, planned) in self._awards.items()}
        known = awarded | self._fixed or self._drafts
        return {name: PlannedStart(robot, start - origin) for name, (robot, start) in known.items()}


def _outset(record: TaskRecord, now: float) -> float:
    """A task may begin before the first plan has settled."""
    return record.start if math.isfinite(record.start) else max(now, record.task.earliest_start)
