"""Where one robot of a knot can get to while all the others stand."""

import math

import numpy as np

from gavel.traffic.kernel.compiling import Flags, Integers, Numbers, Rows, compiled, entry
from gavel.traffic.kernel.containers import gap, gap_to_segment, pop, push
from gavel.traffic.kernel.layout import APART, Graph, X, Y

STAND_APART = APART + 1
"""The column of a body's row with the distance at which a robot may stand. APART is to pass."""


@compiled
def _is_open(bodies: Rows, x0: float, y0: float, x1: float, y1: float, longest: float) -> bool:
    """Whether an edge keeps away from the bodies, or leads away from those that it starts near."""
    for body in range(len(bodies)):
        x, y, apart = bodies[body, X], bodies[body, Y], bodies[body, APART]
        if max(abs(x - x0), abs(y - y0)) > apart + longest:
            continue
        if gap_to_segment(x, y, x0, y0, x1, y1) < min(apart, gap(x, y, x0, y0)) - 1e-9:
            return False
    return True


@entry
def flood(graph: Graph, start: int, bodies: Rows) -> tuple[Numbers, Integers, Flags]:
    """For each node: the metres from `start`, the node before it, and whether to stand there."""
    nodes = graph.nodes
    metres, parents = np.full(len(nodes), math.inf), np.full(len(nodes), -1)
    may_stand = np.zeros(len(nodes), np.bool_)
    keys, items = np.empty(len(graph.heads) + 1), np.empty(len(graph.heads) + 1, np.int64)
    metres[start], size = 0.0, push(keys, items, 0, 0.0, start)
    while size:
        so_far, node = keys[0], items[0]
        size = pop(keys, items, size)
        if so_far > metres[node]:
            continue
        x, y, room = nodes[node, X], nodes[node, Y], math.inf
        for body in range(len(bodies)):
            room = min(
                room, gap(x, y, bodies[body, X], bodies[body, Y]) - bodies[body, STAND_APART]
            )
        may_stand[node] = room >= -1e-9
        for edge in range(graph.offsets[node], graph.offsets[node + 1]):
            head, total = graph.heads[edge], so_far + graph.costs[edge]
            if total < metres[head] - 1e-9 and (
                room > graph.longest
                or _is_open(bodies, x, y, nodes[head, X], nodes[head, Y], graph.longest)
            ):
                metres[head], parents[head] = total, node
                size = push(keys, items, size, total, head)
    return metres, parents, may_stand


@entry
def dead_ends(graph: Graph, metres: Numbers, may_stand: Flags, spacing: float) -> Integers:
    """The spots from which a flood got no farther. Of those within `spacing`, the farthest."""
    nodes, ends, count = graph.nodes, np.empty(len(metres), np.int64), 0
    for node in range(len(metres)):
        is_end = may_stand[node] and metres[node] > 0
        for edge in range(graph.offsets[node], graph.offsets[node + 1] if is_end else 0):
            head = graph.heads[edge]
            is_end = is_end and not (may_stand[head] and metres[head] > metres[node])
        if not is_end:
            continue
        at = 0
        while at < count and spacing < gap(
            nodes[node, X], nodes[node, Y], nodes[ends[at], X], nodes[ends[at], Y]
        ):
            at += 1
        if at == count or metres[node] > metres[ends[at]]:
            ends[at], count = node, max(count, at + 1)
    return ends[:count]
