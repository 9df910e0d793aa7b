"""Berlin's clocks go forward at 02:00 on 28 March 2027, and back at 03:00 on 31 October."""

import math
import time
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from gavel.errors import InputError
from gavel.mission import InputWarning, dump, load, load_tasks

pytestmark = pytest.mark.filterwarnings("error")

BERLIN = ZoneInfo("Europe/Berlin")
HOUR = 3600


@pytest.fixture
def read(write):
    """A mission with this start, and a task for each row of `earliest_start;latest_finish`."""

    def read(start, *rows, now=None, zone="Europe/Berlin"):
        table = "".join(f"t{number};0;0;{row}\n" for number, row in enumerate(rows))
        write("id;x;y;earliest_start;latest_finish;duration\n" + table, "tasks.csv")
        keys = f"start: {start}\ntimezone: {zone}\n" if start else ""
        return load(write(keys + "robots: [{id: r, at: [0, 0]}]\ntasks: tasks.csv"), now=now)

    return read


def window(mission):
    return mission.tasks[0].earliest_start, mission.tasks[0].latest_finish


@pytest.mark.parametrize(
    "text",
    [
        *("14:30", "14:30:00", "2:30 pm", "2:30PM", "02:30:00 PM", "2.30 p.m.", "2:30\u202fPM"),
        *("14:30 Uhr", "14.30", "13:30Z", "2027-03-25T14:30", "2027-03-25 14:30:00.000"),
        *("2027-03-25T13:30:00Z", "2027-03-25T09:30-04:00", "20270325T143000", "2027/3/25 14:30"),
        *("25.03.2027 14:30", "25.3.27 14.30", "25/03/2027 14:30", "3/25/27 2:30 PM"),
        *("25-03-2027 14:30", "25 Mar 2027 14:30", "25-Mar-27 14:30", "Mar 25, 2027, 2:30 pm"),
        *("Thursday, March 25th, 2027 at 2:30 PM", "Do., 25. März 2027 um 14:30 Uhr"),
        *("2027年3月25日 14:30", "6h 30min", "23400"),
    ],
)
def test_spellings_of_half_past_two(read, text):
    assert window(read("2027-03-25 08:00", text)) == (6.5 * HOUR, math.inf)


@pytest.mark.parametrize(
    ("row", "hours"),
    [
        ("08:00;24:00", (0, 16)),
        ("08:00;0:00", (0, 16)),
        ("12 pm;12:30 am", (4, 16.5)),
        ("04:01;noon", (0, 4)),
        ("04:00;05:00 pm", (0, 9)),
        ("04:00;", (20, math.inf)),
        ("01:00;02:00", (17, 18)),
        ("0830;1430", (0.5, 6.5)),
        ("08.30;9.00", (0.5, 1)),
        ("2027-03-26;2027-03-26", (16, 40)),
        ("09:00+1d;00:30:00 +12d", (25, 12 * 24 - 7.5 - 1)),
        ("2027-03-20 10:00;30:00:00", (0, 30)),
        ("09:00;09:01;61", None),
        ("10:00;09:00", None),
        (";07:30", None),
        (";2027-03-24 12:00", None),
    ],
)
def test_a_time_of_day_is_the_next_unless_it_has_just_passed(read, row, hours):
    if hours is None:
        with pytest.raises(InputError, match=r"tasks.csv:2: .*too early.* on 25 March"):
            read("2027-03-25 08:00", row)
    else:
        assert window(read("2027-03-25 08:00", row)) == tuple(HOUR * hour for hour in hours)


def test_a_night_shift(read):
    mission = read("2027-03-25 22:00", "21:30;23:00", "23:30;00:30;0:10:00", "05:00;06:00")
    hours = [(task.earliest_start / HOUR, task.latest_finish / HOUR) for task in mission.tasks]
    assert hours == [(0, 1), (1.5, 2.5), (7, 8)]
    assert mission.tasks[1].duration == 600
    assert mission.clock.show(2.5 * HOUR) == "00:30:00+1d"


