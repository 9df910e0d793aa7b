"""The loop: make a candidate from the current plan, and keep it or not."""

import math

from gavel.planning.trading.kernel.basics import as_int, compiled, spliced, uniform
from gavel.planning.trading.kernel.energy import cool, energy, is_better, losses, score_and_check
from gavel.planning.trading.kernel.insertion import insert
from gavel.planning.trading.kernel.marks import mark_tail
from gavel.planning.trading.kernel.reinsertion import (
    choose_missing,
    clear_the_way,
    count_missing,
    recall,
    recall_some,
)
from gavel.planning.trading.kernel.removal import (
    choose_seed,
    remove_related,
    remove_ties,
    sort_queue,
)
from gavel.planning.trading.kernel.routes import count_load, join, leave_out
from gavel.planning.trading.kernel.slots import refresh_neighbours
from gavel.planning.trading.kernel.tail_exchange import swap_tails
from gavel.planning.trading.kernel.ties import count_tied, forget_holds
from gavel.planning.trading.kernel.timing import propagate
from gavel.planning.trading.layout import (
    LEFT_OUT,
    NONE,
    PENDING,
    Chain,
    Instance,
    Scratch,
    Solution,
)

MISSING_SEED_CHANCE = 0.25
CLEARING_CHANCE = 0.2
TAIL_SWAP_CHANCE = 0.3
BARE_SWAP_CHANCE = 0.3
"""That a swap of tails is judged as it is, without tasks removed and placed again around it."""

CAREFUL_CHANCE = 0.5
TIES_CHANCE = 0.5
"""That tasks are removed with those that they are tied to."""

TASKS_RECALLED = 10
"""On average in one iteration, when very many are left out."""

CARELESS_CHANCE = 0.05
CARELESS_SKIP_CHANCE = 0.25
SKIP_CHANCE = 0.005
"""Insertion overlooks a slot this often, so that the same choice is not made for ever."""


@compiled
def anneal(problem: Instance, chain: Chain, iterations: int, begin: float, end: float) -> None:
    """Run a stretch of the search, whose progress goes from 0 to 1 over all the calls."""
    candidate, current, best, scratch = chain
    state = scratch.state[0]
    if state.stamp == 0:
        _set_up(problem, candidate, scratch)
        _copy(candidate, current)
        _copy(candidate, best)
    for iteration in range(iterations):
        if iteration % 16 == 0:
            cool(problem, best, state, begin + (end - begin) * iteration / iterations)
        luck = -state.temperature * math.log(uniform(scratch.state))
        limit = energy(problem, current, state) + luck
        if (
            _disturb(problem, candidate, scratch)
            and _place_queue(problem, candidate, scratch, current, limit)
            and score_and_check(problem, candidate)
        ):
            state.should_refill = count_missing(candidate) > count_missing(current)
            _copy(candidate, current)
            if is_better(candidate, best):
                _copy(candidate, best)
        else:
            _copy(current, candidate)


@spliced
def _set_up(problem: Instance, plan: Solution, scratch: Scratch) -> None:
    """Work out the legs, loads and times of a plan that has only its routes."""
    scratch.state[0].stamp, scratch.state[0].should_refill = 1, True
    for task in range(len(plan.sequence)):
        if plan.nodes[task].robot != LEFT_OUT:
            join(problem, plan, scratch, as_int(plan.nodes[task].previous), task)
            count_load(problem, plan, task, 1)
            mark_tail(plan, scratch, task)
    forget_holds(problem, plan, scratch)
    propagate(problem, plan, scratch)
    score_and_check(problem, plan)


@spliced
def _disturb(problem: Instance, plan: Solution, scratch: Scratch) -> bool:
    """Change a plan, and queue the tasks that are to be placed. False if that spoils it."""
    state, missing = scratch.state[0], count_missing(plan)
    careless = uniform(scratch.state) < CARELESS_CHANCE
    state.queued, state.skip_chance = 0, CARELESS_SKIP_CHANCE if careless else SKIP_CHANCE
    state.is_careful = count_tied(problem) > 0 and uniform(scratch.state) < CAREFUL_CHANCE
    should_refill, state.should_refill = state.should_refill, False
    if missing and should_refill:
        recall_some(problem, plan, scratch, 1.0)
        return True

    is_missing = missing > 0 and uniform(scratch.state) < MISSING_SEED_CHANCE
    seed = (
        choose_missing(problem, plan, scratch)
        if is_missing
        else choose_seed(problem, plan, scratch)
    )
    refresh_neighbours(problem, plan, scratch, seed)
    if is_missing:
        recall(problem, plan, scratch, seed)
    elif uniform(scratch.state) < TAIL_SWAP_CHANCE:
        if not swap_tails(problem, plan, scratch, seed):
            return False
        if uniform(scratch.state) < BARE_SWAP_CHANCE:
            return True
    remove_related(problem, plan, scratch, seed)
    if count_tied(problem) and uniform(scratch.state) < TIES_CHANCE:
        remove_ties(problem, plan, scratch)
    if missing:
        share = 2 * uniform(scratch.state) * TASKS_RECALLED / (missing + TASKS_RECALLED)
        recall_some(problem, plan, scratch, share)
    if is_missing and uniform(scratch.state) < CLEARING_CHANCE:
        return clear_the_way(problem, plan, scratch, seed)
    return True


@spliced
def _place_queue(
    problem: Instance, plan: Solution, scratch: Scratch, current: Solution, limit: float
) -> bool:
    """Place or leave out every queued task. False as soon as the plan cannot be accepted.

    A pickup goes before its delivery, which follows at once.
    """
    tasks, nodes, notes, state = problem.tasks, plan.nodes, scratch.notes, scratch.state[0]
    forget_holds(problem, plan, scratch)
    if not propagate(problem, plan, scratch):
        return False
    for index in range(state.queued):
        task = as_int(notes[index].queue)
        is_late = nodes[task].finish > tasks[task].latest_start + tasks[task].duration
        if is_late and not leave_out(problem, plan, scratch, task):
            return False
    sort_queue(problem, plan, scratch)
    index, task = 0, NONE
    while True:
        if not propagate(problem, plan, scratch):
            return False
        lost, is_costly = losses(plan, current), energy(problem, plan, state) > limit
        if lost > 0 or (lost == 0 and is_costly):
            return False
        while task == NONE or nodes[task].robot != PENDING:
            if index == state.queued:
                return True
            task = as_int(notes[index].queue)
            index += nodes[task].robot != PENDING
        while tasks[task].pickup != NONE and nodes[tasks[task].pickup].robot == PENDING:
            task = as_int(tasks[task].pickup)
        if not (insert(problem, plan, scratch, task) or leave_out(problem, plan, scratch, task)):
            return False
        task = as_int(tasks[task].delivery)


@compiled
def _copy(source: Solution, target: Solution) -> None:
    for index in range(len(source.nodes)):
        target.nodes[index] = source.nodes[index]
    for index in range(len(source.sequence)):
        target.sequence[index] = source.sequence[index]
    for index in range(len(source.missing)):
        target.missing[index] = source.missing[index]
    target.score[0] = source.score[0]
