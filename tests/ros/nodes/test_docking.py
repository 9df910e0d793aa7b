"""How the executor docks, against servers that answer as Nav2's sources do."""

import math
import sys
import time
from types import SimpleNamespace

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient

from gavel.protocol.clock import Now
from gavel.protocol.commands import Dock, DockEnded, ForeignGoal, GoalStatus
from gavel_msgs.action import PerformTask
from gavel_ros.docking_actions import docking_actions
from gavel_ros.nodes.robot.dock_caller import DockCaller
from gavel_ros.nodes.robot.foreign_goals import ForeignGoals
from gavel_ros.stand_in.goals import serve

ACTIONS = docking_actions()
needs_docking = pytest.mark.skipif(ACTIONS is None, reason="needs Nav2's docking actions")
NAV2 = ("dock_robot", "undock_robot")


class Rig:
    """The test's node plays the executor, and serves these actions. `goals` is what they got."""

    def __init__(self, ros, *served, by_actions=False):
        self.ros, self._by_actions, self._number = ros, by_actions, 0
        self.posted, self.goals, self._polled = [], [], []
        ros.node.post, ros.node.now = self.posted.append, lambda: Now(0.0, time.monotonic())
        kinds = {"navigate_to_pose": NavigateToPose, **dict(zip(NAV2, ACTIONS or (), strict=False))}
        self.servers = {
            name: serve(ros.node, kinds.get(name, PerformTask), name, self._taker(name))
            for name in served
        }
        self.caller = DockCaller(ros.node, by_actions=by_actions)
        self._polled += self.caller.callers
        self.wait_for_servers(len(set(served) - {"navigate_to_pose"}))

    def _taker(self, name):
        return lambda goal: self.goals.append((name, goal))

    def watch_goals(self):
        self._polled.append(ForeignGoals(self.ros.node, docks=True))
        return self._polled[-1]

    def wait_for(self, condition):
        def look():
            for each in self._polled:
                each.poll(self.ros.node.now())
            return condition()

        return self.ros.wait_for(look)

    def wait_for_servers(self, count):
        self.wait_for(lambda: sum(each.is_present for each in self.caller.callers) == count)

    def send(self, leave=False):
        self._number += 1
        self.caller.send(Dock(self._number, "bay", leave, self._by_actions))

    def goal_on(self, name):
        self.wait_for(lambda: self.goals)
        assert self.goals[0][0] == name
        return self.goals.pop(0)[1]

    def ending(self):
        self.wait_for(lambda: self.posted)
        ended = self.posted.pop(0)
        assert (type(ended), ended.number, self.goals) == (DockEnded, self._number, [])
        return ended.status, ended.detail


DONE = (GoalStatus.SUCCEEDED, "")


def test_with_no_server_and_no_actions_standing_there_is_enough(ros):
    rig = Rig(ros)
    rig.send()
    assert rig.ending() == DONE


@needs_docking
def test_a_docking_server_that_has_only_just_been_discovered_is_used(ros):
    rig = Rig(ros)
    serve(ros.node, ACTIONS.dock, "dock_robot", lambda goal: goal.abort(error_code=904))
    ros.meet("/test")
    rig.send()
    assert rig.ending()[0] is GoalStatus.ABORTED


@needs_docking
def test_nav2_comes_before_the_actions_and_its_errors_are_explained(ros):
    rig = Rig(ros, *NAV2, "perform_task", by_actions=True)
    rig.send()
    goal = rig.goal_on("dock_robot")
    assert (goal.request.use_dock_id, goal.request.dock_id) == (True, "bay")
    goal.abort(success=False, error_code=904)
    assert rig.ending() == (GoalStatus.ABORTED, "Nav2's error 904: it did not detect the dock")

    rig.send()
    goal = rig.goal_on("dock_robot")
    rig.caller.cancel(2)
    rig.wait_for(lambda: goal.is_cancelled)
    goal.confirm_cancel()
    rig.send(leave=True)
    rig.goal_on("undock_robot").abort()  # "Robot is not in the dock, no need to undock"
    assert rig.ending() == DONE

    rig.servers["dock_robot"].destroy()
    rig.wait_for_servers(2)
    rig.send()
    assert rig.ending() == (GoalStatus.REJECTED, "no server offers /dock_robot")


@needs_docking
def test_a_docking_server_without_docks_leaves_it_to_the_actions(ros):
    rig = Rig(ros, *NAV2, "perform_task", by_actions=True)
    rig.send(leave=True)  # It was switched on while docked.
    rig.goal_on("undock_robot").abort()
    rig.goal_on("perform_task").succeed()
    assert rig.ending() == DONE

    rig.send()
    rig.goal_on("dock_robot").abort(success=False, error_code=901)
    goal = rig.goal_on("perform_task")
    [charger] = goal.request.parameters
    assert (goal.request.name, charger.name, charger.value.string_value) == (
        "dock",
        "charger",
        "bay",
    )
    goal.succeed()
    assert rig.ending() == DONE

    rig.send(leave=True)
    goal = rig.goal_on("perform_task")
    assert goal.request.name == "undock"
    goal.abort(message="a wheel is stuck")
    assert rig.ending() == (GoalStatus.ABORTED, "a wheel is stuck")


def test_a_server_for_docking_alone_spares_the_users_own(ros):
    rig = Rig(ros, "perform_task", "perform_docking", by_actions=True)
    rig.send()
    rig.goal_on("perform_docking").succeed()
    assert rig.ending() == DONE


@needs_docking
def test_the_docking_servers_own_trip_is_no_foreign_goal_even_after_a_restart(ros):
    rig = Rig(ros, *NAV2, "navigate_to_pose")
    other = ActionClient(ros.node, NavigateToPose, "navigate_to_pose")
    rig.wait_for(other.server_is_ready)

    def drive():
        other.send_goal_async(NavigateToPose.Goal())
        return rig.goal_on("navigate_to_pose")

    rig.send()
    docking, staging = rig.goal_on("dock_robot"), drive()
    watcher = rig.watch_goals()  # As a new process does, in the midst of it.
    rig.wait_for(lambda: watcher._known and watcher._judge_at == math.inf)
    staging.succeed()
    drive()  # The server tries again.
    rig.wait_for(lambda: len(watcher._known) == 2)
    docking.succeed()
    assert rig.ending() == DONE

    def is_noticed():
        if not rig.posted:
            drive()
        return rig.posted

    assert rig.wait_for(is_noticed)[0] == ForeignGoal()


def test_a_turtlebot4_docks_by_its_bases_own_actions(ros, monkeypatch):
    """Any action's type serves for the Create 3's, whose goals are empty."""
    actions = SimpleNamespace(Dock=PerformTask, Undock=PerformTask)
    monkeypatch.setitem(sys.modules, "irobot_create_msgs.action", actions)
    rig = Rig(ros, "dock", "perform_task", by_actions=True)
    off_the_dock = serve(ros.node, PerformTask, "undock", pytest.fail, lambda: False)
    rig.wait_for_servers(3)
    rig.send(leave=True)
    assert rig.ending() == DONE
    rig.send()
    rig.goal_on("dock").abort()
    assert rig.ending()[0] is GoalStatus.ABORTED
    rig.send()
    rig.goal_on("dock").succeed()
    assert rig.ending() == DONE
    off_the_dock.destroy()
    rig.wait_for_servers(2)
    rig.send(leave=True)
    assert rig.ending()[0] is GoalStatus.REJECTED