def test_a_count_of_days_is_the_same_time_on_whichever_day_the_mission_is_read(read):
    days = [datetime(2027, 3, day, 9, tzinfo=BERLIN) for day in (10, 11)]
    first, second = (read('"08:00"', "09:00+1d", now=now) for now in days)
    assert window(first) == window(second) == (25 * HOUR, math.inf)
    assert first.clock_times == second.clock_times
    for start, typed in ('"08:00+1d"', "09:00"), ('"08:00"', "2027-03-11 09:00+1d"):
        with pytest.raises(InputError, match=r"\+1d"):
            read(start, typed, now=days[0])


def test_a_night_window_may_be_open_already_or_still_to_come(read):
    assert window(read("2027-03-26 03:00", "22:00;06:00")) == (0, 3 * HOUR)
    assert window(read("2027-03-25 08:00", "23:00;06:00")) == (15 * HOUR, 22 * HOUR)


@pytest.mark.parametrize(("start", "hours"), [("2027-03-27 22:00", 7), ("2027-10-30 22:00", 9)])
def test_a_night_in_which_the_clocks_change(read, start, hours):
    mission = read(start, "01:00;06:00")
    assert window(mission) == (3 * HOUR, hours * HOUR)
    assert mission.clock.show(hours * HOUR) == "06:00:00+1d"


@pytest.mark.parametrize("start", ["2027-03-27 22:00", "2027-10-30 22:00"])
def test_a_time_within_the_change_is_refused_with_both_offsets(read, start):
    with pytest.raises(
        InputError, match=r"could be .* 02:30:00\+0[12]:00 or .* 02:30:00\+0[12]:00"
    ):
        read(start, "02:30")


def test_an_offset_chooses_the_second_of_two_equal_times(read):
    assert window(read("2027-10-30 22:00", "2027-10-31 02:30+01:00"))[0] == 5.5 * HOUR


def test_an_ambiguous_date_is_refused_unless_the_file_settles_it(read):
    with pytest.raises(InputError, match=r"3 April or 4 March.*2027-04-03 or 2027-03-04"):
        read("2027-04-03 08:00", "03/04/2027 09:00")
    assert window(read("2027-04-03 08:00", "03/04/2027 09:00;13/04/2027 09:00"))[0] == HOUR
    assert window(read("2027-03-04 08:00", "03/04/2027 09:00;03/13/2027 09:00"))[0] == HOUR
    assert window(read("2027-04-04 08:00", "04/04/2027 09:00"))[0] == HOUR


@pytest.mark.parametrize("text", ["2027-02-30 08:00", "25:00", "13:00 pm", "Mon 08:30", "8:61"])
def test_what_is_no_moment_is_refused(read, text):
    with pytest.raises(InputError, match=r"tasks\.csv:2"):
        read("2027-03-25 08:00", text)


@pytest.mark.parametrize("text", ["08:30", "2:30 pm", "2027-03-25 08:30", "03/04/2027"])
def test_without_a_start_the_advice_is_to_add_one(read, text):
    with pytest.raises(InputError, match='add "start: now"') as caught:
        read(None, text)
    assert ":30:00" not in str(caught.value)


