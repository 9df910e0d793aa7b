"""Tasks that recur."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

import gavel
from gavel.errors import InputError
from gavel.mission import Mission, load
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import Cancel, SetRobotMode, Submit
from tests.support.runs import Run, fault, robot, task

BERLIN = ZoneInfo("Europe/Berlin")


def starts(tasks):
    return {name: each.start for name, each in tasks.items() if each.status == "succeeded"}


def standing(tasks, faults=(), requests=(), until=1000, **settings):
    ending = [(until, Cancel(99, tasks[0].id))]
    run = Run(
        [robot("r", 0)], tasks, faults, requests=[*requests, *ending], standing=True, **settings
    )
    return run.finish()


def test_a_series_runs_up_to_and_including_until_in_plans_and_runs():
    robots, tasks = [robot("r", 0)], [task("round", 5, earliest_start=100, every=900, until=2800)]
    expected = {"round@1": 100, "round@2": 1000, "round@3": 1900, "round@4": 2800}
    assert starts(Run(robots, tasks).finish().tasks) == expected
    planned = gavel.plan(Mission(robots, tasks)).schedules["r"]
    assert {visit.task: visit.start for visit in planned} == expected


def test_linked_tasks_pair_up_by_number_and_end_together():
    tasks = [
        task("fetch", 5, earliest_start=150, every=100, until=350),
        task("bring", 25, after=("fetch",), same_robot_as="fetch", every=100),
    ]
    done = Run([robot("a", 0), robot("b", 9)], tasks).finish()
    assert [starts(done.tasks)[f"bring@{n}"] for n in (1, 2, 3)] == [180, 280, 380]
    assert len(done.tasks) == 6


def test_a_standing_fleet_makes_occurrences_as_they_come_near_until_it_is_told_to_stop():
    run = Run([robot("r", 0)], [task("round", 5, every=3600)], standing=True)
    assert set(run.until(2000)) == {"round", "round@1"}
    assert run.until(3500)["round@2"].holder == "r"
    done = standing([task("round", 5, every=3600)], until=7100)
    assert [each.status for each in done.tasks.values()] == ["succeeded", "succeeded", "cancelled"]


def test_only_a_standing_fleet_takes_a_series_with_no_end():
    mission = Mission((robot("r", 0),), (task("round", 5, every=60),))
    for command in (gavel.plan, gavel.simulate):
        with pytest.raises(InputError, match='Give it an "until"'):
            command(mission)
    run = Run(mission.robots, [task("t", 50)], requests=[(1, Submit(1, mission.tasks))])
    assert '"until"' in run.finish().answers(1)[0].text


def test_a_series_may_be_submitted_and_sending_it_again_adds_nothing():
    series = (task("round", 5, earliest_start=10, every=100, until=250),)
    requests = [(time, Submit(time, series)) for time in (1000, 1002, 1500)]
    done = Run([robot("r", 0)], [], requests=requests, standing=True).finish()
    assert starts(done.tasks) == {"round@1": 1010, "round@2": 1110, "round@3": 1210}


@pytest.mark.parametrize("failover", [True, False])
@pytest.mark.parametrize("time", [95, 100, 105])
def test_a_restart_or_a_failover_neither_doubles_nor_skips_one(time, failover):
    death = fault("kill_auctioneer", time, math.inf if failover else 30)
    robots = [robot(name, 0) for name in "abc"]
    done = Run(robots, [task("round", 5, every=50, until=900)], [death], failover=failover).finish()
    assert (len(done.told("took_over")), done.result.succeeded) == (1, 19)
    assert len(done.witness.starts) == 19


def test_what_a_long_outage_missed_is_failed_and_not_made_up_for():
    tasks = [task("round", 5, every=100)]
    done = standing(tasks, [fault("kill_auctioneer", 150, 2900)], until=3250, failover=False)
    assert list(starts(done.tasks)) == [f"round@{n}" for n in (1, 2, 3, 32, 33)]
    missed = [each.reason for each in done.tasks.values() if each.status == "failed"]
    assert len(missed) == 28
    assert all("it was missed" in reason for reason in missed)


def test_occurrences_do_not_pile_up_behind_a_paused_robot():
    modes = [(50, RobotMode.PAUSED), (750, RobotMode.ACTIVE)]
    requests = [(time, SetRobotMode(time, "r", mode)) for time, mode in modes]
    done = standing([task("round", 5, every=100)], requests=requests, until=950)
    assert list(starts(done.tasks)) == ["round@1", "round@2", "round@9", "round@10"]
    assert done.tasks["round@5"].reason == "it was missed, as round@2 was still waiting"


def test_cancelling_a_series_lets_a_load_be_delivered():
    tasks = [
        task("fetch", 5, every=100),
        task("bring", 45, after=("fetch",), same_robot_as="fetch", every=100),
    ]
    done = standing(tasks, until=20)
    assert (list(starts(done.tasks)), done.result.stranded) == (["fetch@1", "bring@1"], ())


@pytest.mark.parametrize("failover", [True, False])
def test_a_cancelled_occurrence_stays_cancelled_through_a_restart_or_a_failover(failover):
    tasks = [
        task("fetch", 5, every=400, until=5200),
        task("bring", 9, after=("fetch",), same_robot_as="fetch", every=400),
    ]
    requests = [
        (20, Cancel(1, "bring@13")),
        (21, Cancel(2, "fetch@5")),
        (3000, Cancel(3, "bring@13")),
    ]
    death = fault("kill_auctioneer", 900, math.inf if failover else 30)
    robots = [robot(name, 0) for name in "abc"]
    run = Run(
        robots, tasks, [death], requests=requests, failover=failover, standing=True, history=4
    )
    run.until(6000)
    assert all(run.answers(request)[0].accepted for request in (1, 2, 3))
    numbers = [n for n in range(1, 15) if n not in (5, 13)]
    expected = [f"{half}@{number}" for number in numbers for half in ("fetch", "bring")]
    assert [name for name, *_ in run.witness.starts] == expected


def test_cancelling_an_occurrence_spares_the_one_that_it_comes_after():
    tasks = [
        task("open", 5, every=5000, until=10_000),
        task("look", 9, after=("open",), every=5000),
    ]
    requests = [(20, Cancel(n, f"look@{n}")) for n in (2, 4, 10**17)]
    done = Run([robot("r", 0)], tasks, requests=requests).finish()
    assert [done.answers(n)[0].accepted for n in (2, 4, 10**17)] == [True, False, False]
    assert set(starts(done.tasks)) == {"open@1", "look@1", "open@2", "open@3", "look@3"}
    assert (starts(done.tasks)["open@2"], done.tasks["look@2"].status) == (
        pytest.approx(5000, abs=5),
        "cancelled",
    )


def test_a_fleet_without_a_start_refuses_a_calendar():
    series = (task("round", 5, every=86400, days=("mon",)),)
    done = Run([robot("r", 0)], [], requests=[(1, Submit(1, series))], standing=True).finish()
    assert 'no "start"' in done.answers(1)[0].text


def shift(tmp_path, start, keys, more=""):
    path = tmp_path / "mission.yaml"
    path.write_text(
        f"start: {start}\ntimezone: Europe/Berlin\nrobots: [{{id: r, at: [0, 0]}}]\n"
        f"tasks: [{{id: round, at: [0, 0], duration: 5 min, {keys}}}{more}]"
    )
    mission = load(path)
    ran, plan = gavel.simulate(mission), gavel.plan(mission)
    assert starts(ran.tasks) == {visit.task: visit.start for visit in plan.schedules["r"]}
    times = (mission.start.timestamp() + start for start in starts(ran.tasks).values())
    return [f"{datetime.fromtimestamp(time, BERLIN):%d %H:%M}" for time in times]


@pytest.mark.parametrize(
    ("day", "times"),
    [
        ("2027-03-20", ["20 23:00", "21 01:00", "21 03:00", "21 05:00"]),
        ("2027-03-27", ["27 23:00", "28 01:00", "28 04:00"]),
        ("2027-10-30", ["30 23:00", "31 01:00", "31 02:00", "31 04:00"]),
    ],
)
def test_a_night_shift_counts_hours_as_they_pass(tmp_path, day, times):
    keys = 'earliest_start: "23:00", every: 2h, until: "05:00"'
    assert shift(tmp_path, f"{day} 22:00", keys) == times


@pytest.mark.parametrize(("month", "day"), [("03", 27), ("10", 29)])
def test_a_daily_task_keeps_its_time_of_day_when_the_clocks_change(tmp_path, month, day):
    keys = f'earliest_start: "08:00", every: 1d, until: "2027-{month}-{day + 2} 08:00"'
    times = shift(tmp_path, f"2027-{month}-{day} 07:00", keys)
    assert times == [f"{day + n} 08:00" for n in range(3)]


def test_a_series_that_began_before_the_start_keeps_its_beat(tmp_path):
    keys = 'earliest_start: "08:00", every: 1h, until: "12:00"'
    assert shift(tmp_path, "2027-03-20 10:17", keys) == ["20 10:17", "20 11:00", "20 12:00"]


def test_a_linked_task_without_a_window_keeps_its_predecessors_beat(tmp_path):
    after = (
        ', {id: then, at: [0, 0], after: round, same_robot_as: round, every: 1h, until: "09:00"}'
    )
    times = shift(tmp_path, "2027-03-20 08:00", 'earliest_start: "06:00", every: 1h', after)
    assert sorted(times) == ["20 08:00", "20 08:05", "20 09:00", "20 09:05"]


def test_until_counts_from_a_series_submission(tmp_path):
    keys = 'submit_at: "10:00", every: 1h, until: "11:00"'
    assert shift(tmp_path, "2027-03-20 08:00", keys) == ["20 10:00", "20 11:00"]


def test_a_robot_sets_out_in_time_for_a_distant_occurrence():
    far = task("far", 900, earliest_start=3600, latest_finish=3660, every=3600, until=3600)
    assert Run([robot("r", 0)], [far]).finish().tasks["far@1"].start == 3600


def test_a_series_that_is_submitted_under_way_has_missed_nothing():
    series = (task("round", 5, earliest_start=-900, every=400, until=400),)
    run = Run([robot("r", 0)], [], requests=[(5000, Submit(1, series))], standing=True)
    run.until(6000)
    assert [event.task for event in run.told("succeeded")] == ["round@3", "round@4"]
    assert run.told("failed") == []


def test_a_series_fails_with_the_task_that_it_comes_after_and_so_do_those_after_it():
    tasks = [
        task("unlock", 500),
        task("sweep", 5, every=3600, earliest_start=3000, after=("unlock",)),
        task("mop", 6, every=3600, earliest_start=3000, after=("sweep",)),
    ]
    run = Run([robot("a", 0)], tasks, requests=[(10, Cancel(1, "unlock"))], standing=True)
    assert run.until(5).keys() == {"unlock", "sweep", "mop"}
    assert run.until(4000).keys() == {"unlock"}
    assert [event.text for event in run.told("failed")] == [
        "sweep has failed: it comes after unlock: unlock was cancelled.",
        "mop has failed: it comes after sweep: sweep failed.",
    ]
