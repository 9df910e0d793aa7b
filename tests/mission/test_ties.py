"""Ties in time as files have them, and those that no fleet could keep."""

import math

import pytest

from gavel.mission import dump, load
from gavel.mission.files.amendments import read_amendment

TWO = "{id: r1, at: [0, 0], capabilities: [arm]}, {id: r2, at: [5, 0]}"
A = "id: a, at: [1, 1], duration: 10"


def ties(mission):
    return {t.id: (t.starts_with, t.min_gap, t.max_gap) for t in mission.tasks if t.tied_to}


def test_a_table_has_ties_with_units_and_they_outlast_a_dump(write):
    rows = "ID,X,Y,After,Starts with,Min gap (min),Max gap\na,1,1,,,,\nb,2,2,,a,,\nc,3,3,a,,10,1h\n"
    write(rows, "tasks.csv")
    mission = load(write(f"robots: [{TWO}]\ntasks: tasks.csv"))
    assert ties(mission) == {"b": ("a", 0, math.inf), "c": (None, 600, 3600)}
    assert load(write(dump(mission), "again.json")) == mission


def test_orders_start_with_their_pickups_and_a_gap_alone_limits_the_ride(with_tasks):
    order = "from: [1, 1], to: [2, 2]"
    tasks = f"id: x, {order}, max_gap: 15 min", f"id: y, {order}, starts_with: x"
    assert ties(load(with_tasks(*tasks, robots=TWO))) == {
        "x": (None, 0, 900),
        "y-pickup": ("x-pickup", 0, math.inf),
    }


def test_an_amendment_sets_and_removes_ties():
    changes = {"starts_with": "007", "min_gap": "2 min", "max_gap": "none"}
    values = {"starts_with": "007", "min_gap": 120, "max_gap": math.inf}
    assert read_amendment(changes, places={}) == values


@pytest.mark.parametrize(
    ("others", "complaint"),
    [
        (["starts_with: aa"], 'starts with "aa", which is not a task. Did you mean "a"?'),
        (["starts_with: b"], "names the task itself"),
        (["min_gap: 5"], 'min_gap counts from another task. Add "after" or "starts_with"'),
        (["after: a, min_gap: 5, max_gap: 4"], "max_gap is less than its min_gap, 5 s"),
        (["starts_with: a, max_gap: .inf"], "max_gap needs a length of time"),
        (["after: a, starts_with: a"], 'names "a", as "after" does'),
        (["", "after: b, starts_with: a, max_gap: 4"], 'from "starts_with" or from "after"'),
        (["after: a", "after: b, starts_with: a"], '"a", "b", "c" wait for each other in a cycle'),
        (["after: a, duration: 9", "after: [a, b], max_gap: 8"], '"a", "b", "c" contradict each'),
        (["starts_with: a", "starts_with: b"], "they need 3 robots, and there are only 2."),
        (["requires: arm", "requires: arm, starts_with: b"], "there is only 1 that may do them"),
        (["starts_with: a, same_robot_as: a"], "so they cannot share a robot"),
        (["starts_with: a, same_robot_as: a, max_gap: 9"], "so they cannot share a robot"),
        (["starts_with: a, every: 1h"], 'recurs, and its partner "a" does not'),
    ],
)
def test_ties_that_cannot_be_kept_are_refused_at_their_line(with_tasks, refusal, others, complaint):
    tasks = [f"id: {name}, at: [2, 2], {keys}" for name, keys in zip("bc", others, strict=False)]
    (line,) = refusal(with_tasks(A, *tasks, robots=TWO))
    assert line.startswith(f"mission.yaml:{3 + len(tasks)}: ")
    assert complaint in line


def test_two_tasks_may_name_each_other(with_tasks):
    path = with_tasks(f"{A}, starts_with: b", "id: b, at: [1, 1], starts_with: a", robots=TWO)
    assert len(ties(load(path))) == 2


def test_robots_with_bodies_need_a_spot_each(with_tasks, refusal):
    bodies = "{id: r1, at: [0, 0], radius: 0.25}, {id: r2, at: [5, 0], radius: 0.25}"
    (line,) = refusal(with_tasks(A, "id: b, at: [1.5, 1], starts_with: a", robots=bodies))
    assert "Put their places 0.80 m apart or more" in line
    assert load(with_tasks(A, "id: b, at: [1.8, 1], starts_with: a", robots=bodies))
