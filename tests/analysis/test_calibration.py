import random

import numpy as np
import pytest
import yaml

from gavel.analysis.calibration import Fit, calibrated, to_yaml
from gavel.analysis.fitting import fit_trips
from gavel.mission import Mission, Pose, Robot
from tests.support.analysis import by_task, gavel, gavel_json, humble_bag, messages_of, needs_bags
from tests.support.fleets import robot, task, write

AUCTION = ("--method", "auction")
TRUTH = {
    "plain": {"speed": 0.7, "overhead": 0.0, "spread": 0.2},
    "sluggish": {"speed": 1.4, "overhead": 4.0, "spread": 0.1},
}


@pytest.fixture
def errand(tmp_path):
    return write(
        tmp_path / "m.json",
        robots=[robot("r", 0), robot("s", -90)],
        tasks=[task("t", 10, duration=0)],
    )


@needs_bags
def test_known_speeds_and_spreads_are_recovered_from_simulated_bags(tmp_path):
    """Each robot makes 120 trips of up to 16 m, and one of them is blocked for a while."""
    truth, places = write(tmp_path / "truth.json", robots=TRUTH), random.Random(0)
    block = {"time": 20, "kind": "block", "robot": "plain", "for": 40}
    faults, bags = write(tmp_path / "f.json", faults=[block]), []
    for seed in range(8):
        tasks = [
            task(f"{id}{n}", places.uniform(0, 16), y, robot=id, after=[f"{id}{n - 1}"] * (n > 0))
            for y, id in ((0, "plain"), (50, "sluggish"))
            for n in range(15)
        ]
        robots = [robot("plain", 0), robot("sluggish", 0, 50), robot("spare", 0, -50)]
        mission = write(tmp_path / "m.json", robots=robots, tasks=tasks)
        bags.append(tmp_path / f"run{seed}")
        flags = ("--calibration", truth, "--faults", faults, "--seed", seed, "--out", bags[-1])
        gavel_json("simulate", mission, *AUCTION, *flags)
    outcome = gavel("calibrate", *bags, "--out", tmp_path / "fitted.yaml")
    assert '"spare" is left out' in outcome.stderr
    fitted = yaml.safe_load((tmp_path / "fitted.yaml").read_text())
    assert fitted["version"] == 1
    for id, true in TRUTH.items():
        assert fitted["robots"][id]["speed"] == pytest.approx(true["speed"], rel=0.05)
        assert fitted["robots"][id]["spread"] == pytest.approx(true["spread"], rel=0.2)
        assert fitted["robots"][id]["overhead"] == pytest.approx(true["overhead"], abs=0.5)
    gavel("plan", mission, *AUCTION, "--calibration", tmp_path / "fitted.yaml")


@needs_bags
def test_trips_on_a_map_are_measured_around_the_walls(office):
    fitted = gavel_json("calibrate", office[0])["robots"]
    assert list(fitted) == ["tb2", "tb3"]
    for figures in fitted.values():
        assert figures["speed"] == pytest.approx(0.26, rel=0.02)


@needs_bags
def test_nav2s_map_is_not_used_for_a_mission_of_straight_lines(office, tmp_path):
    """`ros2 bag record -a` takes /map along. The planner knew nothing of the walls on it."""
    tasks = [task(f"t{n}", *at) for n, at in enumerate([(2, 11), (18, 2), (18, 11), (2, 6)])]
    mission = write(tmp_path / "m.json", robots=[robot("r", 1, 2)], tasks=tasks)
    gavel("simulate", mission, *AUCTION, "--out", tmp_path)
    [floor] = [("/map", *m[1:]) for m in messages_of(office[0] / "bag") if m[0] == "/gavel/map"]
    bag = humble_bag(tmp_path / "b", [floor, *messages_of(tmp_path / "bag")])
    assert gavel_json("calibrate", bag)["robots"]["r"]["speed"] == pytest.approx(1, rel=0.01)


def test_one_freak_trip_does_not_sway_the_fit():
    metres = np.arange(2.0, 22.0)
    seconds = 3 + metres / 0.5
    seconds[7] *= 9
    fit = fit_trips(metres, seconds)
    assert (fit.speed, fit.overhead, fit.trips) == (pytest.approx(0.5), pytest.approx(3), 19)


def test_a_written_file_gives_back_any_robots_name(tmp_path):
    names = ["null", "true", "No", "007", "1e3", "a: b", "é", "😀"]
    text = to_yaml({name: Fit(0.001, 0.0, 0.1, 3, 0.0) for name in names})
    (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
    mission = Mission(tuple(Robot(name, Pose(0, 0)) for name in names))
    assert {each.speed for each in calibrated(mission, tmp_path / "c.yaml").robots} == {0.001}


def test_planning_and_simulation_take_the_file(errand, tmp_path):
    file = tmp_path / "c.yaml"
    file.write_text("version: 1\nrobots:\n  r: {speed: 0.5, overhead: 3s}\n  gone: {speed: 9}\n")
    flags = (*AUCTION, "--calibration", file)
    assert gavel_json("plan", errand, *flags)["makespan"] == 23
    assert by_task(gavel_json("simulate", errand, *flags))["t"]["start"] == pytest.approx(23)
    assert 'no entry for "s"' in gavel("plan", errand, *flags).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "must be a mapping, like {robots: ...}"),
        ("version: 2\nwheels: {}", "c.yaml:1: this Gavel reads up to version 1, not 2"),
        ("robots:\n  r: {sped: 1}", 'c.yaml:2: robot "r" has an unknown key "sped". Did you mean'),
        ("robots:\n  r: {speed: 0}", 'c.yaml:2: robot "r": speed'),
        ("robots:\n  r: {spread: .nan}", 'c.yaml:2: robot "r": spread'),
        ("robots:\n  r: {speed: 0,5}", "write 1.5, not 1,5"),
        ("robots:\n  r: 0.5", 'robot "r" must be a mapping'),
        ("robots: [r]", '"robots" must be a mapping'),
        ("robots:\n  tb1: {speed: 1}", "none of the mission's robots"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(errand, tmp_path, text, words):
    (tmp_path / "c.yaml").write_text(text)
    assert (
        words in gavel("plan", errand, "--calibration", tmp_path / "c.yaml", exit_status=2).stderr
    )
