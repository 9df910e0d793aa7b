import json
import sys

import pytest
from click.testing import CliRunner

from gavel.cli.group import main
from gavel.mission import dump, load
from tests.support.check_plan import check_plan
from tests.support.missions import on_a_line, task_at, thesis_example

SOLOMON = """TINY

VEHICLE
NUMBER CAPACITY
 25 200

CUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME

 0 0 0 0 0 100 0
 1 3 4 1 0 5 10
 2 -3 4 1 0 5 10
"""


def gavel(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def write(tmp_path):
    def write(mission, name="mission.json"):
        (tmp_path / name).write_text(mission if isinstance(mission, str) else dump(mission))
        return tmp_path / name

    return write


def test_json_is_one_document_with_the_thesis_s_makespan(write):
    document = json.loads(gavel("plan", write(thesis_example()), "--method=tessi", "--json").stdout)
    check_plan(thesis_example(), document)
    assert list(document) == [
        *("version", "method", "makespan", "distance", "planning_seconds"),
        *("schedules", "unallocated", "waits", "lateness", "charges"),
    ]
    assert (document["method"], document["makespan"]) == ("tessi", 15)
    assert document["schedules"]["r1"][0] == {"task": "t1", "start": 4, "finish": 6}


def test_the_default_method_trades_its_way_to_the_optimum_of_section_4_4(write):
    path = write(thesis_example((2, 4, 2, 4)))
    result = gavel("plan", path, "--objective", "makespan", "--iterations", 200, "--json")
    document = json.loads(result.stdout)
    check_plan(load(path), document)
    assert (document["method"], document["makespan"]) == ("trade", 15)


def test_the_table_keeps_names_as_typed_and_a_task_left_out_is_no_error(write):
    mission = on_a_line([0], task_at("[red]:smile:", 2, 3), task_at("[/b]", 50, latest_finish=9))
    result = gavel("plan", write(mission), "--method", "auction")
    assert result.exit_code == 0
    _, row, left_out, summary, _waits = result.stdout.splitlines()
    assert row.split() == ["r1", "[red]:smile:", "2.0", "5.0"]
    assert left_out == 'Left out "[/b]": earliest arrival 50 s (r1) is past its latest start, 9 s.'
    assert summary.startswith("1 of 2 tasks, makespan 5.0 s, distance 2.0 m.")


def test_optimal_says_that_its_result_is_proven(write):
    pytest.importorskip("ortools")
    assert "Proven optimal." in gavel("plan", write(thesis_example()), "--method=optimal").stdout


@pytest.mark.parametrize(("robots", "placed"), [(1, "1 of 2"), (2, "2 of 2")])
def test_a_solomon_instance_gets_its_robots_from_the_flag(write, robots, placed):
    path = write(SOLOMON, "tiny.txt")
    assert placed in gavel("plan", path, "--method", "tessi", "--robots", robots).stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--alpha", "2"], "alpha must be from 0 to 1"),
        (["--beta", "nan"], "beta must be from 0 to 1"),
        (["--time-limit", "inf"], "must be finite"),
        (["--iterations", "-1"], "0 or more"),
        (["--method", "best"], "is not one of"),
        (["--batch-size", "5"], 'for tessi and tessi-duo, not "trade"'),
        (["--method", "tessi", "--batch-size", "0"], "1 or more"),
    ],
)
def test_a_bad_flag_is_named(write, flags, message):
    result = gavel("plan", write(thesis_example()), *flags)
    assert result.exit_code == 2
    assert message in result.output


def test_a_refused_constraint_is_given_with_its_line(write):
    text = "robots: [{id: r1, at: [0, 0]}]\ntasks:\n- {id: a, at: [1, 0]}\n"
    path = write(text + "- {id: b, at: [1, 0], priority: 1}\n", "mission.yaml")
    result = gavel("plan", path, "--method", "pia")
    assert result.exit_code == 2
    assert f'{path}:4: method "pia" cannot honour priority' in result.output


@pytest.mark.parametrize(
    "kind", [["windows"], ["precedence", "--dense"], [], ["delivery", "--capacity", 2]]
)
def test_a_generated_mission_can_be_planned(write, kind):
    path = write(gavel("generate", *kind, "--tasks", 12, "--robots", 3, "--seed", 1).stdout)
    mission = load(path)
    assert (len(mission.tasks), len(mission.robots)) == (12, 3)
    check_plan(mission, json.loads(gavel("plan", path, "--method", "auction", "--json").stdout))


@pytest.mark.parametrize("flags", [["--dense"], ["--capacity", 2]])
def test_generate_refuses_a_flag_that_belongs_to_another_kind(flags):
    result = gavel("generate", "windows", *flags)
    assert result.exit_code == 2
    assert f"{flags[0]} is for" in result.output


def test_a_rule_is_found_by_its_file_or_as_a_module_here_and_may_import_its_neighbours(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "tariffs.py").write_text("PRICES = {'near': 9, 'far': 1}\n")
    rule = "from tariffs import PRICES\ndef flat(robot, before, after): return PRICES[robot.id]\n"
    (tmp_path / "rules.py").write_text(rule)
    robots = [{"id": "near", "at": [0, 0]}, {"id": "far", "at": [9, 0]}]
    mission = {"robots": robots, "tasks": [{"id": "t", "at": [1, 0]}]}
    (tmp_path / "m.json").write_text(json.dumps(mission))
    for name in ("rules.py:flat", "rules:flat"):
        outcome = CliRunner().invoke(main, ["plan", "m.json", "--bid-rule", name, "--json"])
        assert [visit["task"] for visit in json.loads(outcome.stdout)["schedules"]["far"]] == ["t"]


def test_a_robots_earliest_and_latest_times_are_printed(tmp_path):
    tasks = [{"id": "a", "at": [4, 0], "duration": 10, "latest_finish": 30}]
    tasks += [{"id": "b", "at": [6, 0], "after": ["a"]}]
    path = tmp_path / "m.json"
    path.write_text(json.dumps({"robots": [{"id": "r", "at": [0, 0], "speed": 1}], "tasks": tasks}))
    _, first, second = (
        CliRunner().invoke(main, ["plan", str(path), "--stn", "r"]).stdout.splitlines()
    )
    assert first.split() == ["a", "4.0", "20.0", "14.0", "30.0"]
    assert second.split() == ["b", "16.0", "no", "limit", "16.0", "no", "limit"]
    outcome = CliRunner().invoke(main, ["plan", str(path), "--stn", "r", "--json"])
    assert json.loads(outcome.stdout)["stn"]["times"][1]["latest_start"] is None
    assert CliRunner().invoke(main, ["plan", str(path), "--stn", "q"]).exit_code == 2
