"""A fleet on a LAN: the base station and each robot in a network namespace of its own."""

import os

import pytest

from tests.support.lan_fleet import MULTICAST, LanFleet, lan_of

needs_static_peers = pytest.mark.skipif(
    os.environ.get("ROS_DISTRO") == "humble", reason="Humble has no ROS_STATIC_PEERS"
)


@pytest.mark.parametrize("multicast", [True, pytest.param(False, marks=needs_static_peers)])
def test_a_fleet_works_across_a_lan_and_misses_a_robot_that_is_unplugged(ros, multicast):
    with lan_of("base", "tb1", "tb2", multicast=multicast) as lan:
        peers = f"ROS_STATIC_PEERS={';'.join(lan.addresses.values())}"
        fleet = LanFleet(ros, lan, MULTICAST if multicast else peers, open_network=True)
        fleet.start_node("base", "auctioneer")
        for id in ("tb1", "tb2"):
            fleet.start_base(id)
            fleet.start_robot(id)
        fleet.watch("base")
        fleet.wait_for_both_tasks()
        lan.unplug("tb2")
        ros.wait_for(lambda: fleet.column("robot", "present") == {"tb1": True, "tb2": False})
        lan.plug_in("tb2")
        ros.wait_for(lambda: fleet.column("robot", "present") == {"tb1": True, "tb2": True})


@needs_static_peers
def test_a_fleet_on_one_machine_does_not_answer_another_that_lists_it_as_a_peer(ros):
    from gavel_ros.transport import localhost_variables

    with lan_of("base", "desk") as lan:
        fleet = LanFleet(ros, lan, *map("=".join, localhost_variables(os.environ).items()))
        fleet.start_node("base", "auctioneer")
        fleet.watch("base")
        ros.wait_for(lambda: fleet.status, "the auctioneer")
        fleet.discovery = (f"ROS_STATIC_PEERS={lan.addresses['base']}",)
        status, said = fleet.ask("desk", "status", "--timeout", 2)
        assert (status, "no word from an auctioneer" in said) == (1, True)
