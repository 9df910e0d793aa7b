import pytest

from gavel.errors import InputError
from gavel.mission import Pose, parse_place, parse_time


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("010", 10),
        ("1e2", 100),
        ("90s", 90),
        (" 90 Seconds ", 90),
        ("5 min", 300),
        ("5\xa0min", 300),
        ("1,5 h", 5400),
        ("1h 30min", 5400),
        ("250ms", 0.25),
        ("1:30:00", 5400),
        ("0:00:01.5", 1.5),
        ("1 200", 1200),
        ("1,200.5", 1200.5),
        ("1.200,5", 1200.5),
        ("-5 min", -300),
    ],
)
def test_times(text, seconds):
    assert parse_time(text) == seconds


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("1:30", r"90 s .* 5400 s .* Write 0:01:30 or 1:30:00"),
        ("90:00", r"5400 s .* 324000 s .* Write 1:30:00 or 90:00:00"),
        ("1,500", r"1500 or 1\.5\."),
        ("1,500 s", r"1500 or 1\.5\."),
    ],
)
def test_an_ambiguous_time_is_refused_with_both_readings(text, readings):
    with pytest.raises(InputError, match=readings):
        parse_time(text)


@pytest.mark.parametrize(
    "text",
    ["", "nan", "inf", "1e999", "5 km", "1h 30", "1 30", "1:75:00", "9:00 am", "2026-01-02", "10²"],
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError):
        parse_time(text)


@pytest.mark.parametrize(
    ("text", "pose"),
    [
        ("lab", Pose(4, 5)),
        ("101", Pose(6, 7)),
        ("1,2", Pose(1, 2)),
        ("1,200", Pose(1, 200)),
        ("-1.5, 2, 3.14", Pose(-1.5, 2, 3.14)),
        ("[1, 2]", Pose(1, 2)),
        ("1  2", Pose(1, 2)),
        ("1,5; 2,5", Pose(1.5, 2.5)),
    ],
)
def test_places(text, pose):
    assert parse_place(text, {"lab": Pose(4, 5), "101": Pose(6, 7)}) == pose


@pytest.mark.parametrize("text", ["", "lap", "5", "1,", "1,5,2,5", "1,5 2", "nan,0", "1e999,0"])
def test_what_is_no_place_is_refused(text):
    with pytest.raises(InputError):
        parse_place(text, {"lab": Pose(4, 5)})
