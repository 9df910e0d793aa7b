"""Putting a pending task into its cheapest slot."""

from gavel.planning.trading.kernel.basics import (
    as_int,
    compiled,
    fare_for,
    inlined,
    larger,
    metres,
    seconds_for,
    uniform,
)
from gavel.planning.trading.kernel.energy import price_delay
from gavel.planning.trading.kernel.routes import link, order_between, stamp_relatives
from gavel.planning.trading.kernel.slots import (
    list_all_slots,
    list_nearby_slots,
    refresh_neighbours,
)
from gavel.planning.trading.kernel.ties import may_break_tie
from gavel.planning.trading.kernel.waiting import price_push, wait_cost
from gavel.planning.trading.layout import NEVER, NONE, PENDING, Instance, Scratch, Solution

ALL_SLOTS_CHANCE = 0.03

_NO_STAMP = -2
"""Neither it nor the next number is ever a stamp."""


@compiled
def insert(problem: Instance, plan: Solution, scratch: Scratch, task: int) -> bool:
    """Put a pending task into its cheapest slot; false if it fits nowhere.

    The cheapest slot rarely closes a cycle, so only after one that does are all such ruled out.
    """
    ancestors, size = _NO_STAMP, 0
    is_single = problem.tasks[task].partner == task and problem.tasks[task].pickup == NONE
    nearby = is_single and uniform(scratch.state) > ALL_SLOTS_CHANCE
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
    problem: Instance, plan: Solution, scratch: Scratch, before: int, task: int, after: int
) -> bool:
    """Put three nodes in this order in the sequence; false if that would close a cycle."""
    if not order_between(problem, plan, scratch, task, after):
        return False
    node = plan.nodes[task]  # Linked for a moment, so that `after` moves along if the task does.
    nowhere, node.next = node.next, after
    fits = order_between(problem, plan, scratch, before, task)
    node.next = nowhere
    return fits


@inlined
def _cheapest_slot(
    problem: Instance, plan: Solution, scratch: Scratch, number: int, size: int, ancestors: int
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
        if cost >= least:
            continue
        start = larger(ready, source.finish + seconds_for(robot, inbound))
        arrival = start + task.duration + seconds_for(robot, outbound)
        through = larger(start + pending.tail, arrival + target.tail)
        was = larger(ready + pending.tail, source.finish + target.leg + target.tail)
        cost += price_delay(state, was, through)
        if cost >= least or start > pending.latest_start or arrival > target.latest_start:
            continue
        if problem.rules[0].has_terms:  # A delivery would push the rest further still.
            cost += wait_cost(task, start + task.duration)
            push = price_push(problem, plan, as_int(after), arrival, least - cost)
            if cost + push >= least:
                continue
            cost += 0.0 if collects else push
        if collects:
            load = as_int(notes[index].load)
            fare, end = _price_delivery(problem, plan, number, start, as_int(before), load)
            cost += fare + price_delay(state, through, end)
        slot = as_int(before), start, arrival
        if (
            cost < least
            and problem.allowed[number, source.robot]
            and not tasks[after].locked
            and notes[after].stamp != ancestors
            and notes[before].stamp != ancestors + 1
            and not (task.is_tied and may_break_tie(problem, plan, scratch, number, slot))
            and uniform(scratch.state) > state.skip_chance
        ):
            least, cheapest = cost, as_int(before)
    return cheapest


@inlined
def _price_delivery(
    problem: Instance, plan: Solution, pickup: int, start: float, before: int, load: int
) -> tuple[float, float]:
    """With a pickup in a slot, the least that its delivery adds, and the path through it."""
    tasks, nodes, count = problem.tasks, plan.nodes, len(plan.sequence)
    task, pending = tasks[tasks[pickup].delivery], nodes[tasks[pickup].delivery]
    robot = problem.robots[nodes[before].robot]
    after, finish = as_int(nodes[before].next), start + tasks[pickup].duration
    before = pickup
    least, through, pushed = NEVER, 0.0, 0.0
    while load + task.load <= robot.capacity and finish <= pending.latest_start:
        inbound, outbound, direct = metres(problem, robot, tasks[before], task), 0.0, 0.0
        if after < count:
            outbound = metres(problem, robot, task, tasks[after])
            direct = metres(problem, robot, tasks[before], tasks[after])
        target = nodes[after]
        cost = fare_for(robot, inbound) + fare_for(robot, outbound) - fare_for(robot, direct)
        start = larger(pending.finish - task.duration, finish + seconds_for(robot, inbound))
        arrival = start + task.duration + seconds_for(robot, outbound)
        if problem.rules[0].has_terms:
            cost += pushed + wait_cost(task, start + task.duration)
            cost += price_push(problem, plan, after, arrival, least - cost)
        if cost < least and start <= pending.latest_start and arrival <= target.latest_start:
            least, through = cost, larger(start + pending.tail, arrival + target.tail)
        if after >= count:
            break
        finish = larger(target.finish, finish + seconds_for(robot, direct) + tasks[after].duration)
        if problem.rules[0].has_terms:
            pushed += wait_cost(tasks[after], finish) - wait_cost(tasks[after], target.finish)
        before, after, load = after, as_int(target.next), load + target.loads
    return least, through
