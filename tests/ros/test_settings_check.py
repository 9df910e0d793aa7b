"""Misspelt settings and sections, in a file that other programs may share."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run make setup")

from gavel.errors import InputError
from gavel_ros.settings_check import check_fleet_settings, check_node_settings


@pytest.fixture
def file_with(tmp_path):
    def write(*sections):
        lines = (f"{name}: {{ros__parameters: {{{values}}}}}" for name, values in sections)
        (tmp_path / "c.yaml").write_text("\n".join(lines))
        return tmp_path / "c.yaml"

    return write


@pytest.mark.parametrize(
    ("section", "values", "likely"),
    [
        ("gavel/auctioneer", "clearence: 1", "clearance"),
        ("/tb1/bidder", "sped: 1", "speed"),
        ("/**/executor", "arival_tolerance: 1", "arrival_tolerance"),
        ("/*/standby", "Lease: 9", "lease"),
        ("/tb1/**", "stal_time: 1", "stall_time"),
        ("/joins_later/executor", "stal_time: 1", "stall_time"),
        ("/gavel/auctioner", "clearance: 1", "/gavel/auctioneer"),
        ("/gavle/auctioneer", "clearance: 1", "/gavel/auctioneer"),
        ("auctioneer", "clearance: 1", "/gavel/auctioneer"),
        ("/tb1/executer", "stall_time: 1", "/tb1/executor"),
        ("executor", "stall_time: 1", "/**/executor"),
    ],
)
def test_a_misspelling_is_refused_with_the_likely_name(file_with, section, values, likely):
    with pytest.raises(InputError) as refusal:
        check_fleet_settings(file_with((section, values)), ["tb1"])
    assert f'Did you mean "{likely}"?' in str(refusal.value)


def test_a_section_may_be_nested(tmp_path):
    (tmp_path / "c.yaml").write_text("gavel: {auctioneer: {ros__parameters: {leese: 9}}}")
    with pytest.raises(InputError, match='under "/gavel/auctioneer", "leese"'):
        check_fleet_settings(tmp_path / "c.yaml", [])


@pytest.mark.parametrize("section", ["/tb11/executor", "/tb11/**", "/tb1", "/dispatcher"])
def test_settings_that_reach_no_node_are_pointed_out(file_with, section):
    [warning] = check_fleet_settings(file_with((section, "stall_time: 20")), ["tb1"])
    assert f'"{section}" reach no node' in warning


def test_other_programs_keep_their_sections(file_with):
    file = file_with(
        ("/**", "lease: 9, use_sim_time: true"),
        ("/tb1/executor", "base_frame: base_footprint"),
        ("/tb1/**", "robot_radius: 0.2, heartbeat_period: 1, base_frame_id: base"),
        ("/**/controller_server", "controller_frequency: 20, FollowPath: {plugin: x}"),
        ("/tb1/gripper", "margin: 3, force: 2"),
        ("/arm/executor", "joints: 6"),
    )
    assert check_fleet_settings(file, ["tb1"]) == []


def test_a_node_takes_a_shared_file_and_other_machines_sections(file_with):
    file = file_with(
        ("/**", "robot_radius: 0.2"),
        ("/gavel/auctioneer", "lease: 9"),
        ("/tb2/bidder", "lease: 9"),
        ("/bidder", "lease: 9"),
    )
    check_node_settings(["--params-file", str(file), "-p", "lease:=9"], ["/bidder"])
    with pytest.raises(InputError, match='Did you mean "lease"'):
        check_node_settings(["-p", "leese:=9"], ["/bidder"])


def test_a_node_that_is_started_by_hand_refuses_a_misspelt_setting(ros):
    node = ros.start_node("auctioneer", mission="example:office", method="auction", clearence=0.6)
    assert ros.exit_status(node) == 2
    assert 'Did you mean "clearance"?' in node.last_words()
