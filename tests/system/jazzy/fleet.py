"""`fleet.launch.py` on real Nav2, whose bases and lidars the test's own process simulates."""

import json
import math
import shutil
import signal
import sys
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import pytest

from gavel.cli.arguments.risk_options import read_calibrated
from gavel.protocol.reports import Event, FleetStatus
from gavel.protocol.wire import TOPICS
from gavel.travel.occupancy import read_map
from gavel_bringup.navigation import maps_of
from tests.support.ros import open_graph
from tests.system.jazzy.world import BODY, World
from tests.system.judge import Judge, disc

_SLOWEST = 5  # Real seconds for a simulated one. Only a failing test waits this long.
_START_SECONDS = 200


@contextmanager
def running(folder, mission, *, settings=None, **arguments):
    """Yields a `Fleet` whose mission has started. Its logs are in `folder`."""
    from gavel_ros.domain import private_domain

    if settings:
        arguments["config"] = folder / "config.yaml"
        arguments["config"].write_text(json.dumps({"/**": {"ros__parameters": settings}}))
    with private_domain(), pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_HOME", str(folder / "ros-home"))
        patch.setenv("TMPDIR", str(folder))
        patch.setenv("PYTHONUNBUFFERED", "1")
        with open_graph(folder) as ros:
            fleet = Fleet(ros, mission)
            try:
                fleet.start(arguments)
                yield fleet
            finally:
                fleet.write_tracks(folder / "tracks.json")


class Fleet:
    """`estimates` has each robot's rows of time, x and y from AMCL. Times are simulated."""

    def __init__(self, ros, mission):
        from tests.system.jazzy.bases import Bases

        self.ros, self._file = ros, mission
        self.mission, _ = read_calibrated(str(mission), "")
        self.world, self.judge = (
            World(read_map(maps_of(self.mission)[0]), self.mission.robots),
            Judge(),
        )
        self.events, self.status, self.estimates = [], None, defaultdict(list)
        self._bases, self._launches = Bases(ros.node, self.world, self.judge), []

    def start(self, arguments):
        own = [f"nav2_config:={arguments.pop('nav2_config')}"] if "nav2_config" in arguments else []
        self._launch("nav2", Path(__file__).with_name("nav2.launch.py"), *own)
        for robot in self.mission.robots:
            self._follow(robot.id)
            self._wait_for_nav2(robot.id)
        self._listen(TOPICS[Event], self.events.append)
        self._listen(TOPICS[FleetStatus], lambda status: setattr(self, "status", status))
        words = (f"{name}:={value}" for name, value in arguments.items())
        self._launch("fleet", "gavel_bringup", "fleet.launch.py", "use_sim_time:=true", *words)
        self.wait_for(lambda: self.status and self.origin >= 0, "the start", _START_SECONDS)

    @property
    def time(self):
        return self._bases.time

    @property
    def origin(self):
        return self.status.header.origin

    def position(self, robot):
        position = self.world.truth[robot].position
        return position.real, position.imag

    def task(self, id):
        return next(task for task in self.status.tasks if task.record.task.id == id)

    def robot(self, id):
        return next(robot for robot in self.status.robots if robot.record.robot == id)

    def told(self, *kinds):
        return [event for event in self.events if event.kind in kinds]

    def contacts(self):
        """A body stops up to one step short of another."""
        return self.judge.contacts(disc(BODY), margin=0.03)

    def wait_for(self, condition, what, seconds):
        deadline = self.time + seconds

        def is_over():
            for launch in self._launches:
                assert launch.exit_status is None, f"a launch has ended: see {launch.log}"
            return condition() or self.time > deadline

        self.ros.wait_for(is_over, what, seconds * _SLOWEST)
        assert condition(), f"waited {seconds} s for {what}: see {self.ros.folder}"

    def let_pass(self, seconds):
        end = self.time + seconds
        self.wait_for(lambda: self.time >= end, "time to pass", seconds + 1)

    def finish(self, seconds):
        """Wait for the mission's end. Returns the tasks that were truly done."""
        self.wait_for(lambda: self.status.header.finished, "the mission's end", seconds)
        self.let_pass(1)
        return self.judge.done(self.mission, self.origin)

    def gavel(self, *words):
        command = self.ros.start(sys.executable, "-m", "gavel", *words, name="gavel")
        assert self.ros.exit_status(command) == 0, command.log.read_text()

    def write_tracks(self, file):
        origin = self.origin if self.status else math.nan
        tracks = {"origin": origin, "truth": self.judge.tracks, "amcl": self.estimates}
        file.write_text(json.dumps(tracks))

    def _launch(self, name, *words):
        from gavel_ros.processes import Child

        ros2 = sys.executable, shutil.which("ros2")  # Its own Python does not see this checkout.
        command = [*ros2, "launch", *map(str, words), f"mission:={self._file}"]
        launch = Child(name, command, self.ros.folder / f"{name}.log", signal.SIGINT)
        self.ros.children.append(launch)
        self._launches.append(launch)
        launch.start()

    def _wait_for_nav2(self, robot):
        from std_srvs.srv import Trigger

        service = f"/{robot}/lifecycle_manager_navigation/is_active"
        client = self.ros.node.create_client(Trigger, service)
        self.wait_for(client.service_is_ready, service, _START_SECONDS)
        answers, deadline = [], self.time + _START_SECONDS
        while not any(answer.done() and answer.result().success for answer in answers):
            assert self.time < deadline, f"{robot}'s Nav2 is not active: see {self.ros.folder}"
            answers.append(client.call_async(Trigger.Request()))
            self.let_pass(1)

    def _listen(self, topic, take):
        from gavel_ros.interfaces import WIRE, interface, qos

        def decode(message):
            take(WIRE.decode(topic.kind, message))

        self.ros.node.create_subscription(
            interface(topic.type_name), topic.name, decode, qos(topic)
        )

    def _follow(self, robot):
        from geometry_msgs.msg import PoseWithCovarianceStamped

        def note(message):
            stamp, position = message.header.stamp, message.pose.pose.position
            self.estimates[robot].append((stamp.sec + stamp.nanosec / 1e9, position.x, position.y))

        self.ros.node.create_subscription(
            PoseWithCovarianceStamped, f"/{robot}/amcl_pose", note, 99
        )
