"""Why a task is not in a plan, in numbers that the reader can act on."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gavel.mission.model import EPSILON
from gavel.planning.batches import batches
from gavel.planning.bidding import Lot, Slots, blocks
from gavel.planning.fleet import Fleet
from gavel.planning.result import Unallocated
from gavel.planning.stn import Window
from gavel.planning.workload import Workload


def explain(fleet: Fleet) -> tuple[Unallocated, ...]:
    """A reason for each task without a robot, in the mission's order. The fleet must be loose."""
    workload = fleet.workload
    missing = [task for index, task in enumerate(workload.tasks) if index not in fleet.holders]
    if not missing:
        return ()
    sequence = [task for layer in batches(missing, None) for task in workload.indices(layer)]
    ready = [task for task in sequence if fleet.is_ready(task)]
    for task in ready:
        fleet.windows[task] = Window(fleet.release(task), *workload.windows[task][1:])
    reasons = dict(zip(ready, _own_reasons(fleet, ready), strict=True))

    roots = {task: task for task in ready}
    for task in sequence[len(ready) :]:
        parent = next(parent for parent in workload.parents[task] if parent not in fleet.holders)
        root = roots[task] = roots[parent]
        cause = "" if root == parent else f' for want of "{workload.tasks[root].id}"'
        name = workload.tasks[parent].id
        reasons[task] = f'it comes after "{name}", which is left out{cause}: {reasons[root]}'
    return tuple(Unallocated(workload.tasks[task].id, reasons[task]) for task in sorted(reasons))


def _own_reasons(fleet: Fleet, tasks: Sequence[int]) -> Iterator[str]:
    """Reasons for tasks whose predecessors all have robots."""
    workload, slots = fleet.workload, Slots(fleet)
    for block in blocks(len(tasks), len(slots)):
        slack = slots.price(Lot.of(fleet, tasks[block])).slack
        slack[np.isnan(slack) | ~workload.able[:, tasks[block]][slots.robots]] = -math.inf
        rows = slack.argmax(axis=0).tolist()
        for task, row, room in zip(tasks[block], rows, slack.max(axis=0).tolist(), strict=True):
            yield (
                obstacle(workload, task)
                or _late_predecessor(fleet, task)
                or (_with_partners(fleet, task) if room >= -EPSILON else None)
                or _no_room(fleet, task, int(slots.robots[row]), room)
            )


def obstacle(workload: Workload, task: int) -> str | None:
    """Why no robot could do the task even with nothing else to do, if that is so."""
    details, (earliest, latest, duration) = workload.tasks[task], workload.windows[task]
    if earliest > latest + EPSILON:
        window = f"{_seconds(earliest)} to {_seconds(details.latest_finish)}"
        return f"its window, {window}, is shorter than its duration, {_seconds(duration)}"
    robots = workload.able[:, task].nonzero()[0].tolist()
    if not robots:
        needs = [f'the id "{details.robot}"'] if details.robot is not None else []
        needs += [f'"{capability}"' for capability in details.requires]
        return f"0 of {len(workload.robots)} robots have {' and '.join(needs)}"
    arrivals = []
    for robot in robots:
        arrivals.append((workload.seconds(robot, None, task), robot))
        if arrivals[-1][0] < math.inf and arrivals[-1][0] <= latest + EPSILON:
            return None
    arrival, robot = min(arrivals)
    if arrival == math.inf:
        return f"no robot that may do it has a way to ({details.at.x:g}, {details.at.y:g})"
    return (
        f"earliest arrival {_seconds(arrival)} ({workload.robots[robot].id}) "
        f"is past its latest start, {_seconds(latest)}"
    )


def _late_predecessor(fleet: Fleet, task: int) -> str | None:
    release, latest, _ = fleet.windows[task]
    if release <= latest + EPSILON:
        return None
    parents = fleet.workload.parents[task]
    last = max(parents, key=lambda parent: fleet.start(parent) + fleet.windows[parent].duration)
    return (
        f'its predecessor "{fleet.workload.tasks[last].id}" finishes at {_seconds(release)}, '
        f"past its latest start, {_seconds(latest)}"
    )


def _with_partners(fleet: Fleet, task: int) -> str | None:
    """Why a task that would fit alone is left out with the tasks bound to the same robot."""
    workload = fleet.workload
    if not workload.partners[task]:
        return None
    group = workload.group_of[task]
    for other in group:
        if cause := obstacle(workload, other):
            return (
                f'it shares a robot with "{workload.tasks[other].id}", which is left out: {cause}'
            )
    others = [f'"{workload.tasks[other].id}"' for other in group[:5] if other != task]
    together = f"it shares a robot with {', '.join(others)}{' and more' * (len(group) > 5)}"
    robots = workload.able[:, group].all(axis=1).nonzero()[0].tolist()
    if not robots:
        return f"{together}, and 0 of {len(workload.robots)} robots may do all {len(group)} tasks"
    load = max(workload.load_change[member] for member in group)
    capacity = max(workload.robots[robot].capacity for robot in robots)
    if load > capacity:
        return f"{together}, and their load of {load} is over the largest capacity, {capacity}"
    for other in group:
        for parent in workload.parents[other]:
            if parent not in fleet.holders and parent not in group:
                name = workload.tasks[parent].id
                return f'{together}, and 1 of their predecessors, "{name}", is left out'
    deadline = min(workload.tasks[member].latest_finish for member in group)
    due = f", the first due by {_seconds(deadline)}" if deadline < math.inf else ""
    return f"{together}, and no robot was found with room for all {len(group)} tasks{due}"


def _no_room(fleet: Fleet, task: int, robot: int, slack: float) -> str:
    release, latest, _ = fleet.windows[task]
    window = f"from {_seconds(release)}" + (f" to {_seconds(latest)}" if latest < math.inf else "")
    name = fleet.workload.robots[robot].id
    if slack == -math.inf:
        return f"no robot has a way there, and on to its other tasks, for a start {window}"
    if slack < -EPSILON:
        miss = f"the nearest fit ({name}) misses a deadline by {_seconds(-slack)}"
        return f"no robot has room to start it {window}: {miss}"
    return f"the method found no slot to start it {window} without moving tasks already placed"


def _seconds(value: float) -> str:
    return f"{value:.2g} s" if abs(value) < 1 else f"{value:.2f}".rstrip("0").rstrip(".") + " s"
