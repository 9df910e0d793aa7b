"""Putting a task on a route, taking it off, and keeping the whole graph free of cycles."""

from gavel.planning.trading.kernel.basics import (
    as_int,
    compiled,
    fare_for,
    inlined,
    metres,
    seconds_for,
)
from gavel.planning.trading.kernel.marks import mark_finish, mark_tail
from gavel.planning.trading.layout import LEFT_OUT, NONE, PENDING, Instance, Scratch, Solution


@compiled
def join(problem: Instance, plan: Solution, scratch: Scratch, before: int, after: int) -> None:
    """Make two nodes of one route neighbours."""
    source, target = plan.nodes[before], plan.nodes[after]
    source.next, target.previous = after, before
    if after < len(plan.sequence):
        robot = problem.robots[source.robot]
        distance = metres(problem, robot, problem.tasks[before], problem.tasks[after])
        fare = fare_for(robot, distance)
        plan.score[0].fare += fare - target.fare
        target.leg, target.fare = seconds_for(robot, distance), fare
    mark_finish(plan, scratch, after)
    mark_tail(plan, scratch, before)


@compiled
def count_load(problem: Instance, plan: Solution, task: int, change: int) -> None:
    """A load counts from its pickup to its delivery, while the delivery is on a route."""
    pickup = problem.tasks[task].pickup
    if pickup != NONE:
        plan.nodes[pickup].loads += change * problem.tasks[task].load
        plan.nodes[task].loads -= change * problem.tasks[task].load


@compiled
def link(problem: Instance, plan: Solution, scratch: Scratch, task: int, before: int) -> None:
    """Put a pending task behind a node. `order_between` has made room in the sequence."""
    after = as_int(plan.nodes[before].next)
    plan.nodes[task].robot = plan.nodes[before].robot
    join(problem, plan, scratch, before, task)
    join(problem, plan, scratch, task, after)
    count_load(problem, plan, task, 1)


@compiled
def unlink(problem: Instance, plan: Solution, scratch: Scratch, task: int) -> None:
    """Take a task off its route, which leaves it pending."""
    node = plan.nodes[task]
    join(problem, plan, scratch, as_int(node.previous), as_int(node.next))
    count_load(problem, plan, task, -1)
    plan.score[0].fare -= node.fare
    node.previous = node.next = len(plan.nodes) - 1
    node.robot, node.leg, node.fare = PENDING, 0.0, 0.0
    mark_finish(plan, scratch, task)
    mark_tail(plan, scratch, task)


@compiled
def visit(scratch: Scratch, task: int, size: int) -> int:
    """Push a task that this walk has not yet seen. Returns the stack's new size."""
    if scratch.notes[task].stamp == scratch.state[0].stamp:
        return size
    scratch.notes[task].stamp = scratch.state[0].stamp
    scratch.notes[size].stack = task
    return size + 1


@compiled
def leave_out(problem: Instance, plan: Solution, scratch: Scratch, first: int) -> bool:
    """Drop a task with its group, ties and descendants. False, half done, if one must stay."""
    scratch.state[0].stamp += 1
    size = visit(scratch, first, 0)
    while size:
        size -= 1
        number = as_int(scratch.notes[size].stack)
        task, node = problem.tasks[number], plan.nodes[number]
        if task.stays:
            return False
        if node.robot == LEFT_OUT:
            continue
        if node.robot != PENDING:
            unlink(problem, plan, scratch, number)
        node.robot = LEFT_OUT
        plan.missing[task.level] += 1
        mark_finish(plan, scratch, number)
        mark_tail(plan, scratch, number)
        size = visit(scratch, as_int(task.partner), size)
        size = visit(scratch, as_int(task.mate), size)
        first_link = task.first_predecessor if task.has_gaps else task.first_successor
        for index in range(first_link, task.end_of_links):
            size = visit(scratch, as_int(problem.links[index]), size)
    return True


@inlined
def order_between(
    problem: Instance, plan: Solution, scratch: Scratch, first: int, second: int
) -> bool:
    """Get `first` ahead of `second` in the sequence; false if `second` leads to `first`.

    Whatever `second` leads to in between moves along with it (Marchetti-Spaccamela, Nanni and
    Rohnert 1996). No task may be stale, as the marks go by rank.
    """
    nodes, notes, sequence = plan.nodes, scratch.notes, plan.sequence
    if first >= len(sequence) or second >= len(sequence) or nodes[first].rank < nodes[second].rank:
        return True
    scratch.state[0].stamp += 1
    stamp = notes[second].stamp = scratch.state[0].stamp
    free, moved = as_int(nodes[second].rank), 0
    for rank in range(nodes[second].rank, nodes[first].rank + 1):
        number = sequence[rank]
        if notes[number].stamp == stamp:
            task = problem.tasks[number]
            notes[nodes[number].next].stamp = stamp
            for index in range(task.first_successor, task.end_of_links):
                notes[problem.links[index]].stamp = stamp
            notes[moved].stack = number
            moved += 1
        else:
            sequence[free], nodes[number].rank = number, free
            free += 1
    for index in range(moved):
        sequence[free + index] = notes[index].stack
        nodes[notes[index].stack].rank = free + index
    return bool(notes[first].stamp != stamp)


@compiled
def stamp_relatives(problem: Instance, plan: Solution, scratch: Scratch, origin: int) -> int:
    """Stamp all that lead to a task with the number returned, and all it leads to with the next."""
    count = len(plan.sequence)
    for forward in range(2):
        scratch.state[0].stamp += 1
        size = visit(scratch, origin, 0)
        while size:
            size -= 1
            number = scratch.notes[size].stack
            task, node = problem.tasks[number], plan.nodes[number]
            neighbour = as_int(node.next if forward else node.previous)
            if neighbour < count:
                size = visit(scratch, neighbour, size)
            first = task.first_successor if forward else task.first_predecessor
            for index in range(first, task.end_of_links if forward else task.first_successor):
                size = visit(scratch, as_int(problem.links[index]), size)
    return as_int(scratch.state[0].stamp - 1)
