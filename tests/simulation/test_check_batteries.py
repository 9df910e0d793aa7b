"""The checker of batteries finds a flat one, and knows what excuses it."""

from types import SimpleNamespace

import pytest

from gavel.mission import Battery, Pose
from gavel.travel.site import Site
from tests.support.check_batteries import BatteryCheck
from tests.support.runs import fault, robot


def drain_beside_a_charger(*faults):
    site = Site(chargers={"bay": Pose(5, 0)})
    check = BatteryCheck(site, [robot("r", 0, battery=Battery(600, 100))], faults)
    for time in range(601):
        fields = {"pose": Pose(0, 0), "charging": False, "immobile": False, "task": ""}
        check(time, "r", type("Progress", (SimpleNamespace,), {})(level=1 - time / 600, **fields))


def test_flat_battery_is_found_unless_a_fault_kept_the_robot_from_the_charger():
    drain_beside_a_charger(fault("block", 480, robot="r"))
    for faults in ([], [fault("block", 100, 50, robot="r")]):
        with pytest.raises(AssertionError, match=r"flat at 59. s"):
            drain_beside_a_charger(*faults)
