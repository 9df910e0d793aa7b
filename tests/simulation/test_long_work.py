"""Long work that takes up a station or the only way, and the robots that it holds up."""

import itertools

import pytest

from gavel.mission import Battery, Pose
from gavel.protocol.requests import Confirm
from tests.support.layouts import drawn, graph_site
from tests.support.runs import Run, robot, task

DEAD_END = """
    ############
    #c...#######
    #.a...m..b.#
    #o...#######
    ############
"""
AISLE = """
    #################
    #c..#########...#
    #.a..m..b..n..e.#
    #o..#########...#
    #...#########...#
    #...............#
    #################
"""


def dead_end_graph():
    nodes = {"c": (0, 3), "a": (0, 0), "o": (0, -3), "x": (3, 0), "m": (6, 0), "b": (10, 0)}
    nodes |= {"y": (3, 3), "z": (3, -3)}
    ids = {name: number for number, name in enumerate(nodes)}
    edges = [(ids[one], ids[other]) for one, other in itertools.pairwise("bmxycaozxa")]
    site = graph_site({ids[n]: at for n, at in nodes.items()}, edges + [e[::-1] for e in edges])
    return site, {name: Pose(*at) for name, at in nodes.items()}


def run(floor, tasks, *, level=0.6, charger="c", starts="ab", **settings):
    """Robot b has a battery of half an hour. A task is its place, its robot and its keys."""
    site, at = floor
    battery = level and Battery(1800, 300, level)
    robots = [
        robot(
            name, *at[start][:2], speed=0.5, radius=0.22, battery=battery if name == "b" else None
        )
        for name, start in zip("abe", starts, strict=False)
    ]
    tasks = [task(n, *at[place][:2], robot=by, **keys) for n, (place, by, keys) in tasks.items()]
    chargers = {"dock": at[charger]} if level else None
    return Run(robots, tasks, site=site, chargers=chargers, method="auction", **settings).finish()


def is_well(done):
    return done.result.succeeded == len(done.tasks) and done.result.lowest_levels["b"] >= 0.2


def test_a_robot_that_waits_for_a_person_in_the_only_way_lets_another_out_to_charge():
    tasks = {"load": ("m", "a", {"duration": 5, "confirm": True})}
    done = run(drawn(DEAD_END), tasks, requests=[(1500, Confirm(1, "load"))])
    assert is_well(done)
    assert done.tasks["load"].finish == pytest.approx(1500)


def test_waits_for_a_person_that_were_broken_off_add_up_to_the_patience():
    tasks = {"load": ("m", "a", {"duration": 5, "confirm": True})}
    done = run(drawn(DEAD_END), tasks, patience=2000)
    assert len(done.told("awaits_confirmation")) > 1
    assert done.tasks["load"].reason == "nobody confirmed it in 2005 s"


def test_long_work_leaves_its_place_to_a_task_that_would_miss_its_window():
    window = {"duration": 30, "earliest_start": 120, "latest_finish": 300}
    tasks = {"clean": ("o", "a", {"duration": 1200}), "meds": ("o", "b", window)}
    done = run(drawn(DEAD_END), tasks, level=None)
    assert done.tasks["meds"].start == pytest.approx(120)
    assert done.tasks["clean"].start == pytest.approx(155, abs=5)


@pytest.mark.parametrize("method", ["trade", "auction"])
def test_a_task_beyond_long_work_goes_to_a_slow_robot_on_that_side(method):
    site, at = drawn(DEAD_END)
    robots = [
        robot(name, *at[start][:2], speed=speed, radius=0.22, home=at[start])
        for name, start, speed in (("a", "a", 0.5), ("near", "o", 1), ("slow", "b", 0.04))
    ]
    tasks = [
        task("clean", *at["m"][:2], duration=1200, robot="a"),
        task("meds", at["b"].x - 0.9, at["b"].y, submit_at=100),
    ]
    done = Run(robots, tasks, site=site, method=method).finish()
    assert done.tasks["meds"].robot == "slow"
    assert done.tasks["meds"].start == pytest.approx(100 + 0.9 / 0.04, abs=3)


def test_a_charge_that_was_to_follow_a_delivery_comes_first_when_long_work_holds_that_up():
    corners = dict(enumerate([(0, 0), (20, 0), (20, 10), (0, 10)]))
    ring = graph_site(corners, [(n, (n + step) % 4) for n in corners for step in (1, 3)])
    low = Battery(3600, 360, 0.35)
    robots = [
        robot("b", 5, 0, speed=0.3, radius=0.3, battery=low, home=Pose(5, 0)),
        robot("a", 20, 0, speed=0.3, radius=0.2, battery=Battery(3600, 360)),
        robot("c", 0, 10, speed=0.3, radius=0.2, battery=low),
        robot("d", 0, 0, speed=0.5, radius=0.3, battery=low, home=Pose(0, 0)),
    ]
    work = {
        "wipe": (10, 10, 300, {}),
        "next": (20, 5, 300, {"robot": "b"}),
        "fetch": (0, 5, 10, {"robot": "b"}),
        "bring": (0, 10, 10, {"after": ("fetch",), "same_robot_as": "fetch"}),
        "mop": (10, 10, 300, {"robot": "d"}),
        "look": (0, 5, 20, {}),
        "clean": (20, 5, 900, {}),
    }
    tasks = [
        task(name, x, y, duration=seconds, submit_at=1, **keys)
        for name, (x, y, seconds, keys) in work.items()
    ]
    assert is_well(Run(robots, tasks, site=ring, chargers={"dock": Pose(20, 0)}).finish())


