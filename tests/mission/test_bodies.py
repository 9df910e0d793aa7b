"""Which missions have robots with bodies."""

import pickle

import pytest

import gavel
from gavel.mission.files.writing import dump
from tests.support.fleets import robot, task, write


@pytest.mark.parametrize(
    ("own", "keys", "takes_turns"),
    [
        ({"radius": 0.3}, {}, True),
        ({"radius": 0.1}, {}, True),
        ({}, {}, False),
        ({"radius": 0}, {}, False),
        ({"radius": 0.3}, {"traffic": False}, False),
    ],
)
def test_robots_with_a_radius_use_a_spot_in_turn(tmp_path, own, keys, takes_turns):
    tasks = [task(f"for_{name}", 4, duration=30, robot=name) for name in "ab"]
    robots = [robot("a", 0, **own), robot("b", 8)]
    mission = gavel.load(write(tmp_path / "m.json", robots=robots, tasks=tasks, **keys))
    assert (gavel.simulate(mission, method="auction").makespan > 64) == takes_turns
    (tmp_path / "again.json").write_text(dump(mission))
    for again in (gavel.load(tmp_path / "again.json"), pickle.loads(pickle.dumps(mission))):
        assert again.has_traffic == takes_turns
    assert mission.for_real_robots().has_traffic == keys.get("traffic", True)
