"""`gavel compare` and `gavel.compare`: their runs, their files, and what they refuse."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

import gavel as api
from gavel.analysis.comparison.runs import Run
from gavel.mission import dump
from tests.support.analysis import gavel, gavel_json
from tests.support.fleets import robot, task, write

HERE = {"jobs": 1, "progress": False}
ALONE = ("--jobs", 1)


def rows_in(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def without_clock(table):
    return {name: column for name, column in table.items() if name != "planning_seconds"}


@pytest.fixture
def missions(tmp_path):
    paths = [tmp_path / f"m{seed}.json" for seed in range(3)]
    for seed, path in enumerate(paths):
        path.write_text(dump(api.generate(tasks=30, robots=2, seed=seed)))
    return paths


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of a small comparison's time."""
    monkeypatch.setattr("gavel.analysis.comparison.comparing.charts", lambda *_: ())


@pytest.fixture
def carried_out(monkeypatch):
    runs, call = [], Run.__call__
    monkeypatch.setattr(Run, "__call__", lambda run: runs.append(run) or call(run))
    return runs


def test_each_row_is_what_gavel_plan_gives_and_the_folder_has_it_all(missions, tmp_path):
    out = tmp_path / "out"
    methods = ("--method", "pia", "--method", "tessi,greedy,trade", "--iterations", 2000)
    told = gavel("compare", *missions, *methods, "--out", out, *ALONE)
    rows = rows_in(out / "runs.csv")
    assert [(row["mission"], row["method"]) for row in rows] == [
        (str(path), method) for path in missions for method in ("pia", "tessi", "greedy", "trade")
    ]
    for row in rows:
        steps = ("--iterations", row["iterations"]) * (row["method"] == "trade")
        plan = gavel_json("plan", row["mission"], "--method", row["method"], *steps)
        assert int(row["done"]) == 30 - len(plan["unallocated"])
        assert [
            float(row[name]) for name in ("makespan", "distance", "wait_mean")
        ] == pytest.approx([plan["makespan"], plan["distance"], plan["waits"]["mean"]])
    assert "12 of 12" in told.stderr
    assert "pia did fewer tasks than another variant" in told.stdout
    assert (out / "summary.txt").read_text() in told.stdout
    assert len(rows_in(out / "summary.csv")) == 4
    assert b"/Type3" not in (figure := (out / "makespan.pdf").read_bytes())
    assert figure.startswith(b"%PDF")


def test_each_simulation_is_what_gavel_simulate_gives(tmp_path):
    (mission := tmp_path / "m.json").write_text(dump(api.generate("precedence", tasks=8, robots=2)))
    block = {"time": 5, "kind": "block", "robot": "r1", "for": 100}
    faults = write(tmp_path / "f.json", noise=0.3, faults=[block])
    flags = ("--method", "tessi", "--recovery", "auto,full", "--seed", "1-2", "--faults", faults)
    rows = gavel_json("compare", mission, *flags, *ALONE)["runs"]
    assert [(row["recovery"], row["seed"]) for row in rows] == [
        (recovery, seed) for recovery in ("thesis", "full") for seed in (1, 2)
    ]
    for row in rows:
        choices = {name: row[name] for name in ("method", "recovery", "seed", "faults")}
        run = api.simulate(api.load(mission), **choices)
        assert (row["done"], row["makespan"]) == (run.succeeded, run.makespan)
    assert len({row["makespan"] for row in rows}) == 4


def test_a_setting_is_varied_over_those_of_the_config(tmp_path):
    tasks = [task("t", 10, duration=0)]
    mission = write(tmp_path / "m.json", robots=[robot("near", 0), robot("far", 40)], tasks=tasks)
    faults = write(tmp_path / "f.json", faults=[{"time": 1, "kind": "die", "robot": "near"}])
    (config := tmp_path / "c.yaml").write_text("/**: {ros__parameters: {lease: 50, grace: 9}}")
    words = ("compare", mission, "--method", "auction", "--faults", faults, "--config", config)
    [by_file] = gavel_json(*words, *ALONE)["runs"]
    short, long = gavel_json(*words, "--set", "lease=10,20", *ALONE)["runs"]
    assert (short["variant"], short["lease"]) == ("auction, lease 10", 10)
    assert [row["makespan"] for row in (short, long, by_file)] == pytest.approx([41, 51, 81], abs=1)


