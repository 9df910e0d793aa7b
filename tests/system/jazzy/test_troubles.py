"""What real Nav2 does to a fleet, each in a short mission."""

import math

import numpy as np

from gavel.protocol.messages import Phase
from gavel.protocol.records import RobotMode
from gavel.protocol.reports import EventKind
from tests.support.fleets import robot, task, write
from tests.support.floors import CELL, write_map
from tests.system.jazzy.fleet import running
from tests.system.judge import REACH

WAFFLE = {"speed": 0.26, "radius": 0.22}


def floor(folder, width, depth, *blocks):
    """A room, with blocks in it: left, bottom, right and top, in metres."""
    walls = np.ones((round(depth / CELL), round(width / CELL)), dtype=bool)
    walls[2:-2, 2:-2] = False
    for block in blocks:
        left, bottom, right, top = (round(metres / CELL) for metres in block)
        walls[bottom:top, left:right] = True
    return str(write_map(folder, walls))


def test_a_boxed_in_robot_is_not_moving_again_and_wins_nothing_back(tmp_path):
    """The last task opens late, and is far nearer to the boxed-in robot all the while."""
    mission = write(
        tmp_path / "mission.json",
        map=floor(tmp_path, 10, 4),
        robots=[robot("boxed", 1, 2, **WAFFLE), robot("free", 9, 2, **WAFFLE)],
        tasks=[task("first", 4, 2), task("last", 2, 3.2, earliest_start=100, after=["first"])],
    )
    with running(tmp_path, mission, settings={"grace": 15}) as fleet:
        fleet.wait_for(lambda: fleet.position("boxed")[0] > 1.5, "boxed to set out", 30)
        x, y = fleet.position("boxed")
        for side in (-0.5, 0.4):
            fleet.world.place_obstacle(x + side, y - 0.5, x + side + 0.1, y + 0.5)
            fleet.world.place_obstacle(x - 0.5, y + side, x + 0.5, y + side + 0.1)
        done = fleet.finish(seconds=200)
    drift = fleet.judge.worst_error("boxed", fleet.estimates["boxed"])
    print(f"AMCL drifted by {drift:.2f} m; done: {done}")
    assert math.dist(fleet.position("boxed"), (x, y)) < 0.4
    assert {id: stay.robot for id, stay in done.items()} == {"first": "free", "last": "free"}
    assert [event.robot for event in fleet.told(EventKind.ROBOT_STALLED)] == ["boxed"]
    assert not [event for event in fleet.events if "moving again" in event.text]
    assert {event.robot for event in fleet.told(EventKind.HANDED_OVER)} == {"free"}


def test_an_operator_takes_a_robot_with_a_goal_or_a_pause_and_gives_it_back(tmp_path):
    from action_msgs.msg import GoalStatus
    from nav2_msgs.action import NavigateToPose
    from rclpy.action import ActionClient

    mission = write(
        tmp_path / "mission.json",
        map=floor(tmp_path, 9, 4),
        robots=[robot("a", 1, 1, home=[1, 1], **WAFFLE)],
        tasks=[task("far", 8, 1)],
    )
    goal, aside = NavigateToPose.Goal(), (2.5, 3.2)
    goal.pose.header.frame_id = "map"
    goal.pose.pose.position.x, goal.pose.pose.position.y = aside

    with running(tmp_path, mission) as fleet:

        def stands_for(seconds):
            fleet.let_pass(1)  # To brake.
            start = fleet.position("a")
            fleet.let_pass(seconds)
            return math.dist(start, fleet.position("a")) < 0.01

        operator = ActionClient(fleet.ros.node, NavigateToPose, "/a/navigate_to_pose")
        fleet.wait_for(operator.server_is_ready, "Nav2", 30)
        fleet.wait_for(lambda: fleet.position("a")[0] > 1.5, "a to set out", 30)
        ending = fleet.ros.result(operator.send_goal_async(goal)).get_result_async()
        assert fleet.ros.result(ending).status == GoalStatus.STATUS_SUCCEEDED
        assert stands_for(12)
        assert math.dist(fleet.position("a"), aside) <= REACH
        assert fleet.robot("a").record.mode is RobotMode.PAUSED

        fleet.gavel("robot", "resume", "a")
        fleet.wait_for(lambda: fleet.position("a")[0] > 3, "a to go on", 30)
        fleet.gavel("robot", "pause", "a")
        assert stands_for(12)
        assert fleet.position("a")[0] < 7
        assert fleet.robot("a").phase is Phase.IDLE

        fleet.gavel("robot", "resume", "a")
        assert "far" in fleet.finish(seconds=60)
    assert not fleet.told(EventKind.ROBOT_STALLED)
    assert "Nav2 aborted" not in (tmp_path / "fleet.log").read_text()
