"""Tasks that are tied in time, in a running fleet."""

import math

import pytest

from gavel.mission import Action, Battery, Closing, Door, Lift, Mission, Pose, Robot, Task, Zone
from gavel.planning import PlanOptions
from gavel.protocol.requests import Amend, Cancel, SetAlarm, Settle, SetZone, Submit, Verdict
from gavel.simulation.simulated_plan import simulated_plan
from gavel.travel.places import check_places
from tests.support.buildings import ROOMS, at, box, building
from tests.support.chaos import failure
from tests.support.layouts import drawn
from tests.support.runs import Run, fault, robot, task

TABLE = task("left", 20), task("right", 21, starts_with="left")


def starts(run):
    return {name: row.start and round(row.start, 2) for name, row in run.tasks.items()}


def test_a_robot_waits_for_its_blocked_mate_and_says_so():
    run = Run([robot("a", 15), robot("b", 31)], TABLE, [fault("block", 2, 8, robot="b")])
    assert run.until(9)["left"].waiting_for == "right, with which it starts"
    assert starts(run.finish()) == {"left": 18, "right": 18}


@pytest.mark.parametrize("dies", ["a", "b"])
def test_another_robot_takes_the_place_of_one_that_dies_on_the_way_or_there(dies):
    robots = [robot("a", 18), robot("b", 35), robot("spare", 70)]
    run = Run(robots, TABLE, [fault("die", 12, robot=dies)]).finish()
    left, right = run.tasks.values()
    assert {left.robot, right.robot} == {"a", "b", "spare"} - {dies}
    assert left.start == right.start


def test_two_pairs_that_cross_do_not_wait_in_a_circle():
    tasks = [task("w1", 0), task("w2", 1, starts_with="w1")]
    tasks += [task("e1", 40), task("e2", 41, starts_with="e1")]
    times = starts(Run([robot("west", 0), robot("east", 40)], tasks).finish())
    assert (times["w1"], times["e1"]) == (times["w2"], times["e2"])
    assert None not in times.values()


def test_a_first_task_waits_until_the_second_can_keep_its_gap():
    tasks = task("draw", 1, robot="a"), task("test", 5, robot="b", after=("draw",), max_gap=5)
    run = Run([robot("a", 0), robot("b", 105)], tasks, [fault("slow", 0, robot="b", factor=0.5)])
    assert run.until(50)["draw"].waiting_for == "test to be able to keep the gap"
    assert run.finish().result.succeeded == 2
    assert 185 <= run.tasks["draw"].start < run.tasks["test"].start == pytest.approx(200, abs=1)


def test_once_the_first_is_done_the_gap_is_a_deadline_also_for_a_new_auctioneer():
    tasks = task("draw", 1), task("test", 30, after=("draw",), max_gap=60)
    faults = [fault("block", 12, robot="a"), fault("kill_auctioneer", 15, 10)]
    alone = Run([robot("a", 0)], tasks, faults).finish().tasks["test"]
    assert "past its latest start, 71 s" in alone.reason
    helped = Run([robot("a", 0), robot("b", 55)], tasks, faults[:1]).finish().tasks["test"]
    assert (helped.robot, helped.status) == ("b", "succeeded")


def test_a_least_gap_counts_from_the_real_finish_and_in_each_occurrence():
    series = {"every": 200, "until": 250}
    tasks = task("glue", 5, **series), task("press", 5, after=("glue",), min_gap=60, **series)
    run = Run([robot("a", 0)], tasks, [fault("block", 1, 7, robot="a")]).finish()
    assert starts(run) == {"glue@1": 12, "press@1": 82, "glue@2": 200, "press@2": 270}


@pytest.mark.parametrize(("time", "ending"), [(2, "failed"), (15, "cancelled")])
def test_no_robot_goes_on_alone_when_one_half_is_cancelled(time, ending):
    run = Run([robot("a", 15), robot("b", 31)], TABLE, requests=[(time, Cancel(1, "right"))])
    assert run.finish().tasks["left"].status == ending


ALARM = [(15, SetAlarm(1, True)), (40, SetAlarm(2, False))]


