"""A fleet that the network could command does not start unless it is told to."""

import pytest

pytest.importorskip("gavel_ros", reason="needs gavel_ros: run make setup")

from gavel.errors import InputError
from gavel_ros.security.guard import refuse_open_network
from tests.support.lan_fleet import MULTICAST, LanFleet, lan_of

LOCAL = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
KEYS = {"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}
ZENOH = {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({}, "RANGE is not LOCALHOST"),
        (LOCAL | {"ROS_DISTRO": "humble"}, "ROS_LOCALHOST_ONLY is not 1"),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "kilted"}, "RANGE is not LOCALHOST"),
        (LOCAL | {"ROS_STATIC_PEERS": "tb1"}, "ROS_STATIC_PEERS is set"),
        (LOCAL | {"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}, "ROS_DISCOVERY_SERVER is set"),
        (LOCAL | {"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"}, "profile mine.xml"),
        (LOCAL | {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp", "CYCLONEDDS_URI": "x"}, "CYCLONEDDS"),
        (LOCAL | KEYS | ZENOH, "Zenoh's router"),
        (KEYS | {"ROS_SECURITY_STRATEGY": "Permissive"}, "STRATEGY=Enforce"),
        (KEYS | {"ROS_SECURITY_ENABLE": "True"}, "RANGE is not LOCALHOST"),
    ],
)
def test_whatever_leads_off_the_machine_is_refused_with_the_remedies(environment, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        refuse_open_network({"ROS_DISTRO": "jazzy"} | environment, "--anyway")
    assert "gavel keys" in str(refusal.value)
    assert "--anyway" in str(refusal.value)


@pytest.mark.parametrize(
    "environment",
    [LOCAL, {"ROS_LOCALHOST_ONLY": "1", "ROS_DISTRO": "humble"}, KEYS | {"ROS_STATIC_PEERS": "a"}],
)
def test_one_machine_or_enforced_keys_are_enough(environment):
    assert refuse_open_network(environment, "") is None


def test_neither_gavel_run_nor_a_node_starts_on_an_open_lan(ros):
    with lan_of("base") as lan:
        fleet = LanFleet(ros, lan, MULTICAST)
        node = fleet.start_robot("tb1", at="base")
        status, said = fleet.ask("base", "run", fleet.mission)
        assert (status, "gavel keys" in said, "--open-network" in said) == (2, True, True)
        assert ros.exit_status(node) == 2
        assert "-p open_network:=true" in node.log.read_text()
        assert not list(ros.folder.rglob("*.sqlite"))
