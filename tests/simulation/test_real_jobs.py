"""Capabilities, deliveries, actions, shared places and batteries."""

import math

import pytest

from gavel.mission import Action, Pose
from gavel.protocol.commands import GoalStatus, Perform, PerformEnded
from gavel.protocol.requests import Submit
from tests.support.runs import Run, fault, robot, task


def delivery(name, start, end, **fields):
    pick = task(f"pick_{name}", start)
    return [pick, task(f"drop_{name}", end, after=(pick.id,), same_robot_as=pick.id, **fields)]


def test_a_re_auction_goes_only_to_a_robot_with_the_capability():
    robots = [
        robot("blocked", 0, capabilities=("camera",)),
        robot("blind", 11),
        robot("far", 80, capabilities=("camera",)),
    ]
    run = Run(
        robots, [task("look", 10, requires=("camera",))], [fault("block", 1, robot="blocked")]
    )
    assert run.finish().tasks["look"].robot == "far"


@pytest.mark.parametrize(("capacity", "makespan"), [(1, 340), (2, 142)])
def test_capacity_limits_the_loads_on_board(capacity, makespan):
    tasks = delivery("a", 1, 101) + delivery("b", 2, 102)
    run = Run([robot("r", 0, capacity=capacity)], tasks).finish()
    assert run.result.makespan == pytest.approx(makespan)


def test_a_pair_whose_delivery_cannot_be_made_is_not_picked_up():
    run = Run([robot("r", 0)], delivery("a", 1, 100, latest_finish=50)).finish()
    assert run.tasks["pick_a"].start is None
    assert run.result.succeeded == 0


def test_a_pair_moves_together_before_its_pickup():
    run = Run([robot("a", 0), robot("b", 60)], delivery("x", 20, 5), [fault("die", 3, robot="a")])
    assert {each.robot for each in run.finish().tasks.values()} == {"b"}


def test_a_load_on_board_is_never_given_to_another_robot():
    tasks = delivery("x", 1, 50, latest_finish=300)
    run = Run([robot("a", 0), robot("b", 60)], tasks, [fault("block", 15, robot="a")]).finish()
    assert run.tasks["drop_x"].status == "failed"
    assert "a holds the load" in run.tasks["drop_x"].reason


def test_a_delivery_that_must_be_repeated_keeps_its_room_on_board():
    tasks = [*delivery("a", 1, 20), task("pick_b", 20, earliest_start=40)]
    tasks.append(task("drop_b", 60, after=("pick_b",), same_robot_as="pick_b"))
    run = Run([robot("r", 0)], tasks, [fault("restart", 35, 1, robot="r")]).finish()
    assert [name for name, *_ in run.witness.starts][1:4] == ["drop_a", "drop_a", "pick_b"]


def test_a_task_between_pickup_and_delivery_may_go_to_another_robot():
    tasks = [
        task("pick", 1),
        task("open_door", 40, after=("pick",), robot="b"),
        task("drop", 20, after=("pick", "open_door"), same_robot_as="pick"),
    ]
    assert Run([robot("a", 0), robot("b", 41)], tasks).finish().result.succeeded == 3


def test_a_failed_action_fails_its_task_and_is_not_tried_again():
    tasks = [task("scan", 5, action=Action("scan")), task("file", 6, after=("scan",))]
    run = Run([robot("a", 0), robot("b", 9)], tasks, [fault("fail_task", 0, task="scan")]).finish()
    assert '"scan" was aborted' in run.tasks["scan"].reason
    assert "scan" in run.tasks["file"].reason
    assert len(run.witness.starts) == 1


def test_a_higher_priority_is_not_dropped_for_two_lower_ones():
    tasks = [
        task("low1", 1, latest_finish=25),
        task("low2", 2, latest_finish=25),
        task("urgent", -14, latest_finish=25, priority=1),
    ]
    run = Run([robot("r", 0)], tasks).finish()
    assert [name for name, each in run.tasks.items() if each.status == "succeeded"] == ["urgent"]


