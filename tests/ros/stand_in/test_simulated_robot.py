"""The stand-in for Nav2, as a plain rclpy client sees it."""

import itertools
import json
import math
import time
from types import SimpleNamespace

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import NavigateToPose
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState

from gavel_msgs.action import PerformTask
from gavel_msgs.msg import FleetStatus

SUCCEEDED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED
CANCELED = GoalStatus.STATUS_CANCELED


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def simulate(ros, faults=(), **parameters):
    """Robots `a` and `b` at the origin of an open floor, at 1 m/s."""
    mission, faults_file = ros.folder / "mission.json", ros.folder / "faults.json"
    robots = [{"id": id, "at": [0, 0], "speed": 1} for id in "ab"]
    tasks = [{"id": id, "at": [1, 1]} for id in ("good", "bad")]
    mission.write_text(json.dumps({"version": 1, "robots": robots, "tasks": tasks}))
    faults_file.write_text(json.dumps({"version": 1, "faults": list(faults)}))
    parameters = {"mission": mission, "faults": faults_file, "speedup": 40, **parameters}
    return ros.start_node("simulated_robots", **parameters)


def start_mission(ros):
    """Do what an auctioneer does at the start. Returns the clock's messages and the origin."""
    ticks = ros.listen(Clock, "/clock")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = ros.node.create_publisher(FleetStatus, "/gavel/status", latched)
    ros.wait_for(publisher.get_subscription_count, "the simulator to listen")
    status = FleetStatus()
    status.header.origin = seconds(ticks[-1].clock)
    publisher.publish(status)
    ros.wait_for(lambda: not publisher.get_subscription_count(), "the simulator to hear")
    return ticks, status.header.origin


class Client:
    def __init__(self, ros, robot="a", action=NavigateToPose, name="navigate_to_pose"):
        self.ros, self.action = ros, ActionClient(ros.node, action, f"/{robot}/{name}")
        ros.wait_for(self.action.server_is_ready, name)
        ros.meet("/simulated_robots")

    def send(self, goal):
        feedback = []
        future = self.action.send_goal_async(goal, lambda sent: feedback.append(sent.feedback))
        handle = self.ros.result(future)
        result = handle.get_result_async() if handle.accepted else None
        return SimpleNamespace(handle=handle, feedback=feedback, result=result)

    def drive(self, x, y, frame="map"):
        goal = NavigateToPose.Goal()
        goal.pose.header.frame_id = frame
        goal.pose.pose.position.x, goal.pose.pose.position.y = float(x), float(y)
        return self.send(goal)

    def ending(self, trip):
        """The status, and the error code, which Humble does not have."""
        answer = self.ros.result(trip.result)
        return answer.status, getattr(answer.result, "error_code", 0)


def poses_of(ros, robot):
    return ros.listen(PoseWithCovarianceStamped, f"/{robot}/amcl_pose", latched=True)


def all_feedback(ros):
    """An action client keeps only the last ten, and drops those that the result has overtaken."""
    return ros.collect(NavigateToPose.Impl.FeedbackMessage, "/a/navigate_to_pose/_action/feedback")


def place(message):
    return message.pose.pose.position.x, message.pose.pose.position.y


def test_a_robot_takes_goals_as_nav2_does(ros):
    simulator = simulate(ros)
    client, poses, parked = Client(ros), poses_of(ros, "a"), poses_of(ros, "b")
    assert ros.call(GetState, "/a/bt_navigator/get_state").current_state.label == "active"

    trip = client.drive(12, 16)
    assert client.ending(trip) == (SUCCEEDED, 0)
    ros.wait_for(lambda: math.dist(place(poses[-1]), (12, 16)) < 0.25, "the pose at the goal")
    under_way = [feedback for feedback in trip.feedback if feedback.distance_remaining > 0.1]
    assert under_way
    for feedback in under_way:  # 20 m at 1 m/s.
        left = pytest.approx(20 - seconds(feedback.navigation_time), abs=0.01)
        assert feedback.distance_remaining == left
        assert seconds(feedback.estimated_time_remaining) == left

    first, second = client.drive(1e5, 0), client.drive(0, 1e5)
    assert client.ending(first) == (ABORTED, 0)
    ros.wait_for(lambda: second.feedback, "the second goal's feedback")
    second.handle.cancel_goal_async()
    assert client.ending(second) == (CANCELED, 0)
    assert client.ending(client.drive(1, 1, frame="mars")) == (ABORTED, 0)
    assert client.ending(client.drive(math.nan, 1)) == (ABORTED, 0)

    assert [place(message) for message in parked] == [(0, 0)]
    simulator.terminate()
    assert ros.exit_status(simulator) == 0
    assert simulator.log.read_text() == ""


def test_a_robot_on_a_map_publishes_it_and_goes_round_walls(ros):
    ros.start_node("simulated_robots", mission="example:office", speedup=200, robots=["tb1"])
    maps, client = ros.collect(OccupancyGrid, "/tb1/map", latched=True), Client(ros, "tb1")
    grid = ros.wait_for(lambda: maps, "the map")[0]
    trip = client.drive(20.0, 10.6)
    assert client.ending(trip) == (SUCCEEDED, 0)
    assert trip.feedback
    corner = grid.info.origin.position
    for position in (feedback.current_pose.pose.position for feedback in trip.feedback):
        row = int((position.y - corner.y) / grid.info.resolution)
        column = int((position.x - corner.x) / grid.info.resolution)
        assert grid.data[row * grid.info.width + column] == 0
    assert client.ending(client.drive(-50, -50))[0] == ABORTED
    assert ros.node.count_publishers("/tb2/amcl_pose") == 0


