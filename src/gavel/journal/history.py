"""The journal's tables of every task and every answered request, for as long as they are kept.

A task's row id is its time in milliseconds, with a counter in the low bits. So the index
of the text lists the tasks in order of time, and no look-up has to sort them.
"""

import math
import sqlite3
import unicodedata
import zlib

from gavel.journal.encoding import decode, encode
from gavel.protocol.history import LONGEST_PAGE, HistoryPage, HistoryQuery
from gavel.protocol.records import ENDED, Header, RequestRecord, Story, TaskRecord, TaskState

SCHEMA = (
    """CREATE TABLE tasks (
        position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, state TEXT NOT NULL,
        robot TEXT NOT NULL, words TEXT NOT NULL, record BLOB NOT NULL, story BLOB,
        end_number INTEGER NOT NULL
    )""",
    "CREATE INDEX tasks_by_state ON tasks (state)",
    "CREATE INDEX tasks_by_end ON tasks (end_number)",
    """CREATE VIRTUAL TABLE task_words USING fts5 (
        words, content = tasks, content_rowid = position, tokenize = 'trigram case_sensitive 1',
        columnsize = 0
    )""",
    """CREATE TRIGGER task_added AFTER INSERT ON tasks BEGIN
        INSERT INTO task_words (rowid, words) VALUES (new.position, new.words);
    END""",
    """CREATE TRIGGER task_removed AFTER DELETE ON tasks BEGIN
        INSERT INTO task_words (task_words, rowid, words)
        VALUES ('delete', old.position, old.words);
    END""",
    "CREATE TABLE requests (key TEXT PRIMARY KEY, stamp REAL NOT NULL, record BLOB NOT NULL)",
    "CREATE INDEX requests_by_time ON requests (stamp)",
)

_COUNTER_BITS = 20
_LAST_MILLISECOND = 2**42
_PRUNED_AT_ONCE = 20
_ENDED = ", ".join(f"'{state.value}'" for state in ENDED)
_OPEN = ", ".join(f"'{state.value}'" for state in TaskState if state not in ENDED)
_NOT_IN_LEDGER = "NOT EXISTS (SELECT 1 FROM records WHERE kind = 'TaskRecord' AND id = tasks.id)"


