"""Whatever a release offered is still there. Additions pass.

At a release, add today's surface to the list, and check that the diff loses no promise:

    python -m tests.release.surface > surface.new && mv surface.new tests/release/surface.txt
"""

import pytest

import gavel
from tests.release import surface
from tests.support.ros import NEEDS_ROS

# `plan` and `simulate` take these as **options, so no signature shows them.
OPTIONS = {
    "method": "auction",
    "alpha": 0.5,
    "beta": 0.5,
    "objective": "distance",
    "time_limit": 5,
    "iterations": 10,
    "seed": 1,
}


def assert_holds(kind, today):
    promised = surface.promises(kind)
    assert promised
    broken = surface.broken(promised, set(today))
    assert not broken, "\n".join(["Users of the release rely on these:", *broken])


def test_commands_keep_their_flags_and_arguments():
    pytest.importorskip("gavel_msgs.msg", reason=NEEDS_ROS)
    assert_holds("command", surface.commands())


def test_the_python_api_keeps_its_names_positions_and_results():
    assert_holds("python", surface.python_api())


def test_plan_and_simulate_keep_their_options(kept):
    mission = gavel.load(kept / "graph-mission.json")
    plan = gavel.plan(mission, **OPTIONS)
    assert [visit.task for visit in plan.schedules["cart"]] == ["fetch", "bring"]
    assert gavel.plan(gavel.Mission(mission.robots), method="tessi", batch_size=3).makespan == 0
    assert gavel.simulate(mission, **OPTIONS).succeeded == 2


def test_messages_services_and_actions_keep_their_fields_and_constants():
    assert_holds("interface", surface.interfaces())


def test_launch_files_keep_their_arguments():
    assert_holds("launch", surface.launch_files())


def test_the_executables_are_installed():
    pytest.importorskip("gavel_msgs.msg", reason=NEEDS_ROS)
    assert_holds("executable", surface.executables())


def test_nodes_keep_their_topics_services_and_parameters(ros):
    assert_holds("node", surface.nodes(ros))


@pytest.mark.parametrize(
    ("today", "broken"),
    [
        (["f: 1 is a", "f: 2 is b", "f: 3 is c", "g: requires x"], []),
        (["f: 1 is a", "f: requires a"], ["gone: f: 2 is b"]),
        (["f: 1 is b", "f: 2 is a"], ["gone: f: 1 is a", "gone: f: 2 is b"]),
        (["f: 1 is a", "f: 2 is b", "f: requires b"], ["new: f: requires b"]),
    ],
    ids=["added", "removed", "reordered", "required"],
)
def test_only_what_would_break_a_caller_counts(today, broken):
    assert surface.broken(["f: 1 is a", "f: 2 is b", "f: requires a"], today) == broken
