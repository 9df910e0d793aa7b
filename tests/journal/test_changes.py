"""A journal is never silently taken for another site's, or without its latest changes."""

import dataclasses
import shutil

import pytest
from click.testing import CliRunner

from gavel.cli import main
from gavel.errors import InputError
from gavel.mission import Mission, Pose, Robot, Task
from gavel.protocol.commands import Store
from gavel.protocol.records import Changes, Header, RobotRecord, TaskRecord, TaskState
from tests.support.floors import two_rooms, write_map
from tests.support.journals import opened, stored

PORTER, SPARE = Robot("porter", Pose(1, 1), capabilities=("tray",)), Robot("spare", Pose(2, 1))
PLACES = {"lab": Pose(1, 2), "ward": Pose(3, 1)}
SITE = Mission((PORTER, SPARE), places=PLACES)


def ledger(state=TaskState.OPEN, index=1):
    tasks = (TaskRecord(Task("linen", PLACES["ward"]), 0, 0.0, state),)
    robots = (RobotRecord("porter"), RobotRecord("spare"))
    return Store(1, Changes(Header(1, index, 0.0, standing=True), True, tasks, robots))


def written(path, state=TaskState.OPEN):
    with opened(path, SITE) as journal:
        journal.write(ledger(state))
    return path


def changed(tmp_path, change):
    if change == "map":
        return dataclasses.replace(SITE, map=write_map(tmp_path, two_rooms()))
    return dataclasses.replace(SITE, **change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"places": PLACES | {"ward": Pose(-5, 4)}}, '"ward" has moved from [3, 1] to [-5, 4]'),
        ({"places": {"lab": PLACES["lab"]}}, '"ward" is gone'),
        ({"robots": (SPARE,)}, '"porter" has left'),
        ({"robots": (Robot("porter", Pose(1, 1)), SPARE)}, '"porter" has lost capabilities'),
        ("map", "The map or route graph is another"),
    ],
)
def test_a_change_is_refused_under_an_open_task_and_only_then(tmp_path, change, words):
    path, mission = written(tmp_path / "open"), changed(tmp_path, change)
    before = path.read_bytes()
    with pytest.raises(InputError) as refusal:
        stored(path, mission)
    assert words in str(refusal.value)
    assert 'under the open task "linen"' in str(refusal.value)
    assert path.read_bytes() == before
    assert stored(path, SITE).changes.tasks[0].task.id == "linen"
    assert stored(written(tmp_path / "ended", TaskState.FAILED), mission).changes.header.epoch == 1


def test_changes_that_touch_no_open_task_are_told_and_not_refused(tmp_path):
    places = {"lab": Pose(9, 9), "ward 2": PLACES["ward"]}
    mission = Mission((PORTER, SPARE, Robot("third", Pose(5, 5))), places=places)
    with opened(written(tmp_path / "j"), mission) as journal:
        assert journal.changes == ['New robots: "third".', 'Places that have moved: "lab".']


def test_accepted_changes_move_open_tasks_and_remove_robots_for_good(tmp_path):
    mission = Mission((SPARE,), places=PLACES | {"ward": Pose(-5, 4)})
    stored(path := written(tmp_path / "j"), mission, accept_changes=True)
    resumed = stored(path, mission).changes
    assert resumed.tasks[0].task.at == Pose(-5, 4)
    assert [robot.mode for robot in resumed.robots] == ["removed", "active"]


@pytest.mark.parametrize("writes", [1, 600], ids=["young", "checkpointed"])
def test_an_open_journal_is_whole_with_its_wal_or_as_a_copy_and_not_alone(tmp_path, writes):
    with opened(tmp_path / "j", SITE, durable=False) as journal:
        for index in range(1, writes + 1):
            journal.write(ledger(index=index))
        for source, target in (("j", "alone"), ("j", "pair"), ("j-wal", "pair-wal")):
            shutil.copy(tmp_path / source, tmp_path / target)
        words = ["journal", "copy", str(tmp_path / "j"), str(tmp_path / "copy")]
        assert CliRunner().invoke(main, words).exit_code == 0
        assert "exists" in CliRunner().invoke(main, words).output
    shutil.copy(tmp_path / "j", tmp_path / "closed")
    for _ in range(2):
        with pytest.raises(InputError, match="alone-wal, which is missing"):
            stored(tmp_path / "alone", SITE)
    for name in ("pair", "copy", "closed"):
        assert stored(tmp_path / name, SITE).changes.header.index == writes
    stored(tmp_path / "alone", SITE, accept_changes=True)
    stored(tmp_path / "alone", SITE)
