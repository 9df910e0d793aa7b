"""Docking and undocking move a robot, on floor that no other is granted."""

import math

import pytest

from gavel.mission import Battery, Pose
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import SetRobotMode
from gavel.travel.site import Site
from tests.support.layouts import drawn
from tests.support.runs import Run, fault, robot, task

LOW = Battery(3600, 1200, 0.22)


def test_berth_is_ahead_of_the_place_or_at_the_nearest_wall_and_never_in_a_wall():
    site, at = drawn("######### #.......# #.......# #a..b...# #.......# #.......# #########")
    site.chargers = {"facing": at["b"]._replace(yaw=0.0), "by_wall": at["a"], "pad": at["b"]}
    assert site.berth("facing", 0.2)[:2] == pytest.approx((at["b"].x + 0.7, at["b"].y))
    assert site.berth("by_wall", 0.2)[:2] == pytest.approx((0.9 + 0.2, at["a"].y), abs=0.06)
    assert site.berth("pad", 0.2) is None


@pytest.mark.parametrize(
    ("faults", "modes"),
    [
        ([], []),
        ([fault("kill_auctioneer", 40)], []),
        ([fault("restart", 40, 5, robot="r")], []),
        ([], [(40, RobotMode.PAUSED), (150, RobotMode.ACTIVE)]),
    ],
    ids=["undisturbed", "failover", "restart", "pause"],
)
def test_others_keep_off_the_dock_and_the_floor_onto_which_a_robot_undocks(faults, modes):
    """One works beside the dock before the charge, and one wants its place during the charge."""
    robots = [robot("r", -3, radius=0.25, speed=0.5, battery=LOW)]
    robots += [robot("front", 1, 1, radius=0.25), robot("back", 0, 5, radius=0.25)]
    tasks = [
        task("own", -6, duration=200, robot="r"),
        task("beside", 1, duration=15, robot="front"),
        task("behind", -0.25, submit_at=50, robot="back"),
    ]
    reached = []

    def spy(time, machine, message):
        if machine == "r" and getattr(message, "charging", False):
            reached.append(run.fleet.pose("r").x)

    run = Run(
        robots,
        tasks,
        faults,
        site=Site(traffic=True),
        chargers={"bay": Pose(0, 0, 0.0)},
        requests=[(time, SetRobotMode(time, "r", mode)) for time, mode in modes],
        method="auction",
        spy=spy,
    )
    run.finish()
    assert run.result.succeeded == len(tasks)
    assert max(reached) == pytest.approx(0.7, abs=0.01)
    assert 0.1 < run.bodies.closest < math.inf
