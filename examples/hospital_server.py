"""A PerformTask server. Run one in each robot's namespace, with real work in place of the wait."""

from contextlib import suppress

import rclpy
from rclpy.action import ActionServer, CancelResponse
from rclpy.duration import Duration
from rclpy.executors import ExternalShutdownException, MultiThreadedExecutor
from rclpy.parameter import parameter_value_to_python

from gavel_msgs.action import PerformTask


def perform(goal):
    request, clock = goal.request, node.get_clock()
    if request.name not in ("load", "unload", "inspect", "clean"):
        goal.abort()
        return PerformTask.Result(message=f"this robot cannot {request.name}")
    parameters = {each.name: parameter_value_to_python(each.value) for each in request.parameters}
    node.get_logger().info(f"{request.task}: {request.name} {parameters}")
    finish = clock.now() + Duration(seconds=request.duration)
    while (remaining := (finish - clock.now()).nanoseconds / 1e9) > 0:
        if goal.is_cancel_requested:
            goal.canceled()
            return PerformTask.Result()
        goal.publish_feedback(PerformTask.Feedback(remaining=remaining))
        clock.sleep_for(Duration(seconds=min(remaining, 1.0)))
    goal.succeed()
    return PerformTask.Result()


rclpy.init()
node = rclpy.create_node("hospital_server")
ActionServer(
    node, PerformTask, "perform_task", perform, cancel_callback=lambda _: CancelResponse.ACCEPT
)
with suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(
        node, MultiThreadedExecutor(num_threads=2)
    )  # One works, and one hears cancellations.
