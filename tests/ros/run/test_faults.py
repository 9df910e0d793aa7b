"""Real signals to real processes, and no task lost."""

import pytest

from tests.support.fleets import BRISK, PATIENT, Run, all_succeeded, robot, statuses, task, write

FLAGS = ("--sim", "--speedup", 20, "--method", "auction")
ALONE = (*FLAGS, "--no-failover")
TAKEOVER = PATIENT | {"takeover_after": BRISK["takeover_after"]}

pytestmark = pytest.mark.usefixtures("ros_domain")


def relay(tmp_path, opens=100):
    """Each robot has a task beside it. The last task waits for both, and opens after any fault.

    The clock does not wait for `gavel run`, which on a busy machine stages a fault seconds late.
    """
    tasks = [
        task("left", 5),
        task("right", 25),
        task("last", 10, after=["left", "right"], earliest_start=opens),
    ]
    return write(tmp_path / "m.json", robots=[robot("tb1", 0), robot("tb2", 30)], tasks=tasks)


def test_a_killed_auctioneer_resumes_from_its_journal(tmp_path):
    faults = [{"time": 30, "kind": "kill_auctioneer", "for": 5}]
    with Run(tmp_path, relay(tmp_path), *ALONE, faults=faults, settings=PATIENT) as run:
        assert all_succeeded(run.result())
    assert "auctioneer leads the fleet, in epoch 2" in run.told
    assert run.told.count("starts left") == 1


def test_a_robot_takes_over_from_an_auctioneer_that_stays_dead(tmp_path):
    faults = [{"time": 40, "kind": "kill_auctioneer"}]
    with Run(tmp_path, relay(tmp_path), *FLAGS, faults=faults, settings=TAKEOVER) as run:
        assert all_succeeded(run.result())
    assert "tb1 leads the fleet" in run.told or "tb2 leads the fleet" in run.told


def test_an_auctioneer_that_is_cut_off_steps_down(tmp_path):
    faults = [{"time": 40, "kind": "partition", "side": ["auctioneer"], "for": 999}]
    with Run(tmp_path, relay(tmp_path), *FLAGS, faults=faults, settings=TAKEOVER) as run:
        assert all_succeeded(run.result())
    assert "auctioneer no longer leads the fleet" in run.told
    assert "stopped" not in run.told


def test_with_no_auctioneer_left_the_run_ends_and_says_so(tmp_path):
    mission, faults = relay(tmp_path, opens=1000), [{"time": 50, "kind": "kill_auctioneer"}]
    with Run(tmp_path, mission, *ALONE, faults=faults, settings=PATIENT) as run:
        rows = run.result()
    assert statuses(rows) == {"left": "succeeded", "right": "succeeded", "last": "failed"}
    assert "no auctioneer was left" in rows["last"]["reason"]
    assert run.told.splitlines()[-1] == "The mission did not finish: no auctioneer was left."


def test_a_killed_robots_task_moves_and_a_failed_task_takes_its_successor_along(tmp_path):
    tasks = [
        task("near_tb1", 5, earliest_start=60),
        task("doomed", 25),
        task("successor", 25, after=["doomed"]),
    ]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0), robot("tb2", 99)], tasks=tasks)
    faults = [
        {"time": 20, "kind": "die", "robot": "tb1"},
        {"time": 0, "kind": "fail_task", "task": "doomed"},
    ]
    with Run(tmp_path, mission, *FLAGS, "--speedup", 30, faults=faults, settings=BRISK) as run:
        rows = run.result()
    assert statuses(rows) == {"near_tb1": "succeeded", "doomed": "failed", "successor": "failed"}
    assert rows["near_tb1"]["robot"] == "tb2"
    assert "doomed" in rows["successor"]["reason"]


def test_a_robot_that_thaws_does_not_do_the_task_that_it_lost(tmp_path):
    tasks = [
        task("lost", 5, earliest_start=110, action="press"),
        task("later", 0, earliest_start=230, robot="tb1"),
    ]
    mission = write(tmp_path / "m.json", robots=[robot("tb1", 0), robot("tb2", 20)], tasks=tasks)
    faults = [{"time": 25, "kind": "freeze", "robot": "tb1", "for": 185}]
    # With one voter of three frozen, a late heartbeat would bring a leader that never knew tb1.
    flags = (*ALONE, "--speedup", 30)
    with Run(tmp_path, mission, *flags, faults=faults, settings=BRISK | {"lease": 4}) as run:
        rows = run.result()
    assert all_succeeded(rows)
    assert rows["lost"]["robot"] == "tb2"
    assert run.told.count("starts lost") == 1
    assert "tb1 is back" in run.told


def test_restarts_and_a_bad_network_cost_no_task(tmp_path):
    faults = [
        {"time": 0, "kind": "lose_messages", "share": 0.2, "for": 999},
        {"time": 0, "kind": "delay_messages", "seconds": 2, "share": 0.2, "for": 999},
        {"time": 3, "kind": "restart", "robot": "tb1", "for": 5},
        {"time": 3, "kind": "disconnect", "robot": "tb2", "for": 90},
    ]
    with Run(tmp_path, relay(tmp_path), *ALONE, faults=faults, settings=BRISK) as run:
        assert all_succeeded(run.result())
    assert "tb1 starts again" in run.told
    assert "tb2 went silent" in run.told
