"""Traffic control alone, with robots that drive at any pace, held to plain geometry."""

import itertools
import math
import random

import numpy as np
import pytest

from gavel.mission import Pose, Robot
from gavel.traffic.control import TrafficControl
from gavel.traffic.geometry import gaps
from gavel.traffic.travellers import Errand
from gavel.travel.site import Site
from tests.support.layouts import graph_site

RADIUS, CLEARANCE = 0.2, 0.2
APART = 2 * RADIUS + CLEARANCE + 0.1


def control_for(site, starts, errands, speed=1.0):
    control = TrafficControl(site, CLEARANCE)
    for name, at in starts.items():
        control.place(Robot(name, at, speed, RADIUS), [at])
        control.want(name, errands.get(name), None, -math.inf)
    return control


def settle(control, now):
    control.grant(now)
    while control.wakeup <= now:
        control.plan(now)
        control.grant(now)


# The spatial index folds the floor at multiples of 64 m, and at 0.
@pytest.mark.parametrize(("seed", "middle"), [(0, 0), (1, 0), (2, 64), (3, -64), (4, 1000.3)])
def test_robots_at_any_pace_hold_floor_apart_and_all_arrive(seed, middle):
    dice = random.Random(seed)
    spots = [Pose(middle + 1.5 * x, middle + 1.5 * y) for x in range(-2, 3) for y in range(-2, 3)]
    starts = dict(zip("abcdefgh", dice.sample(spots, 8), strict=True))
    errands = {name: Errand(name, dice.choice(spots)) for name in starts}
    control, paces = control_for(Site(), starts, errands), {n: dice.uniform(0.2, 1) for n in starts}
    for tick in range(1000):
        settle(control, tick / 4)
        routes = control.timetable.routes
        for one, other in itertools.combinations(routes.values(), 2):
            assert gaps(one.held, other.held).min() >= APART - 1e-6
        for name, route in routes.items():
            if name in errands and route.at == route.stop:
                assert route.points[route.at].tolist() == pytest.approx(errands.pop(name).place[:2])
                control.want(name, None, None, -math.inf)
            elif dice.random() < paces[name]:
                control.advance(name, route.first + route.at + 1)
        if not errands:
            break
    assert not errands


def test_a_lone_robots_arrival_counts_the_graphs_speed_limit():
    site = graph_site({0: (0, 0), 1: (4, 0), 2: (10, 0)}, [(0, 1), (1, 2)])
    object.__setattr__(site.graph, "rules", np.array([[1, math.inf, 0], [1, 0.25, 0]]))
    control = control_for(site, {"r": Pose(0, 0)}, {"r": Errand("t", Pose(10, 0))}, speed=0.5)
    settle(control, 0.0)
    assert control.timetable.routes["r"].arrival == pytest.approx(4 / 0.5 + 6 / 0.25, abs=0.1)


def test_a_route_past_a_point_that_closes_is_planned_again():
    control = control_for(Site(), {"r": Pose(0, 0)}, {"r": Errand("t", Pose(20, 0))})
    settle(control, 0.0)
    wall = [Pose(10, y / 4) for y in range(-30, 31)]
    control.close(wall)
    settle(control, 1.0)
    route = control.timetable.routes["r"]
    assert route.points[route.stop].tolist() == [20, 0]
    assert gaps(route.points, np.array([at[:2] for at in wall])).min() > RADIUS
