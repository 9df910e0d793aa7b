"""Seeded random runs with every kind of fault.

`python -m tests.support.chaos 10000` runs that many seeds on all cores, and
`python -m tests.support.chaos --replay SEED` tells one of them.
"""

import collections
import dataclasses
import functools
import math
import multiprocessing
import random
import sys
import traceback
from unittest import mock

import click
from rich.console import Console
from rich.progress import track

from gavel.cli.output.narration import Narrator, print_result
from gavel.mission import Action, Pose, Task
from gavel.protocol.failover import replication_pages
from gavel.protocol.requests import (
    Confirm,
)
from gavel.simulation.body import IDEAL, Imperfections
from gavel.simulation.virtual_fleet import SILENCING
from tests.support import troubles
from tests.support.buildings import random_building
from tests.support.layouts import random_floor
from tests.support.missions import random_mission, with_ties
from tests.support.runs import Run, fault
from tests.support.troubles import HORIZON

FLOORS = 61
_RIDE = "boarding", "aboard", "aboard", "arriving", "leaving"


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
    faults = [
        troubles.any_fault(dice, robots, tasks[:known])
        for _ in range(dice.choice([0, 1, 2, 3, 5, 8]))
    ]
    if dice.random() < 0.5:  # Every message takes a while, so that auctions overlap with events.
        faults.insert(0, fault("delay_messages", 0, up_to=dice.choice([0.02, 0.2])))
    requests = troubles.first_requests(dice, robots, tasks, known)
    troubles.add_later_troubles(random.Random(f"{seed}/later"), robots, tasks, faults, requests)
    tasks, chargers = tasks[:known], None
    if day:
        spots = random_floor(seed % FLOORS)[2] if traffic else [Pose(0, 13), Pose(13, 0)]
        robots, tasks, chargers = troubles.working_day(seed, robots, tasks, spots, faults, requests)
    tasks = troubles.add_people(random.Random(f"{seed}/people"), robots, tasks, requests)
    troubles.add_mix_ups(random.Random(f"{seed}/mix-ups"), tasks, requests)
    if ties:
        troubles.amend_ties(random.Random(f"{seed}/amended ties"), tasks, requests)
    jumps = troubles.clock_jumps(random.Random(f"{seed}/clocks"), robots, faults)
    return Run(
        robots,
        tasks,
        faults,
        chargers=chargers,
        jumps=jumps,
        bid_rule=troubles.bid_rules(random.Random(f"{seed}/rules"), robots),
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
    drawn = [troubles.any_fault(dice, robots, mission.tasks) for _ in range(dice.choice([1, 3, 6]))]
    faults = [each for each in drawn if each.end < math.inf and each.kind.value != "fail_task"]
    flaws = Imperfections(pose_error=0.1, tolerance=0.2)
    options = {"method": "auction", "heartbeat": 1.0, "patience": 600.0, "noise": 0.3}
    options["requests"] = troubles.alarms(random.Random(f"{seed}/people"))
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
    faults = [troubles.any_fault(dice, robots, tasks) for _ in range(dice.choice([0, 0, 1, 3]))]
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
    requests = troubles.alarms(dice) * (dice.random() < 0.3)
    requests += troubles.closures(random.Random(f"{seed}/closures"), parts)
    more, chargers = random.Random(f"{seed}/more"), None
    if not is_patient and more.random() < 0.3:
        mission = dataclasses.replace(mission, robots=robots, tasks=tasks, traffic=True)
        tasks = list(with_ties(mission, seed).tasks)
    if not is_patient and more.random() < 0.4:
        docks = more.sample([at for at in spots if at.x % 100 > 3], 3)
        robots, tasks, chargers = troubles.working_day(seed, robots, tasks, docks, faults, requests)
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
