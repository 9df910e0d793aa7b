"""Large changes to a ledger travel a page at a time.

As one message, weeks of history would keep both ends from their heartbeats for seconds.
"""

import dataclasses
from typing import Any

from gavel.protocol.messages import Replication
from gavel.protocol.records import Changes

TASKS_PER_PAGE = 100
_PAGED = ("tasks", "stories", "requests")


def split(message: Replication) -> list[Replication]:
    """The pages differ only in their tasks, stories and requests. There is at least one."""
    lists = {name: getattr(message.changes, name) for name in _PAGED}
    firsts = range(0, max(map(len, lists.values())) or 1, TASKS_PER_PAGE)
    pages = ({name: lists[name][at : at + TASKS_PER_PAGE] for name in _PAGED} for at in firsts)
    return [
        dataclasses.replace(
            message,
            changes=dataclasses.replace(message.changes, **records),
            page=page,
            pages=len(firsts),
        )
        for page, records in enumerate(pages)
    ]


class PageCollector:
    """Collects the pages of one set of changes, in their order."""

    def __init__(self) -> None:
        self._key: object = None
        self._pages: list[Changes] = []

    def add(self, message: Replication) -> Changes | None:
        """All the changes, if this page completes them."""
        if (message.page, message.pages) == (0, 1):
            return message.changes
        if not 0 <= message.page < message.pages:
            return None
        if message.page == 0 and _key(message) != self._key:
            self._key, self._pages = _key(message), []
        if _key(message) != self._key or message.page != len(self._pages):
            return None
        self._pages.append(message.changes)
        if len(self._pages) < message.pages:
            return None
        lists: dict[str, Any] = {
            name: tuple(record for page in self._pages for record in getattr(page, name))
            for name in _PAGED
        }
        self._key, self._pages = None, []
        return dataclasses.replace(message.changes, **lists)

    def count(self, message: Replication) -> int:
        """How many pages it holds of the changes that `message` is part of."""
        return len(self._pages) if _key(message) == self._key else 0


def _key(message: Replication) -> object:
    return message.changes.header, message.base, message.pages
