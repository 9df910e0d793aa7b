"""`gavel run`, from the command line to the result, with a process for every node."""

import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from gavel import bundled
from gavel.cli import main
from tests.support.analysis import assert_agrees, gavel_json
from tests.support.fleets import (
    ON_SIM_TIME,
    Run,
    all_succeeded,
    robot,
    statuses,
    task,
    wait_until,
    write,
)

EXAMPLES = bundled.folder("examples")
SIM = ("--sim", "--method", "auction")

pytestmark = pytest.mark.usefixtures("ros_domain")


@pytest.fixture
def long_mission(tmp_path):
    """In a folder whose name is a trap for YAML and for shells."""
    folder = tmp_path / "a: [b], 'é' #1"
    folder.mkdir()
    return write(folder / "m.json", robots=[robot("tb1", 0)], tasks=[task("far", 5000)])


def test_the_demos_blocked_robot_hands_its_work_to_the_others(tmp_path):
    flags = ("--sim", "--speedup", 50, "--faults", EXAMPLES / "office-faults.yaml")
    with Run(tmp_path, EXAMPLES / "office.yaml", *flags) as run:
        rows = run.result()
    assert len(rows) == 12
    assert all_succeeded(rows)
    assert {row["robot"] for row in rows.values()} == {"tb2", "tb3"}
    for words in ("export ROS_DOMAIN_ID=", "bids for", "goes to", "moves from tb1"):
        assert words in run.told
    assert run.told.index("bids for") < run.told.index("goes to")
    assert (run.out / "logs" / "tb1.log").exists()


def test_an_action_server_performs_the_tasks_with_their_parameters(tmp_path):
    tasks = [task("mop", 1, action={"name": "clean", "parameters": {"passes": 2}})]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0)], tasks=tasks)
    server = ("--action-server", EXAMPLES / "hospital_server.py")
    with Run(tmp_path, mission, *SIM, "--speedup", 10, *server) as run:
        assert all_succeeded(run.result())
    log = (run.out / "logs" / "tb1-actions.log").read_text()
    assert log.count("mop: clean {'passes': 2}") == 1


def test_robots_that_are_already_up_are_stopped_resumed_and_seen_home(ros, tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    tasks = [task("first", 2), task("second", 30, after=["first"], earliest_start=120)]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0, home=[20, 0])], tasks=tasks)
    ros.start_node("simulated_robots", mission=mission, speedup=15.0)
    flags = ("--use-sim-time", "--method", "auction", "--failover")
    with Run(tmp_path, mission, *flags, settings=ON_SIM_TIME) as run:
        run.wait_for("has done first")
        run.process.terminate()
        before = run.result(exit_status=1)
    with Run(tmp_path, mission, *flags, settings=ON_SIM_TIME) as run:
        after = run.result()
    assert all_succeeded(after)
    assert after["first"] == before["first"]
    poses = ros.listen(PoseWithCovarianceStamped, "/tb1/amcl_pose", latched=True)
    assert poses[-1].pose.pose.position.x == pytest.approx(20, abs=1)


def test_it_does_not_start_a_second_fleet_on_a_domain(ros, tmp_path, long_mission):
    from gavel_msgs.msg import FleetStatus

    ros.node.create_publisher(FleetStatus, "/gavel/status", 1)
    with Run(tmp_path, long_mission) as run:
        assert run.exit_status() == 1
    assert "already running" in run.told


def test_ctrl_c_stops_everything_and_accounts_for_the_tasks(tmp_path):
    tasks = [task("long", 10, duration=9999, robot="tb1"), task("next", 0, after=["long"])]
    tasks += [task("short", 0, 9, duration=25, robot="tb2")]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0), robot("tb2", 0, 9)], tasks=tasks)
    with Run(tmp_path, mission, *SIM, "--speedup", 10, settings={"status_period": 999}) as run:
        run.wait_for("tb1 starts long")
        run.wait_for("has done short")
        run.process.send_signal(signal.SIGINT)
        rows = run.result(exit_status=1)
    assert statuses(rows) == {"long": "running", "next": "open", "short": "succeeded"}
    assert rows["long"]["reason"] == "the run was interrupted while it waited for tb1 to finish it"
    use = run.document["time_use"]["tb1"]
    assert use["driving"] == pytest.approx(10, abs=4)
    assert use["working"] >= rows["short"]["finish"] - rows["long"]["start"]
    assert run.document["distance"] >= 9
    assert_agrees(gavel_json("report", run.out / "bag"), run.document)
    assert run.told.splitlines()[-1] == "Interrupted. Every node has stopped."


