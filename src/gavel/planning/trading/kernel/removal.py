"""The first half of an iteration: choosing the tasks to place again, and queueing them."""

from gavel.planning.trading.kernel.basics import as_int, below, compiled, uniform
from gavel.planning.trading.kernel.routes import unlink, visit
from gavel.planning.trading.kernel.slots import refresh_neighbours
from gavel.planning.trading.kernel.timing import mark_finish, mark_tail
from gavel.planning.trading.layout import LEFT_OUT, NONE, PENDING, Plan, Problem, Scratch


@compiled
def remove_related(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    """Take strings of tasks off the routes that pass closest to one task."""
    state, count = scratch.state, len(plan.sequence)
    p = problem.rules[0].p
    seed = _choose_seed(problem, plan, scratch)
    refresh_neighbours(problem, plan, scratch, seed)
    longest = min(p[1], count)
    strings = int(1 + uniform(state) * (4 * min(p[0], count) / (1 + longest) - 1))
    if plan.nodes[seed].robot == LEFT_OUT:
        _recall(problem, plan, scratch, seed)
    state[0].stamp += 1
    for index in range(-1, scratch.neighbours.shape[1]):
        task = seed if index < 0 else as_int(scratch.neighbours[seed, index])
        if plan.nodes[task].robot < 0:
            continue
        route = scratch.notes[count + plan.nodes[task].robot]
        if route.stamp != state[0].stamp or uniform(state) < p[23]:
            route.stamp = state[0].stamp
            _remove_string(problem, plan, scratch, task, int(1 + uniform(state) * longest))
            strings -= 1
            if strings <= 0:
                break
    if uniform(state) < p[8]:
        task = problem.tasks[seed]
        for link in range(task.first_predecessor, task.end_of_links):
            _remove(problem, plan, scratch, as_int(problem.links[link]))
    if uniform(state) < p[9]:
        for _ in range(3):
            _remove(problem, plan, scratch, below(state, count))


@compiled
def _choose_seed(problem: Problem, plan: Plan, scratch: Scratch) -> int:
    """Any task; now and then one on a critical path."""
    count = len(plan.sequence)
    seed = below(scratch.state, count)
    if problem.rules[0].makespan_weight and uniform(scratch.state) < problem.rules[0].p[7]:
        for _ in range(200):
            node = plan.nodes[seed]
            if (
                node.finish - problem.tasks[seed].duration + node.tail
                > plan.score[0].makespan - 1e-6
            ):
                break
            seed = below(scratch.state, count)
    return seed


@compiled
def _remove_string(problem: Problem, plan: Plan, scratch: Scratch, task: int, length: int) -> None:
    """Remove consecutive tasks around one; half of the time, spare a stretch in their middle."""
    state, nodes, count = scratch.state, plan.nodes, len(plan.sequence)
    if nodes[task].robot < 0:
        return
    spared = 0
    if length > 1 and uniform(state) < problem.rules[0].p[24]:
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
            _remove(problem, plan, scratch, as_int(scratch.notes[index].stack))


@compiled
def _remove(problem: Problem, plan: Plan, scratch: Scratch, task: int) -> None:
    """Queue a task, and mostly its group too, which can only change robots as a whole."""
    if plan.nodes[task].robot < 0 or problem.tasks[task].locked:
        return
    alone = problem.tasks[task].delivery == NONE and uniform(scratch.state) < 0.2
    member = task
    while True:
        if plan.nodes[member].robot >= 0 and not problem.tasks[member].locked:
            node, note = plan.nodes[member], scratch.notes[member]
            note.old_previous, note.old_next = node.previous, node.next
            unlink(problem, plan, scratch, member)
            _enqueue(scratch, member)
        member = as_int(problem.tasks[member].partner)
        if alone or member == task:
            return


@compiled
def _enqueue(scratch: Scratch, task: int) -> None:
    scratch.notes[scratch.state[0].queued].queue = task
    scratch.state[0].queued += 1


@compiled
def recall_some(problem: Problem, plan: Plan, scratch: Scratch, share: float) -> None:
    """Give a share of the tasks left out another chance."""
    for task in range(len(plan.sequence)):
        if plan.nodes[task].robot == LEFT_OUT and uniform(scratch.state) < share:
            _recall(problem, plan, scratch, task)


@compiled
def _recall(problem: Problem, plan: Plan, scratch: Scratch, first: int) -> None:
    """Queue a task that was left out, with the group and the ancestors that it needs."""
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
            _enqueue(scratch, number)
            size = visit(scratch, as_int(task.partner), size)
            for link in range(task.first_predecessor, task.first_successor):
                size = visit(scratch, as_int(problem.links[link]), size)
