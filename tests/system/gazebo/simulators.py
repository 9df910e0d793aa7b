"""What differs between the two Gazebos for a test: the true poses, and adding a model.

`follow` calls `note(robot, time, x, y, yaw)` with each true pose.
"""

import json
import math
import os
import signal
import subprocess
import threading
from pathlib import Path

from gavel_bringup.gazebo import is_classic
from gavel_bringup.host import Host


def seconds(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def planar(message):
    position, turn = message.pose.pose.position, message.pose.pose.orientation
    return position.x, position.y, 2 * math.atan2(turn.z, turn.w)


class Classic:
    PACKAGES = ("gazebo_ros", "gazebo_plugins", "turtlebot3_gazebo")

    def follow(self, ros, robots, note):
        """Classic's drive plugin gives the model's pose in the world as its odometry."""
        from nav_msgs.msg import Odometry

        for id in robots:
            ros.node.create_subscription(
                Odometry,
                f"/{id}/odom",
                lambda got, id=id: note(id, seconds(got), *planar(got)),
                200,
            )

    def position(self, robot):
        """As Gazebo's own tool tells it."""
        told = subprocess.check_output(["gz", "model", "-m", robot, "-p"], text=True, timeout=120)
        return [float(word) for word in told.split()[:2]]

    def add(self, ros, model, x, y, z):
        from gazebo_msgs.srv import SpawnEntity

        request = SpawnEntity.Request(name="box", xml=model)
        position = request.initial_pose.position
        position.x, position.y, position.z = float(x), float(y), float(z)
        answer = ros.call(SpawnEntity, "/spawn_entity", request)
        assert answer.success, answer.status_message

    def close(self):
        pass


class Harmonic:
    PACKAGES = ("ros_gz_sim", "ros_gz_bridge", "nav2_minimal_tb3_sim")
    _echo = None

    def follow(self, ros, robots, note):
        """Harmonic's odometry is the wheels'. Its JSON leaves out every number that is zero."""
        from gavel_ros.processes import spawn

        def read():
            for line in self._echo.stdout:
                if not line.endswith(b"}\n"):
                    continue
                message = json.loads(line)
                stamp = message["header"].get("stamp", {})
                time = int(stamp.get("sec", 0)) + stamp.get("nsec", 0) / 1e9
                for pose in (each for each in message.get("pose", ()) if each["name"] in robots):
                    x, y = (pose["position"].get(axis, 0) for axis in "xy")
                    z, w = (pose["orientation"].get(axis, 0) for axis in "zw")
                    note(pose["name"], time, x, y, 2 * math.atan2(z, w))

        echo = ["gz", "topic", "-e", "--json-output", "-t", "/world/default/dynamic_pose/info"]
        self._echo = spawn(echo, stdout=subprocess.PIPE)
        threading.Thread(target=read, daemon=True).start()

    def position(self, robot):
        """As Gazebo's own tool tells it."""
        told = subprocess.check_output(["gz", "model", "-m", robot, "-p"], text=True, timeout=120)
        return [float(word) for word in told.split("[")[-2].split()[:2]]

    def add(self, ros, model, x, y, z):
        request = f"sdf: {json.dumps(model)} pose: {{position: {{x: {x} y: {y} z: {z}}}}}"
        types = ("--reqtype", "gz.msgs.EntityFactory", "--reptype", "gz.msgs.Boolean")
        call = ["gz", "service", "-s", "/world/default/create", *types, "--timeout", "60000"]
        assert "true" in subprocess.check_output([*call, "--req", request], text=True)

    def close(self):
        if self._echo:
            os.killpg(self._echo.pid, signal.SIGKILL)
            self._echo.wait()


def installed():
    """The one that gazebo.launch.py starts."""
    return Classic() if is_classic(Host(os.environ, Path())) else Harmonic()
