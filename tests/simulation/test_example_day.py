"""The bundled working day."""

import json

from click.testing import CliRunner

from gavel.cli import main


def test_the_day_has_no_warning_and_is_done_on_time_with_both_robots_charging():
    checked = CliRunner().invoke(main, ["check", "example:day"])
    assert (checked.exit_code, "warning" in checked.output) == (0, False)
    result = json.loads(CliRunner().invoke(main, ["simulate", "example:day", "--json"]).stdout)
    # Eight single tasks, three deliveries of the post, and two rounds.
    assert [row["status"] for row in result["tasks"]] == ["succeeded"] * (8 + 3 * 2 + 2)
    assert not any(row["late"] for row in result["tasks"])
    assert {charge["robot"] for charge in result["charges"]} == {"tb1", "tb2"}
    assert min(result["lowest_levels"].values()) > 0.2