def test_faults_count_from_the_start_of_the_mission(ros):
    simulate(
        ros,
        [
            {"time": 0, "kind": "block", "robot": "a", "for": 1e6},
            {"time": 0, "kind": "fail_task", "task": "bad"},
            {"time": 0, "kind": "battery", "robot": "a", "share": 0.125, "for": 1e6},
            {"time": 20, "kind": "die", "robot": "b"},
        ],
        traps="stuck_aborts",
        speedup=80,
    )
    sent, client, doomed = all_feedback(ros), Client(ros), Client(ros, "b")
    worker = Client(ros, "a", PerformTask, "perform_task")
    charges = ros.listen(BatteryState, "/a/battery_state")
    assert client.ending(client.drive(3, 0)) == (SUCCEEDED, 0)
    assert charges[-1].percentage == 1

    ticks, _ = start_mission(ros)
    began = seconds(ticks[-1].clock)
    trip, work = client.drive(9, 0), worker.send(PerformTask.Goal(task="good", duration=30.0))
    assert worker.ending(worker.send(PerformTask.Goal(task="bad", duration=1e6)))[0] == ABORTED
    assert worker.ending(work)[0] == SUCCEEDED
    endless = worker.send(PerformTask.Goal(task="good", duration=1e6))
    assert client.ending(trip) in [(ABORTED, 105), (ABORTED, 0)]
    assert not endless.result.done()
    endless.handle.cancel_goal_async()
    assert worker.ending(endless)[0] == CANCELED
    ros.wait_for(lambda: sent and sent[-1].feedback.number_of_recoveries == 6, "six recoveries")
    ros.wait_for(lambda: seconds(sent[-1].feedback.current_pose.header.stamp) > began + 60)
    assert sent[-1].feedback.number_of_recoveries == 6
    assert {feedback.current_pose.pose.position.x for feedback in trip.feedback} == {3}
    assert seconds(trip.feedback[-1].estimated_time_remaining) == 0
    ros.wait_for(lambda: charges[-1].percentage == 0.125, "a low battery")
    ros.wait_for(lambda: not doomed.action.server_is_ready(), "b to vanish")


def test_each_trap_of_a_trip_is_sprung_once(ros):
    traps = ["inactive", "preemption", "false_success", "server_dies", "zero_feedback"]
    simulate(ros, traps=traps)
    state = ros.node.create_client(GetState, "/a/bt_navigator/get_state")
    client, poses = Client(ros), poses_of(ros, "a")
    assert not client.drive(16, 0).handle.accepted
    ros.wait_for(state.service_is_ready, "get_state")
    ros.wait_for(
        lambda: ros.result(state.call_async(GetState.Request())).current_state.label == "active"
    )

    def stops_at(x):
        return ros.wait_for(lambda: abs(place(poses[-1])[0] - x) <= 0.25, f"a stop at {x}")

    assert client.ending(client.drive(16, 0)) == (ABORTED, 0)
    assert stops_at(8)
    assert client.ending(client.drive(16, 0)) == (SUCCEEDED, 0)
    assert stops_at(12)
    lost = client.drive(32, 0)
    ros.wait_for(lambda: not client.action.server_is_ready(), "the server to die")
    ros.wait_for(client.action.server_is_ready, "the server to return")
    assert stops_at(22)
    last = Client(ros).drive(42, 0)
    assert client.ending(last) == (SUCCEEDED, 0)
    assert stops_at(42)
    assert not lost.result.done()
    assert {feedback.distance_remaining for feedback in last.feedback} == {0}


def test_stale_feedback_is_the_last_trips(ros):
    simulate(ros, traps="stale_feedback", speedup=10)
    sent, client = all_feedback(ros), Client(ros)
    far = client.drive(1e4, 0)
    ros.wait_for(lambda: far.feedback and far.feedback[-1].distance_remaining, "fresh feedback")
    near = client.drive(0, 500)
    ros.wait_for(lambda: near.feedback and near.feedback[-1].distance_remaining < 1000)
    first = ros.wait_for(lambda: [each for each in sent if each.goal_id == near.handle.goal_id])[0]
    assert first.feedback.distance_remaining > 9000


def test_the_clock_may_come_late_and_never_leaps(ros):
    simulator = simulate(ros, traps="late_clock")
    poses_of(ros, "a")
    listening, ticks = time.monotonic(), ros.listen(Clock, "/clock")
    assert time.monotonic() - listening >= 2

    simulator.freeze(True)
    thaw = time.monotonic() + 0.5  # The stall itself, worth 20 simulated seconds.
    ros.wait_for(lambda: time.monotonic() > thaw)
    simulator.freeze(False)
    heard = len(ticks)
    ros.wait_for(lambda: len(ticks) > heard + 5, "the clock to go on")
    times = [seconds(tick.clock) for tick in ticks[heard - 1 :]]
    assert all(0 < after - before < 5 for before, after in itertools.pairwise(times))


def test_without_its_own_clock_it_follows_ros_time(ros):
    simulate(ros, publish_clock=False, perform_tasks=False)
    assert seconds(poses_of(ros, "a")[0].header.stamp) == pytest.approx(time.time(), abs=120)
    assert ros.node.count_publishers("/clock") == 0
    assert ros.node.count_publishers("/a/perform_task/_action/status") == 0


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"traps": "preemtion"}, 'Did you mean "preemption"?'),
        ({"speedup": 0}, "speedup must be above 0"),
    ],
)
def test_a_bad_parameter_is_named(ros, parameters, message):
    simulator = simulate(ros, **parameters)
    assert ros.exit_status(simulator) == 2
    assert message in simulator.log.read_text()
