"""One run of a benchmark: four robots carry loads through a passage too narrow for two."""

import pytest

from gavel.protocol.result import RunResult
from tests.system.gazebo.simulation import simulating


@pytest.fixture(scope="module")
def run(tmp_path_factory, shared):
    folder = tmp_path_factory.mktemp("passage")
    mission = shared / "missions/floor/passage.json"
    with simulating(folder, mission) as simulation:
        simulation.finish(seconds=900)
        simulation.press_ctrl_c()
    return simulation


def test_all_24_tasks_are_done_where_and_when_gavel_says(run):
    result = RunResult.from_status(run.status)
    print(f"makespan {result.makespan:.0f} s")
    assert len(run.witnessed()) == result.succeeded == 24


def test_no_robot_touches_another(run):
    assert run.judge.contacts() == []


def test_it_ends_with_no_error_line(run):
    assert run.complaints() == []


def test_amcl_keeps_every_robot_within_30_cm_though_the_walls_are_solid_blocks(run):
    errors = run.amcl_errors()
    print(f"AMCL's worst errors: {errors}")
    assert max(errors.values()) <= 0.3
