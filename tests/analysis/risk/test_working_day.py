"""Risk and confidence where work comes later, recurs, is due, or needs charges."""

import math
from statistics import NormalDist

import pytest

from tests.support.analysis import by_task, gavel, gavel_json
from tests.support.days import AUCTION, ROUNDS, charging, errands
from tests.support.fleets import robot, task, write


@pytest.fixture
def noise(tmp_path):
    return "--faults", write(tmp_path / "noise.json", noise=0.3)


def test_later_work_is_judged_against_a_run_in_which_nothing_varies(tmp_path, noise):
    risk = by_task(gavel_json("risk", errands(tmp_path), *AUCTION, *noise, "--runs", 12))
    planned = {name: entry["planned_start"] for name, entry in risk.items()}
    assert planned == pytest.approx({"order": 120, "round@1": 50, "round@2": 200, "round@3": 350})
    assert 0 < risk["order"]["p_delay"] < 1
    assert (risk["order"]["p_late"], risk["order"]["p_fail"]) == (1, 0)
    assert risk["round@1"]["p_late"] is None


def test_charges_are_no_tasks_at_risk(tmp_path):
    out = gavel("risk", charging(tmp_path), *AUCTION, "--runs", 2, "--out", tmp_path / "out")
    lines = (tmp_path / "out/risk.csv").read_text().splitlines()
    assert {line.split(",")[0] for line in lines[1:]} == {"order", *ROUNDS}
    assert "Chance that order is done after its due: over 34.2%." in out.stdout


def test_a_later_task_and_an_occurrence_get_advice(tmp_path, noise):
    tasks = [
        task("round", 20, latest_finish=26, every=500, until=0),
        task("order", 40, submit_at=100, latest_finish=126),
    ]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    risk = by_task(gavel_json("risk", mission, *AUCTION, *noise, "--runs", 10))
    # 20 s times exp(1.645 * 0.3) is 33 s, and there are 21.
    assert 10 <= risk["round@1"]["extend_by"] <= 40
    assert risk["order"]["extend_by"] >= 10


def test_a_confident_plan_keeps_a_task_that_may_be_late_and_says_how_likely(tmp_path, noise):
    tasks = [task("t", 100, due=115), task("round", 100, earliest_start=500, every=100, until=600)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    out = gavel("plan", mission, *AUCTION, *noise, "--confidence", 0.95)
    assert "3 of 3 tasks" in out.stdout
    chance = float(out.stderr.partition('"t" would meet its due in ')[2].partition("%")[0])
    assert chance == pytest.approx(100 * NormalDist().cdf(math.log(1.1) / 0.3), abs=3)


def test_a_confident_plan_starts_nothing_before_it_is_submitted(tmp_path, noise):
    plan = gavel_json("plan", errands(tmp_path), *AUCTION, *noise, "--confidence", 0.9)
    assert {visit["task"]: visit["start"] for visit in plan["schedules"]["r"]}["order"] == 100


def test_a_confident_fleet_hears_of_later_work_in_its_time(tmp_path, noise):
    run = by_task(gavel_json("simulate", errands(tmp_path), *AUCTION, *noise, "--confidence", 0.9))
    assert {name for name in run if run[name]["status"] == "succeeded"} == {"order", *ROUNDS}
    assert run["order"]["start"] > 105


def test_the_priorities_that_confidence_lowers_do_not_change_the_objective(tmp_path, noise):
    tasks = [task("risky", 100, latest_finish=110), task("safe", 100)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    run = gavel_json("simulate", mission, *AUCTION, *noise, "--confidence", 0.95)
    assert run["objective"] == "balanced"


def test_later_work_is_traded_as_in_the_fleet(tmp_path):
    """a is the nearest to both. Only if it leaves `soon` to b can it be at `rush` in time."""
    tasks = [
        task("own_a", 0, duration=4, robot="a", due=5),
        task("own_b", 45, duration=4, robot="b", due=5),
        task("soon", 10, duration=50, earliest_start=40, latest_finish=110),
        task("rush", -10, duration=5, submit_at=1, earliest_start=40, due=50),
    ]
    mission = write(tmp_path / "m.json", robots=[robot("a", 0), robot("b", 45)], tasks=tasks)
    assert by_task(gavel_json("simulate", mission))["rush"]["late"] == 0
    for flags, chance in ((), 0), (AUCTION, 1):
        assert by_task(gavel_json("risk", mission, *flags, "--runs", 2))["rush"]["p_late"] == chance
