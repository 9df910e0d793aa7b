"""The first half of an iteration: choosing the tasks to place again, and queueing them."""

from gavel.planning.trading.kernel.basics import below, compiled, metres, uniform
from gavel.planning.trading.kernel.routes import unlink, visit
from gavel.planning.trading.kernel.timing import mark_finish, mark_tail
from gavel.planning.trading.layout import LEFT_OUT, NEVER, NONE, PENDING, Plan, Problem, Scratch


@compiled
def remove_related(problem: Problem, plan: Plan, scratch: Scratch) -> None:
    """Take strings of tasks off the routes that pass closest to one task."""
    state, count = scratch.state, len(plan.sequence)
    p = problem.rules[0].p
    seed = _choose_seed(problem, plan, scratch)
    used = _find_closest(problem, plan, scratch, seed)
    longest = min(p[1], count / max(used, 1))
    strings = int(1 + uniform(state) * (4 * p[0] / (1 + longest) - 1))
    if plan.nodes[seed].robot == LEFT_OUT:
        _recall(problem, plan, scratch, seed)
    for _ in range(min(strings, used)):
        closest = count
        for depot in range(count, count + len(problem.robots)):
            if scratch.notes[depot].key < scratch.notes[closest].key:
                closest = depot
        scratch.notes[closest].key = NEVER * NEVER
        length = int(1 + uniform(state) * longest)
        _remove_string(problem, plan, scratch, int(scratch.notes[closest].queue), length)
    if uniform(state) < p[8]:
        task = problem.tasks[seed]
        for link in range(task.first_predecessor, task.end_of_links):
            _remove(problem, plan, scratch, int(problem.links[link]))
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
def _find_closest(problem: Problem, plan: Plan, scratch: Scratch, seed: int) -> int:
    """Note at each depot its route's task closest to the seed. Returns how many routes have one."""
    count, origin, used = len(plan.sequence), problem.tasks[seed], 0
    when = plan.nodes[seed].finish
    weight = problem.rules[0].p[10] * uniform(scratch.state)
    if plan.nodes[seed].robot == LEFT_OUT:
        when = origin.earliest_start + origin.duration
    for number in range(len(problem.robots)):
        robot, note = problem.robots[number], scratch.notes[count + number]
        least, task = NEVER * NEVER, plan.nodes[count + number].next
        used += task < count
        while task < count:
            node = plan.nodes[task]
            gap = metres(problem, robot, origin, problem.tasks[task]) * robot.pace
            gap += weight * abs(node.finish - when)
            if gap < least:
                least, note.queue = gap, task
            task = node.next
        note.key = least
    return used


@compiled
def _remove_string(problem: Problem, plan: Plan, scratch: Scratch, task: int, length: int) -> None:
    """Remove consecutive tasks around one; half of the time, spare a stretch in their middle."""
    state, nodes, count = scratch.state, plan.nodes, len(plan.sequence)
    if nodes[task].robot < 0:
        return
    spared = 0
    if length > 1 and uniform(state) < 0.5:
        spared = 1 + below(state, 1 + below(state, 2 * length))
    first, last, size = task, task, 1
    behind = below(state, length + spared)
    while size < length + spared:
        if nodes[first].previous < count and (size <= behind or nodes[last].next >= count):
            first = int(nodes[first].previous)
        elif nodes[last].next < count:
            last = int(nodes[last].next)
        else:
            break
        size += 1
    spared = max(0, size - length)
    gap = 1 + below(state, length - 1)
    for index in range(size):
        scratch.notes[index].stack = first
        first = int(nodes[first].next)
    for index in range(size):
        if not gap <= index < gap + spared:
            _remove(problem, plan, scratch, int(scratch.notes[index].stack))


@compiled
def _remove(problem: Problem, plan: Plan, scratch: Scratch, task: int) -> None:
    """Queue a task, and mostly its group too, which can only change robots as a whole."""
    if plan.nodes[task].robot < 0 or problem.tasks[task].locked:
        return
    alone = problem.tasks[task].delivery == NONE and uniform(scratch.state) < 0.2
    member = task
    while True:
        if plan.nodes[member].robot >= 0 and not problem.tasks[member].locked:
            unlink(problem, plan, scratch, member)
            _enqueue(scratch, member)
        member = int(problem.tasks[member].partner)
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
        number = int(scratch.notes[size].stack)
        task, node = problem.tasks[number], plan.nodes[number]
        if node.robot == LEFT_OUT:
            node.robot = PENDING
            plan.missing[task.level] -= 1
            mark_finish(plan, scratch, number)
            mark_tail(plan, scratch, number)
            _enqueue(scratch, number)
            size = visit(scratch, int(task.partner), size)
            for link in range(task.first_predecessor, task.first_successor):
                size = visit(scratch, int(problem.links[link]), size)
