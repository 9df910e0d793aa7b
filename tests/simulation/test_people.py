"""What people do to a running fleet: confirm, add places and robots, close areas, raise alarms."""

import dataclasses

import pytest

from gavel import simulate
from gavel.mission import Action, Battery, Mission, Pose
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import (
    AddPlace,
    AddRobot,
    Cancel,
    Confirm,
    SetAlarm,
    SetRobotMode,
    SetZone,
    Submit,
)
from tests.support.layouts import drawn
from tests.support.runs import Run, fault, robot, task

TWO_HALLS = """
#########################
#.......#########.......#
#.......#########.......#
#.a.........m.........z.#
#.......#########.......#
#.b.....#########.....y.#
#########################
"""


def order(**both):
    return task("load", 10, **both), task("bring", 30, after=("load",), same_robot_as="load")


def alarm(start, end, **who):
    return [(start, SetAlarm(90, True, **who)), (end, SetAlarm(91, False, **who))]


def text(run, request):
    [answer] = run.answers(request)
    return answer.accepted, answer.text


@pytest.mark.parametrize("time", [12, 200])
def test_a_robot_leaves_the_moment_that_its_task_is_confirmed(time):
    requests = [(5, Confirm(1, "load")), (time, Confirm(2, "load")), (time + 1, Confirm(3, "load"))]
    run = Run([robot("r", 0)], order(confirm=True), requests=requests).finish()
    assert text(run, 1) == (False, "no robot is ready for that: it waits for r to arrive")
    assert (text(run, 2)[0], text(run, 3)) == (True, (True, "it has succeeded"))
    assert (run.tasks["load"].start, run.tasks["load"].finish) == pytest.approx((10, time))
    assert run.tasks["bring"].start == pytest.approx(time + 20)


def test_the_way_to_a_confirmed_task_still_counts_after_a_power_cut():
    tasks, requests = [task("load", 10, confirm=True)], [(15, Confirm(1, "load"))]
    faults = [fault("kill_auctioneer", 30, seconds=10), fault("restart", 30, robot="r", seconds=10)]
    run = Run([robot("r", 0)], tasks, faults, requests=requests, standing=True)
    run.until(100)
    [record] = [each.record for each in run.fleet.status().robots]
    assert record.distance == pytest.approx(10)
    assert record.driving == pytest.approx(10, abs=1)


def test_a_task_that_waits_too_long_says_so_and_in_the_end_fails():
    run = Run([robot("r", 0)], order(confirm=True), patience=300.0)
    assert run.until(75)["load"].code == "confirmation"
    assert run.until(95)["load"].code == "unconfirmed"
    assert run.finish().tasks["load"].reason == "nobody confirmed it in 310 s"


def test_a_task_with_an_action_is_confirmed_after_it():
    requests = [(15, Confirm(1, "load")), (40, Confirm(2, "load")), (41, Confirm(3, "bring"))]
    run = Run([robot("r", 0)], order(confirm=True, action=Action("open")), requests=requests)
    assert run.finish().tasks["load"].finish == 40
    assert [text(run, number)[0] for number in (1, 2, 3)] == [False, True, False]


def test_a_task_that_waits_for_a_person_can_be_cancelled():
    run = Run([robot("r", 0)], order(confirm=True), requests=[(50, Cancel(1, "load"))]).finish()
    assert {each.status for each in run.tasks.values()} == {"cancelled"}


def test_a_robot_does_not_wait_for_a_person_until_it_is_flat():
    robots, chargers = [robot("r", 0, battery=Battery(1000, 100, 0.5))], {"c": Pose(0, 5)}
    requests = [(time, Confirm(time, "load")) for time in (500, 550, 600)]
    run = Run(robots, order(confirm=True), chargers=chargers, requests=requests).finish()
    assert run.told("charging")[0].stamp < 400
    assert run.tasks["bring"].status == "succeeded"


def test_a_robot_keeps_off_its_place_while_a_person_has_yet_to_confirm_its_predecessor():
    site, at = drawn(TWO_HALLS)
    robots = [robot(name, *at[name][:2], radius=0.22) for name in "az"]
    tasks = [task("load", *at["b"][:2], confirm=True), task("next", *at["y"][:2], after=("load",))]
    run = Run(robots, tasks, site=site, requests=[(200, Confirm(1, "load"))], method="auction")
    run.until(199)
    assert min(run.fleet.pose(name).distance_to(at["y"]) for name in "az") > 0.5
    assert 200 < run.finish().tasks["next"].start < 200 + 25


def test_a_simulation_takes_the_expected_time_for_a_person():
    result = simulate(Mission((robot("r", 0),), order(confirm=True)))
    assert result.tasks["bring"].finish == pytest.approx(50)


def test_what_people_have_done_outlasts_the_auctioneer():
    requests = [
        (1, AddPlace(1, "ward", Pose(7, 7))),
        (2, AddRobot(2, robot("new", 100, capabilities=("tray",)))),
        (15, SetAlarm(3, True)),
        (60, Submit(4, (task("serve", 110, requires=("tray",)),))),
        (80, SetAlarm(5, False)),
        (120, Confirm(6, "load")),
    ]
    robots, faults = [robot("r", 0), robot("s", -90)], [fault("kill_auctioneer", 30)]
    run = Run(robots, order(confirm=True), faults, requests=requests, standing=True).finish()
    assert [(place.name, place.at) for place in run.fleet.status().places] == [("ward", Pose(7, 7))]
    assert text(run, 4) == (True, "accepted; it waits for the alarm to be lifted")
    assert (run.tasks["serve"].robot, run.tasks["serve"].start) == ("new", pytest.approx(90, abs=1))
    assert run.tasks["bring"].start == pytest.approx(140, abs=1)


