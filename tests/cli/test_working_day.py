"""What `check`, `plan` and `simulate` print of a working day."""

import csv
import json

import pytest

from gavel.cli.output.service import charge_lines
from gavel.planning.service import ChargeTime
from tests.support.analysis import gavel, gavel_json
from tests.support.days import AUCTION, BATTERY, ROUNDS, charging, errands
from tests.support.fleets import robot, task, write


def words(outcome):
    return [line.split() for line in outcome.stdout.splitlines()]


def test_simulate_tells_the_objective_the_waits_and_by_how_much_a_task_is_late(tmp_path):
    out = gavel("simulate", errands(tmp_path), *AUCTION)
    assert out.stdout.splitlines()[-3:] == [
        "Objective: wait, as tasks are due.",
        "Waits: mean 10 s, 95th percentile 25 s, worst 25 s.",
        "Late: 1 of 1 that were due, by 15.0 s in all and 15.0 s at worst.",
    ]
    assert ["order", "succeeded", "r", "120.0", "125.0", "15.0"] in words(out)
    assert ["r", "11%", "6%", "83%"] in words(out)  # Of 355 s, 40 driving and 20 working.


def test_plan_knows_the_order_beforehand_and_tells_the_same_figures(tmp_path):
    out = gavel("plan", errands(tmp_path), *AUCTION, "--objective", "wait")
    assert out.stdout.splitlines()[-3:] == [
        "Objective: wait.",
        "Waits: mean 5 s, 95th percentile 5 s, worst 5 s.",
        "Late: none of 1 that were due.",
    ]
    assert ["r", "11%", "6%", "83%"] in words(out)


@pytest.mark.parametrize("command", ["plan", "simulate"])
def test_a_batch_gets_one_line_and_a_baseline_no_objective(tmp_path, command):
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[task("t", 3)])
    waits = "Waits: mean 8 s, 95th percentile 8 s, worst 8 s."
    *_, row, _, last = gavel(command, mission, *AUCTION).stdout.splitlines()
    assert row.split()[-2:] == ["3.0", "8.0"]
    assert last == f"Objective: balanced, as the tasks are one batch. {waits}"
    assert gavel(command, mission, "--method", "greedy").stdout.splitlines()[-1] == waits


def test_a_plan_lists_its_charges_apart_and_writes_them(tmp_path):
    out = gavel("plan", charging(tmp_path), *AUCTION, "--out", tmp_path / "out")
    assert ["r", "dock", "10.0"] in [line[:3] for line in words(out)]
    assert next(line for line in words(out) if "%" in "".join(line))[-1] == "29%"
    tasks, charges = (
        list(csv.DictReader((tmp_path / "out" / name).read_text().splitlines()))
        for name in ("plan.csv", "plan-charges.csv")
    )
    assert {row["task"] for row in tasks} == {"order", *ROUNDS}
    assert (charges[0]["charger"], float(charges[0]["start"])) == ("dock", pytest.approx(10))


@pytest.mark.parametrize(
    ("flags", "sentence"),
    [
        (AUCTION, "The times include charging."),
        ((*AUCTION, "--traffic"), "The times include the waits for other robots and charging."),
        (("--method", "greedy"), "The times leave out charging, which `gavel simulate` includes."),
        (
            (*AUCTION, "--confidence", 0.9, "--faults", "noise.json"),
            "The times leave out charging, which `gavel simulate` includes.",
        ),
    ],
)
def test_a_plan_says_what_its_times_include(tmp_path, monkeypatch, flags, sentence):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "noise.json", noise=0.1)
    robots = [robot("r", 0, battery=BATTERY)]
    mission = write(tmp_path / "m.json", robots=robots, chargers=[[9, 0]], tasks=[task("t", 3)])
    assert gavel("plan", mission, *flags).stdout.splitlines()[-1] == sentence


def test_hundreds_of_charges_take_one_line():
    charges = [ChargeTime("r", "ab"[n % 3 > 0], 100 * n, 100 * n + 60) for n in range(300)]
    assert charge_lines(charges, None) == [
        "300 charges of 60 s on average: 100 at a, 200 at b. --json lists them."
    ]


def test_idle_robots_that_take_turns_at_a_charger_are_told_of_once(tmp_path):
    battery = {"lasts": 300, "charges_in": 60, "level": 0.5}
    robots = [robot(name, x, battery=battery) for x, name in enumerate("ab")]
    tasks = [task("t", 3, earliest_start=400)]
    mission = write(tmp_path / "m.json", robots=robots, chargers=[[9, 0]], tasks=tasks)
    told = gavel("simulate", mission, *AUCTION).stdout
    charged = [each["robot"] for each in gavel_json("simulate", mission, *AUCTION)["charges"]]
    assert min(map(charged.count, "ab")) > 1
    assert [told.count(f" {name} charges at") for name in "ab"] == [1, 1]
    assert "leaves" not in told


