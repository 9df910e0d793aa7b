"""The executor node against each of Nav2's traps. The test plays the auctioneer and the bidder."""

import re
import sys
import time

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.msg import SpeedLimit
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String

from gavel import bundled
from gavel.mission import Action, Pose, Task
from gavel.protocol.messages import AssignedSchedule, Entry, Grant, Permit
from gavel.protocol.reports import FleetStatus
from gavel.protocol.wire import TOPICS, decode_map
from gavel.travel.occupancy import WALL
from gavel_msgs import msg
from gavel_ros.interfaces import WIRE, qos
from tests.support.fleets import robot, write
from tests.support.floors import two_rooms, write_graph, write_map

NO_PERMIT = Permit()


class Rig:
    def __init__(self, ros, traps="", faults=(), speedup=20.0, performs=True, **site):
        self.ros, self._revision = ros, 0
        self.mission = write(ros.folder / "m.json", robots=[robot("tb1", 0)], **site)
        self._settings = {"heartbeat": 0.1, "clock_tolerance": max(2.0, speedup)}
        world = {"traps": traps, "speedup": speedup, "perform_tasks": performs}
        if faults:
            world["faults"] = write(ros.folder / "faults.json", faults=faults)
        ros.start_node("simulated_robots", mission=self.mission, **world)
        self.reports = ros.collect(msg.Progress, "/tb1/gavel/progress")
        self._goals = ros.collect(
            GoalStatusArray, "/tb1/navigate_to_pose/_action/status", latched=True
        )
        self._publisher = ros.node.create_publisher(msg.Schedule, "/tb1/gavel/schedule", 1)
        self.start_executor()
        self.poses = ros.listen(PoseWithCovarianceStamped, "/tb1/amcl_pose", latched=True)

    def start_executor(self):
        self.executor = self.ros.start_node(
            "executor", "tb1", mission=self.mission, use_sim_time=True, **self._settings
        )

    @property
    def x(self):
        return self.poses[-1].pose.pose.position.x

    @property
    def goal_statuses(self):
        return [goal.status for goal in self._goals[-1].status_list] if self._goals else []

    def report(self, condition, what):
        """The first report from now on that meets the condition."""
        since = len(self.reports)
        return self.ros.wait_for(lambda: next(filter(condition, self.reports[since:]), None), what)

    def assign(self, task, permit=NO_PERMIT):
        self._revision += 1
        schedule = AssignedSchedule(1, self._revision, "tb1", (Entry(task, 0, 1e9),), permit=permit)

        def is_taken(report):
            self._publisher.publish(WIRE.encode(schedule))
            return report.revision == self._revision

        self.report(is_taken, "the executor to take its schedule")

    def drive_to(self, x, **fields):
        task = Task(f"at_{x}", Pose(x, 0), **fields)
        self.assign(task)
        return task, self.report(lambda report: report.phase == "waiting", f"arrival at {x}")


def test_it_arrives_in_spite_of_every_interruption(ros):
    rig = Rig(ros, "late_clock,inactive,preemption,false_success,server_dies")
    _, arrival = rig.drive_to(40)
    assert arrival.pose.x == pytest.approx(40, abs=0.01)
    log = rig.executor.log.read_text()
    assert "aborted the goal" in log
    assert "has gone" in log
    # The last feedback may be lost, and AMCL tells a pose only every quarter metre.
    assert 10.0 <= float(re.search(r"reported success (\S+) m from the goal", log)[1]) <= 10.3
    assert not any(report.gave_up for report in rig.reports)


def test_it_stops_for_late_poses_goes_on_and_says_when_nav2_is_deactivated(ros):
    rig = Rig(ros, "late_poses,deactivated", speedup=5.0)
    rig.assign(Task("far", Pose(40, 0)))
    rig.report(lambda report: report.unfit_code == "not_localised", "it to stop")
    ros.wait_for(lambda: GoalStatus.STATUS_CANCELED in rig.goal_statuses, "its goal's end")
    assert rig.x < 20
    rig.report(lambda report: report.unfit_code == "nav2_inactive", "it to miss Nav2")


@pytest.mark.parametrize("trap", ["stale_feedback", "zero_feedback"])
def test_its_estimate_does_not_believe_nav2s_distance(ros, trap):
    rig = Rig(ros, trap, speedup=10.0)
    rig.assign(Task("abandoned", Pose(500, 0)))
    ros.wait_for(lambda: rig.x > 1, "the first trip")
    task, _ = rig.drive_to(-15)
    ros.wait_for(lambda: rig.x < -14.7, "the last pose")
    arrived = rig.poses[-1].header.stamp.sec
    estimates = [r.expected for r in rig.reports if r.task == task.id and r.phase == "driving"]
    assert len(estimates) > 3
    # Believing 500 m or 0 m would be off by minutes, or by the whole 16 s or more of the trip.
    assert estimates == pytest.approx([arrived] * len(estimates), abs=10)


