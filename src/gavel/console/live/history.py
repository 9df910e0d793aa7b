"""The fleet's latest events: in order for streams to resume, and by task for their stories."""

import itertools
import math
import secrets
from collections import Counter, deque
from typing import Any

from gavel.protocol.reports import Event, EventKind

KEPT_EVENTS = 10_000
_KEPT_STORIES = 20_000
_STORY_LINES = 50


class History:
    """Events are numbered from 1. Their ids also name this history, which a restart begins anew."""

    def __init__(self) -> None:
        self.count = 0
        self.totals: Counter[str] = Counter()
        self._name = secrets.token_hex(4)
        self._events: deque[dict[str, Any]] = deque(maxlen=KEPT_EVENTS)
        self._stories: dict[str, deque[dict[str, Any]]] = {}
        self._origin = math.nan
        self._undated: deque[Event] = deque(maxlen=KEPT_EVENTS)

    def add(self, event: Event) -> None:
        """It is held until the mission's start is known, from which its time counts."""
        if event.kind is EventKind.MISSION_STARTED:
            self._origin = math.nan
            self._stories.clear()
        self._undated.append(event)
        self.date(self._origin)

    def date(self, origin: float) -> None:
        self._origin = origin
        while self._undated and math.isfinite(origin):
            if math.isfinite((event := self._undated.popleft()).stamp):
                self._record(event)

    def story(self, task: str) -> list[dict[str, Any]]:
        return list(self._stories.get(task, ()))

    def after(self, number: int) -> list[tuple[int, dict[str, Any]]]:
        """Those that are still kept."""
        latest = itertools.islice(reversed(self._events), self.count - number)
        return list(zip(itertools.count(self.count, -1), latest))[::-1]

    def id_of(self, number: int) -> str:
        return f"{self._name}-{number}"

    def number_of(self, id: str) -> int | None:
        name, _, number = id.partition("-")
        is_own = name == self._name and number.isdecimal() and len(number) < 20
        return int(number) if is_own and int(number) <= self.count else None

    def _record(self, event: Event) -> None:
        line = {
            "time": event.stamp - self._origin,
            "kind": event.kind.value,
            "text": event.text,
            "task": event.task or None,
            "robot": event.robot or None,
        }
        self.count += 1
        self.totals[event.kind.value] += 1
        self._events.append(line)
        if not event.task:
            return
        story = self._stories.pop(event.task, None) or deque(maxlen=_STORY_LINES)
        if story and story[-1]["kind"] == line["kind"] == EventKind.DELAY_ACCEPTED.value:
            story.pop()  # Of a delay that keeps growing, only the last word.
        story.append(line)
        self._stories[event.task] = story
        if len(self._stories) > _KEPT_STORIES:
            del self._stories[next(iter(self._stories))]