def test_the_default_search_repeats_exactly():
    mission = api.generate(tasks=12, robots=2)
    runs = api.compare(mission, **HERE).runs
    assert runs["distance"] == [api.plan(mission, iterations=runs["iterations"][0]).distance]


def test_a_method_is_not_varied_in_what_it_does_not_use():
    rules = [None, lambda *_: 1.0, lambda *_: None]
    found = api.compare(
        api.generate(tasks=4, robots=2), method=["greedy", "sia"], bid_rule=rules, **HERE
    )
    assert dict(zip(found.runs["variant"], found.runs["done"], strict=True)) == {
        "greedy": 4,
        "sia, bid rule built-in": 4,
        "sia, bid rule <lambda>": 4,
        "sia, bid rule <lambda> 2": 0,
    }


@pytest.mark.usefixtures("no_figures")
def test_it_resumes_after_ctrl_c_and_a_line_that_was_cut_short(missions, tmp_path, monkeypatch):
    words = ("compare", *missions, "--method", "pia,sia", "--out", tmp_path / "out", *ALONE)
    runs, call = [], Run.__call__

    def interrupt_the_fourth(run):
        runs.append(run)
        if len(runs) == 4:
            raise KeyboardInterrupt
        return call(run)

    monkeypatch.setattr(Run, "__call__", interrupt_the_fourth)
    assert "run the command again" in gavel(*words, exit_status=1).stderr
    finished = tmp_path / "out" / "finished.jsonl"
    finished.write_bytes(finished.read_bytes()[:-20])
    resumed = gavel_json(*words)["runs"]
    assert len(runs) == 4 + 4
    assert gavel_json(*words)["runs"] == resumed
    assert len(runs) == 8
    anew = gavel_json(*words, "--fresh")["runs"]
    assert len(runs) == 8 + 6
    assert list(map(without_clock, anew)) == list(map(without_clock, resumed))


@pytest.mark.usefixtures("no_figures")
def test_what_has_been_edited_is_run_again_and_nothing_else(tmp_path, carried_out):
    robots, rule = [robot("a", 0), robot("b", 9)], tmp_path / "rule.py"
    rule.write_text("def bid(robot, before, after): return robot.at.x")
    mission = write(tmp_path / "m.json", robots=robots, tasks=[task("t", 2)])
    rules = ("--bid-rule", "built-in", "--bid-rule", f"{rule}:bid", "--method", "auction")

    def distances_and_runs():
        carried_out.clear()
        rows = gavel_json("compare", mission, *rules, "--out", tmp_path / "out", *ALONE)["runs"]
        return [row["distance"] for row in rows], len(carried_out)

    assert distances_and_runs() == ([2, 2], 2)
    rule.write_text("def bid(robot, before, after): return -robot.at.x")
    assert distances_and_runs() == ([2, 7], 1)
    write(mission, robots=robots, tasks=[task("t", 3)])
    assert distances_and_runs() == ([3, 6], 2)


def test_a_script_needs_no_guard_and_its_functions_reach_every_process(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import json, os, gavel\n"
        "missions = [gavel.generate(tasks=8, robots=2, seed=seed) for seed in range(4)]\n"
        "rule = lambda robot, before, after: after.distance\n"
        "measure = lambda mission, plan: {'pid': os.getpid() - PARENT}\n"
        "PARENT = os.getpid()\n"
        "print(json.dumps([\n"
        "    gavel.compare(missions, method='sia', bid_rule=rule, measure=measure, jobs=n).runs\n"
        "    for n in (1, 2)]))"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, check=True)
    here, elsewhere = json.loads(done.stdout)
    assert (any(here.pop("pid")), all(elsewhere.pop("pid"))) == (False, True)
    assert without_clock(here) == without_clock(elsewhere)