def test_it_hands_back_a_task_that_nav2_keeps_aborting(ros):
    rig = Rig(ros, "stuck_aborts", [{"time": 0, "kind": "block", "robot": "tb1"}], speedup=200.0)
    start = ros.node.create_publisher(msg.FleetStatus, "/gavel/status", qos(TOPICS[FleetStatus]))
    start.publish(msg.FleetStatus())  # Faults count from the start that this tells.
    rig.assign(Task("walled_in", Pose(1e5, 0)))
    report = rig.report(lambda report: report.gave_up, "it to give up")
    assert "error 105" in report.gave_up
    assert report.stalled_for > 0


def test_no_goal_outlives_its_executor(ros):
    rig = Rig(ros)
    rig.assign(Task("far", Pose(1e5, 0)))
    ros.wait_for(lambda: rig.goal_statuses == [GoalStatus.STATUS_EXECUTING], "the goal")
    rig.executor.kill()
    rig.start_executor()
    ros.wait_for(lambda: rig.goal_statuses == [GoalStatus.STATUS_CANCELED], "the stale goal's end")

    rig.assign(Task("far", Pose(1e5, 0)))
    ros.wait_for(lambda: GoalStatus.STATUS_EXECUTING in rig.goal_statuses, "the second goal")
    rig.executor.terminate()
    assert ros.exit_status(rig.executor) == 0
    ros.wait_for(lambda: set(rig.goal_statuses) == {GoalStatus.STATUS_CANCELED}, "its cancellation")


def test_an_action_whose_server_is_killed_and_restarted_has_an_unknown_end(ros):
    script = bundled.folder("examples") / "hospital_server.py"
    server = ros.start(sys.executable, script, "--ros-args", "-r", "__ns:=/tb1", name="server")
    rig = Rig(ros, performs=False, speedup=2.0)
    task, arrival = rig.drive_to(0.1, duration=999, action=Action("clean"))
    rig.assign(task, Permit(task.id, 7, arrival.incarnation, time.monotonic() + 999))
    ros.wait_for(lambda: "at_0.1: clean" in server.log.read_text(), "the action to begin")
    server.kill()
    server.start()
    outcome = rig.report(lambda report: report.outcome.attempt == 7, "the outcome").outcome
    assert outcome.ending == "unknown"
    assert server.log.read_text().count("at_0.1: clean") == 1


def test_a_blocked_robot_stays_stalled_while_its_estimate_drifts(ros):
    rig = Rig(ros, "drift", [{"time": 0, "kind": "block", "robot": "tb1"}], speedup=50.0)
    start = ros.node.create_publisher(msg.FleetStatus, "/gavel/status", qos(TOPICS[FleetStatus]))
    start.publish(msg.FleetStatus())  # Faults count from the start that this tells.
    rig.assign(Task("walled_in", Pose(1e5, 0)))
    rig.report(lambda report: report.stalled_for > 120, "a stall of two minutes")
    places = [report.pose.x for report in rig.reports if report.stalled_for]
    assert max(places) - min(places) > 1


def test_a_path_a_little_longer_than_the_maps_is_not_taken_for_slowness(ros):
    rig = Rig(ros, "long_paths", speedup=10.0)
    rig.drive_to(30)
    assert {report.pace for report in rig.reports} == {1}


def test_nav2_is_told_an_edge_s_speed_limit_and_then_that_there_is_none(ros):
    edges = [(0, 1, {"metadata": {"speed_limit": 25}}), (1, 2)]
    graph = write_graph(ros.folder, {0: (0, 0), 1: (5, 0), 2: (20, 0)}, edges)
    limits = ros.collect(SpeedLimit, "/tb1/speed_limit")
    rig = Rig(ros, graph=str(graph), traffic=False)
    ros.meet("/tb1/executor")
    rig.drive_to(20)
    ros.wait_for(lambda: len(limits) >= 2, "both limits")
    assert [(each.percentage, each.speed_limit) for each in limits] == [(False, 0.25), (False, 0)]


def test_a_route_on_another_floor_is_taken_once_nav2_has_that_map_and_the_pose(ros):
    floors = {}
    for name, door in (("ground", 24), ("first", 60)):
        (ros.folder / name).mkdir()
        map = write_map(ros.folder / name, two_rooms(door, 10), origin=[-1, -2, 0])
        floors[name] = {"map": str(map)}
    told = ros.collect(String, "/tb1/gavel/floor", latched=True)
    grants = ros.node.create_publisher(msg.Grant, "/tb1/gavel/grant", 1)
    rig = Rig(ros, floors=floors)
    ros.wait_for(lambda: told and told[-1].data == "ground", "the map to be recognised")

    def has_taken_the_route(report):
        grant = Grant(1, 1, "tb1", report.incarnation, 1, floor="first", at=Pose(10_000, 0, 0))
        grants.publish(WIRE.encode(grant))
        return report.route == 1

    assert rig.report(has_taken_the_route, "the change of floors").pose.x == 10_000
    maps = ros.collect(OccupancyGrid, "/tb1/map", latched=True)
    ros.wait_for(lambda: maps and told[-1].data == "first", "the map, and its floor")
    assert (decode_map(maps[-1]).cells == WALL).sum() == two_rooms(60, 10).sum()
