"""Zones, a door and a lift with real Nav2, in one trip from the ground floor to the first."""

import math

import numpy as np

from gavel.travel.occupancy import read_map
from tests.support.fleets import robot, task, write
from tests.system.jazzy.fleet import running
from tests.system.jazzy.test_troubles import WAFFLE, floor
from tests.system.jazzy.world import BODY
from tests.system.judge import REACH

CLOSED, SLOW = (2, 0, 3, 2.4), (4.5, 0, 5.5, 4)  # Left, bottom, right and top.
LIMIT, DOOR_X = 0.12, 7.1
STOPS = {"ground": (9.2, 2), "first": (1, 3.5)}  # The two maps have different origins.


def area(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def metres_from(box, x, y):
    left, bottom, right, top = box
    return np.hypot(x - x.clip(left, right), y - y.clip(bottom, top))


def two_floors(folder):
    for name in STOPS:
        (folder / name).mkdir()
    ground = floor(folder / "ground", 10, 4, (7, 0, 7.2, 1.3), (7, 2.7, 7.2, 4))
    first = floor(folder / "first", 6, 5, (2.6, 2, 3, 5))
    return write(
        folder / "mission.json",
        floors={"ground": {"map": ground}, "first": {"map": first}},
        zones=[
            {"id": "wet", "area": area(*CLOSED), "closed": [{"from": 0, "until": 3600}]},
            {"id": "nursery", "area": area(*SLOW), "speed": LIMIT},
        ],
        doors=[{"id": "lobby", "between": [[DOOR_X, 1.3], [DOOR_X, 2.7]], "opens_in": 3}],
        lifts=[{"id": "lift", "stops": STOPS, "per_floor": 3, "doors": 2}],
        robots=[robot("a", 1, 1.2, **WAFFLE)],
        tasks=[{**task("ward", 0), "at": {"x": 4.5, "y": 3.5, "floor": "first"}}],
    )


def test_a_robot_keeps_to_zones_waits_for_a_door_and_is_localised_upstairs(tmp_path, controller):
    from nav_msgs.msg import OccupancyGrid
    from rmf_door_msgs.msg import DoorMode, DoorState
    from rmf_lift_msgs.msg import LiftState

    mission = two_floors(tmp_path)
    with running(tmp_path, mission, **controller) as fleet:
        fleet.ros.start_node("simulated_building", mission=mission, use_sim_time=True)
        doors = fleet.ros.collect(DoorState, "/door_states")
        lifts = fleet.ros.collect(LiftState, "/lift_states")
        costmaps = fleet.ros.collect(OccupancyGrid, "/a/global_costmap/costmap", latched=True)

        fleet.wait_for(lambda: fleet.position("a")[0] > DOOR_X - BODY, "the doorway", 120)
        assert doors[-1].current_mode.value == DoorMode.MODE_OPEN
        fleet.wait_for(lambda: lifts[-1].current_floor == "first", "the ride", 90)
        assert math.dist(fleet.position("a"), STOPS["ground"]) <= REACH
        arrived = fleet.time
        fleet.world.lay_out(read_map(fleet.mission.floors[1].map))
        fleet.world.truth["a"].position += complex(*STOPS["first"]) - complex(*STOPS["ground"])
        fleet.finish(seconds=120)

    time, x, y, _ = np.array([row for row in fleet.judge.tracks["a"] if row[0] <= arrived]).T
    speeds = np.hypot(np.diff(x), np.diff(y)) / np.diff(time)
    slow = speeds[metres_from(SLOW, x, y)[1:] == 0]
    gap = metres_from(CLOSED, x, y).min() - BODY
    # Between the new map and the new pose, AMCL may repeat the old pose. The robot stands then.
    leaves = next(s.finish for s in fleet.judge.stays(STOPS["first"]) if s.start >= arrived)
    estimates = fleet.estimates["a"]
    upstairs = estimates[sum(row[0] <= leaves for row in estimates) - 1 :]
    error = fleet.judge.worst_error("a", upstairs)
    print(f"{gap:.2f} m clear of the closed zone; at most {slow.max():.3f} m/s in the slow one")
    print(f"AMCL's worst error upstairs: {error:.2f} m; done at {fleet.time - fleet.origin:.0f} s")
    assert gap > 0
    assert slow.max() <= LIMIT * 1.05
    assert speeds[x[1:] > SLOW[2]].max() > 1.5 * LIMIT
    assert error <= 0.3
    assert math.dist(fleet.position("a"), (4.5, 3.5)) <= REACH
    assert (costmaps[-1].info.width, costmaps[-1].info.height) == (120, 100)
    assert (doors[-1].current_mode.value, lifts[-1].session_id) == (DoorMode.MODE_CLOSED, "")
