"""What follows from the links between tasks: groups that share a robot, ties, and priority."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from gavel.mission.model import Task
from gavel.mission.ties import Bound, Ties, connected

_Number = TypeVar("_Number", bound=float)


class IndexedTies(NamedTuple):
    """`Ties` by the tasks' indices. `sets` has for each tied task all that go with it, or none."""

    bounds: list[Bound[int]]
    crews: dict[int, list[int]]
    sets: dict[int, list[int]]

    @classmethod
    def of(cls, tasks: Sequence[Task]) -> "IndexedTies":
        if not (tied := [task for task in tasks if task.tied_to]):
            return cls([], {}, {})
        at = {task.id: index for index, task in enumerate(tasks)}
        bounds, crews = Ties.among({task.id: task for task in tasks})
        return cls(
            [(at[late], at[early], most) for late, early, most in bounds],
            connected((at[name], at[crew[0]]) for name, crew in crews.items()),
            connected((at[t.id], at[name]) for t in tied for name in t.tied_to if name in at),
        )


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
    """Each task's `own` value, raised to that of any that comes after it or is bound to it."""
    values = list(own)
    if len(set(values)) > 1:
        index_of, group_of = {task.id: index for index, task in enumerate(tasks)}, groups(tasks)
        tied = IndexedTies.of(tasks).sets
        for heir in sorted(range(len(tasks)), key=lambda index: -values[index]):
            needy = [heir]
            for index in needy:
                parents = (index_of[name] for name in tasks[index].after if name in index_of)
                for other in (*parents, *group_of[index], *tied.get(index, ())):
                    if values[other] < values[heir]:
                        values[other] = values[heir]
                        needy.append(other)
    return values
