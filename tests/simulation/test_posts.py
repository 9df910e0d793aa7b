"""Idle robots wait where orders have come from."""

import pytest

from gavel.mission import Pose
from gavel.travel.site import Site
from tests.support.runs import Run, robot, task

PERIOD, TRIP = 20, 6


def last_order(notice=0, home=None, **settings):
    """Where the robot is before the last of 19 orders from 0 to `TRIP`, and that one's wait."""
    tasks = []
    for number in range(1, 20):
        pickup, ready = f"pickup-{number}", PERIOD * number
        times = {"submit_at": ready - notice, "earliest_start": ready, "duration": 0}
        links = {"after": (pickup,), "same_robot_as": pickup}
        tasks += [task(pickup, 0, **times), task(f"order-{number}", TRIP, **times, **links)]
    robots = [robot("a", TRIP, radius=0.2, home=home)]
    run = Run(robots, tasks, site=Site(traffic=True), method="auction", **settings)
    run.until(ready - notice - 0.5)
    idle_at = run.fleet.pose("a").x
    return idle_at, run.finish().tasks[pickup].start - ready


def test_an_idle_robot_goes_back_to_where_orders_come_from():
    assert last_order() == pytest.approx((0, 0), abs=0.5)


@pytest.mark.parametrize("why", [{"spread_idle": False}, {"home": Pose(TRIP, 0)}, {"notice": 2}])
def test_it_stays_if_it_is_told_to_or_has_a_home_or_orders_are_announced(why):
    assert last_order(**why)[0] == pytest.approx(TRIP, abs=1.1)  # It steps off the station.
