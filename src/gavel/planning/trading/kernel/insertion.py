"""The second half of an iteration: each queued task goes into its cheapest slot."""

from typing import Any

from gavel.planning.trading.kernel.basics import (
    as_int,
    compiled,
    fare_for,
    inlined,
    larger,
    metres,
    seconds_for,
    smaller,
    uniform,
)
from gavel.planning.trading.kernel.routes import link, order_between, stamp_relatives
from gavel.planning.trading.kernel.slots import (
    list_all_slots,
    list_nearby_slots,
    refresh_neighbours,
)
from gavel.planning.trading.layout import NEVER, NONE, PENDING, Plan, Problem, Scratch

SKIP_CHANCE = 0.01
"""A slot is overlooked this often, so that the same choice is not made for ever."""


@compiled
def insert(problem: Problem, plan: Plan, scratch: Scratch, task: int) -> bool:
    """Put a pending task into its cheapest slot; false if it fits nowhere.

    The cheapest slot rarely closes a cycle, so only after one that does are they all ruled out.
    """
    ancestors = NONE - 1
    nearby = problem.tasks[task].partner == task and problem.tasks[task].pickup == NONE
    nearby &= uniform(scratch.state) > problem.rules[0].p[16]
    size = 0
    if nearby:
        refresh_neighbours(problem, plan, scratch, task)
        size = list_nearby_slots(problem, plan, scratch, task)
    while True:
        if not nearby:
            size = list_all_slots(problem, plan, scratch, task)
        before = _cheapest_slot(problem, plan, scratch, task, size, ancestors)
        if before == NONE:
            if not nearby:
                return False
            nearby = False
        elif _make_room(problem, plan, scratch, before, task, as_int(plan.nodes[before].next)):
            link(problem, plan, scratch, task, before)
            return True
        else:
            ancestors = stamp_relatives(problem, plan, scratch, task)


@inlined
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


@inlined
def _cheapest_slot(
    problem: Problem, plan: Plan, scratch: Scratch, number: int, size: int, ancestors: int
) -> int:
    """The listed slot in which a task costs least. `ancestors` is from `stamp_relatives`."""
    tasks, nodes, notes, count = problem.tasks, plan.nodes, scratch.notes, len(plan.sequence)
    task, pending, state = tasks[number], nodes[number], scratch.state[0]
    ready = pending.finish - task.duration
    collects = task.delivery != NONE and nodes[task.delivery].robot == PENDING
    least, cheapest = NEVER, NONE
    for index in range(size):
        before = notes[index].slot
        source = nodes[before]
        after = source.next
        target, robot = nodes[after], problem.robots[source.robot]
        inbound = metres(problem, robot, tasks[before], task)
        outbound = metres(problem, robot, task, tasks[after]) * (after < count)
        cost = fare_for(robot, inbound) + fare_for(robot, outbound) - target.fare
        reached = source.finish + seconds_for(robot, inbound)
        start = larger(ready, reached)
        arrival = start + task.duration + seconds_for(robot, outbound)
        through = larger(start + pending.tail, arrival + target.tail)
        was = larger(ready + pending.tail, source.finish + target.leg + target.tail)
        delay = _price_delay(state, was, through) + state.wait_weight * (start - reached)
        fits = (start <= pending.latest_start) & (arrival <= target.latest_start)
        cost += delay + NEVER * (not fits)
        if cost >= least or not fits:
            continue
        if collects:
            fare, end = _price_delivery(problem, plan, number, start, as_int(before), as_int(notes[index].load))
            cost += fare + _price_delay(state, through, end)
        if (
            cost < least
            and problem.allowed[number, source.robot]
            and not tasks[after].locked
            and notes[after].stamp != ancestors
            and notes[before].stamp != ancestors + 1
            and uniform(scratch.state) > problem.rules[0].p[17]
        ):
            least, cheapest = cost, as_int(before)
    return cheapest


@inlined
def overrun(state: Any, end: float) -> float:
    """What it costs that a route ends after the target makespan."""
    over = larger(0.0, end - state.target)
    return float(over * (state.linear + state.square * over))


@inlined
def _price_delay(state: Any, was: float, through: float) -> float:
    """What it costs that the longest path through a slot grows."""
    late = larger(0.0, overrun(state, through) - overrun(state, was))
    return float(late + state.peak * larger(0.0, through - state.makespan))


@compiled
def _price_delivery(
    problem: Problem, plan: Plan, pickup: int, start: float, before: int, load: int
) -> tuple[float, float]:
    """With a pickup in a slot, the least fare that its delivery adds, and the path through it."""
    tasks, nodes, count = problem.tasks, plan.nodes, len(plan.sequence)
    task, pending = tasks[tasks[pickup].delivery], nodes[tasks[pickup].delivery]
    robot = problem.robots[nodes[before].robot]
    after, finish = as_int(nodes[before].next), start + tasks[pickup].duration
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
        before, after, load = after, as_int(target.next), load + target.loads
    return least, through


@compiled
def sort_queue(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    """Order the queued tasks by urgency, then by a rule drawn at random."""
    notes, size = scratch.notes, scratch.state[0].queued
    p = problem.rules[0].p
    rule = uniform(scratch.state) * (p[18] + p[19] + p[20] + p[21] + p[22])
    depot, robot = problem.tasks[len(plan.sequence)], problem.robots[0]
    for index in range(size):
        number = notes[index].queue
        task, node = problem.tasks[number], plan.nodes[number]
        if rule < p[18]:
            key = uniform(scratch.state)
        elif rule < p[18] + p[19]:
            key = -metres(problem, robot, depot, task)
        elif rule < p[18] + p[19] + p[20]:
            key = smaller(node.latest_start, scratch.state[0].target - node.tail) - node.finish
        elif rule < p[18] + p[19] + p[20] + p[21]:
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
