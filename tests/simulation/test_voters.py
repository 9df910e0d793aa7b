"""Failover is on by default, so robots that come and go must not hold a fleet up."""

import pytest

from gavel.protocol.ledger import Ledger
from gavel.protocol.requests import Submit
from tests.support.runs import Run, fault, robot, task

ROBOTS = [robot(f"r{n}", 10 * n) for n in range(1, 5)]
ORDER = [(100, Submit(1, (task("order", 5),)))]


def standing(robots, faults):
    return Run(robots, [task("first", 1)], faults, requests=ORDER, standing=True, method="auction")


def is_taken(run):
    run.until(101 + 10)
    return 1 in run.fleet.replies and run.answers(1)[0].accepted


def wipe(machine):
    machine.journal, machine._promised = Ledger(), 0


def test_the_base_station_restarts_while_its_only_robot_is_off():
    faults = [fault("restart", 40, 500, robot="r1"), fault("kill_auctioneer", 40, 5)]
    run = standing(ROBOTS[:1], faults)
    assert is_taken(run)
    assert run.finish().result.succeeded == 2


def test_robots_that_have_no_standby_get_no_vote():
    run = standing(ROBOTS[:3], [fault("kill_auctioneer", 40, 5)])
    for each in ROBOTS[:3]:
        del run.fleet.machines[each.id].roles["leadership"]
    assert is_taken(run)
    assert run.fleet.status().header.voters == ("auctioneer",)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_robots_are_switched_off_in_turn_and_any_one_of_them_can_start_the_next_day(count):
    evening = [fault("die", 20 + 15 * n, robot=f"r{n + 1}") for n in range(1, count)]
    run = standing(ROBOTS[:count], [fault("restart", 20, 500, robot="r1"), *evening])
    assert is_taken(run)
    assert run.finish().tasks["order"].robot == "r1"


def test_a_robot_that_is_left_alone_with_the_base_station_hands_the_lead_back():
    run = standing(ROBOTS[:2], [fault("kill_auctioneer", 20, 10)])
    run.until(40)
    leader = run.fleet.status().auctioneer
    [other] = {"r1", "r2"} - {leader}
    run.fleet._crash(run.fleet.machines[other])
    run.until(60)
    run.fleet._crash(run.fleet.machines[leader])
    assert is_taken(run)


@pytest.mark.parametrize("is_one_off", [False, True])
def test_the_base_station_resumes_once_every_voter_has_said_that_it_has_no_journal(is_one_off):
    """One that is silent may hold a newer journal, with tasks that must not be done again."""
    outage = [fault("restart", 40, 5, robot=f"r{n}") for n in (1, 2)]
    outage += [fault("restart", 40, 500 if is_one_off else 5, robot="r3")]
    run = standing(ROBOTS[:3], [*outage, fault("kill_auctioneer", 40, 5)])
    run.until(42)
    for each in ROBOTS[:3]:
        wipe(run.fleet.machines[each.id])
    assert is_taken(run) != is_one_off
