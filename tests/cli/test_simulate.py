import json

import pytest

from gavel.cli import main
from gavel.cli.arguments.files import read_mission
from tests.support.check_run import check_run
from tests.support.commands import runner


def simulate(mission, *flags):
    outcome = runner().invoke(main, ["simulate", str(mission), *map(str, flags), "--json"])
    assert outcome.exit_code == 0, outcome.output
    result = json.loads(outcome.stdout)
    check_run(read_mission(str(mission))[0], result)
    return result


@pytest.fixture(params=["office", "warehouse"])
def blocked(request):
    """A mission in which tb1 gets blocked for good."""
    if request.param == "office":
        return "example:office", "--faults", "example:office-faults"
    folder = request.getfixturevalue("shared") / "missions"
    return folder / "warehouse.yaml", "--faults", folder / "warehouse-faults.yaml"


def test_a_blocked_robots_tasks_are_done_by_the_others(blocked):
    result = simulate(*blocked)
    assert [task["status"] for task in result["tasks"]] == ["succeeded"] * 12
    assert result["reauctions"] > 0


def test_without_recovery_they_are_not(blocked):
    result = simulate(*blocked, "--no-recovery")
    assert "failed" in [task["status"] for task in result["tasks"]]
    assert result["reauctions"] == 0


def test_the_terminal_shows_bids_awards_the_hand_over_and_a_table():
    output = runner().invoke(main, ["simulate", "example:office", "--faults", "example:office"])
    for words in ("bids for", "goes to", "moves from tb1", "Finish (s)", "12 of 12 tasks done"):
        assert words in output.stdout


def test_a_task_named_like_markup_stays_text(tmp_path):
    mission = tmp_path / "mission.yaml"
    mission.write_text(
        'robots: [{id: r, at: [0, 0]}]\ntasks: [{id: "[/red]:smile:", at: [1, 0]}]\n'
    )
    assert "r has done [/red]:smile:." in runner().invoke(main, ["simulate", str(mission)]).stdout


def test_the_same_seed_gives_the_same_run(tmp_path):
    faults = tmp_path / "faults.yaml"
    faults.write_text("version: 1\nnoise: 0.3\n")
    first, again, other = (
        simulate("example:office", "--faults", faults, "--seed", seed) for seed in (1, 1, 2)
    )
    assert first == again != other
