"""Robots with bodies. Every run also checks that no two of them overlap."""

import dataclasses
import math

import numpy as np
import pytest

import gavel
from gavel.mission import Mission, Pose, Robot, Task
from gavel.protocol.messages import Grant
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import SetRobotMode
from gavel.travel.site import Site
from tests.support.chaos import failure
from tests.support.layouts import drawn, graph_site
from tests.support.runs import Run, fault

PASSAGE = """
    ###############
    #a...#####...w#
    #b...#####...x#
    #c.....m.....y#
    #d...#####...z#
    #e...#####...v#
    ###############
"""
TWO_PASSAGES = """
    ###############
    #.............#
    #....#####....#
    #....#####....#
    #a.....m.....y#
    #b...#####...z#
    ###############
"""
DEAD_END = """
    ###########
    #a...######
    #....######
    #......p.q#
    #....######
    #b...######
    ###########
"""


@pytest.fixture(scope="module")
def passage():
    return drawn(PASSAGE)


def robot(name, at, **fields):
    return Robot(name, at, **{"speed": 0.5, "radius": 0.22, **fields})


def errands(**places):
    """For each robot, one task that only it may do."""
    return [Task(f"{name}_task", at, duration=5, robot=name) for name, at in places.items()]


def run(site, robots, tasks, faults=(), **options):
    return Run(robots, tasks, faults, site=site, method="auction", **options)


def test_robots_that_meet_head_on_take_the_passage_in_turn(passage):
    site, at = passage
    robots = [robot("east", at["c"]), robot("west", at["y"])]
    done = run(site, robots, errands(east=at["z"], west=at["d"])).finish()
    first, second = sorted(each.start for each in done.tasks.values())
    assert first < 24  # 11 m at 0.5 m/s.
    assert first + 9 < second < first + 20  # The passage is 4.5 m long.
    [wait] = done.told("waited")
    assert wait.text.startswith(f"{wait.robot} has waited {wait.seconds:.0f} s for")
    assert 4.5 - 1 < wait.at.x < 9 + 1  # In the passage, or at its mouth.


def test_a_convoy_shares_the_passage(passage):
    site, at = passage
    robots = [robot(name, at[name]) for name in "bcd"]
    done = run(site, robots, errands(b=at["x"], c=at["y"], d=at["z"])).finish()
    assert max(each.start for each in done.tasks.values()) < 22 + 12  # One by one: 22 + 2 x 9.


def test_on_a_wide_floor_robots_of_any_size_pass_side_by_side():
    robots = [
        robot("small", Pose(0, 0), radius=0.1),
        robot("big", Pose(20, 0), radius=0.5, speed=1),
    ]
    done = run(Site(traffic=True), robots, errands(small=Pose(20, 0), big=Pose(0, 0))).finish()
    assert [done.tasks[name].start for name in ("small_task", "big_task")] == pytest.approx(
        [40, 20], abs=3
    )


def test_two_robots_swap_stations_in_one_dead_end():
    site, at = drawn(DEAD_END)
    robots = [robot("inner", at["q"]), robot("outer", at["p"])]
    assert run(site, robots, errands(inner=at["p"], outer=at["q"])).finish().result.succeeded == 2


def test_a_second_robot_waits_outside_a_dead_end():
    site, at = drawn(DEAD_END)
    robots, tasks = [robot("a", at["a"]), robot("b", at["b"])], errands(a=at["q"], b=at["q"])
    done = run(site, robots, [dataclasses.replace(task, duration=60) for task in tasks])
    done.until(60)
    assert sorted(done.fleet.pose(name).x > 4.5 for name in "ab") == [False, True]
    assert done.finish().result.succeeded == 2


def test_an_idle_robot_without_a_home_leaves_a_doorway(passage):
    site, at = passage
    robots = [robot("idle", at["m"]), robot("busy", at["c"])]
    assert run(site, robots, errands(busy=at["y"])).finish().tasks["busy_task"].start < 35


def test_a_robot_whose_home_is_the_doorway_makes_way_too(passage):
    site, at = passage
    robots = [robot("idle", at["m"], home=at["m"]), robot("busy", at["c"])]
    tasks = [Task("across", at["y"], earliest_start=100, robot="busy")]
    assert run(site, robots, tasks).finish().tasks["across"].start == 100


def test_a_robot_does_not_take_a_place_to_wait_for_a_predecessor_there():
    site, at = drawn(DEAD_END)
    tasks = [
        Task("first", at["q"], 5, robot="far"),
        Task("then", at["p"], 5, after=("first",), robot="near"),
    ]
    done = run(site, [robot("near", at["p"]), robot("far", at["a"], speed=0.2)], tasks).finish()
    assert done.result.succeeded == 2


