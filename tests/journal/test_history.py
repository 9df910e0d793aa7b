"""The history answers from disk, and keeps what the ledger has forgotten."""

import json
from datetime import datetime, timezone

import pytest

from gavel.analysis.status.history import read_query
from gavel.errors import InputError
from gavel.journal.reader import reading
from gavel.mission import Action, Mission, Pose, Robot, Task
from gavel.protocol.commands import Store
from gavel.protocol.history import HistoryQuery
from gavel.protocol.ledger import Ledger
from gavel.protocol.records import Header, RequestRecord, Story, StoryLine, TaskRecord, TaskState
from tests.support.journals import opened

MISSION = Mission((Robot("tb1", Pose(0, 0)),))
DAY = 86400.0
NOTES = {3: 'Küche 100% "sure"; DROP TABLE tasks', 7: "=1+1\nring twice"}


def ended(number, time):
    task = Task(f"t{number}", Pose(0, 0), notes=NOTES.get(number, ""), action=Action("unload"))
    state = TaskState.FAILED if number % 5 == 0 else TaskState.SUCCEEDED
    robot = f"tb{number % 2}"
    times = {"start": 0.0, "awaits_since": 0.0, "finish": time, "ended_at": time}
    return TaskRecord(task, number, 0.0, state, robot, **times)


def work(journal, ledger, numbers, gap=10.0):
    """Tasks end one by one, and the ledger keeps the last two."""
    for number in numbers:
        index = ledger.header.index
        ledger.put_task(ended(number, number * gap))
        ledger.put_story(Story(f"t{number}", (StoryLine(0.0, "accepted", f"line {number}"),)))
        if len(ledger.tasks) > 2:
            ledger.forget(next(iter(ledger.tasks)))
        journal.write(Store(1, ledger.since(index)))
    return ledger


def new_ledger(origin=0.0):
    ledger = Ledger()
    ledger.amend(epoch=1, origin=origin)
    return ledger


def found(path, **query):
    with reading(path) as reader:
        return [int(record.task.id[1:]) for record in reader.search(HistoryQuery(**query)).tasks]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "what? 100%.sqlite"
    with opened(path, MISSION, durable=False) as journal:
        work(journal, new_ledger(), range(1, 21))
    return path


@pytest.mark.parametrize(
    ("query", "numbers"),
    [
        ({"limit": 3}, [20, 19, 18]),
        ({"task": "t1"}, [1]),
        ({"since": 50, "before": 80}, [7, 6, 5]),
        ({"states": ("failed",)}, [20, 15, 10, 5]),
        ({"states": ("failed", "succeeded"), "before": 65}, [6, 5, 4, 3, 2, 1]),
        ({"robot": "tb1", "limit": 4}, [19, 17, 15, 13]),
        ({"robot": "tb1", "states": ("failed",)}, [15, 5]),
        ({"text": "KUCHE"}, [3]),
        ({"text": '"sure"; 100%'}, [3]),
        ({"text": "twice =1"}, [7]),
        ({"text": "t2"}, [20, 2]),
        ({"text": "unload", "robot": "tb0", "since": 170}, [20, 18]),
        ({"text": "% NOT *"}, []),
    ],
)
def test_tasks_are_found_the_latest_first(path, query, numbers):
    assert found(path, **query) == numbers


def test_pages_hold_each_task_once_even_if_all_ended_together(tmp_path):
    with opened(tmp_path / "j", MISSION, durable=False) as journal:
        work(journal, new_ledger(), range(1, 11), gap=0.0)
        lines, cursor = [], ""
        with reading(journal.path) as reader:
            for _ in range(4):
                page = reader.search(HistoryQuery(limit=3, cursor=cursor))
                lines, cursor = lines + [each.lines[0].text for each in page.stories], page.next
    assert (lines, cursor) == ([f"line {n}" for n in range(10, 0, -1)], "")


def test_tasks_and_keys_are_kept_for_the_retention_and_no_longer(tmp_path):
    with opened(tmp_path / "j", MISSION, durable=False) as journal:
        ledger = new_ledger()
        for key, day in (("old", 5), ("recent", 15)):
            ledger.put_request(RequestRecord(key, "digest", day * DAY, ()))
        journal.write(Store(1, ledger.whole()))
        index = ledger.header.index
        for key in ("old", "recent"):
            ledger.forget_request(key)
        journal.write(Store(1, ledger.since(index)))
        work(journal, ledger, range(1, 101), gap=DAY)
        assert (journal.task("t9"), journal.task("t10")) == (None, ended(10, 10 * DAY))
        assert (journal.request("old"), journal.request("recent").digest) == (None, "digest")
    assert found(tmp_path / "j", text="t1", before=20 * DAY) == list(range(19, 9, -1))


def test_a_standby_that_was_away_fills_its_gap_and_one_of_another_run_starts_anew(tmp_path):
    with opened(tmp_path / "a", MISSION, durable=False) as leader:
        with opened(tmp_path / "b", MISSION, durable=False) as standby:
            ledger = work(leader, new_ledger(), range(1, 3))
            standby.write(Store(1, ledger.whole()))
            assert standby.gap is None
            standby.write(Store(1, work(leader, ledger, range(3, 251)).whole()))
        with opened(tmp_path / "b", MISSION) as standby, reading(leader.path) as source:
            while query := standby.gap:
                standby.fill(query, source.search(query))
            assert found(standby.path) == list(range(250, 0, -1))
            standby.write(Store(2, new_ledger(origin=9000.0).whole()))
            assert standby.task("t1") is None


NOON = datetime(2027, 3, 25, 12, tzinfo=timezone.utc).timestamp()
BERLIN = Header(origin=100.0, start=NOON, timezone="Europe/Berlin")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("2h", 1800),
        ("30 min ago", 7200),
        ("14:00", 3600),
        ("9:30", -12600),
        ("13:00:00+1d", 86400),
        ("2027-03-25", -13 * 3600),
        ("2027-03-25T12:30Z", 1800),
    ],
)
def test_a_time_is_seconds_from_the_start_a_length_ago_or_the_sites_time(text, seconds):
    assert read_query({"since": text}, BERLIN, now=9100.0).since == 100 + seconds


@pytest.mark.parametrize(
    "filters",
    [
        {"since": "03/04/27"},
        {"before": "25:00"},
        {"status": "faild"},
        {"limit": "0"},
        {"cursor": "x"},
    ],
    ids=json.dumps,
)
def test_a_filter_that_makes_no_sense_is_refused_by_name(filters):
    with pytest.raises(InputError, match=next(iter(filters))):
        read_query(filters, BERLIN, now=0.0)
