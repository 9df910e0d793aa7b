"""The KEY=VALUE words of `gavel amend`."""

import math
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from gavel.errors import InputError
from gavel.mission import Pose
from gavel.mission.files.amendments import KEYS, read_amendment, split_changes
from gavel.protocol.requests import AMENDABLE

NOON = datetime(2027, 3, 27, 12, tzinfo=ZoneInfo("Europe/Berlin"))  # Clocks go forward that night.
HOUR = 3600


def read(*words, **when):
    return read_amendment(split_changes(words), places={"lab": Pose(3, 4)}, **when)


def test_it_reads_the_keys_that_the_fleet_amends():
    assert set(KEYS) == set(AMENDABLE)


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("due=10min", 600),
        ("due = 1h 30min", 5400),
        ("due=0:02:00", 120),
        ("due=none", math.inf),
        ("latest_finish=None", math.inf),
        ("latest_start=90", 90),
        ("latest_start=inf", math.inf),
        ("earliest_start=none", 0),
        ("priority=-2", -2),
        ("priority=normal", 0),
        ("at=lab", Pose(3, 4)),
        ("at=[1.5, 2, 0.5]", Pose(1.5, 2, 0.5)),
        ("at=-1,2", Pose(-1, 2)),
    ],
)
def test_a_value_is_read_as_in_a_mission(word, value):
    assert read(word) == {word.split("=")[0].strip(): value}


def test_both_ends_of_a_window_stay_apart():
    changes = read("latest_start=60", "latest_finish=500", "earliest_start=5")
    assert changes == {"latest_start": 60, "latest_finish": 500, "earliest_start": 5}


def test_clock_times_count_from_the_fleets_present():
    assert read("due=2:30 pm", "latest_start=12:10", "latest_finish=1h", now=NOON) == {
        "due": 2.5 * HOUR,
        "latest_start": 600,
        "latest_finish": HOUR,
    }
    night = read("earliest_start=23:00", "latest_finish=06:00", now=NOON)
    assert night == {"earliest_start": 11 * HOUR, "latest_finish": 17 * HOUR}
    assert read("due=14:00:00+2d", now=NOON, first_day=date(2027, 3, 25)) == {"due": 2 * HOUR}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["due", "10min"], '"due" is not KEY=VALUE'),
        (["deadline=5"], 'Did you mean "latest_finish"'),
        (["duration=5"], '"duration" cannot be amended. Use one of'),
        (["due=1", "due=2"], '"due" is given twice'),
        (["due="], "write due=none"),
        (["due=08:30"], "the mission has no start"),
        (["due=soon"], 'due: "soon"'),
        (["priority=hihg"], "is not a priority"),
        (["at=lap"], 'Did you mean "lab"'),
        (["at=none"], '"none" is not a place'),
        (["earliest_start=60", "latest_start=30"], 'latest_start "30" is too early'),
    ],
)
def test_a_mistake_is_named(words, message):
    with pytest.raises(InputError, match=message):
        read(*words)


def test_a_deadline_that_has_just_passed_is_not_taken_for_tomorrows():
    with pytest.raises(InputError, match='"11:50" is too early'):
        read("latest_finish=11:50", now=NOON)


@pytest.mark.parametrize("word", ["priority=3000000000", "at=[1e12, 0]"])
def test_a_value_past_its_limit_is_refused_before_it_is_sent(word):
    with pytest.raises(InputError, match=f"the change: {word.partition('=')[0]} "):
        read(word)
