"""A fleet on a LAN: the base station and each robot in a network namespace of its own."""

import json
import os
import sys
from contextlib import ExitStack

import pytest

from tests.support import network
from tests.support.fleets import BRISK, robot, task, write


@pytest.fixture(params=["multicast", "static peers"])
def lan(request, ros):
    """Its `start(machine, *command)` runs a process there, set up as docs/turtlebot2.md says."""
    is_static = request.param == "static peers"
    if is_static and os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("Humble has no ROS_STATIC_PEERS")
    with ExitStack() as stack:
        try:
            lan = stack.enter_context(network.Lan("base", "tb1", "tb2"))
            if is_static:
                lan.drop_multicast()
        except OSError as error:
            pytest.skip(f"{network.NEEDS} ({error})")
        peers = f"ROS_STATIC_PEERS={';'.join(lan.addresses.values())}"
        discovery = peers if is_static else "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET"
        variables = ("env", "-u", "ROS_LOCALHOST_ONLY", discovery)
        lan.start = lambda at, *command: ros.start(*lan.on(at), *variables, *command, name=at)
        yield lan


def test_a_fleet_works_across_a_lan_and_misses_a_robot_that_is_unplugged(ros, lan, tmp_path):
    from gavel_ros.executables import command_for

    robots = [robot("tb1", 0, speed=5), robot("tb2", 200, speed=5)]
    tasks = [task("west", 2, duration=0), task("east", 198, duration=0, after=["west"])]
    mission = write(tmp_path / "m.json", robots=robots, tasks=tasks)
    settings = {"mission": str(mission), "standing": True, "method": "auction", **BRISK}
    config = tmp_path / "config.yaml"
    config.write_text(json.dumps({"/**": {"ros__parameters": settings}}))

    def start(machine, executable, *words):
        lan.start(machine, *command_for(executable), "--ros-args", "--params-file", config, *words)

    start("base", "auctioneer")
    for id in ("tb1", "tb2"):
        start(id, "simulated_robots", "-p", f"robots:={id}", "-p", "publish_clock:=false")
        start(id, "robot", "-r", f"__ns:=/{id}")
    watch = ("status", "--watch", "--json", "--timeout", 60)
    terminal = lan.start("base", sys.executable, "-m", "gavel", *watch)

    def column(table, key):
        """Of the latest whole status, by task or by robot."""
        lines = [line for line in terminal.log.read_text().split("\n")[:-1] if line[:1] == "{"]
        rows = json.loads(lines[-1])[f"{table}s"] if lines else []
        return {row[table]: row[key] for row in rows}

    done = {"west": "succeeded", "east": "succeeded"}
    ros.wait_for(lambda: column("task", "status") == done, "both tasks")
    assert column("task", "robot") == {"west": "tb1", "east": "tb2"}
    lan.unplug("tb2")
    ros.wait_for(lambda: column("robot", "present") == {"tb1": True, "tb2": False}, "tb2's loss")
    lan.plug_in("tb2")
    ros.wait_for(lambda: column("robot", "present") == {"tb1": True, "tb2": True}, "its return")