def test_kill_9_of_the_command_leaves_no_process_not_even_a_frozen_one(tmp_path, long_mission):
    faults = [{"time": 0, "kind": "freeze", "robot": "tb1", "for": 9999}]
    with Run(tmp_path, long_mission, "--sim", faults=faults) as run:
        run.wait_for("tb1 is frozen")
        wait_until(lambda: "auctioneer.searcher" in str(run.processes()), "the search's process")
        run.process.kill()
        assert run.exit_status() == -signal.SIGKILL


def test_a_node_that_crashes_at_start_ends_the_run_with_one_message(tmp_path, long_mission):
    server = tmp_path / "server.py"
    server.write_text("import gripper_driver\n")
    with Run(tmp_path, long_mission, *SIM, "--action-server", server) as run:
        assert run.exit_status() == 1
    assert run.told.splitlines()[1:] == [
        "tb1's action server stopped at start: "
        "ModuleNotFoundError: No module named 'gripper_driver'"
    ]


def test_a_node_that_never_appears_ends_the_run(tmp_path, long_mission, monkeypatch):
    hang = "import signal, sys\nif 'gavel_ros.nodes.robot_process' in sys.orig_argv: signal.pause()"
    (tmp_path / "sitecustomize.py").write_text(hang)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    with Run(tmp_path, long_mission, *SIM, settings={"discovery_timeout": 1}) as run:
        assert run.exit_status() == 1
    assert "did not appear on ROS 2" in run.told.splitlines()[-1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--speedup", "2"], "--speedup is for simulated robots"),
        (["--faults", "example:office"], "--faults is for simulated robots"),
        (["--sim", "--speedup", "0"], "--speedup must be above 0"),
        (["--sim", "--speedup", "nan"], "--speedup must be above 0"),
        (["--sim", "--journal", __file__], "cannot resume"),
        (["--sim", "--action-server", "absent.py"], "no file absent.py"),
        (["--sim", "--out", f"{__file__}/out"], "cannot make"),
    ],
)
def test_bad_flags_are_refused_before_anything_starts(flags, words):
    result = CliRunner().invoke(main, ["run", "example:office", *flags])
    assert (result.exit_code, words in result.output) == (2, True), result.output


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("/**:\n  ros__parameters: {leese: 3}", 'Did you mean "lease"?'),
        ("/**:\n  ros__parameters: {lease: long}", "lease must be a number"),
        ("/**:\n  ros__parameters: {lease: 0.1}", "lease must be at least"),
        ("/gavel/auctioneer:\n  ros__parameters: {clearence: 1}", 'Did you mean "clearance"?'),
        ("lease: 3", "is no ROS parameter file"),
    ],
)
def test_bad_settings_are_refused_before_anything_starts(tmp_path, text, words):
    (tmp_path / "config.yaml").write_text(text)
    flags = ["--sim", "--config", str(tmp_path / "config.yaml")]
    result = CliRunner().invoke(main, ["run", "example:office", *flags])
    assert (result.exit_code, words in result.output) == (2, True), result.output


@pytest.mark.parametrize("name", ["logs/tb1.log", "result.json", "report.html"])
def test_a_users_file_in_the_way_is_refused_before_anything_starts(tmp_path, name):
    (tmp_path / "logs").mkdir()
    (tmp_path / name).write_text("Monday: new wheels")
    result = CliRunner().invoke(main, ["run", "example:office", "--sim", "--out", str(tmp_path)])
    assert (result.exit_code, "something else" in result.output) == (2, True), result.output
    assert (tmp_path / name).read_text() == "Monday: new wheels"


def test_an_id_that_ros_cannot_parse_can_be_simulated_and_is_refused_for_a_run(tmp_path):
    mission = write(tmp_path / "m.json", robots=[robot("tb__1", 0)], tasks=[task("t", 1)])
    assert CliRunner().invoke(main, ["simulate", str(mission)]).exit_code == 0
    result = CliRunner().invoke(main, ["run", str(mission), "--sim"])
    assert (result.exit_code, 'like "tb_1"' in result.output) == (2, True), result.output


def test_an_endless_series_needs_a_standing_fleet(tmp_path):
    tasks = [task("round", 1, every=60)]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0)], tasks=tasks)
    result = CliRunner().invoke(main, ["run", str(mission), "--sim"])
    assert (result.exit_code, "Starting" in result.output) == (2, False)
    assert 'task "round" recurs for ever' in result.output


def test_without_ros_help_works_and_run_says_what_it_needs():
    script = "import sys; sys.modules['rclpy'] = None; from gavel.cli import main; main()"
    help, run = (
        subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
        for words in (["--help"], ["run", "example:office", "--sim"])
    )
    assert (help.returncode, "submit" in help.stdout) == (0, True)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "`gavel run` needs ROS 2" in run.stderr
