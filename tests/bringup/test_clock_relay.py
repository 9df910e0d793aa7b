import sys
import time


def test_a_clock_of_physics_steps_is_passed_on_at_20_hz_at_most_and_ends_up_current(ros):
    from rosgraph_msgs.msg import Clock

    ros.start(sys.executable, "-m", "gavel_bringup.clock_relay")
    gazebo, heard = (
        ros.node.create_publisher(Clock, "/gazebo/clock", 1),
        ros.collect(Clock, "/clock"),
    )
    tick = Clock()

    def step(seconds):
        tick.clock.sec += seconds
        gazebo.publish(tick)

    ros.wait_for(lambda: step(1) or heard, "the relay")
    start, first = time.monotonic(), tick.clock.sec
    for _ in range(300):
        step(1)
        ros.executor.spin_once(timeout_sec=0.003)
    ros.wait_for(lambda: step(0) or heard[-1].clock.sec == first + 300, "the last tick")
    seconds = [message.clock.sec for message in heard if message.clock.sec > first]
    assert seconds == sorted(seconds)
    assert len(seconds) <= 20 * (time.monotonic() - start) + 1
