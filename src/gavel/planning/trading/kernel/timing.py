"""Earliest finishes, latest starts and tails, over precedence, ties and routes together.

A change marks tasks as stale. One sweep each way along the sequence then visits only those, and
the ones that they turn out to affect.
"""

from collections.abc import Callable
from typing import cast

from numba.cpython.unsafe import numbers

from gavel.planning.trading.kernel.basics import compiled, inlined, larger, smaller, uniform
from gavel.planning.trading.kernel.marks import mark_finish, mark_tail
from gavel.planning.trading.kernel.ties import count_tied, hold_back, pass_back
from gavel.planning.trading.kernel.waiting import wait_cost
from gavel.planning.trading.layout import LEFT_OUT, NEVER, Instance, Scratch, Solution

leading_zeros = cast(Callable[[int], int], numbers.leading_zeros)
trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)


SPARE_ROUNDS = 6
PATIENT_CHANCE = 0.02
"""Holding back mostly counts as endless after twice the rounds that it has taken, and the spare."""


@compiled
def propagate(problem: Instance, plan: Solution, scratch: Scratch) -> bool:
    """Bring all times up to date. False, half done, if ties make a task late or cannot be kept."""
    stale, count, state = scratch.stale, len(plan.sequence), scratch.state[0]
    tied, rounds = count_tied(problem), 0
    most = min(2 * state.rounds + SPARE_ROUNDS, tied) if state.rounds else tied
    while True:
        for word in range(stale.shape[1]):
            while stale[0, word]:
                bit = trailing_zeros(stale[0, word])
                stale[0, word] ^= 1 << bit
                if 64 * word + bit < count:
                    _update_finish(problem, plan, scratch, plan.sequence[64 * word + bit])
        late = hold_back(problem, plan, scratch) if tied else -1.0
        if late < 0:
            break
        rounds += 1
        if rounds > most and uniform(scratch.state) < PATIENT_CHANCE:
            most = tied
        if late > 0 or rounds > most:
            return False
    state.rounds = max(state.rounds, rounds)
    for left in range(most, -1, -1):
        for word in range(stale.shape[1] - 1, -1, -1):
            while stale[1, word]:
                bit = 63 - leading_zeros(stale[1, word])
                stale[1, word] ^= 1 << bit
                if 64 * word + bit < count:
                    _update_tail(problem, plan, scratch, plan.sequence[64 * word + bit])
        if not (left and pass_back(problem, plan, scratch)):
            break
    return True


@inlined
def _update_finish(problem: Instance, plan: Solution, scratch: Scratch, number: int) -> None:
    task, node = problem.tasks[number], plan.nodes[number]
    start = larger(task.earliest_start, plan.nodes[node.previous].finish + node.leg)
    for link in range(task.first_predecessor, task.first_successor):
        start = larger(start, plan.nodes[problem.links[link]].finish + task.least_gap)
    if task.is_tied:
        start = larger(start, scratch.notes[number].held_until)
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
        gap = problem.tasks[problem.links[link]].least_gap * (successor.robot != LEFT_OUT)
        rest = larger(rest, gap + successor.tail)
        latest_finish = smaller(latest_finish, successor.latest_start - gap)
    tail = task.duration + rest
    latest_start = smaller(task.latest_start, latest_finish - task.duration)
    if task.is_tied:
        note = scratch.notes[number]
        tail, latest_start = larger(tail, note.least_tail), smaller(latest_start, note.wanted_by)
    if node.robot == LEFT_OUT:
        tail, latest_start = 0.0, NEVER
    if tail != node.tail or latest_start != node.latest_start:
        node.tail, node.latest_start = tail, latest_start
        mark_tail(plan, scratch, node.previous)
        for link in range(task.first_predecessor, task.first_successor):
            mark_tail(plan, scratch, problem.links[link])
