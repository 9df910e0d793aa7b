"""Night shifts in Berlin, two of them across a change of daylight saving."""

import json

import pytest
from click.testing import CliRunner

from gavel.cli import main
from tests.support.analysis import needs_bags
from tests.support.fleets import robot, task, write

NIGHTS = [("2027-01-15", 3, "+01:00"), ("2027-03-27", 2, "+01:00"), ("2027-10-30", 4, "+02:00")]


def gavel(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def night(folder, day):
    tasks = [task("dawn", 10, earliest_start="3:00 am"), task("far", 9000, latest_finish="00:10")]
    start = {"start": f"{day} 24:00", "timezone": "Europe/Berlin"}
    return write(folder / "m.json", **start, robots=[robot("r", 0)], tasks=tasks)


@pytest.mark.parametrize(("day", "hours", "offset"), NIGHTS)
def test_a_plan_shows_clock_times_and_its_json_keeps_seconds(tmp_path, day, hours, offset):
    mission = night(tmp_path, day)
    assert "dawn  03:00:00  03:00:05" in gavel("plan", mission, "--method", "auction")
    plan = json.loads(gavel("plan", mission, "--method", "auction", "--json"))
    assert plan["schedules"]["r"][0]["start"] == hours * 3600
    assert (plan["start"][10:], plan["timezone"]) == (f"T00:00:00{offset}", "Europe/Berlin")


@needs_bags
@pytest.mark.parametrize(
    ("start", "opens", "seconds", "shown"),
    [
        ("2027-01-15T23:59:00+01:00", "00:01", 120, "00:01:00+1d"),
        ("2027-03-28T01:59:00+01:00", "03:01", 120, "03:01:00"),
        ("2027-10-31T02:59:00+02:00", "2027-10-31 02:01+01:00", 120, "02:01:00"),
    ],
)
def test_a_simulation_begins_at_the_start_and_its_bag_knows_it(
    tmp_path, start, opens, seconds, shown
):
    tasks = [task("t", 10, earliest_start=opens)]
    clock = {"start": start, "timezone": "Europe/Berlin"}
    mission = write(tmp_path / "m.json", **clock, robots=[robot("r", 0)], tasks=tasks)
    told = gavel("simulate", mission, "--method", "auction", "--out", tmp_path / "out")
    assert told.startswith(start[11:19])
    assert any(line.split()[:4] == ["t", "succeeded", "r", shown] for line in told.splitlines())
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert (result["start"], result["tasks"][0]["start"]) == (start, pytest.approx(seconds))
    assert json.loads(gavel("report", tmp_path / "out/bag", "--json"))["start"] == start
