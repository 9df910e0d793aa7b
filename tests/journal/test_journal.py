"""The journal gives back what it was told, and leaves alone any file that it cannot trust."""

import contextlib
import dataclasses
import resource
import sqlite3
import subprocess
import sys
from datetime import datetime, timezone

import pytest

from gavel.errors import GavelError, InputError
from gavel.mission import Action, Mission, Pose, Robot, Task, load
from gavel.protocol.commands import Store
from gavel.protocol.records import Changes, Header, RobotMode, RobotRecord, TaskRecord, TaskState
from tests.support.fleets import robot, task, write
from tests.support.journals import opened, stored

MISSION = Mission((Robot("tb1", Pose(0, 0)),), (Task("look", Pose(1, 0)),))


def header(index):
    return Header(epoch=1, index=index, origin=100.0, voters=("auctioneer", "tb1"))


def record(id, number=0, **fields):
    task = Task(id, Pose(1, 2), action=Action("unload", {"bay": 3, "sides": ("l", "r")}))
    times = {"start": 101.0, "awaits_since": 101.5, "finish": 102.0, "ended_at": 102.0}
    return TaskRecord(task, number, 100.0, **times, **fields)


def reopened(path, mission=MISSION):
    return stored(path, mission)


@pytest.fixture
def path(tmp_path):
    """A closed journal with fifty tasks."""
    path = tmp_path / "fleet.sqlite"
    with opened(path, MISSION) as journal:
        tasks = tuple(record(f"task{number}", number) for number in range(50))
        journal.write(Store(1, Changes(header(1), tasks=tasks)))
    return path


def test_a_new_journal_holds_nothing(tmp_path):
    assert reopened(tmp_path / "new" / "fleet.sqlite") is None


def test_later_records_replace_earlier_ones(tmp_path):
    odd = "'); DROP TABLE records; -- é"
    done, drained = record(odd, 1, state=TaskState.SUCCEEDED), RobotRecord("tb1", RobotMode.DRAINED)
    with opened(tmp_path / "j", MISSION) as journal:
        journal.write(Store(1, Changes(header(1), tasks=(record("old"), record(odd, 1)))))
        journal.write(Store(1, Changes(header(2), False, (record("a", 2), done), (drained,))))
        journal.write(Store(1, Changes(header(3), forgotten=("old",))))
        journal.write(Store(4))
    expected = Changes(header(3), True, (done, record("a", 2)), (drained,))
    assert reopened(tmp_path / "j") == Store(4, expected)


def test_a_whole_ledger_replaces_everything(path):
    ledger = Store(2, Changes(header(9), True, (record("only"),)))
    with opened(path, MISSION) as journal:
        journal.write(ledger)
    assert reopened(path) == ledger


def test_a_write_survives_kill_9(path):
    script = (
        "import os, sys, pathlib\n"
        "from gavel.mission import *\n"
        "from gavel.journal.journal import Journal, Setting, Store\n"
        "from gavel.travel.site import Site\n"
        f"journal = Journal(pathlib.Path(sys.argv[1]), Setting.of({MISSION!r}, Site()))\n"
        "journal.write(Store(7))\n"
        "os.kill(os.getpid(), 9)\n"
    ).replace("inf", "1e999")
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -9
    assert reopened(path).promised == 7


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)


def another_programs(path):
    path.unlink()
    execute(path, "CREATE TABLE recipes (name)")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_text("my shopping list\n" * 50), "is no journal"),
        (lambda path: path.write_text("x"), "is no journal"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: overwrite(path, 4096, b"\xff" * 8192), "damaged"),
        (
            lambda path: path.write_bytes(path.read_bytes().replace(b'"unload', b'"Unload')),
            "checksum",
        ),
        (lambda path: execute(path, "DROP TABLE records"), "damaged"),
        (lambda path: execute(path, "PRAGMA user_version = 3"), "schema version 3"),
        (another_programs, "not a Gavel journal"),
    ],
    ids=["text", "byte", "cut", "pages", "bit", "table", "newer", "foreign"],
)
def test_a_file_that_cannot_be_trusted_is_refused_and_untouched(path, spoil, words):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=words) as refusal:
        reopened(path)
    assert str(path) in str(refusal.value)
    assert path.read_bytes() == before


def test_another_missions_journal_is_refused_but_robots_may_change(path):
    with pytest.raises(InputError, match="a mission with other tasks"):
        reopened(path, dataclasses.replace(MISSION, tasks=(Task("look", Pose(2, 0)),)))
    more_robots = dataclasses.replace(MISSION, robots=(*MISSION.robots, Robot("tb2", Pose(0, 1))))
    assert len(reopened(path, more_robots).changes.tasks) == 50


def test_a_second_auctioneer_cannot_open_it(path):
    with opened(path, MISSION), pytest.raises(GavelError, match="in use"):
        opened(path, MISSION)


def test_a_full_disk_is_named_and_costs_nothing_that_was_written(path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    many = tuple(record(f"more{number}") for number in range(500))
    with opened(path, MISSION) as journal:
        resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size, limits[1]))
        try:
            with pytest.raises(GavelError, match="Is the disk full"):
                journal.write(Store(1, Changes(header(2), tasks=many)))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    ledger = reopened(path).changes
    assert (ledger.header.index, len(ledger.tasks)) == (1, 50)


@pytest.mark.filterwarnings("ignore:.*Unless it is done already")
@pytest.mark.parametrize("start", ["now", "22:00"])
def test_a_mission_with_clock_times_is_known_again_after_midnight(tmp_path, start):
    def read(closes, day, hour):
        tasks = [task("t", 1, earliest_start="22:30", latest_finish=closes)]
        keys = {"start": start, "timezone": "UTC", "robots": [robot("r", 0)], "tasks": tasks}
        now = datetime(2027, 3, day, hour, tzinfo=timezone.utc)
        return load(write(tmp_path / "m.json", **keys), now=now)

    path = tmp_path / "fleet.sqlite"
    with opened(path, read("2027-03-25 23:00", 25, 22)) as journal:
        journal.write(Store(1, Changes(header(1))))
    assert reopened(path, read("2027-03-25 23:00", 26, 1)).changes.header == header(1)
    with pytest.raises(InputError, match="other tasks"):
        reopened(path, read("2027-03-25 23:15", 25, 22))