def test_robot_waits_for_a_busy_station_on_the_charger():
    tasks = {"long": ("o", "a", {"duration": 2000}), "short": ("o", "b", {"submit_at": 40})}
    done = run(drawn(DEAD_END), tasks)
    assert is_well(done)
    assert (len(done.result.charges), done.tasks["short"].start < 2050) == (1, True)


@pytest.mark.parametrize("floor", [lambda: drawn(DEAD_END), dead_end_graph], ids=["map", "graph"])
@pytest.mark.parametrize("is_idle", [False, True])
def test_long_work_in_the_mouth_of_a_dead_end_lets_the_robot_behind_out_first(floor, is_idle):
    tasks = {"long": ("m", "a", {"duration": 2000})}
    if not is_idle:
        tasks |= {"deep": ("b", "b", {"duration": 90}), "out": ("o", "b", {"after": ("deep",)})}
    done = run(floor(), tasks)
    assert is_well(done)
    assert done.tasks["long"].start < (60 if is_idle else 150)


def test_work_that_the_battery_behind_it_outlasts_begins_at_once():
    tasks = {"long": ("m", "a", {"duration": 300}), "deep": ("b", "b", {"duration": 90})}
    done = run(drawn(DEAD_END), tasks)
    assert (is_well(done), done.tasks["long"].start < 15) == (True, True)


@pytest.mark.parametrize("charger", ["b", "m"], ids=["behind it", "under it"])
def test_long_work_that_takes_the_only_charger_away_waits_for_a_robot_that_needs_it(charger):
    tasks = {"long": ("m", "a", {"duration": 500}), "later": ("o", "b", {"earliest_start": 400})}
    done = run(drawn(DEAD_END), tasks, level=0.4, charger=charger, starts="ao")
    assert (is_well(done), done.tasks["long"].start < 300) == (True, True)


def test_second_of_two_works_that_close_an_aisle_together_waits():
    tasks = {
        "west": ("m", "a", {"duration": 2000}),
        "east": ("n", "e", {"duration": 2000, "earliest_start": 30}),
        "inside": ("b", "b", {"duration": 90}),
    }
    done = run(drawn(AISLE), tasks, starts="abe")
    assert is_well(done)
    assert done.tasks["west"].start < 15 < 90 < done.tasks["east"].start < 150


@pytest.mark.parametrize(
    ("theirs", "own", "waits"),
    [
        ({"latest_finish": 300}, {}, True),
        ({"due": 300}, {}, True),
        ({"latest_finish": 900}, {}, False),
        ({"due": 300}, {"latest_finish": 560}, False),
    ],
)
def test_long_work_lets_a_robot_out_for_a_deadline_unless_its_own_counts_for_more(
    theirs, own, waits
):
    tasks = {
        "long": ("m", "a", {"duration": 500, **own}),
        "deep": ("b", "b", {"duration": 90}),
        "out": ("o", "b", {"after": ("deep",), **theirs}),
    }
    done = run(drawn(DEAD_END), tasks, level=None)
    assert done.result.succeeded == 3
    assert (done.tasks["out"].start < 150) == (done.tasks["long"].start > 90) == waits


@pytest.mark.parametrize(("seconds", "status"), [(1500, "succeeded"), (1900, "failed")])
def test_work_on_the_only_charger_that_outlasts_a_battery_is_done_only_if_none_runs_flat(
    seconds, status
):
    tasks = {"long": ("o", "a", {"duration": seconds})}
    done = run(
        drawn(DEAD_END), tasks, level=0.9, charger="o", patience=60, heartbeat=1, failover=False
    )
    assert (done.tasks["long"].status, done.result.lowest_levels["b"] > 0.1) == (status, True)
    assert status == "succeeded" or "keep b from every charger" in done.tasks["long"].reason


def test_long_work_right_beside_the_only_charger_counts_as_taking_it_away():
    floor = drawn("######## #cm..a.# #....b.# #.....o# ########")
    tasks = {"long": ("m", "a", {"duration": 600}), "own": ("o", "b", {"duration": 100})}
    assert is_well(run(floor, tasks, level=0.4))
