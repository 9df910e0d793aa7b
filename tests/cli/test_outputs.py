import pytest

from gavel.cli import main
from gavel.cli.outputs import replace_own
from gavel.errors import InputError
from tests.support.analysis import gavel, needs_bags
from tests.support.commands import runner
from tests.support.fleets import robot, task, write


def test_an_output_replaces_its_earlier_self_but_not_a_users_file(tmp_path):
    ours, theirs = tmp_path / "ours.csv", tmp_path / "tasks.csv"
    theirs.write_text("id,at\npick,lab\n")
    for row in ("é,failed", "a,succeeded"):
        replace_own(ours, f"task,status\r\n{row}\r\n")
    with pytest.raises(InputError, match="holds something else"):
        replace_own(theirs, "task,status\r\n")
    assert ours.read_text() == "task,status\na,succeeded\n"
    assert theirs.read_text() == "id,at\npick,lab\n"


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


def test_a_flag_that_the_method_ignores_and_a_yaw_in_degrees_draw_warnings(tmp_path):
    mission = tmp_path / "mission.yaml"
    mission.write_text("robots: [{id: r, at: [0, 0, 90]}]\n")
    outcome = runner().invoke(main, ["plan", str(mission), "--method", "pia", "--iterations", "5"])
    assert "makes no use of --iterations" in outcome.stderr
    assert "Is it in degrees?" in outcome.stderr
