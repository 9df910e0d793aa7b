"""Accepted tasks of which the fleet has yet to hear."""

import heapq
import math
from collections.abc import Collection

from gavel.mission.model import Task


class Deferred:
    """A task is held until its `submit_at`, and with any held one that it needs.

    `times` says until when, and `held_for` lists those that need each task.
    """

    def __init__(self) -> None:
        self.times: dict[str, float] = {}
        self._tasks: dict[str, Task] = {}
        self._queue: list[tuple[float, str]] = []
        self.held_for: dict[str, list[str]] = {}

    def hold(self, tasks: Collection[Task], now: float) -> None:
        """Keep those of some new tasks whose time has not come."""
        if not (self.times or any(task.submit_at > now for task in tasks)):
            return
        times = {task.id: task.submit_at for task in tasks}
        needing: dict[str, list[str]] = {}
        for task in tasks:
            for other in task.needs:
                needing.setdefault(other, []).append(task.id)
                times[task.id] = max(times[task.id], self.times.get(other, -math.inf))
            needing.setdefault(task.id, []).extend(filter(times.__contains__, task.bound_to))
        changed = [name for name, time in times.items() if time > now]
        for name in changed:
            later = [other for other in needing.get(name, ()) if times[other] < times[name]]
            times.update(dict.fromkeys(later, times[name]))
            changed += later
        for task in (task for task in tasks if times[task.id] > now):
            self.put(task, times[task.id])

    def put(self, task: Task, until: float) -> None:
        """Hold a task. None that it needs may be held for longer."""
        self.times[task.id], self._tasks[task.id] = until, task
        if until < math.inf:
            heapq.heappush(self._queue, (until, task.id))
        for other in task.needs:
            self.held_for.setdefault(other, []).append(task.id)

    def remove(self, name: str) -> None:
        del self.times[name]
        for other in self._tasks.pop(name).needs:
            self.held_for[other].remove(name)
            if not self.held_for[other]:
                del self.held_for[other]

    @property
    def next_time(self) -> float:
        while self._queue and self.times.get(self._queue[0][1]) != self._queue[0][0]:
            heapq.heappop(self._queue)
        return self._queue[0][0] if self._queue else math.inf

    def take_due(self, now: float) -> list[str]:
        names = []
        while self.next_time <= now:
            names.append(heapq.heappop(self._queue)[1])
            self.remove(names[-1])
        return names
