"""The fixtures `ros` and `ros_domain`: real rclpy and DDS, kept to this machine and this test.

pyproject.toml loads this as a plugin, so tests only name the fixture.

DDS connects each publisher and subscriber at its own time, and either end may know first. So a
message on one topic says nothing about another: `listen` and `meet` wait for a connection.
"""

import importlib.util
import itertools
import json
import os
import signal
import sys
import time
import uuid
from contextlib import contextmanager
from unittest import mock

import pytest

NEEDS_ROS = "needs ROS 2 and gavel_msgs: run make setup"
PATIENCE = 60.0  # Seconds. Only a failing test waits this long.
_RESEND_SECONDS = 2.0

if importlib.util.find_spec("rclpy") is None:
    sys.modules["gavel_msgs"] = None  # Or its source folder would import, as an empty package.


@pytest.fixture
def ros_domain():
    """Moves this process and its children to a free domain, with discovery on localhost only."""
    pytest.importorskip("gavel_msgs.msg", reason=NEEDS_ROS)
    from gavel_ros.domain import private_domain

    with private_domain() as variables:
        yield variables


@pytest.fixture
def ros(ros_domain, tmp_path, monkeypatch):
    """A `Graph` on a domain of its own."""
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros-home"))
    with open_graph(tmp_path) as graph:
        yield graph
        for child in graph.children:  # An orderly end can take seconds, and nothing needs it now.
            child.kill()


@contextmanager
def open_graph(folder):
    graph = Graph(folder)
    try:
        yield graph
    finally:
        graph.close()


class Graph:
    """The test's own `node`, and the processes that it has started."""

    def __init__(self, folder):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        from gavel_ros.transport import prepare_own_transport

        self.folder = folder
        self.children = []
        self._numbers = itertools.count()
        self.context = rclpy.Context()
        with mock.patch.dict(os.environ):  # Its processes must prepare their own.
            prepare_own_transport(only_watches=True)
            signals = SignalHandlerOptions.NO
            rclpy.init(args=[], context=self.context, signal_handler_options=signals)
            self.node = rclpy.create_node("test", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def start(self, *command, name="process"):
        """Start a `gavel_ros.processes.Child`, which ends with the test."""
        from gavel_ros.processes import Child

        log = self.folder / f"{name}-{next(self._numbers)}.log"
        child = Child(name, [str(word) for word in command], log, signal.SIGKILL)
        self.children.append(child)
        child.start()
        return child

    def start_node(self, executable, namespace="", **parameters):
        """Run one of gavel_ros's executables with these parameters."""
        from gavel_ros.executables import command_for

        arguments = ["-r", f"__ns:=/{namespace}"] if namespace else []
        if parameters:
            file = self.folder / f"parameters-{next(self._numbers)}.yaml"
            file.write_text(json.dumps({"/**": {"ros__parameters": parameters}}, default=str))
            arguments += ["--params-file", file]
        return self.start(*command_for(executable), "--ros-args", *arguments, name=executable)

    def collect(self, kind, topic, *, latched=False):
        """A list that grows with the topic's messages while the test waits."""
        from rclpy.qos import DurabilityPolicy, QoSProfile

        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        messages = []
        profile = QoSProfile(depth=1000, durability=durability)
        self.node.create_subscription(kind, topic, messages.append, profile)
        return messages

    def listen(self, kind, topic, *, latched=False):
        """`collect`, and wait for the first message."""
        messages = self.collect(kind, topic, latched=latched)
        return self.wait_for(lambda: messages, f"a message on {topic}")

    def meet(self, node):
        """Wait until the named node knows every subscription, publisher and client of the test.

        DDS announces them in order, so a node that answers a new client knows the earlier ones.
        """
        from rcl_interfaces.srv import ListParameters

        self.call(ListParameters, f"{node}/list_parameters")

    def wait_for(self, condition, what="the condition", seconds=PATIENCE):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            if time.monotonic() > deadline:
                logs = (f"--- {c.log.name}\n{c.log.read_text()[-3000:]}" for c in self.children)
                pytest.fail("\n".join([f"waited {seconds:g} s for {what}", *logs]))
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def result(self, future, what="an answer"):
        self.wait_for(future.done, what)
        return future.result()

    def call(self, kind, service, request=None):
        """The request is repeated, as a server that has yet to find the client loses its answer."""
        client, request = self.node.create_client(kind, service), request or kind.Request()
        if hasattr(request, "key"):
            request.key = request.key or uuid.uuid4().hex
        calls, send_at = [], 0.0

        def answered():
            nonlocal send_at
            if time.monotonic() >= send_at and client.service_is_ready():
                calls.append(client.call_async(request))
                send_at = time.monotonic() + _RESEND_SECONDS
            return next((call for call in calls if call.done()), None)

        return self.wait_for(answered, f"an answer on {service}").result()

    def exit_status(self, child):
        self.wait_for(lambda: child.exit_status is not None, f"{child.name} to end")
        return child.exit_status

    def close(self):
        from gavel_ros.processes import stop

        stop(self.children)
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()
