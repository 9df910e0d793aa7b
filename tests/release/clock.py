"""A /clock for a resumed journal. The simulator's own would start anew, before its times."""

import time

SPEEDUP = 25


def continue_the_clock(ros, seconds, until):
    """It runs fast once `until()` holds, and waits for nodes that fall behind it."""
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    from gavel_ros.nodes.clock_sync import CatchUpListener

    publisher, nodes = ros.node.create_publisher(Clock, "/clock", 1), CatchUpListener(ros.node)
    last = time.monotonic()

    def tick():
        nonlocal seconds, last
        passed, last = min(time.monotonic() - last, 0.05), time.monotonic()
        if not nodes.is_anyone_behind(seconds):
            seconds += passed * (SPEEDUP if until() else 0.1)
        publisher.publish(Clock(clock=Time(seconds=seconds).to_msg()))

    ros.node.create_timer(0.025, tick)
