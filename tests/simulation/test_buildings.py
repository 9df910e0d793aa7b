"""A building's guarantees, each with the time that its geometry gives. Robots make 1 m/s.

Every run is also held to all of them by `check_building`.
"""

import math

import pytest

from gavel.mission import Battery, Closing, Door, Lift, Robot, Task, Zone
from gavel.protocol.commands import ChangeFloor, LimitSpeed
from gavel.protocol.devices import DoorRequest, LiftRequest
from gavel.protocol.messages import Grant
from gavel.protocol.requests import Confirm, SetAlarm, SetZone
from gavel.travel.site import Site
from tests.support.buildings import at, box, building
from tests.support.check_building import depth
from tests.support.runs import Run, fault

# The corridor at y = 1.5 is 18 m from end to end, and the way round by y = 5.5 is about 23 m.
RING = """
#####################
#...................#
#...#############...#
#...#############...#
#...#############...#
#...................#
#####################
"""
CORRIDOR = """
#####################
#...#############...#
#...#############...#
#...................#
#####################
"""
HALL = """
###########
#.#######.#
#.........#
#.........#
#.........#
#.........#
#.........#
###########
"""
WEST, EAST, MIDDLE = at(1.5, 1.5), at(19.5, 1.5), box(8, 1, 12, 2)
STRAIGHT, ROUND = 18, 2 * math.hypot(2.5, 3.8) + 13
DOOR = Door("lab", (at(10, 1), at(10, 2)), 6)
LIFT = Lift("a", (at(1.5, 6.5), at(1.5, 6.5, 1)), per_floor=10, doors=3)
OTHER_LIFT = Lift("b", (at(9.5, 6.5), at(9.5, 6.5, 1)), per_floor=10, doors=3)
BELOW, ABOVE = at(1.5, 1.5), at(1.5, 1.5, 1)
RIDE = 5 + 3 + 10 + 3 + 5  # To the cabin, doors, a floor, doors, and from the cabin.


def robot(name="r", where=WEST, **fields):
    return Robot(name, where, 1.0, 0.2, **fields)


def run(site, robots=None, tasks=None, faults=(), **options):
    """With `seen`, all that the roles put out, each after its time."""
    seen = []
    options |= {"spy": lambda time, _, output: seen.append((time, output)), "method": "auction"}
    made = Run(robots or [robot()], tasks or [Task("t", EAST)], faults, site=site, **options)
    made.seen = lambda kind: [(time, each) for time, each in seen if isinstance(each, kind)]
    return made


def about(seconds, spare=1.5):
    return pytest.approx(seconds + spare / 2, abs=spare)


@pytest.mark.parametrize(
    ("rules", "seconds"),
    [
        ({"closed": (Closing(),)}, ROUND),
        ({"closed": (Closing(0, 500),)}, ROUND),
        ({"closed": (Closing(9, 500),)}, ROUND),  # It would be inside then.
        ({"closed": (Closing(25, 500),)}, STRAIGHT),
        ({"direction": math.pi}, ROUND),
        ({"direction": 0.0}, STRAIGHT),
        ({"requires": ("clean",)}, ROUND),
        ({"speed": 0.8}, STRAIGHT + 1),
        ({"speed": 0.1}, ROUND),
    ],
)
def test_a_robot_takes_the_quickest_way_that_a_zone_leaves(rules, seconds):
    done = run(building(RING, zones=[Zone("z", MIDDLE, **rules)])).finish()
    assert done.tasks["t"].start == about(seconds)


def test_nav2_is_told_a_slow_zones_speed_and_the_bid_counts_it():
    site = building(CORRIDOR, zones=[Zone("z", MIDDLE, speed=0.25)])
    done = run(site).finish()
    assert site.router_for(robot()).distance(WEST, EAST) == pytest.approx(14 + 16, abs=0.2)
    assert done.tasks["t"].start == about(14 + 16)
    slow = [time for time, limit in done.seen(LimitSpeed) if limit.speed == 0.25]
    assert min(slow) <= 6.5 < 6.5 + 15 <= max(slow) + 4
    assert done.seen(LimitSpeed)[-1][1].speed == math.inf


