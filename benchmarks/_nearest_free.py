"""The dispatcher that most fleets begin with: the oldest order goes to the nearest free robot."""

from typing import NamedTuple

from gavel.mission import Mission, Task
from gavel.planning.service import Waits, summarise_waits, waits_by_task
from gavel.travel.site import Site


class Dispatched(NamedTuple):
    """`lowest_level` is None without batteries."""

    done: int
    waits: Waits | None
    lowest_level: float | None


def nearest_free(mission: Mission, site: Site) -> Dispatched:
    """An order is a task, or a pickup with its delivery. Robots have no bodies.

    They never charge either, and work on with a battery that would be empty.
    """
    robots, finishes = mission.robots, {}
    places, free_at = {r.id: r.at for r in robots}, {r.id: 0.0 for r in robots}
    for order in _orders(mission.tasks):
        now = max(_ready(order[0]), min(free_at.values()))
        robot = min(
            (robot for robot in robots if free_at[robot.id] <= now),
            key=lambda robot: site.router(robot.radius).distance(places[robot.id], order[0].at),
        )
        for task in order:
            metres = site.router(robot.radius).distance(places[robot.id], task.at)
            now = max(now + robot.travel_time(metres), _ready(task)) + task.duration
            places[robot.id], free_at[robot.id], finishes[task.id] = task.at, now, now
    waits = waits_by_task({task.id: task for task in mission.tasks}, finishes)
    end, batteries = max(free_at.values()), [robot.battery for robot in robots if robot.battery]
    levels = (max(0.0, battery.level - end / battery.lasts) for battery in batteries)
    return Dispatched(len(finishes), summarise_waits(waits.values()), min(levels, default=None))


def _orders(tasks: tuple[Task, ...]) -> list[tuple[Task, ...]]:
    """The oldest first."""
    if any(set(task.after) - {task.pickup} or task.every for task in tasks):
        raise ValueError("the dispatcher knows only single tasks and deliveries")
    deliveries = {task.pickup: (task,) for task in tasks if task.pickup}
    firsts = sorted((task for task in tasks if not task.pickup), key=_ready)
    return [(task, *deliveries.get(task.id, ())) for task in firsts]


def _ready(task: Task) -> float:
    return max(task.earliest_start, task.submit_at)
