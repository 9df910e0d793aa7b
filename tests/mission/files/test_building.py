"""A building in a mission's file, as a clinic's engineer writes it, and gets it wrong."""

import math
from pathlib import Path

import pytest

from gavel import read_bag
from gavel.mission import Closing, Door, Lift, Pose, dump, load
from tests.support.analysis import gavel, gavel_json, needs_bags

MAPS = Path(__file__).parents[3] / "maps"
CLINIC = f"""version: 2
start: "2027-03-01 09:58"
timezone: Europe/Berlin
floors:
  ground: {{map: {MAPS}/clinic-ground.yaml}}
  first: {{map: {MAPS}/clinic-first.yaml}}
"""
CLINIC += """places:
  ward: {x: 4.5, y: 2, floor: first}
zones:
  - id: hall
    area: [[13.5, 5], [17, 5], [17, 7.4], [13.5, 7.4]]
    closed: [{from: "10:00", until: "10:10", every: 1d}]
  - {id: back, floor: first, area: [[3, 12], [21, 12], [21, 14]], direction: 180 deg, speed: 0.2}
doors:
  - {id: lab, between: [[20.6, 4.9], [22, 4.9]], opens_in: 4}
lifts:
  - {id: a, stops: {ground: [10, 0.9], first: [10, 0.9]}, per_floor: 8, doors: 3}
robots:
  - {id: porter, at: [1.5, 1.5], speed: 0.6, radius: 0.25}
tasks:
  - {id: tea, at: ward}
"""


def written(folder, text=CLINIC):
    (file := folder / "mission.yaml").write_text(text)
    return file


def test_a_building_is_read_and_is_the_same_once_written(tmp_path):
    mission = load(written(tmp_path))
    hall, back = mission.zones
    assert hall.closed == (Closing(120, 720, 86_400, mission.clock.start),)
    assert (back.area[0], back.direction, back.speed) == (Pose(10_003, 12), math.pi, 0.2)
    assert mission.doors == (Door("lab", (Pose(20.6, 4.9), Pose(22, 4.9)), 4),)
    assert mission.lifts == (Lift("a", (Pose(10, 0.9), Pose(10_010, 0.9)), 8, 3),)
    again = load(written(tmp_path, dump(mission)))
    assert (again.building, again.floors) == (mission.building, mission.floors)
    assert again.tasks[0].at == Pose(10_004.5, 2)


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("floor: first, area", "floor: frist, area", 'Did you mean "first"'),
        ("180 deg", "180", "could be degrees or radians"),
        ('[{from: "10:00", until: "10:10", every: 1d}]', "10:00-10:10", "write its times like"),
        ("first: [10, 0.9]", "first: [9, 1.2]", "stops at [9, 1.2] on first, inside a wall"),
        ("[22, 4.9]", "[21, 4.9]", "leaves room for a robot beside its post at [21, 4.9]"),
        ("[20.6, 4.9], [22, 4.9]", "[18, 4.9], [19, 4.9]", "no room for a robot between its posts"),
        ("version: 2", "version: 2\ntraffic: false", "need traffic control"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(tmp_path, right, wrong, words):
    file = written(tmp_path, CLINIC.replace(right, wrong))
    assert words in " ".join(gavel("check", file, exit_status=2).output.split())


def test_a_home_from_which_a_one_way_zone_leaves_no_way_back_is_refused(tmp_path):
    ward = "area: [[0, 0], [8, 0], [8, 4.9], [0, 4.9]], direction: 270 deg"
    text = CLINIC.replace("doors:\n", f"  - {{id: in, {ward}}}\ndoors:\n")
    text = text.replace("at: [1.5, 1.5]", "at: [15.7, 2], home: [1.5, 1.5]")
    refusal = " ".join(gavel("check", written(tmp_path, text), exit_status=2).output.split())
    assert 'no way leads back past zone "in", which is one-way' in refusal


@pytest.mark.parametrize("command", ["simulate", "plan", "risk", "compare"])
def test_no_option_turns_a_buildings_traffic_control_off(tmp_path, command):
    refusal = gavel(command, written(tmp_path), "--no-traffic", exit_status=2)
    assert "need traffic control" in " ".join(refusal.output.split())


@pytest.mark.parametrize("flags", [["--method", "greedy"], ["--confidence", 0.9, "--faults"]])
def test_every_kind_of_plan_waits_for_a_known_opening(tmp_path, flags):
    """The pharmacy lies 4 m beyond the hall, and the robot makes 0.6 m/s."""
    drugs = '{id: drugs, at: [15.7, 2], earliest_start: "10:03"}'
    late = '{id: late, at: [15.7, 2], earliest_start: "10:03", latest_finish: "10:08"}'
    text = CLINIC.replace("09:58", "10:00").replace("{id: tea, at: ward}", f"{drugs}\n  - {late}")
    file = written(tmp_path, text)
    (noise := tmp_path / "faults.yaml").write_text("noise: 0.05")
    plan = gavel_json("plan", file, *flags, *[noise] * ("--faults" in flags))
    assert [each["task"] for each in plan["unallocated"]] == ["late"]
    assert plan["makespan"] == pytest.approx(600 + 4.5 / 0.6, abs=3)


@needs_bags
def test_a_bag_gives_a_robots_speed_without_its_rides_and_its_poses_on_their_floors(tmp_path):
    trips = "".join(
        f"  - {{id: t{n}, at: {at}, earliest_start: {100 * n}, submit_at: {100 * n}}}\n"
        for n, at in enumerate(["[1.5, 1.5]", "ward", "[1.5, 1.5]"], 1)
    )
    gavel("simulate", written(tmp_path, CLINIC + trips), "--out", tmp_path / "out")
    fit = gavel_json("calibrate", tmp_path / "out" / "bag")["robots"]["porter"]
    assert fit["speed"] == pytest.approx(0.6, rel=0.1)
    poses = read_bag(tmp_path / "out" / "bag").poses
    upstairs = [x for x, floor in zip(poses["x"], poses["floor"], strict=True) if floor == "first"]
    assert (poses["floor"][0], poses["x"][0]) == ("ground", pytest.approx(1.5))
    assert upstairs[0] == pytest.approx(10)
    assert 0 < min(upstairs) <= 4.5
