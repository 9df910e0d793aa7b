"""A launch passes Ctrl-C on, so each process gets it again at some moment, even as it exits."""

import signal
import subprocess
import sys

import pytest

from gavel_bringup import prompt_stop

NODE = """
import time
from gavel_ros.entry_point import executable
with executable() as is_stopped:
    print("ready", flush=True)
    while not is_stopped():
        time.sleep(0.01)
"""


def status_after_endless_ctrl_c(*command):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"ready\n"
        while True:
            process.send_signal(signal.SIGINT)
            try:
                return process.wait(0.0005)
            except subprocess.TimeoutExpired:
                pass


def test_nav2s_container_ends_cleanly(tmp_path):
    container = "sh", "-c", "echo ready; read never"
    assert status_after_endless_ctrl_c(*prompt_stop.prefix(tmp_path, "nav2"), *container) == 0


def test_a_node_ends_cleanly():
    pytest.importorskip("rclpy", reason="needs ROS 2: run make setup")
    assert status_after_endless_ctrl_c(sys.executable, "-c", NODE) == 0
