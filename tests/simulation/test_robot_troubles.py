"""Robots that crawl, run low, are taken by a person, meet a shut door or are left with a load."""

import math

import pytest

from gavel.mission import Pose
from gavel.protocol.commands import Navigate
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import Cancel, SetRobotMode, Submit, Unload
from tests.support.runs import Run, fault, robot, task


def delivery(name, source, target, **fields):
    pickup = f"get_{name}"
    drop = task(f"put_{name}", target, after=(pickup,), same_robot_as=pickup, **fields)
    return [task(pickup, source, earliest_start=fields.get("earliest_start", 0)), drop]


@pytest.mark.parametrize("factor", [0.4, 0.15, 0.04])
@pytest.mark.parametrize("method", ["trade", "auction"])
def test_a_crawling_robots_queue_is_taken_over_and_it_is_not_called_stuck(factor, method):
    tasks = [task(f"{row}{n}", 15 * n, y) for row, y in (("a", 0), ("b", 5)) for n in range(1, 6)]
    faults = [fault("slow", 1, robot="slow", factor=factor)]
    run = Run([robot("slow", 0), robot("quick", 0, 5)], tasks, faults, method=method).finish()
    quick_alone = 75 + 9 * 5 + 100  # Along the rows, across between them, and ten tasks.
    assert run.result.makespan <= quick_alone + 30
    assert run.told("robot_stalled") == []
    assert f"only {factor:.0%} of its speed" in run.told("robot_changed")[0].text


def test_a_robot_that_was_slow_gets_work_again():
    run = Run(
        [robot("mended", 0), robot("other", 100)],
        [task("first", 20)],
        [fault("slow", 0, 100, robot="mended", factor=0.3)],
        requests=[(400, Submit(1, (task("second", 50),)))],
        standing=True,
    ).finish()
    assert run.tasks["second"].robot == "mended"


def behind_a_door(seconds, **fields):
    robots = [robot(name, 0, y, home=Pose(0, y)) for name, y in (("a", 0), ("b", 1), ("c", -1))]
    door = fault("obstacle", 0, seconds, at=Pose(20, 0), radius=1.0)
    return Run(robots, [task("inside", 25, **fields), task("outside", 5, 9)], [door])


def test_a_task_behind_a_shut_door_waits_with_one_reason_and_is_done_once_it_opens():
    run = behind_a_door(500)
    waiting = run.until(300)["inside"].waiting_for
    assert "the way to inside is closed" in waiting
    assert "get past (18.9, " in waiting
    assert run.finish().result.succeeded == 2
    assert run.result.reauctions <= 2


@pytest.mark.parametrize("deadline", [400, math.inf])
def test_it_fails_with_that_reason_if_the_door_stays_shut(deadline):
    run = behind_a_door(math.inf, latest_finish=deadline).finish()
    assert run.tasks["outside"].status == "succeeded"
    assert "the way to inside is closed" in run.tasks["inside"].reason


def test_the_door_is_tried_once_more_in_time_for_the_deadline():
    assert behind_a_door(200, latest_finish=330).finish().result.succeeded == 2


def with_a_late_load(**options):
    tasks = [*delivery("a", 5, 25, latest_finish=60), *delivery("b", 26, 5, earliest_start=150)]
    return Run([robot("r", 0)], tasks, [fault("block", 30, 30, robot="r")], **options)


def test_the_load_of_a_failed_delivery_keeps_its_room():
    run = with_a_late_load()
    assert "holds the load of get_a" in run.until(200)["get_b"].waiting_for
    assert "get_a" in run.fleet.status().robots[0].trouble
    run.finish()
    assert "get_a" in run.tasks["get_b"].reason
    assert run.result.to_json()["stranded"] == [
        {"robot": "r", "pickup": "get_a", "delivery": "put_a"}
    ]