def test_a_task_behind_a_closed_zone_waits_for_the_opening_and_says_so():
    made = run(building(CORRIDOR, zones=[Zone("hall", MIDDLE, (Closing(0, 100),))]))
    waiting = made.until(50)["t"]
    assert (waiting.waiting_for, waiting.code) == ('zone "hall" to open at 100 s', "closure")
    assert waiting.planned_start == about(100 + 11.5)
    assert made.finish().tasks["t"].start == about(100 + 11.5)


def test_a_task_that_a_closing_makes_too_late_names_the_zone():
    site = building(CORRIDOR, zones=[Zone("hall", MIDDLE, (Closing(5, 100),))])
    done = run(site, tasks=[Task("t", EAST, latest_finish=90)]).finish()
    assert done.tasks["t"].status == "failed"
    assert 'zone "hall" is closed until 100 s' in done.tasks["t"].reason


@pytest.mark.parametrize("floor", [RING, CORRIDOR], ids=["detour", "cut off"])
def test_the_robot_that_a_closure_does_not_hinder_wins(floor):
    site = building(floor, zones=[Zone("z", box(13, 1, 14, 2), (Closing(0, 300),))])
    robots = [robot("near", at(11, 1.5)), Robot("slow", at(19.5, 3.5), 0.4, 0.2)]
    done = run(site, robots, [Task("t", at(15.5, 1.5))]).finish()
    assert [event.robot for event in done.told("awarded")] == ["slow"]


def test_work_in_a_zone_begins_only_if_the_robot_can_be_out_in_time():
    site = building(CORRIDOR, zones=[Zone("z", box(15, 0, 21, 5), (Closing(60, 100),))])
    short, long = (run(site, tasks=[Task("t", EAST, work)]).finish() for work in (20, 40))
    assert short.tasks["t"].start == about(STRAIGHT)
    assert long.tasks["t"].start == about(100 + 4.5)


def test_a_robot_passes_a_zone_ahead_of_its_closing_for_a_task_that_opens_during_it():
    site = building(CORRIDOR, zones=[Zone("z", MIDDLE, (Closing(60, 900),))])
    done = run(site, tasks=[Task("t", EAST, earliest_start=300, latest_finish=400)]).finish()
    assert done.tasks["t"].start == about(300)


def cut_in_two(since=60, until=7200):
    return building(CORRIDOR, zones=[Zone("z", MIDDLE, (Closing(since, until),))])


FAR_WORK = [Task("east", EAST, 60), Task("east2", at(18, 3.5), 60)]


@pytest.mark.parametrize("method", ["auction", "trade"])
@pytest.mark.parametrize(
    ("until", "wish"),
    [
        (7200, {"latest_finish": 600}),
        (7200, {"latest_finish": 600, "submit_at": 3}),
        (7200, {"due": 600}),
        (7200, {}),
        (math.inf, {}),
    ],
)
def test_one_robot_stays_on_this_side_of_a_closing_for_the_work_here(method, until, wish):
    robots = [robot("a"), robot("b", at(1.5, 3.5))]
    tasks = [*FAR_WORK, Task("west", at(3, 1.5), 10, earliest_start=200, **wish)]
    done = Run(robots, tasks, site=cut_in_two(until=until), method=method, iterations=200).finish()
    assert done.tasks["west"].start == about(200)
    assert done.result.succeeded == 3
    assert done.result.makespan == about(210)


def test_a_lone_robot_does_the_work_with_a_deadline_before_a_closing_can_shut_it_out():
    tasks = [FAR_WORK[0], Task("west", at(3, 1.5), 10, earliest_start=200, latest_finish=600)]
    done = run(cut_in_two(until=2000), tasks=tasks).finish()
    assert [done.tasks[name].start for name in ("west", "east")] == [about(200), about(2012)]


def run_on_battery(site, tasks, level=1.0, others=(), **fields):
    """It is low after 800 s on a full battery, which 100 s fill. The charger is in the west."""
    robots = [robot(battery=Battery(1000, 100, level), **fields), *others]
    done = run(site, robots, tasks, chargers={"dock": at(2, 3)}, battery_low=0.2).finish()
    assert done.result.lowest_levels["r"] >= 0.2
    return done.tasks


