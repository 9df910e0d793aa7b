"""Whole missions over DDS, with simulated robots in place of Nav2."""

import pytest

from gavel import bundled
from tests.support.fleets import Run, all_succeeded

EXAMPLES = bundled.folder("examples")

pytestmark = pytest.mark.usefixtures("ros_domain")


def test_the_hospital_runs_with_the_example_action_server(tmp_path):
    flags = ("--sim", "--method", "auction", "--speedup", 40)
    server = ("--action-server", EXAMPLES / "hospital_server.py")
    with Run(tmp_path, EXAMPLES / "hospital.yaml", *flags, *server) as run:
        rows = run.result()
    assert all_succeeded(rows)
    assert rows["clean_room_3"]["robot"] == "scrubber"
    log = (run.out / "logs" / "scrubber-actions.log").read_text()
    assert log.count("clean_room_3: clean {'passes': 2}") == 1


def test_the_warehouse_is_done_without_its_blocked_robot(tmp_path, shared):
    missions = shared / "missions"
    flags = ("--sim", "--speedup", 40, "--faults", missions / "warehouse-faults.yaml")
    with Run(tmp_path, missions / "warehouse.yaml", *flags) as run:
        assert all_succeeded(run.result())
    assert "moves from tb1" in run.told


def test_the_warehouse_is_done_after_its_auctioneer_is_killed(tmp_path, shared):
    mission, faults = shared / "missions/warehouse.yaml", [{"time": 90, "kind": "kill_auctioneer"}]
    with Run(tmp_path, mission, "--sim", "--speedup", 20, faults=faults) as run:
        assert all_succeeded(run.result())
    assert "in epoch 2" in run.told
