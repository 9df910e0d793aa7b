"""How well a plan or a run served its tasks, and what it did with its robots' time."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gavel.mission.model import EPSILON, Task


class ChargeTime(NamedTuple):
    """A robot's stay on a charger, in seconds from the mission's start."""

    robot: str
    charger: str
    start: float
    finish: float


class Waits(NamedTuple):
    """Seconds from ready to done, over the tasks that were done. A delivery counts once."""

    mean: float
    p95: float
    worst: float


class Lateness(NamedTuple):
    """Of the tasks that were done and had a `due`: how many, how many late, and by how much."""

    due: int
    late: int
    total: float
    worst: float


class TimeUse(NamedTuple):
    """A robot's seconds. `idle` is the rest, with any wait for a window or a predecessor."""

    driving: float
    working: float
    charging: float
    idle: float


def waits_by_task(tasks: Mapping[str, Task], finishes: Mapping[str, float]) -> dict[str, float]:
    """For each task that is done, unless it is a pickup: its wait is part of its delivery's.

    A task is ready when it is submitted, its window is open and its predecessors are done,
    and its `min_gap` from them is over.
    """
    ready: dict[str, float] = {}
    for name in sorted(finishes, key=lambda name: (finishes[name], bool(tasks[name].pickup))):
        task = tasks[name]
        earlier = ((ready if other == task.pickup else finishes).get(other) for other in task.after)
        own = task.earliest_start, task.submit_at or -math.inf
        ready[name] = max([*own, *(time + task.min_gap for time in earlier if time is not None)])
    pickups = {task.pickup for task in tasks.values()}
    return {
        name: max(0.0, finishes[name] - at) for name, at in ready.items() if name not in pickups
    }


def lateness_of(task: Task, finish: float | None) -> float | None:
    """None for a task that has no `due`, or no finish."""
    if finish is None or task.due == math.inf:
        return None
    return finish - task.due if finish > task.due + EPSILON else 0.0


def summarise_waits(waits: Iterable[float | None]) -> Waits | None:
    known = sorted(wait for wait in waits if wait is not None)
    if not known:
        return None
    return Waits(sum(known) / len(known), known[math.ceil(0.95 * len(known)) - 1], known[-1])


def summarise_lateness(lateness: Iterable[float | None]) -> Lateness | None:
    known = [late for late in lateness if late is not None]
    return Lateness(len(known), sum(map(bool, known)), sum(known), max(known)) if known else None


def service_json(
    waits: Waits | None, lateness: Lateness | None, charges: Iterable[ChargeTime]
) -> dict[str, Any]:
    """The keys that plans and results share."""
    return {
        "waits": waits and waits._asdict(),
        "lateness": lateness and lateness._asdict(),
        "charges": [charge._asdict() for charge in charges],
    }
