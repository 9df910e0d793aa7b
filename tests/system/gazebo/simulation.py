"""`ros2 launch gavel_bringup gazebo.launch.py` in a terminal, watched from another shell."""

import os
import pty
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from gavel.protocol.reports import Event, FleetStatus
from gavel.protocol.result import RunResult
from gavel.protocol.wire import TOPICS
from tests.support.fleets import wait_until
from tests.support.ros import open_graph
from tests.system.gazebo import simulators
from tests.system.judge import Judge

_SLOWEST = 20  # Real seconds for a simulated one. Only a failing test waits this long.
_START_SECONDS = 400


@contextmanager
def simulating(folder, mission, **arguments):
    """Yields a `Simulation` whose mission has started. Its output is in `folder`/launch.log."""
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("ROS_HOME", str(folder / "ros-home"))
        patch.setenv("GAZEBO_MASTER_URI", f"http://127.0.0.1:{_free_port()}")
        patch.setenv("GAZEBO_IP", "127.0.0.1")
        simulation = Simulation(folder, {"mission": mission, "gui": "false", **arguments})
        stack.callback(simulation.kill)
        for name, value in simulation.variables().items():
            patch.setenv(name, value)
        simulation.watch(stack.enter_context(open_graph(folder)), mission)
        yield simulation


class Simulation:
    """`estimates` has each robot's rows of time, x and y from AMCL."""

    def __init__(self, folder, arguments):
        from gavel_ros.processes import spawn

        self.judge, self.estimates = Judge(), defaultdict(list)
        self.events, self.status, self.time = [], None, 0.0
        self.simulator = simulators.installed()
        self.log = folder / "launch.log"
        words = [f"{name}:={value}" for name, value in arguments.items()]
        ros2 = sys.executable, shutil.which("ros2")  # Its own Python does not see this checkout.
        # Without a terminal, launch would send every process a second SIGINT.
        self._terminal = pty.openpty()
        with self.log.open("w") as log:
            self._launch = spawn(
                [*ros2, "launch", "gavel_bringup", "gazebo.launch.py", *words],
                orphaned=signal.SIGINT,
                stdin=self._terminal[1],
                stdout=log,
                stderr=subprocess.STDOUT,
                env={**os.environ, "PYTHONUNBUFFERED": "1"},
            )

    def variables(self):
        def printed():
            assert self._launch.poll() is None, self.log.read_text()
            return "process started" in self.log.read_text()

        wait_until(printed, "the launch to name its variables")
        words = shlex.split(" ".join(re.findall(r": export (.*)\n", self.log.read_text())))
        return dict(word.split("=", 1) for word in words)

    def watch(self, ros, mission):
        from gavel.cli.arguments.risk_options import read_calibrated

        self.ros, (self.mission, _) = ros, read_calibrated(str(mission), "")
        self._listen(TOPICS[Event], self.events.append)
        self._listen(TOPICS[FleetStatus], lambda status: setattr(self, "status", status))
        robots = [robot.id for robot in self.mission.robots]
        self.simulator.follow(ros, robots, self._note_truth)
        for robot in robots:
            self._follow(robot)
        self._wait(lambda: self.status and self.origin >= 0, "the mission's start", _START_SECONDS)

    @property
    def origin(self):
        return self.status.header.origin

    def wait_for(self, condition, what, seconds):
        """`seconds` are simulated."""
        deadline = self.time + seconds
        self._wait(lambda: condition() or self.time > deadline, what, seconds * _SLOWEST)
        assert condition(), f"waited {seconds} simulated seconds for {what}: see {self.log}"

    def finish(self, seconds):
        """Wait for the mission's end. Returns the tasks that were truly done."""
        self.wait_for(lambda: self.status.header.finished, "the mission's end", seconds)
        end = self.time + 1
        self.wait_for(lambda: self.time > end, "the last poses", 5)
        return self.judge.done(self.mission, self.origin)

    def witnessed(self):
        """The tasks whose robot truly stood at their place for all the time that Gavel says."""
        told, seen = RunResult.from_status(self.status).tasks, set()
        for task in self.mission.tasks:
            robot, start, finish = told[task.id].robot, told[task.id].start, told[task.id].finish
            if finish is not None and any(
                stay.robot == robot
                and stay.start <= self.origin + start + 1
                and self.origin + finish - 1 <= stay.finish
                for stay in self.judge.stays(task.at)
            ):
                seen.add(task.id)
        return seen

    def amcl_errors(self):
        """Each robot's worst, in metres."""
        return {
            robot.id: round(self.judge.worst_error(robot.id, self.estimates[robot.id]), 3)
            for robot in self.mission.robots
        }

    def drop_box(self, x, y, width, depth):
        shape = f"<geometry><box><size>{width} {depth} 1</size></box></geometry>"
        parts = "".join(f"<{tag} name='{tag}'>{shape}</{tag}>" for tag in ("collision", "visual"))
        body = f"<static>1</static><link name='box'>{parts}</link>"
        model = f"<sdf version='1.6'><model name='box'>{body}</model></sdf>"
        self.simulator.add(self.ros, model, x, y, 0.5)

    def complaints(self):
        """The launch's error lines and tracebacks."""
        return re.findall(r".*(?:\[ERROR\]|\[FATAL\]|\[Err\]|Traceback).*", self.log.read_text())

    def press_ctrl_c(self):
        """Returns the seconds until the launch ended, and the processes that it left."""
        start = time.monotonic()
        os.killpg(self._launch.pid, signal.SIGINT)
        self._launch.wait(60)
        return time.monotonic() - start, self._processes()

    def kill(self):
        self.simulator.close()
        if self._launch.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                self.press_ctrl_c()
        for pid in self._processes():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self._launch.wait()
        for descriptor in self._terminal:
            os.close(descriptor)

    def _processes(self):
        """The names of those that live in the launch's session, by process id."""
        found = {}
        for file in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                name, _, fields = file.read_text().rpartition(") ")
                state, _, _, session = fields.split()[:4]
                if int(session) == self._launch.pid and state != "Z":
                    found[int(file.parent.name)] = name.partition("(")[2]
        return found

    def _wait(self, condition, what, seconds):
        def is_over():
            assert self._launch.poll() is None, f"the launch ended: see {self.log}"
            return condition()

        self.ros.wait_for(is_over, f"{what}: see {self.log}", seconds)

    def _listen(self, topic, take):
        from gavel_ros.interfaces import WIRE, interface, qos

        self.ros.node.create_subscription(
            interface(topic.type_name),
            topic.name,
            lambda message: take(WIRE.decode(topic.kind, message)),
            qos(topic),
        )

    def _note_truth(self, robot, time, *pose):
        self.judge.note(robot, time, *pose)
        self.time = time

    def _follow(self, robot):
        from geometry_msgs.msg import PoseWithCovarianceStamped

        def note(message):
            position = simulators.planar(message)[:2]
            self.estimates[robot].append((simulators.seconds(message), *position))

        self.ros.node.create_subscription(
            PoseWithCovarianceStamped, f"/{robot}/amcl_pose", note, 200
        )


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