@pytest.mark.parametrize("method", ["trade", "auction"])
def test_an_urgent_arrival_displaces_a_queued_task(method):
    queued = task("routine", 30, earliest_start=30, latest_finish=45)
    urgent = task("urgent", -20, latest_finish=45, priority=5)
    run = Run(
        [robot("r", 0)],
        [queued],
        requests=[(5, Submit(1, (urgent,)))],
        standing=True,
        method=method,
    ).finish()
    assert run.tasks["urgent"].status == "succeeded"
    assert "urgent" in run.tasks["routine"].reason


def test_a_robot_that_is_early_keeps_off_a_spot_that_another_needs_first():
    tasks = [
        task("inspect", 10, robot="late"),
        task("clean", 10, after=("inspect",), robot="early"),
    ]
    run = Run([robot("early", 0), robot("late", 70)], tasks)
    for time in range(5, 70, 5):
        run.until(time)
        assert math.dist(run.fleet.pose("early")[:2], (10, 0)) > 1
    assert run.finish().tasks["clean"].start < 75


def test_an_idle_robot_steps_off_a_spot_that_another_needs():
    run = Run([robot("idle", 10), robot("busy", 40)], [task("t", 10, robot="busy")])
    run.until(20)
    assert math.dist(run.fleet.pose("idle")[:2], (10, 0)) > 1
    assert run.finish().result.distance == pytest.approx(30)


def test_an_idle_robot_goes_home_and_that_trip_is_not_counted():
    robots = [robot("a", 0, home=Pose(-5, 0)), robot("b", 100)]
    run = Run(robots, [task("short", 10), task("long", 100, duration=200)]).finish()
    assert run.fleet.pose("a")[:2] == (-5, 0)
    assert run.result.distance == pytest.approx(10)


def test_a_robot_low_on_battery_hands_on_its_queue_goes_home_and_rejoins():
    run = Run(
        [robot("low", 0, home=Pose(-3, 0)), robot("other", 90)],
        [task("queued", 30)],
        [fault("battery", 5, 200, robot="low", share=0.1)],
        requests=[(300, Submit(1, (task("later", -4),)))],
        standing=True,
    )
    run.until(100)
    assert run.fleet.pose("low")[:2] == (-3, 0)
    run.finish()
    assert (run.tasks["queued"].robot, run.tasks["later"].robot) == ("other", "low")


def test_a_robot_low_on_battery_still_delivers_what_it_carries():
    faults = [fault("battery", 15, robot="a", share=0.1)]
    run = Run([robot("a", 0), robot("b", 60)], delivery("x", 1, 50), faults).finish()
    assert (run.tasks["drop_x"].status, run.tasks["drop_x"].robot) == ("succeeded", "a")


def test_a_delivery_submitted_during_its_pickups_auction_stays_with_it():
    pick, drop = delivery("x", 1, 99)
    run = Run(
        [robot("a", 0), robot("b", 100)],
        [],
        [fault("delay_messages", 0, up_to=0.05)],
        requests=[(10, Submit(1, (pick,))), (10.01, Submit(2, (drop,)))],
        standing=True,
    ).finish()
    assert [(each.status, each.robot) for each in run.tasks.values()] == [("succeeded", "a")] * 2


def test_lower_priorities_make_way_for_an_urgent_tasks_predecessor_too():
    routine = task("routine", 1, duration=60, earliest_start=20, latest_finish=85)
    urgent = task("urgent", 50, after=("prepare",), robot="b", latest_finish=60, priority=1)
    run = Run(
        [robot("a", 0), robot("b", 50)],
        [routine],
        requests=[(1, Submit(1, (task("prepare", -20, robot="a"), urgent)))],
        standing=True,
        method="auction",
    ).finish()
    assert run.tasks["urgent"].status == "succeeded"


def test_a_task_goes_to_another_robot_when_the_first_has_no_action_server(monkeypatch):
    run = Run([robot("mute", 0), robot("able", 30)], [task("scan", 1, action=Action("scan"))])
    hardware = run.fleet._hardware["mute"]
    obey = hardware.obey

    def reject_actions(command):
        if isinstance(command, Perform):
            hardware._report(PerformEnded(command.attempt, GoalStatus.REJECTED))
        else:
            obey(command)

    monkeypatch.setattr(hardware, "obey", reject_actions)
    monkeypatch.setattr(run.witness, "_on_perform", None)  # A call that is rejected does nothing.
    record = run.until(100)["scan"].record
    assert (record.state, record.robot) == ("succeeded", "able")
