"""How far the nodes that a launch file starts can be found on the network."""

import functools
from pathlib import Path
from xml.etree import ElementTree

import pytest

from gavel.errors import InputError
from gavel_bringup.discovery import discovery
from gavel_bringup.gavel_nodes import base_station, whole_fleet
from gavel_bringup.steps import Say, SetVariable
from tests.bringup.recipes import (
    HARMONIC,
    OFFICE,
    TURTLEBOT2,
    gazebo,
    nodes,
    only,
    robot,
    simulate,
)


@pytest.mark.parametrize(
    ("distribution", "variable"),
    [
        ("humble", SetVariable("ROS_LOCALHOST_ONLY", "1")),
        ("jazzy", SetVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")),
    ],
)
def test_a_simulation_leaves_the_network_before_anything_starts(install, distribution, variable):
    host = install(distribution, ROS_STATIC_PEERS="localhost", ROS_DOMAIN_ID="7")
    unset, *_, domain, confined, note = simulate(host)[: 4 + (distribution == "humble")]
    assert (unset, confined) == (SetVariable("ROS_STATIC_PEERS", None), variable)
    assert domain.name == "ROS_DOMAIN_ID"
    assert domain.value not in ("0", "7")
    assert f"export ROS_DOMAIN_ID={domain.value} " in note.text
    assert domain not in [
        discovery(host, open_network=False, localhost_only=True)[-3] for _ in range(30)
    ]
    assert not only(SetVariable, simulate(host, localhost_only=False, open_network=True))


def test_no_launch_is_open_to_the_network_unless_it_is_told_to_be(install):
    host = install("jazzy", *{*HARMONIC, *TURTLEBOT2}, ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET")
    for recipe in (
        functools.partial(base_station, host, mission=OFFICE),
        functools.partial(whole_fleet, host, mission=OFFICE),
        functools.partial(robot, host, "turtlebot2"),
        functools.partial(simulate, host, localhost_only=False),
        functools.partial(gazebo, host, localhost_only=False),
    ):
        with pytest.raises(InputError, match=r"(?s)gavel keys.*open_network:=true"):
            recipe()
        steps = recipe(open_network=True)
        roles = nodes(steps, "robot") + nodes(steps, "auctioneer")
        assert {node.parameters[-1]["open_network"] for node in roles} == {True}


def test_a_robots_nav2_is_spared_a_peer_without_an_address(install):
    host = install("jazzy", *TURTLEBOT2, ROS_STATIC_PEERS="localhost;switched..off;127.0.0.2")
    peers, warning = robot(host, "turtlebot2", open_network=True)[:2]
    assert peers == SetVariable("ROS_STATIC_PEERS", "localhost;127.0.0.2")
    assert "no address was found for switched..off." in warning.text


def test_with_a_discovery_server_the_recorder_is_told_of_every_topic_and_nav2_is_not(install):
    host = install("humble", *TURTLEBOT2, "ros2bag", ROS_DISCOVERY_SERVER="127.0.0.1:11811")
    assert base_station(host, mission=OFFICE, bag=Path("/bag"), open_network=True)[
        0
    ] == SetVariable("ROS_SUPER_CLIENT", "TRUE")
    assert not only(SetVariable, robot(host, "turtlebot2", open_network=True))


def test_cyclone_dds_gets_room_for_a_fleets_processes_in_place_of_its_peers(install):
    cyclone = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp", "CYCLONEDDS_URI": "peers.xml"}
    steps = simulate(install("humble", **cyclone))
    setting = {step.name: step.value for step in only(SetVariable, steps)}["CYCLONEDDS_URI"]
    highest = ElementTree.fromstring(setting).findtext("Domain/Discovery/MaxAutoParticipantIndex")
    assert 32 < int(highest) < 120  # From 120 on, the ports are the next domain's.
    assert f"CYCLONEDDS_URI='{setting}'" in only(Say, steps)[0].text