def test_behind_a_dead_robot_the_rest_say_why_and_go_on_once_it_is_removed(passage):
    site, at = passage
    robots = [robot("dead", at["c"]), robot("next", at["a"])]
    tasks = [Task("lost", at["y"], robot="dead"), Task("later", at["w"], earliest_start=60)]
    remove = [(300, SetRobotMode(1, "dead", RobotMode.REMOVED))]
    done = run(site, robots, tasks, [fault("die", 11, robot="dead")], requests=remove)
    assert "dead, lost at (6." in done.until(200)["later"].waiting_for
    assert 300 < done.finish().tasks["later"].start < 335


def test_they_go_round_it_where_there_is_another_passage():
    site, at = drawn(TWO_PASSAGES)
    robots = [robot("dead", at["a"]), robot("next", at["b"])]
    tasks = errands(dead=at["y"], next=at["z"])
    done = run(site, robots, tasks, [fault("die", 11, robot="dead")], patience=200).finish()
    assert done.tasks["next_task"].start < 70


def test_they_go_round_a_passage_that_turns_out_to_be_shut():
    site, at = drawn(TWO_PASSAGES)
    door = fault("obstacle", 0, at=at["m"], radius=0.4)
    done = run(site, [robot("r", at["a"])], errands(r=at["y"]), [door]).finish()
    assert done.tasks["r_task"].start < 120
    assert "could not pass" in done.told("warning")[0].text


def behind_a_door(passage, seconds, **fields):
    site, at = passage
    robots = [robot(name, at[name], home=at[name]) for name in "ae"]
    door = fault("obstacle", 0, seconds, at=at["m"], radius=0.4)
    return run(site, robots, [Task("inside", at["y"], 5, **fields)], [door], grace=15)


def test_a_task_behind_the_only_door_waits_with_one_reason_until_that_opens(passage):
    done = behind_a_door(passage, 600)
    texts = [done.until(time)["inside"].waiting_for for time in range(0, 600, 5)]
    closed = ["closed" in text for text in texts]
    assert 0 < closed.index(True) < 30
    assert all(
        "the way to inside is closed: no robot could get past (6.7, 3.2)" in text
        for text in texts[closed.index(True) :]
    )
    assert done.finish().result.succeeded == 1
    assert done.result.reauctions <= 3


def test_the_only_door_is_tried_once_more_in_time_for_the_deadline(passage):
    assert behind_a_door(passage, 150, latest_finish=260).finish().result.succeeded == 1


@pytest.mark.parametrize("urgent", ["east", "west"])
def test_the_robot_with_the_closer_deadline_goes_first(passage, urgent):
    site, at = passage
    tasks = [
        dataclasses.replace(task, latest_finish=32 if task.robot == urgent else 500)
        for task in errands(east=at["z"], west=at["d"])
    ]
    done = run(site, [robot("east", at["c"]), robot("west", at["y"])], tasks).finish()
    assert done.result.succeeded == 2


def test_robots_that_all_start_on_one_dock_leave_it_and_one_gets_it_back(passage):
    site, at = passage
    robots = [robot(name, at["c"], home=at["c"]) for name in "pqrs"]
    tasks = errands(p=at["w"], q=at["a"], r=at["z"], s=at["e"])
    done = run(site, robots, tasks, standing=True)
    done.until(400)
    gaps = sorted(done.fleet.pose(name).distance_to(at["c"]) for name in "pqrs")
    assert gaps[0] < 0.3 < gaps[1]
    assert gaps[-1] < 5
    assert done.finish().result.succeeded == 4


@pytest.mark.parametrize("failover", [True, False])
def test_the_auctioneer_may_die_while_robots_drive(passage, failover):
    site, at = passage
    robots = [robot(name, at[name]) for name in "bdxz"]
    tasks = errands(b=at["w"], d=at["v"], x=at["a"], z=at["e"])
    death = fault("kill_auctioneer", 10, math.inf if failover else 15)
    done = run(site, robots, tasks, [death], failover=failover).finish()
    assert (done.result.succeeded, len(done.told("took_over"))) == (4, 1)


def test_a_robot_that_dies_with_the_auctioneer_keeps_its_floor():
    site, at = drawn(TWO_PASSAGES)
    robots = [robot("dead", at["a"]), robot("next", at["b"])]
    faults = [fault("die", 11, robot="dead"), fault("kill_auctioneer", 11, 5)]
    tasks = errands(dead=at["y"], next=at["z"])
    done = run(site, robots, tasks, faults, failover=False, patience=200).finish()
    assert done.tasks["next_task"].status == "succeeded"


@pytest.mark.parametrize("is_ring", [False, True], ids=["one lane", "one way round"])
def test_robots_get_past_each_other_on_a_route_graph(is_ring):
    nodes = {0: (0, 0), 1: (6, 0), 2: (6, 6), 3: (0, 6)}
    edges = [(0, 1), (1, 2), (2, 3), *([(3, 0)] if is_ring else [(1, 0), (2, 1), (3, 2)])]
    robots = [robot("a", Pose(0, 0)), robot("b", Pose(0, 6))]
    done = run(graph_site(nodes, edges), robots, errands(a=Pose(0, 6), b=Pose(0, 0))).finish()
    assert done.result.succeeded == 2


