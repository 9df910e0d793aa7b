"""Which slots to try for a task. A slot is named by the node before it."""

from gavel.planning.trading.kernel.basics import (
    as_int,
    below,
    compiled,
    inlined,
    larger,
    metres,
    smaller,
    uniform,
)
from gavel.planning.trading.layout import LEFT_OUT, NONE, Plan, Problem, Scratch

ROUTE_ENDS_TRIED = 10


@compiled
def list_all_slots(problem: Problem, plan: Plan, scratch: Scratch, number: int) -> int:
    """Note every slot that the task's robots, group and load allow. Returns their count."""
    nodes, count, size = plan.nodes, len(plan.sequence), 0
    pickup, latest_start = problem.tasks[number].pickup, nodes[number].latest_start
    bound = _robot_of_group(problem, plan, number)
    for robot in range(len(problem.robots)):
        if not problem.allowed[number, robot] or (bound != NONE and bound != robot):
            continue
        before, load, on_board = count + robot, 0, False
        while nodes[before].finish <= latest_start:
            load += nodes[before].loads
            on_board |= before == pickup
            if on_board and load >= problem.robots[robot].capacity:
                break
            scratch.notes[size].slot, scratch.notes[size].load = before, load
            size += on_board or pickup == NONE
            before = as_int(nodes[before].next)
            if before >= count:
                break
    return size


@compiled
def _robot_of_group(problem: Problem, plan: Plan, task: int) -> int:
    member = as_int(problem.tasks[task].partner)
    while member != task and plan.nodes[member].robot < 0:
        member = as_int(problem.tasks[member].partner)
    return NONE if member == task else as_int(plan.nodes[member].robot)


@inlined
def list_nearby_slots(problem: Problem, plan: Plan, scratch: Scratch, task: int) -> int:
    """Note the slots beside a task's neighbours, its old one, and some ends of routes."""
    nodes, note, robots = plan.nodes, scratch.notes[task], len(problem.robots)
    scratch.state[0].stamp += 1
    size, latest_start = 0, nodes[task].latest_start
    for index in range(scratch.neighbours.shape[1]):
        neighbour = scratch.neighbours[task, index]
        size = _list(plan, scratch, neighbour, latest_start, size)
        size = _list(plan, scratch, nodes[neighbour].previous, latest_start, size)
    size = _list(plan, scratch, note.old_previous, latest_start, size)
    size = _list(plan, scratch, nodes[note.old_next].previous, latest_start, size)
    robot = below(scratch.state, robots)
    for _ in range(min(robots, ROUTE_ENDS_TRIED)):
        size = _list(plan, scratch, nodes[len(plan.sequence) + robot].previous, latest_start, size)
        robot = robot + 1 if robot + 1 < robots else 0
    return size


@inlined
def _list(plan: Plan, scratch: Scratch, before: int, latest_start: float, size: int) -> int:
    """Add a slot if it is new and not too late: with no branch, as none could be predicted."""
    node, note, stamp = plan.nodes[before], scratch.notes[before], scratch.state[0].stamp
    scratch.notes[size].slot = before
    size += (note.stamp != stamp) & (node.robot >= 0) & (node.finish <= latest_start)
    note.stamp = stamp
    return size


@inlined
def refresh_neighbours(problem: Problem, plan: Plan, scratch: Scratch, task: int) -> None:
    """Find a task's neighbours when first needed, and again now and then, as the plan moves on."""
    if not scratch.notes[task].has_neighbours or uniform(scratch.state) < problem.rules[0].p[14]:
        _find_neighbours(problem, plan, scratch, task)


@compiled
def _find_neighbours(problem: Problem, plan: Plan, scratch: Scratch, number: int) -> None:
    """List the tasks that are closest in place and time, or whose robot drives past."""
    tasks, nodes, notes = problem.tasks, plan.nodes, scratch.notes
    task, node, rules = tasks[number], nodes[number], problem.rules[0]
    earliest, latest = node.finish, node.latest_start
    if node.robot == LEFT_OUT:
        earliest, latest = task.earliest_start + task.duration, task.latest_start
    elif rules.makespan_weight:
        latest = smaller(latest, plan.score[0].makespan - node.tail)
    latest = larger(earliest, latest + task.duration)
    width, size = scratch.neighbours.shape[1], 0
    offset, count = below(scratch.state, len(plan.sequence)), len(plan.sequence)
    for index in range(offset - count, offset):  # From anywhere, so that ties fall differently.
        other = index + count if index < 0 else index
        found = nodes[other]
        if other == number or found.robot == LEFT_OUT:
            continue
        robot = problem.robots[max(found.robot, 0)]
        gap = metres(problem, robot, task, tasks[other]) * robot.pace
        if found.robot >= 0:
            inbound = metres(problem, robot, tasks[found.previous], task) * robot.pace
            gap = smaller(gap, rules.p[15] * (inbound + gap + robot.overhead - found.leg))
        gap += rules.p[10] * larger(0.0, larger(earliest - found.finish, found.finish - latest))
        if size == width and gap >= notes[width - 1].gap:
            continue
        size += size < width
        place = size - 1
        while place and notes[place - 1].gap > gap:
            notes[place].gap = notes[place - 1].gap
            scratch.neighbours[number, place] = scratch.neighbours[number, place - 1]
            place -= 1
        notes[place].gap, scratch.neighbours[number, place] = gap, other
    notes[number].has_neighbours = size == width
