"""Random missions of the kinds in the thesis's experiments. The same seed gives the same mission.

The thesis leaves the robots' starts and speed open: they start anywhere, and drive at 1 m/s.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral

from gavel.errors import InputError
from gavel.mission import limits
from gavel.mission.model import Mission, Pose, Robot, Task
from gavel.mission.wording import quote, suggest

KINDS = ("windows", "precedence", "combined", "delivery")

_DECLINED_BETWEEN_CLUSTERS = 0.8


def generate(
    kind: str = "combined",
    *,
    tasks: int = 100,
    robots: int = 10,
    seed: int = 0,
    dense: bool = False,
    capacity: int | None = None,
) -> Mission:
    """A random mission, as from `gavel generate`. The same seed gives the same mission.

    `kind` is "windows", "precedence", "combined" or "delivery". `dense` is for precedence
    missions, and `capacity` for deliveries.
    """
    if kind not in KINDS:
        raise InputError(f"{quote(kind)} is no kind of mission. {suggest(str(kind), KINDS)}")
    if dense and kind != "precedence":
        raise InputError(f"--dense is for precedence missions, not {kind}.")
    if capacity is not None and kind != "delivery":
        raise InputError(f"--capacity is for delivery missions, not {kind}.")
    tasks = _count("tasks", tasks, 0, limits.TASKS)
    robots, seed = _count("robots", robots, 1, limits.ROBOTS), _count("seed", seed, 0, math.inf)
    if kind == "precedence":
        return precedence_mission(tasks, robots, dense=dense, seed=seed)
    if kind == "delivery":
        capacity = 1 if capacity is None else _count("capacity", capacity, 1, limits.TASKS)
        return delivery_mission(tasks, robots, capacity=capacity, seed=seed)
    return (windows_mission if kind == "windows" else combined_mission)(tasks, robots, seed=seed)


def _count(name: str, value: object, least: int, most: float) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        bounds = f"from {least} " + ("on" if most == math.inf else f"to {most:,}")
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def windows_mission(tasks: int, robots: int, *, seed: int = 0) -> Mission:
    """Section 4.5.1: 15 s tasks on a 60 m square, each with 1 to 15 s in which to start."""
    generator, made = random.Random(seed), []
    for name in _names(tasks):
        earliest_start = _uniform(generator, 0, 100)
        latest_finish = round(earliest_start + _uniform(generator, 1, 15) + 15, 1)
        made.append(Task(name, _place(generator, 60), 15.0, earliest_start, latest_finish))
    return Mission(_robots(generator, robots, 60), tuple(made))


def precedence_mission(tasks: int, robots: int, *, dense: bool = False, seed: int = 0) -> Mission:
    """Section 5.6 on random places: 10 s tasks, one to every 100 m², and no windows."""
    generator, side = random.Random(seed), 10 * math.sqrt(max(tasks, 1))
    made = tuple(Task(name, _place(generator, side), 10.0) for name in _names(tasks))
    mission = Mission(_robots(generator, robots, side), made)
    return with_precedence(mission, dense=dense, seed=generator.getrandbits(32))


def with_precedence(
    mission: Mission, *, dense: bool = False, clusters: Sequence[int] = (), seed: int = 0
) -> Mission:
    """Section 5.6: replace a mission's windows with a random graph that follows their order.

    A sparse graph has half an edge for each task, and a dense one two. Given each task's cluster,
    four in five edges between clusters are declined.
    """
    count = len(mission.tasks)
    linked = _link(random.Random(seed), mission.tasks, 2 * count if dense else count // 2, clusters)
    tasks = tuple(replace(task, earliest_start=0.0, latest_finish=math.inf) for task in linked)
    return replace(mission, tasks=tasks)


def combined_mission(tasks: int, robots: int, *, seed: int = 0) -> Mission:
    """Section 6.5.3 on an open 100 m square: wide windows, and up to three edges for each task."""
    generator, made = random.Random(seed), []
    for name in _names(tasks):
        earliest_start = _uniform(generator, 25, 400)
        latest_finish = round(earliest_start + _uniform(generator, 100, 1200), 1)
        duration = _uniform(generator, 20, 40)
        made.append(Task(name, _place(generator, 100), duration, earliest_start, latest_finish))
    linked = _link(generator, made, generator.randint(0, 3 * tasks))
    return Mission(_robots(generator, robots, 100), linked)


def delivery_mission(tasks: int, robots: int, *, capacity: int = 1, seed: int = 0) -> Mission:
    """Pickups and their deliveries on a 100 m square; an odd last task stands alone.

    Loads come ready at a pace that keeps the robots busy, and are due 5 to 10 minutes later.
    """
    generator, made = random.Random(seed), []
    period = 100 * (tasks // 2) / robots
    for number in range(1, tasks // 2 + 1):
        ready, pick = _uniform(generator, 0, period), f"pick{number}"
        made.append(Task(pick, _place(generator, 100), 10.0, earliest_start=ready))
        due = round(ready + _uniform(generator, 300, 600), 1)
        drop = Task(f"drop{number}", _place(generator, 100), 10.0, latest_finish=due)
        made.append(replace(drop, after=(pick,), same_robot_as=pick))
    if tasks % 2:
        made.append(Task("errand", _place(generator, 100), 10.0))
    fleet = tuple(replace(robot, capacity=capacity) for robot in _robots(generator, robots, 100))
    return Mission(fleet, tuple(made))


def _link(
    generator: random.Random, tasks: Sequence[Task], edges: int, clusters: Sequence[int] = ()
) -> tuple[Task, ...]:
    """Add edges between random pairs, each from the task whose window closes first."""
    ranks = [(task.latest_finish, generator.random(), index) for index, task in enumerate(tasks)]
    edges = min(edges, math.comb(len(tasks), 2))
    chosen: set[tuple[int, int]] = set()
    while len(chosen) < edges:
        (*_, first), (*_, second) = sorted(generator.sample(ranks, 2))
        is_inside = not clusters or clusters[first] == clusters[second]
        if is_inside or generator.random() >= _DECLINED_BETWEEN_CLUSTERS:
            chosen.add((first, second))
    after: list[list[str]] = [[] for _ in tasks]
    for first, second in sorted(chosen):
        after[second].append(tasks[first].id)
    return tuple(replace(task, after=tuple(after[index])) for index, task in enumerate(tasks))


def _names(count: int) -> list[str]:
    return [f"t{number}" for number in range(1, count + 1)]


def _robots(generator: random.Random, count: int, side: float) -> tuple[Robot, ...]:
    return tuple(Robot(f"r{n}", _place(generator, side), speed=1.0) for n in range(1, count + 1))


def _place(generator: random.Random, side: float) -> Pose:
    return Pose(_uniform(generator, 0, side), _uniform(generator, 0, side))


def _uniform(generator: random.Random, low: float, high: float) -> float:
    return round(generator.uniform(low, high), 1)