def test_one_station_serves_robots_in_turn_and_a_plan_says_so():
    robots = [robot("a", Pose(0, 0)), robot("b", Pose(9, 0))]
    tasks = [Task(name, Pose(4, 0), duration=30, robot=name) for name in "ab"]
    mission = Mission(robots, tasks, traffic=True)
    plan, ran = gavel.plan(mission), gavel.simulate(mission)
    assert ran.tasks["a"].finish < ran.tasks["b"].start < ran.tasks["a"].finish + 6
    assert (plan.makespan, plan.includes_waits) == (pytest.approx(ran.makespan, abs=1), True)
    assert gavel.plan(mission, method="tessi").includes_waits is False
    assert gavel.plan(mission, traffic=False).makespan == 40
    assert gavel.simulate(mission, traffic=False).makespan == 40


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_random_floors_and_faults_bring_no_overlap_and_no_deadlock(first):
    assert [text for seed in range(first, first + 10) if (text := failure(seed, True))] == []


@pytest.mark.parametrize("seed", [116, 214, 383, 481, 923, 2294, 2886, 4796])
def test_seeds_that_reach_rare_corners(seed):
    assert failure(seed, True) is None


def test_the_same_test_fails_with_grants_switched_off(monkeypatch):
    no_pairs = np.empty((0, 2), np.int64)
    monkeypatch.setattr("gavel.traffic.timetable.Timetable._conflicts", lambda *_: no_pairs)
    assert any("overlap" in (failure(seed, True) or "") for seed in range(20))


def test_no_floor_is_granted_to_two(passage):
    site, at = passage
    robots, held = [robot(name, at[name]) for name in "bdxz"], {}

    def spy(time, machine, message):
        if isinstance(message, Grant):
            for other, points in held.items():
                new = set(message.points) - set(held.get(message.robot, ()))
                here = done.fleet.pose(other)
                ahead = points[min(range(len(points)), key=lambda i: here.distance_to(points[i])) :]
                gaps = [one.distance_to(two) for one in new for two in ahead]
                assert other == message.robot or min(gaps, default=1) >= 2 * 0.22 + 0.2
            held.update({message.robot: message.points} if message.points else {})

    done = run(site, robots, errands(b=at["w"], d=at["v"], x=at["a"], z=at["e"]), spy=spy)
    assert done.finish().result.succeeded == 4


def test_a_robot_that_was_blocked_in_a_dead_end_gets_out():
    site, at = drawn(DEAD_END)
    done = run(site, [robot("r", at["q"])], errands(r=at["a"]), [fault("block", 0, 45, robot="r")])
    assert done.finish().tasks["r_task"].start < 100


def test_a_short_stall_in_the_passage_does_not_cost_another_robot_its_deadline(passage):
    site, at = passage
    robots = [robot("s", at["c"]), robot("n", at["a"])]
    tasks = [*errands(s=at["y"]), Task("due", at["w"], latest_finish=85, robot="n")]
    assert (
        run(site, robots, tasks, [fault("block", 11, 26, robot="s")]).finish().result.succeeded == 2
    )


def test_robots_on_one_dock_that_start_slowly_do_not_stop_each_other(passage):
    site, at = passage
    robots = [robot(name, at["c"], overhead=2) for name in "pq"]
    late = fault("delay_messages", 0, up_to=0.05)
    assert run(site, robots, errands(p=at["a"], q=at["e"]), [late]).finish().result.makespan < 40


def test_a_trips_overhead_is_paid_once_however_many_goals_it_takes():
    robots = [robot("r", Pose(0, 0), speed=1.0, overhead=5)]
    done = run(Site(traffic=True), robots, errands(r=Pose(40, 0))).finish()
    assert done.tasks["r_task"].start == pytest.approx(45, abs=1)


def test_a_low_robot_takes_its_home_once_that_is_free_and_faces_its_way(passage):
    site, at = passage
    home = at["a"]._replace(yaw=1.5)
    robots = [robot("low", at["e"], home=home), robot("busy", at["b"])]
    faults = [fault("battery", 0, robot="low", share=0.15)]
    done = run(site, robots, [Task("there", at["a"], 60, robot="busy")], faults, standing=True)
    done.until(150)
    assert done.fleet.pose("low") == pytest.approx(home)


def test_a_resumed_robot_does_not_set_out_for_home_while_its_task_is_auctioned():
    modes = [(20, RobotMode.PAUSED), (40, RobotMode.ACTIVE)]
    done = run(
        Site(traffic=True),
        [robot("r", Pose(0, 0), home=Pose(0, 0))],
        errands(r=Pose(20, 0)),
        [fault("delay_messages", 0, up_to=0.3)],
        requests=[(time, SetRobotMode(time, "r", mode)) for time, mode in modes],
    )
    track = [done.until(time) and done.fleet.pose("r").x for time in range(35, 55)]
    assert track == sorted(track)
    assert done.finish().result.succeeded == 1


def test_a_wait_behind_a_robot_that_charges_is_no_deadlock():
    assert failure(798, traffic=True, day=True) is None
