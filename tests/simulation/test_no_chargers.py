"""Robots with batteries, in a mission that has no chargers. They drive a metre a second."""

import pytest

import gavel
from gavel.frozen import altered
from gavel.mission import Battery, Pose
from tests.support.runs import Run, fault, robot, task


def order(name, source, target, seconds=10, **fields):
    pickup = task(f"get_{name}", source, duration=seconds)
    fields["after"] = (pickup.id, *fields.get("after", ()))
    return [
        pickup,
        task(f"put_{name}", target, duration=seconds, same_robot_as=pickup.id, **fields),
    ]


def lasting(seconds, name="r", level=1.0, **fields):
    return robot(name, 0, battery=Battery(seconds, 100, level), **fields)


def done(robots, tasks, faults=(), **options):
    """The robot of each task that was begun. All of those must succeed."""
    run = Run(robots, tasks, faults, patience=20, **options).finish()
    begun = {name: each for name, each in run.tasks.items() if each.start is not None}
    assert all(each.status == "succeeded" for each in begun.values())
    return {name: each.robot for name, each in begun.items()}


def test_a_plan_and_a_run_hold_what_the_battery_lasts_for():
    tasks = tuple(task(f"t{n}", n, duration=270) for n in range(1, 7))
    mission = gavel.Mission((robot("r", 0, battery=gavel.Battery(1000, 500)),), tasks)
    planned, run = gavel.plan(mission, method="auction"), gavel.simulate(mission)
    assert len(planned.schedules["r"]) == run.succeeded == 3
    assert all("battery" in each.reason for each in planned.unallocated)


@pytest.mark.parametrize(("seconds", "is_done"), [(150, False), (250, True)])
@pytest.mark.parametrize(
    ("tasks", "fields"),
    [
        (order("a", 0, 40, 60), {}),
        (order("a", 0, 70), {"home": Pose(0, 0)}),
        (order("a", 0, 5, earliest_start=150), {}),
        (order("a", 0, 5, submit_at=150), {}),
        (order("a", 0, 5, min_gap=140), {}),
        ([*order("a", 0, 5, after=("cure",)), task("cure", 0, 9, duration=150, robot="s")], {}),
    ],
    ids=["work", "way home", "window", "submission", "gap", "another robot's task"],
)
def test_a_load_is_picked_up_only_if_the_charge_lasts_for_all_160_s(
    tasks, fields, seconds, is_done
):
    tasks = [altered(each, robot=each.robot or "r") for each in tasks]
    robots = done([lasting(seconds, **fields), robot("s", 0, 9)], tasks)
    assert ("get_a" in robots, "put_a" in robots) == (is_done, is_done)


def test_the_loads_on_board_count_against_another():
    """Either order takes 90 s of the 120, and both together take 130 s."""
    tasks = [*order("a", 0, 50, 20), *order("b", 0, 50, 20)]
    assert set(done([lasting(120, capacity=2)], tasks)) in ({"get_a", "put_a"}, {"get_b", "put_b"})


def test_a_delivery_that_a_faster_drain_has_put_out_of_reach_is_not_begun():
    """At 100 s half the charge is gone, and the delivery would take until 260 s."""
    faults = [fault("drain", 0, robot="r", factor=5)]
    tasks = [task("get", 0, duration=100), task("put", 9, duration=150, after=("get",))]
    tasks[1] = altered(tasks[1], same_robot_as="get")
    assert set(done([lasting(1000)], tasks, faults)) == {"get"}


@pytest.mark.parametrize(("method", "objective"), [("trade", "balanced"), ("auction", "wait")])
def test_a_robot_works_below_battery_low_only_where_no_other_can(method, objective):
    """The near robot is low after 100 s, and the full one is 300 s away."""
    robots = [lasting(1000, "near", 0.3), robot("full", 300, battery=Battery(9000, 100))]
    options = {"method": method, "objective": objective}
    tasks = [task(f"t{n}", n, duration=60) for n in range(2)]
    assert sorted(done(robots, tasks, **options).values()) == ["full", "near"]
    assert set(done(robots, order("a", 0, 30, 60), **options).values()) == {"full"}
    urgent = order("a", 0, 30, 60, latest_finish=200)
    assert set(done(robots, urgent, **options).values()) == {"near"}
