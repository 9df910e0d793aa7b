"""A method of the thesis stays that method through a run, unless Gavel's recovery is asked for."""

import random

import pytest

import gavel
from gavel.planning.generate import combined_mission, windows_mission
from gavel.protocol.messages import Announcement
from tests.support.missions import random_mission
from tests.support.runs import Run, fault

PUBLISHED = ["tessi", "tessi-duo", "sia", "pia", "greedy"]


def done_by(run):
    return {name: task.robot for name, task in run.tasks.items() if task.status == "succeeded"}


@pytest.mark.parametrize("method", [*PUBLISHED, "cbba"])
def test_it_does_what_it_plans_and_no_more(method):
    mission = windows_mission(20, 3) if method == "cbba" else combined_mission(30, 2, seed=1)
    plan, run = gavel.plan(mission, method=method), gavel.simulate(mission, method=method)
    assert plan.unallocated
    assert done_by(run) == {v.task: robot for robot, own in plan.schedules.items() for v in own}
    assert (run.makespan, run.distance) == pytest.approx((plan.makespan, plan.distance))
    assert (run.to_json()["method"], run.to_json()["recovery"]) == (method, "thesis")


def test_gavels_recovery_takes_up_what_it_left_out():
    mission = combined_mission(30, 2, seed=1)
    alone, helped = (gavel.simulate(mission, method="pia", recovery=r) for r in ("auto", "full"))
    assert helped.succeeded > alone.succeeded
    assert (helped.method, helped.recovery) == ("pia", "full")


@pytest.mark.parametrize("seed", range(15))
def test_after_faults_it_still_bids_as_published(seed):
    dice, announcements = random.Random(seed), []
    mission = random_mission(seed, tasks=12, robots=4, features={"after", "windows"}, slack=10)
    dead, blocked = (robot.id for robot in dice.sample(mission.robots, 2))
    faults = [
        fault("die", dice.uniform(0, 10), robot=dead),
        fault("block", dice.uniform(0, 20), 300, robot=blocked),
        fault("kill_auctioneer", dice.uniform(0, 40), 5),
    ]

    def spy(time, machine, message):
        if isinstance(message, Announcement):
            announcements.append(message)

    method = PUBLISHED[seed % 5]
    run = Run(mission.robots, mission.tasks, faults, method=method, spy=spy, heartbeat=1.0).finish()
    assert not any(each.terms.deadline_aware for each in announcements)
    assert (run.result.method, run.result.recovery) == (method, "thesis")
