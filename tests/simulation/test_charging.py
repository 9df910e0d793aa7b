"""Planned charging. Levels are worked out from the charges, and not taken from the robots."""

import dataclasses
import itertools
import math
import random

import pytest

import gavel
from gavel.errors import InputError
from gavel.mission import Battery, Mission, Pose
from gavel.protocol.commands import Dock
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import Charge, SetRobotMode, Submit
from gavel.travel.site import Site
from tests.support.check_day import lowest_level
from tests.support.check_plan import check_plan
from tests.support.fleets import write
from tests.support.layouts import drawn, graph_site
from tests.support.runs import Run, fault, robot, task

BATTERY = Battery(lasts=1800, charges_in=600)
WEST, EAST = {"west": Pose(0, 0)}, {"east": Pose(30, 0)}


def fleet(count, level=1.0):
    battery = Battery(BATTERY.lasts, BATTERY.charges_in, level)
    return [robot(f"r{n}", 5, 2 * n, battery=battery) for n in range(count)]


def work(count, apart, duration=20):
    dice = random.Random(1)
    return [
        task(
            f"t{n}", dice.uniform(0, 30), dice.uniform(3, 9), duration=duration, submit_at=apart * n
        )
        for n in range(count)
    ]


def run(robots, tasks, faults=(), chargers=WEST, **options):
    return Run(robots, tasks, faults, chargers=chargers, method="auction", **options)


def lowest(done):
    result = done.result.to_json()
    robots = (robot for robot in done.mission.robots if robot.battery)
    return min(lowest_level(robot, result["charges"], result["makespan"]) for robot in robots)


@pytest.mark.parametrize("apart", [0, 60], ids=["all at once", "all day"])
def test_robots_that_start_full_together_take_turns_on_one_charger(apart):
    done = run(fleet(3), work(50, apart, duration=20 if apart else 150)).finish()
    assert done.result.succeeded == 50
    assert {charge.robot for charge in done.result.charges} == {"r0", "r1", "r2"}
    assert lowest(done) >= 0.2
    assert min(done.result.lowest_levels.values()) == pytest.approx(lowest(done), abs=0.02)


def test_a_short_mission_needs_no_charge():
    assert run(fleet(2, level=0.6), work(5, 0)).finish().result.charges == ()


def test_an_idle_robot_charges_and_leaves_in_time_for_its_next_task():
    done = run(fleet(1), [task("late", 25, earliest_start=5000)]).finish()
    assert (done.tasks["late"].start, len(done.result.charges)) == (5000, 1)
    assert lowest(done) > 0.7


def test_a_robot_charges_before_work_that_it_could_not_finish():
    done = run(fleet(1, level=0.4), [task("long", 20, duration=900)]).finish()
    [charge] = done.result.charges
    assert charge.finish < done.tasks["long"].start < 400  # It does not fill up.
    assert lowest(done) >= 0.2


def test_a_robot_too_slow_to_get_there_on_a_short_charge_fills_up():
    slow = fault("slow", 0, math.inf, robot="r0", factor=0.1)
    done = run(fleet(1, level=0.21), [task("far", 80)], [slow]).finish()
    assert done.tasks["far"].status == "succeeded"
    assert len(done.result.charges) <= 3


def test_work_that_no_battery_lasts_for_is_not_taken():
    requests = [(1, Submit(1, (task("again", 20, duration=1500),)))]
    tasks = [task("endless", 20, duration=1500), task("fine", 9)]
    done = run(fleet(1), tasks, requests=requests).finish()
    assert "no robot's battery lasts" in done.tasks["endless"].reason
    assert "no robot's battery lasts" in done.answers(1)[0].text
    assert done.result.succeeded == 1


@pytest.mark.parametrize("key", ["due", "latest_finish"])
def test_a_charge_is_cut_short_for_a_deadline(key):
    tasks = [task("pressing", 9, submit_at=70, **{key: 110}), task("later", 9, submit_at=900)]
    done = run(fleet(1, level=0.22), tasks).finish()
    assert done.result.charges[0].finish == pytest.approx(70)
    assert done.tasks["pressing"].finish <= 110
    assert lowest(done) >= 0.2


