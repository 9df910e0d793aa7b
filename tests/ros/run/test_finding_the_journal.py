"""Which journal `gavel run` takes, and what it makes of it, before any node starts."""

import dataclasses
import shutil

import pytest

pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

from gavel.errors import InputError
from gavel.journal import files
from gavel.journal.setting import Setting
from gavel.mission import Mission, Pose, Robot, Task
from gavel.protocol.commands import Store
from gavel.protocol.records import Changes, Header, TaskRecord, TaskState
from gavel.travel.site import Site
from gavel_ros.run.resuming import Resuming, standby_folder
from tests.support.journals import opened, stored

SITE = Mission((Robot("tb1", Pose(0, 0)),), places={"lab": Pose(1, 0)})


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))


def prepare(file, mission=SITE, **flags):
    usual = {"named": None, "fresh": False, "accept_changes": False, "standing": False}
    setting = Setting.of(mission, Site())
    plain = {"days": 90.0, "sim_time": None, "say": print}
    return Resuming(mission_file=file, setting=setting, **usual | plain | flags).prepare()


def ledger(*states, **header):
    tasks = (TaskRecord(Task(f"t{n}", Pose(1, 0)), n, 5.0, each) for n, each in enumerate(states))
    return Store(1, Changes(Header(1, len(states), 5.0, **header), True, tuple(tasks)))


def ran(file, store):
    with opened(path := prepare(file)[0], SITE) as journal:
        journal.write(store)
    files.note_latest(path)
    return path


def test_a_renamed_mission_keeps_its_journal_from_then_on(tmp_path):
    path = ran(tmp_path / "old.yaml", ledger(TaskState.SUCCEEDED, standing=True))
    assert prepare(tmp_path / "new.yaml") == (path, True)
    elsewhere = dataclasses.replace(SITE, places={})
    other, is_resumed = prepare(tmp_path / "other.yaml", elsewhere)
    assert (other == path, is_resumed) == (False, False)
    files.note_latest(other)
    assert prepare(tmp_path / "new.yaml") == (path, True)


def test_a_finished_mission_runs_again_and_its_history_is_kept(tmp_path):
    path = ran(tmp_path / "m.yaml", ledger(TaskState.SUCCEEDED, finished=True))
    assert prepare(tmp_path / "m.yaml") == (path, False)
    [kept] = path.parent.glob("*-finished-*.sqlite")
    assert len(stored(kept, SITE).changes.tasks) == 1


def test_standing_makes_a_resumed_run_a_standing_fleet(tmp_path):
    path = ran(tmp_path / "m.yaml", ledger(TaskState.OPEN))
    prepare(tmp_path / "m.yaml", standing=True)
    assert stored(path, SITE).changes.header.standing


def test_what_a_missing_wal_held_is_taken_from_a_standby(tmp_path):
    path, _ = prepare(tmp_path / "m.yaml")
    for each in (tmp_path / "live", standby_folder(path) / "tb1.sqlite"):
        with opened(each, SITE) as journal:
            journal.write(ledger(TaskState.SUCCEEDED, TaskState.OPEN))
            if each.name == "live":
                path.parent.mkdir(exist_ok=True)
                shutil.copy(each, path)
    with pytest.raises(InputError, match="What it lacks is taken from"):
        prepare(tmp_path / "m.yaml")
    assert prepare(tmp_path / "m.yaml", accept_changes=True) == (path, True)
    assert [record.state for record in stored(path, SITE).changes.tasks] == ["succeeded", "open"]
