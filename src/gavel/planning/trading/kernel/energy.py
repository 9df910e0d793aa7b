"""What the annealing minimises, and the objective that it stands in for.

A makespan alone is flat: it does not notice any route but the longest. So the energy is the fare,
plus a charge on every route that ends after a target just short of the best makespan, plus a
charge on the makespan itself. Both charges grow as the search cools. Waits and lateness, where they
count, are added as they are.
"""

import math
from typing import Any

from gavel.planning.trading.kernel.basics import as_int, compiled, inlined, larger
from gavel.planning.trading.kernel.waiting import wait_cost
from gavel.planning.trading.layout import Instance, Records, Solution

LEAST_GAIN = 1e-9
"""An objective that falls by less has only been rounded differently."""


@compiled
def cool(problem: Instance, best: Solution, state: Any, progress: float) -> None:
    """Set the temperature, the target and the charges, on the scale of the best plan so far."""
    rules, score, robots = problem.rules[0], best.score[0], len(problem.robots)
    unit = larger(score.fare, 0.05 * rules.makespan_weight * score.makespan * robots)
    state.temperature = _between(rules.temperature, progress) * unit / len(best.sequence)
    state.target = score.makespan * (1 - _between(rules.ambition, progress))
    state.overrun_charge = rules.makespan_weight * _between(rules.overrun_charge, progress)
    state.makespan_charge = rules.makespan_weight * _between(rules.makespan_charge, progress)


@compiled
def _between(ends: Records, progress: float) -> float:
    return float(ends[0] * math.exp(progress * math.log(ends[1] / ends[0])))


@inlined
def overrun(state: Any, end: float) -> float:
    """The charge for a route that ends at this time."""
    return float(state.overrun_charge * larger(0.0, end - state.target))


@inlined
def price_delay(state: Any, was: float, through: float) -> float:
    """The charge for a slot whose longest path grows from `was` to `through`."""
    late = state.overrun_charge * larger(0.0, through - larger(was, state.target))
    return float(late + state.makespan_charge * larger(0.0, through - state.makespan))


@inlined
def energy(problem: Instance, plan: Solution, state: Any) -> float:
    """Placing a pending task can only raise it. Notes the makespan for `price_delay`."""
    count = len(plan.sequence)
    total, makespan = plan.score[0].fare + plan.score[0].waits, state.target
    for depot in range(count, count + len(problem.robots)):
        last = plan.nodes[depot].previous
        if last < count:
            total += overrun(state, plan.nodes[last].finish)
            makespan = larger(makespan, plan.nodes[last].finish)
    state.makespan = makespan
    return float(total + state.makespan_charge * makespan)


@compiled
def score_and_check(problem: Instance, plan: Solution) -> bool:
    """Score a plan afresh. False if a task is late, as a swap of tails can make one."""
    in_time, fare, makespan = True, 0.0, 0.0
    for number in range(len(plan.sequence)):
        task, node = problem.tasks[number], plan.nodes[number]
        in_time &= node.finish <= task.latest_start + task.duration
        fare += node.fare
        makespan = larger(makespan, node.finish)
    score, rules = plan.score[0], problem.rules[0]
    score.fare, score.makespan, score.waits = fare, makespan, 0.0
    for number in range(len(plan.sequence) * rules.has_terms):
        score.waits += wait_cost(problem.tasks[number], plan.nodes[number].finish)
    score.objective = rules.makespan_weight * makespan + rules.fare_weight * fare + score.waits
    return in_time


@compiled
def losses(plan: Solution, other: Solution) -> int:
    """How many more tasks a plan leaves out than another, at the highest level that differs."""
    for level in range(len(plan.missing)):
        if plan.missing[level] != other.missing[level]:
            return as_int(plan.missing[level] - other.missing[level])
    return 0


@compiled
def is_better(plan: Solution, best: Solution) -> bool:
    if losses(plan, best):
        return losses(plan, best) < 0
    score, record = plan.score[0], best.score[0]
    if abs(score.objective - record.objective) > LEAST_GAIN:
        return bool(score.objective < record.objective)
    return bool(score.fare + score.makespan < record.fare + record.makespan - LEAST_GAIN)
