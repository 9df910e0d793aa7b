"""Seeded random runs with every kind of fault.

`python -m tests.support.chaos 10000` runs that many seeds on all cores, and
`python -m tests.support.chaos --replay SEED` tells one of them.
"""

import collections
import dataclasses
import functools
import itertools
import math
import multiprocessing
import random
import sys
import traceback
import zlib
from time import sleep
from unittest import mock

import click
from rich.console import Console
from rich.progress import track

from gavel.cli.output.narration import Narrator, print_result
from gavel.mission import Action, Battery, FaultKind, Pose, Task
from gavel.planning import built_in_bid
from gavel.protocol.failover import replication_pages
from gavel.protocol.records import RobotMode
from gavel.protocol.requests import (
    AMENDABLE,
    TIE_KEYS,
    AddPlace,
    AddRobot,
    Amend,
    Cancel,
    Confirm,
    SetAlarm,
    SetRobotMode,
    Settle,
    SetZone,
    Submit,
    Unload,
    Verdict,
)
from gavel.simulation.body import IDEAL, Imperfections
from gavel.simulation.virtual_fleet import SILENCING
from tests.support.buildings import random_area, random_building
from tests.support.layouts import random_floor
from tests.support.missions import random_mission, with_ties
from tests.support.runs import Run, fault

HORIZON = 70  # Seconds within which things go wrong.
FLOORS = 61
_RIDE = "boarding", "aboard", "aboard", "arriving", "leaving"
# What came later is drawn with dice of its own, so that old seeds keep their stories.
FIRST_KINDS, FIRST_MODES = list(FaultKind)[:12], list(RobotMode)[:3]


def _is_patient(seed, traffic):
    return traffic and seed % 4 == 3


def chaotic_run(seed, spy=None, traffic=False, day=False, building=False, ties=False):
    if building:
        return building_run(seed, spy)
    if _is_patient(seed, traffic) and not day:
        return patient_run(seed, spy, ties)
    dice = random.Random(seed)
    mission = random_mission(
        seed, tasks=dice.randint(3, 12), robots=dice.randint(1, 5), slack=dice.choice([1, 3, 10])
    )
    site, dock, flaws = None, Pose(6, 6), IDEAL
    if traffic:
        site, mission = _on_a_floor(seed, mission)
        dock, flaws = mission.robots[0].at, Imperfections(pose_error=0.1, tolerance=0.2)
    if ties:
        mission = with_ties(dataclasses.replace(mission, traffic=traffic), seed)
    robots = [
        dataclasses.replace(robot, home=dice.choice([None, None, robot.at, dock]))
        for robot in mission.robots
    ]
    tasks = [
        dataclasses.replace(
            task,
            action=dice.choice([None, Action("work")]),
            repeatable=dice.choice([None, None, True, False]),
        )
        for task in sorted(mission.tasks, key=lambda task: int(task.id[1:]))
    ]
    standing = dice.random() < 0.6
    known = dice.randint(0, len(tasks)) if standing else len(tasks)
    faults = [_fault(dice, robots, tasks[:known]) for _ in range(dice.choice([0, 1, 2, 3, 5, 8]))]
    if dice.random() < 0.5:  # Every message takes a while, so that auctions overlap with events.
        faults.insert(0, fault("delay_messages", 0, up_to=dice.choice([0.02, 0.2])))
    requests = _requests(dice, robots, tasks, known)
    _add_later_troubles(random.Random(f"{seed}/later"), robots, tasks, faults, requests)
    tasks, chargers = tasks[:known], None
    if day:
        spots = random_floor(seed % FLOORS)[2] if traffic else [Pose(0, 13), Pose(13, 0)]
        robots, tasks, chargers = working_day(seed, robots, tasks, spots, faults, requests)
    tasks = _add_people(random.Random(f"{seed}/people"), robots, tasks, requests)
    _add_mix_ups(random.Random(f"{seed}/mix-ups"), tasks, requests)
    if ties:
        _amend_ties(random.Random(f"{seed}/amended ties"), tasks, requests)
    jumps = _clock_jumps(random.Random(f"{seed}/clocks"), robots, faults)
    return Run(
        robots,
        tasks,
        faults,
        chargers=chargers,
        jumps=jumps,
        bid_rule=_bid_rules(random.Random(f"{seed}/rules"), robots),
        requests=requests,
        noise=dice.choice([0.0, 0.3]),
        method=dice.choice(["trade", "trade", "auction"]),
        seed=seed,
        iterations=200,
        standing=standing,
        spy=spy,
        site=site,
        flaws=flaws,
        failover=dice.random() < 0.9,
        recovery=dice.choice(["full"] * 8 + ["thesis", "none"]),
        heartbeat=1.0,
        grace=20.0,
        patience=60.0,
        standing_patience=60.0,
    )


