"""What goes wrong in a chaotic run, and what people ask meanwhile, drawn at random."""

import dataclasses
import itertools
import math
import random
import zlib
from time import sleep

from gavel.mission import Battery, FaultKind, Task
from gavel.planning import built_in_bid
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
from gavel.simulation.virtual_fleet import SILENCING
from tests.support.buildings import random_area
from tests.support.runs import fault

HORIZON = 70  # Seconds within which things go wrong.
# What came later is drawn with dice of its own, so that old seeds keep their stories.
FIRST_KINDS, FIRST_MODES = list(FaultKind)[:12], list(RobotMode)[:3]


def any_fault(dice, robots, tasks):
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


def first_requests(dice, robots, tasks, known):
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


def add_later_troubles(dice, robots, tasks, faults, requests):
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


def alarms(dice):
    """Raised by an operator or by the building, perhaps for longer than any patience."""
    requests = []
    for number in range(5000, 5000 + dice.choice([0, 0, 2, 4]), 2):
        time, by_building = dice.uniform(0, HORIZON), dice.random() < 0.5
        requests.append((time, SetAlarm(number, True, by_building)))
        requests.append((time + dice.choice([1, 15, 90]), SetAlarm(number + 1, False, by_building)))
    # A request that is sent again may overtake the next, so someone looks once all is quiet.
    return requests + [(4 * HORIZON, SetAlarm(5100, False))] * bool(requests)


def add_people(dice, robots, tasks, requests):
    """The tasks, of which some are to be confirmed. Adds people's `requests`."""
    if dice.random() < 0.6:
        return tasks
    requests += alarms(dice)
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


def amend_ties(dice, tasks, requests):
    names = [task.id for task in tasks if not task.every]
    for number in range(7000, 7000 + dice.choice([0, 0, 1, 3]) * bool(names)):
        least = dice.choice([0, 0, 5])
        ties = dice.choice([None, *names]), least, dice.choice([math.inf, least + 10])
        amend = Amend(
            number, dice.choice(names), TIE_KEYS, **dict(zip(TIE_KEYS, ties, strict=True))
        )
        requests.append((dice.uniform(0, HORIZON / 2), amend))


def bid_rules(dice, robots):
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


def add_mix_ups(dice, tasks, requests):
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


def clock_jumps(dice, robots, faults):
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


def closures(dice, building):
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
