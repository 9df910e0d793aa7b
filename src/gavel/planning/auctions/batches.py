"""Which tasks to auction next: the iterated auction's batches (thesis 5.3 and 5.4)."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from gavel.mission.model import Task


def chain_priorities(
    tasks: Sequence[Task], travel_time: Callable[[Task, Task], float], beta: float
) -> dict[str, float]:
    """Seconds in the longest chain that starts at each task, counting a share `beta` of travel.

    A leg with no way counts as nothing: a different robot has to do the successor.
    """
    by_id = {task.id: task for task in tasks}
    work = dict.fromkeys(by_id, 0.0)
    work_and_travel = dict.fromkeys(by_id, 0.0)
    for layer in reversed(list(batches(tasks, None))):
        for task in layer:
            work[task.id] += task.duration
            work_and_travel[task.id] += task.duration
            for name in task.after:
                if name in by_id:
                    leg = travel_time(by_id[name], task) if beta else 0.0
                    onward = work_and_travel[task.id] + (leg if math.isfinite(leg) else 0.0)
                    work[name] = max(work[name], work[task.id])
                    work_and_travel[name] = max(work_and_travel[name], onward)
    return {name: (1 - beta) * work[name] + beta * work_and_travel[name] for name in by_id}


def batches(tasks: Sequence[Task], priorities: Mapping[str, float] | None) -> Iterator[list[Task]]:
    """The tasks to auction together, batch after batch, each in the order given.

    Predecessors that are not in `tasks` count as scheduled. Without `priorities` a batch is the
    whole free layer (sIA). With them it is the free tasks that rank at least as high as every task
    of the second layer (pIA), and always holds the highest. It takes near-linear time overall.
    """
    layers = _Layers(tasks, [priorities[task.id] if priorities else 0.0 for task in tasks])
    while batch := layers.peel():
        yield [tasks[index] for index in batch]


class _Layers:
    """The free layer and the second layer of a precedence graph, as heaps by priority."""

    def __init__(self, tasks: Sequence[Task], priorities: Sequence[float]) -> None:
        index_of = {task.id: index for index, task in enumerate(tasks)}
        self._entries = [(-priority, index) for index, priority in enumerate(priorities)]
        self._children: list[list[int]] = [[] for _ in tasks]
        self._unscheduled_parents = [0] * len(tasks)
        for index, task in enumerate(tasks):
            for name in task.after:
                if name in index_of:
                    self._children[index_of[name]].append(index)
                    self._unscheduled_parents[index] += 1
        self._unfree_parents = self._unscheduled_parents.copy()
        self._free: list[tuple[float, int]] = []
        self._second: list[tuple[float, int]] = []
        for index, count in enumerate(self._unscheduled_parents):
            if not count:
                self._set_free(index)

    def peel(self) -> list[int]:
        """Take the next batch, and free the tasks that waited only for it."""
        if not self._free:
            return []
        while self._second and not self._unscheduled_parents[self._second[0][1]]:
            heapq.heappop(self._second)
        critical = max(self._second[0][0], self._free[0][0]) if self._second else math.inf
        batch = []
        while self._free and self._free[0][0] <= critical:
            batch.append(heapq.heappop(self._free)[1])
        for index in batch:
            for child in self._children[index]:
                self._unscheduled_parents[child] -= 1
                if not self._unscheduled_parents[child]:
                    self._set_free(child)
        return sorted(batch)

    def _set_free(self, index: int) -> None:
        heapq.heappush(self._free, self._entries[index])
        for child in self._children[index]:
            self._unfree_parents[child] -= 1
            if not self._unfree_parents[child]:
                heapq.heappush(self._second, self._entries[child])