def test_check_says_what_it_read(tmp_path):
    mission = charging(tmp_path, start="2027-03-01 08:00", timezone="UTC")
    out = gavel("check", mission)
    assert out.stdout.splitlines()[1:] == [
        'Task "round" recurs every 400 s: 3 times, from 08:06:40 to 08:20:00.',
        "1 task is submitted later, at 08:06:50.",
        'The battery of "r" lasts 1000 s, charges in 200 s, and starts at 30%.',
        'Chargers: "dock". In the long run, the batteries take up 0.2.',
        f"{mission}: no problems in 1 robot, 4 tasks.",
    ]
    assert out.stderr == ""
    document = gavel_json("check", mission)
    assert document["series"] == [
        {"task": "round", "every": 400, "occurrences": 3, "first": 400, "last": 1200}
        | {"days": [], "except_on": []}
    ]
    assert (document["batteries"], document["chargers"]) == ({"r": BATTERY}, ["dock"])


def warnings_of(folder, **content):
    return gavel_json("check", write(folder / "m.json", **content))["warnings"]


def test_an_endless_series_is_warned_of_once_and_refused_by_what_must_end(tmp_path):
    tasks = [task("a", 1, every=60), task("b", 2, every=60, after=["a"])]
    [warning] = warnings_of(tmp_path, robots=[robot("r", 0)], tasks=tasks)
    assert 'task "a" recurs for ever' in warning
    for command in ("plan", "simulate", "risk"):
        out = gavel(command, tmp_path / "m.json", "--out", tmp_path / "out", exit_status=2)
        assert "recurs for ever" in out.stderr
    assert not (tmp_path / "out").exists()


def test_check_warns_of_more_occurrences_than_a_plan_can_have(tmp_path):
    tasks = [task("a", 1, every=10, until=9_999_990)]
    [warning] = warnings_of(tmp_path, robots=[robot("r", 0)], tasks=tasks)
    assert "1,000,000 times" in warning


@pytest.mark.parametrize(("count", "is_warned"), [(3, False), (4, True), (5, True)])
def test_one_charger_keeps_three_robots_going_that_need_it_a_quarter_of_the_time(
    tmp_path, count, is_warned
):
    robots = [robot(f"r{n}", n, battery={"lasts": "3h", "charges_in": "1h"}) for n in range(count)]
    found = warnings_of(tmp_path, robots=robots, chargers=[[0, 5]], tasks=[task("t", 1, 1)])
    assert ["too few" in text and "at least 2" in text for text in found] == [True] * is_warned


def test_check_warns_of_a_task_that_no_able_robots_battery_lasts_for(tmp_path):
    robots = [robot("r", 0, battery=BATTERY), robot("wired", 1)]
    tasks = [task("near", 370, robot="r"), task("far", 400, robot="r"), task("anyones", 400)]
    [warning] = warnings_of(tmp_path, robots=robots, chargers=[[0, 0]], tasks=tasks)
    assert 'no battery lasts for task "far": it takes 805 s' in warning
    run = gavel_json("simulate", tmp_path / "m.json", *AUCTION)
    assert [entry["task"] for entry in run["tasks"] if entry["status"] == "failed"] == ["far"]


@pytest.mark.parametrize(
    ("keys", "minutes"),
    [
        ({"submit_at": "08:15", "every": "1h", "until": "09:10"}, [15]),
        ({"submit_at": "08:20", "earliest_start": "08:05", "until": "08:50"}, [20, 50]),
        ({"earliest_start": "08:10", "until": "09:15"}, [10, 40, 70]),
        ({"earliest_start": "09:00", "every": "1d", "days": "tue", "until": "3d"}, [25 * 60]),
    ],
)
def test_check_and_simulate_agree_on_the_occurrences_of_a_series(tmp_path, keys, minutes):
    mission = tmp_path / "series.json"
    series = {"id": "linen", "at": [0, 0], "every": "30 min", **keys}
    monday = {"start": "2027-03-01 08:00", "timezone": "UTC"}
    robots = [{"id": "r", "at": [0, 0]}]
    mission.write_text(json.dumps({**monday, "robots": robots, "tasks": [series]}))
    seconds = [60 * each for each in minutes]
    [told] = gavel_json("check", mission)["series"]
    assert (told["occurrences"], told["first"], told["last"]) == (
        len(seconds),
        seconds[0],
        seconds[-1],
    )
    starts = sorted(each["start"] for each in gavel_json("simulate", mission)["tasks"])
    assert starts == pytest.approx(seconds, abs=5)
