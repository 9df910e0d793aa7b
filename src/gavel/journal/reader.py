"""Reads a journal without changing it, whether or not a fleet is writing to it."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeVar

from gavel.errors import InputError
from gavel.journal import history
from gavel.journal.encoding import decode, encode
from gavel.journal.errors import KEPT, explained
from gavel.journal.history import History
from gavel.journal.setting import Setting
from gavel.protocol.commands import Store
from gavel.protocol.history import HistoryPage, HistoryQuery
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

SCHEMA_VERSION = 2
APPLICATION_ID = int.from_bytes(b"GAVL", "big")
LACKS_WAL = (
    "Its latest changes are in {}-wal, which is missing. Orders that were accepted may be lost,"
    " and tasks that were done may be done again."
)

_Record = TypeVar("_Record")


class Records:
    """The table `records`: the ledger's, under their classes' names, and notes on the file."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    def pragma(self, text: str) -> object:
        row = self.database.execute(f"PRAGMA {text}").fetchone()
        return row and row[0]

    def bodies(self, kind: str, id: str | None = None) -> list[str]:
        query = "SELECT CAST(body AS BLOB), checksum FROM records WHERE kind = ?"
        query += " ORDER BY id" if id is None else " AND id = ?"
        rows = self.database.execute(query, (kind,) if id is None else (kind, id)).fetchall()
        if any(zlib.crc32(body or b"") != checksum for body, checksum in rows):
            raise sqlite3.DatabaseError("a record does not match its checksum")
        return [body.decode() for body, _ in rows]

    def note(self, kind: str) -> str:
        return next(iter(self.bodies(kind)), "")

    def all(self, kind: type[_Record]) -> list[_Record]:
        return [decode(kind, body) for body in self.bodies(kind.__name__)]

    def put(self, kind: str, id: str, body: str) -> None:
        row = (kind, id, body, zlib.crc32(body.encode()))
        self.database.execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", row)

    def drop(self, kind: str, id: str = "") -> None:
        self.database.execute("DELETE FROM records WHERE kind = ? AND id = ?", (kind, id))

    def store(self) -> Store | None:
        """The whole ledger, or None if nothing has been written."""
        promised, headers = self.note("promised"), self.all(Header)
        if not headers:
            return Store(int(promised)) if promised else None
        changes = Changes(
            headers[0],
            True,
            tuple(sorted(self.all(TaskRecord), key=lambda record: record.number)),
            tuple(self.all(RobotRecord)),
            stories=tuple(self.all(Story)),
            requests=tuple(sorted(self.all(RequestRecord), key=lambda record: record.stamp)),
            obstructions=tuple(self.all(Obstruction)),
            places=tuple(self.all(Place)),
        )
        return Store(int(self.bodies("promised")[0]), changes)

    def setting(self) -> Setting:
        setting = self.note("setting")
        return Setting(**json.loads(setting)) if setting else Setting(self.note("mission"))

    def migrate(self) -> None:
        """Version 1 had no history, so that begins with the tasks that its ledger holds."""
        for statement in history.SCHEMA:
            self.database.execute(statement)
        for record in self.all(TaskRecord):
            History(self.database).put(record, encode(record))
        self.pragma(f"user_version = {SCHEMA_VERSION}")


class JournalReader:
    """One state of a journal. It `lacks_wal` if it was not closed, and that file is missing."""

    def __init__(self, path: Path, database: sqlite3.Connection, has_wal: bool) -> None:
        self._path, records = path, Records(database)
        self._records = records
        self.is_empty = records.pragma("application_id") == records.pragma("schema_version") == 0
        if self.is_empty and records.pragma("page_count") == 0 and path.stat().st_size:
            raise sqlite3.DatabaseError("file is not a database")
        if self.is_empty:  # Version 1 wrote even its tables to the -wal.
            self.lacks_wal = not has_wal and records.pragma("journal_mode") == "wal"
            return
        if records.pragma("application_id") != APPLICATION_ID:
            raise InputError(f"{path} is not a Gavel journal. {KEPT} Name another file.")
        self.version = records.pragma("user_version")
        if self.version not in (1, SCHEMA_VERSION):
            raise InputError(
                f"the journal {path} has schema version {self.version}, and this Gavel reads up to "
                f"{SCHEMA_VERSION}. {KEPT} Upgrade Gavel, or name another file."
            )
        self.lacks_wal = not has_wal and bool(records.note("open"))

    def stored(self) -> Store | None:
        """The ledger, checked. The history is checked as it is read, since it may be long."""
        if self.is_empty:
            return None
        if (verdict := self._records.pragma("integrity_check(records)")) != "ok":
            raise sqlite3.DatabaseError(" ".join(str(verdict).split()))
        return self._records.store()

    def setting(self) -> Setting | None:
        return None if self.is_empty else self._records.setting()

    def search(self, query: HistoryQuery) -> HistoryPage:
        if self.is_empty:
            return HistoryPage(Header())
        if self.version == 1:
            self._records.database.backup(memory := sqlite3.connect(":memory:"))
            self._records, self.version = Records(memory), SCHEMA_VERSION
            self._records.migrate()
        header = next(iter(self._records.all(Header)), Header())
        return History(self._records.database).search(query, header)

    def copy_to(self, target: Path) -> None:
        """The copy is one file, and needs no -wal."""
        with closing(sqlite3.connect(target, isolation_level=None)) as copy:
            self._records.database.backup(copy)
            records = Records(copy)
            records.pragma("journal_mode = DELETE")
            if not self.is_empty:
                records.drop("open")


@contextmanager
def reading(path: Path, *, even_without_wal: bool = False) -> Iterator[JournalReader]:
    """Raises InputError for a file that is no sound journal."""
    if not path.is_file():
        raise InputError(f"there is no journal {path}.")
    path = Path(os.path.realpath(path))
    with explained(path, "read"):
        has_wal = _has_wal(path)
        address = f"{path.as_uri()}?mode=ro"
        with closing(
            sqlite3.connect(address, timeout=0.5, isolation_level=None, uri=True)
        ) as database:
            database.execute("BEGIN")
            reader = JournalReader(path, database, has_wal or _has_wal(path))
            if reader.lacks_wal and not even_without_wal:
                raise InputError(f"the journal {path} is not whole. {LACKS_WAL.format(path.name)}")
            yield reader


def _has_wal(path: Path) -> bool:
    """A reader may leave an empty one."""
    wal = Path(f"{path}-wal")
    return wal.exists() and wal.stat().st_size > 0
