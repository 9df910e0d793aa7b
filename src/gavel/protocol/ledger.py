"""The records of a fleet, versioned so that a copy can be brought up to date."""

import dataclasses
from collections import deque
from typing import Any

from gavel.protocol.records import Changes, Header, RobotRecord, TaskRecord

_LOG_LENGTH = 4096  # A copy that is further behind gets everything.


class Ledger:
    """Every change raises `header.index` by one."""

    def __init__(self, stored: Changes | None = None) -> None:
        self.header = Header()
        self.tasks: dict[str, TaskRecord] = {}
        self.robots: dict[str, RobotRecord] = {}
        self._log: deque[tuple[str, str]] = deque(maxlen=_LOG_LENGTH)
        if stored is not None:
            self.apply(stored)

    @property
    def version(self) -> tuple[int, int]:
        return self.header.epoch, self.header.index

    def put_task(self, record: TaskRecord) -> None:
        self.tasks[record.task.id] = record
        self._note("task", record.task.id)

    def put_robot(self, record: RobotRecord) -> None:
        self.robots[record.robot] = record
        self._note("robot", record.robot)

    def forget(self, task: str) -> None:
        del self.tasks[task]
        self._note("task", task)

    def amend(self, **header: Any) -> None:
        self._note("header", "", **header)

    def whole(self) -> Changes:
        return Changes(self.header, True, tuple(self.tasks.values()), tuple(self.robots.values()))

    def since(self, index: int) -> Changes:
        """What a copy at `index` lacks. Index 0 is a copy with nothing that counts."""
        count = self.header.index - index
        if index == 0 or count > len(self._log):
            return self.whole()
        changed = dict.fromkeys(self._log[-back] for back in range(count, 0, -1))
        tasks = [name for kind, name in changed if kind == "task"]
        return Changes(
            self.header,
            tasks=tuple(self.tasks[task] for task in tasks if task in self.tasks),
            robots=tuple(self.robots[name] for kind, name in changed if kind == "robot"),
            forgotten=tuple(task for task in tasks if task not in self.tasks),
        )

    def apply(self, changes: Changes) -> None:
        """Take over another ledger's changes."""
        if changes.whole:
            self.tasks, self.robots = {}, {}
        self.header = changes.header
        self.tasks.update((record.task.id, record) for record in changes.tasks)
        self.robots.update((record.robot, record) for record in changes.robots)
        for task in changes.forgotten:
            self.tasks.pop(task, None)
        self._log.clear()

    def _note(self, kind: str, name: str, **header: Any) -> None:
        self.header = dataclasses.replace(self.header, index=self.header.index + 1, **header)
        self._log.append((kind, name))
