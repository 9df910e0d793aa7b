"""The second half of an iteration: each queued task goes into its cheapest slot."""

from typing import Any

from gavel.planning.trading.kernel.basics import (
    compiled,
    fare_for,
    larger,
    metres,
    seconds_for,
    smaller,
    uniform,
)
from gavel.planning.trading.kernel.routes import link, order_between, stamp_relatives
from gavel.planning.trading.layout import NEVER, NONE, PENDING, Plan, Problem, Scratch

SKIP_CHANCE = 0.01
"""A slot is overlooked this often, so that the same choice is not made for ever."""


@compiled
def insert(problem: Problem, plan: Plan, scratch: Scratch, task: int) -> bool:
    """Put a pending task into its cheapest slot; false if it fits nowhere.

    The cheapest slot rarely closes a cycle, so only after one that does are they all ruled out.
    """
    ancestors = NONE - 1
    while True:
        before = _cheapest_slot(problem, plan, scratch, task, ancestors)
        if before == NONE:
            return False
        after = int(plan.nodes[before].next)
        if _make_room(problem, plan, scratch, before, task, after):
            link(problem, plan, scratch, task, before)
            return True
        ancestors = stamp_relatives(problem, plan, scratch, task)


@compiled
def _make_room(
    problem: Problem, plan: Plan, scratch: Scratch, before: int, task: int, after: int
) -> bool:
    # In this order, as the second step moves `task` and its descendants, `after` now among them.
    if not order_between(problem, plan, scratch, task, after):
        return False
    node = plan.nodes[task]
    nowhere, node.next = node.next, after
    fits = order_between(problem, plan, scratch, before, task)
    node.next = nowhere
    return fits


@compiled
def _cheapest_slot(
    problem: Problem, plan: Plan, scratch: Scratch, number: int, ancestors: int
) -> int:
    """The node behind which a task costs least. `ancestors` is from `stamp_relatives`."""
    tasks, nodes, count = problem.tasks, plan.nodes, len(plan.sequence)
    task, pending, state = tasks[number], nodes[number], scratch.state[0]
    ready, symmetric = pending.finish - task.duration, problem.rules[0].symmetric
    delivers = task.pickup != NONE
    collects = task.delivery != NONE and nodes[task.delivery].robot == PENDING
    bound = _robot_of_group(problem, plan, number)
    least, cheapest = NEVER, NONE
    for index in range(len(problem.robots)):
        if not problem.allowed[number, index] or (bound != NONE and bound != index):
            continue
        robot = problem.robots[index]
        before, load = count + index, nodes[count + index].loads
        while delivers and before != task.pickup:
            before = int(nodes[before].next)
            load += nodes[before].loads
        inbound = metres(problem, robot, tasks[before], task)
        while nodes[before].finish <= pending.latest_start:
            if delivers and load >= robot.capacity:
                break
            after = int(nodes[before].next)
            source, target = nodes[before], nodes[after]
            outbound = metres(problem, robot, task, tasks[after]) if after < count else 0.0
            cost = fare_for(robot, inbound) + fare_for(robot, outbound) - target.fare
            if cost < least:
                start = larger(ready, source.finish + seconds_for(robot, inbound))
                arrival = start + task.duration + seconds_for(robot, outbound)
                if start <= pending.latest_start and arrival <= target.latest_start:
                    through = larger(start + pending.tail, arrival + target.tail)
                    if collects:
                        extra, end = _price_delivery(problem, plan, number, start, before, load)
                        cost, through = cost + extra, larger(through, end)
                    was = source.finish + target.leg + target.tail
                    cost += _price_delay(problem, state, was, through)
                    if (
                        cost < least
                        and not tasks[after].locked
                        and scratch.notes[after].stamp != ancestors
                        and scratch.notes[before].stamp != ancestors + 1
                        and uniform(scratch.state) > SKIP_CHANCE
                    ):
                        least, cheapest = cost, before
            if after >= count:
                break
            before, load = after, load + target.loads
            inbound = outbound if symmetric else metres(problem, robot, tasks[before], task)
    return cheapest