def test_a_charging_robot_is_left_alone_while_another_is_about_as_near():
    robots = [*fleet(1, level=0.5), robot("plain", 30)]
    done = run(robots, [task("t", 9, submit_at=50), task("u", 9, submit_at=3000)]).finish()
    assert done.tasks["t"].robot == "plain"


@pytest.mark.parametrize("failover", [True, False])
def test_a_charge_outlasts_a_restart_or_a_failover(failover):
    death = fault("kill_auctioneer", 50, math.inf if failover else 40)
    robots = [*fleet(1, level=0.22), robot("b", 9), robot("c", 12)]
    tasks = [task("own", 20, duration=300, robot="r0")]
    done = run(robots, tasks, [death], failover=failover).finish()
    [charge] = done.result.charges
    assert charge.start < 50 < 90 < charge.finish < done.tasks["own"].start
    assert len(done.told("took_over")) == 1
    assert lowest(done) >= 0.2


def test_a_robot_that_restarts_on_its_charger_goes_on_charging():
    tasks = [task("own", 20, duration=600)]
    done = run(fleet(1, level=0.22), tasks, [fault("restart", 50, 10, robot="r0")]).finish()
    assert (done.result.succeeded, len(done.result.charges)) == (1, 2)
    assert lowest(done) >= 0.2


def test_a_dead_charger_is_reported_and_the_other_is_used():
    dead = fault("dead_charger", 0, at=WEST["west"])
    done = run(fleet(1, level=0.3), work(10, 100), [dead], WEST | EAST).finish()
    assert [charge.charger for charge in done.result.charges[:2]] == ["west", "east"]
    assert "r0 could not charge at west: its battery did not charge" in done.told("warning")[0].text
    assert (done.result.succeeded, done.result.lowest_levels["r0"] >= 0.2) == (10, True)


def test_a_battery_that_drains_twice_as_fast_as_stated_is_charged_in_time():
    faults = [fault("drain", 0, robot="r0", factor=2)]
    done = run(fleet(2), work(40, 0, duration=100), faults).finish()
    assert (done.result.succeeded, done.result.lowest_levels["r0"] >= 0.2) == (40, True)


def test_with_traffic_one_robot_leaves_the_charger_for_the_next():
    site, at = drawn("######## #c...a.# #....b.# #t.....# ########")
    battery = Battery(1800, 300, 0.3)
    robots = [robot(name, *at[name][:2], speed=0.5, radius=0.22, battery=battery) for name in "ab"]
    tasks = [task(f"t{n}", *at["t"][:2], submit_at=300 * n) for n in range(3)]
    done = run(robots, tasks, chargers={"c": at["c"]}, site=site).finish()
    assert {charge.robot for charge in done.result.charges} == {"a", "b"}
    assert (done.result.succeeded, lowest(done) >= 0.2) == (3, True)


def test_a_plan_lists_its_charges_apart():
    mission = Mission(tuple(fleet(2)), tuple(work(30, 100)), places=WEST, chargers=("west",))
    plan = gavel.plan(mission, method="auction").to_json()
    check_plan(mission, plan)
    assert (plan["unallocated"], list(plan["charges"][0])) == (
        [],
        ["robot", "charger", "start", "finish"],
    )
    assert min(lowest_level(r, plan["charges"], plan["makespan"]) for r in mission.robots) >= 0.2


def test_a_plan_keeps_a_far_window_and_a_pickup_whose_delivery_is_much_later():
    tasks = (
        task("far", 700, earliest_start=4000, latest_finish=4060),
        task("get", 9, latest_finish=300),
        task("put", 20, earliest_start=2000, after=("get",), same_robot_as="get"),
    )
    robots = (robot("r", 0, battery=Battery(10800, 3600)),)
    mission = Mission(robots, tasks, places=WEST, chargers=("west",))
    assert gavel.plan(mission, method="auction").unallocated == ()


def test_a_charging_robot_makes_way_for_a_task_at_its_charger():
    site, at = drawn("######## #c...a.# #....b.# #......# ########")
    robots = [
        robot(name, *at[name][:2], speed=0.5, radius=0.22, battery=battery)
        for name, battery in (("a", Battery(1800, 300, 0.4)), ("b", None))
    ]
    tasks = [task("t", *at["c"][:2], submit_at=100, robot="b")]
    assert run(robots, tasks, chargers={"c": at["c"]}, site=site).finish().tasks["t"].start < 160


