"""Fast DDS's profile for links that lose packets."""

import os

import pytest

pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

from gavel_ros.transport import PROFILE_VARIABLES, use_bundled_profile
from tests.support import network
from tests.support.fleets import Run, all_succeeded, robot, task, write


@pytest.mark.usefixtures("ros_domain")
def test_a_fleet_works_on_a_link_that_loses_every_fragmented_datagram(tmp_path):
    if not network.can_drop(network.FRAGMENTS):
        pytest.skip(network.NEEDS)
    tasks = [task(f"t{number}", number / 10, duration=0) for number in range(20)]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0)], tasks=tasks)
    flags = ("--sim", "--speedup", 20, "--method", "auction")
    with Run(tmp_path, mission, *flags, prefix=network.dropping(network.FRAGMENTS)) as run:
        assert all_succeeded(run.result())
    assert "SHM Transport" in run.told  # Fast DDS's own complaint stayed out of the JSON.


@pytest.mark.parametrize("variable", PROFILE_VARIABLES)
def test_a_users_own_profile_stays_in_force(monkeypatch, variable):
    monkeypatch.setattr(os, "environ", {variable: "mine.xml"})
    use_bundled_profile()
    assert os.environ == {variable: "mine.xml"}