@compiled
def _robot_of_group(problem: Problem, plan: Plan, task: int) -> int:
    member = int(problem.tasks[task].partner)
    while member != task and plan.nodes[member].robot < 0:
        member = int(problem.tasks[member].partner)
    return NONE if member == task else int(plan.nodes[member].robot)


@compiled
def overrun(problem: Problem, state: Any, end: float) -> float:
    """What it costs that a route ends after the target makespan."""
    p = problem.rules[0].p
    over = larger(0.0, end - state.target)
    return float(problem.rules[0].makespan_weight * over * (p[4] + p[11] * over / state.target))


@compiled
def _price_delay(problem: Problem, state: Any, was: float, through: float) -> float:
    """What it costs that the longest path through a slot grows."""
    weight = problem.rules[0].makespan_weight * problem.rules[0].p[6] * len(problem.robots)
    late = larger(0.0, overrun(problem, state, through) - overrun(problem, state, was))
    return float(late + weight * larger(0.0, through - larger(state.makespan, state.target)))


@compiled
def _price_delivery(
    problem: Problem, plan: Plan, pickup: int, start: float, before: int, load: int
) -> tuple[float, float]:
    """With a pickup in a slot, the least fare that its delivery adds, and the path through it."""
    tasks, nodes, count = problem.tasks, plan.nodes, len(plan.sequence)
    task, pending = tasks[tasks[pickup].delivery], nodes[tasks[pickup].delivery]
    robot = problem.robots[nodes[before].robot]
    after, finish = int(nodes[before].next), start + tasks[pickup].duration
    before = pickup
    least, through = NEVER, 0.0
    while load < robot.capacity and finish <= pending.latest_start:
        inbound, outbound, direct = metres(problem, robot, tasks[before], task), 0.0, 0.0
        if after < count:
            outbound = metres(problem, robot, task, tasks[after])
            direct = metres(problem, robot, tasks[before], tasks[after])
        target = nodes[after]
        cost = fare_for(robot, inbound) + fare_for(robot, outbound) - fare_for(robot, direct)
        start = larger(pending.finish - task.duration, finish + seconds_for(robot, inbound))
        arrival = start + task.duration + seconds_for(robot, outbound)
        if cost < least and start <= pending.latest_start and arrival <= target.latest_start:
            least, through = cost, larger(start + pending.tail, arrival + target.tail)
        if after >= count:
            break
        finish = larger(target.finish, finish + seconds_for(robot, direct) + tasks[after].duration)
        before, after, load = after, int(target.next), load + target.loads
    return least, through


@compiled
def sort_queue(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    """Order the queued tasks by urgency, then by a rule drawn at random."""
    notes, size = scratch.notes, scratch.state[0].queued
    rule = uniform(scratch.state)
    p = problem.rules[0].p
    depot, robot = problem.tasks[len(plan.sequence)], problem.robots[0]
    for index in range(size):
        number = notes[index].queue
        task, node = problem.tasks[number], plan.nodes[number]
        if rule < 0.4:
            key = uniform(scratch.state)
        elif rule < 0.55:
            key = -metres(problem, robot, depot, task)
        elif rule < 0.6:
            key = metres(problem, robot, depot, task)
        elif rule < 0.8:
            key = smaller(node.latest_start, scratch.state[0].target - node.tail) - node.finish
        elif rule < 0.9:
            key = node.finish
        else:
            key = node.tail
        place = index
        while place:
            ahead = problem.tasks[notes[place - 1].queue].urgency
            if ahead < task.urgency or (ahead == task.urgency and notes[place - 1].key <= key):
                break
            notes[place].queue, notes[place].key = notes[place - 1].queue, notes[place - 1].key
            place -= 1
        notes[place].queue, notes[place].key = number, key