@pytest.mark.parametrize("lag", [0, 3])
@pytest.mark.parametrize("sides", [(15, 31), (26, 10)])
def test_a_crew_is_done_again_after_an_alarm(lag, sides):
    tasks = TABLE[0], task("right", 21, starts_with="left", min_gap=lag)
    run = Run(list(map(robot, "ab", sides)), tasks, requests=ALARM).finish()
    assert run.result.succeeded == 2
    assert starts(run)["right"] - lag == pytest.approx(starts(run)["left"])
    assert 40 <= run.tasks["left"].start < 45


def test_a_crew_in_doubt_is_done_again_once_both_are_settled_so():
    lift = {"action": Action("lift"), "duration": 100}
    tasks = task("left", 20, **lift), task("right", 21, starts_with="left", **lift)
    repeats = [(50, Settle(3, "left", Verdict.REPEAT)), (70, Settle(4, "right", Verdict.REPEAT))]
    run = Run([robot("a", 15), robot("b", 31)], tasks, requests=ALARM + repeats)
    assert run.until(60)["left"].waiting_for == "right, which is in doubt"
    assert run.finish().result.succeeded == 2
    assert 70 <= run.tasks["left"].start == run.tasks["right"].start < 73


def bodies(*places):
    return [Robot(name, at(*place), 1.0, 0.2) for name, place in zip("abc", places, strict=False)]


@pytest.mark.parametrize(("lag", "x"), [(0, 1), (3, 1), (3, 4)])
def test_a_zone_that_closes_on_one_half_stops_the_other_and_both_start_again(lag, x):
    tasks = Task("l", at(1.5, 1.6), 30), Task("r", at(5, 1.6), 30, starts_with="l", min_gap=lag)
    closing = [(15, SetZone(1, "spill", True, 60, box(x, 1, x + 1.5, 2.2)))]
    run = Run(bodies((2, 4), (4, 4)), tasks, site=building(ROOMS), requests=closing)
    assert {each.record.state.value for each in run.until(20).values()} == {"open"}
    assert run.finish().result.succeeded == 2
    assert lag - 0.01 <= run.tasks["r"].start - run.tasks["l"].start <= lag + 1
    assert 75 <= run.tasks["l"].start < 85


def test_a_crew_starts_again_when_one_robot_restarts():
    tasks = task("left", 20, duration=60), task("right", 21, duration=60, starts_with="left")
    run = Run(
        [robot("a", 15), robot("b", 31)], tasks, [fault("restart", 20, 1, robot="a")]
    ).finish()
    assert run.result.succeeded == 2
    assert 21 <= run.tasks["left"].start == run.tasks["right"].start < 30


HALLS = """
##############
#.....##.....#
#.....##.....#
#............#
#.....##.....#
##############
"""
PASSAGE = box(6, 2, 8, 3)  # The only way between the two halls.
WEST, EAST = at(3, 2.5), at(11, 2.5)


def sample(name, source, target, gap, **fields):
    pickup = Task(f"{name}-pickup", source, 10, **fields)
    return pickup, Task(name, target, 10, after=(pickup.id,), same_robot_as=pickup.id, max_gap=gap)


@pytest.mark.parametrize(("closes", "gap"), [(5, 12), (5, 100), (18, 12), (20, 100)])
def test_a_pickup_waits_for_a_known_opening_with_time_in_hand(closes, gap):
    site = building(HALLS, zones=[Zone("z", PASSAGE, (Closing(closes, 300),))])
    run = Run(bodies((2, 2.5)), sample("s", WEST, EAST, gap), site=site, method="auction")
    assert run.until(100)["s-pickup"].waiting_for.endswith('zone "z" is closed until 300 s')
    assert run.finish().result.succeeded == 2
    assert 305 <= run.tasks["s"].start < 308
    assert (
        run.tasks["s"].start - run.tasks["s-pickup"].finish < (gap + 8) / 2 + 1.5
    )  # The way takes 8 s.


def test_a_pickup_waits_while_nobody_knows_when_the_way_opens_and_its_robot_does_other_work():
    requests = [(1, SetZone(1, "z", True, area=PASSAGE)), (200, SetZone(2, "z", False))]
    tasks = *sample("s", WEST, EAST, 30, earliest_start=10), Task("other", at(2, 4), 5, 60)
    run = Run(bodies((2, 2.5)), tasks, site=building(HALLS), requests=requests, method="auction")
    assert 'zone "z" is closed' in run.until(100)["s-pickup"].waiting_for
    assert run.finish().result.succeeded == 3
    assert run.tasks["other"].start < 65
    assert 200 <= run.tasks["s-pickup"].start < 205