@pytest.mark.parametrize(
    ("start", "row", "one", "other"),
    [
        (None, "09:15:00", "9h 15min", "09:15"),
        (None, "7:00:00", "7h", "07:00"),
        (None, "0915", "0915s", "09:15"),
        (None, "09.15", "09.15s", "09:15"),
        ("2027-03-25 08:00", "1415", "1415s", "14:15"),
        ("2027-03-25 08:00", "945", "945s", "09:45"),
        ("2027-03-25 08:00", "8,5", "8,5s", "08:30"),
        ("2027-03-25 08:00", "0,375", "0,375s", "09:00"),
        ("2027-03-25 08:00", "46471,375", "46471,375s", "2027-03-25 09:00"),
        ("2027-03-25 08:00", ";0:45:00", "45min", "00:45"),
        ("2027-03-25 08:00", "09:00;01:30:00", "1h 30min", "01:30"),
        ("2027-03-25 16:00", ";1:30:00", "1h 30min", "01:30"),
        ("2027-03-25 22:00", "25:30:00", "25h 30min", "01:30"),
        ("2027-03-25 08:00", "10:00;3:15", "03:15", "15:15"),
        ("2027-03-25 08:00", "5:00", "05:00", "17:00"),
        ("now", ";4:00", "04:00", "16:00"),
    ],
)
def test_a_moment_with_two_readings_is_refused_and_either_cure_works(read, start, row, one, other):
    with pytest.raises(InputError, match=f"tasks.csv:2: .* could be .*Write {one} or {other}"):
        read(start, row)
    first, second = (read(start or "2027-03-25 08:00", cure) for cure in (f"{one} ", other))
    assert first.tasks != second.tasks


@pytest.mark.parametrize(
    ("keys", "text", "seconds"),
    [
        ("version: 1", "8:30:00", 8.5 * HOUR),
        ("version: 1", "0:00:01.5", 1.5),
        ("", "1:30:00", 1.5 * HOUR),
        ("version: 2", "0:05:00", 300),
        ("version: 2", "1:30:00", None),
        ("", "8:30:00", None),
        ("start: 08:00", "600", 600),
        ("start: 08:00", "930", None),
        ("start: 08:00", "0930", 1.5 * HOUR),
        ("start: now", "1430", None),
    ],
)
def test_a_missions_own_moments(write, keys, text, seconds):
    path = write(
        f"{keys}\nrobots: [{{id: r, at: [0, 0]}}]\ntasks: [{{id: t, at: [0, 0], due: {text}}}]"
    )
    if seconds is None:
        with pytest.raises(InputError, match="could be"):
            load(path)
    else:
        assert load(path).tasks[0].due == seconds


def test_a_programs_number_is_seconds_at_any_hour(write):
    path = write('{"id": "t", "at": [0, 0], "due": 1430}', "order.json")
    assert load_tasks(path, places={}, now=datetime.now(BERLIN))[0].due == 1430


@pytest.mark.parametrize("start", [None, "2027-03-25 08:00"])
@pytest.mark.parametrize(
    ("text", "seconds"), [("1 hour 20 min", 4800), ("3 min 10 s", 190), ("2 days 12 h", 60 * HOUR)]
)
def test_a_length_in_two_units_is_no_date(read, start, text, seconds):
    assert window(read(start, text))[0] == seconds


def test_with_a_start_the_advice_shows_clock_times(read):
    with pytest.raises(InputError, match="like 14:30"):
        read("2027-03-25 08:00", "tomorrow")


def test_plain_lengths_get_none(read):
    assert window(read(None, "0:05:00;1:30:00")) == (300, 5400)
    assert window(read("now", "600;3600")) == (600, 3600)


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("now", "2027-03-26T00:30:15+01:00"),
        ("08:00", "2027-03-26T08:00:00+01:00"),
        ("8 pm", "2027-03-25T20:00:00+01:00"),  # The night's shift is in progress.
        ("2027-07-01T06:00Z", "2027-07-01T08:00:00+02:00"),
    ],
)
def test_starts(read, start, expected):
    mission = read(start, now=datetime(2027, 3, 25, 23, 30, 15, 700, timezone.utc))
    assert (mission.start.isoformat(), mission.timezone) == (expected, "Europe/Berlin")


