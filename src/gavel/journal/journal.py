"""The auctioneer's ledger in SQLite. A write is on the disk before it returns."""

import dataclasses
import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gavel.journal.encoding import decode, encode
from gavel.journal.errors import Mismatch, explained
from gavel.journal.files import locked
from gavel.journal.history import History
from gavel.journal.reader import APPLICATION_ID, LACKS_WAL, SCHEMA_VERSION, Records, reading
from gavel.journal.setting import Setting
from gavel.protocol.commands import Store
from gavel.protocol.history import HistoryPage, HistoryQuery
from gavel.protocol.records import ENDED, Changes, RequestRecord, Tally, TaskRecord
from gavel.protocol.settings import Settings

_SCHEMA = """
CREATE TABLE records (
    kind TEXT NOT NULL, id TEXT NOT NULL, body TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (kind, id)
)
"""
_KINDS = ("Header", "TaskRecord", "RobotRecord", "Story", "RequestRecord", "Obstruction", "Place")
_LEDGER = f"kind IN {_KINDS}"
_OVERLAP = 600.0  # Seconds before a gap from which the history is copied: a deposed one's may err.


class Journal:
    """Opening locks the file until `close`, and changes nothing in one that it refuses.

    It raises `Mismatch` for one that lacks its -wal, or whose `setting` has changed under open
    tasks, unless it is to `accept_changes`. `changes` says what was found to differ, and `stored`
    is the ledger at the opening. One that is not `durable` does not wait for the disk.
    """

    def __init__(
        self,
        path: Path,
        setting: Setting,
        *,
        accept_changes: bool = False,
        days: float = Settings.history_days,
        durable: bool = True,
    ) -> None:
        self.path, self._retention = path, days * 86400
        self.stored: Store | None = None
        self.changes: list[str] = []
        with ExitStack() as stack, explained(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path))
            carried = self._check(setting, accept_changes) if path.exists() else None
            self._database = sqlite3.connect(path, timeout=5.0, isolation_level=None)
            stack.callback(self._database.close)
            self._records, self._history = Records(self._database), History(self._database)
            self._open(setting, carried, durable)
            self._stack = stack.pop_all()

    def task(self, name: str) -> TaskRecord | None:
        with explained(self.path, "read"):
            return self._history.task(name)

    def request(self, key: str) -> RequestRecord | None:
        with explained(self.path, "read"):
            return self._history.request(key)

    def write(self, store: Store) -> None:
        with explained(self.path), self._transaction():
            self._records.put("promised", "", str(store.promised))
            if store.changes is not None:
                self._apply(store.changes)

    @property
    def gap(self) -> HistoryQuery | None:
        """What to ask another journal, if tasks have ended and been forgotten behind this one."""
        with explained(self.path, "read"):
            gap = self._records.note("gap")
        states = tuple(state.value for state in ENDED)
        return HistoryQuery(states=states, limit=100, **json.loads(gap)) if gap else None

    def fill(self, asked: HistoryQuery, page: HistoryPage) -> None:
        """Take in the answer to `gap`."""
        if asked != self.gap or repr(page.header.origin) != self._records.note("origin"):
            return
        with explained(self.path), self._transaction():
            for record, story in zip(page.tasks, page.stories, strict=False):
                if not self._records.bodies("TaskRecord", record.task.id):
                    self._history.put(record, encode(record))
                    self._history.put_story(story.task, encode(story))
            if page.next:
                self._records.put(
                    "gap", "", json.dumps({"since": asked.since, "cursor": page.next})
                )
            else:
                self._records.drop("gap")

    @property
    def clock(self) -> str:
        """The driver's note of how this machine's clocks stand to the ledger's time."""
        with explained(self.path, "read"):
            return self._records.note("clock")

    @clock.setter
    def clock(self, note: str) -> None:
        with explained(self.path):
            self._records.put("clock", "", note)

    def forget_ledger(self) -> None:
        """Keep only the history, as a standby that is to follow another's ledger."""
        with explained(self.path), self._transaction():
            self._database.execute(f"DELETE FROM records WHERE {_LEDGER} OR kind = 'promised'")

    def close(self) -> None:
        with self._stack, suppress(sqlite3.Error):  # Then the -wal stays, with all that it holds.
            self._records.pragma("wal_checkpoint(RESTART)")  # A full disk has room in it again.
            self._records.drop("open")

    def _check(self, setting: Setting, accept_changes: bool) -> Changes | None:
        """Returns what must change in the ledger for the new setting."""
        with reading(self.path, even_without_wal=True) as reader:
            self.stored, old = reader.stored(), reader.setting()
            conflicts = [LACKS_WAL.format(self.path.name)] * reader.lacks_wal
        ledger = self.stored and self.stored.changes
        conflicts += old.conflicts(setting, ledger) if old and ledger else []
        if conflicts and not accept_changes:
            raise Mismatch(self.path, conflicts)
        self.changes = conflicts or (old.other_changes(setting) if old and ledger else [])
        return old.carried_over(setting, ledger) if old and ledger else None

    def _open(self, setting: Setting, carried: Changes | None, durable: bool) -> None:
        records = self._records
        with self._transaction():
            if records.pragma("application_id") == 0:
                self._database.execute(_SCHEMA)
                records.pragma(f"application_id = {APPLICATION_ID}")
            if records.pragma("user_version") != SCHEMA_VERSION:
                records.migrate()
            records.put("setting", "", json.dumps(dataclasses.asdict(setting)))
            if carried:
                self._apply(carried)
        if carried and (carried.tasks or carried.robots):
            self.stored = records.store()
        records.pragma("journal_mode = WAL")
        records.pragma(f"synchronous = {'FULL' if durable else 'OFF'}")
        # The main file must show that it is open, or a copy of it alone would pass for whole.
        records.put("open", "", "yes")
        records.pragma("wal_checkpoint(FULL)")

    def _apply(self, changes: Changes) -> None:
        records, history, origin = self._records, self._history, repr(changes.header.origin)
        if (last_origin := records.note("origin")) != origin:
            if last_origin:  # A standby has joined another run.
                history.clear()
                records.drop("gap")
            records.put("origin", "", origin)
        self._note_gap(changes)
        if changes.whole:
            self._database.execute(f"DELETE FROM records WHERE {_LEDGER}")
        self._forget(changes)
        records.put("Header", "", encode(changes.header))
        for task in changes.tasks:
            records.put("TaskRecord", task.task.id, body := encode(task))
            history.put(task, body)
        for story in changes.stories:
            records.put("Story", story.task, body := encode(story))
            history.put_story(story.task, body)
        for robot in changes.robots:
            records.put("RobotRecord", robot.robot, encode(robot))
        for request in changes.requests:
            records.put("RequestRecord", request.key, encode(request))
        for obstruction in changes.obstructions:
            records.put("Obstruction", obstruction.key, encode(obstruction))
        for place in changes.places:
            records.put("Place", place.name, encode(place))
        if changes.whole:
            history.drop_open()
        if changes.forgotten:
            history.prune(history.last_time() - self._retention, len(changes.forgotten))

    def _forget(self, changes: Changes) -> None:
        records = self._records
        for name in changes.forgotten:
            records.drop("TaskRecord", name)
            records.drop("Story", name)
        for key in changes.lifted:
            records.drop("Obstruction", key)
        for key in changes.forgotten_keys:
            for body in records.bodies("RequestRecord", key):
                self._history.put_request(decode(RequestRecord, body))
            records.drop("RequestRecord", key)

    def _note_gap(self, changes: Changes) -> None:
        """A standby that was away has not seen the ends of tasks that are forgotten since."""
        records = self._records
        has_missed = changes.whole and changes.header.archived != Tally()
        for name in changes.forgotten:
            bodies = records.bodies("TaskRecord", name)
            has_missed |= not bodies or json.loads(bodies[0])["state"] not in ENDED
        if has_missed:
            gap = self.gap
            since = min(self._history.last_time() - _OVERLAP, gap.since if gap else math.inf)
            records.put("gap", "", json.dumps({"since": since}))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._database.execute("BEGIN IMMEDIATE")
        with self._database:
            yield
