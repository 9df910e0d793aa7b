"""What real Nav2 does to a fleet, each in a short mission."""

import math

import numpy as np
import pytest

from gavel import bundled
from gavel.protocol.messages import Phase
from gavel.protocol.records import RobotMode
from gavel.protocol.reports import EventKind
from tests.support.fleets import robot, task, write
from tests.support.floors import CELL, write_map
from tests.system.jazzy.fleet import running
from tests.system.judge import REACH

WAFFLE = {"speed": 0.26, "radius": 0.22}
TROUBLES = (EventKind.DELAY_ACCEPTED, EventKind.ROBOT_STALLED, EventKind.ROBOT_CHANGED)


def floor(folder, width, depth, *blocks):
    """A room, with blocks in it: left, bottom, right and top, in metres."""
    walls = np.ones((round(depth / CELL), round(width / CELL)), dtype=bool)
    walls[2:-2, 2:-2] = False
    for block in blocks:
        left, bottom, right, top = (round(metres / CELL) for metres in block)
        walls[bottom:top, left:right] = True
    return str(write_map(folder, walls))


def test_an_undisturbed_trip_reports_no_delay_and_does_not_stop_at_each_grant(tmp_path):
    """Through the office's doors, where Nav2's path is longer than the map's shortest."""
    mission = write(
        tmp_path / "mission.json",
        map=str(bundled.folder("maps") / "office.yaml"),
        robots=[robot("a", 3.8, 2, **WAFFLE)],
        tasks=[task("servers", 20, 10.6)],
    )
    seconds, troubles = {}, []
    for traffic in ("true", "false"):
        folder = tmp_path / f"traffic-{traffic}"
        folder.mkdir()
        with running(folder, mission, traffic=traffic) as fleet:
            seconds[traffic] = fleet.finish(seconds=200)["servers"].start - fleet.origin
        print(f"with traffic:={traffic}, the trip took {seconds[traffic]:.1f} s")
        troubles += fleet.told(*TROUBLES)
    assert not troubles
    assert seconds["true"] <= 1.1 * seconds["false"]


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


@pytest.mark.parametrize("traffic", ["true", "false"])
def test_a_task_behind_a_shut_door_waits_with_one_reason(tmp_path, traffic):
    mission = write(
        tmp_path / "mission.json",
        map=floor(tmp_path, 7, 4, (4.5, 0, 4.7, 1.5), (4.5, 2.5, 4.7, 4)),
        robots=[robot(id, 1, y, home=[1, y], **WAFFLE) for id, y in (("a", 1), ("b", 3))],
        tasks=[task("inside", 6, 2)],
    )
    with running(tmp_path, mission, settings={"grace": 15}, traffic=traffic) as fleet:
        fleet.world.place_obstacle(4.5, 1.5, 4.7, 2.5)
        fleet.wait_for(lambda: "closed" in fleet.task("inside").waiting_for, "the reason", 200)
        reason, since = fleet.task("inside").waiting_for, fleet.time
        fleet.let_pass(40)
    print(f"from {since - fleet.origin:.0f} s, it waits for: {reason}")
    assert "the way to inside is closed" in reason
    assert (fleet.task("inside").waiting_for, fleet.task("inside").holder) == (reason, "")
    assert len(fleet.told(EventKind.HANDED_OVER)) <= 2
    assert not list(fleet.judge.stays((6, 2)))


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

        paused_at, since = fleet.position("a")[0], fleet.time
        fleet.gavel("robot", "resume", "a")
        assert "far" in fleet.finish(seconds=60)
    # It goes straight on, and not home first.
    assert min(x for time, x, *_ in fleet.judge.tracks["a"] if time >= since) > paused_at - 0.5
    assert not fleet.told(EventKind.ROBOT_STALLED)
    assert "Nav2 aborted" not in (tmp_path / "fleet.log").read_text()
    assert "in node halt" not in (tmp_path / "nav2.log").read_text()
