"""Series on a calendar. 22 March 2027 is a Monday, and Oslo's clocks go forward on the 28th."""

from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gavel
from gavel.errors import InputError
from gavel.mission import Mission, Pose, Robot, Task, dump, load, validate
from gavel.mission.model import DAYS
from gavel.mission.series import as_planned
from gavel.mission.wall_clock import zone_named

OSLO = zone_named("Europe/Oslo")


@pytest.fixture
def read(write):
    def read(keys, start="2027-03-22 07:00"):
        head = f"start: {start}\ntimezone: Europe/Oslo\n" * bool(start)
        robots = "robots: [{id: r, at: [0, 0], speed: 1}]\n"
        return load(write(f"{head}{robots}tasks: [{{id: t, {keys}}}]"))

    return read


def openings(mission, form="%a %d %H:%M"):
    return [f"{mission.clock.at(task.earliest_start):{form}}" for task in as_planned(mission).tasks]


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ("days: [mon, tue]", [22, 23, 29, 30]),
        ('days: "Tuesday, thu-fri", every: 1d', [23, 25, 26, 30]),
        ("days: weekdays, except: [2027-03-25, 26.03.2027]", [22, 23, 24, 29, 30]),
        ("days: weekends", [27, 28]),
        ("days: sat-mon, every: 2d", [22, 28]),
        ("every: 4d, except: 2027-03-26", [22, 30]),
    ],
)
def test_a_series_recurs_only_on_the_days_of_its_calendar(read, write, keys, days):
    mission = read(f'at: [1, 0], earliest_start: "09:00", until: 2027-03-30, {keys}')
    assert openings(mission, "%d %H:%M") == [f"{day} 09:00" for day in days]
    assert [task.id for task in as_planned(mission).tasks] == [
        f"t@{n + 1}" for n in range(len(days))
    ]
    assert load(write(dump(mission), "again.json")) == mission


def test_the_fleet_does_what_the_plan_has(read):
    keys = 'from: [1, 0], to: [2, 0], earliest_start: "09:00", days: [tue, thu], until: 2027-03-26'
    mission = read(keys, "2027-03-22 20:00")
    starts = {name: task.start for name, task in gavel.simulate(mission).tasks.items()}
    assert set(starts) == {task.id for task in gavel.plan(mission).tasks}
    shown = [f"{mission.clock.at(starts[f't-pickup@{n}']):%a %H:%M}" for n in (1, 2)]
    assert (len(starts), shown) == (4, ["Tue 09:00", "Thu 09:00"])


def test_fridays_occurrence_is_not_made_up_for_on_saturday(read):
    keys = "at: [1, 0], earliest_start: 2027-03-01 09:00, days: weekdays, until: 2027-03-29"
    assert openings(read(keys, "2027-03-27 12:00")) == ["Mon 29 09:00"]


@pytest.mark.parametrize("change", [date(2027, 3, 28), date(2027, 10, 31)])
@pytest.mark.parametrize("days_before", [1, 2, 3])
@pytest.mark.parametrize(
    ("opens", "closes"), [("02:00", "03:00"), ("02:30", "03:30"), ("01:45", "02:45")]
)
def test_a_daily_window_keeps_its_time_and_length_whichever_day_it_begins_on(
    read, write, change, days_before, opens, closes
):
    keys = f'at: [1, 0], duration: 50 min, earliest_start: "{opens}", latest_finish: "{closes}"'
    until, first = change + timedelta(2), change - timedelta(days_before)
    mission = read(f"{keys}, every: 1d, until: {until}", f"{first} 20:00")
    tasks = as_planned(mission).tasks
    assert [task.latest_finish - task.earliest_start for task in tasks] == [3600] * (
        days_before + 2
    )
    expected = [opens] * len(tasks)
    if change.month == 3:
        expected[-3] = opens.replace("02:", "03:")
    assert openings(mission, "%H:%M") == expected
    assert load(write(dump(mission), "again.json")) == mission


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    days=st.sets(st.sampled_from(DAYS), min_size=1),
    skipped=st.sets(st.integers(22, 31), max_size=3),
    every=st.sampled_from([1800, 5 * 3600, 7 * 3600 + 1, 30 * 3600]),
    opens=st.integers(0, 48),
)
def test_a_calendar_only_leaves_out_occurrences(days, skipped, every, opens):
    def opened(**calendar):
        task = Task("t", Pose(0, 0), 0, opens * 1800, every=every, until=9 * 86400, **calendar)
        start = datetime(2027, 3, 22, tzinfo=OSLO)
        mission = Mission((Robot("r", Pose(0, 0)),), (task,), start=start)
        return [mission.clock.at(task.earliest_start) for task in as_planned(mission).tasks]

    dates = tuple(f"2027-03-{day}" for day in skipped)
    kept = [at for at in opened() if DAYS[at.weekday()] in days and at.day not in skipped]
    assert opened(days=tuple(days), except_on=dates) == kept


@pytest.mark.parametrize(
    ("keys", "start", "cause"),
    [
        ("days: mon", "", 'has no "start"'),
        ("days: [mno]", "now", "no day of the week"),
        ("days: []", "now", "lists no day"),
        ("except: 2027-03-25", "now", 'Add "every"'),
        ("every: 1d, except: 03/04/2027", "now", "3 April or 4 March"),
        ("every: 7d, days: tue", "2027-03-22 07:00", "never comes"),
        ("days: fri, until: 2027-03-24", "2027-03-22 07:00", "never comes"),
        ("days: weekdays, every: 1h, until: '17:00'", "2027-03-22 07:00", "on each of its days"),
        ("days: mon}, {id: u, at: [0, 0], every: 1d, after: t", "now", "on other days"),
        ("days: mon, after: u}, {id: u, at: [0, 0], days: mon, after: t", "now", "in a cycle"),
    ],
)
def test_a_calendar_that_cannot_be_kept_is_refused(read, keys, start, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(f"at: [1, 0], {keys}", start)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    "calendar", [{"days": ("Monday",)}, {"except_on": ("24.12.",)}, {"days": ("mon",)}]
)
def test_so_is_one_that_is_built_in_python(calendar):
    task = Task("t", Pose(0, 0), every=60, **calendar)
    with pytest.raises(InputError, match=r'is no day|is no date|no "start"'):
        validate(Mission((Robot("r", Pose(0, 0)),), (task,)))


def test_too_many_occurrences_are_refused_before_a_simulation_begins(read):
    with pytest.raises(InputError, match=r"864,001 times, .* limit of 100,000"):
        gavel.simulate(read("at: [1, 0], every: 1, until: 10d", ""))
