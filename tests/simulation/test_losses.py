"""Robots and auctioneers that vanish, and a network that misbehaves."""

import pytest

from gavel.mission import Action
from gavel.planning.generate import combined_mission
from gavel.protocol.commands import Notice, Store
from gavel.protocol.messages import Assignment
from gavel.protocol.records import Changes, Header, RobotMode
from gavel.protocol.requests import SetRobotMode, Submit
from tests.support.runs import Run, fault, robot, task

FIVE = [robot(f"r{n}", 10 * n) for n in range(1, 6)]
DOSE = task("dose", 1, duration=30, action=Action("dose"))


def steady_work(count):
    return [task(f"t{n}", 7 * n % 50, 5, earliest_start=10 * n) for n in range(count)]


@pytest.mark.parametrize("kind", ["disconnect", "freeze"])
def test_a_silent_robot_cannot_start_its_old_task_when_it_returns(kind):
    faults = [fault(kind, 2, 40, robot="a")]
    run = Run(
        [robot("a", 0), robot("b", 100)], [task("t", 10, robot=None)], faults, method="auction"
    )
    run.finish()
    assert [(name, by) for name, by, *_ in run.witness.starts] == [("t", "b")]


def test_a_permit_that_lay_in_a_frozen_robots_queue_has_run_out():
    tasks = [task("t", 1, earliest_start=20), task("last", 30, earliest_start=200)]
    run = Run(
        [robot("a", 0), robot("b", 9)], tasks, [fault("freeze", 17.9, 12, robot="a")]
    ).finish()
    assert [by for name, by, *_ in run.witness.starts if name == "t"] == ["b"]


def test_a_repeatable_task_is_done_again_when_its_robot_dies():
    run = Run(
        [robot("a", 0), robot("b", 50)], [task("t", 1)], [fault("die", 5, robot="a")]
    ).finish()
    assert [by for _, by, *_ in run.witness.starts] == ["a", "b"]


def test_a_task_in_doubt_is_settled_by_its_robots_return():
    run = Run([robot("a", 0), robot("b", 50)], [DOSE], [fault("disconnect", 5, 100, robot="a")])
    assert run.until(60)["dose"].record.state == "in_doubt"
    assert run.finish().tasks["dose"].finish == pytest.approx(31)


def test_a_task_that_stays_in_doubt_fails_and_is_not_repeated():
    faults = [fault("restart", 5, 2, robot="a")]
    run = Run([robot("a", 0), robot("b", 50)], [DOSE], faults, patience=100).finish()
    assert run.tasks["dose"].reason.startswith("in doubt: a restarted")
    assert len(run.witness.starts) == 1


def test_a_restarted_robot_gets_its_schedule_back():
    tasks = [task("one", 20), task("two", 30, after=("one",))]
    run = Run([robot("a", 0), robot("b", 200)], tasks, [fault("restart", 5, 2, robot="a")]).finish()
    assert [each.robot for each in run.tasks.values()] == ["a", "a"]
    assert run.result.reauctions == 0


@pytest.mark.parametrize("failover", [False, True])
def test_a_restarted_auctioneer_resumes_from_its_journal(failover):
    faults = [fault("kill_auctioneer", 33, 60)]
    run = Run(FIVE, steady_work(12), faults, failover=failover).finish()
    assert run.result.succeeded == len(run.witness.starts) == 12


def test_without_failover_a_dead_auctioneer_ends_the_run_with_every_task_accounted_for():
    run = Run(FIVE, steady_work(12), [fault("kill_auctioneer", 33)], failover=False).finish()
    assert 0 < run.result.succeeded < 12


def test_a_standby_takes_over_with_a_task_acknowledged_the_moment_before():
    run = Run(
        FIVE,
        steady_work(6),
        [fault("kill_auctioneer", 30.001)],
        requests=[(30, Submit(1, (task("last_moment", 3),)))],
        standing=True,
    ).finish()
    assert run.result.succeeded == 7
    assert len(run.told("took_over")) == 1
    assert run.result.reauctions == 0


