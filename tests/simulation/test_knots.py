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


def test_robots_in_another_room_are_no_part_of_a_knot():
    site, at = floor(SIDE_AISLE + "\n".join(["#.........#"] * 3) + "\n###########")
    starts = {"west": at["a"], "idle": at["b"], "east": at["c"]}
    starts |= {f"far{n}": Pose(1.5 + n, 1.5 + n % 2 * 2) for n in range(9)}
    assert run(site, starts, {"west": at["c"], "east": at["a"]}).finish().result.succeeded == 2


def test_a_knot_at_the_end_of_a_long_way_is_driven_up_to():
    site, at = floor(
        f"{'#' * 65}\n{'#' * 58}.{'#' * 6}\n{'#' * 58}.{'#' * 6}\n#a{'.' * 59}bc.#\n{'#' * 65}"
    )
    done = run(site, {"far": at["a"], "one": at["b"], "two": at["c"]}, {"far": at["c"]}).finish()
    assert done.tasks["far_task"].start < 61 / 0.5 + 60


def test_a_map_whose_floor_reaches_its_edge_has_knots_too():
    site, at = drawn("###.### a.b...c", tile=1.0, cells=5)
    robots = [Robot(name, at[name], 0.5, 0.1) for name in "abc"]
    tasks = [Task("across", at["c"], robot="a")]
    assert Run(robots, tasks, (), site=site, method="auction").finish().result.succeeded == 1


def test_graph_nodes_on_one_spot_strand_nobody():
    site = graph_site({0: (0, 0), 1: (0, 0), 2: (5, 0)}, [(0, 2), (2, 0), (0, 1)])
    assert run(site, {"r": Pose(0, 0)}, {"r": Pose(5, 0)}).finish().tasks["r_task"].start < 11


def test_an_idle_robot_stays_at_home_until_another_must_get_to_its_own():
    site, at = floor(SIDE_AISLE)
    robots = [
        Robot("idle", at["b"], 0.5, 0.25, home=at["b"]),
        Robot("busy", at["c"], 0.5, 0.25, home=at["a"]),
    ]
    done = Run(robots, [Task("t", at["c"], 30, robot="busy")], (), site=site, standing=True)
    done.until(25)
    assert done.fleet.pose("idle")[:2] == at["b"][:2]
    done.until(90)
    assert done.fleet.pose("busy")[:2] == pytest.approx(at["a"][:2])


def test_two_robots_change_places_by_a_pocket_that_is_far_along_their_corridor():
    site, at = floor(f"{'#' * 62} {'#' * 55}.{'#' * 6} #a...c{'.' * 55}# {'#' * 62}")
    done = run(site, {"a": at["a"], "c": at["c"]}, {"a": at["c"], "c": at["a"]}).finish()
    assert done.result.succeeded == 2
