"""How many loads a robot would carry."""

from collections import Counter
from collections.abc import Collection, Sequence

from gavel.mission.model import Task


def loads_between(tasks: Sequence[Task], carrying: Collection[str]) -> list[int]:
    """The loads on board before each task, and after the last.

    `carrying` names the deliveries whose load is on board at the start.
    """
    names = {task.id for task in tasks}
    picked_up = Counter(task.pickup for task in tasks if task.pickup in names)
    loads = [len(carrying)]
    for task in tasks:
        delivered = task.id in carrying or task.pickup in names
        loads.append(loads[-1] + picked_up[task.id] - delivered)
    return loads


def fits_capacity(tasks: Sequence[Task], carrying: Collection[str], capacity: int) -> bool:
    if not any(task.same_robot_as for task in tasks):
        return True
    return max(loads_between(tasks, carrying)) <= max(capacity, len(carrying))