def test_work_beyond_a_closing_that_the_battery_would_not_outlast_waits_or_goes_to_another():
    alone = run_on_battery(cut_in_two(until=2000), FAR_WORK[:1])
    assert alone["east"].start == about(2000 + 12, spare=3)
    slow = Robot("mains", at(3, 1.5), 0.5, 0.2)
    helped = run_on_battery(cut_in_two(until=2000), FAR_WORK[:1], others=[slow])
    assert (helped["east"].robot, helped["east"].start) == ("mains", about(16.5 / 0.5, spare=3))


def test_a_robot_charges_enough_to_outlast_a_closing_and_then_passes_ahead_of_it():
    task = Task("east", EAST, 60, earliest_start=500, latest_finish=600)
    assert run_on_battery(cut_in_two(300, 900), [task], level=0.6)["east"].start == about(500)


@pytest.mark.parametrize("home", [None, EAST])
def test_an_idle_robot_is_back_on_its_chargers_side_before_a_long_closing(home):
    tasks = [FAR_WORK[0], Task("west", WEST, submit_at=1500, latest_finish=1600)]
    done = run_on_battery(cut_in_two(200, 3000), tasks, home=home)
    assert done["east"].start == about(STRAIGHT)
    assert done["west"].start == about(1500 + 1.6, spare=5)  # It has to undock.


def test_a_robot_fills_up_before_its_only_charger_closes():
    site = building(CORRIDOR, zones=[Zone("z", box(0, 0, 5, 5), (Closing(300, 950),))])
    tasks = [Task(f"t{n}", at(8 + n % 2, 1.5), 20, submit_at=20 * n) for n in range(15)]
    done = run_on_battery(site, [*tasks, Task("last", EAST, submit_at=1200)], level=0.9)
    assert {task.status for task in done.values()} == {"succeeded"}


def one_way():
    return building(CORRIDOR, zones=[Zone("z", MIDDLE, direction=0.0)])


def test_a_robot_passes_a_one_way_zone_for_good_only_once_no_work_is_to_come_before_it():
    tasks = [Task("east", EAST), Task("west", at(3, 1.5), submit_at=100)]
    made = run(one_way(), tasks=tasks)
    assert 'could not come back from east past zone "z"' in made.until(50)["east"].waiting_for
    starts = [made.finish().tasks[name].start for name in ("west", "east")]
    assert starts == [about(100 + 1.5), about(100 + STRAIGHT)]
    two = run(one_way(), [robot("a"), robot("b", at(1.5, 3.5))], tasks).finish()
    assert (two.tasks["east"].start, two.tasks["west"].status) == (about(STRAIGHT), "succeeded")


def test_a_standing_fleet_sends_no_robot_where_it_cannot_come_back_from():
    made = run(one_way(), standing=True)
    assert 'zone "z", which is one-way' in made.until(1000)["t"].waiting_for
    assert made.fleet.pose("r").x < 8


def test_a_task_that_a_one_way_zone_has_put_out_of_reach_names_the_zone():
    tasks = [Task("east", EAST), Task("west", WEST, after=("east",))]
    done = run(one_way(), tasks=tasks, patience=100.0).finish()
    assert 'zone "z", which is one-way' in done.tasks["west"].reason


def test_an_idle_robot_is_out_of_a_zone_before_it_closes():
    zone = Zone("z", box(15, 0, 21, 5), (Closing(60, 100, 200),))
    made = run(building(CORRIDOR, zones=[zone]), standing=True)
    made.until(40)
    assert depth(zone.area, made.fleet.pose("r")) > 0
    made.until(60)
    assert depth(zone.area, made.fleet.pose("r")) < -0.2


@pytest.mark.parametrize(("repeatable", "out_at"), [(True, 30), (False, STRAIGHT + 100)])
def test_a_robot_leaves_its_task_for_a_sudden_closure_unless_it_cannot_be_repeated(
    repeatable, out_at
):
    zone, tasks = Zone("z", box(15, 0, 21, 5)), [Task("t", EAST, 100, repeatable=repeatable)]
    requests = [(30, SetZone(1, "z", True, 170))]
    made = run(building(CORRIDOR, zones=[zone]), tasks=tasks, requests=requests, standing=True)
    made.until(out_at + 4.5 + 1.5)
    assert depth(zone.area, made.fleet.pose("r")) < -0.2
    assert made.finish().tasks["t"].start == about(200 + 4.5 if repeatable else STRAIGHT)


