import csv
import math
import re
from statistics import NormalDist

import numpy as np
import pytest

from gavel.analysis.risk.advice import advise
from gavel.analysis.risk.indices import Runs, assess, wilson_interval
from gavel.mission import Pose, Task
from gavel.protocol.result import RunResult, TaskResult
from tests.support.analysis import (
    by_task,
    chain_of_legs,
    gavel,
    gavel_json,
    humble_bag,
    messages_of,
    needs_bags,
)
from tests.support.fleets import robot, task, write

AUCTION = ("--method", "auction")
SIGMA = 0.3


@pytest.fixture
def noise(tmp_path):
    return write(tmp_path / "noise.json", noise=SIGMA)


def one_leg(folder, latest_start):
    """20 s on the way, and 5 s of work."""
    tasks = [task("t7", 20, duration=5, latest_finish=latest_start + 5)]
    return write(folder / "leg.json", robots=[robot("r", 0)], tasks=tasks)


def chance_of_arriving_by(seconds):
    return NormalDist(math.log(20), SIGMA).cdf(math.log(seconds))


def test_the_indices_of_four_runs_worked_out():
    """a is planned at 10 s and b, after it, at 30 s; c at 5 s. The plan ends at 40 s.

    Delays: a 2, b 3, c 0, so z is 2/(4*5) and 3/(4*5). a's starts have a variance of 4, and b's of
    (64 + 16 + 0 + 144) / 4 = 56. The makespans are 0 + 4 + 8 + 20 = 32 s late in all.
    """
    runs = Runs(["a", "b", "c"])
    for a, b, c in [(10, 30, 5), (10, 34, 5), (14, 38, 5), (14, 50, None)]:
        tasks = {
            name: TaskResult(name, "failed" if at is None else "succeeded", "r", at, None, None)
            for name, at in {"a": a, "b": b, "c": c}.items()
        }
        runs.add(RunResult(tasks, b + 10, 0, 0), {"a": 10, "b": 30, "c": 5}, 40)
    document = assess(runs, {"a": [], "b": ["a"], "c": ["b"]}, tolerance=0)

    def column(key):
        return [entry[key] for entry in document["tasks"]]

    assert column("p_fail") == [0, 0, 0.25]
    assert column("p_delay") == [0.5, 0.75, 0]
    assert column("ssi") == pytest.approx([0.1 * math.sqrt(4 / 56), 0.15, 0])
    assert column("cdc") == pytest.approx([3.2, 4.8, 0])
    # b is on time in one of the two runs in which a is, and c in the one in which b is.
    assert column("p_on_time_given_predecessors") == [0.5, 0.5, 1]
    assert [start["p50"] for start in column("start")] == [12, 36, 5]
    assert document["p_complete"] == 0.75


def runs_of(*endings):
    """Each is the status of the planned task "last", and a makespan. "extra" is never planned."""
    runs = Runs(["last", "extra"])
    for status, makespan in endings:
        states = {"last": status, "extra": "failed"}
        tasks = {id: TaskResult(id, state, "r", 95, None, None) for id, state in states.items()}
        runs.add(RunResult(tasks, makespan, 0, 0), {"last": 90}, 100)
    return assess(runs, {"last": [], "extra": []}, tolerance=0)


def test_a_run_that_ends_early_by_dropping_a_task_is_not_among_the_makespans():
    document = runs_of(("succeeded", 100), ("failed", 7), ("cancelled", 9), ("succeeded", 120))
    makespan = document["makespan"]
    assert (document["makespan_runs"], makespan["min"], makespan["p50"]) == (2, 100, 110)
    assert document["tasks"][0]["cdc"] == (0 + 20) / 4
    assert runs_of(("failed", 7))["makespan_runs"] == 0


