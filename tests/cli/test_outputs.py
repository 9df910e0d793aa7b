import os
import stat

import pytest

from gavel import bundled, output_files
from gavel.cli import main
from gavel.errors import InputError
from gavel.output_files import TASK_TABLE
from tests.support.analysis import gavel, needs_bags
from tests.support.commands import runner
from tests.support.fleets import robot, task, write

HEADER = "task,status,robot,start,finish,planned_robot,planned_start"


def test_an_output_replaces_its_earlier_self_but_not_a_users_file(tmp_path):
    ours, theirs = tmp_path / "ours.csv", tmp_path / "tasks.csv"
    theirs.write_text(f"id,at,note\npick,lab,like {HEADER}\n")
    before = theirs.read_bytes()
    for row in ("é,failed", "a,succeeded"):
        output_files.write(ours, TASK_TABLE, f"{HEADER}\r\n{row}\r\n")
    with pytest.raises(InputError, match="holds something else than a table of results"):
        output_files.write(theirs, TASK_TABLE, HEADER)
    assert ours.read_text() == f"{HEADER}\na,succeeded\n"
    assert theirs.read_bytes() == before


def test_a_replaced_file_keeps_its_link_and_its_permissions(tmp_path):
    private, link = tmp_path / "private.csv", tmp_path / "latest.csv"
    private.touch(0o600)
    link.symlink_to(private)
    output_files.write(link, TASK_TABLE, HEADER)
    assert (link.is_symlink(), private.read_text()) == (True, HEADER)
    assert stat.S_IMODE(private.stat().st_mode) == 0o600
    assert set(tmp_path.iterdir()) == {private, link}


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        output_files.write(tmp_path / "pipe", TASK_TABLE, HEADER)
        assert reader.read() == HEADER


@pytest.mark.parametrize(
    "words",
    [
        ("world", bundled.folder("maps") / "office.yaml", "--out"),
        pytest.param(("calibrate", "BAG", "--out"), marks=needs_bags),
        pytest.param(("report", "BAG", "--csv"), marks=needs_bags),
        pytest.param(("report", "BAG", "--out"), marks=needs_bags),
    ],
)
def test_a_named_file_is_replaced_only_if_it_is_of_the_same_kind(tmp_path, words):
    if "BAG" in words:
        tasks = [task(f"t{n}", n * n) for n in range(1, 6)]
        mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=tasks)
        gavel("simulate", mission, "--method", "auction", "--out", tmp_path)
        words = (words[0], tmp_path / "bag", words[2])
    out = tmp_path / "out.html"
    for _ in range(2):
        gavel(*words, out)
    out.write_text('<?xml version="1.0"?>\n<sdf>A week of work</sdf>')
    assert "holds something else" in gavel(*words, out, exit_status=2).stderr
    assert "A week of work" in out.read_text()


@pytest.mark.parametrize(
    ("command", "out", "name"),
    [
        ("plan", ".", "plan.json"),
        ("plan", ".", "plan.csv"),
        ("plan", "index.html", "index.html"),
        ("risk", ".", "risk.csv"),
        pytest.param("simulate", ".", "report.html", marks=needs_bags),
        ("simulate", ".", "result.json"),
    ],
)
def test_out_replaces_its_own_files_and_no_others(tmp_path, command, out, name):
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[task("t", 1)])
    words = (command, mission, "--method", "auction", "--out", tmp_path / out)
    words += ("--runs", 1) * (command == "risk")
    for _ in range(2):
        gavel(*words)
    (tmp_path / name).write_text(mission.read_text())
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()}
    assert "holds something else" in gavel(*words, exit_status=2).stderr
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("flag", ["--out", "--csv"])
def test_risk_refuses_an_output_before_its_runs(tmp_path, flag):
    (tmp_path / "tasks.csv").write_text("id,at\n")
    outcome = gavel("risk", "example:office", flag, tmp_path / "tasks.csv", "--json", exit_status=2)
    assert (outcome.stdout, "Nothing varies" in outcome.stderr) == ("", False)


def test_out_makes_no_folder_that_is_named_like_a_data_file(tmp_path):
    out = tmp_path / "plan.json"
    outcome = runner().invoke(
        main, ["plan", "example:office", "--method", "pia", "--out", str(out)]
    )
    assert (outcome.exit_code, out.exists()) == (2, False)
    assert "--json" in outcome.stderr


def test_a_flag_that_the_method_ignores_and_a_needless_zone_draw_warnings(tmp_path):
    mission = tmp_path / "mission.yaml"
    mission.write_text("timezone: UTC\nrobots: [{id: r, at: [0, 0]}]\n")
    outcome = runner().invoke(main, ["plan", str(mission), "--method", "pia", "--iterations", "5"])
    assert "makes no use of --iterations" in outcome.stderr
    assert "does nothing" in outcome.stderr
