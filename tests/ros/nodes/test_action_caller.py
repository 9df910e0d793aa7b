"""Feedback at Nav2's 100 Hz wakes a robot's process only a few times a second."""

import time

import pytest

pytest.importorskip("gavel_msgs.msg", reason="needs ROS 2 and gavel_msgs: run make setup")

from rclpy.action import ActionServer
from rclpy.task import Future

from gavel.protocol.clock import Now
from gavel.protocol.commands import GoalStatus
from gavel_msgs.action import PerformTask
from gavel_ros.nodes.robot.action_caller import ActionCaller


def test_feedback_is_thinned_and_the_last_one_still_comes_before_the_result(ros):
    heard, goals, done = [], [], Future()

    async def work(goal):
        goals.append(goal)
        await done
        goal.succeed()
        return PerformTask.Result()

    def polled(condition):
        """Each poll comes 50 ms late, as on a busy machine."""
        return lambda: caller.poll(Now(1.0, time.monotonic() + 0.05)) or condition()

    ActionServer(ros.node, PerformTask, "work", work)
    ros.node.now = lambda: Now(1.0, time.monotonic())
    caller = ActionCaller(
        ros.node,
        PerformTask,
        "work",
        lambda _, feedback: heard.append(feedback.remaining),
        lambda _, status, *rest: heard.append(status),
    )
    ros.wait_for(polled(lambda: caller.is_present))
    caller.send(1, PerformTask.Goal())
    ros.wait_for(polled(lambda: goals))

    sent, began = [], time.monotonic()

    def report():
        sent.append(float(len(sent)))
        goals[0].publish_feedback(PerformTask.Feedback(remaining=sent[-1]))

    timer = ros.node.create_timer(0.01, report)
    ros.wait_for(polled(lambda: len(sent) >= 100))
    timer.cancel()
    done.set_result(None)
    ros.wait_for(polled(lambda: GoalStatus.SUCCEEDED in heard))
    assert heard[-2:] == [sent[-1], GoalStatus.SUCCEEDED]
    assert len(heard) <= 3 + 3 * (time.monotonic() - began)
