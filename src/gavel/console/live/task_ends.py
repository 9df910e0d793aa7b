"""Collects the ends of a fleet's tasks in order, each as the body of a webhook.

The auctioneer numbers the ends. A status has the latest, and the history those before. Only ends
that a status counts are taken, since a failover could still undo later ones.
"""

import asyncio
import hashlib
import math
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

from gavel.analysis.status.history import calendar, history_json
from gavel.console.live.fleet import Fleet
from gavel.console.live.outbox import Letter, Outbox
from gavel.console.live.view import FleetView
from gavel.console.web.refusals import to_json
from gavel.errors import GavelError
from gavel.protocol.history import HistoryPage, HistoryQuery
from gavel.protocol.records import Header, Story, TaskRecord

_PAGE = 200
_GAP_SECONDS = 60.0  # For which a standby that has taken over may still be copying the history.


class TaskEnds:
    def __init__(self, fleet: Fleet, view: FleetView, outbox: Outbox) -> None:
        self._fleet, self._view, self._outbox = fleet, view, outbox
        self._gap: tuple[object, float] = None, 0.0  # Which ends the history lacks, and since when.

    async def collect(self) -> bool:
        """Put the next ends in the outbox. Returns whether there were any."""
        if self.collect_listed():
            return True
        status = self._view.status
        if not (status and self._view.mission and self._view.is_live):
            return False
        header, done = status.header, self._outbox.collected(_run(status.header))
        if done < header.ends:
            with suppress(GavelError):
                query = HistoryQuery(after_end=done, limit=_PAGE)
                page = await asyncio.wrap_future(self._fleet.search(query))
                if _run(page.header) == _run(header):
                    return self._take(header, page.tasks) or self._skip_gap(header, page)
        return False

    def collect_listed(self) -> bool:
        """Like `collect`, from the last status alone."""
        status = self._view.status
        if not (status and self._view.mission):
            return False
        return self._take(status.header, (each.record for each in status.tasks))

    def _take(self, header: Header, records: Iterable[TaskRecord]) -> bool:
        number = self._outbox.collected(_run(header))
        if number >= header.ends:
            return False
        by_number, letters = {record.end_number: record for record in records}, []
        while number < header.ends and (record := by_number.get(number + 1)):
            number += 1
            page = HistoryPage(header, (record,), (Story(record.task.id),))
            [task] = history_json(page, None, self._view.building)["tasks"]
            del task["story"]
            kind = f"task.{record.state.value}"
            letters.append(_letter(header, number, kind, record.time, task))
        if letters:
            self._outbox.add(letters, _run(header), number)
        return bool(letters)

    def _skip_gap(self, header: Header, page: HistoryPage) -> bool:
        """Ends that are older than the history are told as lost, once they cannot turn up."""
        done = self._outbox.collected(_run(header))
        last = min([header.ends, *(record.end_number - 1 for record in page.tasks)])
        if self._gap[0] != (gap := (_run(header), done, last if page.tasks else None)):
            self._gap = gap, time.monotonic()
        if time.monotonic() < self._gap[1] + _GAP_SECONDS:
            return False
        letter = _letter(header, last, "tasks.lost", math.nan, {"count": last - done})
        self._outbox.add([letter], _run(header), last)
        return True


def _run(header: Header) -> str:
    """A journal of version 0.2 has no name for its run."""
    return hashlib.sha256(f"{header.run} {header.origin!r}".encode()).hexdigest()[:16]


def _letter(header: Header, number: int, kind: str, ended: float, data: dict[str, Any]) -> Letter:
    clock = calendar(header) if math.isfinite(ended) else None
    moment = clock.at(ended - header.origin) if clock else datetime.now(timezone.utc)
    run = _run(header)
    body = {"type": kind, "timestamp": moment.isoformat(), "run": run, "number": number}
    return Letter(f"msg_{run}_{number}", to_json({**body, "data": data}).encode())
