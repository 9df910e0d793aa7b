"""Charging through Nav2's docking server, which finds its dock by the map alone."""

import json
import math

from gavel import bundled
from gavel.protocol.reports import EventKind
from gavel.protocol.result import RunResult
from tests.support.fleets import write
from tests.system.jazzy.fleet import running

DOCK = (3.1, 2.8)  # Its staging pose is 0.8 m from the charger's place, so Nav2 drives there.


def low_robot(folder):
    """It starts near enough to the charger to ask for an undocking first."""
    battery = {"lasts": "3h", "charges_in": "3 min", "level": 0.21}
    return write(
        folder / "mission.json",
        map=str(bundled.folder("maps") / "office.yaml"),
        places={"bay": [2.4, 2.0, 0.0]},
        chargers=["bay"],
        robots=[{"id": "tb1", "at": [1.6, 2.0], "speed": 0.26, "radius": 0.22, "battery": battery}],
        tasks=[{"id": "look", "at": [1.6, 2.0], "duration": 2, "submit_at": 60}],
    )


def check_charged_and_worked(fleet):
    fleet.wait_for(lambda: fleet.status.header.finished, "the mission's end", 200)
    result = RunResult.from_status(fleet.status)
    assert (result.succeeded, result.charges[0].charger) == (1, "bay")
    assert fleet.told(EventKind.WARNING, EventKind.ROBOT_CHANGED) == []


def test_it_docks_undocks_and_goes_back_to_work(tmp_path):
    docks = {
        "docks": ["bay"],
        "bay": {"type": "simple_charging_dock", "frame": "map", "pose": [*DOCK, 0.0]},
        "simple_charging_dock": {"use_external_detection_pose": False},
    }
    config = tmp_path / "nav2.yaml"
    config.write_text(json.dumps({"docking_server": {"ros__parameters": docks}}))
    with running(tmp_path, low_robot(tmp_path), nav2_config=config) as fleet:
        fleet.wait_for(lambda: math.dist(fleet.position("tb1"), DOCK) < 0.25, "the dock", 90)
        check_charged_and_worked(fleet)
    log = (tmp_path / "nav2.log").read_text()
    for words in ("no need to undock", "navigation to staging", "is charging", "has undocked"):
        assert words in log


def test_with_nav2s_default_of_no_docks_it_charges_where_it_stands(tmp_path):
    with running(tmp_path, low_robot(tmp_path)) as fleet:
        check_charged_and_worked(fleet)
    assert (tmp_path / "fleet.log").read_text().count('has no dock "bay"') == 1
