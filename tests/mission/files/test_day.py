"""The keys of a working day, in missions and tables."""

import math

import pytest

from gavel.mission import Battery, InputWarning, Pose, dump, load

HEAD = "start: 2027-03-20 08:00\ntimezone: UTC\nplaces: {a: [0, 0], b: [5, 0]}\n"
ROBOTS = "robots: [{id: r, at: a}]\n"


def test_they_survive_being_written_and_read(write):
    mission = load(
        write(
            f"{HEAD}chargers: [a, [3, 4]]\ndock_actions: yes\n"
            "robots: [{id: r, at: a, battery: {lasts: 3h, charges_in: 90 min, level: 60%}}]\n"
            'tasks: [{id: t, at: b, due: "09:00", submit_at: 60, every: 2h, until: "16:00"}]'
        )
    )
    [task], [robot] = mission.tasks, mission.robots
    assert (task.due, task.submit_at, task.every, task.until) == (3600, 60, 7200, 28800)
    assert robot.battery == Battery(10800, 5400, 0.6)
    assert [mission.places[name] for name in mission.chargers] == [Pose(0, 0), Pose(3, 4)]
    assert load(write(dump(mission), "again.json")) == mission


def test_a_row_with_from_and_to_recurs_whole_and_is_due_on_delivery(write):
    write("Job,From,To,Due date,Repeat every (min),Until\nlinen,a,b,08:20,30,12:00\n", "t.csv")
    pickup, delivery = load(write(f"{HEAD}{ROBOTS}tasks: t.csv")).tasks
    assert (pickup.due, delivery.due, delivery.latest_finish) == (math.inf, 1200, math.inf)
    assert {(task.every, task.until) for task in (pickup, delivery)} == {(1800, 14400)}


@pytest.mark.parametrize(
    ("submitted", "due", "hours"), [("16:00", "07:00", 23), ("03:30", "04:30", 20.5)]
)
def test_a_time_of_day_is_the_next_one_after_the_submission(write, submitted, due, hours):
    task = f'{{id: t, at: b, submit_at: "{submitted}", due: "{due}"}}'
    assert load(write(f"{HEAD}{ROBOTS}tasks: [{task}]")).tasks[0].due == hours * 3600


@pytest.mark.parametrize(
    ("tasks", "cause"),
    [
        (["id: t, at: [1, 1], until: 50"], 'there is no "every"'),
        (["id: t, at: [1, 1], every: 0"], "every is 0"),
        (["id: t, at: [1, 1], every: 9, earliest_start: 60, until: 50"], "before its window"),
        (["id: t, at: [1, 1], submit_at: 60, latest_finish: 50"], "past its latest start"),
        (["id: t, at: [1, 1], every: 9", "id: u, at: [1, 1], after: t"], 'the same "every"'),
        (["id: t, at: [1, 1], every: 9", "id: t@2, at: [1, 1]"], "id of an occurrence"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_cause(with_tasks, refusal, tasks, cause):
    [line] = refusal(with_tasks(*tasks))
    assert cause in line


@pytest.mark.parametrize(
    ("chargers", "battery", "cause"),
    [
        ("[c]", "{lasts: 3h, charges_in: 1h}", "is not a place"),
        ("[a, [0, 0]]", "{lasts: 3h, charges_in: 1h}", "at one spot"),
        ("[a]", "{lasts: 3, charges_in: 1h}", "Give it a unit"),
        ("[a]", "{lasts: 3h, charges_in: 1h, level: 80}", "like 0.8, or 80%"),
    ],
)
@pytest.mark.filterwarnings("ignore::gavel.mission.InputWarning")
def test_so_is_a_bad_charger_or_battery(write, refusal, chargers, battery, cause):
    text = f"{HEAD}chargers: {chargers}\nrobots: [{{id: r, at: a, battery: {battery}}}]"
    assert cause in refusal(write(text))[0]


def test_batteries_without_chargers_get_a_warning(write):
    with pytest.warns(InputWarning, match='there are no "chargers"'):
        load(write(f"{HEAD}robots: [{{id: r, at: a, battery: {{lasts: 3h, charges_in: 1h}}}}]"))
