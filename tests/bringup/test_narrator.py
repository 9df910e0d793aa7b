import os
import signal
import sys


def test_ctrl_c_ends_the_narrator_without_a_word(ros):
    narrator = ros.start(sys.executable, "-m", "gavel_bringup.narrator")
    ros.wait_for(lambda: ros.node.count_subscribers("/gavel/robots"), "the narrator")
    for _ in range(2):  # From the terminal, and again from the launch.
        os.kill(narrator.pid, signal.SIGINT)
    assert (ros.exit_status(narrator), narrator.log.read_text()) == (0, "")
