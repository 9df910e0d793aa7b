"""Bags of runs with series, later submissions, dues, charges and amendments."""

import csv
import dataclasses
import math

import pytest

from gavel.analysis.bags.reader import read_bag
from gavel.analysis.recording_builder import RecordingBuilder
from gavel.mission import Pose, Task
from gavel.protocol.records import Header, TaskRecord
from gavel.protocol.reports import FleetStatus, TaskStatus
from gavel.protocol.requests import Amend
from tests.support.analysis import (
    assert_agrees,
    by_task,
    gavel,
    gavel_json,
    humble_bag,
    messages_of,
    needs_bags,
)
from tests.support.days import AUCTION, BATTERY, ROUNDS, charging, errands, record
from tests.support.fleets import robot, task, write

pytestmark = needs_bags


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    out = tmp_path_factory.mktemp("day")
    return out, gavel_json("simulate", charging(out), *AUCTION, "--out", out)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_report_gives_the_runs_own_result_with_the_charges_apart(day, tmp_path):
    out, run = day
    report = gavel_json("report", out / "bag", "--out", tmp_path)
    assert_agrees(report, run)
    assert report["warnings"] == []
    tasks = {row["task"]: row for row in rows(tmp_path / "report-tasks.csv")}
    assert set(tasks) == {"order", *ROUNDS}
    order = [float(tasks["order"][key]) for key in ("submit_at", "due", "late", "wait")]
    assert order == [410, 412, run["tasks"][0]["finish"] - 412, run["tasks"][0]["finish"] - 410]
    assert len(rows(tmp_path / "report-charges.csv")) == len(run["charges"]) > 0

    [robot_row] = report["robots"]
    charged = sum(charge["finish"] - charge["start"] for charge in run["charges"])
    assert robot_row["charging"] == pytest.approx(charged, abs=0.1)
    assert robot_row["performing"] == pytest.approx(4 * 5, abs=0.1)


def test_the_levels_fall_and_rise_as_the_battery_says(day):
    recording = read_bag(day[0] / "bag")
    first, levels = recording.result.charges[0], recording.levels["r"]
    assert (first.start, recording.chargers) == (pytest.approx(10), {"dock": Pose(10, 0)})
    for time, level in levels[levels[:, 0] < 140]:
        expected = 0.3 - time / 1000 if time < 10 else 0.29 + (time - 10) / 200
        assert level == pytest.approx(expected, abs=0.002)
    assert levels[:, 1].max() == 1


def test_trips_to_and_from_chargers_leave_the_calibration_true(day):
    fit = gavel_json("calibrate", day[0] / "bag")["robots"]["r"]
    assert (fit["speed"], fit["spread"]) == (pytest.approx(1.0, rel=0.01), 0)
    assert fit["trips"] == 2 * len(day[1]["charges"])


def test_a_bag_that_is_cut_in_a_charge_ends_the_charge_there(day, tmp_path):
    early = [message for message in messages_of(day[0] / "bag") if message[2] < 25e9]
    report = gavel_json("report", humble_bag(tmp_path / "b", early))
    assert set(by_task(report)) == {"order", "round@1"}
    [charge] = report["charges"]
    assert charge["start"] == pytest.approx(10)
    assert 22 < charge["finish"] <= 25
    assert any(text.startswith("2 of 2 tasks had not ended") for text in report["warnings"])


def test_a_bag_without_statuses_has_the_occurrences_and_not_the_series(tmp_path):
    record(errands(tmp_path, start="2027-03-01 08:00", timezone="UTC"), tmp_path / "bag")
    kept = [message for message in messages_of(tmp_path / "bag") if message[0] != "/gavel/status"]
    report = gavel_json("report", humble_bag(tmp_path / "b", kept))
    finishes = {name: entry["finish"] for name, entry in by_task(report).items()}
    assert finishes == pytest.approx({"order": 125, "round@1": 55, "round@2": 205, "round@3": 355})
    assert report["start"] == "2027-03-01T08:00:00+00:00"


def test_a_standing_fleets_endless_series_is_no_task(tmp_path):
    mission = write(
        tmp_path / "m.json",
        chargers=[[10, 0]],
        robots=[robot("r", 0, battery=BATTERY)],
        tasks=[task("round", 0, earliest_start=400, every=1000)],
    )
    record(mission, tmp_path / "short", until=600, battery_low=0.1)
    record(mission, tmp_path / "long", until=1500)
    recording = read_bag(tmp_path / "short")
    assert {name: t.status for name, t in recording.result.tasks.items()} == {
        "round@1": "succeeded"
    }
    assert (list(recording.promises), recording.battery_low) == (["round@1"], 0.1)
    risk = gavel_json("risk", tmp_path / "long", tmp_path / "short")
    assert (list(by_task(risk)), risk["p_complete"]) == (["round@1"], 1)


def test_an_amended_task_is_judged_by_its_new_window_and_its_trip_is_not_measured(tmp_path):
    mission = write(tmp_path / "m.json", robots=[robot("r", 0)], tasks=[task("t", 50)])
    amend = Amend(1, "t", ("at", "earliest_start", "due"), at=Pose(-10, 0))
    amend = dataclasses.replace(amend, earliest_start=180, due=182)
    record(mission, tmp_path / "bag", (20, amend))
    gavel("report", tmp_path / "bag", "--csv", tmp_path / "tasks.csv")
    [row] = rows(tmp_path / "tasks.csv")
    assert [float(row[key]) for key in ("start", "delay", "due", "late")] == [200, 0, 202, 3]
    assert read_bag(tmp_path / "bag").trips == {"r": []}


def test_every_moment_of_a_task_counts_from_the_missions_start():
    origin, builder = 1.8e9, RecordingBuilder()
    held = Task("t", Pose(0, 0), 5, origin + 20, math.inf, due=origin + 60, submit_at=origin + 10)
    tasks = (TaskStatus(TaskRecord(held, 0, origin)),)
    builder.add(FleetStatus(origin, "a", Header(origin=origin), True, tasks, ()))
    read = builder.recording({}).tasks["t"]
    assert (read.submit_at, read.earliest_start, read.due) == (10, 20, 60)