def test_a_robot_that_waits_for_a_person_is_out_before_its_zone_closes():
    site = building(CORRIDOR, zones=[Zone("z", box(15, 0, 21, 5), (Closing(60, 100),))])
    tasks, requests = [Task("t", EAST, 10, confirm=True)], [(120, Confirm(1, "t"))]
    done = run(site, tasks=tasks, requests=requests).finish()
    assert [event.stamp for event in done.told("started")] == [about(STRAIGHT), about(104.5)]


def test_a_robot_leaves_a_charger_before_it_closes_and_charges_at_another():
    site = building(CORRIDOR, zones=[Zone("z", box(0, 0, 5, 5), (Closing(200, 900),))])
    robots, chargers = [robot(battery=Battery(3000, 3000, 0.3))], {"near": at(2, 3), "far": EAST}
    made = run(site, robots, [Task("t", at(10, 1.5), submit_at=800)], chargers=chargers).finish()
    near, far = made.told("charging")[:2]
    assert (near.text, far.text) == ("r charges at near.", "r charges at far.")
    assert 200 - 60 + STRAIGHT < far.stamp < 200 + STRAIGHT + 10


def test_a_zone_for_one_holds_one():
    site = building(RING, zones=[Zone("z", box(4, 0, 17, 7), capacity=1)])
    robots = [robot("a"), robot("b", at(1.5, 5.5))]
    tasks = [Task("a", EAST, robot="a"), Task("b", at(19.5, 5.5), robot="b")]
    first, second = sorted(task.start for task in run(site, robots, tasks).finish().tasks.values())
    assert first == about(STRAIGHT)
    assert second == about(15.5 + 15.5, spare=4)  # It sets out when the other has left the zone.


def test_a_wait_for_a_zone_in_which_another_robot_works_is_no_deadlock():
    site = building(HALL, zones=[Zone("z", box(6, 0, 11, 7), capacity=1)])
    robots = [robot("a", at(7.5, 1.5)), robot("b")]
    tasks = [Task("a", at(7.5, 1.5), 200, robot="a"), Task("b", at(8.5, 4.5), robot="b")]
    done = run(site, robots, tasks, patience=100).finish()
    assert done.tasks["b"].start == about(200 + 5, spare=6)


def test_a_robot_that_charges_in_a_zone_for_one_leaves_it_to_another_that_has_work_there():
    site = building(HALL, zones=[Zone("z", box(6, 0, 11, 7), capacity=1)])
    robots = [robot("a", at(7.5, 1.5), battery=Battery(3600, 600, 0.6)), robot("b")]
    tasks = [Task("b", at(8.5, 4.5), robot="b", submit_at=100)]
    done = run(site, robots, tasks, chargers={"dock": at(7.5, 1.5)}, standing=True).finish()
    assert done.told("charging")[0].stamp < 100
    assert done.tasks["b"].start == about(100 + 7.6, spare=8)


def test_zones_work_on_an_open_floor():
    site = Site(traffic=True, zones=[Zone("z", box(8, -3, 12, 4.5), (Closing(),))])
    seconds = math.hypot(6, 3.5) + 5 + math.hypot(7, 3.5)
    assert run(site).finish().tasks["t"].start == about(seconds)


def test_a_doorway_is_granted_only_once_the_door_is_open_and_the_door_is_then_released():
    site = building(CORRIDOR, doors=[DOOR])
    done = run(site).finish()
    assert site.router_for(robot()).distance(WEST, EAST) == pytest.approx(STRAIGHT + 6, abs=0.2)
    asked, released = (
        min(time for time, each in done.seen(DoorRequest) if each.open is wanted)
        for wanted in (True, False)
    )
    granted = min(t for t, each in done.seen(Grant) if each.points and each.points[-1].x > 9.7)
    assert granted == pytest.approx(asked + 6)
    assert done.tasks["t"].start == about(granted + 10.2)
    assert released == about(granted + 2)


