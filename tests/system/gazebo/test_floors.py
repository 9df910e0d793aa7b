"""Short missions, each on a floor that is drawn to show one thing."""

import math

import numpy as np

from gavel.protocol.reports import EventKind
from tests.support.fleets import robot, task, write
from tests.support.floors import CELL, write_map
from tests.system.gazebo.simulation import simulating

WAFFLE = {"speed": 0.26, "radius": 0.22}


def floor(folder, width, depth, *rooms):
    """Solid but for these rooms: left, bottom, right and top, in metres."""
    walls = np.ones((round(depth / CELL), round(width / CELL)), dtype=bool)
    for room in rooms:
        left, bottom, right, top = (round(metres / CELL) for metres in room)
        walls[bottom:top, left:right] = False
    return str(write_map(folder, walls))


def test_lidars_see_each_other_and_ctrl_c_stops_robots_that_drive(tmp_path):
    from sensor_msgs.msg import LaserScan

    mission = write(
        tmp_path / "mission.json",
        map=floor(tmp_path, 7, 4, (0.2, 0.2, 6.8, 3.8)),
        robots=[robot("a", 1, 2, home=[1, 2], **WAFFLE), robot("b", 2.5, 2, **WAFFLE)],
        tasks=[task("far", 6, 3, robot="b")],
    )
    with simulating(tmp_path, mission) as simulation:
        scans = {id: simulation.ros.collect(LaserScan, f"/{id}/scan") for id in "ab"}
        simulation.wait_for(lambda: all(scans.values()), "a scan of each", 10)
        for own, other in ("ab", "ba"):
            scan = scans[own][0]
            time = [scan.header.stamp.sec + scan.header.stamp.nanosec / 1e9]
            simulation.wait_for(lambda time=time: simulation.time > time[0] + 0.2, "poses", 5)
            (x, y, yaw), there = (simulation.judge.poses(id, time)[0] for id in (own, other))
            angles = yaw + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
            ends = x + 1j * y - 0.064 * np.exp(1j * yaw) + scan.ranges * np.exp(1j * angles)
            assert np.count_nonzero(abs(ends - complex(*there[:2])) < 0.3) >= 6
            assert min(scan.ranges) > 0.5  # It does not see itself.

        truth = simulation.simulator.position("a")
        assert math.dist(truth, simulation.judge.tracks["a"][-1][1:3]) < 0.01  # The judge's source.

        simulation.wait_for(lambda: simulation.judge.tracks["b"][-1][1] > 3, "b to drive", 30)
        seconds, left = simulation.press_ctrl_c()
    print(f"ended in {seconds:.1f} s")
    assert seconds <= 5
    assert not left
    assert simulation.complaints() == []


def test_a_box_in_a_robots_way_gets_its_task_to_another(tmp_path):
    rooms = (0.2, 0.2, 2.4, 3.8), (2.4, 1.5, 2.6, 2.5), (2.6, 0.2, 9.3, 3.8)
    mission = write(
        tmp_path / "mission.json",
        map=floor(tmp_path, 9.5, 4, *rooms),
        robots=[robot("near", 0.8, 2, **WAFFLE), robot("far", 8.5, 2, **WAFFLE)],
        tasks=[task("inspect", 3.6, 2, latest_finish=150)],
    )
    with simulating(tmp_path, mission) as simulation:
        simulation.wait_for(lambda: simulation.judge.tracks["near"][-1][1] > 0.85, "near", 30)
        simulation.drop_box(2.5, 2, width=0.3, depth=0.95)
        done = simulation.finish(seconds=200)
        simulation.press_ctrl_c()
    print(f"done: {done}, from {simulation.origin}")
    assert done["inspect"].robot == "far"
    assert max(x for _, x, _, _ in simulation.judge.tracks["near"]) < 2.35
    moves = [event for event in simulation.events if event.kind is EventKind.HANDED_OVER]
    assert [(event.previous_robot, event.robot) for event in moves] == [("near", "far")]
    blocked = "[near.bt_navigator]: Goal failed"  # Nav2's own word on the closed way.
    assert [line for line in simulation.complaints() if blocked not in line] == []


