"""`WaitTerms.cost`, compiled, and what it adds to push back the rest of a route."""

from typing import Any

from gavel.mission.model import EPSILON
from gavel.planning.trading.kernel.basics import as_int, compiled, larger, smaller
from gavel.planning.trading.layout import Instance, Solution
from gavel.planning.waits import DUE_MARGIN, LATE_CHARGE, LONG_WAIT, LONGEST, MISS_CHARGE

FOLLOWERS = 40


@compiled
def wait_cost(task: Any, finish: float) -> float:
    finish = smaller(finish, task.ready + LONGEST)
    wait, over = larger(finish - task.ready, 0.0), finish - task.due
    late = LATE_CHARGE * larger(over + DUE_MARGIN, 0.0) + MISS_CHARGE * (over > EPSILON)
    return float(task.wait_weight * wait * (1 + wait / LONG_WAIT) + task.late_weight * late)


@compiled
def price_push(problem: Instance, plan: Solution, first: int, arrival: float, most: float) -> float:
    """What it costs that the robot gets to a node only at `arrival`. It stops adding at `most`."""
    cost, number = 0.0, first
    for _ in range(FOLLOWERS):
        if number >= len(plan.sequence) or cost >= most:
            break
        task, node = problem.tasks[number], plan.nodes[number]
        finish = arrival + task.duration
        if finish <= node.finish:
            break
        cost += wait_cost(task, finish) - wait_cost(task, node.finish)
        number = as_int(node.next)
        arrival = finish + plan.nodes[number].leg
    return cost
