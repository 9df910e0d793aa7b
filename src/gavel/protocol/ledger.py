"""The records of a fleet, versioned so that a copy can be brought up to date."""

from collections import defaultdict, deque
from typing import Any, Protocol, TypeVar

from gavel.frozen import altered
from gavel.protocol.records import (
    Changes,
    Header,
    Obstruction,
    Place,
    RequestRecord,
    RobotRecord,
    Story,
    TaskRecord,
)

_LOG_LENGTH = 16384  # A copy that is further behind gets everything.
_Record = TypeVar("_Record")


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
        self.obstructions: dict[str, Obstruction] = {}
        self.places: dict[str, Place] = {}  # Those that operators have added.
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

    def put_obstruction(self, obstruction: Obstruction) -> None:
        self.obstructions[obstruction.key] = obstruction
        self._note("obstruction", obstruction.key)

    def put_place(self, place: Place) -> None:
        self.places[place.name] = place
        self._note("place", place.name)

    def lift(self, key: str) -> None:
        del self.obstructions[key]
        self._note("obstruction", key)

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
            obstructions=tuple(self.obstructions.values()),
            places=tuple(self.places.values()),
        )

    def since(self, index: int) -> Changes:
        """What a copy at `index` lacks. Index 0 is a copy with nothing that counts."""
        count = self.header.index - index
        if index == 0 or count > len(self._log):
            return self.whole()
        changed: dict[str, list[str]] = defaultdict(list)
        for kind, name in dict.fromkeys(self._log[-back] for back in range(count, 0, -1)):
            changed[kind].append(name)
        tasks, forgotten = _present_and_gone(self.tasks, changed["task"])
        robots, _ = _present_and_gone(self.robots, changed["robot"])
        stories, _ = _present_and_gone(self.stories, changed["story"])
        requests = _present_and_gone(self.requests, changed["request"])
        obstructions = _present_and_gone(self.obstructions, changed["obstruction"])
        places, _ = _present_and_gone(self.places, changed["place"])
        return Changes(
            self.header, False, tasks, robots, forgotten, stories, *requests, *obstructions, places
        )

    def apply(self, changes: Changes) -> None:
        """Take over another ledger's changes."""
        if changes.whole:
            self.tasks, self.robots, self.stories, self.requests = {}, {}, {}, {}
            self.obstructions, self.places = {}, {}
        self.header = changes.header
        self.tasks.update((record.task.id, record) for record in changes.tasks)
        self.robots.update((record.robot, record) for record in changes.robots)
        self.stories.update((story.task, story) for story in changes.stories)
        self.requests.update((record.key, record) for record in changes.requests)
        self.obstructions.update((each.key, each) for each in changes.obstructions)
        self.places.update((place.name, place) for place in changes.places)
        for key in changes.lifted:
            self.obstructions.pop(key, None)
        for task in changes.forgotten:
            self.tasks.pop(task, None)
            self.stories.pop(task, None)
        for key in changes.forgotten_keys:
            self.requests.pop(key, None)
        self._log.clear()

    def _note(self, kind: str, name: str, **header: Any) -> None:
        self.header = altered(self.header, index=self.header.index + 1, **header)
        self._log.append((kind, name))


def _present_and_gone(
    records: dict[str, _Record], names: list[str]
) -> tuple[tuple[_Record, ...], tuple[str, ...]]:
    if not names:
        return (), ()
    present = tuple(records[name] for name in names if name in records)
    return present, tuple(name for name in names if name not in records)
