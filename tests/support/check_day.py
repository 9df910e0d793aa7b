"""What the checkers of plans and runs know of series, ties, submissions, lateness and charges."""

import dataclasses
import graphlib
import itertools
import math

TOLERANCE = 1e-4


def require(condition, message):
    if not condition:
        raise AssertionError(message)


def written_out(mission, names):
    """The mission's tasks by id, with those occurrences of its series that are among `names`.

    A series' numbers have no gap, and none opens after `until`. Days are taken to be 24 hours.
    """
    series = {task.id: task for task in mission.tasks if task.every}
    tasks = {task.id: task for task in mission.tasks if not task.every}
    for task in series.values():
        prefix = f"{task.id}@"
        numbers = sorted(int(n.removeprefix(prefix)) for n in names if n.startswith(prefix))
        require(numbers == list(range(1, len(numbers) + 1)), f"{task.id} has numbers {numbers}")
        for number in numbers:
            shift = (number - 1) * task.every
            require(task.earliest_start + shift <= task.until + TOLERANCE, f"{task.id} is over")
            paired = {name: f"{name}@{number}" for name in series}
            tasks[paired[task.id]] = dataclasses.replace(
                task,
                id=paired[task.id],
                earliest_start=task.earliest_start + shift,
                latest_finish=task.latest_finish + shift,
                due=task.due + shift,
                submit_at=task.submit_at and task.submit_at + shift,
                after=tuple(paired.get(name, name) for name in task.after),
                same_robot_as=paired.get(task.same_robot_as, task.same_robot_as),
                starts_with=paired.get(task.starts_with, task.starts_with),
                every=0,
            )
    return tasks


def gaps_of(task):
    """Each task that this one is tied to, with the moment of it that counts, and the gaps."""
    if task.starts_with:
        most = task.min_gap if task.max_gap == math.inf else task.max_gap
        return [(task.starts_with, "start", task.min_gap, most)]
    has_gaps = task.min_gap > 0 or task.max_gap < math.inf
    return [(name, "finish", task.min_gap, task.max_gap) for name in task.after if has_gaps]


def check_no_deadlock(tasks, orders, when=""):
    """Tasks that start together count as one, which waits for all that any of them does."""
    crew = {name: {name} for name in tasks}
    queued = {name for order in orders for name in order}
    waits_for = {name: set(task.after) for name, task in tasks.items()}
    for task in tasks.values():
        for first, moment, _, most in gaps_of(task):
            if moment == "finish" or not {first, task.id} <= queued:
                continue
            if most:
                waits_for[task.id].add(first)
            else:
                joined = crew[first] | crew[task.id]
                crew |= dict.fromkeys(joined, joined)
    for order in orders:
        for first, second in itertools.pairwise(order):
            waits_for[second].add(first)
    graph = {name: set().union(*(waits_for[mate] for mate in crew[name])) for name in tasks}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        raise AssertionError(f"deadlock{when}: {error.args[1]}") from None


def check_late(task, row):
    """`row` is that of a task that was done."""
    if task.due == math.inf:
        require(row.get("late") is None, f"{task.id} is late, and was never due")
    else:
        late = max(0, row["finish"] - task.due)
        require(
            abs(row["late"] - late) < TOLERANCE, f"{task.id} is {late} s late, not {row['late']}"
        )


def check_charges(mission, charges, work):
    """A charger serves one robot, which does nothing else. `work` has robot, start and finish."""
    powered = {robot.id for robot in mission.robots if robot.battery}
    for charge in charges:
        require(charge["charger"] in mission.chargers, f"there is no charger for {charge}")
        require(charge["robot"] in powered, f"there is no battery for {charge}")
        require(charge["start"] <= charge["finish"], f"{charge} ends before it starts")
        for row in work:
            is_apart = row["robot"] != charge["robot"] or _are_apart(row, charge)
            require(is_apart, f"{row} was done during {charge}")
    for one, other in itertools.combinations(charges, 2):
        shares = one["charger"] == other["charger"] or one["robot"] == other["robot"]
        require(not shares or _are_apart(one, other), f"{one} and {other} overlap")


def _are_apart(one, other):
    return max(one["start"], other["start"]) >= min(one["finish"], other["finish"]) - TOLERANCE


def lowest_level(robot, charges, end):
    """What the battery falls to by `end`, worked out from the charges alone."""
    battery, time = robot.battery, 0
    level = lowest = battery.level
    for charge in sorted((c for c in charges if c["robot"] == robot.id), key=lambda c: c["start"]):
        level -= (charge["start"] - time) / battery.lasts
        lowest, time = min(lowest, level), charge["finish"]
        level = min(1, level + (time - charge["start"]) / battery.charges_in)
    return min(lowest, level - max(0, end - time) / battery.lasts)
