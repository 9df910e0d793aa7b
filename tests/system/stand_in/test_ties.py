"""Robots that start together, over DDS."""

import pytest

from tests.support.fleets import Run, all_succeeded, robot, task, write

pytestmark = pytest.mark.usefixtures("ros_domain")

FLAGS = "--sim", "--speedup", 5


def pair(name, x):
    return [task(f"{name}1", x, 0), task(f"{name}2", x, 2, starts_with=f"{name}1")]


def apart(rows, name):
    return abs(rows[f"{name}1"]["start"] - rows[f"{name}2"]["start"])


def test_another_robot_takes_the_place_of_one_that_dies_on_the_way(tmp_path):
    robots = [robot("near", 1, 0), robot("doomed", 12, 2), robot("spare", -15, 2)]
    robots = [each | {"speed": 0.5} for each in robots]
    mission = write(tmp_path / "m.json", robots=robots, tasks=pair("table", 0))
    faults = [{"time": 10, "kind": "die", "robot": "doomed"}]
    with Run(tmp_path, mission, *FLAGS, faults=faults) as run:
        rows = run.result()
    assert all_succeeded(rows)
    assert {row["robot"] for row in rows.values()} == {"near", "spare"}
    assert "moves from doomed" in run.told
    assert apart(rows, "table") <= 1


def test_two_pairs_that_cross_do_not_wait_in_a_circle(tmp_path):
    body = {"speed": 0.5, "radius": 0.2}
    robots = [robot("west", 0, 0, **body), robot("east", 8, 2, **body)]
    mission = write(tmp_path / "m.json", robots=robots, tasks=[*pair("w", 0), *pair("e", 8)])
    with Run(tmp_path, mission, *FLAGS) as run:
        rows = run.result()
    assert all_succeeded(rows)
    assert max(apart(rows, "w"), apart(rows, "e")) <= 1
