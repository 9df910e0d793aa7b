"""Giving the tasks that are left out another chance."""

from gavel.planning.trading.kernel.basics import as_int, below, compiled, uniform
from gavel.planning.trading.kernel.marks import mark_finish, mark_tail
from gavel.planning.trading.kernel.removal import enqueue, remove
from gavel.planning.trading.kernel.routes import leave_out, visit
from gavel.planning.trading.layout import LEFT_OUT, PENDING, Instance, Scratch, Solution

TASKS_CLEARED = 20
"""`clear_the_way` takes the whole fleet so seldom that it removes about this many on average."""


@compiled
def count_missing(plan: Solution) -> int:
    missing = 0
    for level in range(len(plan.missing)):
        missing += plan.missing[level]
    return missing


@compiled
def choose_missing(problem: Instance, plan: Solution, scratch: Scratch) -> int:
    """A task that is left out but not hopeless: as often as not, one of the highest level."""
    level, choices = -1, count_missing(plan)
    if uniform(scratch.state) < 0.5:
        level = 0
        while not plan.missing[level]:
            level += 1
        choices = as_int(plan.missing[level])
    number, skipped = -1, below(scratch.state, choices)
    while skipped >= 0:
        number += 1
        task = problem.tasks[number]
        if plan.nodes[number].robot == LEFT_OUT and not task.hopeless:
            skipped -= level < 0 or task.level == level
    return number


@compiled
def recall_some(problem: Instance, plan: Solution, scratch: Scratch, share: float) -> None:
    for task in range(len(plan.sequence)):
        if plan.nodes[task].robot == LEFT_OUT and uniform(scratch.state) < share:
            recall(problem, plan, scratch, task)


@compiled
def recall(problem: Instance, plan: Solution, scratch: Scratch, first: int) -> None:
    """Queue a task that was left out, with the group, ties and ancestors that it needs."""
    if problem.tasks[first].hopeless:
        return
    scratch.state[0].stamp += 1
    size = visit(scratch, first, 0)
    while size:
        size -= 1
        number = as_int(scratch.notes[size].stack)
        task, node = problem.tasks[number], plan.nodes[number]
        if node.robot == LEFT_OUT:
            node.robot = PENDING
            plan.missing[task.level] -= 1
            mark_finish(plan, scratch, number)
            mark_tail(plan, scratch, number)
            enqueue(scratch, number)
            size = visit(scratch, as_int(task.partner), size)
            size = visit(scratch, as_int(task.mate), size)
            for link in range(task.first_predecessor, task.end_of_links):
                if link < task.first_successor or problem.tasks[problem.links[link]].has_gaps:
                    size = visit(scratch, as_int(problem.links[link]), size)


@compiled
def clear_the_way(problem: Instance, plan: Solution, scratch: Scratch, urgent: int) -> bool:
    """Remove every task of a lower level than one, from one robot or from all.

    A pending task's deadline still binds its predecessors, so sometimes those that have any are
    left out instead. False if that spoils the plan.
    """
    count, level = len(plan.sequence), problem.tasks[urgent].level
    robot = below(scratch.state, len(problem.robots))
    everywhere = uniform(scratch.state) * (TASKS_CLEARED + count) < TASKS_CLEARED
    harsh = uniform(scratch.state) < 0.3
    for number in range(count):
        task, holder = problem.tasks[number], plan.nodes[number].robot
        if task.level > level and (everywhere or holder == robot):
            remove(problem, plan, scratch, number)
            binds = task.first_predecessor < task.first_successor and task.urgency > level
            if harsh and binds and not leave_out(problem, plan, scratch, number):
                return False
    return True
