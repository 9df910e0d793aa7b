"""The time that robots spent on tasks and charges that a standing fleet's status lists no more."""

import dataclasses
from collections import defaultdict

from gavel.planning.service import TimeUse
from gavel.protocol.records import ENDED, TaskRecord
from gavel.protocol.reports import FleetStatus
from gavel.protocol.result import RunResult


class EarlierWork:
    """Hears every status, and keeps two sums for each robot."""

    def __init__(self) -> None:
        self._listed: dict[int, TaskRecord] = {}
        self._working: dict[str, float] = defaultdict(float)
        self._charging: dict[str, float] = defaultdict(float)

    def hear(self, status: FleetStatus) -> None:
        records = {task.record.number: task.record for task in status.tasks}
        for number, record in self._listed.items():
            if number not in records:
                sums = self._charging if record.task.charger else self._working
                sums[record.robot] += record.finish - record.start
        self._listed = {
            number: record
            for number, record in records.items()
            if record.state in ENDED and record.finish > record.start
        }

    def added_to(self, result: RunResult) -> RunResult:
        """`result` is that of the last status, which takes the earlier work for idle time."""
        uses = {}
        for robot, use in result.time_use.items():
            working, charging = self._working[robot], self._charging[robot]
            idle = max(0.0, use.idle - working - charging)
            uses[robot] = TimeUse(use.driving, use.working + working, use.charging + charging, idle)
        return dataclasses.replace(result, time_use=uses)
