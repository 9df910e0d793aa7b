"""Orders with `from` and `to`, their notes, and the checks that a fleet's robots allow."""

import pytest

from gavel.mission import Action, Mission, Pose, Robot, Task, dump, load, load_tasks, task_problems

A, B = Pose(1, 1), Pose(2, 2)
PLACES = {"A": A, "B": B}
ROBOTS = (Robot("tb1", A, capabilities=("fridge",)),)
NOTES = "Ring first,\nthen wait"
JSON = """{"id": "7", "from": "A", "to": [2, 2], "duration": 5, "pickup_duration": 9, "due": 60,
"pickup_action": "load", "notes": "Ring first,\\nthen wait"}"""


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("one.json", JSON),
        ("list.json", f"[{JSON}]"),
        ("keyed.yaml", f"tasks: [{JSON}]"),
        (
            "row.csv",
            "Job,From,To,Duration,Loading time,Due,Pickup action,Description,Comments\n"
            '7,A,B,5,9,60,load,"Ring first,",then wait',
        ),
    ],
)
def test_an_order_is_the_same_in_every_format(write, name, text):
    link = {"after": ("7-pickup",), "same_robot_as": "7-pickup"}
    assert load_tasks(write(text, name), places=PLACES) == (
        Task("7-pickup", A, 9, action=Action("load"), notes=NOTES),
        Task("7", B, 5, due=60, notes=NOTES, **link),
    )


def test_a_column_that_the_mission_skips_or_maps_is_not_notes(write):
    path = write("id,at,Notes,Description\na,A,private,mop", "tasks.csv")
    columns = {"Notes": "skip", "Description": "action"}
    assert load_tasks(path, places=PLACES, columns=columns) == (Task("a", A, action=Action("mop")),)


def test_notes_are_written_and_read_back(write):
    mission = Mission(ROBOTS, (Task("a", A, notes=f" {NOTES}\t<b>null</b> "),))
    assert load(write(dump(mission), "mission.json")) == mission


@pytest.mark.parametrize(
    ("notes", "cause"),
    [("a\0", "control"), ("\ud800", "control"), ("x" * 10_001, "limit of 10,000"), (5, "string")],
    ids=range(4),
)
def test_notes_are_text_that_can_be_sent(notes, cause):
    (problem,) = task_problems(Task("a", A, notes=notes))
    assert cause in problem


def test_given_the_robots_a_submission_is_checked_against_them(write, refusal):
    path = write("- {id: a, at: A, robot: tb2}\n- {id: b, at: A, requires: fridg}", "tasks.yaml")
    first, second = refusal(path, load_tasks, places=PLACES, robots=ROBOTS)
    assert first.startswith("tasks.yaml:1: ")
    assert first.endswith('Did you mean "tb1"?')
    assert second.startswith("tasks.yaml:2: ")
    assert second.endswith('Did you mean "fridge"?')
