"""A simulation takes the fleet's own parameter file."""

import pytest

import gavel as api
from gavel import bundled
from tests.support.analysis import gavel, gavel_json
from tests.support.fleets import robot, task, write


@pytest.fixture
def loss(tmp_path):
    """The far robot sets out once the near one's lease has run out, and drives for 30 s."""
    tasks = [task("t", 10, duration=0)]
    mission = write(tmp_path / "m.json", robots=[robot("near", 0), robot("far", 40)], tasks=tasks)
    faults = write(tmp_path / "f.json", faults=[{"time": 1, "kind": "die", "robot": "near"}])
    return mission, "--method", "auction", "--faults", faults


def config(tmp_path, text):
    (path := tmp_path / "config.yaml").write_text(text)
    return path


def test_simulate_and_risk_follow_the_file_and_flags_come_before_it(tmp_path, loss):
    text = "/**: {ros__parameters: {lease: 50, recovery: full, use_sim_time: true}}"
    file = config(tmp_path, text + "\namcl: {ros__parameters: {alpha: 0.2}}")
    words = (*loss, "--config", file)
    assert gavel_json("simulate", *words)["makespan"] == pytest.approx(81, abs=1)
    assert gavel_json("risk", *words, "--runs", 1)["makespan"]["p50"] == pytest.approx(81, abs=1)
    assert gavel_json("simulate", *words, "--no-recovery")["recovery"] == "none"
    assert gavel_json("risk", *words, "--runs", 1, "--recovery", "thesis")["recovery"] == "thesis"
    run = api.simulate(api.load(loss[0]), method="auction", faults=loss[-1], config=file, lease=20)
    assert run.makespan == pytest.approx(51, abs=1)


def test_the_bundled_file_changes_nothing(loss):
    file = bundled.folder("config") / "gavel.yaml"
    assert gavel_json("simulate", *loss, "--config", file) == gavel_json("simulate", *loss)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("/**: {ros__parameters: {leese: 3}}", 'Did you mean "lease"?'),
        ("/**: {ros__parameters: {lease: long}}", "lease must be a number"),
        ("/**: {ros__parameters: {speed: 2}}", "takes speed in the mission"),
        ("/**: {ros__parameters: {alpha: 0.2}}", "takes alpha as an option"),
        ("/far/executor: {ros__parameters: {stall_time: 3}}", "/far/executor has its own"),
        ("/auctioneer: {ros__parameters: {lease: 9}}", "no setting in it reaches"),
        ("lease: 3", "is no ROS parameter file"),
    ],
)
def test_what_a_simulation_would_ignore_is_refused(tmp_path, loss, text, words):
    told = gavel("simulate", *loss, "--config", config(tmp_path, text), exit_status=2).stderr
    assert words in told
    assert "config.yaml" in told
