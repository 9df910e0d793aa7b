"""The fleet's latest events: for streams to resume, and for the lines that stories still lack."""

import itertools
import math
import secrets
from collections import Counter, deque
from typing import Any

from gavel.protocol.reports import Event, EventKind

KEPT_EVENTS = 10_000
_RECENT = 1000


class EventLog:
    """Events are numbered from 1. Their ids also name this log, which a restart begins anew."""

    def __init__(self) -> None:
        self.count = self._run_from = 0
        self.totals: Counter[str] = Counter()
        self._name = secrets.token_hex(4)
        self._events: deque[dict[str, Any]] = deque(maxlen=KEPT_EVENTS)
        self._origin = math.nan
        self._undated: deque[Event] = deque(maxlen=KEPT_EVENTS)

    def add(self, event: Event) -> None:
        """It is held until the mission's start is known, from which its time counts."""
        if event.kind is EventKind.MISSION_STARTED:
            self._origin, self._run_from = math.nan, self.count
        self._undated.append(event)
        self.date(self._origin)

    def date(self, origin: float) -> None:
        self._origin = origin
        while self._undated and math.isfinite(origin):
            if math.isfinite((event := self._undated.popleft()).stamp):
                self._record(event)

    def completed(self, task: str, story: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """A story from the journal, with the events since its last line. It may lag a second."""
        since = story[-1]["time"] if story else -math.inf
        recent = itertools.islice(reversed(self._events), min(_RECENT, self.count - self._run_from))
        lines = [line for line in recent if line["task"] == task and line["time"] >= since]
        return story + [line for line in reversed(lines) if line not in story]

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
            "code": event.code.value or None,
        }
        self.count += 1
        self.totals[event.kind.value] += 1
        self._events.append(line)