class History:
    """It is the ledger's `Archive` too. The caller opens the transactions."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._execute = database.execute

    def task(self, name: str) -> TaskRecord | None:
        query = f"SELECT record FROM tasks WHERE id = ? AND state IN ({_ENDED})"
        row = self._execute(query, (name,)).fetchone()
        return decode(TaskRecord, zlib.decompress(row[0])) if row else None

    def request(self, key: str) -> RequestRecord | None:
        row = self._execute("SELECT record FROM requests WHERE key = ?", (key,)).fetchone()
        return decode(RequestRecord, zlib.decompress(row[0])) if row else None

    def search(self, query: HistoryQuery, header: Header) -> HistoryPage:
        limit = min(max(query.limit, 1), LONGEST_PAGE)
        before = _position(query.before)
        if query.cursor.lstrip("-").isdecimal() and len(query.cursor) <= 20:
            before = min(before, max(int(query.cursor), -(2**62)))
        if query.after_end < 0:
            found = self._positions(query, _position(query.since), before, limit + 1)
        else:
            select = "SELECT position FROM tasks WHERE end_number > ? ORDER BY end_number LIMIT ?"
            found = [row[0] for row in self._execute(select, (query.after_end, limit))]
        select = "SELECT record, story FROM tasks WHERE position = ?"
        rows = [self._execute(select, (position,)).fetchone() for position in found[:limit]]
        tasks = tuple(decode(TaskRecord, zlib.decompress(record)) for record, _ in rows)
        stories = tuple(
            decode(Story, zlib.decompress(story)) if story else Story(record.task.id)
            for record, (_, story) in zip(tasks, rows, strict=True)
        )
        return HistoryPage(header, tasks, stories, str(found[limit - 1]) if found[limit:] else "")

    def put(self, record: TaskRecord, body: str) -> None:
        """`body` is the record as JSON. Charges are the fleet's own affair, and are left out."""
        task = record.task
        if task.charger:
            return
        texts = (task.id, task.notes, task.action.name if task.action else "", record.reason)
        tags = _tag("state", record.state.value), _tag("robot", record.robot)
        words, first = " ".join(["", *_words(" ".join(texts)), *tags]), _position(record.time)
        values = record.state.value, record.robot, zlib.compress(body.encode()), record.end_number
        select = "SELECT position, words, story FROM tasks WHERE id = ?"
        position, old_words, story = self._execute(select, (task.id,)).fetchone() or (0, None, None)
        if words == old_words and position >> _COUNTER_BITS == first >> _COUNTER_BITS:
            update = "UPDATE tasks SET state = ?, robot = ?, record = ?, end_number = ?"
            self._execute(f"{update} WHERE position = ?", (*values, position))
            return
        self._execute("DELETE FROM tasks WHERE id = ?", (task.id,))
        select = "SELECT max(position) + 1 FROM tasks WHERE position >= ? AND position < ?"
        free = self._execute(select, (first, first + (1 << _COUNTER_BITS))).fetchone()[0]
        self._execute(
            "INSERT INTO tasks (position, id, words, story, state, robot, record, end_number)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (first if free is None else free, task.id, words, story, *values),
        )

    def put_story(self, task: str, body: str) -> None:
        self._execute(
            "UPDATE tasks SET story = ? WHERE id = ?", (zlib.compress(body.encode()), task)
        )

    def put_request(self, record: RequestRecord) -> None:
        row = record.key, record.stamp, zlib.compress(encode(record).encode())
        self._execute("INSERT OR REPLACE INTO requests VALUES (?, ?, ?)", row)

    def drop_open(self) -> None:
        """Drop open tasks that the ledger lacks: they were never acknowledged, or have ended."""
        self._execute(f"DELETE FROM tasks WHERE state IN ({_OPEN}) AND {_NOT_IN_LEDGER}")

    def last_time(self) -> float:
        last = self._execute("SELECT max(position) FROM tasks").fetchone()[0]
        return -math.inf if last is None else float(last >> _COUNTER_BITS) / 1000

    def prune(self, before: float, added: int) -> None:
        """Drop the oldest, a few more at a time than were `added`, so that no turn is long."""
        most = added + _PRUNED_AT_ONCE
        old = f"SELECT position FROM tasks WHERE position < ? AND {_NOT_IN_LEDGER} LIMIT ?"
        self._execute(f"DELETE FROM tasks WHERE position IN ({old})", (_position(before), most))
        old = "SELECT key FROM requests WHERE stamp < ? LIMIT ?"
        self._execute(f"DELETE FROM requests WHERE key IN ({old})", (before, most))

    def clear(self) -> None:
        self._execute("DELETE FROM tasks")
        self._execute("DELETE FROM requests")

    def _positions(self, query: HistoryQuery, since: int, before: int, count: int) -> list[int]:
        """Those of the latest tasks that match. The index of the text has states and robots too."""
        # The index knows only runs of three letters, so a shorter word is sought with its spaces.
        words = [f" {word} "[:3] if len(word) < 3 else word for word in _words(query.text)]
        choices = [[word] for word in words]
        choices += [[_tag("robot", query.robot)]] * bool(query.robot)
        choices += [[_tag("state", state) for state in query.states]] * bool(query.states)
        where = ["robot = :robot"] * bool(query.robot)
        source, position = "tasks", "position"
        if choices:
            source, position = (
                "task_words CROSS JOIN tasks ON position = task_words.rowid",
                "task_words.rowid",
            )
            where.append("task_words MATCH :match")
        where += [f"{position} = (SELECT position FROM tasks WHERE id = :task)"] * bool(query.task)
        where += [f"{position} >= :since", f"{position} < :before"]
        match = " AND ".join(f"({' OR '.join(map(_phrase, each))})" for each in choices)
        values = {"task": query.task, "robot": query.robot, "since": since, "before": before}
        select = f"SELECT position FROM {source} WHERE {' AND '.join(where)}"
        select += f" ORDER BY {position} DESC LIMIT {count}"
        return [row[0] for row in self._execute(select, values | {"match": match})]


def _position(time: float) -> int:
    milliseconds = min(max(1000 * time, -_LAST_MILLISECOND), _LAST_MILLISECOND)
    return 0 if math.isnan(time) else math.floor(milliseconds) << _COUNTER_BITS


def _words(text: str) -> list[str]:
    """Without case or accents, as the console's search has them."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).split()


def _tag(kind: str, name: str) -> str:
    """Three letters of private use that stand for a state or a robot: one entry of the index."""
    number = zlib.crc32(f"{kind} {name}".encode())
    return "".join(chr(0xE000 + (number >> shift) % 2048) for shift in (0, 11, 22))


def _phrase(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""'))
