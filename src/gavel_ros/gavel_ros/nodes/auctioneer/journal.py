"""The auctioneer's ledger in SQLite. A write is on the disk before it returns."""

import hashlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import TypeVar

from gavel.errors import GavelError, InputError
from gavel.mission import Mission, Pose, Task
from gavel.protocol.commands import Store
from gavel.protocol.records import Changes, Header, RobotRecord, TaskRecord
from gavel.protocol.wire import Wire, WireError

SCHEMA_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"GAVL", "big")
_FIRST_TASK_FIELDS = 12
_KEPT = "It has been left as it is."

# Each row holds one record as JSON, with the fields of its message in gavel_msgs.
_WIRE = Wire(lambda _: dict)
_SCHEMA = """
CREATE TABLE records (
    kind TEXT NOT NULL, id TEXT NOT NULL, body TEXT NOT NULL, checksum INTEGER NOT NULL,
    PRIMARY KEY (kind, id)
)
"""

_Record = TypeVar("_Record")


def default_path(mission_file: Path, owner: str = "") -> Path:
    """A journal under ROS_HOME that belongs to this mission file, ROS domain and `owner`."""
    domain = os.environ.get("ROS_DOMAIN_ID") or 0
    identity = os.fsencode(f"{mission_file.resolve()} {domain} {owner}")
    name = f"{mission_file.stem}-{hashlib.sha256(identity).hexdigest()[:8]}.sqlite"
    return default_folder() / name


def default_folder() -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "gavel"


def fingerprint(mission: Mission) -> str:
    """Fields that the first release lacked count only where they are used.

    A clock time counts as it is written, since its seconds depend on when the file was read.
    """
    unused = _WIRE.encode(Task("", Pose(0.0, 0.0)))
    by_id = {task.id: _WIRE.encode(task) for task in mission.tasks}
    for (name, field), typed in mission.clock_times.items():
        if name in by_id:
            by_id[name][field] = typed
    encoded = (by_id[name] for name in sorted(by_id))
    first = list(unused)[:_FIRST_TASK_FIELDS]
    tasks = [{k: v for k, v in task.items() if k in first or v != unused[k]} for task in encoded]
    if start := mission.clock_times.get(("", "start")):
        tasks.append({"start": start})
    return hashlib.sha256(json.dumps(tasks, sort_keys=True).encode()).hexdigest()


class Journal:
    """Opening locks the file until `close`, and changes nothing in one that it refuses."""

    def __init__(self, path: Path, mission: Mission) -> None:
        self._path = path
        self._fingerprint = fingerprint(mission)
        with self._explained():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(path, timeout=0.5, isolation_level=None)
        try:
            with self._explained():
                self._claim()
        except GavelError:
            self.close()
            raise

    def read(self) -> Store | None:
        """All that has been written, or None if nothing has."""
        with self._explained():
            promised, headers = self._bodies("promised"), self._records(Header)
            if not headers:
                return Store(int(promised[0])) if promised else None
            tasks = sorted(self._records(TaskRecord), key=lambda record: record.number)
            changes = Changes(headers[0], True, tuple(tasks), tuple(self._records(RobotRecord)))
            return Store(int(promised[0]), changes)

    def write(self, store: Store) -> None:
        with self._explained(), self._transaction():
            self._put("promised", "", str(store.promised))
            if (changes := store.changes) is None:
                return
            if changes.whole:
                self._database.execute("DELETE FROM records WHERE kind LIKE '%Record'")
            records = [
                ("", changes.header),
                *((record.task.id, record) for record in changes.tasks),
                *((record.robot, record) for record in changes.robots),
            ]
            self._database.executemany(
                "DELETE FROM records WHERE kind = 'TaskRecord' AND id = ?",
                [(task,) for task in changes.forgotten],
            )
            for id, record in records:
                self._put(type(record).__name__, id, json.dumps(_WIRE.encode(record)))

    def close(self) -> None:
        self._database.close()

    def _claim(self) -> None:
        self._pragma("locking_mode = EXCLUSIVE")
        is_new = self._pragma("page_count") == 0 or (
            self._pragma("application_id") == 0 and self._pragma("schema_version") == 0
        )
        if is_new and self._pragma("page_count") == 0 and self._path.stat().st_size:
            raise sqlite3.DatabaseError("file is not a database")
        if not is_new:
            self._verify()
        self._pragma("journal_mode = WAL")
        self._pragma("synchronous = FULL")
        with self._transaction():  # Also for an old one: this takes the lock.
            if is_new:
                self._database.execute(_SCHEMA)
                self._pragma(f"application_id = {_APPLICATION_ID}")
                self._pragma(f"user_version = {SCHEMA_VERSION}")
                self._put("mission", "", self._fingerprint)

    def _verify(self) -> None:
        if self._pragma("application_id") != _APPLICATION_ID:
            raise InputError(f"{self._path} is not a Gavel journal. {_KEPT} Name another file.")
        if (version := self._pragma("user_version")) != SCHEMA_VERSION:
            raise InputError(
                f"the journal {self._path} has schema version {version}, and this Gavel reads "
                f"{SCHEMA_VERSION}. {_KEPT} Upgrade Gavel, or name another file."
            )
        if (verdict := self._pragma("integrity_check(1)")) != "ok":
            raise sqlite3.DatabaseError(" ".join(str(verdict).split()))
        self.read()
        if self._bodies("mission") != [self._fingerprint]:
            raise InputError(
                f"the journal {self._path} belongs to a mission with other tasks. {_KEPT} "
                "Restore that mission to resume it, or name another journal."
            )

    def _pragma(self, text: str) -> object:
        row = self._database.execute(f"PRAGMA {text}").fetchone()
        return row and row[0]

    def _put(self, kind: str, id: str, body: str) -> None:
        row = (kind, id, body, zlib.crc32(body.encode()))
        self._database.execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?)", row)

    def _bodies(self, kind: str) -> list[str]:
        query = "SELECT CAST(body AS BLOB), checksum FROM records WHERE kind = ? ORDER BY id"
        rows = self._database.execute(query, (kind,)).fetchall()
        if any(zlib.crc32(body or b"") != checksum for body, checksum in rows):
            raise sqlite3.DatabaseError("a record does not match its checksum")
        return [body.decode() for body, _ in rows]

    def _records(self, kind: type[_Record]) -> list[_Record]:
        return [
            _WIRE.decode(kind, json.loads(body, object_hook=lambda keys: SimpleNamespace(**keys)))
            for body in self._bodies(kind.__name__)
        ]

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._database.execute("BEGIN EXCLUSIVE")
        with self._database:
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        journal = f"the journal {self._path}"
        try:
            yield
        except (OSError, sqlite3.OperationalError) as error:
            if "locked" in str(error):
                message = f"{journal} is in use by another process. Is an auctioneer running?"
                raise GavelError(message) from error
            if "no such" in str(error):  # A table or a column.
                raise _damaged(journal, error) from error
            raise GavelError(
                f"cannot write {journal}: {error}. Is the disk full, or read-only? What was "
                "acknowledged is in it: mend that, and start again with the same journal."
            ) from error
        except (sqlite3.DatabaseError, WireError, IndexError, UnicodeDecodeError) as error:
            raise _damaged(journal, error) from error


def _damaged(journal: str, error: Exception) -> InputError:
    return InputError(
        f"{journal} is damaged, or is no journal: {error}. {_KEPT} Restore a copy, or name "
        "another file to start afresh."
    )
