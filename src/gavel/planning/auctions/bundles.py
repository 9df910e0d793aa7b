"""Tasks that are sold whole or not at all, and what each such bundle has to wait for."""

import heapq
import itertools
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property

from gavel.mission.model import Task
from gavel.planning.auctions.batches import batches
from gavel.planning.workload import Workload


class Bundles:
    """Most are one task. Tasks bound to one robot or tied in time share one, with any in between.

    A bundle is named by its first task. `members` lists its tasks in an order they can be done in.
    Tasks that are `placed` are in none.
    """

    def __init__(self, workload: Workload, placed: Collection[int] = ()) -> None:
        self._workload = workload
        tasks = [task for task in range(len(workload.tasks)) if task not in placed]
        self.members = {task: [task] for task in tasks}
        is_bound = workload.tied or any(len(group) > 1 for group in workload.group_of)
        self._is_plain = not (placed or is_bound)
        if self._is_plain:
            self.parents = dict(enumerate(workload.parents))
            self.children = dict(enumerate(workload.children))
            return
        found = map(self._sort, self._find(set(tasks)))
        self.members = dict(sorted((members[0], members) for members in found))
        bundle_of = {task: bundle for bundle, tasks in self.members.items() for task in tasks}
        self.parents, self.children = (
            {
                bundle: sorted(
                    {bundle_of.get(end, bundle) for t in own for end in edges[t]} - {bundle}
                )
                for bundle, own in self.members.items()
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
        if not any(self.parents.values()):
            return list(self.members)
        layers = batches(list(self.stand_ins.values()), None)
        return [bundle for layer in layers for bundle in self._workload.indices(layer)]

    def tasks(self, bundles: Iterable[int]) -> list[int]:
        return [task for bundle in bundles for task in self.members[bundle]]

    def _as_task(self, bundle: int) -> Task:
        tasks, members = self._workload.tasks, self.members[bundle]
        if self._is_plain or (len(members) == 1 and not tasks[bundle].after):
            return tasks[bundle]
        return replace(
            tasks[bundle],
            duration=sum(tasks[task].duration for task in members),
            after=tuple(tasks[parent].id for parent in self.parents[bundle]),
        )

    def _find(self, tasks: set[int]) -> Iterable[set[int]]:
        """A task needs its predecessors, partners and ties. Those that need each other are one."""
        workload = self._workload
        groups = {workload.group_of[t][0]: tasks.intersection(workload.group_of[t]) for t in tasks}
        are_single = len(groups) == len(tasks) and not workload.are_tied(tasks)
        if are_single or not workload.spans_robots:
            return groups.values()
        import networkx  # Slow to import, and most missions have no use for it.

        graph = networkx.DiGraph()
        for first, members in groups.items():
            graph.add_node(first)
            links = ((*workload.parents[task], *workload.tied.get(task, ())) for task in members)
            needed = filter(tasks.__contains__, itertools.chain.from_iterable(links))
            graph.add_edges_from((first, workload.group_of[other][0]) for other in needed)
        components = networkx.strongly_connected_components(graph)
        return [set().union(*(groups[first] for first in each)) for each in components]

    def _sort(self, tasks: set[int]) -> list[int]:
        """Predecessors first; then deliveries before pickups, which keeps the load low."""
        if len(tasks) == 1:
            return list(tasks)
        workload = self._workload
        waiting = dict.fromkeys(tasks, 0)
        children: dict[int, list[int]] = {task: [] for task in tasks}
        for task in tasks:  # A crew waits for the predecessors of all its tasks.
            for mate in workload.crews.get(task, [task]):
                for parent in tasks.intersection(workload.parents[mate]):
                    waiting[task] += 1
                    children[parent].append(task)
        keys = {t: (workload.load_change[t], workload.windows[t].latest_start, t) for t in tasks}
        free = sorted(keys[task] for task in tasks if not waiting[task])
        sequence = []
        while free:
            sequence.append(heapq.heappop(free)[-1])
            for child in children[sequence[-1]]:
                waiting[child] -= 1
                if not waiting[child]:
                    heapq.heappush(free, keys[child])
        return sequence
