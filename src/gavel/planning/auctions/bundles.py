"""Tasks that are planned whole or not at all, and what each such bundle has to wait for."""

import heapq
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from gavel.mission.model import Task
from gavel.planning.auctions.batches import batches
from gavel.planning.workload import Workload


class Bundles:
    """Most bundles are one task. Tasks bound to one robot share a bundle, with any in between.

    A bundle is named by its first task. `members` lists its tasks in an order they can be done in.
    """

    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        self.members: dict[int, list[int]]
        if not any(workload.partners):
            self.members = {task: [task] for task in range(len(workload.tasks))}
            self.parents = dict(enumerate(workload.parents))
            self.children = dict(enumerate(workload.children))
            return
        self.members = dict(sorted((tasks[0], tasks) for tasks in map(self._sort, self._find())))
        bundle_of = {task: bundle for bundle, tasks in self.members.items() for task in tasks}
        self.parents, self.children = (
            {
                bundle: sorted({bundle_of[end] for task in tasks for end in edges[task]} - {bundle})
                for bundle, tasks in self.members.items()
            }
            for edges in (workload.parents, workload.children)
        )

    @cached_property
    def stand_ins(self) -> dict[int, Task]:
        """For each bundle, one task that stands for it when batches are chosen."""
        return {bundle: self._as_task(bundle) for bundle in self.members}

    @cached_property
    def sequence(self) -> list[int]:
        """All the bundles, predecessors first."""
        layers = batches(list(self.stand_ins.values()), None)
        return [bundle for layer in layers for bundle in self._workload.indices(layer)]

    def priority(self, bundle: int) -> int:
        return max(self._workload.tasks[task].priority for task in self.members[bundle])

    def tasks(self, bundles: Iterable[int]) -> list[int]:
        return [task for bundle in bundles for task in self.members[bundle]]

    def _as_task(self, bundle: int) -> Task:
        tasks, members = self._workload.tasks, self.members[bundle]
        if len(self.members) == len(tasks):
            return tasks[bundle]
        return replace(
            tasks[bundle],
            duration=sum(tasks[task].duration for task in members),
            after=tuple(tasks[parent].id for parent in self.parents[bundle]),
        )

    def _find(self) -> Iterable[set[int]]:
        """A task needs its predecessors and its partners. Those that need each other are one."""
        import networkx  # Slow to import, and most missions have no use for it.

        workload, graph = self._workload, networkx.DiGraph()
        for task in range(len(workload.tasks)):
            graph.add_node(task)
            needed = workload.parents[task] + workload.partners[task]
            graph.add_edges_from((task, other) for other in needed)
        return list(networkx.strongly_connected_components(graph))

    def _sort(self, tasks: set[int]) -> list[int]:
        """Predecessors first; then deliveries before pickups, which keeps the load low."""
        workload = self._workload
        waiting = {task: len(tasks.intersection(workload.parents[task])) for task in tasks}
        keys = {t: (workload.load_change[t], workload.windows[t].latest_start, t) for t in tasks}
        free = sorted(keys[task] for task in tasks if not waiting[task])
        sequence = []
        while free:
            sequence.append(heapq.heappop(free)[-1])
            for child in tasks.intersection(workload.children[sequence[-1]]):
                waiting[child] -= 1
                if not waiting[child]:
                    heapq.heappush(free, keys[child])
        return sequence
