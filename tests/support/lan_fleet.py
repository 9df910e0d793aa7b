"""A fleet whose machines are network namespaces, started and watched as a user would."""

import json
import sys
from contextlib import ExitStack, contextmanager

import pytest

from tests.support import network
from tests.support.fleets import BRISK, robot, task, write

GAVEL = (sys.executable, "-m", "gavel")
MULTICAST = "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET"
_SETTINGS = BRISK | {"lease": 4, "takeover_after": 4, "bid_timeout": 4}


@contextmanager
def lan_of(*machines, multicast=True):
    """Skips the test where there can be no such LAN."""
    with ExitStack() as stack:
        try:
            lan = stack.enter_context(network.Lan(*machines))
            if not multicast:
                lan.drop_multicast()
        except OSError as error:
            pytest.skip(f"{network.NEEDS} ({error})")
        yield lan


class LanFleet:
    """tb1 in the west and tb2 in the east, each with a task. `discovery` holds NAME=VALUE."""

    DONE = (("west", "succeeded"), ("east", "succeeded"))

    def __init__(self, ros, lan, *discovery, **settings):
        self._ros, self._lan, self.discovery = ros, lan, discovery
        robots = [robot("tb1", 0, speed=5), robot("tb2", 200, speed=5)]
        tasks = [task("west", 2, duration=0), task("east", 198, duration=0, after=["west"])]
        self.mission = write(ros.folder / "m.json", robots=robots, tasks=tasks)
        settings |= {"mission": str(self.mission), "standing": True, "method": "auction"}
        self._config = ros.folder / "config.yaml"
        self._config.write_text(json.dumps({"/**": {"ros__parameters": _SETTINGS | settings}}))

    def start(self, machine, *command, keys=None):
        """With `keys`, in a shell that has sourced that folder's setup.sh."""
        variables = ("env", "-u", "ROS_LOCALHOST_ONLY", "-u", "CYCLONEDDS_URI", *self.discovery)
        home = f"ROS_HOME={self._ros.folder / machine}"
        shell = ("bash", "-c", '. "$0" && exec "$@"', keys / "setup.sh") if keys else ()
        words = (*self._lan.on(machine), *variables, home, *shell, *command)
        return self._ros.start(*words, name=machine)

    def start_node(self, machine, executable, *words, keys=None):
        from gavel_ros.executables import command_for

        arguments = ("--ros-args", "--params-file", self._config, *words)
        return self.start(machine, *command_for(executable), *arguments, keys=keys)

    def start_base(self, id, keys=None):
        """The stand-in for a robot's Nav2."""
        own = ("-r", f"__ns:=/{id}", "-p", f"robots:={id}", "-p", "publish_clock:=false")
        return self.start_node(id, "simulated_robots", *own, keys=keys)

    def start_robot(self, id, *words, at=None, keys=None):
        return self.start_node(at or id, "robot", "-r", f"__ns:=/{id}", *words, keys=keys)

    def ask(self, machine, *words, keys=None):
        """The exit status and the output of a `gavel` command."""
        child = self.start(machine, *GAVEL, *words, keys=keys)
        return self._ros.exit_status(child), child.log.read_text()

    def watch(self, machine, keys=None):
        watch = ("status", "--watch", "--json", "--timeout", 60)
        self._terminal = self.start(machine, *GAVEL, *watch, keys=keys)

    @property
    def status(self):
        """The latest whole one that `watch` has printed."""
        lines = self._terminal.log.read_text().split("\n")[:-1]
        return json.loads(next((line for line in reversed(lines) if line[:1] == "{"), "{}"))

    def column(self, table, key):
        return {row[table]: row[key] for row in self.status.get(f"{table}s", [])}

    def wait_for_both_tasks(self):
        self._ros.wait_for(lambda: self.column("task", "status") == dict(self.DONE), "both tasks")
        assert self.column("task", "robot") == {"west": "tb1", "east": "tb2"}