def test_a_robot_charges_at_a_dock_while_another_waits(tmp_path, needs):
    needs(None, "opennav_docking")
    battery = {"lasts": "1h", "charges_in": "3 min", "level": 0.21}
    mission = write(
        tmp_path / "mission.json",
        map=floor(tmp_path, 7, 4, (0.2, 0.2, 6.8, 3.8)),
        places={"bay": [1.4, 2, 3.1416]},
        chargers=["bay"],
        robots=[robot(id, 3, y, battery=battery, **WAFFLE) for id, y in (("a", 1), ("b", 3))],
        tasks=[task(id, 5.5, y, robot=id, duration=60) for id, y in (("a", 1), ("b", 3))],
    )
    with simulating(tmp_path, mission) as simulation:
        assert len(simulation.finish(seconds=600)) == 2
        simulation.press_ctrl_c()
    stays = sorted(simulation.judge.stays((0.7, 2), within=0.25), key=lambda stay: stay.start)
    print(f"on the dock: {stays}")
    first, second, *_ = (stay for stay in stays if stay.finish > stay.start + 10)
    assert first.robot != second.robot
    assert first.finish < second.start
    waiting = simulation.judge.poses(second.robot, [first.finish - 10, first.finish])[:, :2]
    assert math.dist(*waiting) < 0.05
    assert (simulation.judge.contacts(), simulation.complaints()) == ([], [])


def test_a_robot_whose_nav2_fails_to_activate_wins_nothing(tmp_path):
    mission = write(
        tmp_path / "mission.json",
        map=floor(tmp_path, 7, 4, (0.2, 0.2, 6.8, 3.8)),
        robots=[robot("broken", 1, 1, **WAFFLE), robot("sound", 5, 3, **WAFFLE)],
        tasks=[task("near", 2.5, 1)],
    )
    own, config = tmp_path / "nav2.yaml", tmp_path / "config.yaml"
    own.write_text(
        "/broken/bt_navigator: {ros__parameters: {default_nav_to_pose_bt_xml: none.xml}}"
    )
    config.write_text("/**: {ros__parameters: {discovery_timeout: 90}}")
    with simulating(tmp_path, mission, nav2_config=own, config=config) as simulation:
        done = simulation.finish(seconds=100)
        simulation.press_ctrl_c()
    assert done["near"].robot == "sound"
    assert "broken" not in {event.robot for event in simulation.events if event.task}
    assert "broken: waiting for Nav2 to become active" in simulation.log.read_text()
    assert [line for line in simulation.complaints() if "broken" not in line] == []


def test_amcl_keeps_its_place_between_solid_blocks_which_stay_closed_to_planning(tmp_path):
    from nav_msgs.msg import OccupancyGrid

    rooms = (0.6, 0.6, 3.5, 5.4), (3.5, 3.9, 8, 4.9), (8, 0.6, 11.4, 5.4)
    mission = write(
        tmp_path / "mission.json",
        map=floor(tmp_path, 12, 6, *rooms),
        robots=[robot("a", 1.5, 1.5, **WAFFLE)],
        tasks=[task("across", 10, 1.5)],
    )
    with simulating(tmp_path, mission) as simulation:
        costmaps = simulation.ros.collect(OccupancyGrid, "/a/global_costmap/costmap", latched=True)
        done = simulation.finish(seconds=200)
    error = simulation.amcl_errors()["a"]
    print(f"AMCL's worst error: {error:.2f} m")
    assert error <= 0.3
    assert "across" in done
    costs = np.reshape(costmaps[-1].data, (costmaps[-1].info.height, -1))
    block = costs[round(0.5 / CELL) : round(3 / CELL), round(4.5 / CELL) : round(7 / CELL)]
    assert (block == 100).all()