@pytest.mark.parametrize("closes", [math.inf, 60])
def test_it_charges_with_a_load_whose_delivery_is_a_battery_away(closes):
    tasks = [
        task("get", 9, latest_finish=closes),
        task("put", 20, earliest_start=3000, after=("get",), same_robot_as="get"),
    ]
    done = run(fleet(1, level=0.9), tasks).finish()
    assert (done.tasks["put"].start, lowest(done) >= 0.2) == (3000, True)


def test_a_paused_robot_stays_on_its_charger_and_undocks_once_it_is_resumed():
    docks = []
    modes = [(60, RobotMode.PAUSED), (900, RobotMode.ACTIVE)]
    done = run(
        fleet(1, level=0.22),
        [task("t", 20, duration=300)],
        requests=[(time, SetRobotMode(time, "r0", mode)) for time, mode in modes],
        spy=lambda time, _, sent: isinstance(sent, Dock) and docks.append((time, sent.leave)),
    ).finish()
    assert [time for time, leave in docks if leave] == [900]
    assert done.result.succeeded == 1


def test_robots_that_are_all_low_do_not_just_take_turns():
    robots = [robot(f"r{n}", 5, n, battery=Battery(10800, 3600, 0.05 * n)) for n in (1, 2, 3)]
    done = run(robots, [task("t", 20, duration=300)]).finish()
    assert (done.tasks["t"].start < 1200, len(done.result.charges) < 5) == (True, True)


def test_a_deadline_may_use_up_the_margin():
    robots = [robot("r", 5, battery=Battery(10800, 3600, 0.245))]
    done = run(robots, [task("t", 10, duration=60, latest_finish=120)]).finish()
    assert (done.tasks["t"].start, lowest(done) >= 0.2) == (5, True)


def test_with_its_only_charger_dead_a_robot_begins_nothing_that_it_could_not_finish():
    dead = fault("dead_charger", 0, 200, at=WEST["west"])
    done = run(fleet(1, level=0.4), [task("t", 20, duration=600)], [dead]).finish()
    assert (done.tasks["t"].start > 200, done.result.lowest_levels["r0"] >= 0.2) == (True, True)


def test_a_full_robot_outbids_a_nearer_one_that_would_have_to_charge_first():
    starts = ("low", 19, 0.26), ("full", 11, 1.0)
    robots = [robot(n, x, battery=Battery(10800, 3600, level)) for n, x, level in starts]
    assert run(robots, [task("t", 20, duration=600)]).finish().tasks["t"].robot == "full"


def test_without_trading_the_tasks_that_a_charge_puts_off_go_to_another_robot():
    robots = [robot("low", 19, battery=Battery(10800, 3600, 0.27)), robot("other", 200)]
    tasks = [task("t", 20, earliest_start=300, duration=60)]
    assert run(robots, tasks).finish().tasks["t"].start < 320


def test_urgent_work_without_end_does_not_cut_charges_to_scraps():
    robots = [robot("r", 1, battery=Battery(2400, 500, 0.4))]
    rounds = task("u", 40, duration=80, every=90, until=1800, priority=1, due=130)
    done = run(robots, [rounds]).finish()
    charges = done.result.charges
    starts = sorted(each.start for each in done.tasks.values())
    tasks_before = [sum(start < charge.start for start in starts) for charge in charges]
    assert len(charges) > 1
    assert all(later - earlier >= 2 for earlier, later in itertools.pairwise(tasks_before))
    assert lowest(done) >= 0.2


@pytest.mark.parametrize("is_dead", [False, True])
def test_a_robot_keeps_to_its_own_charger_while_that_works_and_others_keep_off_it(is_dead):
    battery = Battery(1800, 600, 0.35)
    robots = [
        robot("owner", 2, battery=battery, charger="east"),
        robot("other", 28, battery=battery),
    ]
    faults = [fault("dead_charger", 0, at=EAST["east"])] * is_dead
    done = run(robots, [task("t", 15, earliest_start=500)], faults, WEST | EAST).finish()
    used = {(charge.robot, charge.charger) for charge in done.result.charges}
    assert used == {("owner", "east"), ("other", "west"), *[("owner", "west")] * is_dead}


