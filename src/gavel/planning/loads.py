"""How much of a robot's capacity its loads take up."""

from collections.abc import Mapping, Sequence

from gavel.mission.model import Task

MOST_LOAD = 2**40
"""Larger loads and capacities count as this in arrays, so that their sums fit 64 bits."""


def loads_between(tasks: Sequence[Task], carrying: Mapping[str, int]) -> list[int]:
    """The total size of the loads on board before each task, and after the last.

    Each delivery's load has the size of its pickup's `load`, and counts once both are in `tasks`.
    `carrying` has the sizes of those on board at the start, by their deliveries.
    """
    by_id = {task.id: task for task in tasks}
    changes = {task.id: -carrying.get(task.id, 0) for task in tasks}
    for task in tasks:
        if pickup := by_id.get(task.pickup or ""):
            changes[pickup.id] += pickup.load
            changes[task.id] -= pickup.load
    loads = [sum(carrying.values())]
    for task in tasks:
        loads.append(loads[-1] + changes[task.id])
    return loads


def fits_capacity(tasks: Sequence[Task], carrying: Mapping[str, int], capacity: int) -> bool:
    """Whether the robot has room throughout. One that is overloaded already may stay as full."""
    if not any(task.same_robot_as for task in tasks):
        return True
    return max(loads_between(tasks, carrying)) <= max(capacity, sum(carrying.values()))
