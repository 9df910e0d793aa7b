"""Whole missions, with traffic control. `pytest -s` prints their figures."""

from gavel.protocol.reports import EventKind
from gavel.protocol.result import RunResult
from tests.system.jazzy.fleet import running


def carry_out(folder, mission):
    """Returns the number of tasks that were truly done."""
    with running(folder, mission) as fleet:
        done = fleet.finish(seconds=1000)
    result = RunResult.from_status(fleet.status)
    error = max(fleet.judge.worst_error(id, rows) for id, rows in fleet.estimates.items())
    print(f"{len(done)} done in {result.makespan:.0f} s; AMCL's worst error: {error:.2f} m")
    print(*(event.text for event in fleet.told(EventKind.DELAY_ACCEPTED)), sep="\n")
    assert result.succeeded == len(done)
    assert fleet.contacts() == []
    return len(done)


def test_all_twelve_tasks_of_the_office_are_done(tmp_path):
    assert carry_out(tmp_path, "example:office") == 12


def test_four_robots_share_a_passage_that_is_too_narrow_for_two(tmp_path, shared):
    assert carry_out(tmp_path, shared / "missions/floor/passage.json") == 24