@pytest.mark.parametrize(
    ("kind", "reason", "noticed"),
    [("stuck_door", "does not open", 2 * 6 + 15), ("silent_door", "does not answer", 10)],
)
def test_a_broken_door_is_a_closed_way(kind, reason, noticed):
    done = run(
        building(RING, doors=[Door("lab", DOOR.between, 1)]), faults=[fault(kind, 0, device="lab")]
    ).finish()
    [warning] = done.told("warning")
    assert warning.text == f'The door "lab" {reason}.'
    assert done.tasks["t"].start == about(warning.stamp + 5.3 + 4 + 13 + 4.5, spare=2.5)

    waiting = run(building(CORRIDOR, doors=[DOOR]), faults=[fault(kind, 0, 60, device="lab")])
    assert f'door "lab" {reason}' in waiting.until(7 + noticed + 5)["t"].waiting_for
    assert waiting.finish().tasks["t"].status == "succeeded"


def ride(faults=(), lifts=(LIFT,), robots=None, tasks=None, **options):
    site = building(HALL, HALL, lifts=lifts)
    return run(site, robots or [robot(where=BELOW)], tasks or [Task("t", ABOVE)], faults, **options)


def test_a_robot_rides_to_another_floor_and_is_given_its_map():
    done = ride().finish()
    assert done.tasks["t"].start == about(RIDE, spare=3)
    [(_, change)] = done.seen(ChangeFloor)
    assert (change.floor, change.pose[:2]) == ("f1", pytest.approx((1.5, 6.5)))
    assert done.seen(LiftRequest)[-1][1].ends
    assert done.result.distance == pytest.approx(10, abs=0.5)
    router = building(HALL, HALL, lifts=[LIFT]).router_for(robot())
    assert router.distance(BELOW, ABOVE) == pytest.approx(RIDE + 3, abs=0.1)


def test_a_lift_carries_one_robot_and_the_next_waits_clear_of_it():
    robots = [robot("up", BELOW), robot("down", at(3.5, 1.5, 1))]
    tasks = [Task("up", ABOVE, robot="up"), Task("down", at(3.5, 1.5), robot="down")]
    made = ride(robots=robots, tasks=tasks)
    assert made.until(15)["down"].waiting_for == 'down, which waits for lift "a"'
    assert made.fleet.pose("down").distance_to(LIFT.stops[1]) > 2.5
    done = made.finish()
    assert done.tasks["up"].start == about(RIDE, spare=3)
    assert done.tasks["down"].start == about(RIDE - 3 + 3 + 3 + 10 + 3 + 5.5, spare=6)


def test_a_lift_that_has_long_been_idle_is_not_taken_for_stuck():
    done = ride(tasks=[Task("up", ABOVE), Task("down", BELOW, submit_at=1000)]).finish()
    assert not done.told("warning")
    assert done.tasks["down"].start == about(1000 + RIDE, spare=3)


@pytest.mark.parametrize("kept_for", [100, 350])
def test_a_lift_is_ours_only_while_its_session_is(kept_for):
    made = ride([fault("delay_messages", 0, up_to=0.01)])  # So that the lift reports each second.
    devices = made.fleet.devices
    devices.handle(LiftRequest("a", "another fleet", "f0"), 0)
    made.until(kept_for)
    assert made.fleet.pose("r").distance_to(LIFT.stops[0]) > 2.5
    devices.handle(LiftRequest("a", "another fleet", "f0", ends=True), kept_for)
    start, warned = made.finish().tasks["t"].start, [each.text for each in made.told("warning")]
    assert kept_for + RIDE - 2.5 < start < kept_for + RIDE + 2 * 3 + 2
    assert warned == ['The lift "a" is kept by someone else.'] * (kept_for > 300)


def test_a_robot_whose_charger_is_beyond_a_broken_lift_works_on_and_charges_later():
    robots = [robot(where=BELOW, battery=Battery(1000, 100, 0.3))]
    tasks = [Task("now", at(5, 1.5), submit_at=30), Task("later", BELOW, submit_at=400)]
    faults = [fault("lift_fire", 0, 100, device="a")]
    done = ride(faults, robots=robots, tasks=tasks, chargers={"c": ABOVE}).finish()
    assert done.tasks["now"].start == about(30 + 3.5, spare=3)
    assert done.told("charging")[0].stamp < 100 + RIDE + 20


def test_a_robot_lets_go_of_a_lift_to_which_a_dead_one_bars_its_way():
    robots = [robot(where=BELOW), robot("dead", at(1.5, 5.4))]
    tasks, faults = [Task("t", ABOVE, robot="r")], [fault("die", 0, robot="dead")]
    made = ride(faults, robots=robots, tasks=tasks, failover=False, patience=200.0)
    assert "dead" in made.until(100)["t"].waiting_for
    held = [time for time, each in made.seen(LiftRequest) if not each.ends]
    assert len(held) < 20
    assert made.finish().tasks["t"].status == "failed"


