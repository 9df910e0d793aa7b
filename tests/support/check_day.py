"""What the checkers of plans and runs know of series, submissions, lateness and charges."""

import dataclasses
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
                every=0,
            )
    return tasks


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