def patient_run(seed, spy=None, ties=False):
    """On a floor, with no deadlines and only faults that pass. Any task left undone is a hang."""
    dice = random.Random(seed)
    mission = random_mission(
        seed, tasks=dice.randint(4, 10), robots=dice.randint(2, 5), features=()
    )
    site, mission = _on_a_floor(seed, mission)
    if ties:  # A fault may cost a gap, or the second of two permits.
        mission = with_ties(mission, seed, gaps=False)
    robots = [
        dataclasses.replace(
            robot,
            home=dice.choice([None, robot.at, mission.robots[0].at]),
            overhead=dice.choice([0, 2]),
        )
        for robot in mission.robots
    ]
    drawn = [_fault(dice, robots, mission.tasks) for _ in range(dice.choice([1, 3, 6]))]
    faults = [each for each in drawn if each.end < math.inf and each.kind.value != "fail_task"]
    flaws = Imperfections(pose_error=0.1, tolerance=0.2)
    options = {"method": "auction", "heartbeat": 1.0, "patience": 600.0, "noise": 0.3}
    options["requests"] = _alarms(random.Random(f"{seed}/people"))
    return Run(robots, mission.tasks, faults, site=site, seed=seed, flaws=flaws, spy=spy, **options)


def building_run(seed, spy=None):
    """In a random building. For even seeds all trouble passes, and there are no deadlines."""
    dice, (site, spots) = random.Random(f"{seed}/in a building"), random_building(seed // 8)
    is_patient, parts = seed % 2 == 0, site.building
    sizes = {"tasks": dice.randint(2, 5), "robots": dice.randint(1, 4)}
    mission = random_mission(seed, **sizes, **({"features": ()} if is_patient else {"slack": 10}))
    starts = [at for at in spots if at.x % 100 < 11 or at.y > 2.2]
    robots = [
        dataclasses.replace(
            robot,
            at=start,
            home=dice.choice([None, start]),
            radius=dice.choice([0.1, 0.22, 0.3]),
            speed=dice.choice([0.7, 1.0]),
            capabilities=robot.capabilities + dice.choice([(), ("clean",)]),
        )
        for robot, start in zip(mission.robots, dice.sample(starts, 4), strict=False)
    ]
    tasks = [dataclasses.replace(task, at=dice.choice(spots)) for task in mission.tasks]
    faults = [_fault(dice, robots, tasks) for _ in range(dice.choice([0, 0, 1, 3]))]
    kinds = [("stuck_door", "silent_door")] * len(parts.doors)
    kinds += [("stuck_lift", "silent_lift", "lift_fire")] * len(parts.lifts)
    for device, own in zip((*parts.doors, *parts.lifts), kinds, strict=True):
        span = dice.uniform(0, HORIZON), dice.choice([3, 20, 70, math.inf])
        faults += [fault(dice.choice(own), *span, device=device.id)] * (dice.random() < 0.3)
    if is_patient:
        faults = [each for each in faults if each.end < math.inf and each.kind.value != "fail_task"]
    in_lifts = [dice.random() < 0.4 and dice.choice(_RIDE) for _ in range(3)] * bool(parts.lifts)
    if any(in_lifts):
        faults.append(fault("delay_messages", 0, up_to=0.02))
    requests = _alarms(dice) * (dice.random() < 0.3)
    requests += _closures(random.Random(f"{seed}/closures"), parts)
    more, chargers = random.Random(f"{seed}/more"), None
    if not is_patient and more.random() < 0.3:
        mission = dataclasses.replace(mission, robots=robots, tasks=tasks, traffic=True)
        tasks = list(with_ties(mission, seed).tasks)
    if not is_patient and more.random() < 0.4:
        docks = more.sample([at for at in spots if at.x % 100 > 3], 3)
        robots, tasks, chargers = working_day(seed, robots, tasks, docks, faults, requests)
    elif more.random() < 0.2:  # The building lies idle for a while.
        tasks.append(Task("later", more.choice(spots), 5, submit_at=more.uniform(100, 400)))
    if not is_patient and more.random() < 0.3:
        tasks = [dataclasses.replace(task, confirm=more.random() < 0.4) for task in tasks]
        for number, task in enumerate(more.choices(tasks, k=12), 6000):
            requests += [(more.uniform(0, 3 * HORIZON), Confirm(number, task.id))] * task.confirm

    def observe(time, machine, message):
        changes = message.changes if type(message).__name__ == "Store" else None
        for record in changes.robots if changes else ():
            if record.ride.value in in_lifts:
                in_lifts.remove(record.ride.value)
                span = time + dice.uniform(0, 4), dice.choice([1, 8, 50])
                kind, whose = dice.choice([("restart", record.robot), ("kill_auctioneer", "")])
                run.add_fault(fault(kind, *span, robot=whose))
        if spy:
            spy(time, machine, message)

    patience = 900.0 if is_patient else 90.0
    options = {"method": dice.choice(["auction"] * 3 + ["trade"]), "iterations": 100}
    options |= {"heartbeat": 1.0, "patience": patience, "noise": dice.choice([0, 0.1])}
    options |= {"flaws": Imperfections(pose_error=0.1, tolerance=0.2), "requests": requests}
    options |= {"site": site, "chargers": chargers, "seed": seed, "spy": observe}
    run = Run(robots, tasks, faults, **options)
    return run


def _closures(dice, building):
    """Operators close zones, passages and corners, and all open in the end."""
    requests = []
    for number in range(8000, 8000 + 2 * dice.choice([0, 0, 1, 2]), 2):
        name, area = f"spill{number}", random_area(dice, len(building.floors))
        if building.zones and dice.random() < 0.4:
            name, area = dice.choice(building.zones).id, ()
        time, seconds = dice.uniform(0, HORIZON), dice.choice([5, 30, 80])
        is_timed = dice.random() < 0.5
        requests.append((time, SetZone(number, name, True, seconds * is_timed, area)))
        requests += [(time + seconds, SetZone(number + 1, name, False))] * (not is_timed)
        requests += [(4 * HORIZON, SetZone(number + 100, name, False))] * (not is_timed)
    return requests


def _on_a_floor(seed, mission):
    """Robots of mixed size and speed, and few stations, which their tasks share."""
    dice, (site, starts, stations) = random.Random(f"{seed}/bodies"), random_floor(seed % FLOORS)
    is_one_dock = dice.random() < 0.1
    robots = [
        dataclasses.replace(
            robot,
            at=starts[0] if is_one_dock else start,
            radius=dice.choice([0.1, 0.22, 0.22, 0.3]),
            speed=dice.choice([0.4, 0.7, 1.0]),
        )
        for robot, start in zip(mission.robots, starts, strict=False)
    ]
    tasks = [dataclasses.replace(task, at=dice.choice(stations)) for task in mission.tasks]
    return site, dataclasses.replace(mission, robots=tuple(robots), tasks=tuple(tasks))


def _fault(dice, robots, tasks):
    kind = dice.choice([kind for kind in FIRST_KINDS if tasks or kind is not FaultKind.FAIL_TASK])
    time, seconds = (
        dice.uniform(0, HORIZON),
        dice.choice([1, 4, 7, 15, 40]) * dice.uniform(0.8, 1.2),
    )
    lasting = dice.choice([seconds, seconds, math.inf])
    name, machines = dice.choice(robots).id, ["auctioneer", *(robot.id for robot in robots)]
    match kind.value:
        case "die":
            return fault(kind, time, robot=name)
        case "restart":
            return fault(kind, time, seconds, robot=name)
        case "partition":
            side = dice.sample(machines, dice.randint(1, len(robots)))
            return fault(kind, time, lasting, side=tuple(side))
        case "lose_messages":
            return fault(kind, time / 2, 2 * seconds, share=dice.choice([0.1, 0.3, 0.6]))
        case "delay_messages":
            up_to = dice.choice([0.05, 0.5, 2, 8])
            return fault(kind, time / 2, 2 * seconds, share=0.3, up_to=up_to)
        case "fail_task":
            return fault(kind, time / 2, task=dice.choice(tasks).id)
        case "kill_auctioneer":
            return fault(kind, time, lasting)
    return fault(kind, time, lasting, robot=name, factor=dice.uniform(0.1, 0.8), share=0.1)


def _requests(dice, robots, tasks, known):
    numbers, requests, time = itertools.count(1), [], 0.0
    while known < len(tasks):
        batch = tuple(tasks[known : (known := known + dice.randint(1, 4))])
        time += dice.uniform(0, dice.choice([0.1, 15]))
        requests += [(time + n, Submit(next(numbers), batch)) for n in range(dice.randint(1, 2))]
    for _ in range(dice.choice([0, 0, 1, 3, 6])):
        name, robot, number = dice.choice(tasks).id, dice.choice(robots).id, next(numbers)
        choices = [
            Cancel(number, name),
            Settle(number, name, dice.choice(list(Verdict))),
            SetRobotMode(number, robot, dice.choice(FIRST_MODES)),
        ]
        requests.append((dice.uniform(0, 1.5 * HORIZON), dice.choice(choices)))
    return requests


def _add_later_troubles(dice, robots, tasks, faults, requests):
    if dice.random() < 0.2:
        lasting = dice.choice([20, 100, math.inf])
        faults.append(
            fault("obstacle", dice.uniform(0, HORIZON), lasting, at=dice.choice(tasks).at)
        )
    for number in range(1000, 1000 + dice.choice([0, 0, 0, 3, 6]), 3):
        robot, time = dice.choice(robots).id, dice.uniform(0, HORIZON)
        requests.append((time, SetRobotMode(number, robot, RobotMode.PAUSED)))
        requests.append(
            (time + dice.uniform(0, 40), SetRobotMode(number + 1, robot, RobotMode.ACTIVE))
        )
        requests.append((dice.uniform(0, 2 * HORIZON), Unload(number + 2, robot)))


def _alarms(dice):
    """Raised by an operator or by the building, perhaps for longer than any patience."""
    requests = []
    for number in range(5000, 5000 + dice.choice([0, 0, 2, 4]), 2):
        time, by_building = dice.uniform(0, HORIZON), dice.random() < 0.5
        requests.append((time, SetAlarm(number, True, by_building)))
        requests.append((time + dice.choice([1, 15, 90]), SetAlarm(number + 1, False, by_building)))
    # A request that is sent again may overtake the next, so someone looks once all is quiet.
    return requests + [(4 * HORIZON, SetAlarm(5100, False))] * bool(requests)


def _add_people(dice, robots, tasks, requests):
    """The tasks, of which some are to be confirmed. Adds people's `requests`."""
    if dice.random() < 0.6:
        return tasks
    requests += _alarms(dice)
    tasks = [dataclasses.replace(task, confirm=dice.random() < 0.3) for task in tasks]
    numbers = itertools.count(6000)
    for task in (task for task in tasks if task.confirm):
        times = (dice.uniform(0, 2 * HORIZON) for _ in range(dice.choice([0, 3, 8])))
        requests += [(time, Confirm(next(numbers), task.id)) for time in times]
    twin = dice.choice(robots)
    for request in (
        AddPlace(next(numbers), "ward", twin.at),
        AddRobot(next(numbers), dataclasses.replace(twin, id="spare", battery=None)),
    ):
        requests += [(dice.uniform(0, HORIZON), request)] * (dice.random() < 0.5)
    return tasks


def _amend_ties(dice, tasks, requests):
    names = [task.id for task in tasks if not task.every]
    for number in range(7000, 7000 + dice.choice([0, 0, 1, 3]) * bool(names)):
        least = dice.choice([0, 0, 5])
        ties = dice.choice([None, *names]), least, dice.choice([math.inf, least + 10])
        amend = Amend(
            number, dice.choice(names), TIE_KEYS, **dict(zip(TIE_KEYS, ties, strict=True))
        )
        requests.append((dice.uniform(0, HORIZON / 2), amend))


def _bid_rules(dice, robots):
    """For a third of the fleets: rules that decline, are dear, go wrong, or count other things."""

    def is_odd(schedule):
        return any(zlib.crc32(visit.task.encode()) % 3 == 0 for visit in schedule.visits)

    def hangs(robot, before, after):
        while is_odd(after):
            sleep(0.01)
        return after.finish

    rules = [
        lambda robot, before, after: None,
        lambda robot, before, after: None if is_odd(after) else after.finish,
        lambda robot, before, after: None if len(after.visits) > 2 else -after.finish,
        lambda robot, before, after: 100 * built_in_bid(robot, before, after),
        lambda robot, before, after: after.distance - before.distance,
        lambda robot, before, after: after.finish / (not is_odd(after)),
        lambda robot, before, after: "cheap" if is_odd(after) else 1,
        *[None] * 3,
    ]
    if dice.random() < 2 / 3:
        return None
    drawn = {robot.id: dice.choice(rules) for robot in robots}
    return drawn | ({robots[0].id: hangs} if dice.random() < 0.02 else {})  # It takes real seconds.


def _add_mix_ups(dice, tasks, requests):
    """Requests that come again, under their key or a new one, and ids that are used again."""
    numbers, drawn = itertools.count(4000), list(requests)
    for _ in range(dice.choice([0, 1, 3]) * bool(drawn)):
        time, request = dice.choice(drawn)
        key = "" if isinstance(request, Submit) and dice.random() < 0.5 else str(request.request)
        again = dataclasses.replace(request, request=next(numbers), key=key)
        requests.append((time + dice.choice([0, 1, 20, 80]) * dice.random(), again))
    known = [*tasks, *(task for _, request in drawn for task in getattr(request, "tasks", ()))]
    known = [task for task in known if not task.every]
    for _ in range(dice.choice([0, 0, 1, 2]) * bool(known)):
        number, (old, other) = next(numbers), dice.choices(known, k=2)
        # A task of the mission is there first. For one that is submitted, a new id stands in.
        name = dice.choice([old.id, f"order{number}"]) if old in tasks else f"order{number}"
        for variant in range(dice.randint(1, 3)):
            pickup = Task(f"{name}-pickup{dice.choice(['', variant])}", other.at, 1.5)
            links = {"after": (pickup.id,), "same_robot_as": pickup.id}
            delivery = Task(name, old.at, 1.5 + dice.choice([0, variant]), **links)
            time = dice.uniform(0, 1.5 * HORIZON)
            requests.append((time, Submit(next(numbers), (pickup, delivery))))
        if dice.random() < 0.5:
            half = dice.choice([name, f"{name}-pickup"])
            requests.append((time + dice.uniform(0, 25), Cancel(next(numbers), half)))


def _clock_jumps(dice, robots, faults):
    """Times, machines and seconds. Adds to `faults`.

    A machine that starts with a wrong clock learns the time from the others, so it is started so
    only where nothing keeps it from them.
    """
    if dice.random() < 0.6:
        return []
    machines = ["auctioneer", *(robot.id for robot in robots)]
    chosen = dice.choice([machines, machines[:1], dice.sample(machines, dice.randint(1, 2))])
    time, seconds = dice.uniform(0.1, HORIZON), dice.choice([-7200, -600, -5, 5, 600, 7200])
    lasting = dice.choice([6, 40, math.inf])
    if abs(seconds) > 5 and not any(each.kind in SILENCING for each in faults):
        name = dice.choice(chosen)
        kind, whose = (
            ("kill_auctioneer", {}) if name == machines[0] else ("restart", {"robot": name})
        )
        faults.append(fault(kind, time + dice.uniform(0.1, 10), dice.uniform(1, 10), **whose))
    else:
        restarts = (each for each in faults if each.kind.value in ("restart", "kill_auctioneer"))
        started = {f.robot or machines[0] for f in restarts if time <= f.end <= time + lasting}
        chosen = [name for name in chosen if name not in started]
    steps = [(time, seconds), (time + lasting, -seconds)]
    return [(at, name, by) for name in chosen for at, by in steps]


def working_day(seed, robots, tasks, spots, faults, requests):
    """Small batteries, dues, late submissions and series. Adds to `faults` and `requests`."""
    dice = random.Random(f"{seed}/day")
    chargers = {f"c{n}": at for n, at in enumerate(dict.fromkeys(spots[: dice.randint(1, 2)]))}
    batteries = [None, *(Battery(600, 100, level) for level in (0.15, 0.3, 0.4, 1.0))]
    robots = [dataclasses.replace(robot, battery=dice.choice(batteries)) for robot in robots]
    tasks = [
        dataclasses.replace(
            task,
            due=dice.choice([math.inf, dice.uniform(0, 2 * HORIZON)]),
            submit_at=dice.choice([0, 0, dice.uniform(0, min(task.latest_start, HORIZON))]),
        )
        for task in tasks
    ]
    names = [task.id for task in tasks]
    if dice.random() < 0.6:
        every, opens = dice.choice([7, 25, 40]), dice.uniform(0, 20)
        closes = dice.choice([math.inf, opens + 45])
        fetch = Task("fetch", spots[-1], 2, opens, closes, every=every, until=opens + 3 * every)
        bring = Task("bring", spots[0], 2, after=("fetch",), every=every, due=opens + 30)
        tasks += [fetch, dataclasses.replace(bring, same_robot_as=dice.choice([None, "fetch"]))]
    for number in range(2000, 2000 + dice.choice([0, 1, 3]) * bool(names)):
        keys = dice.sample(AMENDABLE[:6], dice.randint(1, 2))
        times = (dice.uniform(0, 30), *(dice.choice([math.inf, 20, 90]) for _ in range(3)))
        amend = Amend(number, dice.choice(names), tuple(keys), *times, 3, dice.choice(spots))
        requests.append((dice.uniform(0, HORIZON), amend))
    if dice.random() < 0.2:
        requests.append((dice.uniform(0, HORIZON), Cancel(3000, dice.choice(["fetch", "bring@2"]))))
    lasting, time = dice.choice([50, math.inf]), dice.uniform(0, HORIZON)
    if dice.random() < 0.2:
        faults.append(fault("dead_charger", time, lasting, at=chargers["c0"]))
    if dice.random() < 0.2:
        faults.append(fault("drain", time, lasting, robot=dice.choice(robots).id, factor=2))
    return robots, tasks, chargers


def _loop_guard():
    counts = collections.Counter()

    def spy(time, machine, message):
        counts[time] += 1
        assert counts[time] < 20_000, f"time stands still at {time}"

    return spy


def _page_size(seed):
    """A third of the seeds make these small ledgers travel as large ones do."""
    return mock.patch.object(
        replication_pages, "TASKS_PER_PAGE", replication_pages.TASKS_PER_PAGE if seed % 3 else 2
    )


def failure(seed, traffic=False, day=False, building=False, ties=False):
    """What went wrong with a seed, or None."""
    try:
        with _page_size(seed):
            run = chaotic_run(seed, _loop_guard(), traffic, day, building, ties).finish(limit=3000)
        if seed % 2 == 0 if building else _is_patient(seed, traffic) and not day:
            undone = [task for task in run.tasks.values() if task.status != "succeeded"]
            is_unheard = ties and any(each.kind in SILENCING for each in run.faults.faults)
            if is_unheard and any("its tie to" in task.reason for task in undone):
                undone = []
            assert not undone, f"a hang: {undone[0].reason}"
        reasons = [task.reason or "" for task in run.tasks.values()]
        assert not [reason for reason in reasons if "no room to " in reason], "a deadlock"
    except Exception:
        return f"seed {seed}: {traceback.format_exc(limit=-2)}"
    return None


@click.command()
@click.argument("count", default=10_000)
@click.option("--first", default=0, help="The first seed.")
@click.option("--replay", type=int, help="Tell this one seed.")
@click.option("--traffic", is_flag=True, help="On random floors, with bodies.")
@click.option("--day", is_flag=True, help="With batteries, series, dues and amendments.")
@click.option("--ties", is_flag=True, help="With tasks that are tied in time.")
@click.option("--building", is_flag=True, help="With zones, doors, lifts and floors.")
def main(count, first, replay, traffic, day, building, ties):
    console = Console(highlight=False)
    if replay is not None:
        narrator = Narrator(console)
        run = chaotic_run(
            replay, lambda *seen: narrator.show(seen[-1]), traffic, day, building, ties
        )
        console.print(run.mission, run.faults, run.requests, run.jumps)
        with _page_size(replay):
            print_result(console, run.finish(limit=3000).result)
        return
    with multiprocessing.Pool() as pool:
        outcomes = pool.imap(
            functools.partial(failure, traffic=traffic, day=day, building=building, ties=ties),
            range(first, first + count),
            chunksize=10,
        )
        failed = 0
        for text in filter(None, track(outcomes, "Seeds", count, console=console)):
            failed += 1
            click.echo(text)
    click.echo(f"{count - failed} passed, {failed} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
