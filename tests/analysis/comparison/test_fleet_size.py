"""How many robots do I need?"""

import math

import pytest

from tests.support.analysis import gavel, gavel_json
from tests.support.fleets import robot, task, write

FLAGS = ("--method", "auction", "--jobs", 1)


def six_jobs(tmp_path, **more):
    """Of 10 s each, at the robot's feet. Their mean wait is 35 s with one robot, 20 s with two,
    15 s with three, and 13.3 s with four."""
    tasks = [task(f"t{n}", 0, duration=10, **more) for n in range(6)]
    return write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)


def answer(mission, *flags):
    [row] = gavel_json("compare", mission, *FLAGS, *flags)["robots_needed"]
    return row


@pytest.mark.parametrize(
    ("target", "robots"),
    [(("--wait", 20), 2), (("--wait", "19 s"), 3), (("--wait-p95", 20), 3), (("--wait", 5), None)],
)
def test_the_fewest_that_keep_a_wait(tmp_path, target, robots):
    assert answer(six_jobs(tmp_path), "--robots", "1-4", *target)["robots"] == robots


@pytest.mark.parametrize(("share", "robots"), [("60%", 2), ("0.95", 3)])
def test_the_fewest_that_keep_a_share_on_time(tmp_path, share, robots):
    found = answer(six_jobs(tmp_path, due=20), "--robots", "1-4", "--on-time", share)
    assert found["robots"] == robots


def test_a_fleet_that_drops_tasks_does_not_keep_the_wait(tmp_path):
    """One robot does two of the six, with a mean wait of 15 s."""
    mission = six_jobs(tmp_path, latest_finish=20)
    assert answer(mission, "--robots", "1-4", "--wait", 16)["robots"] == 3


def test_the_answer_says_what_was_not_tried_and_how_sure_it_is(tmp_path):
    tasks = [task(f"t{n}", 30 * n, duration=10) for n in range(1, 4)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    noise = write(tmp_path / "noise.json", noise=0.3)
    flags = ("--robots", "3,5", "--faults", noise, "--seed", "0-2")
    three, _ = gavel_json("compare", mission, *FLAGS, *flags)["summary"]
    wait = math.ceil(three["wait_mean"])
    told = gavel(
        "compare", mission, *FLAGS, *flags, "--wait", wait, "--out", tmp_path / "out"
    ).stdout
    assert f"Robots needed for a mean wait of at most {wait} s and every task done" in told
    assert "auction: 3 robots. No smaller fleet was tried. With every fleet, the 95%" in told
    assert (tmp_path / "out" / "robots-needed.csv").exists()


def test_a_fleet_without_a_robot_that_a_task_names_is_refused(tmp_path):
    tasks = [task("t", 1, robot="b")]
    mission = write(tmp_path / "m.json", robots=[robot("a", 0), robot("b", 0)], tasks=tasks)
    told = gavel("compare", mission, "--robots", "1-2", exit_status=2).stderr
    assert "with only the first 1 of its robots" in told


@pytest.mark.parametrize("need", [{"starts_with": "left"}, {"robot": "b"}])
def test_a_fleet_that_is_too_small_to_take_the_mission_on_is_not_enough(tmp_path, need):
    tasks = [task("left", 1), task("right", 2, **need)]
    mission = write(tmp_path / "m.json", robots=[robot("a", 0), robot("b", 0)], tasks=tasks)
    flags = "--robots", "1-3", "--on-time", "40%", "--out", tmp_path / "out"
    found = gavel_json("compare", mission, *FLAGS, *flags)
    assert [(run["robots"], run["done"]) for run in found["runs"]] == [(1, 0), (2, 2), (3, 2)]
    assert found["robots_needed"][0]["robots"] == 2
    assert "with only the first 1 of its robots" in found["summary"][0]["note"]


def test_a_fleet_is_not_spared_a_fault_for_lack_of_its_robot(tmp_path):
    robots = [robot("a", 0), robot("b", 0)]
    mission = write(tmp_path / "m.json", robots=robots, tasks=[task("t", 1)])
    faults = write(tmp_path / "f.json", faults=[{"time": 1, "kind": "die", "robot": "b"}])
    told = gavel("compare", mission, "--robots", "1-2", "--faults", faults, exit_status=2).stderr
    assert "a fleet of 1 is among those to try" in told
