"""Robots that must get past each other where there is hardly room, or none."""

import pytest

from gavel.mission import Pose, Robot, Task
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import SetRobotMode
from tests.support import tight_floors
from tests.support.layouts import drawn, graph_site
from tests.support.runs import Run

SIDE_AISLE = """
    ###########
    #####.#####
    #####.#####
    #####.#####
    #a.b.....c#
    ###########
"""
POCKET = """
    #########
    ####p####
    #ab...cd#
    #########
"""
RING = """
    #####
    #abc#
    #h#d#
    #gfe#
    #####
"""
LANE = """
    ########
    #a.b..c#
    ########
"""


def floor(text):
    return drawn(text, tile=1.0, cells=20)


def run(site, starts, goals, **options):
    robots = [Robot(name, at, speed=0.5, radius=0.25) for name, at in starts.items()]
    tasks = [Task(f"{name}_task", at, duration=5, robot=name) for name, at in goals.items()]
    return Run(robots, tasks, (), site=site, method="auction", **options)


def test_idle_robots_back_deep_into_a_side_aisle():
    site, at = floor(SIDE_AISLE)
    starts = {"west": at["a"], "idle": at["b"], "also": Pose(7.5, 1.5), "east": at["c"]}
    done = run(site, starts, {"west": at["c"], "east": at["a"]}).finish()
    assert done.result.succeeded == 2
    assert done.result.makespan < 100


def test_three_robots_reverse_their_order_by_one_pocket():
    site, at = floor(POCKET)
    starts = {"one": at["a"], "two": at["c"], "three": at["d"]}
    done = run(site, starts, {"one": at["d"], "two": at["b"], "three": at["a"]}).finish()
    assert done.result.succeeded == 3


def test_a_ring_that_is_nearly_full_turns():
    site, at = floor(RING)
    done = run(site, {name: at[name] for name in "abcdef"}, {"a": at["e"]}).finish()
    assert done.result.succeeded == 1


def test_a_floor_with_no_room_is_reported_within_a_minute_with_the_robot_and_the_place():
    site, at = floor(LANE)
    done = run(site, {"busy": at["a"], "idle": at["b"]}, {"busy": at["c"]})
    task = done.finish().tasks["busy_task"]
    assert (task.status, done.fleet.clock.time < 60) == ("failed", True)
    assert task.reason.startswith('busy has no room to get past "idle" at (3.')


def test_a_task_for_which_there_is_no_room_goes_to_a_robot_that_need_not_pass():
    site, at = floor(LANE)
    robots = [Robot("quick", at["a"], 1.0, 0.25), Robot("slow", at["b"], 0.05, 0.25)]
    done = Run(robots, [Task("end", at["c"])], (), site=site, method="auction").finish()
    assert (done.tasks["end"].status, done.tasks["end"].robot) == ("succeeded", "slow")


def test_a_pocket_that_a_paused_robot_takes_is_waited_for():
    site, at = floor(POCKET.replace("####p####", "####.####\n####p####"))
    robots = [Robot(name, at[start], 0.5, 0.25) for name, start in zip("xyz", "adp", strict=True)]
    modes = [(1, RobotMode.PAUSED), (200, RobotMode.ACTIVE)]
    requests = [(time, SetRobotMode(time, "z", mode)) for time, mode in modes]
    tasks = [Task("across", at["d"], robot="x", submit_at=10)]
    done = Run(robots, tasks, (), site=site, method="auction", requests=requests)
    assert "closed by z, paused at (4." in done.until(100)["across"].waiting_for
    assert 200 < done.finish().tasks["across"].start < 300


def lane_with_spurs():
    """A spur that leads only away is at x = 4, and one with a way back at x = 9."""
    nodes = {0: (0, 0), 1: (4, 0), 2: (9, 0), 3: (12, 0), 4: (4, 2), 5: (9, 2)}
    edges = [(0, 1), (1, 2), (2, 3), (2, 5)]
    return graph_site(nodes, [*edges, *(edge[::-1] for edge in edges), (1, 4)])


def test_a_robot_gives_way_on_the_graph_and_only_where_it_can_come_back_from():
    done = run(lane_with_spurs(), {"busy": Pose(0, 0), "idle": Pose(5, 0)}, {"busy": Pose(12, 0)})
    track = [done.until(time) and done.fleet.pose("idle") for time in range(1, 25)]
    assert all(abs(pose.y) < 0.15 or abs(pose.x - 9) < 0.15 for pose in track)
    assert done.finish().result.succeeded == 1


@pytest.mark.parametrize("seed", [*range(2, 8), 47, 221, 293, 470])
def test_whatever_an_exhaustive_search_can_do_on_a_tight_floor_is_done(seed):
    assert tight_floors.failure(seed) is None
