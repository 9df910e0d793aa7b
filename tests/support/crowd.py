"""The report of a large plan, made without planning."""

import itertools
import random

from gavel.analysis.plan_recording import record_plan
from gavel.analysis.report import render
from gavel.mission import Battery, Mission, Pose, Robot, Task
from gavel.planning import Plan
from gavel.planning.evaluation import Visit
from gavel.planning.service import ChargeTime
from gavel.travel.site import Site


def crowded_page(path, robots, tasks):
    """A plan with long names and shared places, in which every other task is late."""
    dice, rounds = random.Random(0), tasks // robots
    places = [Pose(dice.uniform(0, 30), dice.uniform(0, 20)) for _ in range(tasks * 3 // 4)]
    fleet = [
        Robot(f"robot_{n}", Pose(0.2 * n, 0), 1.0, battery=Battery(9e3, 9e2)) for n in range(robots)
    ]
    work, schedules = [], {each.id: [] for each in fleet}
    for n, (turn, each) in enumerate(itertools.product(range(rounds), fleet)):
        start = 100.0 * turn + dice.uniform(40, 50)
        work.append(
            Task(f"deliver_the_order_{n}", dice.choice(places), 45, due=start + 90 * (n % 2))
        )
        schedules[each.id].append(Visit(work[-1].id, start, start + 45))
    chargers = {"the first charger": Pose(0, 1), "the second charger": Pose(0.5, 1)}
    mission = Mission(fleet, work, places=chargers, chargers=tuple(chargers))
    plan = Plan(
        method="auction",
        schedules=schedules,
        unallocated=(),
        makespan=100.0 * rounds,
        distance=0.0,
        planning_seconds=0.0,
        includes_waits=True,
        charges=tuple(ChargeTime(each.id, "the first charger", 10.0, 20.0) for each in fleet),
        tasks=tuple(work),
    )
    path.write_text(render(record_plan(mission, Site.of(mission), plan), "crowd"), "utf-8")
    return path