def test_what_a_few_runs_never_or_always_showed_is_told_as_a_bound(tmp_path):
    """Wilson's bound for none of 10 is 3.84 / 13.84."""
    tasks = [task("safe", 5), task("jam", 9)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    faults = write(tmp_path / "f.json", faults=[{"time": 0, "kind": "fail_task", "task": "jam"}])
    told = gavel("risk", mission, *AUCTION, "--faults", faults, "--runs", 10).stdout
    assert re.search(r"safe +under 27.8%", told)
    assert re.search(r"jam +over 72.2%", told)
    assert "Chance of no failure: under 27.8%, from 10 runs." in told
    assert "no run finished" in told
    assert not re.search(r"\b(0|100)(\.0)?%", told)


def test_wilsons_interval_solves_its_equation():
    """At either end, the observed share lies 1.96 standard errors away."""
    for end in wilson_interval(3, 20):
        assert abs(0.15 - end) / math.sqrt(end * (1 - end) / 20) == pytest.approx(1.96, abs=1e-3)
    assert wilson_interval(0, 100) == [0, pytest.approx(3.8415 / 103.8415, abs=1e-5)]


def test_one_leg_fails_as_the_log_normal_says_and_the_advice_mends_it(tmp_path, noise):
    flags = (*AUCTION, "--faults", noise, "--runs", 600, "--jobs", 1)
    [entry] = gavel_json("risk", one_leg(tmp_path, 24), *flags)["tasks"]
    expected = {"p_fail": 1 - chance_of_arriving_by(24), "p_delay": chance_of_arriving_by(24) - 0.5}
    for name, chance in expected.items():
        assert entry[name] == pytest.approx(chance, abs=3 * math.sqrt(chance * (1 - chance) / 600))
    assert 0.94 <= chance_of_arriving_by(24 + entry["extend_by"]) <= 0.99
    assert entry["advice"] == f"extend t7's deadline by {entry['extend_by']:.0f} s for 95%"


def test_advice_holds_for_the_end_of_a_chain(tmp_path, noise):
    """Ten legs with a rest before each, so that they are late independently of each other."""
    tasks = chain_of_legs(10, due=40)
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    risks = by_task(gavel_json("risk", mission, *AUCTION, "--faults", noise, "--runs", 50))
    legs = [chance_of_arriving_by(30 + (risks[f"t{n}"]["extend_by"] or 0)) for n in range(10)]
    assert math.prod(legs) >= 0.9  # It is 40% as the mission stands.
    assert risks["rest9"]["advice"] == "rest9 fails when t8 does: see to t8 first"


def test_advice_gives_time_to_safe_tasks_whose_risks_add_up():
    """a and b are each late in 4 of 100 draws, by up to 4 s. c needs both, and has no deadline.

    Only the second worst of 100 draws is beyond the 95th percentile nine times out of ten.
    """
    tasks = {name: Task(name, Pose(0, 0), duration=0, latest_finish=10) for name in "ab"}
    tasks["c"] = Task("c", Pose(0, 0), after=("a", "b"))
    late = np.array([11, 12, 13, 14] + [5] * 96, dtype=float)
    entries = [
        {"task": name, "p_fail": chance, "planned_start": 5, "extend_by": None, "advice": None}
        for name, chance in {"a": 0.04, "b": 0.04, "c": 0.08}.items()
    ]
    starts = {"a": late, "b": late[::-1], "c": np.full(100, 20.0)}
    advise({"tasks": entries}, tasks, {"a": [], "b": [], "c": ["a", "b"]}, starts, {"c": "a did"})
    assert [entry["advice"] for entry in entries] == [
        "extend a's deadline by 4 s, for 95% at c",
        "extend b's deadline by 4 s, for 95% at c",
        "c fails when a does: see to a first",
    ]


def test_advice_from_a_few_runs_is_no_less_sure(tmp_path, noise):
    words = ("risk", one_leg(tmp_path, 20), *AUCTION, "--faults", noise, "--runs", 4)
    extensions = [gavel_json(*words, "--seed", n)["tasks"][0]["extend_by"] for n in range(6)]
    chances = [chance_of_arriving_by(20 + seconds) for seconds in extensions if seconds]
    assert min(chances) > 0.9


def test_advice_covers_a_task_that_an_extension_would_endanger(tmp_path, noise):
    """While "first" is dropped whenever it is late, "second" is safe."""
    tasks = [
        task("first", 100, latest_finish=106),
        task("second", 50, earliest_start=150, latest_finish=205),
    ]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    flags = (*AUCTION, "--faults", noise, "--runs", 60)
    first, second = gavel_json("risk", mission, *flags)["tasks"]
    assert second["p_fail"] <= 0.05 < first["p_fail"]
    assert second["advice"].endswith("if first's is extended")


def test_a_crew_fails_together_and_a_gap_that_is_too_short_is_widened(tmp_path, noise):
    """Each waits for a trip of 20 s: "lift" for its mate's, and "press" for its own."""
    tasks = [task("lift", 1, latest_finish=29), task("mate", 80, starts_with="lift")]
    tasks += [task("glue", 500), task("press", 520, after="glue", same_robot_as="glue", max_gap=24)]
    robots = [robot("a", 0), robot("b", 100), robot("c", 500)]
    mission = write(tmp_path / "m.json", robots=robots, tasks=tasks)
    flags = (*AUCTION, "--faults", noise, "--runs", 100, "--jobs", 1)
    risks = by_task(gavel_json("risk", mission, *flags))
    for name in ("lift", "press"):
        assert risks[name]["p_fail"] == pytest.approx(1 - chance_of_arriving_by(24), abs=0.13)
    assert risks["mate"]["p_fail"] == risks["lift"]["p_fail"]
    assert risks["mate"]["advice"] == "mate fails when lift does: see to lift first"
    assert risks["press"]["advice"].startswith("widen press's max_gap by")
    for seconds in (risks["lift"]["extend_by"], risks["press"]["widen_by"]):
        assert 0.94 <= chance_of_arriving_by(24 + seconds) <= 0.995


def test_advice_names_causes_that_no_deadline_mends(tmp_path):
    tasks = [task("@jam", 5), task("next", 9, after=["@jam"]), task("far", 900, latest_finish=9)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[*tasks, task("here", 0)])
    faults = write(tmp_path / "f.json", faults=[{"time": 0, "kind": "fail_task", "task": "@jam"}])
    told = gavel(
        "risk", mission, *AUCTION, "--faults", faults, "--runs", 5, "--out", tmp_path
    ).stdout
    rows = {r["task"]: r for r in csv.DictReader((tmp_path / "risk.csv").read_text().splitlines())}
    assert "a later deadline alone will not save @jam" in rows["'@jam"]["advice"]
    assert rows["next"]["advice"] == "next fails when @jam does: see to @jam first"
    assert "far is not in the plan: " in told
    assert [rows["here"][key] for key in ("p_fail", "planned_start", "advice")] == [
        "0.0",
        "0.0",
        "",
    ]


def test_the_heat_map_shows_where_a_robot_was_stuck(tmp_path):
    mission = write(tmp_path / "m.json", robots=[robot("r", 0, 1)], tasks=[task("t", 12, 1)])
    block = {"time": 6, "kind": "block", "robot": "r", "for": 30}
    faults = write(tmp_path / "f.json", faults=[block])
    heat = gavel_json("risk", mission, *AUCTION, "--faults", faults, "--runs", 2)["heat"]
    assert {cell["x"]: cell["seconds"] for cell in heat["cells"]} == pytest.approx(
        {0: 4, 4: 34, 8: 4}, abs=0.5
    )


def test_the_result_does_not_depend_on_the_number_of_processes(tmp_path, noise, monkeypatch):
    monkeypatch.setattr("gavel.analysis.risk.trials._WORTH_A_PROCESS", 1)
    words = ("risk", one_leg(tmp_path, 24), *AUCTION, "--faults", noise, "--runs", 20)
    alone = gavel_json(*words, "--jobs", 1)
    assert gavel_json(*words, "--jobs", 2) == alone
    assert gavel_json(*words, "--jobs", 1, "--seed", 1) != alone


@needs_bags
def test_risk_from_bags_counts_what_happened(tmp_path, noise):
    mission, bags = one_leg(tmp_path, 22), [tmp_path / f"run{seed}" for seed in range(12)]
    rows = [
        by_task(
            gavel_json(
                "simulate", mission, *AUCTION, "--faults", noise, "--seed", seed, "--out", bag
            )
        )["t7"]
        for seed, bag in enumerate(bags)
    ]
    starts = [row["start"] for row in rows if row["status"] == "succeeded"]
    [entry] = gavel_json("risk", *bags, "--tolerance", 0, "--out", tmp_path / "page.html")["tasks"]
    assert 0 < entry["p_fail"] == (12 - len(starts)) / 12
    assert entry["p_delay"] == sum(start > 20 for start in starts) / 12
    assert entry["start"]["mean"] == pytest.approx(sum(starts) / len(starts))
    assert entry["advice"].startswith("extend t7's deadline by")

    other = write(tmp_path / "other.json", robots=[robot("r", 0)], tasks=[task("t8", 1)])
    gavel("simulate", other, *AUCTION, "--out", tmp_path / "other")
    assert "another mission" in gavel("risk", bags[0], tmp_path / "other", exit_status=2).stderr
    assert "--runs is for one mission" in gavel("risk", *bags, "--runs", 9, exit_status=2).stderr


@needs_bags
def test_what_a_cut_hides_is_unknown_and_no_failure(tmp_path):
    tasks = [task("early", 5), task("late", 200, after=["early"], due=900)]
    tasks += [task("round", 200, earliest_start=2000, every=100, until=2100)]
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    gavel("simulate", mission, *AUCTION, "--out", tmp_path / "run")
    whole, messages = tmp_path / "run" / "bag", messages_of(tmp_path / "run" / "bag")
    cut = humble_bag(tmp_path / "cut", [each for each in messages if each[2] < 100e9])

    for bags in ((whole, cut), (cut, whole)):
        risk = gavel_json("risk", *bags)
        assert (risk["runs"], risk["unknown_runs"], risk["p_complete"]) == (2, 1, 1)
        assert {id: (row["p_fail"], row["unknown_runs"]) for id, row in by_task(risk).items()} == {
            "early": (0, 0),
            **dict.fromkeys(("late", "round@1", "round@2"), (0, 1)),
        }
        assert by_task(risk)["late"]["p_fail_interval"] == wilson_interval(0, 1)
    alone = gavel_json("risk", cut, "--out", tmp_path / "alone")
    late = by_task(alone)["late"]
    assert [alone["p_complete"], late["p_fail"], late["p_delay"], late["p_late"]] == [None] * 4
    assert "Chance of no failure: unknown" in gavel("risk", cut).stdout


@needs_bags
def test_a_stall_in_a_bag_is_not_said_to_be_beyond_any_deadline(tmp_path):
    tasks = [task(f"t{n}", 5 * n, after=[f"t{n - 1}"] * (n > 1)) for n in range(1, 5)]
    tasks.append(task("last", 30, after=["t4"], latest_finish=80))
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
    block = {"time": 45, "kind": "block", "robot": "r", "for": 40}
    faults = write(tmp_path / "f.json", faults=[block])
    gavel("simulate", mission, *AUCTION, "--faults", faults, "--out", tmp_path)
    advice = by_task(gavel_json("risk", tmp_path))["last"]["advice"]
    assert advice.startswith("last has failed because")


def test_a_mission_without_tasks_or_noise_is_no_error(tmp_path):
    outcome = gavel(
        "risk", write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[]), "--runs", 2
    )
    assert "Nothing varies" in outcome.stderr