@pytest.mark.filterwarnings("ignore:.*battery")
def test_a_robot_s_own_charger_is_any_place_of_the_mission(tmp_path):
    def load(**keys):
        robots = [{"id": "r", "at": [1, 0], "battery": {"lasts": "1h", "charges_in": "1h"}} | keys]
        return gavel.load(write(tmp_path / "m.json", places={"bay": [0, 0]}, robots=robots))

    mission = load(charger="bay")
    assert (mission.chargers, Site.of(mission).reserved) == (("bay",), {"bay"})
    with pytest.raises(InputError, match='Did you mean "bay"'):
        load(charger="bai")
    with pytest.raises(InputError, match='needs a "battery"'):
        load(charger="bay", battery=None)
    with pytest.raises(InputError, match="not among the chargers"):
        gavel.plan(dataclasses.replace(mission, chargers=()))


@pytest.mark.parametrize(
    ("level", "answer"), [(0.7, "once it has done t0"), (0.21, "stays at west")]
)
def test_a_robot_that_is_sent_to_charge_fills_up_before_its_next_task(level, answer):
    tasks = [task(f"t{n}", 6 + n, duration=40, priority=1) for n in range(3)]
    done = run(fleet(1, level), tasks, requests=[(20, Charge(1, "r0"))]).finish()
    assert answer in done.answers(1)[0].text
    [charge] = done.result.charges
    reached = level - charge.start / BATTERY.lasts + (charge.finish - charge.start) / 600
    assert (charge.start < 50, reached) == (True, pytest.approx(1, abs=0.03))
    assert done.result.succeeded == 3


def test_a_robot_that_cannot_charge_is_not_sent():
    requests = [
        (1, SetRobotMode(9, "r0", RobotMode.PAUSED)),
        (9, SetRobotMode(8, "r0", RobotMode.ACTIVE)),
    ]
    requests += [(5, Charge(number, name)) for number, name in enumerate(("r0", "plain", "r9"), 1)]
    done = run([*fleet(1), robot("plain", 9)], [task("t", 20)], requests=requests).finish()
    for number, words in enumerate(("is paused", 'no "battery"', "robot"), 1):
        assert (done.answers(number)[0].accepted, words in done.answers(number)[0].text) == (
            False,
            True,
        )
    assert not done.result.charges


def test_once_both_chargers_have_failed_the_far_one_is_tried_again_too():
    faults = [
        fault("dead_charger", 0, at=WEST["west"]),
        fault("dead_charger", 0, 150, at=EAST["east"]),
    ]
    done = run(fleet(1, level=0.3), [task("t", 9, duration=400)], faults, WEST | EAST).finish()
    assert [charge.charger for charge in done.result.charges] == ["west", "east"] * 2
    assert done.result.succeeded == 1


def test_a_robot_is_not_sent_where_no_edge_leads_back_to_its_charger():
    site = graph_site({0: (0, 0), 1: (5, 0), 2: (9, 0)}, [(0, 1), (1, 0), (1, 2)])
    done = run(fleet(1), [task("spur", 9), task("fine", 3)], site=site).finish()
    assert (done.tasks["spur"].status, done.tasks["fine"].status) == ("failed", "succeeded")


def test_a_robot_that_has_given_up_the_charger_starts_no_work_that_would_run_it_low():
    robots = [
        robot("r0", 5, 7, speed=0.3, battery=Battery(2400, 360, 0.5), home=Pose(5, 7)),
        robot("r1", 1, 1, speed=0.3, battery=Battery(2400, 360, 0.35)),
    ]
    tasks = [task("long", 5, 7, duration=900, submit_at=1), task("late", 1, 7, submit_at=152)]
    done = Run(robots, tasks, chargers={"dock": Pose(4, 1)}).finish()
    assert [event for event in done.told("charged") if "needs the charger" in event.text]
    assert done.result.succeeded == 2
    assert lowest(done) >= 0.2