def test_users_text_stays_text_in_tables_and_figures(tmp_path):
    def rule(robot, before, after):
        return 1.0

    rule.__name__ = r"$\nope$"
    api.compare(
        {"=1+1": api.generate(tasks=2, robots=1)},
        method="sia",
        bid_rule=[None, rule],
        measure=lambda mission, plan: {"@sum": -1},
        out=tmp_path,
        **HERE,
    )
    first, _ = rows_in(tmp_path / "runs.csv")
    assert (first["mission"], first["'@sum"]) == ("'=1+1", "-1.0")


@pytest.mark.parametrize("name", ["runs.csv", "makespan.pdf", "finished.jsonl"])
def test_a_users_file_in_the_way_is_refused_before_any_run(missions, tmp_path, carried_out, name):
    (tmp_path / name).write_text("mission,method,mine")
    assert "something else" in gavel("compare", *missions, "--out", tmp_path, exit_status=2).stderr
    assert ((tmp_path / name).read_text(), carried_out) == ("mission,method,mine", [])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--method pia,cbba", 'method "cbba" cannot honour after'),
        ("--method pai", "is not one of"),
        ("--method pia --alpha 0.5,2", "alpha must be from 0 to 1"),
        ("--method pia --iterations 5", "only for the methods trade"),
        ("--set margn=3", 'Did you mean "margin"'),
        ("--set margin", "NAME=VALUE"),
        ("--set lease=0.1", "at least four heartbeats"),
        ("--set margin=3 --plan", "margin is for simulations"),
        ("--set recovery=full --recovery none", "both by its flag"),
        ("--robots 5-2", "runs backwards"),
        ("--robots 0", "robots must be from 1"),
        ("--seed 0-999999999999", "over the limit of 100,000 runs"),
        ("--wait 60", "numbers of robots to try"),
        ("--robots 1-2 --on-time 95", "such as 0.95"),
        ("--bid-rule absent.py:bid", "does not exist"),
        ("--cluster inproc://none --jobs 2", "only one"),
    ],
)
def test_what_would_fail_is_refused_before_any_run(missions, carried_out, flags, words):
    assert words in gavel("compare", missions[0], *flags.split(), exit_status=2).stderr
    assert not carried_out


@pytest.mark.parametrize("mode", ["--plan", "--simulate"])
def test_a_rule_that_raises_is_in_the_results_also_when_resumed(tmp_path, no_figures, mode):
    (rules := tmp_path / "rules.py").write_text("def odd(robot, before, after):\n    1 / 0\n")
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[task("t", 1)])
    flags = "--method", "auction", "--bid-rule", f"built-in,{rules}:odd", mode, *ALONE
    for _ in range(2):
        told = gavel("compare", mission, *flags, "--out", tmp_path / "out").stdout
        assert "had a faulty rule in 1 of 1 runs: r's bid rule raised ZeroDivisionError" in told
        sound, faulty = (row["rule_fault"] for row in rows_in(tmp_path / "out/runs.csv"))
        assert (sound, "rules.py:2" in faulty) == ("", True)


def test_commas_part_faults_files_unless_a_file_has_that_name(tmp_path):
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[task("t", 1)])
    plain, odd = (str(write(tmp_path / name, noise=0.1)) for name in ("f.json", "f,g.json"))
    flags = "--method", "auction", "--faults", f"none,{plain}", "--faults", odd, *ALONE
    runs = gavel_json("compare", mission, *flags)["runs"]
    assert [run["faults"] for run in runs] == ["none", plain, odd]


def test_a_measure_may_give_what_numpy_gives():
    missions = [api.generate(tasks=3, robots=1, seed=seed) for seed in range(4)]
    values = iter([np.float32(2), np.nan, np.inf, np.True_])
    study = api.compare(missions, method="sia", measure=lambda *_: {"own": next(values)}, **HERE)
    assert (study.runs["own"], study.summary["own"]) == ([2, None, None, 1], [1.5])