def test_an_alarm_parks_robots_clear_of_a_door_and_a_lift():
    """One is in the cabin, and the other in the doorway."""
    site = building(HALL, HALL, lifts=[LIFT], doors=[Door("d", (at(6, 1), at(6, 6)), 1)])
    robots = [robot("up", BELOW), robot("across", at(9.5, 1.5))]
    tasks = [Task("up", ABOVE, robot="up"), Task("across", at(6, 1.5), 100, robot="across")]
    made = run(site, robots, tasks, requests=[(15, SetAlarm(1, True)), (200, SetAlarm(2, False))])
    made.until(100)
    assert made.fleet.pose("up").distance_to(LIFT.stops[1]) == pytest.approx(3, abs=0.7)
    assert abs(made.fleet.pose("across").x - 6) == pytest.approx(1.5, abs=0.6)
    assert {task.status for task in made.finish().tasks.values()} == {"succeeded"}


def test_tied_tasks_on_two_floors_start_together_once_the_ride_is_over():
    robots = [robot("up", BELOW), robot("low", at(9.5, 1.5))]
    tasks = [Task("up", ABOVE, robot="up"), Task("low", at(8, 1.5), starts_with="up")]
    done = ride(robots=robots, tasks=tasks).finish()
    assert [task.start for task in done.tasks.values()] == [about(RIDE, spare=3)] * 2


def test_the_session_ends_when_the_robot_dies_in_the_cabin():
    made = ride([fault("die", 12, robot="r")], patience=100.0, failover=False)
    made.until(12 + 5 + 30 + 2)
    [state] = made.fleet.devices.states(made.fleet.clock.time)
    assert state.session == ""
    assert [each.reason for each in made.fleet.status().closures] == ['lift "a" is blocked by r']


@pytest.mark.parametrize("time", [2, 8, 23.5], ids=["before it", "boarding", "leaving"])
def test_a_robot_that_is_blocked_at_a_lift_lets_go_of_it_and_goes_on_later(time):
    made = ride([fault("block", time, 200, robot="r")])
    made.until(120)
    assert not [time for time, each in made.seen(LiftRequest) if time > 90 and not each.ends]
    assert made.fleet.devices.states(120)[0].session == ""
    assert made.finish().tasks["t"].start < time + 200 + 150 + RIDE


def test_a_load_in_a_lift_that_stays_in_fire_mode_fails_with_that_reason():
    tasks = [Task("get", BELOW), Task("t", ABOVE, after=("get",), same_robot_as="get")]
    done = ride([fault("lift_fire", 12, device="a")], tasks=tasks, patience=200.0).finish(400)
    assert 'lift "a" is in fire mode' in done.tasks["t"].reason


def test_a_robot_that_a_dead_one_shuts_in_a_cabin_lets_go_of_the_lift():
    robots = [robot(where=BELOW), robot("dead", at(1.5, 5.6, 1))]
    tasks, faults = [Task("t", ABOVE, robot="r")], [fault("die", 0, robot="dead")]
    done = ride(faults, robots=robots, tasks=tasks, failover=False, patience=100.0).finish(600)
    assert done.fleet.devices.states(done.fleet.clock.time)[0].session == ""
    assert 'The lift "a" is blocked by r.' in [each.text for each in done.told("warning")]


def close_landing(time, storey, seconds):
    return time, SetZone(storey + 1, f"spill{storey}", True, seconds, box(0, 4, 3, 5.5, storey))


