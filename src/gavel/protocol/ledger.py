"""The records of a fleet, versioned so that a copy can be brought up to date."""

import dataclasses
from collections import deque
from typing import Any, Protocol

from gavel.protocol.records import Changes, Header, RequestRecord, RobotRecord, Story, TaskRecord

_LOG_LENGTH = 16384  # A copy that is further behind gets everything.


class Archive(Protocol):
    """The records that a ledger has forgotten, as its driver has stored them."""

    def task(self, name: str) -> TaskRecord | None: ...

    def request(self, key: str) -> RequestRecord | None: ...


class Ledger:
    """Every change raises `header.index` by one. `requests` has the oldest first."""

    def __init__(self, stored: Changes | None = None, archive: Archive | None = None) -> None:
        self.header = Header()
        self.tasks: dict[str, TaskRecord] = {}
        self.robots: dict[str, RobotRecord] = {}
        self.stories: dict[str, Story] = {}
        self.requests: dict[str, RequestRecord] = {}
        self._archive = archive
        self._log: deque[tuple[str, str]] = deque(maxlen=_LOG_LENGTH)
        if stored is not None:
            self.apply(stored)

    @property
    def version(self) -> tuple[int, int]:
        return self.header.epoch, self.header.index

    def find_task(self, name: str) -> TaskRecord | None:
        """The task's record, even if it ended long ago."""
        return self.tasks.get(name) or (self._archive.task(name) if self._archive else None)

    def find_request(self, key: str) -> RequestRecord | None:
        return self.requests.get(key) or (self._archive.request(key) if self._archive else None)

    def put_task(self, record: TaskRecord) -> None:
        self.tasks[record.task.id] = record
        self._note("task", record.task.id)

    def put_robot(self, record: RobotRecord) -> None:
        self.robots[record.robot] = record
        self._note("robot", record.robot)

    def put_story(self, story: Story) -> None:
        self.stories[story.task] = story
        self._note("story", story.task)

    def put_request(self, record: RequestRecord) -> None:
        self.requests[record.key] = record
        self._note("request", record.key)

    def forget(self, task: str) -> None:
        self.stories.pop(task, None)
        self._note("task", task, archived=self.header.archived.plus([self.tasks.pop(task)]))

    def recall(self, record: TaskRecord) -> None:
        """Take a forgotten task back in."""
        self.tasks[record.task.id] = record
        self._note("task", record.task.id, archived=self.header.archived.plus([record], -1))

    def forget_request(self, key: str) -> None:
        del self.requests[key]
        self._note("request", key)

    def amend(self, **header: Any) -> None:
        self._note("header", "", **header)

    def whole(self) -> Changes:
        return Changes(
            self.header,
            True,
            tuple(self.tasks.values()),
            tuple(self.robots.values()),
            stories=tuple(self.stories.values()),
            requests=tuple(self.requests.values()),
        )

    def since(self, index: int) -> Changes:
        """What a copy at `index` lacks. Index 0 is a copy with nothing that counts."""
        count = self.header.index - index
        if index == 0 or count > len(self._log):
            return self.whole()
        changed: dict[str, list[str]] = {"task": [], "robot": [], "story": [], "request": []}
        for kind, name in dict.fromkeys(self._log[-back] for back in range(count, 0, -1)):
            changed.setdefault(kind, []).append(name)
        return Changes(
            self.header,
            tasks=tuple(self.tasks[name] for name in changed["task"] if name in self.tasks),
            robots=tuple(self.robots[name] for name in changed["robot"]),
            forgotten=tuple(name for name in changed["task"] if name not in self.tasks),
            stories=tuple(self.stories[name] for name in changed["story"] if name in self.stories),
            requests=tuple(self.requests[k] for k in changed["request"] if k in self.requests),
            forgotten_keys=tuple(key for key in changed["request"] if key not in self.requests),
        )

    def apply(self, changes: Changes) -> None:
        """Take over another ledger's changes."""
        if changes.whole:
            self.tasks, self.robots, self.stories, self.requests = {}, {}, {}, {}
        self.header = changes.header
        self.tasks.update((record.task.id, record) for record in changes.tasks)
        self.robots.update((record.robot, record) for record in changes.robots)
        self.stories.update((story.task, story) for story in changes.stories)
        self.requests.update((record.key, record) for record in changes.requests)
        for task in changes.forgotten:
            self.tasks.pop(task, None)
            self.stories.pop(task, None)
        for key in changes.forgotten_keys:
            self.requests.pop(key, None)
        self._log.clear()

    def _note(self, kind: str, name: str, **header: Any) -> None:
        self.header = dataclasses.replace(self.header, index=self.header.index + 1, **header)
        self._log.append((kind, name))
