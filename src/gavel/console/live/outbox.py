"""The webhooks that their receiver has yet to take, on disk and in order."""

import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from gavel.errors import InputError

_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS runs (run TEXT PRIMARY KEY, collected INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS letters (position INTEGER PRIMARY KEY, id TEXT, body BLOB);
COMMIT;
"""


class Letter(NamedTuple):
    id: str
    body: bytes


class Outbox:
    """One process has it at a time. It also knows how far each run's ends have been collected."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path, timeout=1.0, check_same_thread=False)
        try:
            self._database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            self._database.close()
            cause = "another console sends to this URL" if "locked" in str(error) else error
            raise InputError(f"--webhook: cannot use {path}: {cause}.") from None
        self.backlog: int = self._database.execute("SELECT count(*) FROM letters").fetchone()[0]

    def collected(self, run: str) -> int:
        row = self._database.execute("SELECT collected FROM runs WHERE run = ?", (run,)).fetchone()
        return int(row[0]) if row else 0

    def add(self, letters: Iterable[Letter], run: str, collected: int) -> None:
        with self._database as database:
            added = database.executemany("INSERT INTO letters (id, body) VALUES (?, ?)", letters)
            database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?)", (run, collected))
        self.backlog += added.rowcount

    def first(self) -> Letter:
        select = "SELECT id, body FROM letters ORDER BY position LIMIT 1"
        return Letter(*self._database.execute(select).fetchone())

    def remove_first(self) -> None:
        with self._database as database:
            database.execute(
                "DELETE FROM letters WHERE position = (SELECT min(position) FROM letters)"
            )
        self.backlog -= 1

    def close(self) -> None:
        self._database.close()
