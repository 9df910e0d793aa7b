"""Earliest finishes, latest starts and tails, over precedence and routes together.

A change marks tasks as stale. One sweep each way along the sequence then visits only those, and
the ones that they turn out to affect.
"""

from collections.abc import Callable
from typing import cast

from numba.cpython.unsafe import numbers

from gavel.planning.trading.kernel.basics import compiled, inlined, larger, smaller
from gavel.planning.trading.kernel.waiting import wait_cost
from gavel.planning.trading.layout import LEFT_OUT, NEVER, Instance, Scratch, Solution

leading_zeros = cast(Callable[[int], int], numbers.leading_zeros)
trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)


@compiled
def mark_finish(plan: Solution, scratch: Scratch, node: int) -> None:
    rank = plan.nodes[node].rank
    scratch.stale[0, rank >> 6] |= 1 << (rank & 63)


@compiled
def mark_tail(plan: Solution, scratch: Scratch, node: int) -> None:
    rank = plan.nodes[node].rank
    scratch.stale[1, rank >> 6] |= 1 << (rank & 63)


@compiled
def propagate(problem: Instance, plan: Solution, scratch: Scratch) -> None:
    """Bring all times up to date."""
    stale, count = scratch.stale, len(plan.sequence)
    for word in range(stale.shape[1]):
        while stale[0, word]:
            bit = trailing_zeros(stale[0, word])
            stale[0, word] ^= 1 << bit
            if 64 * word + bit < count:
                _update_finish(problem, plan, scratch, plan.sequence[64 * word + bit])
    for word in range(stale.shape[1] - 1, -1, -1):
        while stale[1, word]:
            bit = 63 - leading_zeros(stale[1, word])
            stale[1, word] ^= 1 << bit
            if 64 * word + bit < count:
                _update_tail(problem, plan, scratch, plan.sequence[64 * word + bit])


@inlined
def _update_finish(problem: Instance, plan: Solution, scratch: Scratch, number: int) -> None:
    task, node = problem.tasks[number], plan.nodes[number]
    start = larger(task.earliest_start, plan.nodes[node.previous].finish + node.leg)
    for link in range(task.first_predecessor, task.first_successor):
        start = larger(start, plan.nodes[problem.links[link]].finish)
    finish = -NEVER if node.robot == LEFT_OUT else start + task.duration
    if finish != node.finish:
        if problem.rules[0].has_terms:
            plan.score[0].waits += wait_cost(task, finish) - wait_cost(task, node.finish)
        node.finish = finish
        mark_finish(plan, scratch, node.next)
        for link in range(task.first_successor, task.end_of_links):
            mark_finish(plan, scratch, problem.links[link])


@inlined
def _update_tail(problem: Instance, plan: Solution, scratch: Scratch, number: int) -> None:
    task, node = problem.tasks[number], plan.nodes[number]
    after = plan.nodes[node.next]
    rest, latest_finish = after.leg + after.tail, after.latest_start - after.leg
    for link in range(task.first_successor, task.end_of_links):
        successor = plan.nodes[problem.links[link]]
        rest = larger(rest, successor.tail)
        latest_finish = smaller(latest_finish, successor.latest_start)
    tail = task.duration + rest
    latest_start = smaller(task.latest_start, latest_finish - task.duration)
    if node.robot == LEFT_OUT:
        tail, latest_start = 0.0, NEVER
    if tail != node.tail or latest_start != node.latest_start:
        node.tail, node.latest_start = tail, latest_start
        mark_tail(plan, scratch, node.previous)
        for link in range(task.first_predecessor, task.first_successor):
            mark_tail(plan, scratch, problem.links[link])