def test_a_fleet_that_loses_its_machines_one_by_one_keeps_going():
    deaths = [fault("die", 30 * n + 30, robot=f"r{n}") for n in (1, 2, 3, 4)]
    run = Run(FIVE, steady_work(24), [fault("kill_auctioneer", 30), *deaths]).finish()
    assert run.result.succeeded == 24


@pytest.mark.parametrize(
    "side", [("auctioneer",), ("auctioneer", "r5"), ("r1", "r2"), ("r4", "r5")]
)
def test_in_a_partition_one_side_alone_starts_tasks(side):
    permits = set()

    def spy(time, machine, message):
        if isinstance(message, Assignment) and message.schedule.permit.task and 40 < time < 200:
            permits.add(machine in side)

    run = Run(FIVE, steady_work(24), [fault("partition", 40, 160, side=side)], spy=spy).finish()
    assert permits == {False}
    assert not any(by in side for _, by, time, *_ in run.witness.starts if 45 < time < 200)
    assert run.result.succeeded == 24


@pytest.mark.parametrize(
    "trouble",
    [fault("lose_messages", 0, share=0.25), fault("delay_messages", 0, share=0.5, up_to=0.8)],
)
def test_lost_repeated_and_reordered_messages_cost_no_task(trouble):
    mission = combined_mission(12, 3)
    clean = Run(mission.robots, mission.tasks).finish()
    run = Run(mission.robots, mission.tasks, [trouble]).finish()
    assert run.result.succeeded == len(run.witness.starts) == clean.result.succeeded


def test_two_robots_out_of_reach_while_the_base_dies_come_back_to_a_working_fleet():
    away = [fault("disconnect", 5 * n + 5, 30, robot=f"r{n}") for n in (1, 2)]
    run = Run(FIVE[:3], steady_work(12), [*away, fault("kill_auctioneer", 20)]).finish()
    assert run.result.succeeded == 12


def test_the_last_standby_says_whose_vote_it_lacks():
    notices = []

    def spy(time, machine, message):
        if isinstance(message, Notice):
            notices.append(message.text)

    Run(FIVE[:1], steady_work(5), [fault("kill_auctioneer", 15)], spy=spy).finish()
    assert "waits for a vote from auctioneer" in notices[0]


def test_a_run_ends_when_its_only_auctioneer_is_frozen_for_good():
    faults = [fault("kill_auctioneer", 5), fault("freeze", 30, robot="r2")]
    assert Run(FIVE[:2], steady_work(8), faults).finish().open_tasks


def test_a_task_whose_predecessor_falls_into_doubt_during_its_auction_blocks_no_robot():
    later = (task("next", 21, after=("dose",)), task("free", 30))
    run = Run(
        [robot("a", 0), robot("b", 20)],
        [DOSE],
        [fault("die", 10, robot="a")],
        requests=[(13.5, Submit(1, later)), (100, Submit(2, (task("last", 40),)))],
        standing=True,
    )
    states = {name: each.record.state for name, each in run.until(200).items()}
    assert states == {"dose": "in_doubt", "next": "open", "free": "succeeded", "last": "succeeded"}


def test_a_new_auctioneer_notices_that_a_removed_robot_left_a_task_running():
    run = Run(
        [robot("a", 0), robot("b", 50)],
        [task("t", 1, duration=60)],
        [fault("die", 10, robot="a"), fault("kill_auctioneer", 10, 1)],
        requests=[(5, SetRobotMode(1, "a", RobotMode.REMOVED))],
        failover=False,
    ).finish()
    assert run.tasks["t"].robot == "b"


def test_standbys_with_the_journal_of_an_earlier_mission_take_this_one_over():
    run = Run(FIVE[:3], steady_work(8), [fault("kill_auctioneer", 30)])
    stale = Header(1, 500, origin=-900.0, finished=True, voters=("auctioneer", "r1", "r2", "r3"))
    for name in ("r1", "r2", "r3"):
        run.fleet.machines[name].crash()
        run.fleet.machines[name].store(Store(1, Changes(stale, whole=True)))
        run.fleet._boot(run.fleet.machines[name])
    assert run.finish().result.succeeded == 8
