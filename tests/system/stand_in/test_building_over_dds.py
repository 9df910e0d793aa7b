"""A live fleet in a building, whose simulated door and lift speak Open-RMF's messages."""

import pytest

from gavel.analysis.bags.reader import read_bag
from tests.support.analysis import gavel, needs_bags
from tests.support.fleets import BRISK, Run, robot, task, write
from tests.support.floors import two_rooms, write_map

pytestmark = [needs_bags, pytest.mark.usefixtures("ros_domain")]


def two_floors(folder, **more):
    """The door is at x = 3, between the robot and the lift. Upstairs, the map begins at x = 20."""
    (folder / "first").mkdir()
    ground = write_map(folder, two_rooms(door_cells=24, door_row=28))
    first = write_map(folder / "first", two_rooms(78, 1), origin=[20, 0, 0])
    return write(
        folder / "m.json",
        floors={"ground": {"map": str(ground)}, "first": {"map": str(first)}},
        doors=[{"id": "lobby", "between": [[3, 1.4], [3, 2.6]], "opens_in": 4}],
        lifts=[{"id": "lift", "stops": {"ground": [5.3, 2], "first": [25.3, 2]}, "doors": 2}],
        robots=[robot("tb1", 1, 2, speed=0.5)],
        **more,
    )


def test_a_robot_outlasts_a_broken_door_and_lift_and_rides_to_a_map_with_another_origin(tmp_path):
    ward = {**task("ward", 0), "at": {"x": 21, "y": 2, "floor": "first"}}
    mission = two_floors(tmp_path, tasks=[ward])
    faults = [
        {"time": 0, "kind": "silent_door", "door": "lobby", "for": 80},
        {"time": 0, "kind": "lift_fire", "lift": "lift", "for": 30},
    ]
    flags = "--sim", "--speedup", 20, "--method", "auction"
    with Run(tmp_path, mission, *flags, faults=faults) as run:
        assert run.exit_status() == 0
    assert 'The lift "lift" is in fire mode' in run.told
    assert 'The door "lobby" does not answer' in run.told
    recording = read_bag(run.out / "bag")
    assert recording.result.tasks["ward"].start > 80 + 4 + 6.6 / 0.5 + 10 + 2 * 2
    start, end = recording.tracks["tb1"][[0, -1], 1:]
    assert (*start, *end) == pytest.approx((1, 2, 10_021, 2), abs=1)


def test_the_buildings_alarm_and_operators_commands_outlast_a_restart_in_the_cabin(ros):
    from std_msgs.msg import Bool

    from gavel_msgs.msg import FleetStatus
    from gavel_ros.processes import stop

    mission = two_floors(ros.folder)
    common = {"mission": mission, "use_sim_time": True, "clock_tolerance": 60, **BRISK}
    common |= {"failover": False, "lease": 5}
    own = {"standing": True, "method": "auction", "journal": ros.folder / "journal.sqlite"}
    statuses = ros.collect(FleetStatus, "/gavel/status", latched=True)
    trigger = ros.node.create_publisher(Bool, "/fire_alarm_trigger", 10)

    def until(condition, what):
        statuses.clear()
        return ros.wait_for(lambda: next(filter(condition, statuses), None), what, 150)

    def ask(line):
        return gavel(*line.split(), "--timeout", 60).output

    ros.start_node("simulated_robots", mission=mission, speedup=10.0)
    auctioneer = ros.start_node("auctioneer", **common, **own)
    ros.start_node("robot", "tb1", **common)
    until(lambda status: status.header.epoch and status.robots[0].present, "the fleet")
    ask("place add ward 21 2 --floor first")
    ask("zone close spill --area 20,0;22,0;22,4;20,4 --floor first --for 9h")
    ros.wait_for(lambda: trigger.get_subscription_count(), "the auctioneer to listen")
    trigger.publish(Bool(data=True))
    until(lambda status: status.header.alarm == ["building"], "the building's alarm")
    tea = {"id": "tea", "at": "ward", "confirm": True}
    assert "alarm" in ask(f"submit {write(ros.folder / 'tea.json', tasks=[tea])}")
    ask("alarm on")
    trigger.publish(Bool(data=False))
    until(lambda status: status.header.alarm == ["operator"], "the building to lift its own")
    ask("alarm off")
    ask("zone open spill")

    until(lambda status: status.robots[0].record.ride == "aboard", "the ride")
    stop([auctioneer])
    ros.start_node("auctioneer", **common, **own)
    status = until(lambda s: s.tasks and "confirm" in s.tasks[0].code, "the ward")
    assert (status.header.epoch, status.places[0].name) == (2, "ward")
    ask("confirm tea")
    status = until(lambda status: status.tasks[0].record.state == "succeeded", "the end")
    assert status.robots[0].record.floor[0].x > 10_000
    assert [device.robots for device in status.devices] == [[], []]
