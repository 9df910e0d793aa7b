"""Picks what to shorten, where the user has not said."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean

from gavel.mission.model import Mission, Pose, Task
from gavel.planning.options import OWN_METHODS, PlanOptions

_SPREAD = 0.5  # Of the time that the work would take if it were all there at once.


def with_objective(
    options: PlanOptions, mission: Mission, *, standing: bool = False
) -> PlanOptions:
    """The options with "auto" replaced by the objective that suits the mission."""
    if options.objective != "auto":
        return options
    is_for_waits = options.method in OWN_METHODS and why_waits(mission, standing=standing)
    return replace(options, objective="wait" if is_for_waits else "balanced")


def objective_weights(objective: str, robots: int) -> tuple[float, float]:
    """What a second of makespan counts for, and a second (or for "distance" a metre) of travel.

    The costs of waits and lateness, where they count, come on top.
    """
    return {"balanced": (1.0, 0.5 / robots), "makespan": (1.0, 0.0)}.get(objective, (0.0, 1.0))


def ranked(placed: Iterable[Task]) -> list[int]:
    """What counts before any objective: of two plans, the one with the greater list is better."""
    return sorted((task.priority for task in placed), reverse=True)


def why_waits(mission: Mission, *, standing: bool = False) -> str:
    """Why the makespan is the wrong question for this mission, if it is."""
    tasks = mission.tasks
    if standing:
        return "the fleet is a standing one"
    if any(task.due < math.inf for task in tasks):
        return "tasks are due"
    if len({task.priority for task in tasks}) > 1:
        return "tasks have priorities"
    if any(task.every or task.submit_at for task in tasks) or _is_spread(mission):
        return "the work is spread over time"
    return ""


def _is_spread(mission: Mission) -> bool:
    """Where every task has a window and there is no clock, the windows say when work is wanted."""
    tasks, robots = mission.tasks, mission.robots
    if mission.start is None and all(task.latest_finish < math.inf for task in tasks):
        return False
    last = max((task.earliest_start for task in tasks), default=0.0)
    if not (last and robots):
        return False
    places = map(mission.building.on_floor, (task.at for task in tasks))
    trips = (
        _usual_trip(list(places)) * len(tasks) * len(robots) / sum(robot.speed for robot in robots)
    )
    return last >= _SPREAD * (sum(task.duration for task in tasks) + trips) / len(robots)


def _usual_trip(places: Sequence[Pose]) -> float:
    """Metres: the mean distance of the places from their centre."""
    x, y = fmean(at.x for at in places), fmean(at.y for at in places)
    return fmean(math.hypot(at.x - x, at.y - y) for at in places)
