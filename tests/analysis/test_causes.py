"""Why a task was late, as `gavel report --json` tells it."""

import pytest

from gavel.analysis.bags.reader import read_bag
from gavel.mission import load
from gavel.protocol.requests import Confirm
from tests.support.analysis import gavel, gavel_json, needs_bags
from tests.support.days import AUCTION, record
from tests.support.fleets import robot, task, write
from tests.support.two_floors import TWO_FLOORS, write_building

pytestmark = needs_bags


def reported(mission, *flags):
    gavel("simulate", mission, *AUCTION, *flags, "--out", mission.parent / "out")
    return gavel_json("report", mission.parent / "out")


def told(report, name):
    return " ".join(cause["text"] for cause in report["causes"][name])


def test_a_closed_zone_a_door_and_a_lift_are_named(tmp_path):
    """`mop` lies in the hall. `beyond` lies straight through the gate."""
    building = TWO_FLOORS.replace("[4, 4]]}", "[4, 4]], closed: [{until: 60}]}")
    building = building.replace("[[0, 8], [1, 8]]}", "[[-5, -1], [11, -1]], opens_in: 15}")
    tasks = """tasks:
  - {id: mop, at: [6, 3], due: 10}
  - {id: beyond, at: [6, -2], after: mop, submit_at: 100, due: 106}
  - {id: round, at: ward, submit_at: 200, after: beyond, due: 205}
"""
    mission = write_building(tmp_path, building + tasks)
    report = reported(mission)
    assert 'zone "hall"' in told(report, "mop")
    assert report["remedies"]["mop"].startswith("Have the way open sooner")
    assert 'for door "gate" to open' in told(report, "beyond")
    assert 'in lift "lift"' in told(report, "round")
    kinds = {row["name"]: row["kind"] for row in report["traffic"]}
    assert kinds.items() >= {"zone hall": "zone", "door gate": "door"}.items()
    gavel("plan", mission, *AUCTION, "--out", tmp_path / "plan.html")
    assert r"as zone \"hall\" is closed." in (tmp_path / "plan.html").read_text()


def test_a_way_round_a_closed_zone_is_named(tmp_path):
    zone = {"id": "wet", "area": [[4, -20], [6, -20], [6, 20], [4, 20]], "closed": [{"until": 900}]}
    keys = {"robots": [robot("r", 0)], "tasks": [task("t", 10, due=20)], "zones": [zone]}
    assert 'round the closed "wet"' in told(reported(write(tmp_path / "m.json", **keys)), "t")


def test_a_person_who_confirms_late_makes_that_task_late_and_the_next(tmp_path):
    """The robot is there at 10 s, and 5 s are expected."""
    tasks = [task("load", 10, confirm=True, due=30), task("next", 30, earliest_start=12, due=60)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    record(mission, tmp_path / "bag", (115, Confirm(1, "load")))
    report = gavel_json("report", tmp_path / "bag")
    assert "r waited 100 s for a person to confirm it, until 115 s." in told(report, "load")
    assert "r waited 100 s for a person to confirm load" in told(report, "next")
    assert report["remedies"]["next"].startswith("Have someone confirm sooner")
    assert report["remedies"]["next"].endswith("A due 80 s later would have been met.")


def test_a_robot_that_had_to_charge_first_is_named(tmp_path):
    low = robot("r", 0, battery={"lasts": 1000, "charges_in": 500, "level": 0.3})
    tasks = [task("t", 5, duration=300, due=320)]
    mission = write(tmp_path / "m.json", robots=[low], tasks=tasks, chargers=[[0, 1]])
    report = reported(mission)
    [cause] = [each for each in report["causes"]["t"] if each["kind"] == "charging"]
    assert cause["until"] == pytest.approx(report["charges"][0]["finish"], abs=1)


def test_a_bag_keeps_ties(tmp_path):
    tasks = [
        task("a", 10),
        task("b", 60, starts_with="a"),
        task("c", 9, starts_with="a", min_gap=20),
    ]
    tasks += [task("d", 60, after="b", min_gap=30, max_gap=100)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0), robot("s", 100)], tasks=tasks)
    reported(mission)
    recording = read_bag(tmp_path / "out")
    assert list(recording.tasks.values()) == list(load(mission).tasks)
    assert recording.planned_orders == {"r": ("a", "c"), "s": ("b", "d")}


def test_a_predecessor_that_has_a_due_is_to_get_an_earlier_one(tmp_path):
    tasks = [task("glue", 0, duration=50, due=90), task("press", 0, after="glue", due=30)]
    report = reported(write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks))
    assert "Have glue done sooner, by giving it an earlier due" in report["remedies"]["press"]