@pytest.mark.parametrize(
    ("start", "zone", "cause"),
    [
        ("soon", "UTC", "mission.yaml:1: .*not a time of day"),
        ("2027-03-25", "UTC", "not a time of day"),
        ("now", "berlin", 'mission.yaml:2: .*Did you mean "Europe/Berlin"'),
        ("now", "../etc", "not a time zone"),
    ],
)
def test_a_bad_start_or_zone_is_one_problem(read, start, zone, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(start, "08:30", zone=zone)
    assert len(caught.value.problems) == 1


def test_by_day_a_nights_start_is_the_coming_one(read):
    mission = read("22:00", now=datetime(2027, 3, 25, 9, tzinfo=BERLIN))
    assert mission.start == datetime(2027, 3, 25, 22, tzinfo=BERLIN)


def test_a_zone_without_summer_time_is_refused_where_its_place_has_it(read):
    with pytest.raises(InputError, match='Write "UTC-07:00" or "America/Denver"'):
        read("2027-08-02 08:00", zone="MST")
    assert read("2027-01-04 08:00", zone="MST").start.isoformat() == "2027-01-04T08:00:00-07:00"


def test_the_offset_of_a_start_is_the_sites(read):
    assert window(read("2027-03-25T08:00+05:45", ";09:00", zone=""))[1] == HOUR


def test_the_zone_is_the_machines_by_default(read, monkeypatch):
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "America/Chicago")
            time.tzset()
            mission = read("2027-03-13 22:00", "06:00", zone="")
    finally:
        time.tzset()
    assert (mission.timezone, window(mission)[0]) == ("America/Chicago", 7 * HOUR)


@pytest.mark.parametrize("start", ["now", "08:00"])
def test_a_mission_whose_start_moves_can_be_read_again_at_any_hour(read, start):
    rows = ("08:30;09:00;60", "20:00;06:00", "09:00;2h", ";2027-03-25 23:00")
    first = datetime(2027, 3, 25, 8, 10, tzinfo=BERLIN)
    with pytest.warns(InputWarning, match="Unless it is done already"):
        readings = [read(start, *rows, now=first + timedelta(hours=hour)) for hour in range(32)]
    assert readings[0].tasks != readings[-1].tasks
    assert all(reading.clock_times == readings[0].clock_times for reading in readings)


def test_a_submission_counts_from_its_own_moment(write):
    path = write("id,x,y,ready,deadline\na,0,0,09:00,2:30 pm\nb,0,0,5 min,02:00", "tasks.csv")
    now = datetime(2027, 3, 25, 11, 0, tzinfo=timezone.utc)
    first, second = load_tasks(path, places={}, now=now, timezone="Europe/Berlin")
    assert (first.earliest_start, first.latest_finish) == (0, 2.5 * HOUR)
    assert (second.earliest_start, second.latest_finish) == (300, 14 * HOUR)


def test_latest_start_leaves_time_for_the_work(with_tasks, refusal):
    task = "id: a, at: [0, 0], duration: 60, latest_start: 500"
    assert load(with_tasks(task)).tasks[0].latest_finish == 560
    assert load(with_tasks(f"{task}, latest_finish: 530")).tasks[0].latest_finish == 530
    (message,) = refusal(with_tasks(f"{task}, earliest_start: 501"))
    assert 'latest_start "500" is too early' in message


def test_a_dump_keeps_the_start(read, write):
    mission = read("2027-10-30 22:00", "01:00;06:00")
    assert load(write(dump(mission), "again.json")) == mission


@pytest.mark.parametrize("text", ["09:00-10:00", "09:00-05:00", "2027-03-25 22:00-06:00", "9am-11"])
def test_a_window_in_one_cell_is_not_taken_for_an_offset(read, text):
    with pytest.raises(InputError, match="could be a window or a time with its offset"):
        read("2027-03-25 08:00", text)


@pytest.mark.parametrize("text", ["08:30 UTC-05:00", "2027-03-25 08:30-05:00", "Thu 25.3.27 14:30"])
def test_plain_offsets_and_a_true_day_of_the_week_are_read(read, text):
    assert window(read("2027-03-25 08:00", text))[0] == 6.5 * HOUR


def test_a_day_of_the_week_that_contradicts_its_date_is_refused(read):
    with pytest.raises(InputError, match="could be 2027-03-25, a Thursday, or another day"):
        read("2027-03-25 08:00", "Fri 25.03.2027 09:00")
