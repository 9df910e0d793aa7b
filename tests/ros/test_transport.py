"""DDS on links that lose packets, and on networks without multicast."""

import os
import shutil
import socket
import sys
from xml.etree import ElementTree

import pytest

pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

from gavel_ros.fast_dds import PROFILE_VARIABLES, is_chosen, is_version_3, lossy_link_variables
from gavel_ros.transport import prepare_own_transport
from tests.support import network
from tests.support.fleets import Run, all_succeeded, robot, task, write

IS_CYCLONE = "cyclone" in os.environ.get("RMW_IMPLEMENTATION", "")
PUBLISHES_A_STATUS = """
import rclpy
from gavel_msgs.msg import FleetStatus

rclpy.init()
node = rclpy.create_node("first")
node.create_publisher(FleetStatus, "/gavel/status", 1)
print("ready")
rclpy.spin(node)
"""


@pytest.mark.usefixtures("ros_domain")
def test_a_fleet_works_on_a_link_that_loses_every_fragmented_datagram(tmp_path):
    if not network.can_drop(network.FRAGMENTS):
        pytest.skip(network.NEEDS)
    tasks = [task(f"t{number}", number / 10, duration=0) for number in range(20)]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0)], tasks=tasks)
    flags = ("--sim", "--speedup", 20, "--method", "auction")
    with Run(tmp_path, mission, *flags, prefix=network.dropping(network.FRAGMENTS)) as run:
        assert all_succeeded(run.result())
    if not IS_CYCLONE:
        assert "SHM Transport" in run.told  # Fast DDS's own complaint stayed out of the JSON.


@pytest.mark.parametrize("variable", PROFILE_VARIABLES)
def test_a_users_own_profile_stays_in_force(variable):
    fast_dds = {"RMW_IMPLEMENTATION": "rmw_fastrtps_cpp"}
    assert lossy_link_variables(fast_dds)
    assert not lossy_link_variables(fast_dds | {variable: "mine.xml"})


@pytest.mark.skipif(not is_chosen(os.environ), reason="needs Fast DDS")
@pytest.mark.parametrize("only_watches", [True, False])
@pytest.mark.parametrize(("peers", "seconds"), [("", "1"), ("localhost", None)])
def test_a_process_announces_itself_more_often_only_where_that_costs_no_network(
    ros_domain, tmp_path, only_watches, peers, seconds
):
    os.environ.update(ROS_HOME=str(tmp_path), ROS_STATIC_PEERS=peers)  # ros_domain undoes it.
    prepare_own_transport(only_watches=only_watches)
    profile = ElementTree.parse(os.environ[PROFILE_VARIABLES[is_version_3(os.environ)]])
    assert profile.findtext(".//{*}leaseAnnouncement/{*}sec") == seconds


@pytest.fixture
def mission(tmp_path):
    return write(tmp_path / "m.json", robots=[robot("tb1", 0)], tasks=[task("long", 1)])


def test_a_static_peer_without_an_address_leaves_the_others_in_reach(
    ros, tmp_path, mission, monkeypatch
):
    from gavel_msgs.msg import FleetStatus

    ros.node.create_publisher(FleetStatus, "/gavel/status", 1)
    monkeypatch.setenv("ROS_STATIC_PEERS", "switched..off;localhost")  # No resolver is asked.
    with Run(tmp_path, mission, "--open-network") as run:
        assert run.exit_status() == 1
    assert run.told.count("no address was found for switched..off.") == 1
    assert "already running" in run.told


def test_a_second_fleet_is_noticed_through_a_discovery_server(ros, tmp_path, mission, monkeypatch):
    """The first is another process: Fast DDS 3 would leave this one deaf in later tests."""
    server = shutil.which("fast-discovery-server")
    if server is None or IS_CYCLONE:
        pytest.skip("needs Fast DDS and its fast-discovery-server")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", f"127.0.0.1:{port}")
    serve = ["42"] if is_version_3(os.environ) else ["-i", 0]  # 42 is its command to serve.
    child = ros.start(server, *serve, "-l", "127.0.0.1", "-p", port, name="server")
    first = ros.start(sys.executable, "-uc", PUBLISHES_A_STATUS)
    ros.wait_for(lambda: "ready" in first.log.read_text(), "the first fleet")
    with Run(tmp_path, mission, "--open-network") as run:
        run.wait_for("already running")
    assert child.exit_status is None
