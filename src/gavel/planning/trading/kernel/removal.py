"""Choosing the tasks to place again, and the order in which to place them."""

from gavel.planning.trading.kernel.basics import (
    as_int,
    below,
    compiled,
    inlined,
    metres,
    smaller,
    uniform,
)
from gavel.planning.trading.kernel.routes import unlink
from gavel.planning.trading.layout import NONE, Instance, Scratch, Solution

LONGEST_STRING = 7
SPLIT_CHANCE = 0.4
SECOND_STRING_CHANCE = 0.03
"""That a route which has lost a string loses another, around the next neighbour on it."""

CRITICAL_SEED_CHANCE = 0.35
RELATIVES_CHANCE = 0.2
STRAYS_CHANCE = 0.08
ALONE_CHANCE = 0.2


@compiled
def choose_seed(problem: Instance, plan: Solution, scratch: Scratch) -> int:
    """Any task; now and then one on a critical path."""
    count, makespan = len(plan.sequence), plan.score[0].makespan
    wants_critical = (
        uniform(scratch.state) < CRITICAL_SEED_CHANCE * problem.rules[0].makespan_weight
    )
    seed = below(scratch.state, count)
    for _ in range(200 * wants_critical):
        node = plan.nodes[seed]
        if node.finish - problem.tasks[seed].duration + node.tail > makespan - 1e-6:
            break
        seed = below(scratch.state, count)
    return seed


@inlined
def remove_related(problem: Instance, plan: Solution, scratch: Scratch, seed: int) -> None:
    """Take strings off the routes closest to a task; sometimes also its relatives, or strays."""
    state, count = scratch.state, len(plan.sequence)
    strings = 1 + below(state, as_int(problem.rules[0].most_strings))
    state[0].stamp += 1
    for index in range(-1, scratch.neighbours.shape[1]):
        task = seed if index < 0 else as_int(scratch.neighbours[seed, index])
        if strings and plan.nodes[task].robot >= 0:
            route = scratch.notes[count + plan.nodes[task].robot]
            if route.stamp != state[0].stamp or uniform(state) < SECOND_STRING_CHANCE:
                route.stamp = state[0].stamp
                _remove_string(problem, plan, scratch, task, 1 + below(state, LONGEST_STRING))
                strings -= 1
    if uniform(state) < RELATIVES_CHANCE:
        for link in range(problem.tasks[seed].first_predecessor, problem.tasks[seed].end_of_links):
            remove(problem, plan, scratch, as_int(problem.links[link]))
    if uniform(state) < STRAYS_CHANCE:
        for _ in range(3):
            remove(problem, plan, scratch, below(state, count))


@compiled
def remove_ties(problem: Instance, plan: Solution, scratch: Scratch) -> None:
    """Also queue what is tied to the queued tasks, so that they can move in time together."""
    index = 0
    while index < scratch.state[0].queued:
        task = problem.tasks[scratch.notes[index].queue]
        index += 1
        remove(problem, plan, scratch, as_int(task.mate))
        for link in range(task.first_predecessor, task.end_of_links):
            other = as_int(problem.links[link])
            if task.has_gaps if link < task.first_successor else problem.tasks[other].has_gaps:
                remove(problem, plan, scratch, other)


@inlined
def _remove_string(
    problem: Instance, plan: Solution, scratch: Scratch, task: int, length: int
) -> None:
    """Remove consecutive tasks around one; sometimes spare a stretch in their middle."""
    state, nodes, count = scratch.state, plan.nodes, len(plan.sequence)
    spared = 0
    if length > 1 and uniform(state) < SPLIT_CHANCE:
        spared = 1 + below(state, 1 + below(state, 2 * length))
    first, last, size = task, task, 1
    behind = below(state, length + spared)
    while size < length + spared:
        if nodes[first].previous < count and (size <= behind or nodes[last].next >= count):
            first = as_int(nodes[first].previous)
        elif nodes[last].next < count:
            last = as_int(nodes[last].next)
        else:
            break
        size += 1
    spared = max(0, size - length)
    gap = 1 + below(state, length - 1)
    for index in range(size):
        scratch.notes[index].stack = first
        first = as_int(nodes[first].next)
    for index in range(size):
        if not gap <= index < gap + spared:
            remove(problem, plan, scratch, as_int(scratch.notes[index].stack))


@compiled
def remove(problem: Instance, plan: Solution, scratch: Scratch, task: int) -> None:
    """Queue a task, and mostly its group too, which can only change robots as a whole."""
    if plan.nodes[task].robot < 0 or problem.tasks[task].locked:
        return
    alone = problem.tasks[task].delivery == NONE and uniform(scratch.state) < ALONE_CHANCE
    member = task
    while True:
        if plan.nodes[member].robot >= 0 and not problem.tasks[member].locked:
            node, note = plan.nodes[member], scratch.notes[member]
            note.old_previous, note.old_next = node.previous, node.next
            unlink(problem, plan, scratch, member)
            enqueue(scratch, member)
        member = as_int(problem.tasks[member].partner)
        if alone or member == task:
            return


@compiled
def enqueue(scratch: Scratch, task: int) -> None:
    scratch.notes[scratch.state[0].queued].queue = task
    scratch.state[0].queued += 1


@inlined
def sort_queue(problem: Instance, plan: Solution, scratch: Scratch) -> None:
    """Order the queued tasks by urgency, then by a rule drawn at random."""
    notes, rule = scratch.notes, uniform(scratch.state)
    for index in range(scratch.state[0].queued):
        task = as_int(notes[index].queue)
        urgency, key = problem.tasks[task].urgency, _key(problem, plan, scratch, task, rule)
        place = index
        while place:
            ahead = notes[place - 1]
            if (problem.tasks[ahead.queue].urgency, ahead.key) <= (urgency, key):
                break
            notes[place].queue, notes[place].key = ahead.queue, ahead.key
            place -= 1
        notes[place].queue, notes[place].key = task, key


@inlined
def _key(problem: Instance, plan: Solution, scratch: Scratch, task: int, rule: float) -> float:
    """First comes: any, the farthest out, the one with least slack, the earliest, or the last."""
    node, depot = plan.nodes[task], problem.tasks[len(plan.sequence)]
    if rule < 0.3:
        return uniform(scratch.state)
    if rule < 0.5:
        return -metres(problem, problem.robots[0], depot, problem.tasks[task])
    if rule < 0.75:
        return float(smaller(node.latest_start, scratch.state[0].target - node.tail) - node.finish)
    return float(node.finish if rule < 0.8 else node.tail)