@pytest.mark.parametrize("named", ["", "get_a", "put_a"])
def test_unloading_frees_it(named):
    run = with_a_late_load(requests=[(300, Unload(1, "r", named))]).finish()
    assert run.tasks["get_b"].start > 300
    assert (run.tasks["put_b"].status, run.result.stranded) == ("succeeded", ())


@pytest.mark.parametrize("time", [14.5, 20], ids=["too late to stop the pickup", "on the way"])
def test_a_cancelled_deliverys_load_outlives_the_auctioneer(time):
    faults = [fault("kill_auctioneer", 30, 10), fault("disconnect", 14, 2, robot="r")]
    requests = [(time, Cancel(1, "put_a"))]
    tasks = [*delivery("a", 5, 25), *delivery("b", 26, 5, earliest_start=150)]
    run = Run([robot("r", 0)], tasks, faults, requests=requests, patience=200).finish()
    assert [load.pickup for load in run.result.stranded] == ["get_a"]
    assert run.tasks["get_b"].start is None


def test_a_load_that_is_still_to_be_delivered_is_not_unloaded():
    run = Run([robot("r", 0)], delivery("a", 5, 50), requests=[(20, Unload(1, "r", "get_a"))])
    assert "Cancel that first" in run.finish().answers(1)[0].text


def test_tasks_wait_for_the_only_robot_however_long_it_charges():
    faults = [fault("battery", 10, 3 * 3600, robot="r", share=0.1)]
    run = Run([robot("r", 0, home=Pose(0, 0))], [task("t", 50)], faults).finish()
    assert run.tasks["t"].start > 3 * 3600


@pytest.mark.parametrize(("metres", "charges_first"), [(40, False), (400, True)])
def test_a_low_battery_delivers_its_load_only_if_it_lasts(metres, charges_first):
    """A twentieth of a two-hour battery is six minutes."""
    faults = [fault("battery", 6, 1000, robot="r", share=0.05)]
    run = Run([robot("r", 0, home=Pose(0, 0))], delivery("a", 5, metres), faults)
    if charges_first:
        assert run.until(500)["put_a"].waiting_for == "r, which is low on battery"
        assert run.fleet.pose("r")[:2] == (0, 0)
    assert (run.finish().tasks["put_a"].start > 1000) == charges_first


def test_a_battery_too_low_for_the_way_home_stays_where_it_is():
    faults = [fault("battery", 300, robot="r", share=0.01)]
    run = Run([robot("r", 0, home=Pose(0, 0))], [task("t", 400)], faults)
    run.until(600)
    assert run.fleet.pose("r").x == pytest.approx(305, abs=1)
    assert run.fleet.status().robots[0].trouble == "is too low on battery to get home"


def test_a_paused_robot_stops_at_once_keeps_its_load_and_hands_on_the_rest():
    goals = []

    def spy(time, machine, message):
        if isinstance(message, Navigate) and machine == "taken":
            goals.append(time)

    modes = [(20, RobotMode.PAUSED), (5000, RobotMode.ACTIVE)]
    run = Run(
        [robot("taken", 0, home=Pose(0, 0)), robot("other", 200)],
        [*delivery("a", 5, 40), task("next", 45)],
        requests=[(time, SetRobotMode(time, "taken", mode)) for time, mode in modes],
        spy=spy,
    )
    assert run.until(4000)["put_a"].waiting_for == "taken, which is paused"
    assert run.fleet.pose("taken").x == pytest.approx(10)
    run.finish()
    assert [run.tasks[name].robot for name in ("put_a", "next")] == ["taken", "other"]
    assert [time for time in goals if 20 <= time < 5000] == []
    assert run.told("robot_stalled") == []


def test_a_lone_robot_does_not_set_out_for_a_shut_room_for_ever():
    faults, options = [fault("obstacle", 0, at=Pose(20, 0))], {"standing": True, "patience": 60.0}
    run = Run([robot("a", 0)], [task("t", 20)], faults, **options).finish(limit=2000)
    assert "has not moved for over 60 s" in run.tasks["t"].reason
