import pytest

from gavel.cli import main
from gavel.cli.outputs import replace_own
from gavel.errors import InputError
from tests.support.commands import runner


def test_an_output_replaces_its_earlier_self_but_not_a_users_file(tmp_path):
    ours, theirs = tmp_path / "ours.csv", tmp_path / "tasks.csv"
    theirs.write_text("id,at\npick,lab\n")
    for row in ("é,failed", "a,succeeded"):
        replace_own(ours, f"task,status\r\n{row}\r\n")
    with pytest.raises(InputError, match="holds something else"):
        replace_own(theirs, "task,status\r\n")
    assert ours.read_text() == "task,status\na,succeeded\n"
    assert theirs.read_text() == "id,at\npick,lab\n"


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