@pytest.mark.parametrize("time", [6, 12, 21])
def test_a_robot_whose_landing_closes_during_its_ride_rides_back_and_frees_the_lift(time):
    """The spill lies in the only way from the cabin, which then serves a third floor."""
    lift = Lift("a", tuple(at(1.5, 6.5, n) for n in range(3)), per_floor=10, doors=3)
    narrow = HALL.replace("#.#######.#\n#.........#", "#.#######.#\n#.#######.#")
    robots = [robot(where=BELOW), robot("other", at(8, 1.5))]
    tasks = [
        Task("t", ABOVE, robot="r"),
        Task("top", at(1.5, 1.5, 2), robot="other", submit_at=100),
    ]
    site = building(narrow, narrow, narrow, lifts=[lift])
    made = run(site, robots, tasks, requests=[close_landing(time, 1, 1000 - time)])
    assert made.until(500)["t"].waiting_for == 'zone "spill1" to open at 1000 s'
    assert made.fleet.pose("r").x < 11
    done = made.finish()
    assert not done.told("warning")
    assert done.tasks["top"].start == about(100 + RIDE + 3.5 + 10, spare=4)
    assert 1000 < done.tasks["t"].start < 1000 + 3 + 20 + RIDE  # The cabin comes from the top.


def test_a_robot_rides_back_from_a_landing_that_leaves_a_gap_too_tight_for_its_lanes():
    """Between the spill and the wall there are 0.7 m."""
    spill = SetZone(1, "spill", True, 988, box(0, 3.5, 3.5, 5.3, 1))
    made = ride(requests=[(12, spill)])
    made.until(500)
    assert made.fleet.pose("r").x < 11
    assert not made.finish().told("warning")
    assert 1000 < made.tasks["t"].start < 1000 + 3 + RIDE


def test_a_robot_that_has_no_open_landing_names_the_zone_and_goes_on_when_it_opens():
    narrow = HALL.replace("#.#######.#\n#.........#", "#.#######.#\n#.#######.#")
    requests = [close_landing(12, 0, 5000), close_landing(12, 1, 988)]
    site = building(narrow, narrow, lifts=[LIFT])
    made = run(site, [robot(where=BELOW)], [Task("t", ABOVE)], requests=requests)
    assert 'zone "spill1"' in made.until(500)["t"].waiting_for
    assert made.finish().tasks["t"].start == about(1000 + 3 + 5, spare=4)


def test_a_task_behind_a_closure_without_an_end_is_planned_no_sooner_than_a_known_opening():
    zones = [Zone("known", MIDDLE, (Closing(0, 300),)), Zone("spill", box(14, 1, 15, 2))]
    tasks = [Task("first", at(3, 1.5), 100), Task("t", EAST, after=("first",))]
    made = run(
        building(CORRIDOR, zones=zones), tasks=tasks, requests=[(5, SetZone(1, "spill", True))]
    )
    assert made.until(20)["t"].planned_start == about(300 + 11.5)


def test_a_lift_in_fire_mode_is_a_closed_way_so_the_robot_takes_another():
    done = ride([fault("lift_fire", 0, device="a")], [LIFT, OTHER_LIFT]).finish()
    assert done.told("warning")[0].text == 'The lift "a" is in fire mode.'
    assert done.tasks["t"].start == about(2 * (math.hypot(7.7, 4.5) + 0.5) + 16, spare=4)


def test_a_robot_in_a_lift_that_goes_into_fire_mode_is_reported_and_rides_on_afterwards():
    made = ride([fault("lift_fire", 12, 100, device="a")])
    made.until(50)
    [status] = made.fleet.status().robots
    assert (status.code, status.trouble) == (
        "in_lift",
        'is inside a lift: lift "a" is in fire mode',
    )
    assert made.finish().tasks["t"].start == about(112 + 3 + 10 + 3 + 5, spare=3)


@pytest.mark.parametrize("time", [4, 8, 15, 23, 24])
@pytest.mark.parametrize("down", [{"kind": "restart", "robot": "r"}, {"kind": "kill_auctioneer"}])
def test_after_a_restart_in_the_cabin_nobody_drives_on_the_wrong_map(time, down):
    done = ride([fault(time=time, seconds=20, **down)], failover=False).finish()
    assert RIDE <= done.tasks["t"].start <= RIDE + 20 + 12
    [record] = done.fleet.machines["auctioneer"].journal.robots.values()
    assert {round(point.x / 10_000) for point in record.floor} == {1}


def test_robots_on_different_floors_do_not_hinder_each_other():
    robots = [robot("low"), robot("high", at(19.5, 1.5, 1))]
    tasks = [Task("low", EAST), Task("high", at(1.5, 1.5, 1))]
    done = run(building(CORRIDOR, CORRIDOR), robots, tasks).finish()
    assert [task.start for task in done.tasks.values()] == [about(STRAIGHT, spare=0.3)] * 2
