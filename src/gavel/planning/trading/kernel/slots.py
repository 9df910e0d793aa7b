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
from gavel.planning.trading.layout import LEFT_OUT, NONE, Instance, Scratch, Solution

ROUTE_ENDS_TRIED = 10
REFRESH_CHANCE = 0.02

DETOUR_WEIGHT = 2.5
TIME_WEIGHT = 0.35
"""How a second of detour, and a second apart in time, count against a second's drive."""


@compiled
def list_all_slots(problem: Instance, plan: Solution, scratch: Scratch, number: int) -> int:
    """Note every slot that the task's robots, group and load allow. Returns their count."""
    nodes, count, size = plan.nodes, len(plan.sequence), 0
    pickup, latest_start = problem.tasks[number].pickup, nodes[number].latest_start
    bound = _robot_of_group(problem, plan, number)
    if bound == NONE and problem.tasks[number].partner != number:
        bound = _draw_robot(problem, scratch, number)
    for robot in range(len(problem.robots)):
        if not problem.allowed[number, robot] or (bound != NONE and bound != robot):
            continue
        before, load, on_board = count + robot, 0, False
        while nodes[before].finish <= latest_start:
            load += nodes[before].loads
            on_board |= before == pickup
            if on_board and load + problem.tasks[number].load > problem.robots[robot].capacity:
                break
            scratch.notes[size].slot, scratch.notes[size].load = before, load
            size += on_board or pickup == NONE
            before = as_int(nodes[before].next)
            if before >= count:
                break
    return size


@compiled
def _robot_of_group(problem: Instance, plan: Solution, task: int) -> int:
    member = as_int(problem.tasks[task].partner)
    while member != task and plan.nodes[member].robot < 0:
        member = as_int(problem.tasks[member].partner)
    return NONE if member == task else as_int(plan.nodes[member].robot)


@compiled
def _draw_robot(problem: Instance, scratch: Scratch, task: int) -> int:
    """Mostly none. But the best robot for a group's first task may never suit the rest."""
    robot = below(scratch.state, len(problem.robots))
    is_drawn = (
        problem.allowed[task, robot] and uniform(scratch.state) < scratch.state[0].skip_chance
    )
    return robot if is_drawn else NONE


@inlined
def list_nearby_slots(problem: Instance, plan: Solution, scratch: Scratch, task: int) -> int:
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
def _list(plan: Solution, scratch: Scratch, before: int, latest_start: float, size: int) -> int:
    """Add a slot if it is new and not too late: with no branch, as none could be predicted."""
    node, note, stamp = plan.nodes[before], scratch.notes[before], scratch.state[0].stamp
    scratch.notes[size].slot = before
    size += (note.stamp != stamp) & (node.robot >= 0) & (node.finish <= latest_start)
    note.stamp = stamp
    return as_int(size)


@inlined
def refresh_neighbours(problem: Instance, plan: Solution, scratch: Scratch, task: int) -> None:
    """Find a task's neighbours when first needed, and again now and then, as the plan moves on."""
    if not scratch.notes[task].has_neighbours or uniform(scratch.state) < REFRESH_CHANCE:
        _find_neighbours(problem, plan, scratch, task)


@compiled
def _find_neighbours(problem: Instance, plan: Solution, scratch: Scratch, number: int) -> None:
    """List the tasks that are closest in place and time, or whose robot drives past."""
    notes, count = scratch.notes, len(plan.sequence)
    earliest, latest = _finishes(problem, plan, number)
    width, size = scratch.neighbours.shape[1], 0
    other = below(scratch.state, count)  # From anywhere, so that ties fall differently.
    for _ in range(count):
        other = other + 1 if other + 1 < count else 0
        found = plan.nodes[other]
        if other == number or found.robot == LEFT_OUT:
            continue
        apart = larger(0.0, larger(earliest - found.finish, found.finish - latest))
        gap = _seconds_away(problem, plan, number, other) + TIME_WEIGHT * apart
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


@inlined
def _finishes(problem: Instance, plan: Solution, number: int) -> tuple[float, float]:
    """The span in which a task could finish at no cost to the plan."""
    task, node = problem.tasks[number], plan.nodes[number]
    earliest, latest_start = node.finish, node.latest_start
    if node.robot == LEFT_OUT:
        earliest, latest_start = task.earliest_start + task.duration, task.latest_start
    elif problem.rules[0].makespan_weight:
        latest_start = smaller(latest_start, plan.score[0].makespan - node.tail)
    elif task.wait_weight:
        latest_start = earliest
    return earliest, larger(earliest, latest_start + task.duration)


@inlined
def _seconds_away(problem: Instance, plan: Solution, task: int, other: int) -> float:
    """The drive to another task, or else the detour for the robot that is on its way there."""
    tasks, found = problem.tasks, plan.nodes[other]
    robot = problem.robots[max(found.robot, 0)]
    outbound = metres(problem, robot, tasks[task], tasks[other]) * robot.pace
    if found.robot < 0:
        return float(outbound)
    inbound = metres(problem, robot, tasks[found.previous], tasks[task]) * robot.pace
    return smaller(outbound, DETOUR_WEIGHT * (inbound + outbound + robot.overhead - found.leg))