def test_a_place_robot_or_area_that_would_do_harm_is_refused():
    site, at = drawn(TWO_HALLS)
    wall, body = Pose(0.4, 0.4), {"radius": 0.22}
    asked = {
        AddPlace(1, "ward", at["z"]): "added at",
        AddPlace(2, "ward", at["z"]): "it is there already",
        AddPlace(3, "ward", at["y"]): "Ask to move it",
        AddPlace(4, "ward", at["y"], move=True): "moved to",
        AddPlace(5, "dock", at["y"]): "the mission has a place of this name",
        AddPlace(6, "niche", wall): "no robot can stand",
        AddPlace(7, "a\nb", at["y"]): "line break",
        AddRobot(8, robot("r", *at["z"][:2], **body)): "has a robot with this id",
        AddRobot(9, robot("s", *at["a"][:2], **body)): "r is at",
        AddRobot(10, robot("s", *wall[:2], **body)): "cannot stand",
        AddRobot(11, robot("s-1", *at["z"][:2], **body)): "namespace",
        AddRobot(12, robot("s__1", *at["z"][:2], **body)): 'like "s_1"',
        SetZone(
            13, "wet", True, area=(Pose(900, 200), Pose(1200, 200), Pose(1200, 400))
        ): "off the",
    }
    robots, requests = [robot("r", *at["a"][:2], **body)], [(r.request, r) for r in asked]
    run = Run(robots, [], site=site, requests=requests, standing=True, chargers={"dock": at["b"]})
    run.finish()
    for request, words in asked.items():
        assert words in text(run, request.request)[1]
    assert [number for number in range(1, 14) if text(run, number)[0]] == [1, 2, 4]


@pytest.mark.parametrize("traffic", [True, False])
def test_an_alarm_clears_the_passage_and_loses_no_task(traffic):
    """The passage runs from x = 7.2 to 15.3. One robot works in it, and one is on its way in."""
    site, at = drawn(TWO_HALLS)
    site.traffic = traffic
    robots = [robot(name, *at[name][:2], radius=0.22) for name in "ab"]
    tasks = [
        task("mop", *at["m"][:2], duration=100, robot="a"),
        task("far", *at["y"][:2], robot="b"),
    ]
    run = Run(robots, tasks, site=site, requests=alarm(16, 400), patience=200.0)
    assert run.until(15.9)["mop"].record.state == "running"
    assert {each.waiting_for for each in run.until(40).values()} == {"the alarm to be lifted"}
    parked = [run.fleet.pose(name) for name in "ab"]
    assert not [pose for pose in parked if 6.7 < pose.x < 15.8]
    run.until(399)
    assert [run.fleet.pose(name) for name in "ab"] == parked
    assert {each.status for each in run.finish().tasks.values()} == {"succeeded"}


@pytest.mark.parametrize(("duration", "state"), [(30, "succeeded"), (300, "in_doubt")])
def test_in_an_alarm_an_action_that_cannot_be_repeated_gets_half_a_minute(duration, state):
    tasks = [task("dose", 10, duration=duration, action=Action("dose"))]
    run = Run([robot("r", 0)], tasks, requests=alarm(20, 500), standing=True)
    assert run.until(51)["dose"].record.state == state


def test_the_building_lifts_only_its_own_alarm_and_a_paused_robot_is_named():
    pause = SetRobotMode(3, "s", RobotMode.PAUSED)
    requests = [(1, pause), (2, SetAlarm(1, True)), *alarm(3, 4, by_building=True)]
    requests += [(50, dataclasses.replace(requests[1][1], request=2, on=False))]
    run = Run([robot("r", 0), robot("s", -50)], [task("t", 10)], requests=requests).finish()
    assert '"s"' in text(run, 1)[1]
    assert run.tasks["t"].start == pytest.approx(58)


def test_a_drawn_area_is_kept_out_of_until_it_opens_through_a_failover():
    """The passage is the only way. From the area's edge, the place is 10.8 m away."""
    site, at = drawn(TWO_HALLS)
    area = (Pose(9, 2), Pose(12, 2), Pose(12, 4), Pose(9, 4))
    robots = [robot(name, *at[name][:2], radius=0.22) for name in "ab"]
    requests = [(1, SetZone(1, "spill", True, area=area)), (100, SetZone(2, "spill", False))]
    requests += [(101, SetZone(3, "spill", False))]
    faults, tasks = [fault("kill_auctioneer", 20)], [task("far", *at["z"][:2])]
    run = Run(robots, tasks, faults, site=site, requests=requests)
    assert "spill" in run.until(99)["far"].waiting_for
    assert max(run.fleet.pose(name).x for name in "ab") < 9
    assert 100 + 10.8 < run.finish().tasks["far"].start < 100 + 25
    assert text(run, 3) == (False, "there is no such zone")
