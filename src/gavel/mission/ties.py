"""Tasks that are tied in time, as edges of a temporal network.

A least gap is an edge forwards, like a predecessor's. A greatest gap is a `Bound`, which is an edge
backwards: a late second task holds back the first. Tasks that start together are a *crew*, and
bound each other both ways.
"""

import heapq
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

from gavel.mission.model import EPSILON, Task

_Node = TypeVar("_Node", bound=Hashable)

Bound = tuple[_Node, _Node, float]
"""The first node starts at most so many seconds after the second."""

PUNCTUALITY = 1.0
"""Seconds to within which a fleet keeps a gap that leaves it less room, as messages take time."""


def allowed_gap(task: Task) -> float:
    """The greatest gap with which a fleet still starts a tied task."""
    most = task.min_gap if task.starts_with and task.max_gap == math.inf else task.max_gap
    return max(most, task.min_gap + PUNCTUALITY)


class Holds(Generic[_Node]):
    """The `causes` of the starts that were put off, and the bounds that no times can keep."""

    def __init__(self) -> None:
        self.causes: dict[_Node, _Node] = {}
        self.broken: set[tuple[_Node, _Node]] = set()


class Ties(NamedTuple):
    """The `bounds` among some tasks, and for each task in a crew the whole of that."""

    bounds: list[Bound[str]]
    crews: dict[str, list[str]]

    @classmethod
    def among(cls, tasks: Mapping[str, Task]) -> "Ties":
        """Links to any other tasks are left out."""
        ties = [(t, tasks[name]) for t in tasks.values() for name in t.tied_to if name in tasks]
        bounds = [(task.id, first.id, task.most_lag(first)) for task, first in ties]
        pairs = [(first.id, task.id) for task, first in ties if task.together_with]
        bounds += ((*pair, 0.0) for pair in pairs)
        return cls([bound for bound in bounds if bound[2] < math.inf], connected(pairs))


def connected(pairs: Iterable[tuple[_Node, _Node]]) -> dict[_Node, list[_Node]]:
    """For each node of any pair, all that a chain of pairs joins to it. They share one list."""
    sets: dict[_Node, list[_Node]] = {}
    for pair in pairs:
        smaller, larger = sorted((sets.setdefault(node, [node]) for node in pair[::-1]), key=len)
        if smaller is not larger:
            larger += smaller
            sets.update(dict.fromkeys(smaller, larger))
    return sets


def hold_back(
    starts: dict[_Node, float],
    onward: Callable[[_Node], Iterable[tuple[_Node, float]]],
    bounds: Iterable[Bound[_Node]],
) -> Holds[_Node]:
    """Put off the `starts` as little as keeps the bounds.

    `onward` gives the nodes that wait for one, each with the least seconds from start to start.
    The starts must keep those edges already, and be listed in an order that follows them.
    """
    holds, nodes = Holds[_Node](), list(starts)
    ranks = {node: rank for rank, node in enumerate(nodes)}
    backward: dict[_Node, list[tuple[_Node, float]]] = {}
    for late, early, most in bounds:
        if late in ranks and early in ranks:
            backward.setdefault(late, []).append((early, most))
    waiting = {ranks[node] for node in backward}
    heap = sorted(waiting)

    def put_off(node: _Node, until: float, cause: _Node) -> None:
        starts[node], holds.causes[node] = until, cause
        if ranks[node] not in waiting:
            waiting.add(ranks[node])
            heapq.heappush(heap, ranks[node])

    def causes_of(node: _Node, lowest: int) -> Iterator[_Node]:
        seen = set()
        while node not in seen and ranks[node] >= lowest:
            seen.add(node)
            yield node
            node = holds.causes.get(node, node)

    while heap:
        waiting.remove(rank := heapq.heappop(heap))
        start = starts[node := nodes[rank]]
        for early, most in backward.get(node, ()):
            if start - most > starts[early] + EPSILON and (node, early) not in holds.broken:
                if early in causes_of(node, ranks[early]):  # It would hold itself back for ever.
                    holds.broken.add((node, early))
                else:
                    put_off(early, start - most, node)
        for later, lag in onward(node) if node in holds.causes else ():
            if start + lag > starts.get(later, math.inf):
                put_off(later, start + lag, node)
    return holds


def bring_forward(
    latest: dict[_Node, float],
    earlier: Callable[[_Node], Iterable[tuple[_Node, float]]],
    bounds: Iterable[Bound[_Node]],
) -> None:
    """`hold_back` with time reversed: lower the `latest` starts, which are listed last first."""
    mirrored = {node: -start for node, start in latest.items()}
    hold_back(mirrored, earlier, ((early, late, most) for late, early, most in bounds))
    latest.update((node, -start) for node, start in mirrored.items())
