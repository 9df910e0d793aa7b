"""Two robots trade the ends of their routes, which removing short strings could never do."""

from gavel.planning.trading.kernel.basics import (
    as_int,
    compiled,
    fare_for,
    metres,
    seconds_for,
    uniform,
)
from gavel.planning.trading.kernel.energy import overrun
from gavel.planning.trading.kernel.routes import join, order_between
from gavel.planning.trading.layout import NEVER, NONE, Instance, Scratch, Solution

CUT_BEHIND_CHANCE = 0.7
SKIP_CHANCE = 0.2


@compiled
def swap_tails(problem: Instance, plan: Solution, scratch: Scratch, seed: int) -> bool:
    """Cut a route beside a task, and swap tails with a neighbour. False if that spoils the plan."""
    nodes = plan.nodes
    if nodes[seed].robot < 0:
        return True
    one = seed if uniform(scratch.state) < CUT_BEHIND_CHANCE else as_int(nodes[seed].previous)
    other = _best_cut(problem, plan, scratch, seed, one)
    if other == NONE:
        return False
    ones_tail, others_tail = as_int(nodes[one].next), as_int(nodes[other].next)
    nodes[one].next = nodes[other].next = len(nodes) - 1
    cuts = ((one, others_tail), (other, ones_tail))
    for before, first in cuts:  # All reordering comes first: attaching marks tasks by their ranks.
        if not order_between(problem, plan, scratch, before, first):
            return False
        nodes[before].next = first
    for before, first in cuts:
        _attach(problem, plan, scratch, before, first)
    return _may_take(problem, plan, one, other) and _may_take(problem, plan, other, one)


@compiled
def _best_cut(problem: Instance, plan: Solution, scratch: Scratch, seed: int, one: int) -> int:
    """The node beside one of the seed's neighbours whose tail is best swapped with `one`'s."""
    nodes, least, best = plan.nodes, NEVER, NONE
    for index in range(2 * scratch.neighbours.shape[1]):
        neighbour = as_int(scratch.neighbours[seed, index // 2])
        other = as_int(nodes[neighbour].previous) if index % 2 else neighbour
        if nodes[other].robot < 0 or nodes[other].robot == nodes[one].robot:
            continue
        if min(nodes[one].next, nodes[other].next) >= len(plan.sequence):
            continue
        cost = _price(problem, plan, scratch, one, other) + _price(
            problem, plan, scratch, other, one
        )
        if cost < least and uniform(scratch.state) > SKIP_CHANCE:
            least, best = cost, other
    return best


@compiled
def _price(problem: Instance, plan: Solution, scratch: Scratch, taker: int, giver: int) -> float:
    """Roughly what it costs that the tail behind one node follows another instead."""
    source, first = plan.nodes[taker], plan.nodes[giver].next
    target, robot = plan.nodes[first], problem.robots[source.robot]
    distance = 0.0
    if first < len(plan.sequence):
        distance = metres(problem, robot, problem.tasks[taker], problem.tasks[first])
    arrival = source.finish + seconds_for(robot, distance)
    if arrival > target.latest_start:
        return NEVER * 2
    was = plan.nodes[giver].finish + target.leg + target.tail
    late = overrun(scratch.state[0], arrival + target.tail) - overrun(scratch.state[0], was)
    return float(fare_for(robot, distance) - target.fare + late)


@compiled
def _attach(problem: Instance, plan: Solution, scratch: Scratch, before: int, task: int) -> None:
    """Make a task and all that follow it the end of another node's route."""
    count, robot = len(plan.sequence), plan.nodes[before].robot
    while task < count:
        following = as_int(plan.nodes[task].next)
        plan.nodes[task].robot = robot
        join(problem, plan, scratch, before, task)
        before, task = task, following
    join(problem, plan, scratch, before, count + robot)


@compiled
def _may_take(problem: Instance, plan: Solution, taker: int, giver: int) -> bool:
    """Whether a robot may do the tasks that it got, with every group whole and room for loads."""
    nodes, robot = plan.nodes, plan.nodes[taker].robot
    has_room = problem.robots[robot].capacity >= problem.robots[nodes[giver].robot].capacity
    number = nodes[taker].next
    while number < len(plan.sequence):
        task = problem.tasks[number]
        if not problem.allowed[number, robot] or nodes[task.partner].robot != robot:
            return False
        if task.pickup != NONE and not has_room:
            return False
        number = nodes[number].next
    return True