def test_a_stuck_door_is_not_tried_again_with_a_gap_running():
    site = building(HALLS, doors=[Door("d", (at(7, 2), at(7, 3)), 2)])
    tasks = (
        Task("first", EAST, 1, latest_finish=40),
        *sample("s", WEST, EAST, 30, earliest_start=50),
    )
    stuck = [fault("stuck_door", 0, 200, device="d")]
    run = Run(bodies((2, 2.5)), tasks, stuck, site=site, method="auction").finish()
    assert run.tasks["s"].status == "succeeded"
    assert 200 <= run.tasks["s-pickup"].start < 210


@pytest.mark.parametrize("count", [2, 3])
def test_pickups_take_turns_where_the_gap_leaves_no_time_to_queue_for_a_lift(count):
    """Alone, a ride takes 19 s and the ways about 12 s."""
    site = building(ROOMS, ROOMS, lifts=[Lift("l", (at(1.5, 7.5), at(1.5, 7.5, 1)), 10, 3)])
    spots = [(1.5, 1.6), (3, 1.6), (4.5, 1.6)][:count]
    tasks = [
        t
        for n, spot in enumerate(spots)
        for t in sample(f"s{n}", at(*spot), at(*spot, 1), 55, robot="abc"[n])
    ]
    assert (
        Run(bodies(*spots), tasks, site=site, method="auction").finish().result.succeeded
        == 2 * count
    )


def test_pickups_take_turns_before_a_zone_for_one():
    site = building(HALLS, zones=[Zone("lock", box(5, 1, 9, 4), capacity=1, speed=0.25)])
    ends = [(2, 1.6), (12, 1.6)], [(12, 3.5), (2, 3.5)]
    tasks = [
        t
        for n, way in zip("ab", ends, strict=True)
        for t in sample(n, at(*way[0]), at(*way[1]), 32, robot=n)
    ]
    run = Run(bodies((2, 1.6), (12, 3.5)), tasks, site=site, method="auction").finish()
    assert run.result.succeeded == 4


def test_a_plan_has_no_part_of_tied_tasks_that_the_fleet_would_not_finish():
    """The way takes 31 s, and only the fleet knows that the cabin takes 10 s more to come."""
    site = building(ROOMS, ROOMS, lifts=[Lift("l", (at(1.5, 7.5), at(1.5, 7.5, 1)), 10, 3)])
    tasks = (
        *sample("s", at(1.5, 1.6, 1), at(1.5, 1.6), 35),
        Task("z", at(3, 3), 5, after=("s-pickup",)),
    )
    mission = Mission(tuple(bodies((1.5, 3, 1))), (*tasks, Task("other", at(3, 3, 1), 5)))
    plan = simulated_plan(mission, PlanOptions(method="auction"), site)
    assert [visit.task for visit in plan.schedules["a"]] == ["other"]
    assert {each.task for each in plan.unallocated} == {"s-pickup", "s", "z"}
    assert all(each.reason.startswith("with traffic") for each in plan.unallocated)


@pytest.mark.parametrize("first", [{}, {"latest_finish": 1500}, {"priority": 1}, {"robot": "b"}])
def test_a_robot_charges_before_a_gap_and_not_within_it(first):
    """After "w" the battery lasts for "g", and not for "h" as well."""
    robots = [robot("a", 1, battery=Battery(1200, 600)), robot("b", 40)]
    tasks = [task("w", 20, duration=700, latest_finish=730, robot="a")]
    tasks += [task("g", 30, **{"duration": 100, "robot": "a", **first})]
    tasks += [task("h", 32, duration=300, after=("g",), max_gap=30, robot="a")]
    run = Run(robots, tasks, chargers={"dock": Pose(0, 0)}, failover=False, iterations=50).finish()
    assert run.result.succeeded == 3
    assert 720 < run.result.charges[0].start < run.tasks["g"].start


