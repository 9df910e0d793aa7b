"""Which of Gavel's nodes a launch file would start, and with which parameters."""

import re
from pathlib import Path

import pytest

from gavel import bundled
from gavel.errors import InputError
from gavel_bringup import arguments
from gavel_bringup.gavel_nodes import RECORDED_TOPICS, base_station, whole_fleet
from gavel_bringup.steps import OnExit, Process
from tests.bringup.recipes import HARMONIC, OFFICE, gazebo, nodes, only, simulate


def test_a_fleet_has_a_process_for_each_robot_and_a_base_station_has_none(install):
    pytest.importorskip("rclpy", reason="needs ROS 2: run make setup")
    host, config = install("jazzy"), bundled.folder("config") / "gavel.yaml"
    steps = whole_fleet(host, mission=OFFICE, config=config)
    assert [node.namespace for node in nodes(steps, "robot")] == ["tb1", "tb2", "tb3"]
    for node in nodes(steps, "robot") + nodes(steps, "auctioneer"):
        own = {"await_observer": True} if node.executable == "auctioneer" else {}
        assert node.parameters == (
            config,
            {"mission": OFFICE, "use_sim_time": False, **own},
        )
        assert node.on_exit is OnExit.RESTART
    steps = base_station(host, mission=OFFICE, journal=Path("/var/journal"), standing=True)
    assert nodes(steps, "robot") == []
    [values] = nodes(steps, "auctioneer")[0].parameters
    assert (values["journal"], values["standing"]) == ("/var/journal", True)


def test_a_node_that_is_restarted_on_simulated_time_finds_its_journal_again(install):
    host = install("jazzy", *HARMONIC)
    steps = gazebo(host)
    gavels = nodes(steps, "auctioneer") + nodes(steps, "robot")
    journals = {Path(node.parameters[0]["journal"]) for node in gavels}
    assert len(journals) == 4
    assert {journal.parent for journal in journals} == {host.scratch}


def test_an_objective_reaches_the_auctioneer_and_every_standby(install):
    steps = whole_fleet(
        install("jazzy"), mission=OFFICE, objective=arguments.OBJECTIVE.read("wait")
    )
    voters = nodes(steps, "auctioneer") + nodes(steps, "robot")
    assert [node.parameters[-1]["objective"] for node in voters] == ["wait"] * 4


def test_the_console_comes_with_the_base_station_and_nothing_depends_on_it(install):
    host = install("jazzy")
    assert only(Process, base_station(host, mission=OFFICE)) == []
    port = arguments.CONSOLE_PORT.read("9000")
    [console] = only(Process, base_station(host, mission=OFFICE, console=True, console_port=port))
    assert console.command[-3:] == ("gavel", "console", "--port=9000")
    assert console.on_exit is OnExit.NOTHING


def test_a_calibration_reaches_every_node_and_the_simulated_robots(install, calibration):
    steps = simulate(install("jazzy"), calibration=calibration, confidence=0.9)
    deciders = nodes(steps, "auctioneer") + nodes(steps, "robot")
    for node in deciders + nodes(steps, "simulated_robots"):
        assert node.parameters[-1]["calibration"] == str(calibration)
    assert [node.parameters[-1]["confidence"] for node in deciders] == [0.9] * 4


def test_confidence_needs_a_spread_which_a_faults_file_can_give(install, tmp_path):
    host, faults = install("jazzy"), tmp_path / "faults.yaml"
    with pytest.raises(InputError, match="how much travel times vary"):
        base_station(host, mission=OFFICE, confidence=0.9)
    faults.write_text("version: 1\nnoise: 0.2")
    assert nodes(simulate(host, faults=str(faults), confidence=0.9), "auctioneer")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/**: {ros__parameters: {leese: 9}}", 'Did you mean "lease"'),
        ("/tb2/executor: {ros__parameters: {stal_time: 9}}", 'Did you mean "stall_time"'),
        ("/**: {lease: 9}", "and then `ros__parameters`"),
        ("ros__parameters: {lease: 9}", "under a node's name"),
        ("/**: {", "cannot be read"),
    ],
)
def test_settings_that_ros_would_ignore_or_crash_on_are_refused(install, tmp_path, text, message):
    pytest.importorskip("rclpy", reason="needs ROS 2: run make setup")
    (tmp_path / "own.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        base_station(install("jazzy"), mission=OFFICE, config=tmp_path / "own.yaml")


def test_a_fault_that_a_launch_cannot_stage_is_refused(install, tmp_path):
    faults = tmp_path / "faults.yaml"
    faults.write_text("version: 1\nfaults: [{time: 5, kind: die, robot: tb1}]")
    with pytest.raises(InputError, match=r"the fault die.*gavel run --sim"):
        simulate(install("jazzy"), faults=str(faults))


def test_the_bag_holds_the_auction_and_the_poses_but_no_sensors(install):
    steps = simulate(install("jazzy", "ros2bag"), bag=Path("/bags/today"))
    [recorder] = only(Process, steps)
    assert {"record", "/bags/today", "--use-sim-time"} <= set(recorder.command)
    wanted = ["/gavel/events", "/gavel/map", "/tb1/gavel/schedule", "/tb1/amcl_pose"]
    topics = [*wanted, "/tb1/scan", "/tb1/map", "/gavel/markers"]
    assert [topic for topic in topics if re.search(RECORDED_TOPICS, topic)] == wanted


@pytest.mark.parametrize("plugins", [(), ("rosbag2_storage_mcap",)])
def test_humble_records_in_mcap_where_it_can(install, plugins):
    [recorder] = only(Process, simulate(install("humble", "ros2bag", *plugins), bag=Path("/bag")))
    assert ("mcap" in recorder.command) == bool(plugins)
