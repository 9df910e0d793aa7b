"""Keeps each task's events in the ledger, so that its story outlasts this auctioneer."""

import itertools
from collections.abc import Iterable

from gavel.protocol.ledger import Ledger
from gavel.protocol.records import ENDED, Story, StoryLine
from gavel.protocol.reports import Event, EventKind, FleetStatus

_LINES = 50  # Of a longer story, the first line and the latest ones are kept.
_OPEN_TASKS_A_TURN = 200


class Stories:
    """An award is not worth a write of its own, so lines wait for the next one that there is."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._unwritten: dict[str, list[StoryLine]] = {}
        self._index = ledger.header.index

    def note(self, outputs: Iterable[object]) -> None:
        """Take in a turn's events. A status is reason enough for a write."""
        ledger, ended = self._ledger, []
        is_due = ledger.header.index != self._index
        for event in outputs:
            if isinstance(event, Event) and event.task in ledger.tasks:
                line = StoryLine(event.stamp, event.kind.value, event.text, event.robot, event.code)
                self._unwritten.setdefault(event.task, []).append(line)
                ended += [event.task] * (ledger.tasks[event.task].state in ENDED)
            is_due |= isinstance(event, FleetStatus)
        waiting = itertools.islice(self._unwritten, _OPEN_TASKS_A_TURN * is_due)
        for name in dict.fromkeys([*ended, *waiting]):
            self._write(name, self._unwritten.pop(name))
        self._index = ledger.header.index

    def _write(self, name: str, new: list[StoryLine]) -> None:
        lines = list(self._ledger.stories.get(name, Story(name)).lines)
        for line in new:
            if lines and lines[-1].kind == line.kind == EventKind.DELAY_ACCEPTED.value:
                lines.pop()  # Of a delay that keeps growing, only the last word.
            lines.append(line)
        del lines[1 : max(1, len(lines) - _LINES + 1)]
        self._ledger.put_story(Story(name, tuple(lines)))