@pytest.mark.filterwarnings("ignore:.*cut off from every task")
@pytest.mark.parametrize(
    ("rules", "complaint"),
    [
        ({"capacity": 1}, 'in or near zone "z", which holds only 1'),
        ({"requires": ("clean",)}, "there is only 1 that may do them and can get there"),
        ({"requires": ("clean",), "area": PASSAGE}, "there is only 1 that may do them and can get"),
    ],
)
def test_a_crew_that_its_zone_does_not_let_in_is_refused(rules, complaint):
    site = building(HALLS, zones=[Zone("z", **{"area": box(9, 1, 13, 5), **rules})])
    robots = Robot("a", at(2, 2), 1.0, 0.2, ("clean",)), Robot("b", at(4, 2), 1.0, 0.2)
    crew = Task("l", at(10, 2)), Task("r", at(12, 2), starts_with="l")
    (problem,) = check_places(Mission(robots, crew), site)
    assert complaint in problem.message
    assert not check_places(Mission(robots, (crew[0], Task("r", WEST, starts_with="l"))), site)
    run = Run(robots, [], site=site, requests=[(1, Submit(1, crew))], standing=True).finish()
    assert complaint in run.answers(1)[1].text


def test_ties_are_submitted_and_amended():
    requests = [
        (1, Submit(1, (task("right", 21, starts_with="left"),))),
        (2, Submit(2, (task("third", 22, starts_with="left"),))),
        (3, Amend(3, "right", ("min_gap",), min_gap=4)),
        (4, Amend(4, "left", ("starts_with",), starts_with="right")),
        (17, Submit(5, (task("late", 22, starts_with="left"),))),
    ]
    run = Run([robot("a", 10), robot("b", 36)], TABLE[:1], requests=requests, standing=True)
    times = starts(run.finish())
    assert times.keys() == {"left", "right"}
    assert times["right"] - times["left"] == pytest.approx(4, abs=0.01)
    assert "they need 3 robots, and there are only 2" in run.answers(2)[0].text
    assert "wait for each other in a cycle" in run.answers(4)[0].text
    assert run.answers(5)[0].text == 'it starts with "left", which has begun'


def test_a_method_of_the_thesis_keeps_the_ties_that_are_submitted_to_it():
    robots, requests = [robot("a", 15), robot("b", 31)], [(1, Submit(1, TABLE))]
    run = Run(robots, [], requests=requests, standing=True, method="tessi").finish()
    assert starts(run) == {"left": 11, "right": 11}


def test_a_permit_that_comes_too_late_is_not_used():
    tasks = [task("left", 20, action=Action("lift")), task("right", 21, starts_with="left")]
    faults = [fault("disconnect", 9.9, 3, robot="a")]
    run = Run([robot("a", 15), robot("b", 31)], tasks, faults).finish()
    assert (run.tasks["left"].start, run.tasks["left"].status) == (None, "failed")
    assert "its tie to right" in run.tasks["left"].reason


@pytest.mark.parametrize("lag", [0, 8])
def test_a_robot_that_is_first_at_the_mouth_of_a_lane_lets_its_mate_in(lag):
    site, at = drawn("############ #.......#### #B.....AM.D# #.......#### ############")
    robots = [Robot(name, at[name.upper()], speed=0.5, radius=0.25) for name in "ab"]
    tasks = (
        Task("mouth", at["M"], 20, robot="a"),
        Task("deep", at["D"], 5, starts_with="mouth", min_gap=lag),
    )
    run = Run(robots, tasks, site=site).finish()
    assert run.tasks["mouth"].start + lag == run.tasks["deep"].start < math.inf


def test_a_fleet_of_bodies_fails_a_crew_at_one_spot_at_once():
    site, at = drawn("###### #A.T.# #B...# ######")
    robots = [Robot(name, at[name.upper()]) for name in "ab"]
    run = Run(robots, [Task("x", at["T"]), Task("y", at["T"], starts_with="x")], site=site).finish()
    assert "two robots cannot stand at one spot" in run.tasks["x"].reason


@pytest.mark.parametrize(("count", "traffic", "day"), [(15, False, False), (2, True, True)])
def test_random_faults_break_no_tie(count, traffic, day):
    assert [text for seed in range(count) if (text := failure(seed, traffic, day, ties=True))] == []
