"""Ties in time: what they make of tasks' times, and which slots would break one.

The sequence has only the edges forwards. The others are kept by noting bounds on tied tasks, and
sweeping again. Where robots would wait for each other in a circle, that never comes to an end.
"""

from gavel.planning.trading.kernel.basics import as_int, compiled, larger, smaller
from gavel.planning.trading.kernel.marks import mark_finish, mark_tail
from gavel.planning.trading.layout import LEFT_OUT, NEVER, Instance, Scratch, Solution

ROUNDING = 1e-8


@compiled
def count_tied(problem: Instance) -> int:
    return as_int(len(problem.links) - problem.rules[0].first_tied)


@compiled
def start_of(problem: Instance, plan: Solution, task: int) -> float:
    return float(plan.nodes[task].finish - problem.tasks[task].duration)


@compiled
def forget_holds(problem: Instance, plan: Solution, scratch: Scratch) -> None:
    """Tasks that hold each other back would go on doing so when the cause has gone."""
    for index in range(problem.rules[0].first_tied, len(problem.links)):
        task = as_int(problem.links[index])
        note = scratch.notes[task]
        note.held_until, note.wanted_by, note.least_tail = -NEVER, NEVER, 0.0
        mark_finish(plan, scratch, task)
        mark_tail(plan, scratch, task)


@compiled
def hold_back(problem: Instance, plan: Solution, scratch: Scratch) -> float:
    """Note the starts that ties put off. Returns by how much that makes any placed task late.

    That is 0 or more if one was put off, and negative if none was.
    """
    tasks, late = problem.tasks, -1.0
    for index in range(problem.rules[0].first_tied, len(problem.links)):
        number = as_int(problem.links[index])
        task, start = tasks[number], start_of(problem, plan, number)
        mate = as_int(task.mate)
        while mate != number:
            late = larger(late, _hold(problem, plan, scratch, mate, start))
            mate = as_int(tasks[mate].mate)
        for link in range(task.first_predecessor, task.first_successor * (task.most_gap < NEVER)):
            first = as_int(problem.links[link])
            until = start - task.most_gap - tasks[first].duration
            late = larger(late, _hold(problem, plan, scratch, first, until))
    return late


@compiled
def _hold(problem: Instance, plan: Solution, scratch: Scratch, task: int, until: float) -> float:
    note, robot = scratch.notes[task], plan.nodes[task].robot
    if robot == LEFT_OUT or until <= start_of(problem, plan, task) + ROUNDING:
        return -1.0
    note.held_until = larger(note.held_until, until)
    mark_finish(plan, scratch, task)
    return larger(until - problem.tasks[task].latest_start, 0.0) if robot >= 0 else 0.0


@compiled
def pass_back(problem: Instance, plan: Solution, scratch: Scratch) -> bool:
    """Give each task the deadlines and tails of those that it would hold back. False if it has."""
    tasks, nodes, has_changed = problem.tasks, plan.nodes, False
    for index in range(problem.rules[0].first_tied, len(problem.links)):
        number = as_int(problem.links[index])
        task, node, note = tasks[number], nodes[number], scratch.notes[number]
        latest, tail = nodes[task.mate].latest_start, nodes[task.mate].tail
        for link in range(task.first_predecessor, task.first_successor * (task.most_gap < NEVER)):
            first = nodes[problem.links[link]]
            most = tasks[problem.links[link]].duration + task.most_gap
            latest, tail = (
                smaller(latest, first.latest_start + most),
                larger(tail, first.tail - most),
            )
            if scratch.state[0].is_careful and node.robot >= 0 and first.robot >= 0:
                latest = smaller(latest, first.finish + task.most_gap + ROUNDING)
        is_news = latest < node.latest_start - ROUNDING or tail > node.tail + ROUNDING
        if is_news and node.robot != LEFT_OUT:
            note.wanted_by = smaller(note.wanted_by, latest)
            note.least_tail, has_changed = larger(note.least_tail, tail), True
            mark_tail(plan, scratch, number)
    return has_changed


@compiled
def may_break_tie(
    problem: Instance,
    plan: Solution,
    scratch: Scratch,
    number: int,
    slot: tuple[int, float, float],
) -> bool:
    """Whether a task might hold itself back in a slot: the node before, start and next arrival.

    It does if the slot waits for a task that it would hold back, or is waited for by one that would
    hold it back. On another robot than that task's this is only a risk, which is sometimes taken.
    """
    tasks, task, is_risky = problem.tasks, problem.tasks[number], False
    mate = as_int(task.mate)
    while mate != number:
        is_risky |= _is_risky(problem, plan, scratch, mate, slot, 0.0, 0.0)
        mate = as_int(tasks[mate].mate)
    for link in range(task.first_predecessor, task.end_of_links):
        other = as_int(problem.links[link])
        most_after, most_before = tasks[other].duration + task.most_gap, NEVER
        if link >= task.first_successor:
            most_after, most_before = NEVER, task.duration + tasks[other].most_gap
        is_risky |= _is_risky(problem, plan, scratch, other, slot, most_after, most_before)
    return is_risky


@compiled
def _is_risky(
    problem: Instance,
    plan: Solution,
    scratch: Scratch,
    other: int,
    slot: tuple[int, float, float],
    most_after: float,
    most_before: float,
) -> bool:
    (before, start, arrival), count = slot, len(plan.sequence)
    robot, after = plan.nodes[other].robot, as_int(plan.nodes[before].next)
    if robot < 0 or not (scratch.state[0].is_careful or robot == plan.nodes[before].robot):
        return False
    theirs = start_of(problem, plan, other)
    is_behind = before < count and start_of(problem, plan, before) >= theirs - ROUNDING
    if is_behind and start > theirs + most_after + ROUNDING:
        return True
    following = start_of(problem, plan, after) if after < count else NEVER
    pushed = theirs + larger(arrival - following, 0.0)
    return following <= theirs + ROUNDING and pushed > start + most_before + ROUNDING
