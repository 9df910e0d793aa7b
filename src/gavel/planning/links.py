"""What follows from the links between tasks: groups that share a robot, and inherited priority."""

from collections.abc import Sequence
from typing import TypeVar

from gavel.mission.model import Task

_Number = TypeVar("_Number", bound=float)


def groups(tasks: Sequence[Task]) -> list[list[int]]:
    """For each task, the sorted indices of all that must share its robot, itself included."""
    found = [[index] for index in range(len(tasks))]
    index_of = {task.id: index for index, task in enumerate(tasks)}
    for index, task in enumerate(tasks):
        partner = index_of.get(task.same_robot_as or "", index)
        if found[index] is not found[partner]:
            smaller, larger = sorted((found[index], found[partner]), key=len)
            larger += smaller
            for member in smaller:
                found[member] = larger
    for index, group in enumerate(found):
        if len(group) > 1 and index == group[0]:
            group.sort()
    return found


def inherited_priorities(tasks: Sequence[Task]) -> list[int]:
    """Each task's priority, raised to that of any task that needs it."""
    return inherited(tasks, [task.priority for task in tasks])


def inherited(tasks: Sequence[Task], own: Sequence[_Number]) -> list[_Number]:
    """Each task's `own` value, raised to that of any that comes after it or shares its robot."""
    values = list(own)
    if len(set(values)) > 1:
        index_of, group_of = {task.id: index for index, task in enumerate(tasks)}, groups(tasks)
        for heir in sorted(range(len(tasks)), key=lambda index: -values[index]):
            needy = [heir]
            for index in needy:
                parents = (index_of[name] for name in tasks[index].after if name in index_of)
                for other in (*parents, *group_of[index]):
                    if values[other] < values[heir]:
                        values[other] = values[heir]
                        needy.append(other)
    return values
