"""The loop: make a candidate from the current plan, and keep it or not."""

import math

from gavel.planning.trading.kernel.basics import as_int, compiled, larger, uniform
from gavel.planning.trading.kernel.insertion import insert, overrun, sort_queue
from gavel.planning.trading.kernel.removal import recall_some, remove_related
from gavel.planning.trading.kernel.routes import count_load, join, leave_out
from gavel.planning.trading.kernel.timing import mark_tail, propagate
from gavel.planning.trading.layout import (
    LEFT_OUT,
    NONE,
    PENDING,
    Chain,
    Plan,
    Problem,
    Scratch,
)


@compiled
def anneal(problem: Problem, chain: Chain, iterations: int, begin: float, end: float) -> None:
    """Run a stretch of the search, whose progress goes from 0 to 1 over all the calls."""
    candidate, current, best, scratch = chain
    state, p = scratch.state[0], problem.rules[0].p
    if state.stamp == 0:
        state.stamp = 1
        _set_up(problem, candidate, scratch)
        _copy(candidate, current)
        _copy(candidate, best)
    for iteration in range(iterations):
        progress = begin + (end - begin) * iteration / iterations
        state.target = larger(1e-9, best.score[0].makespan * (1 - p[5]))
        weight = problem.rules[0].makespan_weight * p[13] ** progress
        state.linear, state.square = weight * p[4], weight * p[11] / state.target
        state.peak = weight * p[6] * len(problem.robots)
        state.wait_weight = problem.rules[0].makespan_weight * p[12]
        scale = best.score[0].fare / len(best.sequence)
        temperature = scale * p[2] * (p[3] / p[2]) ** progress
        limit = _energy(problem, current, scratch) - temperature * math.log(uniform(scratch.state))
        _queue_tasks(problem, candidate, scratch)
        if _place_queue(problem, candidate, scratch, current, limit) and _is_valid(
            problem, candidate
        ):
            _copy(candidate, current)
            if _is_better(candidate, best):
                _copy(candidate, best)
        else:
            _copy(current, candidate)
        state.iteration += 1


@compiled
def _set_up(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    for task in range(len(plan.sequence)):
        if plan.nodes[task].robot != LEFT_OUT:
            join(problem, plan, scratch, as_int(plan.nodes[task].previous), task)
            count_load(problem, plan, task, 1)
            mark_tail(plan, scratch, task)
    propagate(problem, plan, scratch)
    _is_valid(problem, plan)


@compiled
def _queue_tasks(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    state = scratch.state[0]
    state.queued = missing = 0
    for level in range(len(plan.missing)):
        missing += plan.missing[level]
    share = 1.0
    if state.iteration or not missing:
        remove_related(problem, plan, scratch)
        share = 20 * uniform(scratch.state) / (missing + 10)
    if missing:
        recall_some(problem, plan, scratch, share)


@compiled
def _place_queue(
    problem: Problem, plan: Plan, scratch: Scratch, current: Plan, limit: float
) -> bool:
    """Place or leave out every queued task. False as soon as the plan cannot be accepted."""
    tasks, nodes, notes = problem.tasks, plan.nodes, scratch.notes
    propagate(problem, plan, scratch)
    for index in range(scratch.state[0].queued):
        task = as_int(notes[index].queue)
        late = nodes[task].finish - tasks[task].duration > tasks[task].latest_start
        if late and not leave_out(problem, plan, scratch, task):
            return False
    sort_queue(problem, plan, scratch)
    index, task = 0, NONE
    while True:
        propagate(problem, plan, scratch)
        losses = _compare_missing(plan, current)
        energy = _energy(problem, plan, scratch)
        if losses > 0 or (losses == 0 and energy > limit):
            return False
        while task == NONE or nodes[task].robot != PENDING:
            if index == scratch.state[0].queued:
                return True
            task = as_int(notes[index].queue)
            index += nodes[task].robot != PENDING
        while tasks[task].pickup != NONE and nodes[tasks[task].pickup].robot == PENDING:
            task = as_int(tasks[task].pickup)
        if not (insert(problem, plan, scratch, task) or leave_out(problem, plan, scratch, task)):
            return False
        task = as_int(tasks[task].delivery)


@compiled
def _energy(problem: Problem, plan: Plan, scratch: Scratch) -> float:
    """What the annealing minimises: the fare, and what it costs that routes end late."""
    state, count = scratch.state[0], len(plan.sequence)
    energy, makespan = float(plan.score[0].fare), 0.0
    for depot in range(count, count + len(problem.robots)):
        last = plan.nodes[depot].previous
        if last < count:
            energy += overrun(state, plan.nodes[last].finish)
            makespan = larger(makespan, plan.nodes[last].finish)
    state.makespan = larger(makespan, state.target)
    return float(energy + state.peak * state.makespan)


@compiled
def _is_valid(problem: Problem, plan: Plan) -> bool:
    """Score a plan afresh, and check every window: a removal can delay, if a detour was quicker."""
    valid, fare, makespan = True, 0.0, 0.0
    for number in range(len(plan.sequence)):
        task, node = problem.tasks[number], plan.nodes[number]
        valid &= node.finish - task.duration <= task.latest_start
        fare += node.fare
        makespan = larger(makespan, node.finish)
    score, rules = plan.score[0], problem.rules[0]
    score.fare, score.makespan = fare, makespan
    score.objective = rules.makespan_weight * makespan + rules.fare_weight * fare
    return valid


@compiled
def _compare_missing(plan: Plan, other: Plan) -> int:
    """How many more tasks a plan leaves out than another, at the highest level that differs."""
    for level in range(len(plan.missing)):
        if plan.missing[level] != other.missing[level]:
            return as_int(plan.missing[level] - other.missing[level])
    return 0


@compiled
def _is_better(plan: Plan, best: Plan) -> bool:
    losses = _compare_missing(plan, best)
    if losses:
        return losses < 0
    score, record = plan.score[0], best.score[0]
    if abs(score.objective - record.objective) > 1e-9:
        return bool(score.objective < record.objective)
    return bool(score.fare + score.makespan < record.fare + record.makespan - 1e-9)


@compiled
def _copy(source: Plan, target: Plan) -> None:
    for index in range(len(source.nodes)):
        target.nodes[index] = source.nodes[index]
    for index in range(len(source.sequence)):
        target.sequence[index] = source.sequence[index]
    for index in range(len(source.missing)):
        target.missing[index] = source.missing[index]
    target.score[0] = source.score[0]
